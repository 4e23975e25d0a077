"""The unknown things in one recorded frame, with no cell to say where the table is or which way is up."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.reconstruction.segments import Segment, is_a_thing, stacked
from bt_grasp.perception.scene.views import CLOUD_STEP, make_view
from bt_grasp.perception.segmentation.support import find_support
from bt_grasp.perception.segmentation.things import tell_apart
from bt_grasp.perception.workspace import Plane, View, Workspace

_VOXEL = 4 / 3
"""Times shape.voxel_m. One view has hardly more than a point for each of those."""
_POINTED_PX = 6
"""A pixel that is picked in the colour image may have no depth, or be this far from where the depth has the thing."""
_BEYOND_M, _LARGER = 0.15, 1.3
"""Things hide the edge of the support by up to this much; and may be this many times shape.largest_m, as a tray is."""


def segment_frame(frame: Frame, settings: Settings) -> tuple[Workspace, list[Segment]]:
    """The things in a frame, the highest first, in a world whose z = 0 is their support.

    Where no support shows, as in a full tote, up is the way that most of the surface faces.
    """
    view = make_view(frame, settings, features=False)
    support = find_support(view, settings) if len(view.cloud) else None
    T = invert(support.T if support else _level_under(view))
    view, reach = replace(view, T_world_camera=T @ view.T_world_camera), settings.depth.range_m
    planes = (Plane(np.eye(4), support.size),) if support else ()
    workspace = Workspace(Box(pose(view.T_world_camera[:3, 3]), np.full(3, 2 * reach)), views=(view,), planes=planes)
    cloud = view.cloud
    kept = workspace.bounds.contains(cloud.points)
    if support:
        kept &= cloud.points[:, 2] > settings.planes.tolerance_m + 1.5 * cloud.sigma
        kept &= Plane(np.eye(4), support.size + 2 * _BEYOND_M).holds(cloud.points, np.inf)
    if not kept.any():
        return workspace, []
    cloud = cloud[kept].merged(_VOXEL * settings.shape.voxel_m)
    shape = settings.shape.model_copy(update={"largest_m": _LARGER * settings.shape.largest_m})
    found = (Segment(cloud[own], 0.0) for own in tell_apart(cloud, cloud.points[:, 2], [view], settings.segmentation))
    things = (segment for segment in found if is_a_thing(segment, shape))
    return workspace, stacked(sorted(things, key=lambda segment: -segment.centre[2]))


def _level_under(view: View) -> Array:
    if not len(cloud := view.cloud.thinned(1000)):
        return np.eye(4)
    up = cloud.normals[(cloud.normals @ cloud.normals.T > 0.95).sum(axis=1).argmax()].astype(float)
    up = up if view.frame.T_world_camera is None else UP
    return pose(cloud.points[(cloud.points @ up).argmin()], axes_along(up))


def label_image(workspace: Workspace, segments: list[Segment], settings: Settings) -> Array:
    """The size of the first view: each pixel's segment, counted from 1; 0 elsewhere."""
    view, step = workspace.views[0], CLOUD_STEP
    camera, labels = view.frame.intrinsics, np.zeros(view.depth[::step, ::step].shape, np.uint16)
    if segments:
        points = camera.window(0, 0, camera.width, camera.height, step).point_map(view.depth[::step, ::step])
        points = apply(view.T_world_camera, points)
        above = points[..., 2] > (settings.planes.tolerance_m if workspace.planes else -np.inf)
        tree = cKDTree(np.vstack([segment.cloud.points for segment in segments]))
        nearest = tree.query(points[above], eps=0.5, distance_upper_bound=settings.segmentation.touching_m)[1]
        labels[above] = np.r_[np.repeat(np.arange(len(segments)) + 1, [len(s.cloud) for s in segments]), 0][nearest]
    labels = cv2.resize(labels, None, fx=step, fy=step, interpolation=cv2.INTER_NEAREST)
    return np.where(np.isfinite(view.depth), labels[: camera.height, : camera.width], 0).astype(np.uint16)


def label_at(labels: Array, column: int, row: int) -> int:
    """The label at a pixel, or the nearest one around it; 0 if there is none."""
    rows, columns = np.nonzero(labels)
    gaps = np.hypot(columns - column, rows - row)
    return int(labels[rows, columns][gaps.argmin()]) if gaps.min(initial=np.inf) <= _POINTED_PX else 0
