"""How fast a Franka's joints may move. An FR3 allows less the nearer a joint comes to the end that it moves towards."""

from collections.abc import Callable

import numpy as np
from defusedxml import ElementTree

from bt_grasp.geometry.poses import Array

_USED = 0.9
"""Of a limit. The robot's reflex trips at the limit itself, and corrections come on top of the planned speed."""


def speed_limits(urdf: str, most: Array) -> Callable[[Array, Array], Array]:
    """From the robot's own description: a function of positions and velocities. An older robot has only `most`."""
    joints = ElementTree.fromstring(urdf).findall("joint[position_based_velocity_limits]") if urdf else []
    if len(joints) != len(most):
        return lambda positions, velocities: np.broadcast_to(_USED * most, positions.shape)

    def values(tag: str, name: str) -> Array:
        return np.array([float(joint.findall(tag)[0].attrib[name]) for joint in joints])

    lower, upper = values("limit", "lower"), values("limit", "upper")
    braking, offset = (values("position_based_velocity_limits", n) for n in ("deceleration_limit", "velocity_offset"))

    def limits(positions: Array, velocities: Array) -> Array:
        room = np.maximum(np.where(velocities > 0, upper - positions, positions - lower), 0)
        return _USED * np.clip(np.sqrt(2 * braking * room) - offset, 0, most)

    return limits
