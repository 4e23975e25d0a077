"""Refining an object's pose against the measured surface, and against its matched features if it has any."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry import icp
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Cloud

_POINTS = 700
"""Enough to average the noise out of six unknowns; each costs a search of the tree in every step."""
NORMAL_WEIGHT_M = 0.006
"""Lets a point on a thin wall find the side that faces it rather than the nearer one."""
_FEATURE_SHARE = 0.1
"""Against the depth's 1: enough to hold what the shape leaves free, and too little to pull it off the surface."""


@kept_with_model
def oriented_index(model: ObjectModel) -> Any:
    points, normals = model.surface
    return cKDTree(np.hstack([points, NORMAL_WEIGHT_M * normals]))


def refine(
    model: ObjectModel,
    T: Array,
    cloud: Cloud,
    pairs: tuple[Array, Array] | None = None,
    quick: bool = False,
    settings: RecognitionSettings | None = None,
) -> Array:
    """Point-to-plane ICP from `T`, the object's pose in the cloud's frame.

    `pairs` are points on the model with their matches in that frame. They hold what the shape leaves free, such as a
    can's turn about its axis.
    """
    reaches = (settings or RecognitionSettings()).reaches_m
    cloud = cloud[model.box.moved(T).contains(cloud.points, reaches[0])].thinned(_POINTS // 3 if quick else _POINTS)
    surface, surface_normals = model.surface
    centre = model.box.centre

    def pairing(T_object_cloud: Array, reach: float) -> tuple[Array, icp.Equations] | None:
        local = cloud.moved(T_object_cloud)
        query = np.hstack([local.points, NORMAL_WEIGHT_M * local.normals])
        distance, nearest = oriented_index(model).query(
            query, eps=0.3, distance_upper_bound=np.hypot(reach, NORMAL_WEIGHT_M)
        )
        found = np.isfinite(distance)
        if found.sum() < 20:
            return None
        points, normals = local.points[found], surface_normals[nearest[found]]
        gaps = np.einsum("ij,ij->i", surface[nearest[found]] - points, normals)
        weights = icp.robust_weights(gaps, reach) / np.maximum(local.sigma[found], 0.001)
        equations = icp.to_planes(points - centre, normals, gaps, weights / weights.sum())
        if pairs is not None:
            matched = apply(T_object_cloud, pairs[1])
            equations += icp.to_points(matched - centre, pairs[0] - matched, _FEATURE_SHARE)
        return centre, equations

    reaches = reaches[: len(reaches) // 2 + 1] if quick else reaches
    return invert(icp.align(invert(T), reaches, pairing, icp.damping_for(1e-3, model.radius)))
