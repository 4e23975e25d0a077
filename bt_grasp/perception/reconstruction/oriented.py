"""Oriented points: what several views say of a surface, voted into voxels and thinned to one layer."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array, apply, invert, unit
from bt_grasp.perception.workspace import Cloud, View

_NEIGHBOURS = 20
"""About as many as lie within the cylinder that a point is averaged over, where the surface is two voxels thick."""
_VIEWS_PER_VOTE = 8
"""With this many views, every surface is in two of them, so one vote is no longer enough."""


def votes(points: Array, views: Sequence[View], voxel: float) -> tuple[Array, Array]:
    """How many views have a surface in each point's voxel or the next, and how many see through it."""
    agree, against = np.zeros(len(points), int), np.zeros(len(points), int)
    for view in views:
        local = apply(invert(view.T_world_camera), points)
        agree += np.abs(view.frame.intrinsics.sample(view.depth, local) - local[:, 2]) < 1.5 * voxel
        against += view.sees_through(points, 1.5 * voxel)
    return agree, against


def oriented_points(cloud: Cloud, views: Sequence[View], voxel: float) -> Cloud:
    """About one point per voxel of the surface, from the `cloud` that the views measured. Phantoms are outvoted.

    Views from before a thing was moved vote only on what the later ones do not show.
    """
    if len(cloud):
        cloud = _voxelised(cloud, voxel)
        kept, open_ = np.zeros(len(cloud), bool), np.ones(len(cloud), bool)
        for voters in ([view for view in views if view.current], [view for view in views if not view.current]):
            agree, against = votes(cloud.points[open_], voters, voxel)
            kept[open_] = agree - against > min(len(voters) // _VIEWS_PER_VOTE, 1)
            open_[open_] = agree + against == 0
        cloud = cloud[kept]
    return _voxelised(_thinned(cloud, voxel), voxel) if len(cloud) > _NEIGHBOURS else cloud


def _voxelised(cloud: Cloud, voxel: float) -> Cloud:
    points, normals, colours, _ = merge_oriented(cloud.points, cloud.normals, cloud.colours, voxel)
    area, sigma = (np.full(len(points), value, np.float32) for value in (voxel**2, np.median(cloud.sigma)))
    return Cloud(points, normals, colours.astype(np.uint8), area, sigma)


def _thinned(cloud: Cloud, voxel: float) -> Cloud:
    """Each point moves along its normal to the mean of those that face its way in a cylinder around that normal."""
    distances, nearest = cKDTree(cloud.points).query(cloud.points, _NEIGHBOURS)
    alike = (distances < 3 * voxel) & (np.einsum("nkj,nj->nk", cloud.normals[nearest], cloud.normals) > 0.7)
    normals = unit(np.einsum("nk,nkj->nj", alike, cloud.normals[nearest])).astype(np.float32)
    along = np.einsum("nkj,nj->nk", cloud.points[nearest] - cloud.points[:, None], normals)
    inside = alike & (distances**2 - along**2 < (1.5 * voxel) ** 2)
    shifts = ((along * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)).astype(np.float32)
    moved = Cloud(cloud.points + shifts[:, None] * normals, normals, cloud.colours, cloud.area, cloud.sigma)
    return moved[alike.sum(axis=1) >= 4]
