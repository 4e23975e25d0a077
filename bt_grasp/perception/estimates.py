"""What a run has measured of how its cell differs from the cell file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array, angle_between
from bt_grasp.geometry.solids import Box


@dataclass(frozen=True, eq=False)
class Station:
    """Where the camera was for one view, by the arm and the cell file; or with a `box`, a fixture as that has it."""

    T: Array
    box: Box | None = None


@dataclass(frozen=True, eq=False)
class Tie:
    """Points (n, 3) of two stations, each in its own frame and as measured, that meet along world `normals`."""

    stations: tuple[Station, Station]
    points: tuple[Array, Array]
    normals: Array
    weights: Array
    """One over the variance of each gap."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Until views say otherwise, the cell is as its file has it."""

    mount: Array = field(default_factory=lambda: np.eye(4))
    """The camera's pose in the frame where the file has it."""
    scale: tuple[float, float] = (1.0, 1.0)
    """What measured points are multiplied by, across the line of sight and along it."""
    error_m: float | None = None
    """The standard deviation that is left in a position seen from the usual distance, in its worst direction."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    """How far the top of each fixture that has been seen is above where the file has it, in metres."""
    arm_m: float = 0.0
    """How far the views still had to be moved, one by one, at the usual distance: the arm's own error."""
    depth_noise: float = 0.0
    """As a view's `noise`."""
    image_noise: float = 0.0
    brightness: float | None = None
    """Both in grey levels."""
    depth_share: float | None = None
    """Of the pixels, those that have depth. These four are of the latest view."""
    delay_s: float = 0.0
    """How old a frame is when it comes."""
    late_s: float = 0.0
    """For how long frames still showed a motion that had ended, if that is longer than views wait."""
    delay_fits: Array | float = 0.0
    """For each delay that is tried, how well the frames so far fitted the workspace with it."""
    ties: tuple[Tie, ...] = ()
    furniture: Mapping[str, Station] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Plain numbers, as a log holds them."""
        across, along = self.scale
        names = "mount", "error_m", "offsets", "arm_m", "depth_noise", "image_noise", "brightness", "depth_share"
        return {name: getattr(self, name) for name in (*names, "delay_s", "late_s")} | {
            "mount_m": float(np.linalg.norm(self.mount[:3, 3])),
            "mount_rad": angle_between(self.mount, np.eye(4)),
            "depth_scale": along,
            "focal_scale": along / across,
        }
