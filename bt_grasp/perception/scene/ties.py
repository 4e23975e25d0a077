"""What a registered view shares with earlier ones and with the furniture, for the adjustment."""

from collections.abc import Iterator, Sequence

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.estimates import Station, Tie
from bt_grasp.perception.scene.registration import shared_features
from bt_grasp.perception.workspace import Cloud, View

_POINTS = 250
"""Of each kind in a tie. More would only repeat the same slow warps of the depth."""
_INDEPENDENT, _LEAST_SIGMA_M = 15, 0.0007
"""A camera's errors are shared by whole patches, so the points of a kind count as this many, none better than this."""
_LEAST_POINTS = 30
"""Fewer may all lie on one wrong patch."""
_FACING = 0.85
"""The cosine within which two normals are of the same surface."""
_EDGE_M = 0.025
"""Points this near to a fixture's edge may be on its rim, or off it: it is not exactly where it is drawn."""
_FURTHEST_M = 0.07
"""A fixture's top is looked for this near to where it is drawn: the errors of file and camera, seen from afar."""
_GROSS_SHARE, _FILLS = 0.25, 0.4
"""Failing that, within this share of its distance, as with a wrong baseline; but only if it fills this of the view."""
_BAND_M = (0.015, 0.007, 0.003)
"""Round a fixture's top, beyond the noise, narrowing as its tilt is found."""


def ties_between(view: View, other: View, settings: Settings) -> Iterator[Tie]:
    """By their features, by their level surfaces, and by the steep ones, which are few and hold what those do not."""
    assert view.station and other.station
    stations, limits = (view.station, other.station), settings.registration
    here, there = shared_features(view, other, limits)
    if len(here) >= limits.least_matches:
        there = apply(invert(other.T_world_camera), there)
        weights = _weights(np.hypot(view.noise * here[:, 2] ** 2, other.noise * there[:, 2] ** 2))
        points = np.repeat(here / _scales(view), 3, axis=0), np.repeat(there / _scales(other), 3, axis=0)
        yield Tie(stations, points, np.tile(np.eye(3), (len(here), 1)), np.repeat(weights, 3))
    cloud = view.cloud.thinned(30 * _POINTS)
    local = apply(invert(other.T_world_camera), cloud.points)
    there = local * (other.frame.intrinsics.sample(other.depth, local) / local[:, 2])[:, None]
    facing = -np.einsum("ij,ij->i", local, cloud.normals @ other.T_world_camera[:3, :3]) / local[:, 2]
    paired = (np.abs(there - local)[:, 2] < limits.depth_tolerance_m + 3 * cloud.sigma) & (facing > 0.3)
    paired &= apply(invert(view.T_world_camera), cloud.points)[:, 2] < settings.scan.depth_range_m[1]
    level = cloud.normals[:, 2] > _FACING
    for kind in (level, ~level):
        if len(chosen := np.flatnonzero(paired & kind)[:_POINTS]) >= _LEAST_POINTS:
            here = apply(invert(view.T_world_camera), cloud.points[chosen])
            sigmas = np.hypot(cloud.sigma[chosen], other.noise * there[chosen, 2] ** 2)
            # Stereo blurs the sides of things outwards, and its normals there are rough.
            weights = _weights(sigmas if kind is level else 2 * sigmas)
            yield Tie(stations, (here / _scales(view), there[chosen] / _scales(other)), cloud.normals[chosen], weights)


def tie_to_fixture(view: View, station: Station, fixtures: Sequence[Box]) -> Tie | None:
    """By the part of the fixture's top that is in sight, and that no other fixture stands on."""
    assert view.station and station.box
    box, seen = station.box, view.cloud.thinned(20 * _POINTS)
    cloud = _over(seen[seen.normals @ box.T[:3, 2] > _FACING], box, -_EDGE_M, True)
    for other in fixtures:
        if other.name != box.name and 0 < other.corners[-1, 2] - box.corners[-1, 2] < _FURTHEST_M:
            cloud = _over(cloud, other, _EDGE_M, False)
    local = apply(invert(box.T), cloud.points)
    heights, design = local[:, 2] - box.size[2] / 2, np.column_stack([local[:, :2], np.ones(len(local))])
    if (near := np.abs(heights) < _FURTHEST_M).sum() < 4 * _LEAST_POINTS:
        near = np.abs(heights) < _GROSS_SHARE * np.linalg.norm(cloud.points - view.T_world_camera[:3, 3], axis=1)
        if near.sum() < max(4 * _LEAST_POINTS, _FILLS * len(seen)):
            return None
    fit = np.array([0, 0, np.median(heights[near])])
    for band in _BAND_M:
        if (near := np.abs(design @ fit - heights) < band + 2 * cloud.sigma).sum() < 4 * _LEAST_POINTS:
            return None
        fit = np.linalg.lstsq(design[near], heights[near])[0]
    chosen = np.flatnonzero(near)[:_POINTS]
    here = apply(invert(view.T_world_camera), cloud.points[chosen]) / _scales(view)
    top = np.column_stack([local[chosen, :2], np.full(len(chosen), box.size[2] / 2)])
    return Tie(
        (view.station, station), (here, top), np.tile(box.T[:3, 2], (len(top), 1)), _weights(cloud.sigma[chosen])
    )


def _over(cloud: Cloud, box: Box, margin: float, inside: bool) -> Cloud:
    local = apply(invert(box.T), cloud.points)
    return cloud[(np.abs(local[:, :2]) < box.size[:2] / 2 + margin).all(axis=1) == inside]


def _scales(view: View) -> Array:
    return np.array(view.scale)[[0, 0, 1]]


def _weights(sigmas: Array) -> Array:
    return min(_INDEPENDENT / len(sigmas), 1) / np.maximum(sigmas, _LEAST_SIGMA_M) ** 2
