"""Reconstructing from a folder of images, with no robot to give poses or scale."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_grasp.calibration.files import read_rig
from bt_grasp.calibration.rig import Rig
from bt_grasp.cell.settings import Settings
from bt_grasp.errors import InputError
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.reconstruction.oriented import oriented_points
from bt_grasp.perception.reconstruction.sfm.dense import reconstruct
from bt_grasp.perception.reconstruction.sfm.sparse import Structure
from bt_grasp.perception.scene.frame_files import image_files, read_color
from bt_grasp.perception.scene.views import make_view
from bt_grasp.perception.workspace import Cloud, NoStructure, View

MAX_TOTAL_PIXELS = 600_000_000
"""All the frames are held in memory, at three bytes a pixel."""
_WORKING_DISTANCE_M = 0.5
"""Thresholds are in metres for an object about this far away, so the work is done at that scale."""
_PAIRS = 16
"""Frames that get dense depth, which is the slow part. With this many, a surface is in several, and can be voted on."""


def read_sequence(folder: Path, intrinsics: str | None) -> tuple[list[Path], list[Frame]]:
    if len(paths := image_files(folder)) < 3:
        raise InputError(f"holds {len(paths)} images; it takes at least three", folder)
    height, width = (first := read_color(paths[0])).shape[:2]
    if len(paths) * width * height > MAX_TOTAL_PIXELS:
        raise InputError(f"holds more than {MAX_TOTAL_PIXELS // 10**6} megapixels; use fewer or smaller images", folder)
    calibration = _given(intrinsics, width, height) if intrinsics else read_rig([folder], "mono", (width, height))
    frames = []
    for path in paths:
        if (image := read_color(path)).shape != first.shape:
            raise InputError(f"is not the same size as {paths[0].name}", path)
        frames.append(replace(calibration.frame(image), T_world_camera=None))
    return paths, frames


def _given(text: str, width: int, height: int) -> Rig:
    try:
        fx, fy, cx, cy = map(float, text.split(","))
    except ValueError as error:
        raise InputError(f"--intrinsics takes four numbers FX,FY,CX,CY, not '{text}'") from error
    if not (10 < fx < 1e6 and 10 < fy < 1e6 and 0 < cx < width and 0 < cy < height):
        raise InputError(f"--intrinsics {text} does not fit images of {width}x{height} pixels")
    return Rig(Intrinsics(width, height, fx, fy, cx, cy))


def reconstruct_sequence(
    frames: list[Frame], distance: float | None, settings: Settings, progress: Callable[[str], None]
) -> tuple[Structure, Cloud, list[View], float]:
    """The structure, the oriented points, the views that they came from, and their spacing."""
    structure, dense = reconstruct(frames, settings, _PAIRS, progress)
    progress("voting and thinning")
    # A long lens resolves more than the wrist camera that the voxel's size was chosen for.
    voxel = min(settings.shape.voxel_m, 4 * _WORKING_DISTANCE_M / frames[0].intrinsics.fx)
    views = [make_view(_scaled(frame, _WORKING_DISTANCE_M), settings, glance=True) for frame in dense]
    cloud = oriented_points(Cloud.joined([view.cloud for view in views]), views, voxel)
    if len(cloud) < 50:
        raise NoStructure("the images agree on too little surface")
    scale = distance or 1.0
    views = [make_view(_scaled(frame, scale), settings, glance=True) for frame in dense]
    structure = replace(structure, poses=_moved_out(structure.poses, scale), points=scale * structure.points)
    factor = scale / _WORKING_DISTANCE_M
    return structure, replace(cloud, points=factor * cloud.points), views, factor * voxel


def _scaled(frame: Frame, scale: float) -> Frame:
    return replace(
        frame, depth=scale * np.asarray(frame.depth), T_world_camera=_moved_out(np.asarray(frame.T_world_camera), scale)
    )


def _moved_out(poses: Array, scale: float) -> Array:
    poses = poses.copy()
    poses[..., :3, 3] *= scale
    return poses
