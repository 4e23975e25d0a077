"""Where the base could stand for the arm to work at a point."""

import numpy as np

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location
from bt_grasp.navigation.harmonic import room_around

_STEP_M = 0.03
"""Between the distances that are tried: about as near as a base stops."""
_BEARINGS = np.radians(np.arange(0, 360, 10))
"""At an arm's reach, stances 9 cm apart: less than a base's own width."""
_DRIVING_COST = 0.04
"""A metre of driving is as bad as reaching this much further."""


def stances(floor: FloorMap, location: Location, point: Array, reach: float, settings: BaseSettings) -> list[Array]:
    """Free poses that face the point from `reach` metres or a little more, one for each bearing, best first."""
    distances = reach + np.arange(0, settings.further_m + _STEP_M / 3, _STEP_M)
    positions = point[:2] - distances[:, None, None] * np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    free = room_around(floor, location, positions.reshape(-1, 2)).reshape(len(distances), -1) > settings.parking_m
    # What the map lacks may move, and is known only from one side.
    gaps = np.linalg.norm(positions[:, :, None] - location.obstacles, axis=3).min(axis=2, initial=np.inf)
    free &= gaps > floor.radius + settings.clearance_m
    costs = np.where(
        free, distances[:, None] + _DRIVING_COST * np.linalg.norm(positions - location.pose[:2], axis=2), np.inf
    )
    best = costs.argmin(axis=0)
    return [np.array([*positions[best[n], n], _BEARINGS[n]]) for n in np.argsort(costs.min(axis=0)) if free[best[n], n]]
