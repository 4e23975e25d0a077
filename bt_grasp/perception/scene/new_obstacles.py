"""Noticing, in one quick frame, what stands where the workspace model has nothing."""

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.geometry.poses import apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.scene.octree import islands
from bt_grasp.perception.workspace import View, Workspace

NEW_BEYOND_M = 0.025
LEAST_AREA_M2 = 6e-4
_EDGE_PX, _PATCH_PX = 12, 31
_PAST_EDGE_M = np.array([0.16, 0.16, 0])
HIDDEN_M = (0.03, 0.03, 0.03)
"""One glimpse shows one side of a thing; this much more is assumed all round and above."""


def find_new_obstacles(view: View, workspace: Workspace) -> list[Box]:
    """Boxes around new things, each reaching down to the bottom of the workspace."""
    cloud = workspace.off_structure(view, NEW_BEYOND_M / 2)
    # Where the load blocks one camera, what is matched at all is lone patches, and wrong.
    crowded = cv2.blur(np.isfinite(view.depth).astype(np.float32), (_PATCH_PX, _PATCH_PX))
    cloud = cloud[view.frame.intrinsics.sample(crowded, apply(invert(view.T_world_camera), cloud.points)) > 0.6]
    for box in workspace.structure:
        if box.T[2, 2] > 0.9 and box.size.argmin() == 2:  # Stereo carries a table top on a little past its edge.
            cloud = cloud[~Box(box.T, box.size + _PAST_EDGE_M).contains(cloud.points, NEW_BEYOND_M / 2)]
    for detection in workspace.objects:
        cloud = cloud[~detection.box.contains(cloud.points, NEW_BEYOND_M)]
    for cells in (workspace.octree.occupied, workspace.octree.unseen):
        if len(cells) and len(cloud):
            distances, nearest = cKDTree(cells.centres).query(cloud.points, k=[1, 2, 3, 4][: len(cells)], p=np.inf)
            cloud = cloud[(distances - cells.sizes[nearest] / 2).min(axis=1) > NEW_BEYOND_M / 2]
    boxes, labels = [], islands(cloud.points, 0.015)
    for label in np.flatnonzero(np.bincount(labels, cloud.area) >= LEAST_AREA_M2):
        low, high = np.percentile(cloud.points[labels == label], (1, 99), axis=0)
        camera = view.frame.intrinsics
        pixels = camera.project(apply(invert(view.T_world_camera), cloud.points[labels == label]))
        # The right camera's field ends a disparity short of the left one's.
        if (pixels < (0.2 * camera.width, _EDGE_PX)).any() or (
            pixels > (camera.width - _EDGE_PX, camera.height - _EDGE_PX)
        ).any():
            high[2] = max(high[2], view.T_world_camera[2, 3])  # It goes on out of sight, who knows how far.
        floor = workspace.bounds.corners[0, 2]
        boxes.append(Box.between((*(low - HIDDEN_M)[:2], floor), high + HIDDEN_M, "a new obstacle"))
    return boxes
