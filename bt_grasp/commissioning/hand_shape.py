"""A gripper's frame and pads, and the boxes that hold it at every opening."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from bt_grasp.commissioning.fingers import Fingers, NoFingers, Surfaces
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, invert, pose
from bt_grasp.geometry.solids import Box

_FACE_M = 0.0015
"""What lies this near to a finger's innermost point is its pad."""
_PAD_M = (0.008, 0.03)
"""The least and the most that count as a pad's size. Of a larger one, only the end is used."""
_USUAL_OPENING = 0.75
"""Of the widest. A linkage's pads move forwards as they close, and the frame is where they are at this."""
_SLICES, _BOXES = 24, (3, 4)
"""Slices along the approach, and the most boxes that they are merged into: for a finger, and for the body."""
_WORTH_A_BOX = 0.93
"""One more must leave no more than this share of the volume. Each is drawn in every visibility test."""


@dataclass(frozen=True, eq=False)
class Hand:
    T_flange_gripper: Array
    shape: GripperShape


def hand_shape(fingers: Fingers, flange: str, without: tuple[str, ...] = ()) -> Hand:
    """Of all that `flange` carries, but for the links `without`."""
    description, surfaces = fingers.description, Surfaces(fingers.description, flange)
    poses = description.poses()
    R = (invert(poses[flange]) @ poses[fingers.palm])[:3, :3] @ fingers.R_palm_gripper
    moving = {*fingers.sides[0], *fingers.sides[1]}
    still = surfaces.of([link for link in description.below(flange) if link not in {*moving, *without}], {}) @ R
    positions, widths = np.linspace(fingers.closed, fingers.open, len(fingers.widths)), fingers.widths
    first, second = ([surfaces.of(side, {fingers.joint: q}) @ R for q in positions] for side in fingers.sides)
    usual = int(np.abs(widths - _USUAL_OPENING * widths[-1]).argmin())
    origin, pad = _pad(still if fingers.one_is_fixed else second[usual])
    origin[1] += widths[-1 if fingers.one_is_fixed else usual] / 2
    still, first, second = still - origin, [p - origin for p in first], [p - origin for p in second]
    # Where each finger's face is, at each opening.
    faces = np.c_[widths, -widths] / 2 + fingers.one_is_fixed * (widths[:, None] - widths[-1]) / 2
    palm = max(_deepest(np.vstack([still, a, b]), face, pad) for a, b, face in zip(first, second, faces, strict=True))
    if palm > 0:
        raise NoFingers("its fingers are too short to reach round anything; does the description lack their tips?")
    ahead, fixed = still[still[:, 2] > palm + 1e-4], list[Box]()
    if fingers.one_is_fixed:  # It is always opened all the way.
        finger = first[-1] - (0, faces[-1, 0], 0)
        fixed, ahead = _slabs(np.minimum(ahead, (np.inf, faces[0, 1], np.inf)), _BOXES[0]), ahead[:0]
    else:
        shifted = [
            (a - (0, w / 2, 0), b * (-1, -1, 1) - (0, w / 2, 0)) for a, b, w in zip(first, second, widths, strict=True)
        ]
        finger = np.vstack([points for pair in shifted for points in pair])
    finger = np.maximum(finger[finger[:, 2] > palm], (-np.inf, 0, -np.inf))
    behind = np.vstack([still, *first, *second, [(-pad / 2, -pad / 2, palm), (pad / 2, pad / 2, palm - _FACE_M)]])
    body = [*_slabs(behind[behind[:, 2] <= palm], _BOXES[1]), *_beside(ahead, palm)]
    boxes = _slabs(finger, _BOXES[0])
    if fixed:
        count = max(len(boxes), len(fixed))
        boxes, fixed = ([*some, *some[-1:] * (count - len(some))] for some in (boxes, fixed))
    shape = GripperShape(widths[-1], tuple(boxes), tuple(body), pad, min_opening=widths[0], fixed_finger=tuple(fixed))
    return Hand(pose(R @ origin, R), shape)


def _pad(points: Array) -> tuple[Array, float]:
    """The middle of the face of the finger on the -y side, and its size."""
    tip = points[:, 2].max()
    end = points[points[:, 2] > tip - _PAD_M[1] / 2]
    face = end[end[:, 1] > end[:, 1].max() - _FACE_M]
    low, high = np.percentile(face[:, 0], (1, 99))
    size = float(np.clip(high - low, *_PAD_M))
    return np.array([(low + high) / 2, end[:, 1].max(), tip - size / 2]), size


def _deepest(points: Array, faces: Array, pad: float) -> float:
    """The z at which something between the fingers would stop a load."""
    between = (points[:, 1] < faces[0] - 2 * _FACE_M) & (points[:, 1] > faces[1] + 2 * _FACE_M)
    return float(points[between & (np.abs(points[:, 0]) < pad), 2].max(initial=points[:, 2].min() + _FACE_M))


def _slabs(points: Array, most: int) -> list[Box]:
    """Boxes one behind the other along z, cut where that leaves the least volume. The foremost comes first."""
    edges = np.linspace(points[:, 2].min(), points[:, 2].max(), _SLICES + 1)
    index = np.clip(np.searchsorted(edges, points[:, 2]) - 1, 0, _SLICES - 1)
    low, high = np.full((_SLICES, 2), np.inf), np.full((_SLICES, 2), -np.inf)
    np.minimum.at(low, index, points[:, :2])
    np.maximum.at(high, index, points[:, :2])

    def bounds(start: int, end: int) -> tuple[Array, Array]:
        return np.r_[low[start:end].min(axis=0), edges[start]], np.r_[high[start:end].max(axis=0), edges[end]]

    spans = list(combinations(range(_SLICES + 1), 2))
    volume = {span: np.maximum(np.subtract(*bounds(*span)[::-1]), 1e-3).prod() for span in spans}
    best = [(0, _SLICES)]
    for count in range(1, most):
        options = (list(pairwise((0, *cuts, _SLICES))) for cuts in combinations(range(1, _SLICES), count))
        option = min(options, key=lambda slabs: sum(volume[slab] for slab in slabs))
        if sum(volume[slab] for slab in option) < _WORTH_A_BOX * sum(volume[slab] for slab in best):
            best = option
    return [_solid(*bounds(*slab)) for slab in best[::-1] if np.isfinite(bounds(*slab)[0]).all()]


def _beside(points: Array, palm: float) -> list[Box]:
    """What stands out beyond the palm, beside the fingers: one box for each side."""
    sides = np.argmax(np.c_[points[:, :2], -points[:, :2]], axis=1)
    groups = (points[sides == side] for side in np.unique(sides))
    return [_solid(np.r_[p[:, :2].min(axis=0), palm], p.max(axis=0)) for p in groups if p[:, 2].max() > palm + _FACE_M]


def _solid(low: Array, high: Array) -> Box:
    """The planner drops a link that has a box of no thickness."""
    return Box.between(np.minimum(low, high - _FACE_M / 3), high)
