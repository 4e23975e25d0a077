"""Matching laser scans to the map."""

from itertools import product

import numpy as np

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location, Scan, place_points

_SEARCH_REACHES, _REACHES = np.array([8, 4, 2]), np.array([2, 1, 0.6, 0.6])
"""Of the match's steps, in units of base.on_map_m: from the error of a start or of odometry, down to the laser's."""
_SEARCH = np.array(list(product((-1, 0, 1), (-1, 0, 1), (-1, -0.5, 0, 0.5, 1))))
"""Starts, as shares of the error in x, y and heading. A turn moves far points most, so it is tried more finely."""
_OBSTACLE_CELL_M = 0.04
"""Points are merged at this size, well below a base's clearance, so that the list does not grow with every scan."""


def localise(
    floor: FloorMap, scan: Scan, guess: Array, search: bool = False, settings: BaseSettings | None = None
) -> tuple[Array, float]:
    """The pose near `guess` at which the scan fits the map, and the share of it that does.

    With `search`, the guess may be off by the settings `start_error_m` and `start_error_rad`.
    """
    settings = settings or BaseSettings()
    points = scan.points + np.array([floor.laser_offset, 0])
    if len(points) < 10:
        return guess, 0.0
    if search:
        starts = guess + _SEARCH * (settings.start_error_m, settings.start_error_m, settings.start_error_rad)
        matches = (_matched(floor, points, start, _SEARCH_REACHES, settings.on_map_m) for start in starts)
        guess = max(matches, key=lambda match: match[1])[0]
    return _matched(floor, points, guess, _REACHES, settings.on_map_m)


def _matched(floor: FloorMap, points: Array, at: Array, reaches: Array, on_map: float) -> tuple[Array, float]:
    for reach in on_map * reaches:
        placed = place_points(at, points)
        distances, ways = floor.nearest(placed)
        arms = placed - at[:2]
        J = np.column_stack([ways, ways[:, 1] * arms[:, 0] - ways[:, 0] * arms[:, 1]])
        weights = 1 / (1 + (distances / reach) ** 2) ** 2
        # The damping leaves to odometry what a corridor's walls do not tell.
        at = at - np.linalg.solve((J.T * weights) @ J + np.eye(3), (weights * distances) @ J)
    return at, float((np.abs(floor.nearest(place_points(at, points))[0]) < on_map).mean())


def with_scan(
    floor: FloorMap, scan: Scan, at: Array, odometry: Array, known: Array, settings: BaseSettings | None = None
) -> Location:
    """The location, with what the scan adds to the `known` obstacles, and less those that it sees through."""
    new_beyond = 2 * (settings or BaseSettings()).on_map_m
    eye = place_points(at, np.array([floor.laser_offset, 0]))
    offsets = known - eye
    bearings = (np.arctan2(offsets[:, 1], offsets[:, 0]) - at[2] + np.pi) % (2 * np.pi) - np.pi
    beams = np.clip(np.searchsorted(scan.angles, bearings)[:, None] + np.arange(-2, 2), 0, len(scan.angles) - 1)
    gone = scan.ranges[beams].min(axis=1) > np.linalg.norm(offsets, axis=1) + new_beyond
    gone &= (bearings > scan.angles[0]) & (bearings < scan.angles[-1])
    points = place_points(np.array([*eye, at[2]]), scan.points)
    points = np.vstack([known[~gone], points[floor.nearest(points)[0] > new_beyond]])
    cells = group_cells(np.floor(points / _OBSTACLE_CELL_M).astype(np.int64))[0]
    return Location(at, odometry, (cells + 0.5) * _OBSTACLE_CELL_M)
