"""Triangle meshes with an optional texture."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_grasp.geometry.poses import Array, unit


@dataclass(frozen=True, eq=False)
class Mesh:
    """`uv` is per vertex, with v running down the RGB `texture` as its rows do. Faces are anticlockwise outside."""

    vertices: Array
    faces: Array
    uv: Array
    texture: Array

    @classmethod
    def plain(cls, vertices: Array, faces: Array, colour: tuple[int, ...] = (180, 180, 180)) -> "Mesh":
        return cls(vertices, faces, np.full((len(vertices), 2), 0.5), np.full((4, 4, 3), colour[:3], np.uint8))

    @property
    def triangles(self) -> Array:
        return self.vertices[self.faces]

    @cached_property
    def textured(self) -> bool:
        return any((row != self.texture[0, 0]).any() for row in self.texture)

    @cached_property
    def face_areas_and_normals(self) -> tuple[Array, Array]:
        triangles = self.triangles
        cross = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        return np.linalg.norm(cross, axis=1) / 2, unit(cross)

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for array in (self.vertices.astype("f4"), self.faces.astype("i4"), self.uv.astype("f4"), self.texture):
            digest.update(np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()[:16]

    def sample(self, spacing: float, most: int = 60_000) -> tuple[Array, Array]:
        """Points on the surface about `spacing` apart, with outward normals. The same every time."""
        faces, weights = self._scatter(spacing, most)
        return np.einsum("nk,nkj->nj", weights, self.triangles[faces]), self.face_areas_and_normals[1][faces]

    def sample_colours(self, spacing: float, most: int = 60_000) -> Array:
        """The RGB colours of the points that `sample` gives."""
        faces, weights = self._scatter(spacing, most)
        uv = np.einsum("nk,nkj->nj", weights, self.uv[self.faces[faces]])
        column, row = (uv * self.texture.shape[1::-1]).astype(int).T
        return self.texture[row % self.texture.shape[0], column % self.texture.shape[1]]

    def _scatter(self, spacing: float, most: int) -> tuple[Array, Array]:
        """Each point's face, and its weights for that face's corners."""
        areas = self.face_areas_and_normals[0]
        count = int(np.clip(areas.sum() / spacing**2, 200, most))
        order = np.arange(count) + 0.5
        faces = np.minimum(np.searchsorted(np.cumsum(areas), order / count * areas.sum()), len(areas) - 1)
        # A low-discrepancy sequence leaves no large gaps on big triangles, as random points would.
        weights = (order[:, None] * (0.7548776662466927, 0.5698402909980532)) % 1
        weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
        return faces, np.column_stack([1 - weights.sum(axis=1), weights])
