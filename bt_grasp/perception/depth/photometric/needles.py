"""A picture of a needle map."""

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array

_NEEDLES_ACROSS, _LEAST_WIDTH_PX = 64, 900
"""Leaves about 14 pixels for each needle, enough to read its direction."""


def draw_needles(normals: Array) -> Array:
    """RGB: a needle along the normal on a grid, over the normals as colours. What is unknown is dark."""
    scale = max(-(-_LEAST_WIDTH_PX // normals.shape[1]), 1)
    colours = np.nan_to_num(170 + 85 * normals * (1, -1, -1), nan=40).astype(np.uint8)
    image = cv2.resize(colours, None, fx=scale, fy=scale, interpolation=cv2.INTER_NEAREST)
    step = max(normals.shape[1] // _NEEDLES_ACROSS, 2)
    for row, column in step * np.argwhere(np.isfinite(normals[::step, ::step, 0])):
        foot = scale * np.array([column + 0.5, row + 0.5])
        ends = (16 * np.array([foot, foot + scale * step * normals[row, column, :2]])).astype(int).tolist()
        cv2.line(image, *ends, (0, 0, 0), 1, cv2.LINE_AA, 4)
        cv2.circle(image, ends[0], 20, (0, 0, 0), -1, cv2.LINE_AA, 4)
    return image
