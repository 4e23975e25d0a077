"""Grasps and the verdicts on them. All in the world frame."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from bt_grasp.geometry.poses import UP, Array


class Packing(Enum):
    """Where in a place a load goes: near its middle, far from what stands there, next in a row, or into a corner."""

    middle = auto()
    apart = auto()
    rows = auto()
    corner = auto()


class Attitude(Enum):
    """How a load is set down: as it was picked, on its base, or turned to lie still."""

    unchanged = auto()
    standing = auto()
    lying = auto()


class Side(Enum):
    """From where the gripper may come to an object."""

    any = auto()
    above = auto()
    side = auto()


class WayOut(Enum):
    """How a target leaves its place."""

    straight = auto()
    """Just off its support, and back the way that the gripper came."""
    lifted = auto()
    """Up over a lip first, and then out."""
    tight = auto()
    """Up between its neighbours, parting from those that it touches as far as there is room."""
    buried = auto()
    """Up from under the other parts of a heap, which give way."""
    winding = auto()
    """In as many legs as the gaps need, turning on the way. The way in has legs too."""


class Strategy(Enum):
    """Which of a part's legal grasps to try, from the fewest to all."""

    highest = auto()
    planar = auto()
    spatial = auto()


@dataclass(frozen=True, eq=False)
class Removal:
    """How the object leaves: straight up by `lift`, then along `vector` until it is in the open."""

    lift: float
    vector: Array
    aside: Array = field(default_factory=lambda: np.zeros(3))
    """How far it also moves sideways during the lift, to part from what it touches."""

    @property
    def first_leg(self) -> Array:
        return self.lift * UP + self.aside


@dataclass(frozen=True, eq=False)
class Passage:
    """The gripper's ways between a pose and the open: `empty`, and `loaded`. Both are listed from the pose outwards.

    A row is a station: how far the gripper is from the pose in x, y and z, and its turn about the vertical.
    """

    empty: Array
    loaded: Array


def stations(T: Array, legs: Array) -> Array:
    """The poses (..., k, 4, 4) at the stations (..., k, 4) of a way from `T` (..., 4, 4)."""
    cos, sin = np.cos(legs[..., 3:]), np.sin(legs[..., 3:])
    poses = np.broadcast_to(
        T[..., None, :, :], (*np.broadcast_shapes((*T.shape[:-2], 1), legs.shape[:-1]), 4, 4)
    ).copy()
    x, y = poses[..., 0, :3].copy(), poses[..., 1, :3].copy()
    poses[..., 0, :3], poses[..., 1, :3] = cos * x - sin * y, sin * x + cos * y
    poses[..., :3, 3] += legs[..., :3]
    return poses


@dataclass(frozen=True, eq=False)
class Grasp:
    """The gripper approaches along its z axis at `opening`, and closes to about `width`. `quality` is 0 to 1."""

    T_world_gripper: Array
    width: float
    opening: float
    quality: float
    removal: Removal | None = None
    """None is the paper's way: just off the support, and back along the approach."""
    reach: float | None = None
    """How long the straight way in may be, if less than the locality sphere's radius."""
    passage: Passage | None = None
    """If given, it takes the place of both."""

    @property
    def approach(self) -> Array:
        return self.T_world_gripper[:3, 2]


@dataclass(frozen=True, eq=False)
class Approach:
    """An object's access direction where the object now stands, with the grasps on its contact curves, best first."""

    name: str
    vector: Array
    priority: float
    grasps: tuple[Grasp, ...]
    removal: Removal | None = None
    reach: float | None = None
    way_out: WayOut = WayOut.straight
    passage: Passage | None = None

    def chosen(self, indices: Iterable[int]) -> list[Grasp]:
        ways: dict[str, Any] = {"removal": self.removal, "reach": self.reach, "passage": self.passage}
        return [replace(self.grasps[index], **ways) for index in indices]


@dataclass(frozen=True, eq=False)
class Blocker:
    """Something in the way, and a point where."""

    name: str
    position: Array

    def __str__(self) -> str:
        return f"{self.name} at ({', '.join(f'{value:.2f}' for value in self.position)})"


@dataclass(frozen=True)
class Verdict:
    """Of the shapes that were swept: the indices of those that are free, and of those that cross only unseen space."""

    tested: int
    free: tuple[int, ...]
    unseen: tuple[int, ...]
    blockers: tuple[Blocker, ...]

    @property
    def why(self) -> str:
        """To follow "the way is"."""
        if self.free:
            return "free"
        return "through space that no view has cleared" if self.unseen else f"blocked by {self.blockers[0]}"

    @property
    def evidence(self) -> dict[str, Any]:
        return {
            "tested": self.tested,
            "blocked": self.tested - len(self.free) - len(self.unseen),
            "unseen": len(self.unseen),
            "blockers": [{"name": b.name, "position": b.position.round(3).tolist()} for b in self.blockers],
        }
