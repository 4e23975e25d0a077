"""Whether an image and its depth have an object's edges and curves, where a drawing of it has them."""

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array, unit

_CREASE_M, _CREASE = 0.008, np.radians(28)
"""A surface that bends inwards by this angle within this distance either way is two. Depth blurs a right angle so."""
_LEAST_LINE, _STRAIGHT = 0.04, 3
"""The change in log brightness a pixel that is an edge; and how many times more it must be across than along."""
_RELIEF_M = (0.003, 0.012)
"""The sizes of the curves that are compared. Finer ones are noise, and broader ones fit almost anything."""
_FLAT_M, _FLAT = 0.0005, 0.25
"""Every surface counts as this curved, or as this share of the noise: else a flat face could never agree."""


def creases(depth: Array, focal_px: float) -> Array:
    """Where the surface lies behind the line between its neighbours on both sides, as where two things meet."""
    measured = np.isfinite(depth)
    smooth = cv2.blur(np.nan_to_num(depth), (3, 3)) / np.maximum(cv2.blur(measured.astype(np.float32), (3, 3)), 0.1)
    smooth[~measured] = np.nan
    pixel = float(np.nanmedian(depth)) / focal_px
    reach, found = max(round(_CREASE_M / pixel), 2), np.zeros(depth.shape, bool)
    for shift in ((0, reach), (reach, 0)):
        before, after = np.roll(smooth, shift, (0, 1)) - smooth, smooth - np.roll(smooth, np.negative(shift), (0, 1))
        found |= np.arctan(after / (reach * pixel)) - np.arctan(before / (reach * pixel)) > _CREASE
    return found


def edged(mask: Array, agrees: Array, depth: Array, creased: Array, image: Array, drop: float) -> tuple[float, float]:
    """Of the mask's outline: the pixels that are not hidden, and how many of those are an edge.

    Half of that is for the depth, which falls by `drop`, creases or ends; and half for the image.
    """
    soft = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1.5)
    rim = np.argwhere((mask > 0) & (cv2.erode(mask, None) == 0))
    outwards = -unit(np.column_stack([slope[tuple(rim.T)] for slope in np.gradient(soft)]))

    def at(picture: Array, *pixels_out: int) -> Array:
        places = (rim + np.multiply.outer(pixels_out, outwards)).round().astype(int).clip(0, np.array(mask.shape) - 1)
        return picture[places[..., 0], places[..., 1]]

    seen, (inner, outer) = at(agrees, -3, -2).any(axis=0), at(depth, -3, 4)
    in_depth = (outer > inner + drop) | np.isnan(outer) | at(creased, -2, 0, 2).any(axis=0)
    logarithm = cv2.GaussianBlur(np.log(image.astype(np.float32) + 25), (0, 0), 0.8)
    down, right = (at(slope, -2, -1, 0, 1, 2) for slope in np.gradient(logarithm, axis=(0, 1)))
    y, x = outwards.T[..., None]
    across, along = np.abs(down * y + right * x).max(axis=2), np.abs(right * y - down * x).max(axis=2)
    in_image = ((across > _LEAST_LINE) & (across > _STRAIGHT * along)).any(axis=0)
    return float(seen.sum()), float((seen & in_depth).sum() + (seen & in_image).sum()) / 2


def relief(agrees: Array, measured: Array, expected: Array, focal_px: float, noise: float) -> tuple[float, float]:
    """Sums of squares where the depth agrees: of the expected curves, and of what the measured lacks or adds."""
    weight, distance = agrees.astype(np.float32), float(np.median(expected[agrees]))
    sizes = np.maximum(np.array(_RELIEF_M) * focal_px / distance, (1, 4))
    both = np.dstack([np.where(agrees, expected - distance, 0), np.where(agrees, measured - expected, 0), weight])
    fine, broad = (cv2.GaussianBlur(both.astype(np.float32), (0, 0), size)[agrees] for size in sizes)
    curves, errors = ((fine[:, :2] / fine[:, 2:] - broad[:, :2] / broad[:, 2:]) ** 2).sum(axis=0)
    return float(curves + len(fine) * max(_FLAT_M, _FLAT * noise * distance**2) ** 2), float(errors)
