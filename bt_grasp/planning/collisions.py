"""Collision checks along a path of the joints, coarse to fine, compiled by numba.

Boxes round the parts and a tree of boxes round the obstacles settle most pairs, and GJK on the hulls settles the rest.
Either gives a distance, and a pair is not looked at again until the joints have moved enough to use that up.
"""

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.sweeps import gjk
from bt_grasp.planning.kinematics import place_links
from bt_grasp.planning.parts import OBSTACLES

_BRANCHES = 4
_AMPLE_M = 0.015
"""A coarse distance of this much is not refined: looking again a little further on costs less."""
_SOON_RAD = 0.005
"""Pairs that will be due within this are looked at together, so that the links are placed less often."""


def box_tree(boxes: Array) -> tuple[Array, Array]:
    """The rows (n, 3, 5) of `box_row`, then boxes round runs of them, up to the root; and each one's run of children.

    Boxes that lie near each other should follow one another.
    """
    reach = np.einsum("nij,nj->ni", np.abs(boxes[:, :, :3]), boxes[:, :, 4])
    low, high = boxes[:, :, 3] - reach, boxes[:, :, 3] + reach
    levels, children, first = [boxes], [np.zeros((len(boxes), 2), np.int64)], 0
    while (count := len(low)) > 1:
        runs = np.arange(0, count, _BRANCHES)
        low, high = np.minimum.reduceat(low, runs), np.maximum.reduceat(high, runs)
        levels.append(upright_rows(low, high))
        children.append(first + np.column_stack([runs, np.minimum(runs + _BRANCHES, count)]))
        first += count
    return np.concatenate(levels), np.concatenate(children)


def upright_rows(low: Array, high: Array) -> Array:
    """The `box_row`s of boxes along the world's axes, from their corners (n, 3)."""
    rows = np.empty((len(low), 3, 5))
    rows[:, :, :3], rows[:, :, 3], rows[:, :, 4] = np.eye(3), (low + high) / 2, (high - low) / 2
    return rows


@njit(cache=True, fastmath=True, error_model="numpy")
def first_hit(
    path: Array,
    step: float,
    origins: Array,
    axes: Array,
    slides: Array,
    bodies: Array,
    boxes: Array,
    points: Array,
    starts: Array,
    radii: Array,
    pairs: Array,
    levers: Array,
    tree: Array,
    children: Array,
) -> float:
    """Where the straight pieces between postures first collide, as a fractional index into `path`; -1 if they do not.

    Both ends are checked. Between them, what no distance proves free is checked every `step` radians.
    The arguments are the kinematic chain, the `Parts` and the `box_tree`.
    """
    count, last, most = path.shape[1], len(path) - 1, 8
    for n in range(len(radii)):
        most = max(most, starts[n + 1] - starts[n])
    room, rates, joints = np.zeros(len(pairs)), np.empty(len(pairs)), np.empty(count)
    poses, placed = np.empty((count + 1, 4, 4)), np.empty((len(boxes), 3, 5))
    other, work, stack = np.empty((most, 3)), np.empty((6, 3)), np.empty(32 * _BRANCHES, np.int64)
    unchecked = 0.0
    for piece in range(max(last, 1)):
        following, length, share = min(piece + 1, last), 1e-24, 0.0
        for pair in range(len(pairs)):
            rates[pair] = 1e-12
        for joint in range(count):
            travel = abs(path[following, joint] - path[piece, joint])
            length += travel * travel
            for pair in range(len(pairs)):
                rates[pair] += travel * levers[joint, pair]
        length = np.sqrt(length)
        while share < 1:
            ahead = 2.0
            for pair in range(len(pairs)):
                ahead = min(ahead, room[pair] / rates[pair])
            ahead = max(ahead, unchecked / length, 0.0)
            due = ahead < 1 - share
            ahead = ahead if due else 1 - share
            share, unchecked = share + ahead if due else 1.0, unchecked - ahead * length
            for pair in range(len(pairs)):
                room[pair] -= ahead * rates[pair]
            if not due and following < last:
                break
            for joint in range(count):
                joints[joint] = path[piece, joint] + share * (path[following, joint] - path[piece, joint])
            place_links(joints, origins, axes, slides, poses)
            _place_boxes(boxes, bodies, poses, placed)
            unchecked, ample = step, _AMPLE_M if due and last else 0.0
            for pair in range(len(pairs)):
                if room[pair] > rates[pair] * _SOON_RAD / length:
                    continue
                a, b = pairs[pair, 0], pairs[pair, 1]
                if b == OBSTACLES:
                    least, stack[0], size = 1e3, len(tree) - 1, min(len(tree), 1)
                    while size and least > 0:
                        size -= 1
                        node = stack[size]
                        gap = _box_gap(placed, a, tree, node)
                        if gap <= ample and children[node, 1]:
                            for child in range(children[node, 0], children[node, 1]):
                                stack[size] = child
                                size += 1
                            continue
                        if gap <= ample / 4:
                            for corner in range(8):
                                for i in range(3):
                                    other[corner, i] = tree[node, i, 4] * (2 * (corner >> i & 1) - 1)
                            _express(other[:8], tree[node], placed[a], other)
                            own = points[starts[a] : starts[a + 1]]
                            gap = gjk(own, other[:8], radii[a], radii[a] + min(ample, least), work) - radii[a]
                        least = min(least, gap)
                else:
                    least = _box_gap(placed, a, placed, b)
                    if least <= ample / 4:
                        size, near = starts[a + 1] - starts[a], radii[a] + radii[b]
                        _express(points[starts[a] : starts[a + 1]], placed[a], placed[b], other)
                        least = gjk(points[starts[b] : starts[b + 1]], other[:size], near, near + ample, work) - near
                if least <= 0:
                    return piece + share
                room[pair] = least
            if not last:
                break
    return -1.0


@njit(cache=True, fastmath=True)
def _place_boxes(boxes: Array, bodies: Array, poses: Array, placed: Array) -> None:
    for n in range(len(boxes)):
        body = bodies[n]
        for i in range(3):
            for j in range(5):
                placed[n, i, j] = boxes[n, i, j]
            if body >= 0:
                x, y, z = poses[body, i, 0], poses[body, i, 1], poses[body, i, 2]
                for j in range(4):
                    placed[n, i, j] = x * boxes[n, 0, j] + y * boxes[n, 1, j] + z * boxes[n, 2, j]
                placed[n, i, 3] += poses[body, i, 3]


@njit(cache=True, fastmath=True)
def _box_gap(A: Array, a: int, B: Array, b: int) -> float:
    """The widest gap between two boxes along the normal of any face. Their distance is no less."""
    x, y, z, gap = B[b, 0, 3] - A[a, 0, 3], B[b, 1, 3] - A[a, 1, 3], B[b, 2, 3] - A[a, 2, 3], -1.0
    for i in range(3):
        by_a = abs(x * A[a, 0, i] + y * A[a, 1, i] + z * A[a, 2, i]) - A[a, i, 4]
        by_b = abs(x * B[b, 0, i] + y * B[b, 1, i] + z * B[b, 2, i]) - B[b, i, 4]
        for j in range(3):
            by_a -= B[b, j, 4] * abs(A[a, 0, i] * B[b, 0, j] + A[a, 1, i] * B[b, 1, j] + A[a, 2, i] * B[b, 2, j])
            by_b -= A[a, j, 4] * abs(A[a, 0, j] * B[b, 0, i] + A[a, 1, j] * B[b, 1, i] + A[a, 2, j] * B[b, 2, i])
        gap = max(gap, by_a, by_b)
    return gap


@njit(cache=True, fastmath=True)
def _express(points: Array, source: Array, target: Array, out: Array) -> None:
    """Points in the frame of one box, in that of another."""
    for n in range(len(points)):
        u, v, w = points[n, 0], points[n, 1], points[n, 2]
        x = source[0, 0] * u + source[0, 1] * v + source[0, 2] * w + source[0, 3] - target[0, 3]
        y = source[1, 0] * u + source[1, 1] * v + source[1, 2] * w + source[1, 3] - target[1, 3]
        z = source[2, 0] * u + source[2, 1] * v + source[2, 2] * w + source[2, 3] - target[2, 3]
        for i in range(3):
            out[n, i] = target[0, i] * x + target[1, i] * y + target[2, i] * z
