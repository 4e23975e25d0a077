"""The contrast-normalised Sobel image, and a contour's response in it for a whole block of shifts at once."""

import cv2
import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array

_SMOOTH, _SLOPE = np.array([1, 2, 1], np.float32), np.array([-1, 0, 1], np.float32)
"""Sobel's kernel, as its two factors."""
_REGULARISER = 256
"""One grey level, squared and weighted as the variance is. It keeps a flat patch from being 0 over 0."""
_BLUR_PX = 0.8
"""A sharp edge is no ramp, and responds only along a line thinner than a pixel."""
UNSEEN = 0.25
"""The response of a point outside the image: about what clutter gives."""


def normalised_sobel(grey: Array) -> Array:
    """(2, height, width). Its length is 1 on a pure ramp of any strength, and near 0 on a flat patch or on noise."""
    image = cv2.GaussianBlur(grey.astype(np.float32), (5, 5), _BLUR_PX)
    mean, squares = (cv2.sepFilter2D(values, -1, _SMOOTH, _SMOOTH) for values in (image, image * image))
    scale = np.sqrt(2 / (np.abs(16 * squares - mean * mean) + _REGULARISER))
    sobel = np.empty((2, *image.shape), np.float32)
    cv2.multiply(cv2.sepFilter2D(image, -1, _SLOPE, _SMOOTH), scale, sobel[0])
    cv2.multiply(cv2.sepFilter2D(image, -1, _SMOOTH, _SLOPE), scale, sobel[1])
    return sobel


@njit(cache=True, fastmath=True)
def add_responses(sobel: Array, contour: Array, block: Array) -> None:
    """Add each point's response to `block`, whose middle is no shift. A row of `contour` is x, y and the normal."""
    rows, columns = block.shape
    for point in contour:
        left, top = int(np.floor(point[0] + 0.5)) - columns // 2, int(np.floor(point[1] + 0.5)) - rows // 2
        first, last = min(max(-left, 0), columns), max(min(sobel.shape[2] - left, columns), 0)
        cos, sin = np.float32(point[2]), np.float32(point[3])
        for row in range(rows):
            sums = block[row]
            if first >= last or not 0 <= top + row < sobel.shape[1]:
                for column in range(columns):
                    sums[column] += np.float32(UNSEEN)
                continue
            for column in range(first):
                sums[column] += np.float32(UNSEEN)
            for column in range(last, columns):
                sums[column] += np.float32(UNSEEN)
            start, line = np.uint64(left + first), np.uint64(top + row)
            for n in range(np.uint64(last - first)):
                along = cos * sobel[0, line, start + n] + sin * sobel[1, line, start + n]
                sums[np.uint64(first) + n] += along * along


@njit(cache=True, fastmath=True)
def best_shift(
    sobels: Array, cameras: Array, T: Array, edges: Array, rows: int, columns: int
) -> tuple[float, float, float]:
    """The greatest mean response over the cameras, and the shift in x and y at which it is, to a fraction of a pixel.

    A row of `cameras` is fx, fy, cx, cy and its offset along x. A row of `edges` is a point and the edge's direction.
    """
    block, contour = np.zeros((rows, columns), np.float32), np.empty((len(edges), 4))
    for index in range(len(cameras)):
        fx, fy, cx, cy, offset = cameras[index]
        for n in range(len(edges)):
            e = edges[n]
            z = max(T[2, 0] * e[0] + T[2, 1] * e[1] + T[2, 2] * e[2] + T[2, 3], 1e-3)
            x = (T[0, 0] * e[0] + T[0, 1] * e[1] + T[0, 2] * e[2] + T[0, 3] - offset) / z
            y = (T[1, 0] * e[0] + T[1, 1] * e[1] + T[1, 2] * e[2] + T[1, 3]) / z
            dz = T[2, 0] * e[3] + T[2, 1] * e[4] + T[2, 2] * e[5]
            dx = T[0, 0] * e[3] + T[0, 1] * e[4] + T[0, 2] * e[5] - x * dz
            dy = T[1, 0] * e[3] + T[1, 1] * e[4] + T[1, 2] * e[5] - y * dz
            length = np.sqrt(dx * dx + dy * dy) + 1e-9
            contour[n, 0], contour[n, 1], contour[n, 2], contour[n, 3] = (
                fx * x + cx,
                fy * y + cy,
                -dy / length,
                dx / length,
            )
        add_responses(sobels[index], contour, block)
    row, column = divmod(block.argmax(), columns)
    dx = (
        _vertex(block[row, column - 1], block[row, column], block[row, column + 1]) if 0 < column < columns - 1 else 0.0
    )
    dy = _vertex(block[row - 1, column], block[row, column], block[row + 1, column]) if 0 < row < rows - 1 else 0.0
    return block[row, column] / max(len(cameras) * len(edges), 1), column - columns // 2 + dx, row - rows // 2 + dy


@njit(cache=True)
def _vertex(before: float, here: float, after: float) -> float:
    return (after - before) / (2 * (2 * here - before - after) + 1e-9)
