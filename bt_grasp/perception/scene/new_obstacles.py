"""Noticing, in one quick frame, what stands where the workspace model has nothing."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import ObstacleSettings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.scene.octree import islands
from bt_grasp.perception.workspace import View, Workspace

_EDGE_PX, _PATCH_PX = 12, 31
"""The border in which the matcher's windows leave the image; and a patch larger than its islands of mismatches."""


def find_new_obstacles(
    view: View,
    workspace: Workspace,
    settings: ObstacleSettings | None = None,
    on_robot: Callable[[Array], Array] | None = None,
) -> list[Box]:
    """Boxes around new things, each reaching down to the bottom of the workspace.

    `on_robot` tells the robot's own points, for a view whose pose was not known when it was made.
    """
    settings = settings or ObstacleSettings()
    beyond, past_edge = settings.new_beyond_m, 2 * settings.past_edge_m * np.array([1, 1, 0])
    cloud = workspace.off_structure(view, beyond / 2)
    # Where the load blocks one camera, what is matched at all is lone patches, and wrong.
    crowded = cv2.blur(np.isfinite(view.depth).astype(np.float32), (_PATCH_PX, _PATCH_PX))
    cloud = cloud[view.frame.intrinsics.sample(crowded, apply(invert(view.T_world_camera), cloud.points)) > 0.6]
    for box in workspace.structure:
        if box.T[2, 2] > 0.9 and box.size.argmin() == 2:  # Stereo carries a table top on a little past its edge.
            cloud = cloud[~Box(box.T, box.size + past_edge).contains(cloud.points, beyond / 2)]
    for detection in workspace.objects:
        cloud = cloud[~detection.box.contains(cloud.points, beyond)]
    for cells in (workspace.octree.occupied, workspace.octree.unseen):
        if len(cells) and len(cloud):
            distances, nearest = cKDTree(cells.centres).query(cloud.points, k=[1, 2, 3, 4][: len(cells)], p=np.inf)
            cloud = cloud[(distances - cells.sizes[nearest] / 2).min(axis=1) > beyond / 2]
    if on_robot and len(cloud):
        cloud = cloud[~on_robot(cloud.points)]
    boxes, labels = [], islands(cloud.points, 0.6 * beyond)
    for label in np.flatnonzero(np.bincount(labels, cloud.area) >= settings.least_area_m2):
        low, high = np.percentile(cloud.points[labels == label], (1, 99), axis=0)
        camera = view.frame.intrinsics
        pixels = camera.project(apply(invert(view.T_world_camera), cloud.points[labels == label]))
        # The right camera's field ends a disparity short of the left one's.
        if (pixels < (settings.blind_share * camera.width, _EDGE_PX)).any() or (
            pixels > (camera.width - _EDGE_PX, camera.height - _EDGE_PX)
        ).any():
            high[2] = max(high[2], view.T_world_camera[2, 3])  # It goes on out of sight, who knows how far.
        floor = workspace.bounds.corners[0, 2]
        boxes.append(Box.between((*(low - settings.hidden_m)[:2], floor), high + settings.hidden_m, "a new obstacle"))
    return boxes


def has_appeared(obstacle: Box, view: View, workspace: Workspace, settings: ObstacleSettings) -> bool:
    """Whether an earlier view saw through what this one shows of it. If not, it may always have stood there."""
    points = workspace.off_structure(view, settings.new_beyond_m / 2).points
    points = points[obstacle.contains(points)]
    return any(2 * old.sees_through(points, settings.new_beyond_m).sum() > len(points) for old in workspace.views)
