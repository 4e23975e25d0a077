"""Kinematics, compiled by numba. The inverse is by damped least squares: most of what is asked has no solution."""

from functools import lru_cache

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import joint_chain

_STEPS, _SHARE, _DAMPING = 80, 0.5, 1e-4
"""Half steps keep the solution near to its seed. The damping keeps them finite at a singularity."""
_LONGEST_RAD = 0.6
"""Of one step. A longer one may throw the arm into another posture."""
_WITHIN_M, _WITHIN_RAD = 5e-5, 3e-4
"""As near as an arm repeats."""
FULL_JOINTS = 6
"""With fewer, an arm cannot turn its gripper every way, and takes the nearest orientation that it can."""
SLACK_RAD = 0.06
"""How far off that may be: a fingertip is then 2 mm aside, which is within the clearance of a sweep."""
_SLACK_M_RAD = 0.008
"""By how much that pulls the position aside."""
_TURN_WEIGHT_M = 0.02
"""A radian of error then counts as this. It is small, so that the position wins."""


def solve(
    robot: Robot,
    T_world_gripper: Array,
    seed: Array,
    margin: float,
    whole_steps: bool = False,
    slack: float = SLACK_RAD,
) -> Array | None:
    """The joints near `seed`, and `margin` radians inside their range, that reach a pose.

    `whole_steps` suit a pose that is close by. An arm with too few joints may be turned by `slack` from it.
    """
    *links, lower, upper = _chain(robot, margin)
    joints, T = np.clip(np.array(seed, float), lower, upper), np.ascontiguousarray(T_world_gripper, float)
    effort = (12, 1.0) if whole_steps else (_STEPS, _SHARE)
    leeway = (1.0, 0.0) if len(joints) >= FULL_JOINTS else (_TURN_WEIGHT_M, slack)
    return joints if _solve(joints, T, *links, lower, upper, *effort, *leeway) else None


def frames(robot: Robot, joints: Array) -> Array:
    """In the world: the pose of the link that each joint moves, and then the gripper's. `joints` may be (n, joints)."""
    postures = np.array(joints, float, order="C", ndmin=2)
    if postures.shape[1] != len(robot.joints):
        raise ValueError(f"the arm has {len(robot.joints)} joints, not {postures.shape[1]}")
    poses = np.zeros((len(postures), postures.shape[1] + 1, 4, 4))
    _place_all(postures, *chain(robot), poses)
    return poses if np.ndim(joints) > 1 else poses[0]


def jacobian(robot: Robot, joints: Array) -> Array:
    """(6, joints): the velocity of the gripper's origin and then its rate of turn, along the world's axes."""
    (_, axes, slides), poses = chain(robot), frames(robot, joints)
    axes = np.einsum("nij,nj->in", poses[:-1, :3, :3], axes)
    swing = np.cross(axes, (poses[-1, :3, 3] - poses[:-1, :3, 3]).T, axis=0)
    return np.vstack([np.where(slides, axes, swing), axes * ~slides])


def chain(robot: Robot) -> tuple[Array, ...]:
    """The `joint_chain`, which is read once."""
    return _chain(robot, 0.0)[:3]


def swung(robot: Robot, joints: Array, angle: float) -> Array:
    """The posture turned about the vertical by the first joint, either way round, as far as that can."""
    origins, axes, slides, *_ = _chain(robot, 0.0)
    turned, sense = joints.copy(), 0 if slides[0] else round(float(origins[0, 2, :3] @ axes[0]))
    options = joints[0] + sense * (angle + 2 * np.pi * np.array([0, -1, 1]))
    within = np.clip(options, robot.lower[0], robot.upper[0])
    turned[0] = within[np.abs(within - options).argmin()]
    return turned


def unwound(robot: Robot, joints: Array, near: Array, margin: float) -> Array:
    """The same posture, with each joint that can go round more than once at the turn that is nearest to `near`."""
    *_, slides, lower, upper = _chain(robot, margin)
    moved = joints - 2 * np.pi * np.round((joints - near) / (2 * np.pi))
    return np.where(~slides & (lower <= moved) & (moved <= upper), moved, joints)


@lru_cache(maxsize=8)
def _chain(robot: Robot, margin: float) -> tuple[Array, ...]:
    return (*joint_chain(robot), np.array(robot.lower + margin, float), np.array(robot.upper - margin, float))


@njit(cache=True, fastmath=True)
def _solve(
    joints: Array,
    goal: Array,
    origins: Array,
    axes: Array,
    slides: Array,
    lower: Array,
    upper: Array,
    steps: int,
    share: float,
    weight: float,
    slack: float,
) -> bool:
    count = len(joints)
    poses = np.empty((count + 1, 4, 4))
    J, error, A, change = np.empty((6, count)), np.empty(6), np.empty((6, 7)), np.empty(count)
    T = poses[count]
    for left in range(steps, 0, -1):
        place_links(joints, origins, axes, slides, poses)
        for n in range(count):
            for i in range(3):
                J[i, n] = poses[n, i, 3]
                J[i + 3, n] = poses[n, i, 0] * axes[n, 0] + poses[n, i, 1] * axes[n, 1] + poses[n, i, 2] * axes[n, 2]
        trace = 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            error[i], error[i + 3] = goal[i, 3] - T[i, 3], 0.0
            for column in range(3):
                error[i + 3] += (goal[k, column] * T[j, column] - goal[j, column] * T[k, column]) / 2
                trace += goal[i, column] * T[i, column]
        sine = np.sqrt(error[3] ** 2 + error[4] ** 2 + error[5] ** 2)
        turn = np.arctan2(sine, (trace - 1) / 2)
        aside = error[0] ** 2 + error[1] ** 2 + error[2] ** 2
        if turn < _WITHIN_RAD and aside < _WITHIN_M**2:
            return True
        if left == 1 and turn < slack and aside < (_SLACK_M_RAD * slack) ** 2:
            return True
        for i in range(3, 6):
            error[i] *= weight * turn / max(sine, 1e-9)
        for n in range(count):
            rx, ry, rz, x, y, z = T[0, 3] - J[0, n], T[1, 3] - J[1, n], T[2, 3] - J[2, n], J[3, n], J[4, n], J[5, n]
            if slides[n]:
                J[0, n], J[1, n], J[2, n], J[3, n], J[4, n], J[5, n] = x, y, z, 0.0, 0.0, 0.0
            else:
                J[0, n], J[1, n], J[2, n] = y * rz - z * ry, z * rx - x * rz, x * ry - y * rx
                J[3, n], J[4, n], J[5, n] = weight * x, weight * y, weight * z
        # A joint that would be drawn further against its limit leaves the work to the others.
        for _ in range(count):
            _damped_step(J, error, A, change, weight * _DAMPING)
            held = False
            for n in range(count):
                if (joints[n] <= lower[n] and change[n] < 0) or (joints[n] >= upper[n] and change[n] > 0):
                    held = True
                    for i in range(6):
                        J[i, n] = 0.0
            if not held:
                break
        longest = _LONGEST_RAD
        for n in range(count):
            longest = max(longest, share * abs(change[n]))
        for n in range(count):
            joints[n] = min(max(joints[n] + share * change[n] * _LONGEST_RAD / longest, lower[n]), upper[n])
    return False


@njit(cache=True, fastmath=True)
def _place_all(postures: Array, origins: Array, axes: Array, slides: Array, poses: Array) -> None:
    for n in range(len(postures)):
        place_links(postures[n], origins, axes, slides, poses[n])


@njit(cache=True, fastmath=True)
def place_links(joints: Array, origins: Array, axes: Array, slides: Array, poses: Array) -> None:
    """Fill `poses` with the `frames` of one posture, for compiled callers."""
    for n in range(len(joints) + 1):
        for i in range(4):
            for j in range(4):
                poses[n, i, j] = origins[n, i, j]
                if n and i < 3:
                    poses[n, i, j] = poses[n - 1, i, 3] * origins[n, 3, j]
                    for k in range(3):
                        poses[n, i, j] += poses[n - 1, i, k] * origins[n, k, j]
        if n == len(joints):
            return
        x, y, z = axes[n, 0], axes[n, 1], axes[n, 2]
        angle, travel = (0.0, joints[n]) if slides[n] else (joints[n], 0.0)
        cos, sin = np.cos(angle), np.sin(angle)
        for i in range(3):  # Rodrigues' formula, a row at a time.
            a, b, c = poses[n, i, 0], poses[n, i, 1], poses[n, i, 2]
            along = a * x + b * y + c * z
            poses[n, i, 0] = cos * a + (1 - cos) * along * x + sin * (b * z - c * y)
            poses[n, i, 1] = cos * b + (1 - cos) * along * y + sin * (c * x - a * z)
            poses[n, i, 2] = cos * c + (1 - cos) * along * z + sin * (a * y - b * x)
            poses[n, i, 3] += travel * along


@njit(cache=True, fastmath=True)
def _damped_step(J: Array, error: Array, A: Array, change: Array, damping: float) -> None:
    """By elimination in `A`. With the damping, that needs no pivots."""
    for i in range(6):
        A[i, 6] = error[i]
        for j in range(6):
            A[i, j] = damping * (i == j)
            for n in range(len(change)):
                A[i, j] += J[i, n] * J[j, n]
    for i in range(6):
        for row in range(6):
            factor = A[row, i] / A[i, i] * (row != i)
            for j in range(i, 7):
                A[row, j] -= factor * A[i, j]
    for n in range(len(change)):
        change[n] = 0.0
        for i in range(6):
            change[n] += J[i, n] * A[i, 6] / A[i, i]
