"""PRISM stereo (Nishihara 1984): binary correlation of the sign of the Laplacian of Gaussian, coarse to fine."""

from typing import Any

import cv2
import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from bt_grasp.geometry.poses import Array

_SIGMA_PX = 0.9
"""Of the Gaussian. Wider resists more noise, and gives fewer independent signs in a patch."""
_WORD = 8
"""A square of this many signs a side is one 64-bit word."""
_SPREAD = 5
"""A patch is four words, this far apart."""
_BITS = 4 * _WORD**2
"""The signs in a patch."""
_STEP = 2
"""Pixels between matches. Neighbouring patches overlap so much that matching each would add little."""
_GUIDE_BITS = 0.36 * _BITS
"""A coarse match with more differing signs than this is chance, and guides nothing."""


def prism(left: Array, right: Array, most: int) -> tuple[Array, Array]:
    """Disparity and confidence per left pixel. Confidence is the correlation of the signs: 0 by chance, 1 at best."""
    pyramid = [[cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image for image in (left, right)]]
    for _ in range(2):
        pyramid.append([cv2.pyrDown(image) for image in pyramid[-1]])
    guide = np.empty((0, 0), np.int32)
    for level in (2, 1, 0):
        words = [_words(_signs(image)) for image in pyramid[level]]
        guide, found, differing = _match(words[0], words[1], guide, (most >> level) + 1)
    height, width = left.shape[:2]
    whole = [np.repeat(np.repeat(grid, _STEP, 0), _STEP, 1)[:height, :width] for grid in (found, differing)]
    return whole[0], 1 - whole[1] * np.float32(2 / _BITS)


def _signs(grey: Array) -> Array:
    """With a border, so that the patch of pixel (0, 0) starts at (0, 0)."""
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (5, 5), _SIGMA_PX)
    half = (_WORD + _SPREAD) // 2
    return cv2.copyMakeBorder(
        (cv2.Laplacian(smooth, cv2.CV_32F) > 0).view(np.uint8), *[half, half + 1] * 2, cv2.BORDER_REFLECT
    )


@intrinsic
def _popcount(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@njit(cache=True)
def _words(signs: Array) -> Array:
    """For each pixel, the square of signs that starts there."""
    height, width = signs.shape
    words, rolling = np.zeros((height, width), np.uint64), np.zeros(width, np.uint64)
    for y in range(height - 1, -1, -1):
        row = np.uint64(0)
        for x in range(width - 1, -1, -1):
            row = (row << np.uint64(1) | np.uint64(signs[y, x])) & np.uint64(255)
            rolling[x] = rolling[x] << np.uint64(_WORD) | row
            words[y, x] = rolling[x]
    return words


@njit(cache=True)
def _differing(left: Array, right: Array, y: int, x: int, shift: int) -> int:
    a, b, s = np.uint64(x), np.uint64(x - shift), np.uint64(_SPREAD)
    top, bottom = np.uint64(y), np.uint64(y + _SPREAD)
    count = _popcount(left[top, a] ^ right[top, b]) + _popcount(left[top, a + s] ^ right[top, b + s])
    return count + _popcount(left[bottom, a] ^ right[bottom, b]) + _popcount(left[bottom, a + s] ^ right[bottom, b + s])


@njit(cache=True)
def _match(left: Array, right: Array, guide: Array, most: int) -> tuple[Array, Array, Array]:
    """On a grid: the whole disparities that can guide a finer scale (else -1), all of them in full, and their misfit.

    With no `guide`, every disparity is tried; else those near what the coarser scale found here and round about.
    """
    height, width = left.shape[0] - _WORD - _SPREAD, left.shape[1] - _WORD - _SPREAD
    shape = (height + _STEP - 1) // _STEP, (width + _STEP - 1) // _STEP
    whole, found, misfit = np.full(shape, -1, np.int32), np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    tried = np.full(most + 1, -1, np.int64)
    for row in range(shape[0]):
        for column in range(shape[1]):
            y, x, stamp = row * _STEP, column * _STEP, row * shape[1] + column
            best, least, limit = -1, _BITS // 2, min(most, x)
            for source in range(7 if guide.size else 1):
                low, high = 0, limit
                if source > 4:  # A neighbour's match carries a surface on into what the coarser scale blurred.
                    low = high = whole[max(row - source + 5, 0), max(column + source - 6, 0)]
                elif guide.size:
                    dy, dx = ((0, 0), (-3, 0), (3, 0), (0, -3), (0, 3))[source]
                    coarse = guide[
                        min(max(row // 2 + dy, 0), len(guide) - 1), min(max(column // 2 + dx, 0), guide.shape[1] - 1)
                    ]
                    low, high = 2 * coarse - 1, 2 * coarse + 1
                for shift in range(max(low, 0), min(high, limit) + 1):
                    if tried[shift] != stamp:
                        tried[shift], count = stamp, _differing(left, right, y, x, shift)
                        if count < least:
                            best, least = shift, count
            found[row, column], misfit[row, column] = best, least
            if 0 < best < limit:
                # The correlation of signs peaks in a point, not a dome.
                before, after = _differing(left, right, y, x, best - 1), _differing(left, right, y, x, best + 1)
                found[row, column] += min(max((before - after) / (2 * max(max(before, after) - least, 1)), -1), 1)
            if least < _GUIDE_BITS:
                whole[row, column] = best
    return whole, found, misfit
