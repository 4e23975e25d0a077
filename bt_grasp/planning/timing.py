"""Timing a path within the joint limits."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.ndimage import minimum_filter1d

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.body import GROUP
from bt_grasp.planning.robot import Robot, Trajectory

SAMPLE_S = 0.01
"""Between samples. At 10 rad/s^2, the straight line between two is within about a ten-thousandth of a radian."""
_LEAST_M_S2, _ROUNDING = 0.3, 6
"""An acceleration that no load notices; and the samples over which one sets in."""
_RAMP_S = 0.25
"""To reach the speed of a line: gentle on a load. The whole is slowed further if the joints need it."""


def timed_segments(waypoints: list[Array], robot: Robot, scale: float) -> Trajectory:
    """Exactly along the straight segments, each as fast as the limits allow, and stopping at every corner."""
    knots, shares = [0.0], [0.0]
    for number, (start, end) in enumerate(pairwise(waypoints)):
        travel = np.maximum(np.abs(end - start), 1e-6)
        speed, acceleration = (float((scale * limit / travel).min()) for limit in (robot.velocity, robot.acceleration))
        ramp = min(speed / acceleration, acceleration**-0.5)
        duration = ramp + 1 / (acceleration * ramp)
        times = np.linspace(0, duration, 400)
        covered = np.r_[
            0, np.cumsum(np.minimum(np.minimum(middles := (times[1:] + times[:-1]) / 2, duration - middles), ramp))
        ]
        knots, shares = [*knots, *(knots[-1] + times[1:])], [*shares, *(number + covered[1:] / covered[-1])]
    even = np.linspace(0, knots[-1], max(round(knots[-1] / SAMPLE_S), 4) + 1)
    along = np.clip(PchipInterpolator(knots, shares)(even), 0, len(waypoints) - 1)
    corners = Trajectory(np.arange(len(waypoints), dtype=float), np.array(waypoints))
    return within_limits(Trajectory(even, corners.at(along)), robot, scale)


def timed_curve(scene: Any, path: Any, robot: Robot, scale: float) -> Trajectory:
    """TOPP-RA, rounding the corners. That may bend the path into an obstacle, or need much slowing down afterwards."""
    from roboplan import toppra  # It is slow to import.

    options = toppra.TOPPRAOptions(SAMPLE_S, toppra.SplineFittingMode.Adaptive, scale, scale)
    timed = toppra.PathParameterizerTOPPRA(scene, GROUP).generate(path, options)
    times, positions = np.array(timed.times), np.array(timed.positions)
    positions[0], positions[-1] = path.positions[0], path.positions[-1]
    even = np.linspace(0, times[-1], max(round(times[-1] / SAMPLE_S), 4) + 1)
    rising = np.r_[np.diff(times) > 1e-4, True]
    return within_limits(Trajectory(even, CubicSpline(times[rising], positions[rising])(even)), robot, scale)


def timed_line(
    waypoints: Array, length_m: float, speed_m_s: float, robot: Robot, scale: float, ramp_s: float = _RAMP_S
) -> Trajectory:
    """Through evenly spaced waypoints of a straight line, with a smooth start and stop."""
    ramp = min(ramp_s, float(np.sqrt(length_m * ramp_s / speed_m_s)))
    duration = max(length_m / speed_m_s, ramp) + ramp
    times = np.linspace(0, duration, max(round(duration / SAMPLE_S), 4) + 1)
    speed = np.sin(np.minimum(np.minimum(times, duration - times) / ramp, 1) * np.pi / 2) ** 2
    progress = np.r_[0, np.cumsum(speed[1:] + speed[:-1])]
    spline = CubicSpline(np.linspace(0, 1, len(waypoints)), waypoints)
    return within_limits(Trajectory(times, spline(progress / progress[-1])), robot, scale)


def speeds_along(waypoints: Array, length_m: float, robot: Robot, scale: float) -> Array:
    """How fast the gripper may go at each waypoint of a line. Near a singularity, the joints' limits make that slow."""
    step = length_m / (len(waypoints) - 1)
    rates = np.gradient(waypoints, step, axis=0)
    bends = np.abs(np.pad(np.diff(waypoints, 2, axis=0), ((1, 1), (0, 0)), "edge")) / step**2
    by_speed = (scale * robot.velocity / np.maximum(np.abs(rates), 1e-9)).min(axis=1)
    # The rest of the acceleration is kept for changing speed.
    by_bend = np.sqrt((0.3 * scale * robot.acceleration / np.maximum(bends, 1e-9)).min(axis=1))
    return np.asarray(minimum_filter1d(np.minimum(0.9 * by_speed, by_bend), 3))


def timed_by_limits(waypoints: Array, length_m: float, speeds: Array, robot: Robot, scale: float) -> Trajectory:
    """As `timed_line`, but nowhere faster than `speeds`, which are given at even steps along the line."""
    along = np.linspace(0, length_m, 400)
    squares = np.interp(along, np.linspace(0, length_m, len(speeds)), speeds) ** 2
    squares[[0, -1]], acceleration = 0, float(speeds.max()) / _RAMP_S
    reachable = np.sqrt((squares + 2 * max(acceleration, _LEAST_M_S2) * np.abs(along[:, None] - along)).min(axis=1))
    knots = np.r_[0, np.cumsum(2 * np.diff(along) / (reachable[1:] + reachable[:-1]))]
    # A moving mean rounds the corners of the speed, and never raises it.
    steps = np.diff(np.interp(np.arange(0, knots[-1] + SAMPLE_S, SAMPLE_S), knots, along))
    progress = np.r_[0, np.cumsum(np.convolve(steps, np.ones(_ROUNDING)))]
    spline = CubicSpline(np.linspace(0, 1, len(waypoints)), waypoints)
    return within_limits(Trajectory(SAMPLE_S * np.arange(len(progress)), spline(progress / progress[-1])), robot, scale)


def slowed(trajectory: Trajectory, factor: float) -> Trajectory:
    """Sampled afresh, since between samples that are further apart the speed changes in jolts."""
    times = np.linspace(0, factor * trajectory.duration, max(round(factor * trajectory.duration / SAMPLE_S), 4) + 1)
    return Trajectory(times, CubicSpline(factor * trajectory.times, trajectory.positions, bc_type="clamped")(times))


def within_limits(trajectory: Trajectory, robot: Robot, scale: float) -> Trajectory:
    """Slow the trajectory down evenly until it keeps to the limits, which TOPP-RA alone can overshoot."""
    steps = np.pad(np.diff(trajectory.times), 1, "edge")[:, None]
    velocity = np.diff(trajectory.positions, axis=0, prepend=[trajectory.start], append=[trajectory.end]) / steps
    acceleration = 2 * np.diff(velocity, axis=0) / (steps[1:] + steps[:-1])
    too_fast = np.abs(velocity / (scale * robot.velocity)).max()
    too_hard = np.abs(acceleration / (scale * robot.acceleration)).max()
    return Trajectory(trajectory.times * max(1.0, too_fast, np.sqrt(too_hard)), trajectory.positions)
