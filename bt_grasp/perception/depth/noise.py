"""How noisy a camera is, from one of its own frames."""

import cv2
import numpy as np

from bt_grasp.cell.settings import StereoSettings
from bt_grasp.geometry.poses import Array

_STEP, _WINDOW = 4, 11
"""Pixels between samples, and samples across a window: wider than a matcher's blotches, narrower than a table."""
_SMOOTH_SHARE, _DEVIATIONS = 40, 0.524
"""The percentile of the residuals that is used, since edges and curves make the rest; and its size for pure noise."""
_NOISY, _VERY_NOISY, _BLUR_PX = 1.8, 2.6, 0.3
"""Times stereo.noise_grey, which fine texture alone can nearly double; and the blur for each such time."""
_TOLERATED, _MISSED = 1.3, 1.2
"""Noise up to the first times the expected is not worth smoothing. The second is the true noise over the measured."""
_SMOOTHED_PX, _SAME = 18, 3.0
"""The width that is averaged, a few of a matcher's blotches; and the deviations within which it is one surface."""
_QUIET_SHARE, _QUIET_WINDOW, _QUIET = 10, 5, 0.75
"""The percentile of patches that a depth camera is judged by; their samples a side; and their share of pure noise."""
_LEAST_SAMPLES = 300
"""Fewer may all be on one curved thing."""


def suited_to_noise(left: Array, right: Array, settings: StereoSettings) -> tuple[Array, Array, StereoSettings]:
    """A noisy pair is blurred a little, and a very noisy one matched in wider windows. Else it has gaps."""
    if (excess := image_noise(left) / settings.noise_grey) < _NOISY:
        return left, right, settings
    left, right = (cv2.GaussianBlur(image, (0, 0), min(_BLUR_PX * excess, 1.2)) for image in (left, right))
    return left, right, settings.model_copy(update={"block_px": settings.block_px + 2 * (excess > _VERY_NOISY)})


def denoised(depth: Array, expected: float, furthest: float, even: bool = False) -> tuple[Array, float]:
    """The depth and its noise, as `measured_noise` gives it. If that exceeds the `expected`, it is smoothed."""
    if (noise := measured_noise(depth, furthest, even)) <= _TOLERATED * expected:
        return depth, max(noise, expected)
    inverse = np.nan_to_num(1 / depth, nan=-1.0).astype(np.float32)
    small = cv2.bilateralFilter(
        np.ascontiguousarray(inverse[::2, ::2]), _SMOOTHED_PX // 2, _SAME * noise, _SMOOTHED_PX / 6
    )
    smooth = cv2.warpAffine(small, 2 * np.eye(2, 3), depth.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    # Between samples on two sides of an edge, or beside a gap, the pixel's own value holds.
    step = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    depth = np.where((inverse > 0) & (step < _SAME * noise), 1 / np.maximum(smooth, 1e-3), depth)
    # What is left is in broader patches, of which the measure misses a part.
    return depth, max(_MISSED * measured_noise(depth, furthest, even), expected)


def measured_noise(depth: Array, furthest: float, even: bool = False) -> float:
    """The depth's standard deviation over its square, on smooth surfaces nearer than `furthest`; 0 if there are none.

    Inverse depth is linear over a plane, so there all that differs from its mean over a window is noise. In clutter
    few windows are on one plane. A depth camera's noise is `even` over all surfaces, so its quietest patches tell.
    """
    inverse = 1 / depth[::_STEP, ::_STEP]
    valid = inverse > 1 / furthest
    filled = np.where(valid, inverse, np.float32(0))
    share, mean = (cv2.blur(image, (_WINDOW, _WINDOW)) for image in (valid.astype(np.float32), filled))
    usable = valid & (share > 0.9)
    if usable.sum() <= _LEAST_SAMPLES:
        return 0.0
    residuals = np.where(usable, np.abs(filled - mean / np.maximum(share, 0.9)), np.float32(0))
    noise = float(np.percentile(residuals[usable], _SMOOTH_SHARE)) / _DEVIATIONS
    count, power = (cv2.blur(image, (_QUIET_WINDOW,) * 2) for image in (usable.astype(np.float32), residuals**2))
    if even and (whole := count > 0.9).any():
        return min(noise, float(np.sqrt(np.percentile(np.abs(power[whole]) / count[whole], _QUIET_SHARE))) / _QUIET)
    return noise


def image_noise(image: Array) -> float:
    """In grey levels, by Immerkaer's mask, which a smooth image or a straight edge leaves at zero."""
    mask = np.outer((1, -2, 1), (1, -2, 1)).astype(np.float32) / 6
    channel = np.ascontiguousarray(image[..., 1] if image.ndim == 3 else image)
    residuals = np.abs(cv2.filter2D(channel, cv2.CV_32F, mask)[::_STEP, ::_STEP])
    return float(np.percentile(residuals, _SMOOTH_SHARE)) / _DEVIATIONS
