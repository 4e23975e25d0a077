"""Recognising library objects by their texture: 3-D SIFT matches, the triangle constraint, refinement, verification."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings, Settings
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.features import match_features
from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.refinement import oriented_index, refine
from bt_grasp.perception.recognition.verification import verify
from bt_grasp.perception.scene.triangles import rigid_consensus
from bt_grasp.perception.workspace import Cloud, Detection, View, Workspace

_MATCHES_PER_VIEW, _MOST_MATCHES = 200, 700
"""The triangle constraint costs the cube of the matches, and the worse ones are seldom true."""
_MOST_MISSES = 3
"""Groups of matches that fail before the search ends. The largest groups come first."""
_WORKERS = 2
"""Threads: one can match while the other waits for the single thread that draws."""
_SAME_FEATURE_M = 0.003
"""Matches this near on the model are one corner, at another orientation or from another rendered view."""
_PROBES, _IN_THE_AIR = 200, 0.3
"""Points on an object, and the share that may be seen through: twice the most for a true rough pose on real frames."""
_SHARED = 0.3
"""Of a surface. Two boxes side by side share one face of six, and two poses of one object far more."""


def recognize_by_texture(
    workspace: Workspace, models: Iterable[ObjectModel], settings: Settings
) -> tuple[Detection, ...]:
    """Every instance of the models that the workspace's views show, best first. Matches from all views are pooled."""
    cloud = workspace.loose_points(settings.planes.tolerance_m)
    with ThreadPoolExecutor(_WORKERS, "recognition") as pool:
        found = pool.map(lambda model: list(_instances(model, workspace, cloud, settings)), models)
    return distinct(chain.from_iterable(found), settings.recognition)


def prepare_recognition(workspace: Workspace, models: Iterable[ObjectModel], settings: Settings) -> None:
    """Do the part of `recognize_by_texture` that later views do not change. Models and views keep the results."""
    for model in models:
        model.distance_to_surface(model.hull)
        for view in workspace.views:
            _matches(view, model, workspace, settings)
        match_features(model.features[np.arange(min(len(model.features), 1))], model.features, 1.0, 1)
        render([(model.mesh, pose((0, 0, 1)))], Intrinsics(8, 8, 8.0, 8.0, 4.0, 4.0))
        oriented_index(model)


def distinct(detections: Iterable[Detection], settings: RecognitionSettings | None = None) -> tuple[Detection, ...]:
    """Of detections that claim the same surface, the best."""
    kept: list[Detection] = []
    within = 2 * (settings or RecognitionSettings()).depth_tolerance_m
    for detection in sorted(detections, key=lambda detection: -detection.score):
        if not any(_overlap(detection, other, within) > _SHARED for other in kept):
            kept.append(detection)
    return tuple(kept)


def _overlap(a: Detection, b: Detection, within: float) -> float:
    if np.linalg.norm(a.box.centre - b.box.centre) > a.model.radius + b.model.radius:
        return 0.0
    shares = []
    for one, other in ((a, b), (b, a)):
        points = apply(np.linalg.solve(other.T_world_object, one.T_world_object), one.model.surface[0][::40])
        shares.append((other.model.distance_to_surface(points) < within).mean())
    return float(max(shares))


def _instances(model: ObjectModel, workspace: Workspace, cloud: Cloud, settings: Settings) -> Iterator[Detection]:
    limits = settings.recognition
    pairs = [_matches(view, model, workspace, settings) for view in workspace.views]
    if not pairs:
        return
    best = np.argsort(np.concatenate([np.arange(len(stored)) for stored, _ in pairs]), kind="stable")[:_MOST_MATCHES]
    stored, seen = (np.concatenate(side)[best] for side in zip(*pairs, strict=True))
    misses = 0
    while misses < _MOST_MISSES and (consensus := rigid_consensus(stored, seen, limits.tolerance_m)):
        T, fits = consensus
        # SIFT gives one corner several orientations, which are no independent evidence.
        places = len(np.unique((stored[fits] / _SAME_FEATURE_M).round(), axis=0))
        if places >= limits.least_matches and not _in_the_air(model, T, workspace, limits):
            T = refine(model, T, cloud, (stored[fits], seen[fits]), settings=limits)
            if (score := verify(model, T, workspace, limits).score_with_matches) >= limits.least_score:
                yield (detection := Detection(model, T, score))
                fits = fits | detection.box.contains(seen, limits.tolerance_m)
                misses -= 1
        stored, seen, misses = stored[~fits], seen[~fits], misses + 1


def _in_the_air(model: ObjectModel, T: Array, workspace: Workspace, settings: RecognitionSettings) -> bool:
    """Whether the latest views see so far through a rough pose that refining it would be in vain."""
    points = apply(T, model.surface[0][:: len(model.surface[0]) // _PROBES + 1])
    through = [view.sees_through(points, settings.reaches_m[0]) for view in workspace.views[-2:]]
    return bool(np.any(through, axis=0).mean() > _IN_THE_AIR)


def _matches(view: View, model: ObjectModel, workspace: Workspace, settings: Settings) -> tuple[Array, Array]:
    """Points on the model, and the world points that look like them, best first."""
    if (key := ("matches", model, settings.recognition.ratio, settings.planes.tolerance_m)) not in view.memo:
        searched = workspace.bounds.contains(view.features.points)
        for plane in workspace.planes:
            if plane.size.max() > 2.2 * model.radius:  # Else the plane might be one of the object's faces.
                searched &= ~plane.holds(view.features.points, settings.planes.tolerance_m)
        indices = np.flatnonzero(searched)
        seen, stored = match_features(
            view.features[indices], model.features, settings.recognition.ratio, _MATCHES_PER_VIEW
        )
        view.memo[key] = indices[seen], stored
    seen, stored = view.memo[key]
    return model.features.points[stored], view.features.points[seen]
