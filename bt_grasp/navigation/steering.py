"""Following a route with a differential drive."""

import numpy as np

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Location, Route, relative, wrapped

ARRIVED_M, ARRIVED_RAD = 0.025, 0.02
_LOOK_AHEAD_M, _WATCHED_M = 0.2, 0.9
_TURN_GAIN, _SPEED_GAIN = 2.5, 1.2
_ON_THE_SPOT_RAD = 0.5


def _ahead(route: Route, at: Array, length: float) -> Array:
    rest = route.points[np.linalg.norm(route.points - at[:2], axis=1).argmin() :]
    return rest[np.r_[0, np.cumsum(np.linalg.norm(np.diff(rest, axis=0), axis=1))] <= length]


def steer(route: Route, at: Array, there: bool, settings: BaseSettings) -> tuple[float, float, bool]:
    """The speed and rate of turn, both zero at the end; and whether the base is `there`, with only a turn left."""
    distance = float(np.linalg.norm(route.points[-1] - at[:2]))
    x, y, _ = relative(at, np.array([*_ahead(route, at, _LOOK_AHEAD_M)[-1], 0]))
    there = there or distance < ARRIVED_M or (distance < 2 * ARRIVED_M and x < 0)
    error = wrapped(route.heading - at[2]) if there else float(np.arctan2(y, x))
    if there and abs(error) < ARRIVED_RAD:
        return 0.0, 0.0, True
    speed = min(settings.speed_m_s, 0.03 + _SPEED_GAIN * distance) * max(1 - (error / _ON_THE_SPOT_RAD) ** 2, 0)
    return speed * (not there), float(np.clip(_TURN_GAIN * error, -settings.turn_rad_s, settings.turn_rad_s)), there


def is_blocked(floor: FloorMap, route: Route, location: Location, settings: BaseSettings) -> bool:
    """Whether something that the map lacks stands on the next stretch, nearer than the base is to it now."""
    if not len(location.obstacles):
        return False
    way = np.vstack([location.pose[:2], _ahead(route, location.pose, _WATCHED_M)])
    room = np.linalg.norm(way[:, None] - location.obstacles, axis=2).min(axis=1) - floor.radius
    return bool(room[1:].min() < max(min(0.6 * settings.clearance_m, room[0] - 0.06), 0.01))
