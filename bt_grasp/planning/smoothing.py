"""From the corners that a search finds to a quick curve: round them, and then pull the curve tight."""

from collections.abc import Callable

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.curves import STEPS, curve_points, curve_seconds
from bt_grasp.planning.robot import Robot

FirstFault = Callable[[Array], float | None]
"""Where a path of postures (n, joints) first may not go, as a fractional index; None if it may go all the way."""

_MOST_TIGHTENINGS = 12
_MOST_CHANGES, _MOST_CHECKS = 90, 20
"""That are tried on a curve; and of those that make it quicker, that are checked for collisions."""
_LEAST_GAIN = 0.995
"""A change must cut the time to this share, to be worth a check."""
_NEAR_ENOUGH = 1.04
"""Times the straight line's time, which no curve beats."""
_SHAKE_RAD = 0.1
"""A few centimetres of the gripper: enough to widen a curve past what blocks a tighter one."""


def quick_curves(
    waypoints: list[Array], exact: FirstFault, draft: FirstFault, robot: Robot, scale: float
) -> list[Array]:
    """The control points of curves with the ends of three or more free `waypoints`, the quickest first.

    The last has passed the `exact` check, and the others only the `draft` one.
    """
    control = _rounded(np.array(waypoints, float), exact)
    if control is None:
        return []
    rng, found, seconds, checks = np.random.default_rng(0), [control], curve_seconds(control, robot, scale), 0
    enough = _NEAR_ENOUGH * curve_seconds(np.linspace(control[0], control[-1], 3), robot, scale)
    for _ in range(_MOST_CHANGES):
        if seconds < enough or checks == _MOST_CHECKS:
            break
        changed = _changed(found[-1], robot, rng)
        if (quicker := curve_seconds(changed, robot, scale)) > _LEAST_GAIN * seconds:
            continue
        if draft(curve_points(changed)) is None:
            found.append(changed)
            seconds = quicker
        checks += 1
    return found[::-1]


def _rounded(control: Array, first_fault: FirstFault) -> Array | None:
    """A corner whose curve is blocked gets a control point nearer to it on either side, which halves the curve."""
    for _ in range(_MOST_TIGHTENINGS):
        if (fault := first_fault(curve_points(control))) is None:
            return control
        corner = min(int(fault / STEPS) + 1, len(control) - 2)
        before, here, after = control[corner - 1 : corner + 2]
        control = np.vstack([control[:corner], (before + here) / 2, here, (here + after) / 2, control[corner + 1 :]])
    return None


def _changed(control: Array, robot: Robot, rng: np.random.Generator) -> Array:
    """With a point less; with a point shaken; or with a run of points drawn towards its chord, in some joints."""
    kind, share, *places = rng.random(4)
    low, high = sorted(1 + int(place * (len(control) - 2)) for place in places)
    if kind < 0.2 and len(control) > 3:
        return np.delete(control, 1 + int(share * (len(control) - 2)), axis=0)
    changed = control.copy()
    if kind < 0.4:
        shaken = control[low : high + 1] + rng.normal(0, _SHAKE_RAD, control.shape[1])
        changed[low : high + 1] = np.clip(shaken, robot.lower, robot.upper)
        return changed
    run = changed[low - 1 : high + 2]
    progress = np.cumsum(np.abs((run[1:] - run[:-1]) / robot.velocity).max(axis=1) + 1e-9)
    chord = run[0] + progress[:-1, None] / progress[-1] * (run[-1] - run[0])
    run[1:-1] += (chord - run[1:-1]) * min(0.2 + share, 1) * (rng.random(control.shape[1]) < kind)
    return changed
