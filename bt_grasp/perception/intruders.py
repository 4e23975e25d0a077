"""Noticing, in one quick frame, what stands where the workspace model has nothing."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.octree import islands
from bt_grasp.perception.views import make_view
from bt_grasp.perception.workspace import Workspace
from bt_grasp.settings import Settings

NEW_BEYOND_M = 0.025
LEAST_AREA_M2 = 6e-4
HIDDEN_M = (0.04, 0.04, 0.06)
"""One glimpse shows one side of a thing; this much more is assumed all round and above."""


def find_intruders(
    frame: Frame, workspace: Workspace, on_robot: Callable[[Array], Array], settings: Settings
) -> list[Box]:
    """Boxes around new things, each reaching down to the bottom of the workspace. `on_robot` must cover the load too."""
    # At half size the matcher is eight times as quick, and can afford to reach nearer.
    stereo = settings.stereo.model_copy(update={"nearest_m": settings.stereo.nearest_m * 0.6})
    view = make_view(_halved(frame), settings.model_copy(update={"stereo": stereo}), on_robot, features=False)
    cloud = workspace.off_structure(view.cloud, NEW_BEYOND_M / 2)
    for detection in workspace.objects:
        cloud = cloud[~detection.box.contains(cloud.points, NEW_BEYOND_M)]
    for cells in (workspace.octree.occupied, workspace.octree.unseen):
        if len(cells) and len(cloud):
            distances, nearest = cKDTree(cells.centres).query(cloud.points, k=[1, 2, 3, 4][: len(cells)], p=np.inf)
            cloud = cloud[(distances - cells.sizes[nearest] / 2).min(axis=1) > NEW_BEYOND_M / 2]
    boxes, labels = [], islands(cloud.points, 0.015)
    for label in np.flatnonzero(np.bincount(labels, cloud.area) >= LEAST_AREA_M2):
        low, high = np.percentile(cloud.points[labels == label], (1, 99), axis=0)
        floor = workspace.bounds.corners[0, 2]
        boxes.append(Box.between((*(low - HIDDEN_M)[:2], floor), high + HIDDEN_M, "a new obstacle"))
    return boxes


def _halved(frame: Frame) -> Frame:
    def half(image: Array | None) -> Array | None:
        return None if image is None else cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)

    full, color = frame.intrinsics, cv2.resize(frame.color, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    camera = Intrinsics(
        color.shape[1], color.shape[0], full.fx / 2, full.fy / 2, (full.cx - 0.5) / 2, (full.cy - 0.5) / 2
    )
    return replace(
        frame, color=color, intrinsics=camera, depth=half(frame.depth), left=half(frame.left), right=half(frame.right)
    )
