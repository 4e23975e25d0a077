"""A table with places on it, laid out for an arm's reach."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box

SMALL = 0.5
"""An arm with less than this share of the usual reach works among small things, and cannot see over a cereal box."""
USUAL_REACH_M = 0.65
"""To the far corner of where the bundled table scene puts its target."""
_TRAY_M = 0.004
"""Its thickness."""


@dataclass(frozen=True)
class Workplace:
    """At a `scale` of 1 it is that of sim-fr3. Things keep their size, so areas shrink less than distances do."""

    scale: float
    base_m: float = 0.0
    """How far forward the arm's first link swings. No place can begin nearer."""

    @property
    def is_small(self) -> bool:
        return self.scale < SMALL

    @property
    def objects_within(self) -> Array:
        return np.array([self._front + 0.06 * self.scale, 0]) + self._spread * np.array([(0, -0.35), (0.45, 0.35)])

    @property
    def target_within(self) -> Array:
        return self.scale * np.array([(0.42, -0.2), (0.62, 0.2)])

    @property
    def places(self) -> dict[str, Box]:
        s, (low, high), height = (
            self.scale,
            self.objects_within,
            self.scale / 5 if self.is_small else 0.3 if self.scale == 1 else 0.26,
        )
        if s == 1:
            tray = Box.between((0.06, 0.42, _TRAY_M), (0.4, 0.7, 0.2))
            aside = Box.between((0.04, -0.72, 0), (0.4, -0.42, 0.2))
        else:  # Beside the base, where they are as near as the target.
            front, middle, (long, wide) = (
                self._front - 0.01,
                0.52 * s,
                np.array([0.34, 0.28]) * s ** (1 if self.is_small else 0.7),
            )
            tray = Box.between(
                (front - long, middle - wide / 2, _TRAY_M), (front, middle + wide / 2, height if self.is_small else 0.2)
            )
            aside = Box.between(
                (front - long, -middle - wide / 2, 0), (front, wide / 2 - middle, height if self.is_small else 0.2)
            )
        table = Box.between((*low - s * np.array([0.06, 0.05]), 0), (*high + s * np.array([0.07, 0.05]), height))
        return {"table": table, "tray": tray, "aside": aside}

    @property
    def fixtures(self) -> dict[str, Box]:
        low, high = self.places["tray"].corners[[0, -1], :2]
        table = Box.between((-0.25, -0.8, -0.04), (0.95, 0.8, 0))
        return {"table": table, "tray": Box.between((*low, 0), (*high, _TRAY_M))}

    @property
    def bounds(self) -> Box:
        return Box.between((-0.4, -0.9, -0.1), (1.1, 0.9, 1.0))

    @property
    def _front(self) -> float:
        return max(0.24 * self.scale, self.base_m) if self.scale < 1 else 0.24

    @property
    def _spread(self) -> float:
        return self.scale ** (1 if self.is_small else 0.5)
