"""Ways out of a narrow spot: straight back, out with a load, or back along the way in."""

from itertools import islice

import numpy as np

from bt_grasp.access.grasp import Removal
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.caution import steady_carry
from bt_grasp.planning.planner import LINE_STEP_M, Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory, restarted
from bt_grasp.planning.timing import within_limits

_STEPS_AT_ONCE = 8
"""Changing between checks of the arm and of the gripper costs as much as a few steps."""
_VERTICAL = 0.9995
"""The cosine within which a way out carries on the lift: it is then under half a millimetre aside at the lift's end."""


def plan_retreat(
    robot: Robot, workspace: Workspace, start: Array, settings: Settings, removal: Removal | None = None
) -> Trajectory:
    """Straight back from where the gripper faces until it is in the open. A load leaves by the legs of its removal."""
    planner = Planner(robot, workspace, settings.motion)
    back = -planner.pose(start)[:3, 2]
    if workspace.load is None:
        return planner.straight(way_out(planner, start, back, settings))
    removal = removal or Removal(settings.access.lift_off_m, back)
    if removal.vector @ UP > _VERTICAL and not removal.aside.any():
        return planner.straight(way_out(planner, start, removal.vector, settings))
    lift = planner.line(start, removal.first_leg)
    if planner.pose(lift[-1])[2, 3] - planner.pose(start)[2, 3] < removal.lift - 0.001:
        raise NoPath("the arm cannot lift the object off its support")
    speed = 2 * settings.motion.touch_speed_m_s if removal.aside.any() else None
    return planner.straight(lift, speed).then(planner.straight(way_out(planner, lift[-1], removal.vector, settings)))


def plan_rise(robot: Robot, workspace: Workspace, start: Array, settings: Settings) -> Trajectory:
    """Straight up until the gripper is in the open. Only the arm is checked on the way."""
    planner = Planner(robot, workspace, settings.motion)
    return planner.straight(way_out(planner, start, UP, settings))


def way_out(
    planner: Planner, start: Array, direction: Array, settings: Settings, most: float | None = None
) -> list[Array]:
    """The shortest straight line after which the gripper has its full clearance, within the locality sphere."""
    steps, least = planner.along(start, direction * (most or planner.locality_m)), settings.motion.least_standoff_m
    waypoints = list(islice(steps, fewest := max(round(least / LINE_STEP_M), 2)))
    while more := list(islice(steps, _STEPS_AT_ONCE)):
        first, waypoints = len(waypoints), waypoints + more
        for count in range(first, len(waypoints)):
            # One step more, so that the arm's small errors do not leave it at the very edge.
            if planner.is_free(waypoints[count - 1]) and planner.is_free(waypoints[count]):
                return waypoints[: count + 1]
    if len(waypoints) >= fewest and all(map(planner.is_free, waypoints[-2:])):
        return waypoints
    raise NoPath("the arm cannot follow the straight line into the open")


def retrace(path: Trajectory, joints: Array, settings: Settings) -> Trajectory:
    """From `joints`, somewhere on a path that the arm has been following, back to that path's start."""
    gaps = np.abs(path.positions - joints).max(axis=1)
    if gaps.min() > settings.motion.on_path_rad:
        raise NoPath("the arm is not on the path by which it came")
    backwards = Trajectory(path.duration - path.times[::-1], path.positions[::-1])
    return restarted(backwards, path.duration - float(path.times[gaps.argmin()]), joints)


def in_the_open(robot: Robot, workspace: Workspace, joints: Array, settings: Settings) -> bool:
    """Whether the gripper and its load have their full clearance, so that a free path can start here."""
    return Planner(robot, workspace, settings.motion).is_free(joints)


def plan_return(
    robot: Robot, workspace: Workspace, start: Array, removal: Trajectory, settings: Settings, upright: bool = False
) -> tuple[Trajectory, Trajectory]:
    """To put a load back: the free path to the end of its removal, and the removal backwards, ending in a creep."""
    planner = Planner(robot, workspace, settings.motion, start)
    if np.abs(removal.positions - start).max(axis=1).min() <= settings.motion.on_path_rad:
        transit = Trajectory(np.array([0.0, 0.02]), np.array([start, start]))
    else:
        level = planner.pose(removal.start) if upright else None
        carrying = Planner(robot, workspace, settings.motion, start, level)
        transit = carrying.free_path(start, removal.end)
        transit = steady_carry(carrying, transit, workspace.load, settings) if upright and workspace.load else transit
    back = retrace(removal, transit.end, settings)
    # No step is quicker than before, and near the support none is quicker than a creep.
    positions = np.array([planner.pose(joints)[:3, 3] for joints in back.positions])
    steps, left = np.linalg.norm(np.diff(positions, axis=0), axis=1), np.linalg.norm(positions - positions[-1], axis=1)
    speeds = settings.motion.creep_speed_m_s * np.maximum(left[1:] / (2 * settings.motion.placing_error_m), 1)
    back = Trajectory(np.r_[0, np.cumsum(np.maximum(np.diff(back.times), steps / speeds))], back.positions)
    planner.world.check_gripper(False)
    if not planner.is_valid(back):
        raise NoPath("something has come between the arm and where the load stood")
    return transit, within_limits(back, robot, settings.motion.most_speed_scale)
