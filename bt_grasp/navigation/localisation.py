"""Matching laser scans to the map."""

from itertools import product

import numpy as np

from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location, Scan, place_points

ON_MAP_M = 0.05
_NEW_BEYOND_M, _OBSTACLE_CELL_M = 0.1, 0.04
_SEARCH = np.array(list(product((-0.4, 0, 0.4), (-0.4, 0, 0.4), np.radians([-30, -15, 0, 15, 30]))))


def localise(floor: FloorMap, scan: Scan, guess: Array, search: bool = False) -> tuple[Array, float]:
    """The pose near `guess` at which the scan fits the map, and the share of it that does.

    With `search`, the guess may be off by half a metre and 30 degrees.
    """
    points = scan.points + np.array([floor.laser_offset, 0])
    if len(points) < 10:
        return guess, 0.0
    if search:
        guess = max((_matched(floor, points, guess + s, (0.4, 0.2, 0.1)) for s in _SEARCH), key=lambda m: m[1])[0]
    return _matched(floor, points, guess, (0.1, 0.05, 0.03, 0.03))


def _matched(floor: FloorMap, points: Array, at: Array, reaches: tuple[float, ...]) -> tuple[Array, float]:
    for reach in reaches:
        placed = place_points(at, points)
        distances, ways = floor.nearest(placed)
        arms = placed - at[:2]
        J = np.column_stack([ways, ways[:, 1] * arms[:, 0] - ways[:, 0] * arms[:, 1]])
        weights = 1 / (1 + (distances / reach) ** 2) ** 2
        # The damping leaves to odometry what a corridor's walls do not tell.
        at = at - np.linalg.solve((J.T * weights) @ J + np.eye(3), (weights * distances) @ J)
    return at, float((np.abs(floor.nearest(place_points(at, points))[0]) < ON_MAP_M).mean())


def with_scan(floor: FloorMap, scan: Scan, at: Array, odometry: Array, known: Array) -> Location:
    """The location, with what the scan adds to the `known` obstacles, and less those that it sees through."""
    eye = place_points(at, np.array([floor.laser_offset, 0]))
    offsets = known - eye
    bearings = (np.arctan2(offsets[:, 1], offsets[:, 0]) - at[2] + np.pi) % (2 * np.pi) - np.pi
    beams = np.clip(np.searchsorted(scan.angles, bearings)[:, None] + np.arange(-2, 2), 0, len(scan.angles) - 1)
    gone = scan.ranges[beams].min(axis=1) > np.linalg.norm(offsets, axis=1) + _NEW_BEYOND_M
    gone &= (bearings > scan.angles[0]) & (bearings < scan.angles[-1])
    points = place_points(np.array([*eye, at[2]]), scan.points)
    points = np.vstack([known[~gone], points[floor.nearest(points)[0] > _NEW_BEYOND_M]])
    cells = group_cells(np.floor(points / _OBSTACLE_CELL_M).astype(np.int64))[0]
    return Location(at, odometry, (cells + 0.5) * _OBSTACLE_CELL_M)
