"""The moving parts of the layout `kitchen`: a fridge's door on its hinge, and a drawer on its slide."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.solids import Box
from bt_grasp.schema import Vector3


@dataclass(frozen=True)
class Leaf:
    """A door or a drawer, as it stands when shut. Forces are those at the handle."""

    name: str
    panels: tuple[Box, ...]
    handle: tuple[Vector3, Vector3]
    front_x: float
    """Where the handle's posts meet the panel."""
    axis: Vector3
    hinge: Vector3 | None
    most: float
    """Where it meets its stop, in radians or metres."""
    mass_kg: float
    friction_n: float
    latch_n: float = 0.0
    """A magnet's pull, which is gone within a centimetre."""
    inside: Box | None = None
    """The space that moves with it."""

    @property
    def lever_m(self) -> float:
        """How far the handle moves for a unit of the joint."""
        if self.hinge is None:
            return 1.0
        return float(np.linalg.norm(np.cross(self.axis, np.subtract(self.handle[0], self.hinge))))


FRIDGE_DOOR = Leaf(
    "fridge",
    (Box.between((0.574, -0.478, 0.2), (0.598, 0.038, 0.578)),),
    ((0.519, 0.005, 0.3), (0.519, 0.005, 0.54)),
    front_x=0.574,
    axis=(0, 0, 1),
    hinge=(0.586, -0.478, 0.4),
    most=np.radians(105),
    mass_kg=4.0,
    friction_n=1.5,
    latch_n=12.0,
)
DRAWER = Leaf(
    "drawer",
    (
        Box.between((0.618, 0.122, 0.04), (0.87, 0.378, 0.05), "fixture drawer floor"),
        Box.between((0.6, 0.1, 0.03), (0.618, 0.4, 0.178)),
        Box.between((0.618, 0.122, 0.05), (0.87, 0.13, 0.14)),
        Box.between((0.618, 0.37, 0.05), (0.87, 0.378, 0.14)),
        Box.between((0.862, 0.13, 0.05), (0.87, 0.37, 0.14)),
    ),
    ((0.548, 0.16, 0.15), (0.548, 0.34, 0.15)),
    front_x=0.6,
    axis=(-1, 0, 0),
    hinge=None,
    most=0.235,
    mass_kg=1.5,
    friction_n=4.0,
    inside=Box.between((0.618, 0.13, 0.05), (0.862, 0.37, 0.182)),
)
CABINET = (
    Box.between((0.62, 0.1, 0.182), (0.9, 0.4, 0.2)),
    Box.between((0.62, 0.1, 0), (0.9, 0.118, 0.182)),
    Box.between((0.62, 0.382, 0), (0.9, 0.4, 0.182)),
    Box.between((0.882, 0.118, 0), (0.9, 0.382, 0.182)),
    Box.between((0.62, 0.118, 0), (0.882, 0.382, 0.03)),
)
