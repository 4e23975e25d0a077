"""The filled volume of a thing whose surface is known only in part, and its mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, cKDTree

from bt_grasp.geometry.convex import outline
from bt_grasp.geometry.marching_cubes import marching_cubes
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.workspace import Cloud, View

_BEAD = 0.8
"""In voxels: the radius of the ball behind each point, which keeps a wall thinner than a voxel in the model."""


@dataclass(frozen=True, eq=False)
class Volume:
    """Signed distances, negative inside, at `origin + voxel * index`. They hold only near the surface."""

    distances: Array
    origin: Array
    voxel: float

    @property
    def centres(self) -> Array:
        return self.origin + self.voxel * np.argwhere(self.distances < 0)

    def mesh(self) -> Mesh:
        vertices, faces = marching_cubes(self.distances)
        return Mesh.plain(self.origin + self.voxel * vertices, faces)


def fill_volume(
    cloud: Cloud, views: Sequence[View], voxel: float, support: float | None, deepest: float = np.inf
) -> Volume:
    """The hull of the oriented points, carried down to the height `support`, less all that a view sees through.

    So what is hidden counts as solid. A thing that lies on others is carried down no further than `deepest`.
    """
    hull = outline(cloud.points)
    if support is not None:
        hull = outline(np.vstack([hull, np.column_stack([hull[:, :2], np.maximum(hull[:, 2] - deepest, support)])]))
    origin = hull.min(axis=0) - 2.5 * voxel
    shape = np.ceil(np.ptp(hull, axis=0) / voxel).astype(int) + 6
    grid = (origin + voxel * np.indices(shape).reshape(3, -1).T).astype(np.float32)
    outside = np.full(len(grid), -np.inf, np.float32)
    for faces in np.array_split(ConvexHull(hull, qhull_options="QJ").equations.astype(np.float32), 16):
        outside = np.maximum(outside, (faces[:, :3] @ grid.T + faces[:, 3:]).max(axis=0, initial=-np.inf))
    solid = np.flatnonzero(outside < 0)
    for view in views:
        solid = solid[~_carved(grid[solid], view, voxel)]
    filled = np.zeros(shape, bool)
    filled.ravel()[solid] = True
    # Between the rays that carve, slivers of hull are left standing.
    filled = ndimage.binary_opening(filled)
    if support is not None and deepest == np.inf:  # The floor of a cup lies too near to the support to be told from it.
        low = int((support - origin[2]) / voxel) + 3
        filled[:, :, low - 2 : low + 1] |= (
            ndimage.binary_fill_holes(filled.any(axis=2))[..., None] & ~filled.any(axis=2)[..., None]
        )
    distances = ndimage.gaussian_filter(np.where(filled, -1.5, 1.5) * voxel, 0.7).ravel()
    near = np.flatnonzero(outside < 2 * voxel)
    gaps, nearest = cKDTree(cloud.points).query(grid[near], 4, distance_upper_bound=2 * voxel)
    near, nearest = near[gaps[:, 0] < 1.6 * voxel], nearest[gaps[:, 0] < 1.6 * voxel]
    nearest = np.where(nearest < len(cloud), nearest, nearest[:, :1])
    offsets, normals = grid[near, None] - cloud.points[nearest], cloud.normals[nearest]
    height = np.einsum("nkj,nkj->nk", offsets, normals)
    beads = np.linalg.norm(offsets + _BEAD * voxel * normals, axis=2).min(axis=1) - _BEAD * voxel
    distances[near] = np.minimum(np.maximum(height.mean(axis=1), distances[near] - voxel), beads)
    distances = np.maximum(
        distances, outside - 0.3 * voxel if support is None else np.maximum(outside - voxel, support - grid[:, 2])
    )
    return Volume(distances.reshape(shape), origin, voxel)


def _carved(points: Array, view: View, voxel: float) -> Array:
    if "nearest" not in view.memo:
        least = cv2.erode(np.nan_to_num(view.depth, nan=np.inf, posinf=np.inf), np.ones((3, 3), np.uint8))
        view.memo["nearest"] = np.where(np.isfinite(view.depth), least, np.nan)
    local = apply(invert(view.T_world_camera), points)
    return local[:, 2] < view.frame.intrinsics.sample(view.memo["nearest"], local) - voxel
