"""Bringing a wrist camera to a viewpoint."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, axes_along, invert, pose, rotation, unit
from bt_grasp.perception.scene.viewpoints import is_new
from bt_grasp.perception.workspace import Viewpoint, Workspace
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.kinematics import swung
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory

_ROLLS = np.radians(np.arange(0, 360, 30))
"""Of the camera. Each costs an inverse kinematics, and finer steps would save the wrist little."""
_AIM, _ASKEW_RAD = 2.0, 0.2
"""How much more the camera's aim counts than its position; and an error that keeps a point well within the image."""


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
    if not goals and level is None:
        nearest = filter(planner.is_free, aimed(planner, viewpoint, settings.scan.leeway))
        goals = [(planner.effort(start, joints), joints) for joints in nearest]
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
    """The viewpoints that the arm could take up if nothing were in its way; or with leeway, the nearest new ones."""
    planner = Planner(robot, Workspace(workspace.bounds), settings.motion)
    for viewpoint in viewpoints:
        exact = (q for roll in _ROLLS[::3] for q in planner.solutions(looking(robot, viewpoint, roll), robot.home))
        if any(True for _ in exact):
            yield viewpoint
            continue
        for joints in islice(aimed(planner, viewpoint, settings.scan.leeway), 1):
            nearest = replace(viewpoint, position=(planner.pose(joints) @ robot.T_gripper_camera)[:3, 3])
            if is_new(nearest, workspace, settings.scan):
                yield nearest


def aimed(planner: Planner, viewpoint: Viewpoint, leeway: float) -> Iterator[Array]:
    """Postures in which the camera looks at the same point from as near to the viewpoint as the arm can bring it.

    `leeway` is how far off that may be, as a share of the viewing distance.
    """
    if not leeway:
        return
    from scipy.optimize import least_squares

    robot, margin = planner.robot, planner.settings.limit_margin_rad
    distance = np.linalg.norm(viewpoint.look_at - viewpoint.position)
    swing = np.arctan2(*viewpoint.look_at[1::-1]) - np.arctan2(*planner.pose(robot.home)[1::-1, 3])
    facing, bounds = swung(robot, robot.home, swing), (robot.lower + margin, robot.upper - margin)

    def errors(joints: Array, seed: Array, sinking: float) -> Array:
        T = planner.pose(joints) @ robot.T_gripper_camera
        aside, sight = (T[:3, 3] - viewpoint.position) / distance, viewpoint.look_at - T[:3, 3]
        further = np.linalg.norm(sight) / distance - 1
        return np.r_[_AIM * (unit(sight) - T[:3, 2]), aside, further, sinking * min(aside[2], 0), (joints - seed) / 20]

    # The nearest may be too low to be free. The arm then looks from further back instead.
    for sinking, roll in ((0, 0), (0, -np.pi / 2), (0, np.pi / 2), (_AIM, 0)):
        seed = np.clip(np.r_[facing[:-1], facing[-1] + roll], *bounds)
        fit = least_squares(errors, seed, bounds=bounds, args=(seed, sinking), ftol=1e-3, max_nfev=20)
        if np.linalg.norm(fit.fun[:3]) < _AIM * _ASKEW_RAD and np.linalg.norm(fit.fun[3:6]) < leeway:
            yield fit.x


def _turned(robot: Robot, viewpoint: Viewpoint, turn: float, level: Array) -> Array:
    facing = rotation(turn * UP) @ (level @ robot.T_gripper_camera)[:3, :3]
    return pose(viewpoint.position, facing) @ invert(robot.T_gripper_camera)


def looking(robot: Robot, viewpoint: Viewpoint, roll: float) -> Array:
    """The gripper's pose. At no roll, the top of the image points away from the robot."""
    facing = axes_along(viewpoint.look_at - viewpoint.position, -viewpoint.look_at * (1, 1, 0))
    return pose(viewpoint.position, facing @ rotation((0, 0, roll))) @ invert(robot.T_gripper_camera)
