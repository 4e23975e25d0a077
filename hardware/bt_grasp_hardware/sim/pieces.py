"""Cutting a gripper's link into convex pieces, since its hull would fill the space between the fingers."""

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.geometry.poses import Array

_MOST_PIECES = 6
"""Enough for a hook. Each is one more shape to collide."""
_LEAST_GAIN = 0.06
"""Of the whole hull's volume, which a cut must take away."""
_CUTS = np.linspace(0.1, 0.9, 9)
"""Shares of a side."""
_GRID_M = 0.002
"""A mesh is coarsened to this for choosing the cuts, which are then made in the mesh itself."""


def convex_pieces(vertices: Array, faces: Array) -> list[Array]:
    """Each one's corners. The cuts are square to the axes, and leave flat faces flat."""
    edges = vertices[np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2)]
    cells = np.round(edges / _GRID_M).astype(np.int16).reshape(-1, 6)
    rough = edges[np.unique(cells.view("V12"), return_index=True)[1]]
    pieces, least = [(rough, edges, _best_cut(rough))], _LEAST_GAIN * _volume(rough)
    while len(pieces) < _MOST_PIECES:
        pieces.sort(key=lambda piece: piece[2][0])
        rough, edges, (gain, axis, offset) = pieces[-1]
        if gain < least:
            break
        halves = zip(_halves(rough, axis, offset), _halves(edges, axis, offset), strict=True)
        pieces[-1:] = [(coarse, fine, _best_cut(coarse)) for coarse, fine in halves]
    return [_corners(edges) for _, edges, _ in pieces]


def _corners(edges: Array) -> Array:
    points = edges.reshape(-1, 3)
    return points[ConvexHull(points, qhull_options="QJ").vertices]


def _volume(edges: Array) -> float:
    return float(ConvexHull(edges.reshape(-1, 3), qhull_options="QJ").volume) if len(edges) > 3 else 0.0


def _halves(edges: Array, axis: int, offset: float) -> tuple[Array, Array]:
    below = edges[..., axis] < offset
    crossing = edges[below[:, 0] != below[:, 1]]
    order = np.argsort(crossing[..., axis], axis=1)[..., None]
    low, high = np.take_along_axis(crossing, order, axis=1).transpose(1, 0, 2)
    cut = low + (high - low) * ((offset - low[:, axis]) / (high - low)[:, axis])[:, None]
    return (
        np.vstack([edges[below.all(axis=1)], np.stack([low, cut], axis=1)]),
        np.vstack([edges[~below.any(axis=1)], np.stack([cut, high], axis=1)]),
    )


def _best_cut(edges: Array) -> tuple[float, int, float]:
    """The volume that it takes away, its axis, and where it is."""
    whole, low, size = _volume(edges), edges.min(axis=(0, 1)), np.ptp(edges, axis=(0, 1))
    cuts = [
        (axis, float(low[axis] + share * size[axis]))
        for axis in range(3)
        for share in _CUTS
        if size[axis] > 4 * _GRID_M
    ]
    return max(((whole - sum(map(_volume, _halves(edges, *cut))), *cut) for cut in cuts), default=(0.0, 0, 0.0))
