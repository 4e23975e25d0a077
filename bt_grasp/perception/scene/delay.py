"""Frames that come late by an unknown time: where a moving camera was for them, and whether it was at rest."""

from collections.abc import Sequence

import cv2
import numpy as np

from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.workspace import View, Workspace

_POINTS, _VIEWS = 600, 6
"""Enough that a few fall on each object, which alone show a shift along the table."""
_TOLERANCE_M = 0.004
"""Beyond its noise, a glance's point this near to what was seen before agrees with it."""
_BLOCK_PX, _CHANGED_SHARE = 8, 0.15
"""Pixels that are averaged; and the share of such blocks that a moving camera changes, but not a moving hand."""


def has_moved(before: Frame, after: Frame) -> bool:
    """Whether the camera moved between two frames of a still scene."""
    change = after.color.mean(axis=2, dtype=np.float32) - before.color.mean(axis=2, dtype=np.float32)
    blocks = cv2.resize(change, None, fx=1 / _BLOCK_PX, fy=1 / _BLOCK_PX, interpolation=cv2.INTER_AREA)
    noise = 1.5 * np.median(np.abs(np.diff(change))) / _BLOCK_PX
    return bool(np.mean(np.abs(blocks - np.median(blocks)) > 1 + 3 * noise) > _CHANGED_SHARE)


def fits_of_poses(view: View, poses: Sequence[Array], workspace: Workspace) -> Array:
    """For each `T_world_camera`: how much of the view then lies on what earlier views saw, from 0 to 1."""
    cloud = view.camera_cloud.thinned(_POINTS)
    points = np.concatenate([apply(T, cloud.points) for T in poses])
    tolerance, best = np.tile(_TOLERANCE_M + cloud.sigma, len(poses)), np.full(len(points), np.nan)
    for other in workspace.views[-_VIEWS:]:
        local = apply(invert(other.T_world_camera), points)
        best = np.fmin(best, np.abs(other.frame.intrinsics.sample(other.depth, local) - local[:, 2]) / tolerance)
    agreement = (1 / (1 + best**2)).reshape(len(poses), -1)
    # Only points that can be judged for every pose count, or the pose that looks at the most known ground would win.
    return agreement[:, np.isfinite(agreement).all(axis=0)].sum(axis=1) / _POINTS
