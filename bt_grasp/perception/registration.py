"""Bringing a new view into line with the earlier ones, by the SIFT features that they share."""

from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.geometry.features import Features, match_features
from bt_grasp.geometry.poses import Array, apply, horn, invert
from bt_grasp.perception.triangles import rigid_consensus
from bt_grasp.perception.workspace import View, Workspace
from bt_grasp.settings import Settings

_MOST_STORED, _MOST_QUERIES, _MOST_MATCHES = 6000, 1500, 300
_RATIO = 0.8
_PRIOR_WEIGHT = 0.15
"""The arm's pose against all the matches together. It keeps a small overlap from tilting the rest of the view."""


@dataclass(frozen=True)
class Registration:
    """`matches` is 0 if the features gave no pose that could be believed; the view then keeps the pose it had."""

    view: View
    matches: int = 0
    correction_m: float = 0.0


def register(view: View, workspace: Workspace, settings: Settings) -> Registration:
    """Features on the planes are tried first, as planes do not move. The frame's own pose, if any, is the prior."""
    if not workspace.views or not len(view.camera_features):
        return Registration(view)
    has_prior = view.frame.T_world_camera is not None
    earlier = Features.joined([other.features for other in workspace.views])
    if has_prior:
        local = apply(invert(view.T_world_camera), earlier.points)
        earlier = earlier[np.isfinite(view.frame.intrinsics.sample(view.depth, local))]
    on_planes = np.zeros(len(earlier), bool)
    for plane in workspace.planes:
        on_planes |= plane.holds(earlier.points, 2 * settings.planes.tolerance_m)
    for stored in (earlier[on_planes], earlier):
        if found := _align(view, _spread(stored, _MOST_STORED), has_prior, settings):
            return found
    return Registration(view)


def _spread(features: Features, most: int) -> Features:
    return features[np.linspace(0, len(features) - 1, min(most, len(features))).astype(int)]


def _align(view: View, stored: Features, has_prior: bool, settings: Settings) -> Registration | None:
    limits, query = settings.registration, _spread(view.features, _MOST_QUERIES)
    new, old = match_features(query, stored, _RATIO, _MOST_MATCHES)
    source, target = query.points[new], stored.points[old]
    if not len(source):
        return None
    range_m = float(np.median(np.linalg.norm(source - view.T_world_camera[:3, 3], axis=1)))
    consensus = rigid_consensus(source, target, max(limits.tolerance_m, 3 * view.noise * range_m**2))
    if consensus is None or consensus[1].sum() < limits.least_matches:
        return None
    T, fits = consensus
    source, target = source[fits], target[fits]
    correction = float(np.linalg.norm(apply(T, source) - source, axis=1).mean())
    if has_prior:
        if correction > limits.most_correction_m:
            return None
        T = _with_prior(source, target, view.cloud.thinned(50).points)
    return Registration(replace(view, T_world_camera=T @ view.T_world_camera), len(source), correction)


def _with_prior(source: Array, target: Array, anchors: Array) -> Array:
    weights = np.r_[np.full(len(source), 1 / len(source)), np.full(len(anchors), _PRIOR_WEIGHT / len(anchors))]
    return horn(np.vstack([source, anchors]).astype(float), np.vstack([target, anchors]).astype(float), weights)
