"""The furniture that a scene's layout adds to the cell. The robot knows it only by seeing it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bt_grasp.geometry.poses import pose
from bt_grasp.geometry.solids import Box
from bt_grasp.schema import Vector2
from bt_grasp_hardware.sim.kitchen import CABINET, DRAWER, FRIDGE_DOOR, Leaf

Area = tuple[Vector2, Vector2]
FLOOR_Z = -0.75
_PANEL_M = 0.018
_TWO_SHELVES_M = (0.07, 0.35, 0.62)
"""The heights of the lower shelf, the upper one and the roof, all within the bundled cells' box round the cupboard."""


@dataclass(frozen=True)
class Layout:
    """Objects stand at `height` within `area`. The seed puts the first in `first_area`, and the others around it."""

    name: str
    height: float
    area: Area
    first_area: Area
    panels: tuple[Box, ...] = ()
    """The support comes first."""
    colour: tuple[float, float, float] = (0.0, 0.0, 0.0)
    chessboard: bool = False
    things: tuple[Box, ...] = ()
    """What stands on the floor."""
    other_heights: tuple[float, ...] = ()
    """Of further shelves, which have the same area."""
    arrangement: str = "scattered"
    """Or rows, in which things touch; or hidden, in which no line from outside reaches the first object."""
    doors: tuple[Leaf, ...] = ()
    other_places: Mapping[str, "Layout"] = field(default_factory=dict)
    """Where else objects may stand, by name."""


def _cupboard(
    name: str,
    front: float,
    depth: float,
    width: float,
    floor: float,
    gap: float,
    lip: float,
    colour: tuple[float, float, float],
) -> Layout:
    """Open towards the robot, with two walls, a back, a roof `gap` above its floor, and a lip along the front."""
    back, side, roof, t = front + depth, width / 2, floor + gap, _PANEL_M
    panels = (
        Box.between((front, -side, 0), (back, side, floor), "support"),
        Box.between((front, -side - t, 0), (back, -side, roof)),
        Box.between((front, side, 0), (back, side + t, roof)),
        Box.between((back, -side - t, 0), (back + t, side + t, roof)),
        Box.between((front, -side - t, roof), (back + t, side + t, roof + t)),
        Box.between((front, -side, floor), (front + 0.008, side, floor + lip)),
    )
    area = (front + 0.02, 0.01 - side), (back - 0.01, side - 0.01)
    return Layout(name, floor, area, ((front + 0.06, 0.15 - side), (back - 0.08, side - 0.15)), panels, colour)


def _kitchen() -> Layout:
    """A fridge on the right, a drawer on the left, and before the fridge a counter over which its door swings."""
    fridge, y = _cupboard("kitchen", 0.6, 0.32, 0.48, 0.22, 0.34, 0.025, (0.9, 0.92, 0.94)), -0.22
    area, first = (((x0, y0 + y), (x1, y1 + y)) for (x0, y0), (x1, y1) in (fridge.area, fridge.first_area))
    counter = Layout("counter", 0.0, ((0.28, -0.38), (0.55, 0.04)), ((0.34, -0.3), (0.46, -0.04)))
    inside = (0.63, 0.14), (0.8, 0.36)
    drawer = Layout("drawer", 0.05, inside, ((0.68, 0.2), (0.74, 0.3)), (DRAWER.panels[0], CABINET[0]))
    return replace(
        fridge,
        area=area,
        first_area=first,
        panels=(*(panel.moved(pose((0, y, 0))) for panel in fridge.panels), *CABINET),
        doors=(FRIDGE_DOOR, DRAWER),
        other_places={"counter": counter, "drawer": drawer},
    )


LAYOUTS = {
    "table": Layout("table", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "room": Layout("room", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "bin": Layout("bin", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "pile": Layout("pile", 0.0, ((0.37, -0.15), (0.67, 0.15)), ((0.42, -0.2), (0.62, 0.2))),
    "handover": Layout("handover", 0.0, ((0.62, -0.2), (0.94, 0.7)), ((0.75, 0.1), (0.85, 0.4))),
    "stand": Layout(
        "stand",
        0.2,
        ((0.64, -0.25), (0.88, 0.25)),
        ((0.72, -0.1), (0.76, 0.1)),
        (Box.between((0.62, -0.28, 0), (0.9, 0.28, 0.2), "support"),),
        (0.72, 0.58, 0.42),
    ),
    "shelf": _cupboard("shelf", 0.6, 0.3, 0.72, 0.2, 0.38, 0.015, (0.72, 0.58, 0.42)),
    "fridge": _cupboard("fridge", 0.6, 0.32, 0.6, 0.22, 0.34, 0.025, (0.9, 0.92, 0.94)),
    "kitchen": _kitchen(),
}


def with_two_shelves(layout: Layout) -> Layout:
    """The cupboard's floor goes down and its roof goes up, to make room for a shelf. Both have the same lip."""
    support, left, right, back, roof, lip = (panel.corners[[0, -1]] for panel in layout.panels)
    lower, upper, top = _TWO_SHELVES_M
    for corners, heights in ((support, (0, lower)), (roof, (top, top + _PANEL_M))):
        corners[:, 2] = heights
    left[1, 2] = right[1, 2] = back[1, 2] = top
    shelf = np.c_[support[:, :2], (upper - _PANEL_M, upper)]
    lips = (lip + np.array([0, 0, height - layout.height]) for height in (lower, upper))
    named = (Box.between(low, high, name) for (low, high), name in ((support, "support"), (shelf, "shelf")))
    panels = (*named, *(Box.between(low, high) for low, high in (left, right, back, roof, *lips)))
    return replace(layout, height=upper, other_heights=(lower,), panels=panels)
