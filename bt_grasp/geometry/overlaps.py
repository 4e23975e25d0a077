"""Which of many boxes overlap."""

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array


@njit(cache=True, fastmath=True)
def boxes_overlap(poses: Array, halves: Array) -> Array:
    """(n, n), false on the diagonal, for boxes with these poses and half sizes. By the fifteen separating axes."""
    found, R, t = np.zeros((len(poses), len(poses)), np.bool_), np.empty((3, 3)), np.empty(3)
    for i in range(len(poses)):
        for j in range(i):
            A, B = poses[i], poses[j]
            for p in range(3):
                t[p] = (B[0, 3] - A[0, 3]) * A[0, p] + (B[1, 3] - A[1, 3]) * A[1, p] + (B[2, 3] - A[2, 3]) * A[2, p]
                for q in range(3):
                    R[p, q] = A[0, p] * B[0, q] + A[1, p] * B[1, q] + A[2, p] * B[2, q]
            found[i, j] = found[j, i] = not _apart(R, t, halves[i], halves[j])
    return found


@njit(cache=True, fastmath=True)
def _apart(R: Array, t: Array, a: Array, b: Array) -> bool:
    """The second box is turned by R and shifted by t in the frame of the first."""
    for p in range(3):
        if abs(t[p]) > a[p] + b[0] * abs(R[p, 0]) + b[1] * abs(R[p, 1]) + b[2] * abs(R[p, 2]):
            return True
        along = t[0] * R[0, p] + t[1] * R[1, p] + t[2] * R[2, p]
        if abs(along) > b[p] + a[0] * abs(R[0, p]) + a[1] * abs(R[1, p]) + a[2] * abs(R[2, p]):
            return True
    for p in range(3):
        for q in range(3):
            p1, p2, q1, q2 = (p + 1) % 3, (p + 2) % 3, (q + 1) % 3, (q + 2) % 3
            reach = a[p1] * abs(R[p2, q]) + a[p2] * abs(R[p1, q]) + b[q1] * abs(R[p, q2]) + b[q2] * abs(R[p, q1])
            if abs(t[p2] * R[p1, q] - t[p1] * R[p2, q]) > reach + 1e-9:
                return True
    return False
