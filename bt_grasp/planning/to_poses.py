"""Bringing the gripper to a pose that a user has given: by any free way, or along a line."""

from itertools import product

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, angle_between
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.planner import LINE_STEP_M, Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory

_OTHER_POSTURES, _MOST_TRIED = 8, 3
"""Seeds for an arm with a spare joint, and the postures to which a path is searched for."""
_PARTING_M = 0.03
"""A gripper that starts against something has this far to come clear of it."""


def plan_to_pose(
    robot: Robot, workspace: Workspace, start: Array, T_world_gripper: Array, settings: Settings
) -> Trajectory:
    """A free path. A load is kept from tilting on the way, unless the pose itself tilts it. Raises NoPath."""
    planner = Planner(robot, workspace, settings.motion, start)
    if workspace.load and planner.pose(start)[2, :3] @ T_world_gripper[2, :3] > np.cos(
        settings.motion.most_tilt_rad / 2
    ):
        planner = Planner(robot, workspace, settings.motion, start, planner.pose(start))
    if not workspace.bounds.contains(T_world_gripper[:3, 3]):
        raise NoPath("it is outside the cell's bounds")
    postures = planner.nearest_first(planner.solutions(T_world_gripper, start, _OTHER_POSTURES, True), start)
    error = NoPath("the arm would be in something there, or in unseen space" if postures else "it is out of reach")
    for tries, joints in product((0, 2), list(filter(planner.is_free, postures))[:_MOST_TRIED]):
        try:
            return planner.free_path(start, joints, tries)
        except NoPath as cause:
            error = cause
    raise error


def plan_line(
    robot: Robot,
    workspace: Workspace,
    start: Array,
    T_world_gripper: Array,
    speed_m_s: float,
    settings: Settings,
    touching: bool = False,
) -> Trajectory:
    """Straight, turning evenly. If `touching`, the gripper and its load may meet things, and only the arm may not."""
    planner = Planner(robot, workspace, settings.motion)
    way, begin = list(planner.towards(start, T_world_gripper)), planner.pose(start)[:3, 3]
    gone = [float(np.linalg.norm(planner.pose(joints)[:3, 3] - begin)) for joints in way]
    end = planner.pose(way[-1])
    if np.linalg.norm((end - T_world_gripper)[:3, 3]) > LINE_STEP_M / 4 or angle_between(end, T_world_gripper) > 0.1:
        raise NoPath(f"the arm can follow the line for only {1000 * gone[-1]:.0f} mm")
    if not touching:
        free = [planner.is_free(joints) for joints in way]
        clear = free.index(True) if any(free) else len(way) - 1
        if gone[clear] > _PARTING_M or not all(free[clear:]):
            blocked = gone[free.index(False, clear)] if any(free) and not all(free[clear:]) else 0
            raise NoPath(
                f"after {1000 * blocked:.0f} mm the gripper would be too near to something, or in unseen space"
            )
        if clear:  # It starts within its clearance, and so sets off gently.
            speed_m_s = min(speed_m_s, settings.motion.touch_speed_m_s)
    return planner.straight(way, speed_m_s)
