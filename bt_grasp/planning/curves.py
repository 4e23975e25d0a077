"""Smooth paths of the joints, as quadratic B-splines, and the quickest way along one within the limits.

A curve starts and ends at its first and last control points, and rounds the corner at each of the others.
"""

from functools import lru_cache

import numpy as np
from numba import njit
from scipy.interpolate import BSpline

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp.planning.timing import SAMPLE_S, within_limits

STEPS = 24
"""For each corner. With these, the timing is within a few hundredths of the best."""


def curve_points(control: Array) -> Array:
    """STEPS postures for each corner, and the end."""
    return np.asarray(_bases(len(control))[0] @ control)


def curve_seconds(control: Array, robot: Robot, scale: float) -> float:
    return float(_schedule(control, robot, scale)[0][-1])


def timed_spline(control: Array, robot: Robot, scale: float) -> Trajectory:
    """Along the curve of three or more control points, from rest to rest, with `scale` of the joints' limits."""
    knots, speeds = _schedule(control, robot, scale)
    times = np.linspace(0, knots[-1], max(round(knots[-1] / SAMPLE_S), 4) + 1)
    step = np.minimum(np.searchsorted(knots, times, "right"), len(knots) - 1) - 1
    since, gain = times - knots[step], np.diff(speeds) / np.diff(knots)
    positions = _spline(control)(step + since * (speeds[step] + gain[step] * since / 2))
    positions[[0, -1]] = control[[0, -1]]
    return within_limits(Trajectory(times, positions), robot, scale)


def _spline(control: Array) -> BSpline:
    """Its parameter counts steps."""
    corners = len(control) - 2
    return BSpline.construct_fast(STEPS * np.clip(np.arange(-2.0, corners + 3), 0, corners), control, 2)


@lru_cache(maxsize=64)
def _bases(count: int) -> tuple[Array, Array]:
    """What makes, of so many control points, the posture and its slope at each step."""
    spline, steps = _spline(np.eye(count)), np.arange(STEPS * (count - 2) + 1)
    return spline(steps), spline(steps, 1)


def _schedule(control: Array, robot: Robot, scale: float) -> tuple[Array, Array]:
    """When each step is reached, and the steps per second there."""
    slopes = _bases(len(control))[1] @ control
    speeds = np.sqrt(_squared_speeds(slopes, scale * robot.velocity, scale * robot.acceleration))
    return np.concatenate([[0], np.cumsum(2 / (speeds[1:] + speeds[:-1]))]), speeds


@njit(cache=True, fastmath=True, error_model="numpy")
def _squared_speeds(slopes: Array, velocity: Array, acceleration: Array) -> Array:
    """By reachability, as in TOPP-RA (Pham and Pham 2018): backwards what can still stop, then forwards the most.

    With x and y the squares before and after a step, each joint's acceleration at each end of it is linear in both.
    That bounds y to within `width` of `drift` times x.
    """
    steps, count = len(slopes) - 1, 2 * len(velocity)
    squares, drift, width = np.zeros(steps + 1), np.empty((steps, count)), np.empty((steps, count))
    for n in range(steps - 1, -1, -1):
        most = 1e12
        for k in range(count):
            joint, after = k // 2, k % 2
            slope, bend = slopes[n + after, joint], slopes[n + 1, joint] - slopes[n, joint]
            of_y = slope / 2 + after * bend
            of_y = of_y if abs(of_y) > 1e-9 else 1e-9
            drift[n, k], width[n, k] = 1 - bend / of_y, acceleration[joint] / abs(of_y)
            most = min(most, velocity[joint] ** 2 / max(slopes[n, joint] ** 2, 1e-18))
            if drift[n, k] > 0:
                most = min(most, (squares[n + 1] + width[n, k]) / drift[n, k])
            elif drift[n, k] < 0:  # Half, or the arm would have to stand still after the step.
                most = min(most, -width[n, k] / drift[n, k] / 2)
            for other in range(k):
                most = min(most, (width[n, k] + width[n, other]) / max(abs(drift[n, k] - drift[n, other]), 1e-12))
        squares[n] = most if n else 0.0
    for n in range(steps - 1):
        for k in range(count):
            squares[n + 1] = min(squares[n + 1], drift[n, k] * squares[n] + width[n, k])
    return squares
