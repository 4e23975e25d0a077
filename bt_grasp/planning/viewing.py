"""Bringing a wrist camera to a viewpoint."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, axes_along, invert, pose, rotation
from bt_grasp.perception.workspace import Viewpoint, Workspace
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory

_ROLLS = np.radians(np.arange(0, 360, 30))
"""Of the camera. Each costs an inverse kinematics, and finer steps would save the wrist little."""


def plan_view(robot: Robot, workspace: Workspace, start: Array, viewpoint: Viewpoint, settings: Settings) -> Trajectory:
    """To the camera roll that is quickest to reach, of those that keep the image's long side across the arm.

    A load is not tilted for a view: the camera goes there, and is turned only about the vertical.
    """
    level = gripper_pose(robot, start) if workspace.load else None
    planner = Planner(robot, workspace, settings.motion, start, level)
    goals = []
    for roll in _ROLLS:
        T = looking(robot, viewpoint, roll) if level is None else _turned(robot, viewpoint, roll, level)
        if (joints := next(filter(planner.is_free, planner.solutions(T, start, 2)), None)) is not None:
            goals.append((planner.effort(start, joints) + 0.3 * abs(np.sin(roll)), joints))
    error, ranked = NoPath("the camera cannot be brought there"), [q for _, q in sorted(goals, key=lambda g: g[0])]
    for joints, tries in (*product(ranked[:4], [0]), *product(ranked[:2], [1])):
        try:
            return planner.free_path(start, joints, tries)
        except NoPath as cause:
            error = cause
    raise error


def within_reach(
    robot: Robot, workspace: Workspace, viewpoints: Iterable[Viewpoint], settings: Settings
) -> Iterator[Viewpoint]:
    """The viewpoints that the arm could take up if nothing were in its way."""
    planner = Planner(robot, Workspace(workspace.bounds), settings.motion)
    for viewpoint in viewpoints:
        if any(True for roll in _ROLLS[::3] for _ in planner.solutions(looking(robot, viewpoint, roll), robot.home)):
            yield viewpoint


def _turned(robot: Robot, viewpoint: Viewpoint, turn: float, level: Array) -> Array:
    facing = rotation(turn * UP) @ (level @ robot.T_gripper_camera)[:3, :3]
    return pose(viewpoint.position, facing) @ invert(robot.T_gripper_camera)


def looking(robot: Robot, viewpoint: Viewpoint, roll: float) -> Array:
    """The gripper's pose. At no roll, the top of the image points away from the robot."""
    facing = axes_along(viewpoint.look_at - viewpoint.position, -viewpoint.look_at * (1, 1, 0))
    return pose(viewpoint.position, facing @ rotation((0, 0, roll))) @ invert(robot.T_gripper_camera)
