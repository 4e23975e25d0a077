"""How far a simulated cell differs from what its robot is told: the keys, their levels, and their random streams."""

import zlib
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from bt_grasp.errors import InputError, suggest
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.schema import Table

E = TypeVar("E", bound="Errors")
Share = Annotated[float, Field(ge=0, le=1)]


class Errors(Table):
    """Keys under [driver]. Each is a magnitude, whose sign or direction the seed draws; docs/errors.md says how."""

    errors_scale: float = Field(default=1.0, ge=0, le=3)
    """Scales the sizes of the chosen level together. It leaves the keys below as the cell file has them."""
    mount_error_mm: float = Field(default=1.0, ge=0, le=1000)
    mount_error_deg: float = Field(default=0.15, ge=0, le=180)
    focal_error_percent: float = Field(default=0.0, ge=0, le=50)
    baseline_error_percent: float = Field(default=0.0, ge=0, le=50)
    depth_scale_error_percent: float = Field(default=0.0, ge=0, le=50)
    joint_error_deg: float = Field(default=0.0, ge=0, le=10)
    furniture_error_mm: float = Field(default=0.0, ge=0, le=50)
    furniture_error_deg: float = Field(default=0.0, ge=0, le=5)
    image_noise: NonNegativeFloat = 1.5
    brightness_error_percent: float = Field(default=0.0, ge=0, le=95)
    tint_percent: float = Field(default=0.0, ge=0, le=50)
    shadow_percent: float = Field(default=0.0, ge=0, le=100)
    highlight_percent: float = Field(default=0.0, ge=0, le=200)
    plain_surface_share: Share = 0.0
    patterned_surface_share: Share = 0.0
    depth_noise_mm: float = Field(default=0.0, ge=0, le=50)
    depth_edge_hole_px: float = Field(default=0.0, ge=0, le=50)
    depth_flying_share: Share = 0.0
    depth_least_range_m: float = Field(default=0.1, ge=0.02, le=2)
    depth_dropout: float = Field(default=0.0, ge=0, le=3)
    object_size_error_percent: float = Field(default=0.0, ge=0, le=20)
    object_mass_factor: float = Field(default=1.0, ge=1, le=10)
    object_colour_error_percent: float = Field(default=0.0, ge=0, le=50)
    pad_friction: float = Field(default=1.0, ge=0.05, le=2)
    force_noise_n: float = Field(default=0.0, ge=0, le=100)
    force_offset_n: float = Field(default=0.0, ge=0, le=100)
    frame_delay_ms: float = Field(default=0.0, ge=0, le=2000)
    command_delay_ms: float = Field(default=0.0, ge=0, le=2000)
    lying_share: Share = 0.0
    touching_share: Share = 0.0
    stacked_share: Share = 0.0


FITTED_DEPTH_NOISE_MM = 2.0
LEVELS = ("none", "typical", "harsh")
_SIZES: dict[str, tuple[float, float, float]] = {
    "mount_error_mm": (0, 3, 6),
    "mount_error_deg": (0, 0.5, 1.2),
    "focal_error_percent": (0, 0.5, 1.5),
    "baseline_error_percent": (0, 0.5, 1.5),
    "depth_scale_error_percent": (0, 0.5, 1.5),
    "joint_error_deg": (0, 0.05, 0.15),
    "furniture_error_mm": (0, 3, 10),
    "furniture_error_deg": (0, 0.2, 0.6),
    "image_noise": (0, 4, 8),
    "brightness_error_percent": (0, 30, 60),
    "tint_percent": (0, 6, 6),
    "shadow_percent": (0, 35, 35),
    "highlight_percent": (0, 0, 40),
    "plain_surface_share": (0, 0.4, 0.4),
    "patterned_surface_share": (0, 0.25, 0.25),
    "depth_noise_mm": (0, FITTED_DEPTH_NOISE_MM, 2 * FITTED_DEPTH_NOISE_MM),
    "depth_edge_hole_px": (0, 5, 10),
    "depth_flying_share": (0, 0.04, 0.08),
    "depth_least_range_m": (0.1, 0.15, 0.3),
    "depth_dropout": (0, 0, 1),
    "object_size_error_percent": (0, 1, 3),
    "object_mass_factor": (1, 2, 2),
    "object_colour_error_percent": (0, 6, 6),
    "pad_friction": (1, 0.7, 0.5),
    "force_noise_n": (0, 0.3, 1),
    "force_offset_n": (0, 2, 4),
    "frame_delay_ms": (0, 60, 150),
    "command_delay_ms": (0, 20, 50),
    "lying_share": (0, 0.3, 0.3),
    "touching_share": (0, 0.3, 0.3),
    "stacked_share": (0, 0, 0.2),
}
"""At each of the levels."""


def level_sizes(level: str, scale: float = 1.0) -> dict[str, float]:
    """Each key's value at a level, `scale` times as far from no error at all, and within the key's range."""
    if level not in LEVELS:
        raise InputError(f"unknown level of errors '{level}'{suggest(level, LEVELS)}")
    sizes = {}
    for key, values in _SIZES.items():
        none, full = values[0], values[LEVELS.index(level)]
        size = full**scale if key == "object_mass_factor" else none + scale * (full - none)
        for bound in Errors.model_fields[key].metadata:
            size = min(max(size, getattr(bound, "ge", -np.inf)), getattr(bound, "le", np.inf))
        sizes[key] = round(float(size), 9)
    return sizes


def at_level(errors: E, level: str) -> E:
    """With each key at the level's size, unless its own error is the larger."""
    worse = {
        key: (min if key == "pad_friction" else max)(size, getattr(errors, key))
        for key, size in level_sizes(level, errors.errors_scale).items()
        if size != _SIZES[key][0]
    }
    return errors.model_copy(update=worse)


def stream(seed: int, name: str) -> np.random.Generator:
    """One error's own random numbers, so that no error changes another, or the scene."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def sign(rng: np.random.Generator) -> float:
    return float(rng.choice((-1.0, 1.0)))


def factor(seed: int, name: str, percent: float) -> float:
    """That much above one, or below."""
    return 1 + sign(stream(seed, name)) * percent / 100


def colour_gains(rng: np.random.Generator, percent: float) -> Array:
    """For red, green and blue, with `percent` as the root mean square of their differences from one."""
    return 1 + unit(rng.normal(size=3)) * np.sqrt(3) * percent / 100
