"""What hand-eye calibration takes, and what it gives."""

import re
from dataclasses import dataclass

from bt_grasp.errors import BtGraspError
from bt_grasp.geometry.poses import Array


class Degenerate(BtGraspError):
    """The poses cannot tell where the camera is."""


@dataclass(frozen=True)
class Board:
    """A chessboard, written as its inner corners and the side of a square in metres: `9x6:0.025`."""

    columns: int
    rows: int
    square_m: float

    @classmethod
    def from_text(cls, text: str) -> "Board":
        found = re.fullmatch(r"\s*(\d{1,2})\s*x\s*(\d{1,2})\s*:\s*(\d*\.?\d+)\s*", text)
        if not found or min(int(found[1]), int(found[2])) < 3 or not 0.002 < float(found[3]) < 0.3:
            raise ValueError(f"needs a board's inner corners and its square in metres, such as 9x6:0.025, not '{text}'")
        if found[1] == found[2]:
            raise ValueError("needs a board that is not square, or its turn cannot be told")
        return cls(int(found[1]), int(found[2]), float(found[3]))


@dataclass(frozen=True, eq=False)
class Sighting:
    T_base_hand: Array
    T_camera_board: Array


@dataclass(frozen=True, eq=False)
class HandEye:
    """`T` maps the camera's frame to the hand's; for a fixed camera, to the base's.

    The residuals are how far the board seems to move from one sighting to another, as root mean squares.
    """

    T: Array
    residual_m: float
    residual_rad: float
    used: int
