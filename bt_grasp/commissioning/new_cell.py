"""Working out a cell from an arm with its gripper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bt_grasp.cell.settings import ScanSettings
from bt_grasp.commissioning.anatomy import Anatomy
from bt_grasp.commissioning.camera_mount import Mount, mount_camera
from bt_grasp.commissioning.contacts import Pair, idle_pairs
from bt_grasp.commissioning.fitting import find_home, fit_views, fit_workplace
from bt_grasp.commissioning.hand_shape import Hand, hand_shape
from bt_grasp.commissioning.workplace import Workplace
from bt_grasp.description.extras import Semantics
from bt_grasp.description.model import Description, Shape
from bt_grasp.description.writing import URDF_NAME, files_of
from bt_grasp.errors import InputError
from bt_grasp.files import write_file
from bt_grasp.geometry.convex import outline
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.geometry.solids import Box, hull_triangles
from bt_grasp.planning.robot import Robot

_MOST_SPEED_RAD_S, _UNKNOWN_SPEED_RAD_S = 2.6, 1.0
"""Descriptions often give a motor's idle speed, or none."""
_TO_FULL_SPEED_S = 0.33
"""Where no acceleration is given, as URDF has no place for one. Light arms manage it in half of this."""
_INSIDE_RAD = 0.01
"""Of the maker's limits, at which a controller stops the arm with an error."""


@dataclass(frozen=True, eq=False)
class Given:
    """What is known besides the description. `camera` is a real one's link, and its lens's pose in that."""

    semantics: Semantics = field(default_factory=Semantics)
    limits: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    camera: tuple[str, Array] | None = None
    positions: Mapping[str, float] | None = None
    """Of a real arm's joints, as it stands now."""


@dataclass(frozen=True, eq=False)
class NewCell:
    anatomy: Anatomy
    hand: Hand
    mount: Mount
    robot: Robot
    always: list[Pair]
    never: list[Pair]
    workplace: Workplace
    scan: ScanSettings


def work_out_cell(anatomy: Anatomy, given: Given, folder: Path, progress: Callable[[str], None]) -> NewCell:
    """The robot's description is written into `folder`, from where the planner reads it."""
    description = anatomy.description
    progress("measuring the gripper")
    housing = _camera_links(anatomy, given.camera[0]) if given.camera else ()
    hand = hand_shape(anatomy.fingers, anatomy.flange, housing)
    for name, content in files_of(_with_hulls(description, anatomy.flange)).items():
        write_file(folder / name, content)
    mount = _real_mount(anatomy, hand, housing, *given.camera) if given.camera else _mount(anatomy, hand, 1.0)
    progress("finding the links that touch")
    robot = _robot(anatomy, hand, mount, given, folder / URDF_NAME)
    always, never = idle_pairs(robot, description, given.semantics.unchecked)
    robot = replace(robot, ignore_collisions=(*always, *never))
    progress("measuring the arm's reach")
    workplace = fit_workplace(robot, description)
    if workplace.scale < 1 and not given.camera:
        mount = _mount(anatomy, hand, workplace.scale)
        robot = replace(_robot(anatomy, hand, mount, given, robot.urdf), ignore_collisions=robot.ignore_collisions)
    progress("choosing a home posture")
    postures = [p for p in (given.positions, *given.semantics.postures) if p and set(p) >= set(robot.joints)]
    hints = [np.array([posture[name] for name in robot.joints]) for posture in postures]
    now = hints[0] if given.positions and hints else None
    robot = replace(robot, home=find_home(robot, workplace, hints, description.source, now))
    progress("choosing from where to look")
    return NewCell(anatomy, hand, mount, robot, always, never, workplace, fit_views(robot, workplace))


def _with_hulls(description: Description, flange: str) -> Description:
    """The arm's meshes count as convex anyway, and a maker's may have a hundred thousand faces."""

    def hull(shape: Shape) -> Shape:
        vertices, faces = np.unique(hull_triangles(outline(shape.vertices)).reshape(-1, 3), axis=0, return_inverse=True)
        return Shape(vertices, faces.reshape(-1, 3))

    arm = {name: link for name, link in description.links.items() if name not in description.below(flange)}
    hulls = {
        n: replace(link, shapes=tuple(hull(s) if s.kind == "mesh" else s for s in link.shapes))
        for n, link in arm.items()
    }
    return replace(description, links={**description.links, **hulls})


def _robot(anatomy: Anatomy, hand: Hand, mount: Mount, given: Given, urdf: Path) -> Robot:
    rows = []
    for joint in anatomy.joints:
        stated = given.limits.get(joint.name, {})
        lower, upper = max(joint.lower, stated.get("lower", -np.inf)), min(joint.upper, stated.get("upper", np.inf))
        if upper - lower < 10 * _INSIDE_RAD:
            raise InputError(f"leaves the joint '{joint.name}' no room to move", anatomy.description.source)
        speed = min(stated.get("velocity", joint.velocity or _UNKNOWN_SPEED_RAD_S), _MOST_SPEED_RAD_S)
        rows.append(
            (lower + _INSIDE_RAD, upper - _INSIDE_RAD, speed, stated.get("acceleration", speed / _TO_FULL_SPEED_S))
        )
    lower, upper, velocity, acceleration = np.round(rows, 3).T
    shape = replace(hand.shape, body=(*hand.shape.body, *filter(None, [mount.housing])))
    names, middle = tuple(joint.name for joint in anatomy.joints), (lower + upper) / 2
    return Robot(
        urdf, anatomy.flange, names, lower, upper, velocity, acceleration, middle, hand.T_flange_gripper, mount.T, shape
    )


def _mount(anatomy: Anatomy, hand: Hand, size: float) -> Mount:
    description, poses = anatomy.description, anatomy.description.poses()
    links = set(description.below(description.body_of(anatomy.flange))) - set(description.below(anatomy.flange))
    T_gripper_root = invert(poses[anatomy.flange] @ hand.T_flange_gripper)
    wrist = (
        shape.vertices for shape in description.shapes(links, {name: T_gripper_root @ poses[name] for name in links})
    )
    return mount_camera(hand.shape, size, [Box.between(points.min(axis=0), points.max(axis=0)) for points in wrist])


def _camera_links(anatomy: Anatomy, link: str) -> tuple[str, ...]:
    """The branch on the hand that holds a camera's link, and no finger."""
    description, finger = anatomy.description, anatomy.fingers.sides[0][0]
    on_hand = (joint.child for joint in description.path_to(link) if joint.parent in description.below(anatomy.flange))
    return next((tuple(description.below(name)) for name in on_hand if finger not in description.below(name)), ())


def _real_mount(anatomy: Anatomy, hand: Hand, housing: tuple[str, ...], link: str, T_link_camera: Array) -> Mount:
    """A camera that has no shape in the description is taken to be as large as the simulated one."""
    poses = anatomy.description.poses()
    T_gripper_root = invert(poses[anatomy.flange] @ hand.T_flange_gripper)
    T, usual = T_gripper_root @ poses[link] @ T_link_camera, mount_camera(hand.shape)
    points = anatomy.description.vertices(housing, {name: T_gripper_root @ poses[name] for name in housing})
    if not len(points) and usual.housing:
        points = usual.housing.moved(T @ invert(usual.T)).corners
    return Mount(T, usual.baseline_m, Box.between(points.min(axis=0), points.max(axis=0)))
