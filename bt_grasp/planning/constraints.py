"""What a path keeps to besides being free: the joints' range, the cell's bounds and a load's tilt."""

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.kinematics import place_links

_STEP_RAD = 0.1
"""Between checks. Over so little, the gripper strays from a straight line by a millimetre or two."""


@njit(cache=True, fastmath=True, error_model="numpy")
def first_breach(
    path: Array,
    origins: Array,
    axes: Array,
    slides: Array,
    ranges: Array,
    bounds: Array,
    up: Array,
    least_cosine: float,
) -> float:
    """Where the straight pieces between postures first breach a constraint, as a fractional index; -1 if they do not.

    `ranges` are the joints' lower and upper limits, and `bounds` is the `box_row` that the gripper stays in.
    The cosine is of the angle between the vertical and `up`, a direction in the gripper's frame.
    """
    count = path.shape[1]
    joints, poses = np.empty(count), np.empty((count + 1, 4, 4))
    T = poses[count]
    for end in range(len(path)):
        start, longest = max(end - 1, 0), 0.0
        for n in range(count):
            longest = max(longest, abs(path[end, n] - path[start, n]))
            if not ranges[0, n] <= path[end, n] <= ranges[1, n]:
                return float(start)
        steps = int(longest / _STEP_RAD) + 1
        for step in range(1, steps + 1):
            for n in range(count):
                joints[n] = path[start, n] + (path[end, n] - path[start, n]) * step / steps
            place_links(joints, origins, axes, slides, poses)
            breached = T[2, 0] * up[0] + T[2, 1] * up[1] + T[2, 2] * up[2] < least_cosine
            x, y, z = T[0, 3] - bounds[0, 3], T[1, 3] - bounds[1, 3], T[2, 3] - bounds[2, 3]
            for i in range(3):
                breached |= abs(x * bounds[0, i] + y * bounds[1, i] + z * bounds[2, i]) > bounds[i, 4]
            if breached:
                return start + (step - 1) / steps
    return -1.0
