"""Building textured meshes of packages from printed panels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.labels import label

SEGMENTS = 40
"""Round a turned body. Its flats are then within 0.3% of the radius."""
_PADDING_PX = 6
"""Round each panel of a texture, so that filtering does not bleed its neighbours in."""


class Package:
    """Collects panels, each with a label of its own, and packs them into one mesh with one texture."""

    def __init__(self, hue: float, seed: int) -> None:
        self._hue, self._rng = hue, np.random.default_rng(seed)
        self._panels: list[tuple[Array, Array, Array]] = []

    def sheet(self, grid: Array, uv: Array, width: float, height: float, title: str = "") -> None:
        """A surface of (rows, columns, 3) points that, seen from outside, run top to bottom and left to right."""
        self._panels.append((grid, uv, label(width, height, title, self._hue, self._rng)))

    def flat(self, top_left: Array, top_right: Array, bottom_left: Array, bottom_right: Array, title: str = "") -> None:
        grid = np.array([[top_left, top_right], [bottom_left, bottom_right]], float)
        width, height = np.linalg.norm(grid[1, 1] - grid[1, 0]), np.linalg.norm(grid[1].mean(0) - grid[0].mean(0))
        self.sheet(grid, _unit_square(2, 2), float(width), float(height), title)

    def block(self, size: Sequence[float], title: str = "", lid: bool = True) -> None:
        """A box that stands on the origin."""
        x, y, z = size[0] / 2, size[1] / 2, size[2]
        bottom = np.array([(-x, -y, 0), (x, -y, 0), (x, y, 0), (-x, y, 0)])
        top = bottom + np.array([0, 0, z])
        for a, b in pairwise((0, 1, 2, 3, 0)):
            self.flat(top[a], top[b], bottom[a], bottom[b], title)
        self.flat(bottom[0], bottom[1], bottom[3], bottom[2])
        if lid:
            self.flat(top[3], top[2], top[0], top[1], title)

    def turned(self, profile: Sequence[tuple[float, float]], title: str = "") -> None:
        """A surface of revolution. The (radius, z) profile runs downwards on an outer wall, outwards on a top."""
        radius, z = np.array(profile).T
        angle = np.linspace(0, 2 * np.pi, SEGMENTS + 1)
        grid = np.stack(
            [np.outer(radius, np.cos(angle)), np.outer(radius, np.sin(angle)), np.outer(z, np.ones_like(angle))], -1
        )
        widest = radius.max()
        if np.ptp(z) == 0:
            facing = np.sign(radius[-1] - radius[0])
            self.sheet(grid, 0.5 + grid[..., :2] * (1, -facing) / (2 * widest), 2 * widest, 2 * widest, title)
        else:
            along = np.r_[0, np.cumsum(np.hypot(np.diff(radius), np.diff(z)))]
            uv = _unit_square(*grid.shape[:2])
            uv[..., 1] = (along / along[-1])[:, None]
            self.sheet(grid, uv, 2 * np.pi * widest, along[-1], title)

    def tube(self, rings: Array, length: float, girth: float) -> None:
        self.sheet(rings, _unit_square(*rings.shape[:2]), girth, length)

    def mesh(self) -> Mesh:
        padded = [np.pad(panel[2], ((_PADDING_PX,) * 2,) * 2 + ((0, 0),), "edge") for panel in self._panels]
        width = max(1024, *(image.shape[1] for image in padded))
        corners, (x, y, row_height) = {}, (0, 0, 0)
        for index in sorted(range(len(padded)), key=lambda index: -padded[index].shape[0]):
            if x + padded[index].shape[1] > width:
                x, y, row_height = 0, y + row_height, 0
            corners[index] = (x, y)
            x, row_height = x + padded[index].shape[1], max(row_height, padded[index].shape[0])
        texture = np.full((y + row_height, width, 3), 128, np.uint8)
        vertices, faces, uvs, first = [], [], [], 0
        for index, (grid, uv, image) in enumerate(self._panels):
            (x, y), (rows, columns) = corners[index], grid.shape[:2]
            texture[y : y + padded[index].shape[0], x : x + padded[index].shape[1]] = padded[index]
            pixels = uv.reshape(-1, 2) * image.shape[1::-1] + (x + _PADDING_PX, y + _PADDING_PX)
            ids = first + np.arange(rows * columns).reshape(rows, columns)
            a, b, c, d = (corner.ravel() for corner in (ids[:-1, :-1], ids[1:, :-1], ids[1:, 1:], ids[:-1, 1:]))
            vertices.append(grid.reshape(-1, 3))
            uvs.append(pixels / texture.shape[1::-1])
            faces += [np.column_stack([a, b, c]), np.column_stack([a, c, d])]
            first += rows * columns
        whole = Mesh(np.concatenate(vertices), np.concatenate(faces), np.concatenate(uvs), texture)
        return Mesh(whole.vertices, whole.faces[whole.face_areas_and_normals[0] > 1e-12], whole.uv, texture)


def _unit_square(rows: int, columns: int) -> Array:
    return np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), axis=-1)
