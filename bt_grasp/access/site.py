"""Just where a load is to stand. It is a port's type, so this module loads no heavy library."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import PlacingSettings
from bt_grasp.geometry.poses import Array, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load

_ROUND = np.radians([90, -90, 60, -60, 120, -120, 30, -30, 150, -150, 0, 180])
"""From the direction of the robot: at a thing's sides first, where neither hides the other."""


@dataclass(frozen=True, eq=False)
class Site:
    """`foot` is a point of the support. A load stands there, or round there if it is to be `beside` what does."""

    name: str
    foot: Array
    beside: Array | None = None
    """That object's outline (n, 2), from the foot."""
    within: Box | None = None
    """The place that a spot beside it must not leave."""
    rotation: Array | None = None
    """The load's in the world, if it is given."""

    def oriented(self, load: Load, grasp: Grasp) -> Grasp:
        if self.rotation is None:
            return grasp
        T = pose(grasp.T_world_gripper[:3, 3], self.rotation @ invert(load.T_gripper_object)[:3, :3])
        return replace(grasp, T_world_gripper=T)

    def yaw_or(self, yaw: float | None) -> float | None:
        return yaw if self.rotation is None else float(np.arctan2(*self.rotation[1::-1, 0]))

    def spots(self, outlines: Array, settings: PlacingSettings) -> Iterator[list[tuple[Array, int]]]:
        """Batches of positions for the load's foot, each with the index of one of its `outlines` (turns, n, 2)."""
        if self.beside is None:
            yield [(self.foot, turn) for turn in range(len(outlines))]
            return
        for gap in settings.beside_m:
            for angle in np.arctan2(*-self.foot[1::-1]) + _ROUND:
                way = np.array([np.cos(angle), np.sin(angle), 0])
                apart = (self.beside @ way[:2]).max() + gap - (outlines @ way[:2]).min(axis=1)
                spots = enumerate(self.foot + np.outer(apart, way))
                yield [(spot, turn) for turn, spot in spots if self._holds(spot[:2] + outlines[turn], settings.edge_m)]

    def _holds(self, outline: Array, edge: float) -> bool:
        box = self.within
        return box is None or bool(box.contains(np.c_[outline, np.full(len(outline), box.centre[2])], -edge).all())
