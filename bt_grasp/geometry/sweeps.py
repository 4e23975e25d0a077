"""Convex shapes swept from one pose to another, against convex obstacles: distances by GJK, compiled by numba.

A test takes microseconds and tells everything that was hit, as a search over thousands of motions needs.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array

_GROUP = 16
"""Obstacles that share one bounding box, which is tested first."""
_MOST_STEPS, _CONVERGED_M = 30, 1e-5
"""GJK nearly always ends within six steps. If it does not, its lower bound stands."""
_SUBSETS = np.array(
    [[*subset, -1, -1, -1][:3] for size in range(4) for subset in combinations(range(3), size)], dtype=np.int64
)
"""Of a simplex's older vertices, padded with -1. The newest is always part of the nearest face."""


class Shapes(NamedTuple):
    """Convex shapes, packed: shape n has the `points` from `starts[n]` to `starts[n + 1]`.

    Each is hit by what comes within its margin, and then sets its `bits` in the answer.
    """

    points: Array
    starts: Array
    margins: Array
    bits: Array
    bounds: Array
    groups: Array


def packed(shapes: Iterable[Array], margins: Sequence[float] | float = 0.0, bits: Sequence[int] | int = 1) -> Shapes:
    """Shapes (n, 3) that lie near each other should follow one another."""
    shapes = list(shapes)
    points, starts = np.concatenate([np.empty((0, 3)), *shapes]), np.cumsum([0, *map(len, shapes)], dtype=np.int64)
    return _with_bounds(points, starts, margins, bits)


def packed_boxes(corners: Array, margins: Sequence[float] | float, bits: Sequence[int] | Array | int) -> Shapes:
    """The same for many boxes (n, 8, 3)."""
    return _with_bounds(corners.reshape(-1, 3), 8 * np.arange(len(corners) + 1, dtype=np.int64), margins, bits)


def _with_bounds(
    points: Array, starts: Array, margins: Sequence[float] | float, bits: Sequence[int] | Array | int
) -> Shapes:
    count, points = len(starts) - 1, np.ascontiguousarray(points, float)
    room, flags = np.full(count, margins, float), np.full(count, bits, np.int64)
    return Shapes(points, starts, room, flags, *_bounds(points, starts, room))


@njit(cache=True)
def _bounds(points: Array, starts: Array, margins: Array) -> tuple[Array, Array]:
    bounds, groups = np.empty((len(margins), 6)), np.empty(((len(margins) + _GROUP - 1) // _GROUP, 6))
    groups[:, :3], groups[:, 3:] = np.inf, -np.inf
    for n in range(len(margins)):
        for axis in range(3):
            values, group = points[starts[n] : starts[n + 1], axis], groups[n // _GROUP]
            bounds[n, axis], bounds[n, axis + 3] = values.min() - margins[n], values.max() + margins[n]
            group[axis], group[axis + 3] = min(group[axis], bounds[n, axis]), max(group[axis + 3], bounds[n, axis + 3])
    return bounds, groups


def hits(moving: Shapes, ways: Array, obstacles: Shapes, fatal: int = 0, ignored: int = 0) -> Array:
    """For each way, the bits of all that the moving shapes hit along it. `ways` are poses (n, stations, 4, 4).

    Between two stations a shape sweeps the hull of both, which is exact unless it turns. A way is given up once it
    has hit one of the `fatal` bits. Obstacles with an `ignored` bit do not count.
    """
    # As arrays, since numba takes longer to unpack a named tuple than to test a way.
    return _hits(*moving[:3], moving.bounds, np.ascontiguousarray(ways, float), *obstacles, fatal, ignored)


@njit(cache=True, fastmath=True)
def _hits(
    own: Array,
    firsts: Array,
    rooms: Array,
    parts: Array,
    ways: Array,
    points: Array,
    starts: Array,
    margins: Array,
    bits: Array,
    bounds: Array,
    groups: Array,
    fatal: int,
    ignored: int,
) -> Array:
    found, swept, near = np.zeros(len(ways), np.int64), np.empty((2 * len(own), 3)), np.empty(len(bits), np.int64)
    whole, box, work, last = np.empty((1, 6)), np.empty(6), np.empty((6, 3)), ways.shape[1] - 1
    if not len(parts):
        return found
    for axis in range(3):
        whole[0, axis], whole[0, axis + 3] = parts[:, axis].min(), parts[:, axis + 3].max()
    for way in range(len(ways)):
        for leg in range(max(last, 1)):
            if found[way] & fatal:
                break
            start, end = ways[way, leg], ways[way, min(leg + 1, last)]
            _swept_bounds(whole, 0, start, end, box)
            count = _overlapping(box, bounds, groups, bits, ignored, near)
            for part in range(len(parts) if count else 0):
                _swept_bounds(parts, part, start, end, box)
                placed = 0
                for k in range(count):
                    n = near[k]
                    if found[way] & fatal or not bits[n] & ~found[way] or _apart(box, bounds, n):
                        continue
                    if not placed:
                        placed = _place(own[firsts[part] : firsts[part + 1]], start, swept, 0)
                        placed = _place(own[firsts[part] : firsts[part + 1]], end, swept, placed) if last else placed
                        _tighten(swept, placed, rooms[part], box)
                    within = rooms[part] + margins[n]
                    if gjk(swept[:placed], points[starts[n] : starts[n + 1]], within, within, work) <= within:
                        found[way] |= bits[n]
    return found


@njit(cache=True, fastmath=True, inline="always")
def _swept_bounds(boxes: Array, n: int, start: Array, end: Array, out: Array) -> None:
    for i in range(3):
        a, b, reach_a, reach_b = start[i, 3], end[i, 3], 0.0, 0.0
        for k in range(3):
            middle, half = (boxes[n, k + 3] + boxes[n, k]) / 2, (boxes[n, k + 3] - boxes[n, k]) / 2
            a, reach_a = a + start[i, k] * middle, reach_a + abs(start[i, k]) * half
            b, reach_b = b + end[i, k] * middle, reach_b + abs(end[i, k]) * half
        out[i], out[i + 3] = min(a - reach_a, b - reach_b), max(a + reach_a, b + reach_b)


@njit(cache=True, fastmath=True, inline="always")
def _tighten(points: Array, count: int, room: float, out: Array) -> None:
    for i in range(3):
        low = high = points[0, i]
        for n in range(1, count):
            low, high = min(low, points[n, i]), max(high, points[n, i])
        out[i], out[i + 3] = low - room, high + room


@njit(cache=True, fastmath=True, inline="always")
def _place(points: Array, T: Array, out: Array, first: int) -> int:
    for n in range(len(points)):
        for i in range(3):
            out[first + n, i] = T[i, 0] * points[n, 0] + T[i, 1] * points[n, 1] + T[i, 2] * points[n, 2] + T[i, 3]
    return first + len(points)


@njit(cache=True, fastmath=True, inline="always")
def _apart(a: Array, boxes: Array, n: int) -> bool:
    return (
        (a[0] > boxes[n, 3]) | (a[1] > boxes[n, 4]) | (a[2] > boxes[n, 5])
        | (a[3] < boxes[n, 0]) | (a[4] < boxes[n, 1]) | (a[5] < boxes[n, 2])
    )  # fmt: skip


@njit(cache=True, fastmath=True)
def _overlapping(box: Array, bounds: Array, groups: Array, bits: Array, ignored: int, out: Array) -> int:
    count = 0
    for group in range(len(groups)):
        if not _apart(box, groups, group):
            for n in range(_GROUP * group, min(_GROUP * (group + 1), len(bits))):
                out[count] = n
                count += not (_apart(box, bounds, n) | (bits[n] & ignored != 0))
    return count


def separation(a: Array, b: Array) -> tuple[float, Array]:
    """The distance between the hulls of two sets of points, and the direction from b to a. Zeros if they overlap."""
    work = np.empty((6, 3))
    distance = gjk(np.ascontiguousarray(a, float), np.ascontiguousarray(b, float), 0.0, np.inf, work)
    return (distance, work[4] / np.linalg.norm(work[4])) if distance > _CONVERGED_M else (0.0, np.zeros(3))


@njit(cache=True, fastmath=True)
def gjk(a: Array, b: Array, near: float, far: float, work: Array) -> float:
    """The distance, or a bound that shows it under `near` or over `far`. Rows of `work`: a simplex, its nearest."""
    size, least, v = 0, 0.0, work[4]
    for i in range(3):
        v[i] = a[0, i] - b[0, i]
    for _ in range(_MOST_STEPS):
        length = np.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
        if length <= max(near, _CONVERGED_M):
            return min(length, near)
        first, second = _furthest(a, -v[0], -v[1], -v[2]), _furthest(b, v[0], v[1], v[2])
        for i in range(3):
            work[3, i] = a[first, i] - b[second, i]
        least = max(least, (work[3, 0] * v[0] + work[3, 1] * v[1] + work[3, 2] * v[2]) / length)
        if least > far or length - least < _CONVERGED_M:
            break
        size = _nearest_face(work, size)
        if size == 4:
            return 0.0
    return least


@njit(cache=True, fastmath=True)
def _furthest(points: Array, x: float, y: float, z: float) -> int:
    best, most = 0, -1e30
    for n in range(len(points)):
        along = points[n, 0] * x + points[n, 1] * y + points[n, 2] * z
        if along > most:
            best, most = n, along
    return best


Vector = tuple[float, float, float]


@njit(cache=True, fastmath=True)
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit(cache=True, fastmath=True)
def _volume(a: Vector, b: Vector, c: Vector) -> float:
    return _dot(a, (b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]))


@njit(cache=True, fastmath=True)
def _edge(work: Array, n: int) -> Vector:
    if n < 0:
        return 0.0, 0.0, 0.0
    return work[n, 0] - work[3, 0], work[n, 1] - work[3, 1], work[n, 2] - work[3, 2]


@njit(cache=True, fastmath=True)
def _nearest_face(work: Array, size: int) -> int:
    """Reduce the `size` older vertices and the new one to the face that is nearest to the origin. Returns its size."""
    w, best, least = (-work[3, 0], -work[3, 1], -work[3, 2]), 0, 1e30
    for number in range(len(_SUBSETS)):
        i, j, k = _SUBSETS[number, 0], _SUBSETS[number, 1], _SUBSETS[number, 2]
        if max(i, j, k) >= size:
            continue
        p, q, r, s, t = _edge(work, i), _edge(work, j), _edge(work, k), 0.0, 0.0
        if k >= 0:
            whole = _volume(p, q, r)
            if abs(whole) > 1e-18:
                s, t, u = _volume(w, q, r) / whole, _volume(p, w, r) / whole, _volume(p, q, w) / whole
                if min(s, t, u) >= 0 and s + t + u <= 1:
                    return 4
            continue
        pp, pq, qq, pw, qw = _dot(p, p), _dot(p, q), _dot(q, q), _dot(p, w), _dot(q, w)
        if j >= 0:
            area = pp * qq - pq * pq
            if area < 1e-22:
                continue
            s, t = (pw * qq - qw * pq) / area, (qw * pp - pw * pq) / area
        elif i >= 0:
            s = pw / max(pp, 1e-18)
        v = s * p[0] + t * q[0] - w[0], s * p[1] + t * q[1] - w[1], s * p[2] + t * q[2] - w[2]
        if min(s, t) >= 0 and s + t <= 1 and _dot(v, v) < least:
            best, least = number, _dot(v, v)
            work[4, 0], work[4, 1], work[4, 2] = v
    kept = 0
    for n in (_SUBSETS[best, 0], _SUBSETS[best, 1], 3):
        if n >= 0:
            work[kept, 0], work[kept, 1], work[kept, 2] = work[n, 0], work[n, 1], work[n, 2]
            kept += 1
    return kept


@njit(cache=True)
def merged_boxes(cells: Array) -> Array:
    """Fewer boxes that cover the same. Rows are integers: a low corner from 0 up, a high one, and a label below 128."""
    left = np.zeros((cells[:, 3].max(), cells[:, 4].max(), cells[:, 5].max()), np.int8)
    for x, y, z, a, b, c, label in cells:
        left[x:a, y:b, z:c] = label
    boxes, count = np.empty((np.count_nonzero(left), 7), np.int64), 0
    for x, y, z in np.argwhere(left):
        label = left[x, y, z]
        if label == 0:
            continue
        a, b, c = x + 1, y + 1, z + 1
        while b < left.shape[1] and left[x, b, z] == label:
            b += 1
        while c < left.shape[2] and (left[x, y:b, c] == label).all():
            c += 1
        while a < left.shape[0] and (left[a, y:b, z:c] == label).all():
            a += 1
        left[x:a, y:b, z:c] = 0
        for column, value in enumerate((x, y, z, a, b, c, np.int64(label))):
            boxes[count, column] = value
        count += 1
    return boxes[:count]
