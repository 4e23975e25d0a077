"""Dense depth from triangle patches: pixels between three tracked points move as those do."""

import cv2
import numpy as np
from scipy.spatial import Delaunay

from bt_grasp.cell.settings import StereoSettings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array

EPIPOLAR_PX = 0.4
"""A little more than a track's usual error. A patch that spans an edge in depth moves off the line by more."""
_LONGEST_EDGE = 0.08
"""Of the image's width. A larger triangle is more likely to span a gap than a surface."""
_LEAST_SHARE = 0.8
"""Of a patch's pixels. Where more fail, the rest passed by chance."""
_WINDOW = (5, 5)
"""Averages the pixels' noise before two images are compared."""


def patch_depth(
    first: Frame, second: Frame, T_second_first: Array, pixels: Array, settings: StereoSettings | None = None
) -> Array:
    """Depth in the first frame; NaN where a check fails. `pixels` (2, n, 2) are the same points in both."""
    camera = first.intrinsics
    if pixels.shape[1] < 4:
        return np.full((camera.height, camera.width), np.nan, np.float32)
    corners = pixels[:, Delaunay(pixels[0], qhull_options="QJ").simplices].astype(float)
    homogeneous = np.concatenate([corners[0], np.ones((corners.shape[1], 3, 1))], axis=2)
    edges = np.linalg.norm(corners[0] - np.roll(corners[0], 1, axis=1), axis=2).max(axis=1)
    usable = (edges < _LONGEST_EDGE * camera.width) & (np.abs(np.linalg.det(homogeneous)) > 2 * edges)
    affine = np.vstack([np.zeros((1, 3, 2)), np.linalg.solve(homogeneous[usable], corners[1, usable])]).astype("f4")
    patch = np.zeros((camera.height, camera.width), np.int32)
    for number, triangle in enumerate((16 * corners[0, usable]).round().astype(np.int32), 1):
        cv2.fillConvexPoly(patch, triangle, number, cv2.LINE_8, 4)
    rows, columns = np.indices(patch.shape, np.float32)
    u, v = (affine[:, 0, k][patch] * columns + affine[:, 1, k][patch] * rows + affine[:, 2, k][patch] for k in (0, 1))
    depth, off_line = _motion_stereo(first, T_second_first, u, v)
    passed = (patch > 0) & (off_line < EPIPOLAR_PX) & (depth > 0)
    passed &= _same_radiance(first.color, second.color, u, v, patch, (settings or StereoSettings()).noise_grey)
    whole = np.bincount(patch.ravel(), passed.ravel()) > _LEAST_SHARE * np.bincount(patch.ravel())
    return np.where(passed & whole[patch], depth, np.nan).astype(np.float32)


def _motion_stereo(first: Frame, T: Array, u: Array, v: Array) -> tuple[Array, Array]:
    """The depth at which each pixel lands nearest to (u, v) in the second image, and its distance from the line."""
    camera = first.intrinsics
    ray = cv2.transform(camera.point_map(np.ones(u.shape, np.float32)), camera.K @ T[:3, :3])
    t = (camera.K @ T[:3, 3]).astype(np.float32)
    ax, ay, bx, by = ray[..., 0] - u * ray[..., 2], ray[..., 1] - v * ray[..., 2], u * t[2] - t[0], v * t[2] - t[1]
    depth = (ax * bx + ay * by) / (ax * ax + ay * ay + np.float32(1e-9))
    return depth, np.hypot(depth * ax - bx, depth * ay - by) / (np.abs(depth * ray[..., 2] + t[2]) + np.float32(1e-9))


def _same_radiance(first: Array, second: Array, u: Array, v: Array, patch: Array, noise: float) -> Array:
    """To within the camera's `noise`, and a quarter of each window's own contrast."""
    a, b = (cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32) for image in (first, second))
    b = cv2.remap(b, u, v, cv2.INTER_LINEAR)
    b *= np.float32(a[patch > 0].sum() / max(b[patch > 0].sum(), 1))  # The exposure may have changed.
    difference = cv2.blur(np.where(patch > 0, np.abs(a - b), 0), _WINDOW)
    return difference < noise + 0.25 * np.sqrt(np.abs(cv2.blur(a * a, _WINDOW) - cv2.blur(a, _WINDOW) ** 2))
