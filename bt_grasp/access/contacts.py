"""Scoring grasps on oriented points, by contact area and gravity balance (Yamazaki et al. 2010). Compiled by numba."""

from typing import NamedTuple

import numpy as np
from numba import njit

from bt_grasp.geometry.gripper import Grip
from bt_grasp.geometry.poses import Array

_OFF_SQUARE = np.sin(np.radians(12))
"""An approach may be this far from square to the closing axis: a little over half the approaches' spacing."""
_SKIN, _SAFE_GAP = 5 / 6, 7 / 3
"""In voxels: how rough a measured surface is, and a gap beside each finger that is wider than the model's errors."""
_GUESSED = 0.5
"""What a point that no view measured adds to the contact area."""
COLUMNS = 10
"""Of a result: quality, the approach's index, position, closing axis, width and opening."""


class Hand(NamedTuple):
    """Half sizes, in the gripper's frame; `tip` and `palm` are values of z."""

    max_opening: float
    pad: float
    finger_x: float
    thickness: float
    tip: float
    palm: float
    hand_x: float
    hand_y: float
    support_gap: float
    least_gap: float = 0.002
    roomy_gap: float = Grip.roomy_gap_m
    palm_gap: float = Grip.palm_gap_m
    overhang: float = Grip.overhang_m
    lever: float = Grip.lever_m
    facing: float = float(np.cos(np.radians(32)))
    """A point counts as touched if its normal has this cosine to the pad's."""


@njit(cache=True, fastmath=True)
def score_contacts(
    chosen: Array,
    points: Array,
    normals: Array,
    measured: Array,
    volume: Array,
    voxel: float,
    approaches: Array,
    hand: Hand,
) -> tuple[Array, Array]:
    """Every possible grasp with one finger on a chosen point, and for each the index of that point.

    The object stands on z = 0. `approaches` are unit vectors; those across a contact's normal are tried.
    """
    results, sources, count = np.zeros((2 * len(chosen) * 16, COLUMNS)), np.zeros(2 * len(chosen) * 16, np.int64), 0
    for index in chosen:
        for other in _opposite(index, points, normals, _SKIN * voxel, hand):
            if other < 0:
                continue
            closing = normals[index] - normals[other]
            closing /= np.sqrt(_dot(closing, closing))
            centre = points[index] + closing * (_dot(points[other] - points[index], closing) / 2)
            balance = _balance(centre, closing, volume, hand.lever)
            for number in range(len(approaches)):
                z = approaches[number]
                lean = _dot(z, closing)
                if abs(lean) < _OFF_SQUARE and count < len(results):
                    y = (closing - lean * z) / np.sqrt(1 - lean * lean)
                    span = abs(_dot(points[other] - points[index], y))
                    at = _off_support(centre, y, z, span, hand)
                    area, middle, width, opening = _close(at, y, z, span, points, normals, measured, voxel, hand)
                    if area > 0:
                        room = 0.3 + 0.7 * min((opening - width) / (2 * _SAFE_GAP * voxel), 1.0)
                        row = results[count]
                        row[0], row[1], row[8], row[9] = area * balance * room, number, width, opening
                        row[2:5], row[5:8], sources[count] = at + middle * y, y, index
                        count += 1
    return results[:count], sources[:count]


@njit(cache=True, fastmath=True)
def _dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit(cache=True, fastmath=True)
def _opposite(index: int, points: Array, normals: Array, skin: float, hand: Hand) -> tuple[int, int]:
    """Where the other finger would land: on the far side of the same wall, and of the whole object. -1 for nowhere."""
    p, n, first, last, least, most = points[index], normals[index], -1, -1, 1.0, 0.0
    for j in range(len(points)):
        dx, dy, dz = p[0] - points[j, 0], p[1] - points[j, 1], p[2] - points[j, 2]
        depth = dx * n[0] + dy * n[1] + dz * n[2]
        inside = -skin < depth < hand.max_opening and dx * dx + dy * dy + dz * dz - depth * depth < hand.pad**2
        if inside and normals[j, 0] * n[0] + normals[j, 1] * n[1] + normals[j, 2] * n[2] < -0.7:
            if depth < least:
                first, least = j, depth
            if depth > most:
                last, most = j, depth
    return first, last if most > least + hand.thickness else -1


@njit(cache=True, fastmath=True)
def _balance(centre: Array, closing: Array, volume: Array, lever: float) -> float:
    """1 if gravity's moments on the two sides of the grasp cancel. A grip below most of the weight is worth less."""
    across = np.hypot(closing[0], closing[1]) + 1e-9
    signed = total = aside = above = 0.0
    for point in volume:
        dx, dy = point[0] - centre[0], point[1] - centre[1]
        arm = (dx * closing[1] - dy * closing[0]) / across
        signed, total, above = signed + arm, total + abs(arm), above + point[2] - centre[2]
        aside += (dx * closing[0] + dy * closing[1]) / across
    aside, above = aside / len(volume), max(above / len(volume), 0.0)
    # The paper's ratio is blind to size; but a small object's moment is small, however one-sided.
    moment = abs(signed) / (total + 0.3 * lever * len(volume))
    return 1 / (1 + 3 * moment**2 + (aside / lever) ** 2 + (above / lever) ** 2)


@njit(cache=True, fastmath=True)
def _off_support(centre: Array, y: Array, z: Array, span: float, hand: Hand) -> Array:
    """The grasp, raised by up to a pad's length if the fingertips would meet the support."""
    wide = span / 2 + hand.roomy_gap + hand.thickness
    lowest = centre[2] + hand.tip * z[2] - hand.finger_x * abs(y[0] * z[1] - y[1] * z[0]) - wide * abs(y[2])
    at = centre.copy()
    at[2] += min(max(hand.support_gap + 1e-5 - lowest, 0.0), hand.pad)
    return at


@njit(cache=True, fastmath=True)
def _close(
    centre: Array,
    y: Array,
    z: Array,
    span: float,
    points: Array,
    normals: Array,
    measured: Array,
    voxel: float,
    hand: Hand,
) -> tuple[float, float, float, float]:
    """The contact's worth from 0 to 1, the shift along y that centres it, its width, and the opening to go in with."""
    x = np.empty(3)
    x[0], x[1], x[2] = y[1] * z[2] - y[2] * z[1], y[2] * z[0] - y[0] * z[2], y[0] * z[1] - y[1] * z[0]
    nothing = 0.0, 0.0, 0.0, 0.0
    wide = span / 2 + hand.roomy_gap + hand.thickness
    fingers = centre[2] + hand.tip * z[2] - hand.finger_x * abs(x[2]) - wide * abs(y[2])
    body = centre[2] + hand.palm * z[2] - hand.hand_x * abs(x[2]) - hand.hand_y * abs(y[2])
    if min(fingers, body) < hand.support_gap:
        return nothing
    x0, y0, z0 = _dot(centre, x), _dot(centre, y), _dot(centre, z)
    low, high, passed_low, passed_high, beyond, front = 1.0, -1.0, 0.0, 0.0, 1.0, 0.0
    on_pad, count = np.empty(len(points), np.int64), 0
    for j in range(len(points)):
        u = abs(points[j, 0] * x[0] + points[j, 1] * x[1] + points[j, 2] * x[2] - x0)
        w = points[j, 0] * z[0] + points[j, 1] * z[1] + points[j, 2] * z[2] - z0
        if u > hand.hand_x + hand.least_gap or w > hand.tip + hand.least_gap:
            continue
        v = points[j, 0] * y[0] + points[j, 1] * y[1] + points[j, 2] * y[2] - y0
        if w < hand.palm + hand.palm_gap and abs(v) < hand.hand_y + hand.least_gap:
            return nothing
        if u < hand.finger_x + hand.least_gap:
            if abs(v) > span / 2 + 2 * hand.overhang:
                beyond = min(beyond, abs(v))
                continue
            passed_low, passed_high, front = min(passed_low, v), max(passed_high, v), min(front, w)
            if u < hand.pad and abs(w) < hand.pad:
                low, high, on_pad[count] = min(low, v), max(high, v), j
                count += 1
    # What sticks out beside the pads meets the fingers first.
    overhang, middle = max(low - passed_low, passed_high - high), (passed_low + passed_high) / 2
    width = passed_high - passed_low
    gap = min(hand.max_opening / 2, beyond - abs(middle) - hand.thickness - hand.least_gap) - width / 2
    if count == 0 or gap < hand.least_gap or overhang > hand.overhang:
        return nothing
    touched, skin = np.zeros((2, 4)), _SKIN * voxel
    for j in on_pad[:count]:
        v, facing, worth = _dot(points[j], y) - y0, _dot(normals[j], y), 1.0 if measured[j] else _GUESSED
        if (v < low + skin and facing < -hand.facing) or (v > high - skin and facing > hand.facing):
            for k in range(4):
                touched[int(facing > 0), k] += worth * (normals[j, k] if k < 3 else 1.0)
    left, right = touched[0], touched[1]
    # Half of a pad is all the contact that a grasp needs.
    area = min(min(left[3], right[3]) * voxel**2 / (2 * hand.pad**2), 1.0)
    if area < 0.12:
        return nothing
    # Two sides that slope the same way make a wedge, which the fingers squeeze out.
    square = min(abs(_dot(left, y)) / np.sqrt(_dot(left, left)), abs(_dot(right, y)) / np.sqrt(_dot(right, right)))
    square = 1 - 0.85 * (1 - square) / (1 - hand.facing)
    # The deeper the pads are behind the object's front, the more error the grasp forgives.
    deep = 0.4 + 0.6 * min(-front / (0.6 * -hand.palm), 1.0)
    return (
        (0.3 + 0.7 * area) * square * deep * (1 - 0.3 * overhang / hand.overhang),
        middle,
        width,
        width + 2 * min(gap, hand.roomy_gap),
    )
