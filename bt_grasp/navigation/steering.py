"""Following a route with a differential drive."""

import numpy as np

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location, Route, relative, wrapped

_ON_THE_SPOT_RAD = 0.5
"""Further off course, the base turns without driving, so that it does not swing wide of the route."""
_CLEARANCE_SHARE, _NEARER_M, _TOUCHING_M = 0.6, 0.06, 0.01
"""A route is blocked only well within its clearance and nearer than now, or the jitter of scans would block it."""


def _ahead(route: Route, at: Array, length: float) -> Array:
    rest = route.points[np.linalg.norm(route.points - at[:2], axis=1).argmin() :]
    return rest[np.r_[0, np.cumsum(np.linalg.norm(np.diff(rest, axis=0), axis=1))] <= length]


def steer(route: Route, at: Array, there: bool, settings: BaseSettings) -> tuple[float, float, bool]:
    """The speed and rate of turn, both zero at the end; and whether the base is `there`, with only a turn left."""
    distance = float(np.linalg.norm(route.points[-1] - at[:2]))
    x, y, _ = relative(at, np.array([*_ahead(route, at, settings.look_ahead_m)[-1], 0]))
    there = there or distance < settings.arrived_m or (distance < 2 * settings.arrived_m and x < 0)
    error = wrapped(route.heading - at[2]) if there else float(np.arctan2(y, x))
    if there and abs(error) < settings.arrived_rad:
        return 0.0, 0.0, True
    speed = min(settings.speed_m_s, settings.least_speed_m_s + settings.speed_gain_per_s * distance)
    speed *= max(1 - (error / _ON_THE_SPOT_RAD) ** 2, 0)
    turn = float(np.clip(settings.turn_gain_per_s * error, -settings.turn_rad_s, settings.turn_rad_s))
    return speed * (not there), turn, there


def is_blocked(floor: FloorMap, route: Route, location: Location, settings: BaseSettings) -> bool:
    """Whether something that the map lacks stands on the next stretch, nearer than the base is to it now."""
    if not len(location.obstacles):
        return False
    way = np.vstack([location.pose[:2], _ahead(route, location.pose, settings.watched_m)])
    room = np.linalg.norm(way[:, None] - location.obstacles, axis=2).min(axis=1) - floor.radius
    return bool(room[1:].min() < max(min(_CLEARANCE_SHARE * settings.clearance_m, room[0] - _NEARER_M), _TOUCHING_M))
