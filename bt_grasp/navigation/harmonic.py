"""Routes down a harmonic potential field (Connolly, Burns and Weiss 1990), which has no local minima."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location, Route
from bt_grasp.planning.robot import NoPath

_MARGIN_M = 1.0
"""Of grid round the map, so that a base can pass outside furniture that no wall encloses."""
_AROUND = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b])
"""A cell's eight neighbours."""


def room_around(floor: FloorMap, location: Location, points: Array) -> Array:
    """From the rim of a base at each point to the nearest thing."""
    distances = floor.nearest(points)[0]
    if len(location.obstacles):
        distances = np.minimum(distances, cKDTree(location.obstacles).query(points)[0])
    return distances - floor.radius


def plan_route(floor: FloorMap, location: Location, goal: Array, settings: BaseSettings) -> Route:
    start, cell = location.pose[:2], settings.cell_m
    corners = np.vstack([start, goal[:2], *(box.corners[:, :2] for box in floor.furniture)])
    origin = corners.min(axis=0) - _MARGIN_M
    shape = np.ceil((np.ptp(corners, axis=0) + 2 * _MARGIN_M) / cell).astype(int)
    points = origin + cell * np.indices(shape).reshape(2, -1).T
    room = room_around(floor, location, points)
    free = room > settings.clearance_m
    for end in (start, goal[:2]):  # The base may stand, or be asked to, nearer to things than it would pass them.
        least = max(room_around(floor, location, end[None])[0] - cell, 0.0)
        free |= (np.linalg.norm(points - end, axis=1) < settings.escape_m) & (room > least)
    here, there = (
        int(np.where(free, np.linalg.norm(points - end, axis=1), np.inf).argmin()) for end in (start, goal[:2])
    )
    regions = ndimage.label(np.pad(free.reshape(shape)[1:-1, 1:-1], 1))[0].ravel()
    if regions[here] != regions[there] or np.linalg.norm(points[there] - goal[:2]) > 2 * cell:
        raise NoPath("the furniture and the obstacles seen leave no way")
    field, cells = _potential(regions == regions[here], there, shape), [here]
    while cells[-1] != there:
        around = cells[-1] + _AROUND @ (shape[1], 1)
        slopes = (field[around] - field[cells[-1]]) / np.linalg.norm(_AROUND, axis=1)
        if not slopes.max() > 0:
            raise NoPath("the way is too long and narrow for the potential field")
        cells.append(int(around[slopes.argmax()]))
    path = ndimage.gaussian_filter1d(np.vstack([start, points[cells], goal[:2]]), 1.5, axis=0, mode="nearest")
    return Route(np.vstack([start, path, goal[:2]]), float(goal[2]))


def _potential(free: Array, goal: int, shape: Array) -> Array:
    """The logarithm of the solution of Laplace's equation that is 0 on obstacles, with a source at the goal.

    With obstacles at 0 rather than 1, the far field is tiny but keeps its precision.
    """
    second = [sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in shape]
    laplacian, cells = sparse.kronsum(second[1], second[0], format="csr"), np.flatnonzero(free)
    field = np.full(len(free), -np.inf)
    field[cells] = np.log(np.maximum(spsolve(laplacian[cells][:, cells].tocsc(), 1.0 * (cells == goal)), 1e-300))
    return field
