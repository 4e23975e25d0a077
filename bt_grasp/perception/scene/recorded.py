"""A workspace model from recorded frames, with no robot and no cell."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bt_grasp import perception
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.detectors.sightings import Detector, detect
from bt_grasp.perception.recognition.refinement import oriented_index
from bt_grasp.perception.recognition.shape import recognize_by_shape
from bt_grasp.perception.recognition.shape_model import shape_model
from bt_grasp.perception.recognition.texture import distinct, recognize_by_texture
from bt_grasp.perception.recognition.verification import NearMiss
from bt_grasp.perception.scene.known_objects import with_objects
from bt_grasp.perception.scene.locality import locality_radius
from bt_grasp.perception.scene.octree import build_octree
from bt_grasp.perception.scene.planes import extract_planes
from bt_grasp.perception.scene.pose_graph import adjust_views
from bt_grasp.perception.scene.registration import CONVINCING, Registration, register
from bt_grasp.perception.scene.views import make_view
from bt_grasp.perception.segmentation.support import find_support
from bt_grasp.perception.workspace import Detection, View, Workspace

_PLANES_EVERY = 5
"""Views. Planes only say which features to try first, so they need not be fresh."""
_AROUND_M = 0.15
"""Obstacles are modelled this far beyond the region, where the body of a gripper on its way in may be."""


def model_frames(frames: Sequence[Frame], settings: Settings) -> tuple[Workspace, list[Registration | None]]:
    """The frames' views and planes, and how each was registered. None marks one that has no pose and fits nowhere.

    If the first frame has no pose, the world is its camera's frame, and the others' poses are not used.
    """
    if frames[0].T_world_camera is None:
        frames = [replace(frame, T_world_camera=None) for frame in frames]
    workspace, results = register_views([make_view(frame, settings) for frame in frames], settings)
    return _with_support(workspace, settings), results


def _with_support(workspace: Workspace, settings: Settings) -> Workspace:
    """Clutter may cut a table into patches that are each too small for a plane."""
    support = find_support(workspace.views[0], settings) if len(workspace.views[0].cloud) else None
    if support is None or any(
        plane.normal @ support.normal > 0.98
        and plane.holds(support.T[None, :3, 3], settings.planes.tolerance_m)[0]
        and plane.size.prod() > support.size.prod() / 2
        for plane in workspace.planes
    ):
        return workspace
    return replace(workspace, planes=(support, *workspace.planes))


def register_views(
    views: Sequence[View], settings: Settings, pose_graph: bool = True
) -> tuple[Workspace, list[Registration | None]]:
    """Each view is registered to those before it; then a `pose_graph` over all their overlaps takes out the drift."""
    workspace = Workspace(Box(pose(views[0].T_world_camera[:3, 3]), np.full(3, 2 * settings.depth.range_m)))
    results: list[Registration | None] = [None] * len(views)
    # A frame that shares nothing with those before it may still fit once the later ones are in.
    for _ in range(2):
        for index, view in enumerate(views):
            if results[index] is None:
                result = register(view, workspace, settings)
                if result.method or index == 0 or view.frame.T_world_camera is not None:
                    results[index], workspace = result, replace(workspace, views=(*workspace.views, result.view))
                    if len(workspace.views) % _PLANES_EVERY == 1:
                        workspace = replace(workspace, planes=extract_planes(workspace, settings.planes))
    # A view that fitted poorly had only those before it to go by.
    for index, weak in enumerate(results):
        if weak and weak.method and weak.agreement < CONVINCING and len(views) > 2:
            others = replace(workspace, views=tuple(view for view in workspace.views if view is not weak.view))
            if (again := register(views[index], others, settings)).agreement > weak.agreement:
                results[index] = again
                workspace = replace(
                    workspace, views=tuple(again.view if v is weak.view else v for v in workspace.views)
                )
    if pose_graph:
        adjusted = dict(zip(workspace.views, adjust_views(workspace.views, settings), strict=True))
        results = [result and replace(result, view=adjusted[result.view]) for result in results]
        workspace = replace(workspace, views=tuple(adjusted.values()))
    if len(views) > 1:
        workspace = replace(workspace, planes=extract_planes(workspace, settings.planes))
    return workspace, results


def recognize(
    workspace: Workspace,
    models: Sequence[ObjectModel],
    settings: Settings,
    refused: list[NearMiss] | None = None,
    detectors: Sequence[Detector] = (),
) -> tuple[Detection, ...]:
    """By texture and by the detectors; then by shape and by contour, for the models still missing, as the trees do.

    Poses that were tried and failed join `refused`.
    """
    found = recognize_by_texture(workspace, models, settings)
    if (
        bare := workspace.without_lesser_planes()
    ).planes != workspace.planes:  # Packed boxes make a plane of their own.
        afresh = replace(bare, views=tuple(replace(view) for view in bare.views))  # A view remembers its matches.
        found = distinct([*found, *recognize_by_texture(afresh, models, settings)], settings.recognition)
    detected = detect(detectors, workspace, models, settings, refused)
    found = with_objects(replace(workspace, objects=found), detected).objects
    for method in (partial(recognize_by_shape, refused=refused), perception.recognize_by_contour):
        if missed := [model for model in models if all(detection.model is not model for detection in found)]:
            found += method(replace(workspace, objects=(*workspace.objects, *found)), missed, settings)
    return tuple(sorted(found, key=lambda detection: -detection.score))


def prepare_models(models: Sequence[ObjectModel]) -> None:
    """Work out now what recognition would on its first use of each. The contours take seconds, and are cached."""
    from bt_grasp.perception.recognition.contours.table import contour_table

    for model in models:
        for table in (shape_model, contour_table, oriented_index):
            table(model)
        model.distance_to_surface(model.hull)


def focus_on(workspace: Workspace, target: Detection, settings: Settings) -> tuple[Workspace, Detection]:
    """Model the target's surroundings in detail. A world with no known up is first levelled on the target's support."""
    if workspace.views[0].frame.T_world_camera is None:
        T = invert(_support_frame(workspace, target, settings.planes.hollow_m))
        objects = {other: replace(other, T_world_object=T @ other.T_world_object) for other in workspace.objects}
        views = tuple(replace(view, T_world_camera=T @ view.T_world_camera) for view in workspace.views)
        planes = tuple(replace(plane, T=T @ plane.T) for plane in workspace.planes)
        workspace, target = (
            replace(workspace, views=views, planes=planes, objects=tuple(objects.values())),
            objects[target],
        )
    reach, hull = settings.scan.locality_radius_m[0] + target.model.radius, target.hull
    around = Box(pose(target.box.centre), np.full(3, 2 * reach))
    region = Box.between((*around.corners[0, :2], hull[:, 2].min()), around.corners[-1])
    workspace = replace(workspace, bounds=around.grown(_AROUND_M), regions=(region,))
    workspace = replace(workspace, octree=build_octree(workspace, settings, target.box.centre))
    return replace(workspace, locality_m=locality_radius(workspace, target, settings.scan)), target


def _support_frame(workspace: Workspace, target: Detection, sunk: float) -> Array:
    """With z up: the normal of the nearest plane below the target, or else the top of the image."""
    image_up = np.array([0.0, -1.0, 0.0])
    below = [p for p in workspace.planes if p.height(target.hull).min() > -sunk and p.normal @ image_up > -0.3]
    if not below:
        return pose(target.box.centre, axes_along(image_up, (0, 0, 1)))
    plane = min(below, key=lambda plane: plane.height(target.hull).min())
    centre = target.box.centre
    return pose(centre - plane.height(centre) * plane.normal, axes_along(plane.normal, (0, -1, 1)))
