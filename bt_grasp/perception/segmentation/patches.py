"""Cutting a surface into small patches that each face one way and have one colour."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.perception.recognition.colour import brightness, chroma
from bt_grasp.perception.workspace import Cloud

_NEIGHBOURS = 10
"""Of a point: its ring on a grid, and two more."""
_TURN_M, _HUE_M, _SHADE_M = 0.03, 0.04, 0.01
"""How much further a patch has to grow across a radian of bend, a unit of chroma, and a doubling of brightness."""


@dataclass(frozen=True, eq=False)
class Patches:
    of_point: Array
    """Each point's patch; -1 for a stray one."""
    centres: Array
    normals: Array
    colours: Array
    counts: Array
    pairs: Array
    """(n, 2): the patches that adjoin."""
    borders: Array
    """For each pair, how many pairs of points adjoin."""

    def __len__(self) -> int:
        return len(self.counts)


def patches_of(cloud: Cloud, size: float, reach: float) -> Patches:
    """Patches about `size` metres across, grown from seeds on a grid. Gaps up to `reach` are crossed."""
    points, normals, count = cloud.points, cloud.normals, len(cloud)
    gaps, nearest = cKDTree(points).query(points, range(2, _NEIGHBOURS + 2), distance_upper_bound=reach)
    a, rank = np.nonzero(nearest < count)
    b, hue, shade = nearest[a, rank], chroma(cloud.colours), np.log2(brightness(cloud.colours))
    cost = gaps[a, rank] + _TURN_M * np.linalg.norm(normals[a] - normals[b], axis=1)
    cost += _HUE_M * np.abs(hue[a] - hue[b]) + _SHADE_M * np.abs(shade[a] - shade[b])
    graph, seeds = coo_array((cost + 1e-9, (a, b)), (count, count)).tocsr(), _seeds(cloud, size)
    sources = dijkstra(graph, False, seeds, True, min_only=True)[2] if len(seeds) else np.full(count, -1)
    of_point = np.where(sources >= 0, np.searchsorted(seeds, sources), -1)
    held = of_point >= 0
    counts = np.bincount(of_point[held], minlength=len(seeds))
    centres, facing, colours = (
        _means(array[held], of_point[held], counts) for array in (points, normals, cloud.colours)
    )
    ends = np.sort(np.column_stack([of_point[a], of_point[b]]), axis=1)
    pairs, which = group_cells(ends[(ends[:, 0] != ends[:, 1]) & (ends[:, 0] >= 0)])
    return Patches(of_point, centres, unit(facing), colours, counts, pairs, np.bincount(which, minlength=len(pairs)))


def _seeds(cloud: Cloud, size: float) -> Array:
    """The most typical point of each cell of a grid that holds a fair share of surface."""
    cell = group_cells(np.floor(cloud.points / size).astype(np.int64))[1]
    counts = np.bincount(cell)
    both = np.hstack([cloud.points, size * cloud.normals])
    order = np.lexsort((np.linalg.norm(both - _means(both, cell, counts)[cell], axis=1), cell))
    return np.sort(order[np.cumsum(counts) - counts][counts >= 0.25 * np.percentile(counts, 75)])


def _means(values: Array, group: Array, counts: Array) -> Array:
    return np.column_stack([np.bincount(group, column, len(counts)) / counts for column in values.T])
