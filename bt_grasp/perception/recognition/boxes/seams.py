"""Where on a flat region one box may end: at a drop, at a groove or a slight step, or at a line in the image."""

from dataclasses import dataclass

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.perception.recognition.boxes.faces import Chart

_ALONG, _AROUND = 9, 21
"""Cells: over which a line is averaged, so that lettering cancels; and in which lines' usual strength is taken."""
_CONTRAST, _VALLEY = 3.0, 3.0
"""The weight of a difference in log brightness; and of a dark line, as a gap makes, against that."""
_USUAL_LINE = 0.275
"""With half the strength of the lines around it, what a line must exceed to speak for a seam rather than against."""
_CLEAR_STEP_M, _CLEAR_STEP = 0.0012, 5
"""A groove or a step is certain at this depth, or at this many times the region's roughness."""
_NO_SEAM = -0.6
"""The evidence where a surface runs on with no sign of a seam. An outline with a drop beyond it has 1."""
_UNMEASURED, _TALLER, _LINE_AT_EDGE = 0.7, 0.2, 0.3
"""With no depth beyond it; with something taller, which may only hide more of the face; and a line's share there."""


@dataclass(frozen=True, eq=False)
class Seams:
    """For each cell of a chart: the evidence that a face's side runs down its column, and the `relief` alone."""

    left: Array
    right: Array
    relief: Array


def seams_of(chart: Chart) -> Seams:
    on, relief = chart.on, _relief(chart)
    seam, sides = np.clip(_lines(chart.colours, on) + relief, _NO_SEAM, 1), []
    beyond = chart.below + _UNMEASURED * chart.unmeasured + _TALLER * chart.above
    level = np.isfinite(chart.heights) & (beyond == 0)
    beyond, weight = beyond.astype(np.float32), (level + _LINE_AT_EDGE * (beyond > 0)).astype(np.float32)
    for outwards in (-2, 2):
        evidence = (_next(beyond, outwards) + _next(weight, outwards) * seam) * _next(on, -outwards)
        sides.append(cv2.blur(evidence, (2, 1)))
    return Seams(sides[0], sides[1], relief * on)


def _next(image: Array, columns: int) -> Array:
    return np.roll(image, -columns, axis=1)


def _lines(colours: Array, on: Array) -> Array:
    """Positive where a line is stronger than a busy print would give by chance."""
    smooth = cv2.blur(colours, (1, _ALONG))
    red, green, blue = cv2.split(np.abs(_next(smooth, 1) - _next(smooth, -1)))
    grey = smooth @ np.full(3, 1 / 3, np.float32)
    valley = np.maximum(np.minimum(_next(grey, 2), _next(grey, -2)) - grey, 0)
    strength = 1 - np.exp(-_CONTRAST * (np.maximum(np.maximum(red, green), blue) + _VALLEY * valley))
    strength, share = cv2.dilate(strength, np.ones((1, 3), np.uint8)), on.astype(np.float32)
    usual = cv2.blur(strength * share, (_AROUND,) * 2) / np.maximum(cv2.blur(share, (_AROUND,) * 2), 0.05)
    return 2 * (strength - _USUAL_LINE) - usual


def _relief(chart: Chart) -> Array:
    """From 0 to 1. A face that is merely tilted against the region's plane has none."""
    near = np.abs(chart.heights) < 3 * chart.tolerance
    total, share = (cv2.blur(np.where(near, image, 0).astype("f4"), (1, _ALONG)) for image in (chart.heights, 1))
    h = cv2.blur(total / np.maximum(share, 1e-3), (2, 1))
    step = np.abs(1.05 * (_next(h, 2) - _next(h, -2)) - 0.35 * (_next(h, 6) - _next(h, -6)))
    groove = 2 * (np.minimum(_next(h, 3), _next(h, -3)) - h)
    depth = np.maximum(step * (_next(near, 6) & _next(near, -6)), groove)
    rough = float(np.median(depth[chart.own]))
    return np.clip((depth - rough / 2) / max(_CLEAR_STEP_M, _CLEAR_STEP * rough), 0, 1) * near
