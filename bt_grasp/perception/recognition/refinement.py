"""Refining an object's pose against the measured surface, and against its matched features if it has any."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.geometry.poses import Array, apply, invert, pose, rotation
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Cloud

_REACHES_M = (0.015, 0.012, 0.009, 0.006, 0.005, 0.004, 0.004)
_POINTS = 700
NORMAL_WEIGHT_M = 0.006  # Lets a point on a thin wall find the side that faces it rather than the nearer one.
_FEATURE_SHARE = 0.1


@kept_with_model
def oriented_index(model: ObjectModel) -> Any:
    points, normals = model.surface
    return cKDTree(np.hstack([points, NORMAL_WEIGHT_M * normals]))


def refine(
    model: ObjectModel, T: Array, cloud: Cloud, pairs: tuple[Array, Array] | None = None, quick: bool = False
) -> Array:
    """Point-to-plane ICP from `T`, the object's pose in the cloud's frame.

    `pairs` are points on the model with their matches in that frame. They hold what the shape leaves free, such as a
    can's turn about its axis.
    """
    cloud = cloud[model.box.moved(T).contains(cloud.points, _REACHES_M[0])].thinned(_POINTS // 3 if quick else _POINTS)
    surface, surface_normals = model.surface
    centre, T_object_cloud = model.box.centre, invert(T)
    for reach in _REACHES_M[:4] if quick else _REACHES_M:
        local = cloud.moved(T_object_cloud)
        query = np.hstack([local.points, NORMAL_WEIGHT_M * local.normals])
        distance, nearest = oriented_index(model).query(
            query, eps=0.3, distance_upper_bound=np.hypot(reach, NORMAL_WEIGHT_M)
        )
        found = np.isfinite(distance)
        if found.sum() < 20:
            break
        points, normals = local.points[found], surface_normals[nearest[found]]
        errors = np.einsum("ij,ij->i", points - surface[nearest[found]], normals)
        weights = 1 / (1 + (3 * errors / reach) ** 2) / np.maximum(local.sigma[found], 0.001)
        weights /= weights.sum()
        if pairs is not None:
            matched = apply(T_object_cloud, pairs[1])
            points = np.vstack([points, np.repeat(matched, 3, axis=0)])
            normals = np.vstack([normals, np.tile(np.eye(3), (len(matched), 1))])
            errors = np.r_[errors, (matched - pairs[0]).ravel()]
            weights = np.r_[weights, np.full(matched.size, _FEATURE_SHARE / len(matched))]
        J = np.hstack([np.cross(points - centre, normals), normals])
        damping = 1e-3 * np.diag([model.radius**2] * 3 + [1.0] * 3)
        step = np.linalg.solve((J * weights[:, None]).T @ J + damping, -(J * weights[:, None]).T @ errors)
        T_object_cloud = pose(centre + step[3:], rotation(step[:3])) @ pose(-centre) @ T_object_cloud
    return invert(T_object_cloud)
