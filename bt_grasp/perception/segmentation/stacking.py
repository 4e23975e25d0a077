"""What rests on what."""

from collections.abc import Sequence
from itertools import permutations

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from bt_grasp.geometry.poses import Array, apply
from bt_grasp.perception.workspace import Detection

_CELL_M, _LEAST_CELLS = 0.005, 4
"""Of the maps of heights; and how many of them one thing must cover of another. Fewer are two outlines that meet."""
_WELL_INSIDE = 3
"""Cells from an outline. A neighbour's wall, and the smear at its foot, may lie in the outer ones."""
_HIGHER_M, _CONTACT_M = 0.006, 0.012
"""More than the noise of a height; and the gap that the smear at a crease leaves between things that touch."""


def resting_on(things: Sequence[Array]) -> list[list[int]]:
    """For each thing's surface points (n, 3), with z up: the things that it lies on or leans over."""
    found: list[list[int]] = [[] for _ in things]
    bounds = [(points.min(axis=0) - _CONTACT_M, points.max(axis=0)) for points in things]
    for a, b in permutations(range(len(things)), 2):
        near = (bounds[a][0] < bounds[b][1]).all() and (bounds[b][0] < bounds[a][1]).all()
        if near and a not in found[b] and (_stands_on(things[a], things[b]) or _lies_over(things[a], things[b])):
            found[a].append(b)
    return found


def covered(objects: Sequence[Detection]) -> list[Detection]:
    """Those that another lies on."""
    surfaces = [apply(other.T_world_object, other.model.surface[0][::2]) for other in objects]
    return [objects[index] for index in sorted({index for below in resting_on(surfaces) for index in below})]


def _stands_on(upper: Array, lower: Array) -> bool:
    """Its foot touches the other's top. One view may show no more than that."""
    bottom = upper[:, 2].min()
    if bottom < lower[:, 2].max() - _CONTACT_M or upper[:, 2].max() < lower[:, 2].max() + _HIGHER_M:
        return False
    gaps = cKDTree(lower).query(upper[upper[:, 2] < bottom + _CONTACT_M], distance_upper_bound=_CONTACT_M)[0]
    return bool(np.isfinite(gaps).sum() >= _LEAST_CELLS and bottom > _CONTACT_M + lower[:, 2].min() / 2)


def _lies_over(upper: Array, lower: Array) -> bool:
    """Seen from above it covers some of the other's outline, and more of that than it is covered."""
    origin = np.minimum(upper.min(axis=0), lower.min(axis=0))[:2]
    shape = ((np.maximum(upper.max(axis=0), lower.max(axis=0))[:2] - origin) / _CELL_M).astype(int) + 2
    (seen, tops), (seen_below, tops_below) = (_top_view(points, origin, shape) for points in (upper, lower))
    over = (seen & (tops > tops_below + _HIGHER_M)).sum()
    return bool(over >= _LEAST_CELLS and over > (seen_below & (tops_below > tops + _HIGHER_M)).sum())


def _top_view(points: Array, origin: Array, shape: Array) -> tuple[Array, Array]:
    """The cells with points, and the heights inside the convex outline, where a hidden cell takes the nearest."""
    cells, tops = ((points[:, :2] - origin) / _CELL_M).astype(np.int32), np.full(shape, -np.inf)
    np.maximum.at(tops, tuple(cells.T), points[:, 2])
    seen, inside = np.isfinite(tops), np.zeros(shape, np.uint8)
    cv2.fillConvexPoly(inside, cv2.convexHull(np.ascontiguousarray(cells[:, ::-1])), 1)
    nearest = ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True)
    inwards = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    return seen, np.where(inwards >= min(_WELL_INSIDE, inwards.max()), tops[tuple(nearest)], np.nan)
