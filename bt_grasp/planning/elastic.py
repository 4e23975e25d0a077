"""Bending a trajectory that is being followed around a new obstacle, after Brock and Khatib's elastic strips."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, unit
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.kinematics import jacobian
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_line, within_limits

_STEP_RAD = 0.02
"""Between the postures that are tried on the way back: a centimetre or so of the gripper."""
_PUSH_M, _MOST_PUSHES = 0.015, 16
"""Small pushes keep a bend no larger than it must be. One that needs more than all of them is planned afresh."""
_WAY_SAMPLES = 25
"""Along the rest of a path: a few centimetres apart."""


def back_up(robot: Robot, workspace: Workspace, followed: Trajectory, settings: Settings) -> Trajectory:
    """Back along the path just taken, which was free, until the arm has its clearance from the new obstacle too."""
    planner = Planner(robot, workspace, settings.motion)
    travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(followed.positions, axis=0), axis=1))]
    waypoints = followed.at(np.interp(np.arange(travelled[-1], -1e-9, -_STEP_RAD), travelled, followed.times))
    count = next((n for n, joints in enumerate(waypoints) if planner.is_free(joints)), None)
    if count is None:
        raise NoPath("the new obstacle is too near to all of the way that the arm has come")
    if count == 0:
        return Trajectory(np.array([0.0, 0.02]), waypoints[[0, 0]])
    kept = waypoints[: count + 3]
    return timed_line(
        kept, len(kept) * _STEP_RAD / 2, settings.motion.straight_speed_m_s, robot, settings.motion.speed_scale
    )


def bend(
    robot: Robot, workspace: Workspace, trajectory: Trajectory, elapsed: float, obstacle: Array, settings: Settings
) -> Trajectory:
    """The trajectory itself if its rest is still free; else one with the same times and end that avoids the obstacle.

    Where the strip is in collision, the point `obstacle` repels the gripper, without turning it; its tension spreads
    that push smoothly to both ends. NoPath means that no bend is both free and within the joints' limits.
    """
    planner, times = Planner(robot, workspace, settings.motion), trajectory.times
    ahead = np.flatnonzero(times >= elapsed + settings.motion.reaction_s)
    if len(ahead) < 3:
        return trajectory
    jacobians = None
    positions, span = trajectory.positions.copy(), (times[ahead] - times[ahead[0]]) / np.ptp(times[ahead])
    for pushes in range(_MOST_PUSHES + 1):
        hits = [place for place in range(0, len(ahead), 2) if planner.world.collides(positions[ahead[place]])]
        if not hits and planner.is_valid(Trajectory(times[ahead], positions[ahead])):
            bent = Trajectory(times, positions) if pushes else trajectory
            if within_limits(bent, robot, settings.motion.most_speed_scale).duration > trajectory.duration * 1.0001:
                break
            return bent
        worst = hits[len(hits) // 2] if hits else len(ahead) // 2
        if not 0.05 < span[worst] < 0.95:
            break
        if jacobians is None:
            jacobians = np.linalg.pinv([jacobian(robot, joints) for joints in positions[ahead]], rcond=0.02)[..., :3]
        before, here, after = (
            planner.pose(positions[ahead[np.clip(worst + step, 0, len(ahead) - 1)]])[:3, 3] for step in (-2, 0, 2)
        )
        away, along = unit(here - obstacle) + 0.5 * UP, unit(after - before)
        share = np.where(span < span[worst], span / span[worst], (1 - span) / (1 - span[worst]))
        positions[ahead] += (
            jacobians @ (_PUSH_M * unit(away - along * (away @ along))) * np.sin(share * np.pi / 2)[:, None] ** 2
        )
    raise NoPath("the path cannot be bent around the new obstacle")


def near_the_way(robot: Robot, path: Trajectory, elapsed: float, within: float) -> Callable[[Array], Array]:
    """A test of which points (n, 3) lie within so many metres of where the hand or the wrist has yet to pass."""
    poses = np.array([gripper_pose(robot, q) for q in path.at(np.linspace(elapsed, path.duration, _WAY_SAMPLES))])
    way = np.vstack([poses[:, :3, 3] - back * poses[:, :3, 2] for back in (0, within, 2 * within)])
    return lambda points: cdist(points, way).min(axis=1) < within
