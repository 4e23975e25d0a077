"""Beads, which stand for what a vessel holds."""

from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.geometry.poses import Array, apply

RADIUS_M, MASS_KG = 0.008, 0.003
_IN_A_LAYER, _RING_M = 5, 0.0145
_RIM_M = 0.002


def starting_points(parts: Sequence[Array], count: int) -> Array | None:
    """In layers under the middle of the rim, from which they settle. None if the thing has no room for them."""
    points, number = np.concatenate(parts), np.arange(count)
    rim, layer = points[points[:, 2] > points[:, 2].max() - _RIM_M, :2], number // _IN_A_LAYER
    ring = _RING_M * np.exp(2j * np.pi * (number + layer / 2) / _IN_A_LAYER)
    x, y = (rim.min(axis=0) + rim.max(axis=0)) / 2
    beads = np.c_[x + ring.real, y + ring.imag, points[:, 2].min() + 2.05 * RADIUS_M * (1 + layer)]
    return None if any(within(part, beads, RADIUS_M / 2).any() for part in parts) else beads


def within(corners: Array, points: Array, margin: float = 0.0) -> Array:
    """Which points lie in the convex hull of the corners."""
    faces = ConvexHull(corners, qhull_options="QJ").equations
    return np.asarray((points @ faces[:, :3].T + faces[:, 3]).max(axis=1) < margin)


def add_beads(spec: Any, index: int, parts: Sequence[Array], count: int, T: Array) -> None:
    if not count or (points := starting_points(parts, count)) is None:
        return
    for number, point in enumerate(apply(T, points)):
        body = spec.worldbody.add_body(name=f"bead {number} of {index}", pos=point)
        body.add_freejoint()
        ball = body.add_geom(type=mujoco.mjtGeom.mjGEOM_SPHERE, size=(RADIUS_M, 0, 0), mass=MASS_KG, group=1)
        ball.rgba, ball.friction, ball.solref = (0.95, 0.6, 0.1, 1), (0.3, 0.0002, 0.0001), (0.008, 1)
        ball.priority, ball.condim = 1, 6
