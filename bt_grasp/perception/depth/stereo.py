"""Disparity from a rectified stereo pair."""

import cv2
import numpy as np

from bt_grasp.cell.settings import StereoSettings
from bt_grasp.geometry.poses import Array

_STEEPEST_PX = 6.0
"""Disparity that changes more than this across three pixels is a smear over an edge."""
_SMOOTHNESS = (4, 24)
"""The penalties for a step of one pixel and of more. They are below OpenCV's usual 8 and 32, to keep thin things."""
_LEFT_RIGHT_PX = 2
"""The matches from the two sides may differ by this, as they do on a slant. Occluded pixels differ by more."""
_TEXTURE_WINDOW_PX = 17
"""Holds enough pixels that noise seldom correlates by chance. A wider one lends texture to plain neighbours."""
_RANGE_MARGIN_PX, _LEAST_PATCH_PX = 12, 60
"""Added to the range that the small match finds, for thin things that it misses; and its least believable patch."""


def disparity(left: Array, right: Array, most: int, settings: StereoSettings, scale: float = 1.0) -> Array:
    """Per left pixel, in pixels; NaN where the match cannot be trusted.

    By default semi-global matching with its left-right check. Then plain areas,
    smears over edges and small islands are removed. A `scale` under 1 matches at that size, at its cube of the cost.
    """
    if settings.method == "prism":
        from bt_grasp.perception.depth.prism import prism

        found, confidence = prism(left, right, most)
        kept = np.where((confidence >= settings.least_confidence) & (found > 0), 16 * found, 0).astype(np.int16)
        cv2.filterSpeckles(kept, 0, 2 * settings.speckle_px, 24)
        return np.where(kept > 0, found, np.nan)
    if scale < 1:
        small = [cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for image in (left, right)]
        coarse = _semi_global(small[0], small[1], 0, int(most * scale), settings.block_px) / np.float32(scale)
        coarse = cv2.resize(coarse, left.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    else:
        coarse = _semi_global(left, right, *_likely_range(left, right, most, settings.block_px), settings.block_px)
    greys = (cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image for image in (left, right))
    refined, correlation, contrast = _refine(next(greys), next(greys), coarse)
    # Noise alone can be matched into a weak correlation; so faint detail must correlate twice as well as strong.
    textured = correlation >= np.where(contrast > settings.noise_grey, 0.5, 1.0) * settings.least_correlation
    valid = (coarse > 0) & (np.arange(left.shape[1]) - coarse >= 0) & textured
    kernel = np.ones((3, 3), np.uint8)
    spread = cv2.dilate(np.where(valid, coarse, 0), kernel) - cv2.erode(np.where(valid, coarse, 1e4), kernel)
    fixed = np.where(valid & (spread < _STEEPEST_PX), coarse * 16, 0).astype(np.int16)
    cv2.filterSpeckles(fixed, 0, settings.speckle_px, 16)
    return np.where(fixed > 0, refined, np.nan)


def _semi_global(left: Array, right: Array, least: int, most: int, block: int) -> Array:
    """0 where there is no match."""
    count = -(-(most - least + 1) // 16) * 16
    small, large = (weight * block**2 * (3 if left.ndim == 3 else 1) for weight in _SMOOTHNESS)
    matcher = cv2.StereoSGBM.create(
        least, count, block, small, large, _LEFT_RIGHT_PX, 15, 3, 0, 0, cv2.STEREO_SGBM_MODE_SGBM_3WAY
    )
    # The matcher leaves out the first columns, though most of them have a partner.
    padded = [cv2.copyMakeBorder(image, 0, 0, least + count, 0, cv2.BORDER_REPLICATE) for image in (left, right)]
    found = matcher.compute(*padded)[:, least + count :].astype(np.float32) / 16
    return np.where(found >= least, found, 0)


def _likely_range(left: Array, right: Array, most: int, block: int) -> tuple[int, int]:
    """The disparities that a match at a third of the size finds, with a margin. Most scenes use few of them."""
    if most < 6 * _RANGE_MARGIN_PX:
        return 0, most
    small = [cv2.resize(image, None, fx=1 / 3, fy=1 / 3, interpolation=cv2.INTER_AREA) for image in (left, right)]
    found = (16 * _semi_global(small[0], small[1], 0, most // 3, block)).astype(np.int16)
    found[np.arange(found.shape[1]) < found / 16] = 0
    cv2.filterSpeckles(found, 0, _LEAST_PATCH_PX, 16)
    if np.count_nonzero(found) < found.size / 4:
        return 0, most
    low, high = np.array([found[found > 0].min(), found.max()]) * 3 // 16
    return max(int(low) - _RANGE_MARGIN_PX, 0), min(int(high) + _RANGE_MARGIN_PX, most)


def _refine(left: Array, right: Array, coarse: Array) -> tuple[Array, Array, Array]:
    """A Lucas-Kanade step, since the matcher's fractions cling to whole pixels.

    Also how well the images' detail then correlates, and its strength in grey levels.
    """

    def mean(image: Array, window: int = 7) -> Array:
        return cv2.blur(image, (window, window))

    columns, rows = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in left.shape[::-1]))
    smooth = cv2.bilateralFilter(coarse, 7, 1.0, 3.0)
    a = left.astype(np.float32)
    b = cv2.remap(right.astype(np.float32), columns - smooth, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    matched = (coarse > 0).astype(np.float32)
    weight = mean(matched) + np.float32(1e-6)
    a, b = (matched * (image - mean(matched * image) / weight) for image in (a, b))
    slope = cv2.Sobel(a + b, cv2.CV_32F, 1, 0, ksize=1, scale=1 / 4)
    step = mean(slope * (b - a)) / (mean(slope * slope) + 1.0)
    ab, aa, bb = (mean(product, _TEXTURE_WINDOW_PX) for product in (a * b, a * a, b * b))
    return smooth + np.clip(step, -0.5, 0.5), ab / np.sqrt(np.abs(aa * bb) + 1e-3), np.sqrt(np.abs(aa))
