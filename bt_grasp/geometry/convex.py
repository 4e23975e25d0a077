"""Splitting a mesh into convex parts."""

import io

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.files import cache_folder, write_file
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, sphere_directions

CONVEX_WITHIN_M = 0.008
"""A mesh whose surface lies this near to its hull is one part. Cans and boxes are, and take no time."""
_HULL_DIRECTIONS = np.concatenate([sphere_directions(600), np.eye(3), -np.eye(3)])


def outline(points: Array) -> Array:
    """The points that are extreme in some of 600 directions: a hull that is small, and true to about 0.3%."""
    points = points[ConvexHull(points, qhull_options="QJ").vertices]
    return points[np.unique(np.argmax(points @ _HULL_DIRECTIONS.T, axis=0))]


def convex_parts(mesh: Mesh) -> tuple[Array, ...]:
    """The vertices of each part. Splitting takes seconds, so the result is cached."""
    hull = outline(mesh.vertices)
    equations = ConvexHull(hull, qhull_options="QJ").equations
    surface, normals = mesh.sample(0.004, most=4000)
    # Measured along the normal: the inside of a thin bowl is near to the hull, but not in the way that it faces.
    inside = np.maximum(-(surface @ equations[:, :3].T + equations[:, 3]), 0) + 1e-4
    to_hull = (inside / np.maximum(normals @ equations[:, :3].T, 1e-6)).min(axis=1)
    if np.percentile(to_hull, 90) < CONVEX_WITHIN_M:
        return (hull,)
    path = cache_folder() / "convex-1" / f"{mesh.fingerprint}.npz"
    if not path.exists():
        buffer = io.BytesIO()
        np.savez(buffer, *_split(mesh))
        write_file(path, buffer.getvalue())
    with np.load(path) as stored:
        return tuple(stored.values())


def _split(mesh: Mesh) -> list[Array]:
    import coacd

    coacd.set_log_level("off")
    vertices, inverse = np.unique(mesh.vertices.round(6), axis=0, return_inverse=True)
    parts = coacd.run_coacd(
        coacd.Mesh(vertices, inverse.ravel()[mesh.faces]),
        threshold=0.07,
        preprocess_resolution=50,
        resolution=600,
        mcts_nodes=6,
        mcts_iterations=20,
        mcts_max_depth=2,
        merge=False,
    )
    # CoACD thickens a mesh that has holes. An object must not be wider to the fingers than it is to the camera.
    equations = ConvexHull(outline(mesh.vertices), qhull_options="QJ").equations
    trimmed = []
    for points, _ in parts:
        points = outline(points)
        for _ in range(3):
            beyond = points @ equations[:, :3].T + equations[:, 3]
            points = points - np.maximum(beyond.max(axis=1), 0)[:, None] * equations[beyond.argmax(axis=1), :3]
        if ConvexHull(points, qhull_options="QJ").volume > 1e-9:
            trimmed.append(points)
    return trimmed
