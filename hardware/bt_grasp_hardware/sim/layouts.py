"""The furniture that a scene's layout adds to the cell. The robot knows it only by seeing it."""

from dataclasses import dataclass

from bt_grasp.geometry.solids import Box
from bt_grasp.schema import Vector2

Area = tuple[Vector2, Vector2]
FLOOR_Z = -0.75
_PANEL_M = 0.018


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


LAYOUTS = {
    "table": Layout("table", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "room": Layout("room", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "bin": Layout("bin", 0.0, ((0.3, -0.35), (0.75, 0.35)), ((0.42, -0.2), (0.62, 0.2))),
    "handover": Layout("handover", 0.0, ((0.62, -0.2), (0.94, 0.7)), ((0.75, 0.1), (0.85, 0.4))),
    "shelf": _cupboard("shelf", 0.6, 0.3, 0.72, 0.2, 0.38, 0.015, (0.72, 0.58, 0.42)),
    "fridge": _cupboard("fridge", 0.6, 0.32, 0.6, 0.22, 0.34, 0.025, (0.9, 0.92, 0.94)),
}
