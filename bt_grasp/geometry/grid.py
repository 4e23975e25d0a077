"""Grouping points by the cells of a grid."""

import numpy as np

from bt_grasp.geometry.poses import Array, unit

_DENSE = 30
"""With at most this many cells of the grid to a point, marking them is quicker than sorting the points."""


def group_cells(cells: Array) -> tuple[Array, Array]:
    """The distinct rows of integer cell coordinates, and each row's place among them."""
    keys = np.zeros(len(cells), np.int64)
    for column in cells.T if len(cells) else ():
        keys = keys * (int(np.ptp(column)) + 1) + (column - column.min())
    if len(keys) and keys.min() >= 0 and keys.max() < _DENSE * len(keys):
        taken = np.zeros(keys.max() + 1, bool)
        taken[keys] = True
        distinct, places = np.flatnonzero(taken), np.empty(len(taken), np.intp)
        places[distinct] = np.arange(len(distinct))
        inverse = places[keys]
    else:
        distinct, inverse = np.unique(keys, return_inverse=True)
    example = np.empty(len(distinct), np.intp)
    example[inverse] = np.arange(len(cells))
    return cells.take(example, axis=0), inverse


def merge_oriented(points: Array, normals: Array, colours: Array, step: float) -> tuple[Array, Array, Array, Array]:
    """One mean point, normal and colour per cell and way of facing, with how many points each stands for.

    The two sides of a thin wall, and the faces at an edge, stay apart.
    """
    axis = np.abs(normals).argmax(axis=1)
    facing = 2 * axis + (normals[np.arange(len(normals)), axis] > 0)
    inverse = group_cells(np.column_stack([np.floor(points / step).astype(np.int64), facing]))[1]
    counts = np.bincount(inverse)
    means = [
        np.column_stack([np.bincount(inverse, c) / counts for c in array.T]) for array in (points, normals, colours)
    ]
    return means[0].astype(np.float32), unit(means[1]).astype(np.float32), means[2].astype(np.float32), counts
