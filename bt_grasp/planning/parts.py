"""The robot and its load as convex parts, with the pairs that may collide and how fast each pair can close."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.geometry.solids import CORNERS, Box
from bt_grasp.perception.workspace import Load
from bt_grasp.planning import kinematics
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK, Solid, link_solids

OBSTACLES = -1
"""In a pair, stands for all of them."""


class Parts(NamedTuple):
    """Part n is the hull of `points[starts[n]:starts[n + 1]]`, grown by `radii[n]`, and moves with `bodies[n]`.

    `boxes[n]` encloses it, as a `box_row` in that body's frame; its points are in the frame of that box. For each of
    the `pairs`, `levers` (joints, pairs) bound the metres by which a radian of a joint can bring the two nearer.
    """

    bodies: Array
    boxes: Array
    points: Array
    starts: Array
    radii: Array
    pairs: Array
    levers: Array


def box_row(T: Array, half: Array) -> Array:
    """(3, 5): the top of a box's pose, and then its half sizes."""
    return np.ascontiguousarray(np.column_stack([T[:3], half]), float)


def gripper_boxes(robot: Robot, load: Load | None, open_only: bool) -> list[Box]:
    """In the gripper's frame. Unless they hold a load or are `open_only`, the fingers may be at any opening."""
    boxes = robot.gripper.boxes(robot.gripper.max_opening)
    if load:
        return [*boxes, load.model.box.moved(load.T_gripper_object)]
    return boxes if open_only else boxes + robot.gripper.boxes(0.0)[: 2 * len(robot.gripper.finger)]


@lru_cache(maxsize=8)
def robot_parts(robot: Robot, load: Load | None, open_only: bool) -> tuple[Parts, Parts]:
    """With all pairs; and without those of the gripper or its load and the obstacles."""
    last, T_last_gripper = len(robot.joints) - 1, kinematics.chain(robot)[0][-1]
    held = gripper_boxes(robot, load, open_only)
    solids = [Solid(GRIPPER_LINK, last, T_last_gripper @ box.T, CORNERS * box.size / 2) for box in held]
    solids += _boxed_links(robot)[::-1]  # What is furthest out is likeliest to collide.
    bodies, levers = np.array([solid.body for solid in solids]), np.array([_levers(robot, solid) for solid in solids])
    pairs = np.array([(n, OBSTACLES) for n in np.flatnonzero(bodies >= 0)] + _own_pairs(robot, solids))
    # A joint that moves both parts of a pair leaves their distance as it is.
    inner = np.where(pairs[:, 1] == OBSTACLES, -1, bodies[pairs[:, 1]])
    closing = np.ascontiguousarray((levers[pairs[:, 0]] * (np.arange(last + 1) > inner[:, None])).T)
    parts = Parts(
        bodies,
        np.array([box_row(solid.T, np.abs(solid.points).max(axis=0) + solid.radius) for solid in solids]),
        np.vstack([solid.points for solid in solids]),
        np.cumsum([0, *(len(solid.points) for solid in solids)]),
        np.array([solid.radius for solid in solids]),
        pairs,
        closing,
    )
    return parts, parts._replace(pairs=pairs[len(held) :], levers=closing[:, len(held) :].copy())


def _own_pairs(robot: Robot, solids: list[Solid]) -> list[tuple[int, int]]:
    """The outer part comes first. Links that one joint connects always touch."""
    ignored = [[GRIPPER_LINK if link == robot.flange else link for link in pair] for pair in robot.ignore_collisions]
    unchecked = {frozenset(pair) for pair in ignored}
    return [
        (n, m)
        for n, outer in enumerate(solids)
        for m, inner in enumerate(solids)
        if outer.body > inner.body + 1 and frozenset((outer.link, inner.link)) not in unchecked
    ]


@lru_cache(maxsize=8)
def _boxed_links(robot: Robot) -> list[Solid]:
    """Each in the frame of a small box round it: along its own axes or its principal ones."""
    boxed = []
    for solid in link_solids(robot):
        principal = np.linalg.eigh(np.cov(solid.points.T))[1]
        axes = min(np.eye(3), principal, key=lambda R: np.ptp(solid.points @ R, axis=0).prod())
        points = solid.points @ axes
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        boxed.append(solid._replace(T=solid.T @ pose(axes @ middle, axes), points=points - middle))
    return boxed


def _levers(robot: Robot, solid: Solid) -> Array:
    """For each joint, the most that any point of the solid moves with a unit of it, in any posture."""
    origins, axes, slides = kinematics.chain(robot)
    levers, points, beyond = np.zeros(len(axes)), apply(solid.T, solid.points), solid.radius
    for joint in range(solid.body, -1, -1):
        # The solid stays within `beyond` of the hull of `points`, which are in the frame that this joint moves.
        along = points @ axes[joint]
        off_axis = float(np.sqrt(np.maximum((points**2).sum(axis=1) - along**2, 0).max()))
        ends = np.array([along.min(), along.max()])
        if slides[joint]:
            ends += (robot.lower[joint], robot.upper[joint])
        beyond += off_axis
        levers[joint] = 1.0 if slides[joint] else beyond
        points = apply(origins[joint], np.outer(ends, axes[joint]))
    return levers
