"""Refining a part's pose by drawing it, and laying all that shows of it over the depth and the needle map.

One region alone leaves a long part's roll some degrees off.
"""

import cv2
import numpy as np

from bt_grasp.cell.settings import HeapSettings
from bt_grasp.geometry import icp
from bt_grasp.geometry.poses import Array, apply, unit
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.depth.needle_map import NeedleMap
from bt_grasp.perception.workspace import View

_NORMAL_ERRORS = (0.6, 0.4, 0.3, 0.25)
"""In radians, for each round: what counts as a good fit. It is wide, since the normals of one part err all alike."""
_DEPTH_ERROR = 0.375
"""The depth's deviation, in depth tolerances."""
_STEP_PX, _MARGIN_PX, _MOST_POINTS = 2, 24, 1200
"""The part is drawn at half size and thinned, for speed. The margin leaves it room to move."""
_STEPS_PER_ROUND = 3
"""Drawing costs more than a step, and what shows changes little between steps."""


def fit_needles(
    model: ObjectModel, T: Array, needles: NeedleMap, view: View, settings: HeapSettings | None = None
) -> Array:
    """`T` is the part's pose in the camera's frame, to within about 15 degrees and 5 mm."""
    camera, sigma = view.frame.intrinsics, _DEPTH_ERROR * (settings or HeapSettings()).depth_tolerance_m
    outline, size = camera.project(apply(T, model.hull)), (camera.width, camera.height)
    (left, top), (right, bottom) = np.clip([outline.min(0) - _MARGIN_PX, outline.max(0) + _MARGIN_PX], 0, size).astype(
        int
    )
    if min(right - left, bottom - top) < 2 * _MARGIN_PX:
        return T
    window, coarse = (camera.window(left, top, right, bottom, step) for step in (1, _STEP_PX))
    seen = _smoothed(needles.normals[top:bottom, left:right], 1.5)
    image = np.dstack([seen, *np.gradient(seen, axis=(1, 0)), view.depth[top:bottom, left:right]])
    for error in _NORMAL_ERRORS:
        drawn = coarse.point_map(render([(model.mesh, T)], coarse)[1])
        facing = _smoothed(unit(np.cross(*np.gradient(drawn, axis=(0, 1)))), 0.5)
        shown = np.flatnonzero(facing[..., 2] < -0.4)
        points, normals = (a.reshape(-1, 3)[shown[:: len(shown) // _MOST_POINTS + 1]] for a in (drawn, facing))
        for _ in range(_STEPS_PER_ROUND):
            samples = window.sample(image, points)
            if (move := _step(points, normals, samples, camera.fx, error, sigma, model.radius)) is None:
                return T
            T, points, normals = move @ T, apply(move, points), normals @ move[:3, :3].T
    return T


def _smoothed(normals: Array, sigma_px: float) -> Array:
    known = np.isfinite(normals[..., 2:])
    blurred = cv2.GaussianBlur(np.where(known, normals, 0).astype(np.float32), (0, 0), sigma_px)
    return np.where(known, unit(blurred), np.nan).astype(np.float32)


def _step(
    points: Array, normals: Array, samples: Array, focal_px: float, error: float, sigma: float, radius: float
) -> Array | None:
    """One robust Gauss-Newton step. A sample is the normal seen, its slopes along x and y, and the depth."""
    gap = samples[:, 9] - points[:, 2]
    if (used := np.isfinite(samples).all(axis=1) & (np.abs(gap) < 4 * sigma)).sum() < 30:
        return None
    points, normals, samples, gap = points[used], normals[used], samples[used], gap[used]
    centre, axes = points.mean(axis=0), np.eye(3)[:, None]
    moves = np.concatenate([np.cross(axes, points - centre), np.broadcast_to(axes, (3, *points.shape))])
    turns = np.concatenate([np.cross(axes, normals), np.zeros((3, *points.shape))])
    shifts = focal_px * (moves[..., :2] - moves[..., 2:] * points[:, :2] / points[:, 2:]) / points[:, 2:]
    of_normals = turns - shifts[..., :1] * samples[:, 3:6] - shifts[..., 1:] * samples[:, 6:9]
    of_depth = np.einsum("knj,nj->kn", moves, normals) / normals[:, 2]
    J = np.concatenate([of_normals / error, of_depth[..., None] / sigma], axis=2)
    residuals = np.column_stack([(samples[:, :3] - normals) / error, gap / sigma])
    weighted = (J / (1 + (residuals**2).sum(axis=1, keepdims=True)) ** 2).reshape(6, -1)
    equations = icp.Equations(weighted @ J.reshape(6, -1).T, weighted @ residuals.ravel())
    return equations.motion(centre, icp.damping_for(1 / sigma**2, radius))
