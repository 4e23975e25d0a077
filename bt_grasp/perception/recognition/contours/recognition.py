"""Recognising plain objects by their contour: the last resort, where texture and shape have found nothing."""

from collections.abc import Iterable

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.contours.search import PATCH_PX, patch_rays, search_contour, spots_in
from bt_grasp.perception.recognition.contours.table import ContourTable, contour_table
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.texture import distinct
from bt_grasp.perception.recognition.verification import verify
from bt_grasp.perception.workspace import REACH_STEP, Detection, View, Workspace

_MOST_MEASURED = 0.45
"""If more of an object has depth than this, the depth has to bear the pose out."""
_MOST_SEEN_THROUGH, _MOST_SUNK = 0.15, 3.0
"""With little depth for it, a pose may have little against it: a share of its pixels, and depth tolerances."""
_LEAST_WIDTH_PX = 30
"""A narrower contour is little more than two lines, which any edge in the background fits."""


def recognize_by_contour(
    workspace: Workspace, models: Iterable[ObjectModel], settings: Settings
) -> tuple[Detection, ...]:
    """In the latest view, one instance of each that stands on a plane; with a colour pair, also one held in the air."""
    found, view, limits = [], workspace.views[-1], settings.recognition
    nearest, most_sunk = limits.contour_range_m[0], _MOST_SUNK * limits.depth_tolerance_m
    for model in models:
        table = contour_table(model)
        spots, up = _spots(table, model, view, workspace, settings)
        if view.frame.depth is not None:
            spots = [points for points in spots if _lacks_depth(model, points, view)]
        if not spots:
            continue
        response, T = search_contour(table, view.frame, spots, up)
        width_px = view.frame.intrinsics.fx * np.median(model.box.size) / max(apply(T, table.centre)[2], nearest)
        if response < settings.tracking.found_above or width_px < _LEAST_WIDTH_PX:
            continue
        T, points = view.T_world_camera @ T, apply(T, model.surface[0][::20])
        measured = np.isfinite(view.frame.intrinsics.sample(view.depth, points)).mean() >= _MOST_MEASURED
        if measured:  # One camera's contour tells the distance only to a few percent.
            cloud = workspace.loose_points(settings.planes.tolerance_m)
            T = refine(model, refine(model, T, cloud, quick=True, settings=limits), cloud, settings=limits)
        agreement = verify(model, T, workspace, limits)
        unmeasured = not measured and agreement.seen_through < _MOST_SEEN_THROUGH
        unmeasured &= view.frame.depth is None or _stands(Detection(model, T, response), workspace, 2 * most_sunk)
        if agreement.score >= limits.least_score or (unmeasured and agreement.sunk_m < most_sunk):
            found.append(Detection(model, T, response))
    known = len(distinct(workspace.objects, limits))
    return tuple(d for d in distinct(found, limits) if len(distinct([*workspace.objects, d], limits)) > known)


def _stands(found: Detection, workspace: Workspace, within: float) -> bool:
    """On a plane. With no depth and no second camera, nothing else says how far away a contour is."""
    foot = (found.hull[plane.height(found.hull).argmin()] for plane in workspace.planes)
    return any(plane.holds(point[None], within)[0] for plane, point in zip(workspace.planes, foot, strict=True))


def _lacks_depth(model: ObjectModel, points: Array, view: View) -> bool:
    """Around some spots. What a depth camera has measured, the search by shape has seen already."""
    camera, middle = view.frame.intrinsics, points[len(points) // 2]
    side = int(camera.fx * np.median(model.box.size) / middle[2]) // REACH_STEP + 1
    (x, y), (across, down) = camera.project(middle).astype(int) // REACH_STEP, PATCH_PX // REACH_STEP + 1
    gaps = cv2.blur(np.isnan(view.reach).astype(np.float32), (side, side))
    return bool(gaps[max(y - down, 0) : y + down, max(x - across, 0) : x + across].max(initial=0) > 1 - _MOST_MEASURED)


def _spots(
    table: ContourTable, model: ObjectModel, view: View, workspace: Workspace, settings: Settings
) -> tuple[list[Array], Array]:
    """Where to look, and which way is up, both in the camera's frame."""
    T, frame = invert(view.T_world_camera), view.frame
    up = T[:3, 2] if frame.T_world_camera is not None else np.array([0.0, -0.8, -0.6])
    level = [plane for plane in workspace.planes if T[:3, :3] @ plane.normal @ up > 0.6]
    rays, spots, (near, far) = patch_rays(frame), [], settings.recognition.contour_range_m
    for plane in level:
        normal, height = T[:3, :3] @ plane.normal, table.centre[2] - model.hull[:, 2].min()
        depths = (apply(T, plane.T[:3, 3]) @ normal + height) / np.minimum(rays @ normal, -1e-6)
        spots += [np.outer((0.95, 1, 1.05), z * ray) for z, ray in zip(depths, rays, strict=True) if near < z < far]
    if table.turned and frame.right is not None and frame.left is None:
        spots += spots_in(Box.between((-1, -1, near), (1, 1, 1)), frame, np.eye(4), settings.tracking)
    return spots, T[:3, :3] @ level[0].normal if level and frame.T_world_camera is None else up
