"""Following a winding way with the arm. The gripper's own sweep has been cleared beforehand."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from bt_grasp.access.grasp import stations
from bt_grasp.access.holding import FROM_THE_SIDE
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, shifted, unit
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.planner import LINE_STEP_M, Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_by_limits, timed_line
from bt_grasp.planning.world import World

Legs = list[list[Array]]
"""The waypoints of each leg of a way."""

_BEYOND_M = 0.1
"""A way that ends short of the arm's own clearance is carried on by up to this."""
_OTHER_POSTURES = 4
"""For each stroke of a push. There are many strokes, so fewer than for a grasp."""
_LIGHT_KG = 0.35
"""The mass up to which a thing is pushed at the full speed."""
_MEETS_WITHIN = 0.5
"""Of the run-up: how far from the modelled surface the finger may meet the real one."""


def follow(planner: Planner, start: Array, way: Array, open_for: Planner | None = None) -> Legs:
    """Through the stations of a way from `start`, until the gripper is in the open. `open_for` knows of a load."""
    poses, legs, judge = stations(planner.pose(start), way), [[start]], open_for or planner
    for number, T in enumerate(poses[1:], 1):
        legs.append(list(planner.towards(legs[-1][-1], T)))
        if number < len(poses) - 1 and np.abs(planner.pose(legs[-1][-1]) - T).max() > 1e-3:
            raise NoPath("the arm cannot follow the way through the gap")
    if len(legs) < 2 or len(legs[-1]) < 3:
        raise NoPath("the arm cannot follow the way through the gap")
    if not judge.is_free(legs[-1][-1]):
        more = planner.along(legs[-1][-1], _BEYOND_M * unit((poses[-1] - poses[-2])[:3, 3]))
        for joints in list(more)[1:]:
            legs[-1].append(joints)
            if judge.is_free(legs[-1][-2]) and judge.is_free(joints):
                break
        else:
            raise NoPath("the arm cannot follow the way into the open")
    return legs[1:]


def backwards(legs: Legs) -> Legs:
    return [leg[::-1] for leg in legs[::-1]]


def timed(planner: Planner, legs: Legs, speeds: Sequence[float] = ()) -> Trajectory:
    """It stops at each corner, so as not to cut it. `speeds` are those of the first legs."""
    limits = [*speeds, *[planner.settings.gap_speed_m_s] * len(legs)]
    return reduce(Trajectory.then, map(planner.straight, legs, limits))


def timed_way_out(planner: Planner, legs: Legs) -> Trajectory:
    """A load parts slowly from what it touches."""
    first = (planner.pose(legs[0][-1]) - planner.pose(legs[0][0]))[:2, 3]
    return timed(planner, legs, [2 * planner.settings.touch_speed_m_s] if np.hypot(*first) > 1e-3 else [])


def plan_way_out(
    robot: Robot, workspace: Workspace, start: Array, ways: Iterable[Array], settings: Settings
) -> Trajectory:
    """By the first of these ways that the arm can follow."""
    planner, error = Planner(robot, workspace, settings.motion), NoPath("no way into the open is free")
    for way in ways:
        try:
            return timed(planner, follow(planner, start, way))
        except NoPath as cause:
            error = cause
    raise error


def plan_push(
    robot: Robot,
    workspace: Workspace,
    start: Array,
    strokes: Iterable[tuple[Array, Array, Array]],
    outcome: Sequence[Detection],
    mass_kg: float,
    settings: Settings,
) -> tuple[Trajectory, Trajectory, Trajectory]:
    """The free path, the way in and the stroke, for the first of the strokes that the arm can make.

    Each is the gripper's pose, the stations of its way in, and its travel. `outcome` is where things should end up.
    """
    planner, error = Planner(robot, workspace, settings.motion, start), NoPath("the pose is out of the arm's reach")
    after = reduce(Workspace.without, outcome, workspace)
    pushing = Planner(robot, replace(after, objects=(*after.objects, *outcome)), settings.motion)
    for T, way_in, offset in strokes:
        for joints in planner.nearest_first(planner.solutions(T, start, _OTHER_POSTURES), start):
            try:
                if not planner.arm_is_free(joints):
                    raise NoPath("the arm would collide there")
                stroke, legs = pushing.line(joints, offset), follow(planner, joints, way_in)
                if np.abs((planner.pose(stroke[-1]) - T)[:3, 3] - offset).max() > 1e-3:
                    raise NoPath("the arm cannot follow the stroke")
                inwards = timed(planner, backwards(legs[1:])) if len(legs) > 1 else None
                last = planner.straight(legs[0][::-1], 3 * settings.motion.touch_speed_m_s)
                return (
                    planner.free_path(start, legs[-1][-1], tries=1),
                    inwards.then(last) if inwards else last,
                    _timed_stroke(robot, stroke, float(np.linalg.norm(offset)), mass_kg, settings),
                )
            except NoPath as cause:
                error = cause
    raise error


def _timed_stroke(robot: Robot, waypoints: list[Array], length: float, mass: float, settings: Settings) -> Trajectory:
    """Slowest where the fingers should meet the thing, since they knock it with a force in proportion."""
    limits, along = settings.rearranging, np.linspace(0, length, 100)
    speed = np.clip(limits.push_speed_m_s * _LIGHT_KG / mass, limits.least_push_speed_m_s, limits.push_speed_m_s)
    speeds = np.where(along < 1.8 * limits.run_up_m, limits.least_push_speed_m_s, speed)
    speeds = np.where(np.abs(along / limits.run_up_m - 1) < _MEETS_WITHIN, limits.meeting_speed_m_s, speeds)
    return timed_by_limits(np.array(waypoints), length, speeds, robot, settings.motion.speed_scale)


def stroke_progress(robot: Robot, stroke: Trajectory, joints: Array) -> float:
    """In metres from its start."""
    return float(np.linalg.norm((gripper_pose(robot, joints) - gripper_pose(robot, stroke.start))[:2, 3]))


def along_stroke(
    robot: Robot, stroke: Trajectory, joints: Array, to_m: float, speed: float, scale: float
) -> Trajectory:
    """From where the arm is on or above a stroke, forwards or back, until it is `to_m` from the start or at the end."""
    postures = stroke.at(np.linspace(0, stroke.duration, 200))
    along = np.maximum.accumulate([stroke_progress(robot, stroke, posture) for posture in postures])
    here, to_m = stroke_progress(robot, stroke, joints), float(np.clip(to_m, 0, along[-1]))
    steps = np.linspace(here, to_m, int(abs(to_m - here) / LINE_STEP_M) + 3)
    waypoints = Trajectory(along, postures).at(steps)
    waypoints += np.outer(np.linspace(1, to_m / max(here, to_m, 1e-3), len(steps)), joints - waypoints[0])
    return timed_line(waypoints, max(abs(to_m - here), 1e-3), speed, robot, scale)


def rising_stroke(
    robot: Robot, workspace: Workspace, stroke: Trajectory, joints: Array, most_m: float, settings: Settings
) -> Trajectory | None:
    """The rest of a stroke, slowly: up a ramp until it has risen by `most_m`, and then level. None if the arm cannot.

    A level finger bears down on what it pushes, and needs over twice its weight. A rising one needs a third less.
    """
    limits, motion, T = settings.rearranging, settings.motion, gripper_pose(robot, joints)
    rest, waypoints = (gripper_pose(robot, stroke.end) - T)[:3, 3], [joints]
    length = max(float(np.linalg.norm(rest)), 1e-3)
    for along in np.linspace(0, length, int(2 * length / LINE_STEP_M) + 3)[1:]:
        goal = shifted(T, along / length * rest + min(limits.ramp_slope * along, most_m) * UP)
        if (end := kinematics.solve(robot, goal, waypoints[-1], motion.limit_margin_rad, whole_steps=True)) is None:
            return None
        waypoints.append(end)
    # Only the level stroke has been tested. Rising takes the hand away from what stands, but nearer to a roof.
    overhead = tuple(box for box in workspace.structure if box.corners[:, 2].min() > T[2, 3])
    if any(map(World(robot, Workspace(workspace.bounds, fixtures=overhead), motion.clearance_m).collides, waypoints)):
        return None
    meeting = np.linspace(0, length, 100) < _MEETS_WITHIN * limits.run_up_m
    speeds = np.where(meeting, limits.meeting_speed_m_s, limits.least_push_speed_m_s)
    return timed_by_limits(np.array(waypoints), length, speeds, robot, motion.speed_scale)


def step_back(
    robot: Robot, workspace: Workspace, start: Array, step: Array, speed: float, settings: Settings
) -> Trajectory | None:
    """A short step from a load that has touched down, if it is held from the side and the arm can. It must be free.

    Such a load sags with its foot towards the hand, and rocks against the palm when it is let go.
    """
    planner = Planner(robot, Workspace(workspace.bounds), settings.motion)
    if planner.pose(start)[2, 2] > FROM_THE_SIDE and len(way := planner.line(start, step)) > 2:
        with suppress(NoPath):
            return planner.straight(way, speed)
    return None
