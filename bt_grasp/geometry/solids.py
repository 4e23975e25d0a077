"""Boxes, and triangle soups of convex solids."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from bt_grasp.geometry.poses import Array, apply, invert, pose

CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
"""Of a cube round the origin."""
_QUADS = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))
CUBE_FACES = np.array([triangle for a, b, c, d in _QUADS for triangle in ((a, b, c), (a, c, d))])
"""Into CORNERS, anticlockwise from outside."""


@dataclass(frozen=True, eq=False)
class Box:
    """`T` is the pose of its centre."""

    T: Array
    size: Array
    name: str = ""

    @classmethod
    def between(cls, low: ArrayLike, high: ArrayLike, name: str = "") -> "Box":
        low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        return cls(pose((low + high) / 2), high - low, name)

    @property
    def centre(self) -> Array:
        return self.T[:3, 3]

    @property
    def corners(self) -> Array:
        return apply(self.T, CORNERS * self.size / 2)

    @property
    def triangles(self) -> Array:
        return self.corners[CUBE_FACES]

    def moved(self, T: Array) -> "Box":
        return Box(T @ self.T, self.size, self.name)

    def grown(self, margin: float) -> "Box":
        return Box(self.T, self.size + 2 * margin, self.name)

    def contains(self, points: Array, margin: Array | float = 0.0) -> Array:
        local, (x, y, z) = np.abs(apply(invert(self.T), points)), (self.size / 2).tolist()
        return (local[..., 0] <= x + margin) & (local[..., 1] <= y + margin) & (local[..., 2] <= z + margin)


def cube_triangles(centres: Array, sizes: Array) -> Array:
    """Axis-aligned cubes as (n, 12, 3, 3)."""
    spread = np.vstack([np.tile(np.eye(3), CUBE_FACES.size), CORNERS[CUBE_FACES].ravel() / 2])
    return (np.column_stack([centres, sizes]) @ spread).astype(np.float32).reshape(-1, *CUBE_FACES.shape, 3)


def hull_triangles(points: Array, margin: float = 0.0) -> Array:
    """The convex hull as (n, 3, 3), anticlockwise from outside, grown by at least `margin` in every direction."""
    from scipy.spatial import ConvexHull

    if margin:
        points = (points[:, None] + margin * _AROUND_UNIT_BALL).reshape(-1, 3)
    hull = ConvexHull(points, qhull_options="QJ")
    triangles = points[hull.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    inward = np.einsum("ij,ij->i", normals, hull.equations[:, :3]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return triangles


# An icosahedron whose inscribed sphere has radius 1. It overshoots by 26% at most, where a cube would by 73%.
_GOLDEN = (1 + 5**0.5) / 2
_AROUND_UNIT_BALL = np.array(
    [np.roll((0, a, b * _GOLDEN), turn) for a in (-1, 1) for b in (-1, 1) for turn in range(3)]
) * (3**0.5 / _GOLDEN**2)
"""The corners of a polyhedron that encloses the unit ball, so that a hull is never grown by too little."""
