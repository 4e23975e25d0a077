"""Joining two free paths without a stop between them."""

import numpy as np

from bt_grasp.planning.curves import timed_spline
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Trajectory

_OVERLAPS_S = (0.45, 0.3, 0.15)
"""For how long the second path runs before the first has ended: a little more than braking takes, and then less."""
_STEP_S = 0.06
"""Between the curve's control points. It then keeps within a few thousandths of a radian of the paths."""


def blended(planner: Planner, first: Trajectory, second: Trajectory) -> Trajectory:
    """One after the other: round the corner if that is free and quicker, or else with a stop at it."""
    stopping = first.then(second)
    for overlap in (seconds for seconds in _OVERLAPS_S if seconds < min(first.duration, second.duration)):
        times = np.linspace(0, stopping.duration - overlap, int(stopping.duration / _STEP_S) + 3)
        control = first.at(times) + second.at(times - first.duration + overlap) - second.start
        curve = timed_spline(control, planner.robot, planner.settings.speed_scale)
        if curve.duration < stopping.duration and planner.is_valid(curve):
            return curve
    return stopping
