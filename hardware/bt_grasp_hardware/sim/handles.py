"""The judge's watch over doors and drawers: which handle the robot has said that it works, and how hard it does."""

from collections.abc import Callable, Sequence

from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.sim.doors import SimDoor
from bt_grasp_hardware.sim.pushes import AIMED_WITHIN_M

HANDLE_N = 40.0
"""A greater force on a handle, beyond the fingers' squeeze, is a collision."""


class Handles:
    def __init__(self, doors: Sequence[SimDoor], declared: Callable[[], Array | None]) -> None:
        self._doors, self._declared = doors, declared
        self._point: Array | None = None
        self._meant, self._force_n, self.peak_n = False, 0.0, 0.0

    def observe(self, force_n: float) -> None:
        if (point := self._declared()) is not self._point:
            self._point = point
            self._meant = point is not None and any(door.from_handle(point) < AIMED_WITHIN_M for door in self._doors)
        self._force_n, self.peak_n = force_n, max(self.peak_n, force_n)

    @property
    def may_be_touched(self) -> bool:
        return self._meant and self._force_n <= HANDLE_N
