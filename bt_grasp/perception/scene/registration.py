"""Bringing a new view into line with the earlier ones: by the SIFT features that they share, then by their depth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.cell.settings import RegistrationSettings, Settings
from bt_grasp.geometry import icp
from bt_grasp.geometry.features import Features, match_features
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.scene.triangles import rigid_consensus
from bt_grasp.perception.workspace import Cloud, View, Workspace

_MOST_STORED, _MOST_QUERIES, _MOST_MATCHES = 2400, 800, 200
"""Features and matches. Comparing them costs their product, and the triangle constraint the cube of the matches."""
_RATIO = 0.85
"""Lowe's ratio. Looser than his 0.8, as the triangle constraint removes what gets through."""
_GROUPS = 3
"""Of matches that are tried: the scene, a thing that moved, and the gripper may each make one."""
_POINTS, _NEIGHBOURS = 1200, 3
"""Enough to average the noise out of six unknowns. The cost of a step grows with their product."""
_FEATURE_WEIGHT = 0.1
"""Against the depth's 1. Features are fewer and less exact, and are there to hold what a flat overlap leaves free."""
CONVINCING = 0.8
"""An agreement above this ends the search. Edges and hidden parts keep even a true pose short of 1."""
_STILL = 0.02
"""A pose whose matrix differs by less than this from an earlier one says that the camera has not moved."""
_LEAST_POINTS = 100
"""Fewer cannot both fix a pose and test it."""

Pairs = tuple[Array, Array]


@dataclass(frozen=True)
class Registration:
    """`method` is "features", "depth", or None if no pose could be believed and the view has kept the one it had."""

    view: View
    method: str | None = None
    matches: int = 0
    agreement: float = 0.0
    """Of the view's points that fall on surface which the others saw, the share at the same depth."""


def register(view: View, workspace: Workspace, settings: Settings) -> Registration:
    """The frame's own pose, if it has one, is the prior.

    Features can agree on a wrong pose: a pattern repeats, an object was moved, the gripper rides along with the camera.
    So each group of matches is checked against the depth. With no good group, the depth alone is tried.
    """
    limits, cloud = settings.registration, view.camera_cloud.thinned(_POINTS)
    best, best_merit = Registration(view), 0.0
    if not workspace.views or len(cloud) < _LEAST_POINTS:
        return best
    has_prior = view.frame.T_world_camera is not None
    last = workspace.views[-1]
    change = np.abs(last.frame.intrinsics.sample(last.depth, cloud.points) - cloud.points[:, 2])
    changed = cloud[~(change < limits.depth_tolerance_m / 2)]
    changed = changed if len(changed) >= _LEAST_POINTS else cloud
    for T, pairs in _guesses(view, workspace, has_prior, settings):
        if pairs is None and best.method:
            break
        neighbours = overlapping(cloud, T, workspace.views, _NEIGHBOURS)
        reaches = limits.reaches_m if pairs or has_prior else limits.search_reaches_m + limits.reaches_m
        prior = view.T_world_camera if has_prior else None
        T, firmness = _aligned(cloud, T, neighbours, pairs, prior, reaches, limits)
        correction = np.linalg.norm(apply(T, cloud.points) - apply(view.T_world_camera, cloud.points), axis=1)
        if has_prior and np.median(correction) > limits.most_correction_m:
            continue
        if not (has_prior or pairs or firmness > limits.least_firmness):
            continue
        # "The camera has not moved" is what anything that rides along with it says, so any other pose goes first.
        still = not has_prior and any(np.abs(T - other.T_world_camera).max() < _STILL for other in neighbours)
        agreement = _agreement((cloud if has_prior or still else changed).moved(T), neighbours, limits)
        if agreement > limits.least_agreement and (merit := agreement - 0.5 * still) > best_merit:
            best_merit = merit
            method, matches = ("features", len(pairs[0])) if pairs else ("depth", 0)
            best = Registration(replace(view, T_world_camera=T), method, matches, agreement)
            if merit > CONVINCING:
                break
    return best


def shared_features(view: View, other: View, limits: RegistrationSettings) -> Pairs:
    """Of two views that are nearly in line: the same points in the first one's frame, and in the world by the other."""
    query, stored = _spread(view.camera_features, _MOST_QUERIES), _spread(other.features, _MOST_QUERIES)
    new, old = match_features(query, stored, _RATIO, _MOST_MATCHES)
    source, target = query.points[new], stored.points[old]
    near = np.linalg.norm(apply(view.T_world_camera, source) - target, axis=1) < 2 * limits.tolerance_m
    return source[near], target[near]


def link(view: View, other: View, settings: Settings) -> tuple[Array, Array] | None:
    """For two views that are nearly in line: `T_other_view` by what they alone share, and its information matrix.

    None if their depths disagree.
    """
    limits, cloud = settings.registration, view.camera_cloud.thinned(_POINTS)
    matched = shared_features(view, other, limits)
    pairs = matched if len(matched[0]) >= limits.least_matches else None
    prior = None if pairs else view.T_world_camera
    T = _aligned(cloud, view.T_world_camera, [other], pairs, prior, limits.reaches_m, limits)[0]
    if _agreement(cloud.moved(T), [other], limits) <= limits.least_agreement:
        return None
    T_other_view = invert(other.T_world_camera) @ T
    equations, weight = _by_depth(
        cloud, np.zeros(3), [replace(other, T_world_camera=invert(T_other_view))], limits.reaches_m[-1]
    )
    points, share = (pairs[0], _FEATURE_WEIGHT) if pairs else (cloud.points[::40], limits.prior_weight)
    return T_other_view, weight * (equations + icp.to_points(points, np.zeros_like(points), share)).A


def _guesses(
    view: View, workspace: Workspace, has_prior: bool, settings: Settings
) -> Iterator[tuple[Array, Pairs | None]]:
    """Poses from the features on the planes, which do not move; then from all features; last, one from none."""
    limits, query = settings.registration, _spread(view.camera_features, _MOST_QUERIES)
    earlier = Features.joined([other.features for other in workspace.views[-12:]])
    if has_prior:
        local = apply(invert(view.T_world_camera), earlier.points)
        earlier = earlier[np.isfinite(view.frame.intrinsics.sample(view.depth, local))]
    on_planes = np.zeros(len(earlier), bool)
    for plane in workspace.planes:
        on_planes |= plane.holds(earlier.points, 2 * settings.planes.tolerance_m)
    for stored in (earlier[on_planes], earlier):
        stored = _spread(stored, _MOST_STORED)
        new, old = match_features(query, stored, _RATIO, _MOST_MATCHES)
        source, target = query.points[new], stored.points[old]
        for _ in range(_GROUPS if len(new) else 0):
            tolerance = max(limits.tolerance_m, 3 * view.noise * float(np.median(query.points[new, 2])) ** 2)
            consensus = rigid_consensus(source, target, tolerance)
            if consensus is None or consensus[1].sum() < limits.least_matches:
                break
            T, fits = consensus
            yield T, (source[fits], target[fits])
            source, target = source[~fits], target[~fits]
    yield (view if has_prior else workspace.views[-1]).T_world_camera, None


def _spread(features: Features, most: int) -> Features:
    return features[np.linspace(0, len(features) - 1, min(most, len(features))).astype(int)]


def overlapping(cloud: Cloud, T: Array, views: Sequence[View], most: int) -> list[View]:
    """The views taken from nearest by that have some of the cloud in sight."""
    if not len(cloud):
        return []
    points = apply(T, cloud.points[:: max(len(cloud) // 150, 1)])
    nearest = sorted(views, key=lambda view: float(np.linalg.norm(view.T_world_camera[:3, 3] - T[:3, 3])))
    return [view for view in nearest if np.isfinite(_behind(points, view)[1]).mean() > 0.05][:most]


def _behind(points: Array, view: View) -> tuple[Array, Array]:
    """World points in the view's frame, and how far behind each the view's surface is."""
    local = apply(invert(view.T_world_camera), points)
    return local, view.frame.intrinsics.sample(view.depth, local) - local[:, 2]


def _agreement(cloud: Cloud, views: Sequence[View], limits: RegistrationSettings) -> float:
    """Points that are hidden in another view say little; those that it saw through speak against the pose."""
    right = wrong = 0.0
    for view in views:
        behind, tolerance = _behind(cloud.points, view)[1], limits.depth_tolerance_m + 4 * cloud.sigma
        right += (np.abs(behind) <= tolerance).sum()
        wrong += (behind > tolerance).sum() + 0.3 * (behind < -tolerance).sum()
    return float(right / (right + wrong + 0.02 * len(cloud)))


def _aligned(
    cloud: Cloud,
    T: Array,
    views: Sequence[View],
    pairs: Pairs | None,
    prior: Array | None,
    reaches: Sequence[float],
    limits: RegistrationSettings,
) -> tuple[Array, float]:
    """Projective point-to-plane ICP, with the matched features and the prior as further terms.

    Also gives how firmly the depth alone holds the pose in its loosest direction: near 0 on one or two planes.
    """
    spread = float(cloud.moved(T).points.std(axis=0).mean()) + 1e-6
    anchors = None if prior is None else (cloud.points[::40], apply(prior, cloud.points[::40]))
    held: list[icp.Equations] = []

    def pairing(T: Array, reach: float) -> tuple[Array, icp.Equations]:
        moved = cloud.moved(T)
        centre = moved.points.mean(axis=0)
        held.append(equations := _by_depth(moved, centre, views, reach)[0])
        for matched, weight in ((pairs, _FEATURE_WEIGHT), (anchors, limits.prior_weight)):
            if matched is not None:
                points = apply(T, matched[0])
                equations += icp.to_points(points - centre, matched[1] - points, weight)
        return centre, equations

    T = icp.align(T, reaches, pairing, icp.damping_for(1e-4, spread))
    scale = np.repeat([1 / spread, 1.0], 3)
    return T, float(np.linalg.eigvalsh(held[-1].A * scale * scale[:, None])[0])


def _by_depth(cloud: Cloud, centre: Array, views: Sequence[View], reach: float) -> tuple[icp.Equations, float]:
    """Pairs each world point with the pixel under it in each view. Gives the mean over the pairs, and their weight."""
    weights, pulls = np.zeros(len(cloud)), np.zeros(len(cloud))
    for view in views:
        local, behind = _behind(cloud.points, view)
        facing = np.einsum("ij,ij->i", cloud.points - view.T_world_camera[:3, 3], cloud.normals) / local[:, 2]
        paired = (np.abs(behind) < 2 * reach + 3 * cloud.sigma) & (facing < -0.1)
        gaps = np.where(paired, behind * facing, 0)
        trust = paired * icp.robust_weights(gaps, reach)
        weights, pulls = weights + trust, pulls + trust * gaps
    total, gaps = float(weights.sum()) + 1, pulls / np.maximum(weights, 1e-12)
    return icp.to_planes(cloud.points - centre, cloud.normals, gaps, weights / total), total
