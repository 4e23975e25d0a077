"""What a mobile robot knows of its room, and of where it is in it. The map's z is that of the arm's base."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bt_grasp.geometry.poses import UP, Array, invert, pose, rotation
from bt_grasp.geometry.solids import Box


def compose(a: Array, b: Array) -> Array:
    """The pose `b`, given in the frame of the pose `a`, in that one's parent frame."""
    return np.array([*place_points(a, b[:2]), wrapped(a[2] + b[2])])


def relative(a: Array, b: Array) -> Array:
    """The pose `b` in the frame of the pose `a`."""
    return np.array([*place_points(np.array([0, 0, -a[2]]), b[:2] - a[:2]), wrapped(b[2] - a[2])])


def place_points(at: Array, points: Array) -> Array:
    cos, sin = np.cos(at[2]), np.sin(at[2])
    return points @ np.array([[cos, sin], [-sin, cos]]) + at[:2]


def wrapped(angle: float) -> float:
    return float((angle + np.pi) % (2 * np.pi) - np.pi)


@dataclass(frozen=True, eq=False)
class FloorMap:
    """`furniture` includes the walls; its boxes run along the map's axes. The base is a disc of `radius`."""

    furniture: tuple[Box, ...]
    spots: Mapping[str, Array]
    start: Array
    radius: float
    laser_offset: float
    """How far ahead of the base's middle the scanner sits."""

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """For points (n, 2): the distance to the nearest furniture, negative inside it, and the way out from it."""
        centres, sizes = (np.array([getattr(box, name)[:2] for box in self.furniture]) for name in ("centre", "size"))
        offsets = points[:, None] - centres
        beyond = np.abs(offsets) - sizes / 2
        distances = np.linalg.norm(np.maximum(beyond, 0), axis=2) + np.minimum(beyond.max(axis=2), 0)
        chosen = np.arange(len(points)), distances.argmin(axis=1)
        beyond = beyond[chosen]
        ways = np.where(
            distances[chosen][:, None] > 1e-9, np.maximum(beyond, 0), beyond == beyond.max(1, keepdims=True)
        )
        return distances[chosen], np.sign(offsets[chosen]) * ways / np.linalg.norm(ways, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Location:
    """The base's pose on the map when its odometry read `odometry`, and the points seen that the map lacks."""

    pose: Array
    odometry: Array
    obstacles: Array = field(default_factory=lambda: np.empty((0, 2)))

    def at(self, odometry: Array) -> Array:
        """The pose by dead reckoning."""
        return compose(self.pose, relative(self.odometry, odometry))

    @property
    def T_base_map(self) -> Array:
        return invert(pose((*self.pose[:2], 0), rotation(self.pose[2] * UP)))


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges from the scanner at `angles` from straight ahead; NaN where nothing came back."""

    angles: Array
    ranges: Array

    @property
    def points(self) -> Array:
        return (self.ranges[:, None] * np.column_stack([np.cos(self.angles), np.sin(self.angles)]))[self.ranges > 0]


@dataclass(frozen=True, eq=False)
class Route:
    """Points (n, 2) on the map, a few centimetres apart, and the heading to end with."""

    points: Array
    heading: float
