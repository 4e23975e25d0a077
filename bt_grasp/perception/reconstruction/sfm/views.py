"""Views with depth, from a camera that measures none."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import apply, invert
from bt_grasp.perception.reconstruction.oriented import votes
from bt_grasp.perception.reconstruction.sfm.dense import reconstruct
from bt_grasp.perception.reconstruction.sfm.pairs import pair_depth
from bt_grasp.perception.scene.views import make_view
from bt_grasp.perception.workspace import View

_PAIRS, _STEP = 8, 2
"""Frames that get dense depth, enough for each side of an arc to be in two; and the pixels between votes."""


def view_from_pair(first: View, second: View, settings: Settings) -> View:
    """The first view with depth, by motion stereo. Both have their poses from the arm."""
    T = invert(first.T_world_camera) @ second.T_world_camera
    depths = settings.stereo.nearest_m, settings.stereo.furthest_m
    return make_view(
        replace(first.frame, depth=pair_depth(first.frame, second.frame, T, depths, settings.stereo)), settings
    )


def views_from_sequence(
    frames: Sequence[Frame], settings: Settings, progress: Callable[[str], None] = lambda text: None
) -> tuple[list[View], float]:
    """A few views along the sequence, each less the depth that no other bears out; and the reprojection error (px)."""
    structure, dense = reconstruct(frames, settings, _PAIRS, progress)
    views, cleaned = [make_view(frame, settings, glance=True) for frame in dense], []
    for view in views:
        camera = view.frame.intrinsics
        points = camera.window(0, 0, camera.width, camera.height, _STEP).point_map(view.depth[::_STEP, ::_STEP])
        agree, against = votes(
            apply(view.T_world_camera, np.nan_to_num(points).reshape(-1, 3)), views, settings.shape.voxel_m
        )
        wrong = (agree - against < 2).reshape(points.shape[:2]).astype(np.uint8)
        wrong = cv2.resize(wrong, view.depth.shape[::-1], interpolation=cv2.INTER_NEAREST)
        cleaned.append(make_view(replace(view.frame, depth=np.where(wrong, np.nan, view.depth)), settings, glance=True))
    return cleaned, structure.error_px
