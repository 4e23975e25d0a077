"""Recognising library objects by their shape and colour, for those with no texture to match."""

from collections.abc import Iterable

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings, Settings
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.boxes.recognition import find_boxes, is_plain_box
from bt_grasp.perception.recognition.hypotheses import MOST_VIEWS, Clutter, candidates
from bt_grasp.perception.recognition.probing import FINE, ROUGH, probe_fit
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.shape_model import shape_model
from bt_grasp.perception.recognition.together import compatible, share_space
from bt_grasp.perception.recognition.verification import NearMiss, verify
from bt_grasp.perception.workspace import Cloud, Detection, Workspace

_VERIFIED = 4
"""Poses of a batch that are refined in full and drawn in vain before it is given up."""
_MOST_CONTRADICTED = 0.08
"""If the best turn has more than this share of the handle seen through, the object has none, and is another."""


def recognize_by_shape(
    workspace: Workspace, models: Iterable[ObjectModel], settings: Settings, refused: list[NearMiss] | None = None
) -> tuple[Detection, ...]:
    """Every instance that the views show, best first. Surface that an object in the workspace explains is not searched.

    Any pose is considered, so an object that leans or stands on another is found too. What fails joins `refused`.
    """
    models, limits, refused = list(models), settings.recognition, [] if refused is None else refused
    boxes = [model for model in models if is_plain_box(model)]
    placed = find_boxes(workspace, boxes, limits) if boxes and workspace.views else []
    found = [box for box in placed if box.score >= limits.least_score]
    refused += [NearMiss(box, "its edges do not show where it ends") for box in placed if box not in found]
    if rest := [model for model in models if all(box.model is not model for box in found)]:
        cloud = workspace.loose_points(settings.planes.tolerance_m)
        for detection in (*workspace.objects, *found):
            cloud = cloud[~detection.explains(cloud, settings.octree.explained_m)]
        scene = Clutter.of(cloud, settings)
        others = [one for model in rest for one in _instances(model, workspace, scene, limits, refused)]
        others = [one for one in others if not any(share_space(one, box, limits) for box in found)]
        # Of two that fit one surface, the one that explains more of it.
        found += compatible(others, [one.score**2 * one.model.radius for one in others], limits)
    return tuple(sorted(found, key=lambda one: -one.score))


def poses_among(model: ObjectModel, workspace: Workspace, cloud: Cloud, settings: Settings) -> list[Array]:
    """The few poses that fit some of the workspace's points best, refined but not verified."""
    rough = next(candidates(model, workspace, Clutter.of(cloud, settings), settings.recognition), ())
    refined = (_refined(model, T, workspace, cloud, settings.recognition) for T in rough[:_VERIFIED])
    return [T for T in refined if T is not None]


def _instances(
    model: ObjectModel, workspace: Workspace, scene: Clutter, limits: RecognitionSettings, refused: list[NearMiss]
) -> list[Detection]:
    found: list[Detection] = []
    for batch in candidates(model, workspace, scene, limits):
        misses, before = 0, len(found)
        for rough in batch:
            if misses == _VERIFIED or any(share_space(Detection(model, rough, 0.0), other, limits) for other in found):
                continue
            if (T := _refined(model, rough, workspace, scene.cloud, limits)) is None:
                refused.append(NearMiss(Detection(model, rough, 0.0), "its handle, or some such part, is not there"))
            elif (agreement := verify(model, T, workspace, limits)).score < limits.least_score:
                refused.append(NearMiss(Detection(model, T, agreement.score), agreement.objection))
            else:
                found.append(Detection(model, T, agreement.score))
                continue
            misses += 1
        if len(found) < before + 2:  # Only where there are many does the next batch hold more.
            break
    return found


def _refined(
    model: ObjectModel, T: Array, workspace: Workspace, cloud: Cloud, limits: RecognitionSettings
) -> Array | None:
    """The best of the pose's symmetric twins; None if the handle that would tell them apart is not there."""
    shape, recent = shape_model(model), workspace.views[-2 * MOST_VIEWS :]
    cloud = cloud[
        np.linalg.norm(cloud.points - apply(T, model.box.centre).astype("f4"), axis=1) < 1.5 * model.radius + 0.02
    ]
    variants = T @ shape.symmetries
    fits = probe_fit(shape.probes, variants, recent, FINE, limits)
    if shape.telltales:
        # The body fits about as well either way round, so its noise must not outvote the handle.
        near_best = fits > 0.7 * fits.max()
        telling = probe_fit(shape.telltales, variants, recent, ROUGH, limits)
        if not near_best.any() or telling[near_best].max() < -_MOST_CONTRADICTED * len(shape.telltales.points):
            return None
        fits = np.where(near_best, telling + fits * (0.3 if model.mesh.textured else 0.02), -np.inf)
    return refine(model, variants[fits.argmax()], cloud, settings=limits)
