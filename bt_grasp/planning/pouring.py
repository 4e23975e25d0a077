"""Tilting a held vessel about its lip, over another."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from bt_grasp.access.holding import GRAVITY_M_S2
from bt_grasp.access.sites import mouth
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation, unit
from bt_grasp.perception.workspace import Detection, Load, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.caution import steady_carry
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_by_limits

_ASIDE = np.radians([0, 30, -30, 45, -45, 60, -60, 75, -75, 90, -90])
"""Between the way that the hand points and the way that the vessel tips. The less, the more it swings in the grip."""
_MOST_LEAD = 0.7
"""Of the other vessel's radius, so that what only dribbles from the lip falls inside too."""
_HEADINGS = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])
"""Of the hand, from the direction away from the robot."""
_HIGHER_M = (0.0, 0.03)
"""Above the least height, for when neighbours are in the hand's way."""
_STEPS, _OTHER_POSTURES, _MOST_SEARCHES = 40, 3, 4
"""Of the tilt, about 3 degrees each; seeds for each way; and the ways to which a free path is searched for."""


def plan_pour(
    robot: Robot, workspace: Workspace, start: Array, load: Load, into: Detection, settings: Settings
) -> tuple[Trajectory, Trajectory]:
    """The upright path to above the other vessel, and the tilt. Raises NoPath."""
    motion, limits = settings.motion, settings.pouring
    arm, rest = Planner(robot, workspace, motion), Planner(robot, workspace.without(into), motion)
    level, rejected, searches = arm.pose(start), Counter[str](), 0
    carrying = Planner(robot, workspace, motion, start, level)
    for poses in _tilts(robot, load, level, into, settings):
        for joints in carrying.nearest_first(carrying.solutions(poses[0], start, _OTHER_POSTURES), start):
            try:
                way = [joints]
                for T in poses[1:]:
                    step = kinematics.solve(robot, T, way[-1], motion.limit_margin_rad, whole_steps=True)
                    if step is None or np.abs(step - way[-1]).max() > motion.line_step_rad:
                        raise NoPath("the arm cannot tilt it far enough")
                    way.append(step)
                # The lip comes nearer to the other vessel than their boxes allow, so that gap is kept by `_tilts`.
                if not all(rest.is_free(step) and arm.arm_is_free(step) for step in way[::-1]):
                    raise NoPath("the hand would meet something, or unseen space, as it tilts")
                searches += 1
                transit = steady_carry(carrying, carrying.free_path(start, joints, tries=1), load, settings)
            except NoPath as error:
                rejected[str(error)] += 1
                if searches >= _MOST_SEARCHES:
                    raise NoPath(str(error), dict(rejected)) from error
            else:
                speeds = np.repeat(limits.speed_rad_s, _STEPS)
                return transit, timed_by_limits(
                    np.array(way), np.radians(limits.tilt_deg), speeds, robot, motion.speed_scale
                )
    raise NoPath(rejected.most_common(1)[0][0] if rejected else "it is out of reach", dict(rejected))


def _tilts(robot: Robot, load: Load, level: Array, into: Detection, settings: Settings) -> Iterator[Array]:
    """For each way to pour, the gripper's poses. Those with the lip lowest come first."""
    limits, T_object = settings.pouring, level @ load.T_gripper_object
    (own, lip_m), (other, rim_m) = mouth(apply(T_object, load.model.hull)), mouth(into.hull)
    triangles = np.concatenate([box.triangles for box in robot.gripper.boxes(load.width)])
    hand = apply(level, np.linspace(triangles[:, 0], triangles[:, 1], 8).reshape(-1, 3))
    points = np.vstack([apply(T_object, load.model.surface[0][::4]), hand])
    reach, floor = np.linalg.norm((into.hull - other)[:, :2], axis=1).max() + limits.gap_m, into.hull[:, 2].min()
    pointing, angles = unit(level[:3, 2] * (1 - UP)), np.linspace(0, np.radians(limits.tilt_deg), _STEPS)

    def tipping(way: Array, lead: float) -> tuple[Array, Array]:
        """The lip stays `lead` short of the other's middle. Its motions about that, and its least heights."""
        lip = pose(-own - lip_m * way)
        tips = np.array([pose(-lead * way, rotation(angle * np.cross(UP, way))) @ lip for angle in angles])
        tipped = np.array([apply(T, points) for T in tips])
        under = np.where(np.linalg.norm(tipped[..., :2], axis=-1) < reach, other[2], floor + limits.gap_m)
        heights = np.maximum.accumulate((under - tipped[..., 2]).max(axis=1)[::-1])[::-1] + limits.gap_m
        return tips, np.maximum(heights, np.convolve(np.pad(heights, 2, "edge"), np.ones(5) / 5, "valid"))

    hanging, ways = abs(apply(T_object, load.model.box.centre)[2] - level[2, 3]), []
    for higher, aside in product(_HIGHER_M, _ASIDE[np.cos(_ASIDE) * hanging <= limits.most_lever_m]):
        way = rotation(aside * UP) @ pointing
        fall = np.interp(np.pi / 2, angles, tipping(way, rim_m / 2)[1]) + higher - other[2]
        tips, heights = tipping(way, min(limits.outflow_m_s * np.sqrt(2 * fall / GRAVITY_M_S2), _MOST_LEAD * rim_m))
        ways.append((fall, tips, heights + higher))
    swing = np.arctan2(*other[1::-1]) - np.arctan2(*pointing[1::-1])
    for (_, tips, heights), heading in product(sorted(ways, key=lambda way: way[0]), _HEADINGS):
        turn = rotation((swing + heading) * UP)
        yield np.array([pose((*other[:2], z), turn) @ T @ level for z, T in zip(heights, tips, strict=True)])
