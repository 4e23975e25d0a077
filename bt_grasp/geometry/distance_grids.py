"""Grids of signed distances in metres, negative inside: from depth images, and from a mesh."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import cKDTree
from trimesh.triangles import closest_point

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, apply, invert

_CANDIDATES = 4
"""Of faces that are small and alike, one of this many with the nearest middles is the nearest, or very nearly."""
_SLIVER = 0.02
"""Of the mean area. Smaller faces come in clusters, which would crowd out the candidates that matter."""
_NUDGE = (2**0.5 * 1e-6, 3**0.5 * 1e-6, 0.0)
"""In cells. It keeps the grid's columns off the mesh's edges, where a crossing would count twice or not at all."""


def fuse_depths(
    views: Iterable[tuple[Array, Intrinsics, Array]], points: Array, truncation: float
) -> tuple[Array, Array]:
    """The TSDF at the points (n, 3): each one's mean distance along the rays, and how many views gave it.

    A view is a depth image, its camera and `T_world_camera`.
    """
    sums, counts = np.zeros((2, len(points)))
    for depth, camera, T_world_camera in views:
        local = apply(invert(T_world_camera), points)
        distances = (camera.sample(depth, local) - local[:, 2]) * np.linalg.norm(local, axis=1) / local[:, 2]
        seen = distances > -truncation
        sums[seen] += np.minimum(distances[seen], truncation)
        counts += seen
    return sums / np.maximum(counts, 1), counts


def signed_distances(mesh: Mesh, origin: Array, shape: tuple[int, ...], cell: float, reach: float) -> Array:
    """From a closed mesh within the grid, at `origin + cell * index`, and cut off at `reach`.

    Its faces must be no more than a few cells wide, as those of marching cubes are.
    """
    areas, points = mesh.face_areas_and_normals[0], origin + cell * np.indices(shape).reshape(3, -1).T
    triangles = mesh.triangles[areas > _SLIVER * areas.mean()]
    middles = triangles.mean(axis=1)
    tree, bound = cKDTree(middles), reach + np.linalg.norm(triangles - middles[:, None], axis=2).max()
    near = np.flatnonzero(np.isfinite(tree.query(points, distance_upper_bound=bound)[0]))
    distances, points = np.full(len(points), reach), points[near]
    for faces in tree.query(points, _CANDIDATES)[1].T:
        gaps = np.linalg.norm(closest_point(triangles[faces], points) - points, axis=1)
        distances[near] = np.fmin(distances[near], gaps)
    return np.where(_inside((mesh.triangles - origin) / cell + _NUDGE, shape), -1, 1) * distances.reshape(shape)


def _inside(triangles: Array, shape: tuple[int, ...]) -> Array:
    """Whether an odd number of the triangles, which are given in cells, lie under each point of the grid."""
    crossings, flat = np.zeros(shape, np.uint8), triangles[..., :2]
    first = np.ceil(flat.min(axis=1)).astype(int)
    for offset in np.ndindex(*(flat.max(axis=1) - first).max(axis=0).astype(int) + 1):
        columns = first + offset
        x, y = np.moveaxis(flat - columns[:, None], 2, 0)
        weights = np.cross(x, y)  # Barycentric, but for their sum.
        hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        heights = np.average(triangles[hit, :, 2], axis=1, weights=weights[hit])
        np.add.at(crossings, (*columns[hit].T, np.ceil(heights).astype(int)), 1)
    return crossings.cumsum(axis=2) % 2 == 1
