"""Turning a frame into a view: depth, points and features."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.features import Features, find_keypoints, place_keypoints
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.perception.depth.noise import denoised, suited_to_noise
from bt_grasp.perception.depth.stereo import disparity
from bt_grasp.perception.workspace import REACH_STEP, Cloud, View

CLOUD_STEP = 2
"""Pixels between points. Neighbours' depths are hardly independent, and all would cost four times as much."""
_GLANCE_SCALE, _GLANCE_NEAREST = 2 / 3, 0.55
"""A glance is matched at this size, for under a third of the cost, and down to this share of stereo.nearest_m."""


def make_view(
    frame: Frame,
    settings: Settings,
    on_robot: Callable[[Array], Array] | None = None,
    glance: bool = False,
    features: bool = True,
    load: Array | None = None,
) -> View:
    """`on_robot` tells which world points lie on the robot's own body, which is no part of the workspace.

    A `glance`, at a binned frame, finds no features and reaches nearer. A single camera's view measures nothing.
    `load` is the hull (n, 3) of what the gripper holds, in the camera's frame.
    """
    if not features or glance or (frame.depth is None and frame.right is None):
        return _measured(frame, settings, on_robot, glance, load)
    with ThreadPoolExecutor(1, "keypoints") as beside:
        keypoints, view = beside.submit(find_keypoints, frame.color), _measured(frame, settings, on_robot, glance, load)
    return replace(view, camera_features=place_keypoints(*keypoints.result(), view.depth, frame.intrinsics))


def _measured(
    frame: Frame, settings: Settings, on_robot: Callable[[Array], Array] | None, glance: bool, load: Array | None
) -> View:
    camera = frame.intrinsics
    T_world_camera = np.eye(4) if frame.T_world_camera is None else frame.T_world_camera
    depth: Array
    if frame.depth is not None:
        depth, noise = _without_cracks(frame.depth.astype(np.float32)), settings.depth.camera_noise_per_m
    elif frame.right is not None and frame.baseline_m:
        scale = camera.fx * frame.baseline_m
        most = min(int(scale / (settings.stereo.nearest_m * (_GLANCE_NEAREST if glance else 1))), camera.width // 2)
        left = frame.color if frame.left is None else frame.left
        left, right, stereo = suited_to_noise(left, frame.right, settings.stereo)
        found = disparity(left, right, most, stereo, _GLANCE_SCALE if glance else 1.0)
        if load is not None:
            found[_behind(load, camera, frame.baseline_m, settings.motion.body_padding_m / 2)] = np.nan
        depth, noise = scale / found, settings.stereo.disparity_sigma_px / scale
    else:
        depth, noise = np.full(frame.color.shape[:2], np.nan, np.float32), settings.depth.camera_noise_per_m
    depth, noise = denoised(depth, noise, settings.scan.depth_range_m[1], even=frame.depth is not None)
    reach = _reach(depth)
    if on_robot and np.isfinite(reach).any():
        blocks = camera.window(0, 0, reach.shape[1] * REACH_STEP, reach.shape[0] * REACH_STEP, REACH_STEP)
        measured, own = np.isfinite(reach), np.zeros(reach.shape, np.uint8)
        own[measured] = on_robot(apply(T_world_camera, blocks.point_map(reach)[measured]))
        if own.any():
            own = cv2.resize(cv2.dilate(own, np.ones((3, 3), np.uint8)), depth.shape[::-1], interpolation=0)
            depth = np.where(own, np.nan, depth)
    if blocks_bridged := settings.stereo.bridged_px // REACH_STEP:
        nearer = cv2.erode(np.nan_to_num(reach, nan=np.inf), np.ones((blocks_bridged | 1,) * 2, np.uint8))
        reach = np.where(np.isnan(reach) & (nearer < 1e3), nearer, reach)
    cloud = _cloud(depth, frame.color, camera, noise, settings.depth.steepest_slope)
    return View(frame, T_world_camera, depth, noise, reach, cloud, Features.none())


def _behind(load: Array, camera: Intrinsics, baseline_m: float, padding: float) -> Array:
    """The pixels that the load may hide from either camera of a pair. Whatever is matched there is wrong."""
    offsets = np.array([(x, y, 0) for x in (padding, -baseline_m - padding) for y in (padding, -padding)])
    points, hidden = (load[:, None] + offsets).reshape(-1, 3), np.zeros((camera.height, camera.width), np.uint8)
    if len(points := points[points[:, 2] > padding]):
        cv2.fillConvexPoly(hidden, cv2.convexHull(camera.project(points).astype(np.int32)), 1)
    return hidden > 0


def _without_cracks(depth: Array) -> Array:
    """Depth that was warped into the colour camera has one-pixel cracks. Fill those whose neighbours agree."""
    measured, kernel = np.isfinite(depth), np.ones((3, 3), np.uint8)
    known = np.where(measured, depth, np.float32(0))
    furthest, nearest = cv2.dilate(known, kernel), cv2.erode(np.where(measured, depth, np.float32(1e3)), kernel)
    enclosed = cv2.morphologyEx(measured.view(np.uint8), cv2.MORPH_CLOSE, kernel) > 0
    return np.where(~measured & enclosed & (furthest < 1.02 * nearest), (furthest + nearest) / 2, depth)


def _reach(depth: Array) -> Array:
    """The least depth per block, where at least a quarter of the block was measured."""
    step, measured = REACH_STEP, np.isfinite(depth)
    kernel = np.ones((step, step), np.uint8)
    rows, columns = (slice(0, side // step * step, step) for side in depth.shape)
    least = cv2.erode(np.where(measured, depth, np.float32(np.inf)), kernel, anchor=(0, 0))[rows, columns]
    share = cv2.blur(measured.astype(np.float32), (step, step), anchor=(0, 0))[rows, columns]
    return np.where(share >= 0.25, least, np.nan)


def _cloud(depth: Array, color: Array, camera: Intrinsics, noise: float, steepest: float) -> Cloud:
    camera, depth = camera.window(0, 0, camera.width, camera.height, CLOUD_STEP), depth[::CLOUD_STEP, ::CLOUD_STEP]
    measured = np.isfinite(depth)
    # Inverse depth is linear over a plane, so its slopes can be averaged. Slopes across an edge are left out.
    inverse, slopes = 1 / depth, []
    gradients = [np.gradient(inverse, axis=axis) for axis in (1, 0)]
    # No camera measures a surface that it sees edge-on; such points are a smear between an outline and the background.
    measured &= ~(np.hypot(*gradients) > steepest * inverse / camera.fx)
    for slope in gradients:
        smooth = np.abs(slope) < steepest * inverse / camera.fx
        total, weight = (cv2.blur(np.where(smooth, image, np.float32(0)), (7, 7)) for image in (slope, np.float32(1)))
        slopes.append((total / np.maximum(weight, 1e-3))[measured])
    points, z = camera.point_map(depth)[measured], depth[measured]
    x, y = -slopes[0] * np.float32(camera.fx), -slopes[1] * np.float32(camera.fy)
    along = -(1 + x * points[:, 0] + y * points[:, 1]) / z
    normals = np.column_stack([x, y, along]) / np.sqrt(x * x + y * y + along * along)[:, None]
    colours = cv2.blur(color, (3, 3))[::CLOUD_STEP, ::CLOUD_STEP][measured]
    return Cloud(points, normals, colours, z * z / np.float32(camera.fx * camera.fy), np.float32(noise) * z * z)
