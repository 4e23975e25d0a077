"""Which objects are being moved by a push that the robot has declared."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.sim.strikes import Pair

PUSH_N = 20.0
"""A harder contact is a collision, whatever was declared."""
AIMED_WITHIN_M = 0.03
"""A declared point this near to an object names it. One that is further from all names none."""
COASTING_S = 3.0
"""The most that a pushed object gets to come to rest, once the push is over."""


class Pushes:
    def __init__(self, declared: Callable[[], Array | None], shapes: Callable[[], Sequence[Array]]) -> None:
        """`declared` gives the point that the running motion means to push; `shapes`, each object's points."""
        self._declared, self._shapes = declared, shapes
        self._point: Array | None = None
        self._aimed_at: int | None = None
        self._until: dict[int, float] = {}

    def observe(
        self, now: float, touching: Iterable[Pair], gripper: Sequence[int], still: Callable[[int], bool]
    ) -> None:
        if (point := self._declared()) is not self._point:
            self._point, self._aimed_at = point, None if point is None else self._named_by(point)
        if self._aimed_at is None:
            self._until = {index: end for index, end in self._until.items() if now < end and not still(index)}
        for first, second in touching if self._aimed_at is not None or self._until else ():
            if first == self._aimed_at and second in gripper:
                self._until[first] = now + COASTING_S
            elif second >= 0 and (end := max(self._until.get(first, 0), self._until.get(second, 0))):
                self._until[first] = self._until[second] = end

    def allows(self, index: int, force: float) -> bool:
        """Whether the gripper may touch an object this hard."""
        return index == self._aimed_at and force < PUSH_N

    def moves(self, index: int) -> bool:
        return index in self._until

    def _named_by(self, point: Array) -> int | None:
        outside = [
            (ConvexHull(points, qhull_options="QJ").equations @ np.r_[point, 1]).max() for points in self._shapes()
        ]
        return int(np.argmin(outside)) if min(outside, default=np.inf) < AIMED_WITHIN_M else None
