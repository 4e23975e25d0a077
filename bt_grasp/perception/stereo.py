"""Disparity from a rectified stereo pair."""

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.settings import StereoSettings

DISPARITY_SIGMA_PX = 0.15
_STEEPEST_PX = 1.5  # Disparity that changes faster than this across three pixels is a smear over an edge.


def disparity(left: Array, right: Array, most: int, settings: StereoSettings) -> Array:
    """Per left pixel, in pixels; NaN where the match cannot be trusted."""
    left, right = (cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image for image in (left, right))
    count, block = -(-(most + 1) // 16) * 16, settings.block_px
    matcher = cv2.StereoSGBM.create(
        0, count, block, 8 * block**2, 48 * block**2, 1, 31, 10, settings.speckle_px, 1, cv2.STEREO_SGBM_MODE_SGBM_3WAY
    )
    # The matcher leaves out the first `count` columns, though most of them have a partner.
    padded = [cv2.copyMakeBorder(image, 0, 0, count, 0, cv2.BORDER_CONSTANT) for image in (left, right)]
    coarse = matcher.compute(*padded)[:, count:].astype(np.float32) / 16
    refined, correlation = _refine(left, right, coarse)
    contrast = cv2.blur(np.abs(cv2.Sobel(left, cv2.CV_32F, 1, 0, scale=1 / 8)), (7, 7))
    valid = (coarse > 0) & (np.arange(left.shape[1]) - coarse > block) & (contrast >= settings.least_contrast)
    valid &= correlation > 0.6
    kernel = np.ones((3, 3), np.uint8)
    spread = cv2.dilate(np.where(valid, coarse, 0), kernel) - cv2.erode(np.where(valid, coarse, 1e4), kernel)
    fixed = np.where(valid & (spread < 2 * _STEEPEST_PX), coarse * 16, 0).astype(np.int16)
    cv2.filterSpeckles(fixed, 0, settings.speckle_px, 16)
    return np.where(fixed > 0, refined, np.nan)


def _refine(left: Array, right: Array, coarse: Array) -> tuple[Array, Array]:
    """A Lucas-Kanade step, since the matcher's fractions cling to whole pixels; and how well the images then agree."""

    def window(image: Array) -> Array:
        return cv2.blur(image, (7, 7))

    columns, rows = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in left.shape[::-1]))
    smooth = cv2.bilateralFilter(coarse, 7, 1.0, 3.0)
    a = left.astype(np.float32)
    b = cv2.remap(right.astype(np.float32), columns - smooth, rows, cv2.INTER_LINEAR)
    a, b = a - window(a), b - window(b)
    slope = cv2.Sobel(a + b, cv2.CV_32F, 1, 0, ksize=1, scale=1 / 4)
    step = window(slope * (b - a)) / (window(slope * slope) + 1.0)
    correlation = window(a * b) / np.sqrt(window(a * a) * window(b * b) + 1e-3)
    return smooth + np.clip(step, -0.5, 0.5), correlation
