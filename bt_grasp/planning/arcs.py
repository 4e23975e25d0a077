"""Moving the camera along a curve, and the gripper a short way, without turning the wrist round."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, pose, rotation
from bt_grasp.perception.workspace import Viewpoint, Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_line
from bt_grasp.planning.viewing import looking

_ROLLS = np.radians([0, 180, 90, -90])
"""Of the camera: first those that keep the image's long side along the arc."""
_LEAST_VIEWPOINTS = 5
"""A shorter run shows too little of the thing to model it."""
_WHOLE = 0.9
"""An arc of which this share can be followed ends the search. Its ends add little."""


def plan_arc(
    robot: Robot, workspace: Workspace, start: Array, arcs: Sequence[Sequence[Viewpoint]], settings: Settings
) -> tuple[Trajectory, Trajectory]:
    """The way to an arc's nearer end, and along it: the first that can be followed nearly whole, else the longest."""
    planner, runs = Planner(robot, workspace, settings.motion, start), []
    for arc in arcs:
        for roll in _ROLLS:
            poses = [looking(robot, viewpoint, roll) for viewpoint in arc]
            for middle in planner.nearest_first(
                filter(planner.is_free, planner.solutions(poses[len(arc) // 2], start)), start
            )[:1]:
                before, after = (
                    _follow(planner, middle, half)
                    for half in (poses[: len(arc) // 2][::-1], poses[len(arc) // 2 + 1 :])
                )
                runs.append([*before[::-1], middle, *after])
            if runs and len(runs[-1]) >= _WHOLE * len(arc):
                with suppress(NoPath):
                    return _timed(planner, start, runs.pop())
    for run in sorted(runs, key=len, reverse=True)[:4]:
        with suppress(NoPath):
            return _timed(planner, start, run)
    raise NoPath("the camera cannot be led round the object")


def _follow(planner: Planner, joints: Array, poses: Sequence[Array]) -> list[Array]:
    waypoints = []
    for T in poses:
        reached = planner.solve(T, joints)
        if (
            reached is None
            or np.abs(reached - joints).max() > planner.settings.arc_step_rad
            or not planner.connects(joints, reached)
        ):
            break
        waypoints.append(joints := reached)
    return waypoints


def _timed(planner: Planner, start: Array, run: list[Array]) -> tuple[Trajectory, Trajectory]:
    run = run if planner.effort(start, run[0]) < planner.effort(start, run[-1]) else run[::-1]
    if len(run) >= _LEAST_VIEWPOINTS:
        eyes = np.array([(planner.pose(joints) @ planner.robot.T_gripper_camera)[:3, 3] for joints in run])
        length, settings = float(np.linalg.norm(np.diff(eyes, axis=0), axis=1).sum()), planner.settings
        arc = timed_line(np.array(run), length, settings.straight_speed_m_s, planner.robot, settings.speed_scale)
        if planner.is_valid(arc):
            return planner.free_path(start, run[0], tries=2), arc
    raise NoPath("the arc is blocked")


def plan_sidestep(robot: Robot, workspace: Workspace, start: Array, distance: float, settings: Settings) -> Trajectory:
    """Straight across the camera's line of sight, whichever way is free."""
    planner = Planner(robot, workspace, settings.motion, start)
    axes = (planner.pose(start) @ robot.T_gripper_camera)[:3, :2].T
    for direction in (axes[0], -axes[0], axes[1], -axes[1]):
        way = planner.line(start, distance * direction)
        moved = np.linalg.norm((planner.pose(way[-1]) - planner.pose(start))[:3, 3])
        if moved > 0.99 * distance and all(map(planner.is_free, way)):
            return planner.straight(way)
    raise NoPath("the camera has no room to move sideways")


def plan_level_move(
    robot: Robot, workspace: Workspace, start: Array, position: Array, settings: Settings
) -> Trajectory:
    """Bring the gripper to a position without tilting it or its load.

    If it can be, it is turned so that the load could be drawn out from between the fingers, away from the arm's base.
    """
    R = Planner(robot, Workspace(workspace.bounds), settings.motion).pose(start)[:3, :3]
    planner = Planner(robot, workspace, settings.motion, start, pose(rotation=R))
    open_side = np.cross(R[:, 1], UP)
    open_side *= np.copysign(1, open_side @ (R[:, 2] if R[2, 2] > -0.9 else position))
    outwards = np.arctan2(position[1], position[0]) - np.arctan2(open_side[1], open_side[0])
    for turn in outwards + np.radians([0, 180 if R[2, 2] < -0.9 else 15, 30, -30, 60, -60, 90, -90]):
        for goal in planner.nearest_first(planner.solutions(pose(position, rotation(turn * UP) @ R), start), start)[:2]:
            with suppress(NoPath):
                return planner.free_path(start, goal, tries=1)
    raise NoPath("the gripper cannot be brought there upright")
