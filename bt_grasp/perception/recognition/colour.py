"""Comparing colours across cameras and lighting."""

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry.poses import Array

_DARK = 25.0
"""Added to each channel, so that the noise of dark pixels does not pass for a hue."""
_SATURATION_SHARE = 0.55
"""Cameras agree on a grey to within their white balance, but on a strong colour only to within this share of it."""
_OPPONENTS = np.array([[1, -1, 0], [1, 1, -2]], np.float32).T / np.sqrt(np.array([2, 6], np.float32))
"""Red against green, and yellow against blue: unit axes across the grey one."""


def chroma(colours: Array) -> Array:
    """Hue and saturation as a complex number, 0 for grey. Shading leaves it nearly unchanged."""
    lifted = colours.astype(np.float32) + np.float32(_DARK)
    return np.ascontiguousarray(lifted @ _OPPONENTS).view(np.complex64)[..., 0] / (lifted @ np.ones(3, np.float32))


def likeness(a: Array, b: Array, settings: RecognitionSettings | None = None) -> Array:
    """From 1 for the same chroma towards 0."""
    grey = (settings or RecognitionSettings()).white_balance
    return np.exp(-((np.abs(a - b) / (grey + _SATURATION_SHARE * np.maximum(np.abs(a), np.abs(b)))) ** 2))


def brightness(colours: Array) -> Array:
    return colours.astype(np.float32) @ np.full(3, 1 / 3, np.float32) + np.float32(_DARK / 2)


def plausible_exposure(gain: Array | float) -> Array:
    """1 if an image is up to about twice as bright or dark as the model, falling to 0 at three times."""
    return np.clip((1.1 - np.abs(np.log(np.maximum(gain, 1e-3)))) / 0.45, 0, 1)
