"""The table as seen from above: its height, and what stands how high on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.perception.workspace import Cloud

CELL_M = 0.01
"""Finer cells would hold too few points to even out the noise."""
_LEVEL = 0.9
"""The least z of the normal of a point on the table."""
_BANDS_M = (0.012, 0.005, 0.003, 0.002, 0.002)
"""Within which points count as the table's, from one fit to the next. The last leaves out a thin tray."""
_LEAST_POINTS = 500
"""On the table, for a view to be levelled by it."""


@dataclass(frozen=True, eq=False)
class GroundPlan:
    """A grid round the arm's base, indexed by x and y. Heights are above the table, and NaN where unseen."""

    table_z: float
    heights: Array
    """The mean in each cell."""
    tops: Array
    """The most in each cell."""
    colours: Array

    @property
    def centres(self) -> Array:
        return (np.moveaxis(np.indices(self.heights.shape), 0, -1) + 0.5 - len(self.heights) / 2) * CELL_M

    def corners(self, cells: tuple[slice, slice]) -> Array:
        """The low and the high x and y."""
        return (np.array([(span.start, span.stop) for span in cells]).T - len(self.heights) / 2) * CELL_M


def ground_plan(clouds: Sequence[Cloud], reach: float, extent: float) -> GroundPlan | None:
    """Out to `extent`. The table is the largest level surface within `reach`; None if the views show none."""
    level = [c[(c.normals[:, 2] > _LEVEL) & (np.hypot(*c.points[:, :2].T) < reach)] for c in clouds]
    joined = Cloud.joined(level)
    areas, edges = np.histogram(joined.points[:, 2], np.arange(-reach, reach, CELL_M / 2), weights=joined.area)
    rough = edges[np.convolve(areas, np.ones(3), "same").argmax()] + CELL_M / 4
    count, rows, floors = 2 * round(extent / CELL_M), [], []
    for cloud, flat in zip(clouds, level, strict=True):
        if (plane := _plane(flat.points, rough)) is not None:
            # Each view is measured against the table as it shows it, so that errors of calibration cancel.
            above = cloud.points[:, 2] - np.c_[cloud.points[:, :2], np.ones(len(cloud))] @ plane
            kept = (np.abs(cloud.points[:, :2]) < count * CELL_M / 2 - 1e-4).all(axis=1) & (above > -2 * CELL_M)
            rows.append(np.c_[cloud.points[:, :2], above, cloud.colours][kept])
            floors.append(plane @ (*np.median(flat.points[:, :2], axis=0), 1))
    if not rows:
        return None
    points = np.vstack(rows)
    index = np.floor(points[:, :2] / CELL_M + count / 2).astype(int) @ (count, 1)
    seen, tops = np.bincount(index, minlength=count**2), np.full(count**2, np.nan)
    means = np.array([np.bincount(index, column, count**2) for column in points[:, 2:].T]) / np.where(
        seen, seen, np.nan
    )
    np.fmax.at(tops, index, points[:, 2])
    grids = (values.reshape(count, count, *values.shape[1:]) for values in (means[0], tops, means[1:].T))
    return GroundPlan(float(np.median(floors)), *grids)


def _plane(points: Array, rough: float) -> Array | None:
    """The table's z as a function of x, y and 1."""
    plane, terms = np.array([0, 0, rough]), np.c_[points[:, :2], np.ones(len(points))]
    for band in _BANDS_M:
        if (on := np.abs(points[:, 2] - terms @ plane) < band).sum() < _LEAST_POINTS:
            return None
        plane = np.linalg.lstsq(terms[on], points[on, 2])[0]
    return plane


def best_rectangle(allowed: Array, worth: Array, least_m: float) -> tuple[slice, slice] | None:
    """The cells of the one within `allowed` that is worth most, if any has both sides at least this long."""
    sums = np.pad(worth.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    options = [r for r in _rectangles(allowed) if min(r[1] - r[0], r[3] - r[2]) * CELL_M >= least_m]
    if not options:
        return None
    a, b, c, d = max(options, key=lambda r: sums[r[1], r[3]] - sums[r[0], r[3]] - sums[r[1], r[2]] + sums[r[0], r[2]])
    return slice(a, b), slice(c, d)


def _rectangles(allowed: Array) -> Iterator[tuple[int, int, int, int]]:
    """Among them are all that cannot grow: the first row and the one after the last, and the same of columns."""
    runs = np.zeros(allowed.shape[1], int)
    for row, cells in enumerate(allowed, 1):
        runs, rising = (runs + 1) * cells, list[tuple[int, int]]()
        for column, run in enumerate([*runs.tolist(), 0]):
            start = column
            while rising and rising[-1][1] >= run:
                start, longer = rising.pop()
                yield row - longer, row, start, column
            rising.append((start, run))
