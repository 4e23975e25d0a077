"""Which object a request meant, by where the objects truly stood."""

from collections.abc import Mapping

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array

TIE_M = 0.005
"""Whoever gives a rough position, or asks for the tallest, cannot tell a smaller difference."""


def nearest_or_tallest(shapes: Mapping[int, Array], position: Array | None) -> list[int]:
    """Of objects given by their points in the world: those whose outline from above is nearest, or else the tallest."""
    costs = {
        index: -float(np.ptp(points[:, 2])) if position is None else _distance(points, position)
        for index, points in shapes.items()
    }
    return [index for index, cost in costs.items() if cost < min(costs.values()) + TIE_M]


def _distance(points: Array, position: Array) -> float:
    """Negative within the outline."""
    outline = cv2.convexHull(points[:, :2].astype(np.float32))
    return -cv2.pointPolygonTest(outline, position[:2].tolist(), True)
