"""What suits an arm, found by asking the planner: how far it reaches, where it rests, and from where it can look."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bt_grasp.cell.settings import MotionSettings, ScanSettings
from bt_grasp.commissioning.workplace import USUAL_REACH_M, Workplace
from bt_grasp.description.model import Description
from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import UP, Array, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place, Viewpoint
from bt_grasp.perception.scene.viewpoints import around, overview
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.viewing import aimed, looking

LEEWAY = 0.7
"""For an arm that cannot take up every viewpoint. Further off, a view would show something else."""
_SCALES = np.arange(20, 3, -1) / 20
_SEEDS = 60
"""Random postures from which a pose is solved. A six-jointed arm has eight branches."""
_VIEWS = tuple((azimuth, elevation) for azimuth in (0, -45, 45, -90, 90) for elevation in (52, 70))
_ENOUGH_VIEWS = 0.7
"""The share of those round a target that the arm must be able to take up."""
_ROUGHLY_RAD = 0.2
"""By which the gripper of an arm with five joints may be turned at home, from how it was asked to be."""
_ROOM_M = 0.03
"""Between the first link and a place: the clearance, and an unseen cell."""
_EITHER_WAY = rotation((0, np.pi, 0)), rotation((np.pi, 0, 0))
"""Straight down, with the gripper's x axis towards the base and away from it."""
_HOME_OUT = (0.35, 0.25, 0.5, 0.65)
"""From the base, at full scale. The first is preferred."""
_CAMERA_OUTSIDE = 0.1
"""The merit of a home with the camera on the far side of the hand, where the arm is not in its picture."""


def planner_among(robot: Robot, workplace: Workplace, obstacles: Sequence[Box] = ()) -> Planner:
    fixtures = (*workplace.fixtures.values(), *obstacles)
    return Planner(robot, Workspace(workplace.bounds, fixtures=fixtures), MotionSettings())


def fit_workplace(robot: Robot, description: Description) -> Workplace:
    """The largest in which the gripper can come straight down on the farthest target."""
    planner = planner_among(robot, Workplace(1.0))
    first, poses = description.joint(robot.joints[0]).child, description.poses()
    axis, points = poses[first][:2, 3], description.vertices(description.below(first, rigid=True), poses)[:, :2]
    base = float(axis[0] + np.linalg.norm(points - axis, axis=1).max(initial=0)) + _ROOM_M
    for scale in _SCALES.tolist():
        spots = (np.array([USUAL_REACH_M, 0, height]) * scale for height in (0.1, 0.2))
        if all(any(True for R in _EITHER_WAY for _ in _branches(planner, pose(spot, R))) for spot in spots):
            return Workplace(scale, round(base, 2))
    raise InputError(
        "describes an arm that cannot point its gripper down at a table in front of it", description.source
    )


def find_home(
    robot: Robot, workplace: Workplace, hints: Sequence[Array], source: Path | str, now: Array | None = None
) -> Array:
    """Clear of the places and looking down, on the branch from which most of the work is in reach.

    `hints` are postures to start from, such as an SRDF's. Of equally good ones, that nearest to `now` is taken.
    """
    planner, s = (
        planner_among(robot, workplace, [box.grown(0.01) for box in workplace.places.values()]),
        workplace.scale,
    )
    heights = workplace.places["table"].size[2] + s * np.arange(0.25, 0.04, -0.05)
    for tilt, height in product(np.radians([0, 20, 40, 60, 80]), heights):
        options: list[tuple[float, Array]] = []
        for out, R in product(_HOME_OUT, _EITHER_WAY):
            T, found = pose((s * out, 0, height), rotation((0, -tilt, 0)) @ R), list[Array]()
            for joints in _branches(planner, T, hints, _ROUGHLY_RAD):
                joints = _relaxed(planner, T, joints, now)
                if planner.is_free(joints) and not any(np.abs(joints - other).max() < 0.2 for other in found):
                    found.append(joints)
            options += [(_merit(robot, workplace, q, now) - 2 * abs(out - _HOME_OUT[0]), q) for q in found]
        if options:
            return max(options, key=lambda option: option[0])[1].round(3)
    raise InputError("describes an arm that has no posture clear of itself and of the table", source)


def fit_views(robot: Robot, workplace: Workplace) -> ScanSettings:
    """The usual heights and distances, or as much of them as the arm can reach."""
    planner, usual, s = planner_among(robot, workplace), ScanSettings(), workplace.scale
    unseen = planner_among(robot, workplace, [box.grown(0.01) for box in workplace.places.values()])
    leeway = LEEWAY * (len(robot.joints) < kinematics.FULL_JOINTS or s < 1)
    places = [Place(box) for box in workplace.places.values()]
    target = np.array([*workplace.target_within.mean(axis=0), 0.07 * s])

    def in_reach(planner: Planner, viewpoint: Viewpoint, leeway: float) -> bool:
        rolls = np.radians(np.arange(0, 360, 30))
        exact = (q for roll in rolls for q in planner.solutions(looking(robot, viewpoint, roll), robot.home))
        return any(map(planner.is_free, exact)) or any(map(planner.is_free, aimed(planner, viewpoint, leeway)))

    def sees_places(height: float) -> bool:
        scan = usual.model_copy(update={"overview_height_m": height})
        return all(in_reach(unseen, overview(place, scan), leeway / 2) for place in places)

    def sees_round(distance: float) -> bool:
        views = around("", target, _VIEWS if len(robot.joints) >= kinematics.FULL_JOINTS else _VIEWS[:2], distance)
        return bool(np.mean([in_reach(planner, viewpoint, leeway / 4) for viewpoint in views]) >= _ENOUGH_VIEWS)

    shares = np.arange(1, 0.75 * s, -0.04)
    height = next(filter(sees_places, usual.overview_height_m * shares), s * usual.overview_height_m)
    distance = next(filter(sees_round, usual.distance_m * shares), s * usual.distance_m)
    found = {"overview_height_m": height, "distance_m": min(distance, height), "leeway": leeway}
    return usual.model_copy(update={key: round(float(value), 3) for key, value in found.items()})


def _branches(
    planner: Planner, T: Array, hints: Sequence[Array] = (), slack: float = kinematics.SLACK_RAD
) -> Iterator[Array]:
    robot = planner.robot
    low, high = np.maximum(robot.lower, -np.pi), np.minimum(robot.upper, np.pi)
    low, high = np.where(low < high, (low, high), (robot.lower, robot.upper))
    for seed in (*hints, *np.random.default_rng(0).uniform(low, high, (_SEEDS, len(low)))):
        joints = kinematics.solve(robot, T, seed, planner.settings.limit_margin_rad, slack=slack)
        if joints is not None and planner.is_free(joints):
            yield joints


def _middle(robot: Robot) -> Array:
    return (robot.lower + robot.upper) / 2


def _relaxed(planner: Planner, T: Array, joints: Array, now: Array | None) -> Array:
    """With a spare joint drawn towards the middle of the ranges, and none wound up."""
    robot, margin = planner.robot, planner.settings.limit_margin_rad
    joints = kinematics.unwound(robot, joints, _middle(robot), margin)
    for _ in range(25 * (len(joints) > kinematics.FULL_JOINTS)):
        nearer = planner.solve(T, joints + 0.2 * (_middle(robot) - joints))
        joints = joints if nearer is None else nearer
    return joints if now is None else kinematics.unwound(robot, joints, (now + _middle(robot)) / 2, np.pi / 2)


def _merit(robot: Robot, workplace: Workplace, home: Array, now: Array | None) -> float:
    """The share of grasps all over the places that are near to this posture, and how plain it is.

    A plain one has its elbow high, its joints between the base and the gripper, and none near a limit.
    """
    planner, s = planner_among(replace(robot, home=home), workplace), workplace.scale
    (near, right), (far, left) = workplace.target_within
    spots: list[Any] = [*product((near, far), (right, left)), *(box.centre[:2] for box in workplace.places.values())]
    reached = []
    for (x, y), yaw, lean in product(spots, np.radians([-70, 0, 70]), np.radians([0, 30, 60])):
        R = rotation(UP * np.arctan2(y, x)) @ rotation((0, -lean, 0)) @ rotation(UP * yaw)
        T = pose((x, y, 0.12 * s), R @ _level(planner.pose(home)))
        joints = next(planner.solutions(T, home), None)
        reached.append(joints is not None and np.abs(joints - home)[1:-1].max() < 2 and planner.is_free(joints))
    positions = kinematics.frames(robot, home)[1:, :3, 3] / s
    (x, y, z), gripper = positions[:-1].T, positions[-1]
    folded = max(x.max() - gripper[0], 0) + np.abs(y).mean() + max(-x.mean(), 0)
    room = np.minimum(np.minimum(home - robot.lower, robot.upper - home), np.pi).mean() / np.pi
    way = 0 if now is None else np.abs(home - now).max()
    outside = _CAMERA_OUTSIDE * (_level(planner.pose(home))[0] @ robot.T_gripper_camera[:3, 3] > 0)
    return float(np.mean(reached) + outside + 0.5 * z.mean() - 3 * folded + room - 0.05 * way)


def _level(T: Array) -> Array:
    """The orientation with its tilt taken out, so that it points straight down."""
    return rotation((0, np.arctan2(T[0, 2], -T[2, 2]), 0)) @ T[:3, :3]
