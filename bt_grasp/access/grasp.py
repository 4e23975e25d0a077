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

    def chosen(self, indices: Iterable[int]) -> list[Grasp]:
        return [replace(self.grasps[index], removal=self.removal, reach=self.reach) for index in indices]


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
