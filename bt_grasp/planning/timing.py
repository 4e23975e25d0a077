"""Timing a path within the joint limits."""

from typing import Any

import numpy as np
from roboplan import toppra
from scipy.interpolate import CubicSpline

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.body import GROUP
from bt_grasp.planning.robot import Robot, Trajectory

SAMPLE_S = 0.01
_RAMP_S = 0.25


def timed_path(scene: Any, path: Any, robot: Robot, scale: float, through_corners: bool) -> Trajectory:
    """TOPP-RA. With `through_corners` the path is rounded, which may bend it; otherwise it stops at each waypoint."""
    mode = toppra.SplineFittingMode.Adaptive if through_corners else toppra.SplineFittingMode.Hermite
    options = toppra.TOPPRAOptions(SAMPLE_S, mode, scale, scale)
    timed = toppra.PathParameterizerTOPPRA(scene, GROUP).generate(path, options)
    times, positions = np.array(timed.times), np.array(timed.positions)
    positions[0], positions[-1] = path.positions[0], path.positions[-1]
    even = np.linspace(0, times[-1], max(round(times[-1] / SAMPLE_S), 4) + 1)
    rising = np.r_[np.diff(times) > 1e-4, True]
    return within_limits(Trajectory(even, CubicSpline(times[rising], positions[rising])(even)), robot, scale)


def timed_line(waypoints: Array, length_m: float, speed_m_s: float, robot: Robot, scale: float) -> Trajectory:
    """Through evenly spaced waypoints of a straight line, with a smooth start and stop."""
    ramp = min(_RAMP_S, float(np.sqrt(length_m * _RAMP_S / speed_m_s)))
    duration = max(length_m / speed_m_s, ramp) + ramp
    times = np.linspace(0, duration, max(round(duration / SAMPLE_S), 4) + 1)
    speed = np.sin(np.minimum(np.minimum(times, duration - times) / ramp, 1) * np.pi / 2) ** 2
    progress = np.r_[0, np.cumsum(speed[1:] + speed[:-1])]
    spline = CubicSpline(np.linspace(0, 1, len(waypoints)), waypoints)
    return within_limits(Trajectory(times, spline(progress / progress[-1])), robot, scale)


def within_limits(trajectory: Trajectory, robot: Robot, scale: float) -> Trajectory:
    """Slow the trajectory down evenly until it keeps to the limits, which TOPP-RA alone can overshoot."""
    step = trajectory.times[1]
    velocity = np.diff(trajectory.positions, axis=0, prepend=[trajectory.start], append=[trajectory.end]) / step
    acceleration = np.diff(velocity, axis=0) / step
    too_fast = np.abs(velocity / (scale * robot.velocity)).max()
    too_hard = np.abs(acceleration / (scale * robot.acceleration)).max()
    return Trajectory(trajectory.times * max(1.0, too_fast, np.sqrt(too_hard)), trajectory.positions)
