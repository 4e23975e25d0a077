"""Noticing, in one quick frame, what stands where the workspace model has nothing."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import ObstacleSettings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.scene.changes import GLIMPSED
from bt_grasp.perception.scene.octree import RARE, islands
from bt_grasp.perception.workspace import View, Workspace

_PLAIN = 5
"""Times the least area. No mismatch is so large, so the arm does not wait for a second glance."""
_EDGE_PX, _PATCH_PX = 12, 31
"""The border in which the matcher's windows leave the image; and a patch larger than its islands of mismatches."""


def find_new_obstacles(view: View, workspace: Workspace, settings: ObstacleSettings | None = None) -> list[Box]:
    """Boxes around new things, each reaching down to the bottom of the workspace."""
    return [box for box, _ in _patches(view, workspace, settings or ObstacleSettings(), None)]


def watch(
    view: View,
    workspace: Workspace,
    suspected: list[Box],
    on_robot: Callable[[Array], Array],
    settings: ObstacleSettings,
) -> tuple[list[Box], list[Box]]:
    """For one of a series of glances: the new things that are large or were `suspected`, and those now suspected.

    `on_robot` tells the robot's own points, since the view's pose may not have been known when it was made.
    """
    found = _patches(view, workspace, settings, on_robot)
    sure = [
        box
        for box, area in found
        if area > _PLAIN * settings.least_area_m2 or any(old.contains(box.centre) for old in suspected)
    ]
    return sure, [box for box, _ in found if box not in sure]


def _patches(
    view: View, workspace: Workspace, settings: ObstacleSettings, on_robot: Callable[[Array], Array] | None
) -> list[tuple[Box, float]]:
    beyond, past_edge = settings.new_beyond_m, 2 * settings.past_edge_m * np.array([1, 1, 0])
    cloud = workspace.off_structure(view, beyond / 2)
    # Where the load blocks one camera, what is matched at all is lone patches, and wrong.
    crowded = cv2.blur(np.isfinite(view.depth).astype(np.float32), (_PATCH_PX, _PATCH_PX))
    cloud = cloud[view.frame.intrinsics.sample(crowded, apply(invert(view.T_world_camera), cloud.points)) > 0.6]
    for box in workspace.structure:
        cloud = cloud[~box.contains(cloud.points, np.maximum(RARE * cloud.sigma, beyond))]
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
    areas = np.bincount(labels, cloud.area)
    for label in np.flatnonzero(areas >= settings.least_area_m2):
        low, high = np.percentile(cloud.points[labels == label], (1, 99), axis=0)
        camera = view.frame.intrinsics
        pixels = camera.project(apply(invert(view.T_world_camera), cloud.points[labels == label]))
        # The right camera's field ends a disparity short of the left one's.
        if (pixels < (settings.blind_share * camera.width, _EDGE_PX)).any() or (
            pixels > (camera.width - _EDGE_PX, camera.height - _EDGE_PX)
        ).any():
            high[2] = max(high[2], view.T_world_camera[2, 3])  # It goes on out of sight, who knows how far.
        floor = workspace.bounds.corners[0, 2]
        box = Box.between((*(low - settings.hidden_m)[:2], floor), high + settings.hidden_m, GLIMPSED)
        boxes.append((box, float(areas[label])))
    return boxes


def has_appeared(obstacle: Box, view: View, workspace: Workspace, settings: ObstacleSettings) -> bool:
    """Whether an earlier view saw through what this one shows of it. If not, it may always have stood there."""
    points = workspace.off_structure(view, settings.new_beyond_m / 2).points
    points = points[obstacle.contains(points)]
    return any(2 * old.sees_through(points, settings.new_beyond_m).sum() > len(points) for old in workspace.views)
