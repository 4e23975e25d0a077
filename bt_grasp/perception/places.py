"""Where things are, roughly, and from where to look at them. All in the world frame."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import UP, Array
from bt_grasp.geometry.solids import Box


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Where the camera should be, and what it should look at. Its roll is free."""

    name: str
    position: Array
    look_at: Array


@dataclass(frozen=True, eq=False)
class Place:
    """The space above a named surface. One that is not open from above, such as a shelf, is seen from `view_from`."""

    box: Box
    view_from: Array | None = None

    @property
    def name(self) -> str:
        return self.box.name

    @property
    def outward(self) -> Array:
        """The axis along which it is open."""
        if self.view_from is None:
            return UP
        local = ((self.view_from - self.box.centre) @ self.box.T[:3, :3] / self.box.size)[:2]
        return self.box.T[:3, np.abs(local).argmax()] * np.sign(local[np.abs(local).argmax()])


@dataclass(frozen=True, eq=False)
class Survey(Viewpoint):
    """A view over a whole place. If it is taken `anew`, what earlier views say of the place no longer counts."""

    place: Place
    time: float
    anew: bool


@dataclass(frozen=True)
class Spot:
    """A rough position, written `x,y` or `x,y,z`."""

    x: float
    y: float
    z: float | None = None

    @classmethod
    def from_text(cls, text: str) -> "Spot | None":
        """No text is no spot."""
        try:
            values = [float(part) for part in text.strip("()[] ").replace(";", ",").split(",") if text.strip()]
        except ValueError:
            values = [np.nan]
        if len(values) not in (0, 2, 3) or not np.isfinite(values).all():
            raise ValueError(f"needs a position such as 0.5,-0.1 in metres, not '{text}'")
        return cls(*values) if values else None

    def position(self, place: Place) -> Array:
        """With no z of its own, it is where the middle of a small object would be."""
        floor = place.box.centre[2] - place.box.size[2] / 2 + 0.05 if place.view_from is None else place.box.centre[2]
        return np.array([self.x, self.y, floor if self.z is None else self.z])

    def __str__(self) -> str:
        return f"{self.x:.2f},{self.y:.2f}"
