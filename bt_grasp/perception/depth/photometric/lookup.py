"""Normals by a table that was measured on a sphere, so that neither the lights nor the material need a model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array, unit

LEAST_SAMPLES = 200
"""A sphere with fewer pixels gives normals that are more than seven degrees apart."""
_CELLS = 56
"""A side of the table. Its size grows with the cube, and the fine pass makes up for its steps."""
_MOST_SAMPLES, _NEIGHBOURS = 20_000, 8
"""More would only slow the building of the table; and how many are averaged against the pixels' noise."""
_TOLERANCE = 0.055
"""Of the sphere's usual brightness: values further than this from all that the sphere showed are impossible."""
_DARK = 0.12
"""Of the same. Darker than this is shadow, and a cast shadow cannot be told from a surface that is turned away."""


@dataclass(frozen=True, eq=False)
class LookupTable:
    """What the sphere showed: brightness (n, lights) and normals (n, 3)."""

    brightness: Array
    normals: Array

    @classmethod
    def of(cls, brightness: Array, normals: Array) -> "LookupTable":
        chosen = np.flatnonzero(np.isfinite(normals).all(axis=-1))
        chosen = chosen[:: len(chosen) // _MOST_SAMPLES + 1]
        return cls(
            brightness.reshape(-1, brightness.shape[-1])[chosen].astype(np.float32), normals.reshape(-1, 3)[chosen]
        )

    @cached_property
    def level(self) -> float:
        return float(np.percentile(self.brightness, 75))

    def look_up(self, brightness: Array) -> Array:
        """The quick pass. Shadows and interreflections give values that no normal could, and are left unknown."""
        axes, low, step, normals, expected = self._table
        cells = np.clip((brightness @ axes - low) / step, 0, _CELLS - 1).astype(np.intp) @ (_CELLS**2, _CELLS, 1)
        possible = self._is_near(brightness, expected[cells], 1) & self._is_lit(brightness)
        return np.where(possible[..., None], normals[cells], np.float32(np.nan))

    def look_closely(self, brightness: Array) -> Array:
        """The fine pass, for a few pixels (n, lights): with no table's steps, and on into the shade near an outline."""
        nearest = self._index.query(brightness, _NEIGHBOURS)[1]
        possible = self._is_near(brightness, self.brightness[nearest[:, 0]], 1.5)
        possible &= (brightness > _DARK * self.level).sum(axis=-1) >= 2
        return np.where(possible[:, None], unit(self.normals[nearest].sum(axis=1)), np.nan).astype(np.float32)

    def _is_near(self, brightness: Array, expected: Array, slack: float) -> Array:
        return ((brightness - expected) ** 2).mean(axis=-1) < (slack * _TOLERANCE * self.level) ** 2

    def _is_lit(self, brightness: Array) -> Array:
        return (brightness > _DARK * self.level).sum(axis=-1) >= 3

    @cached_property
    def _index(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self.brightness)

    @cached_property
    def _table(self) -> tuple[Array, Array, Array, Array, Array]:
        """Indexed by three principal components, which for three lights are all that there is."""
        from scipy.spatial import cKDTree

        axes = np.linalg.eigh(np.cov(self.brightness.T))[1][:, -3:].astype(np.float32)
        keys, reach = self.brightness @ axes, 1.5 * _TOLERANCE * self.level * np.sqrt(self.brightness.shape[1])
        low, step = keys.min(axis=0) - reach, (np.ptp(keys, axis=0) + 2 * reach) / _CELLS
        centres = low + step * (np.indices((_CELLS,) * 3).reshape(3, -1).T + 0.5)
        nearest = cKDTree(keys).query(centres, _NEIGHBOURS, eps=0.2, distance_upper_bound=reach)[1]
        normals = unit(np.vstack([self.normals, np.zeros(3)])[nearest].sum(axis=1))
        expected = np.vstack([self.brightness, np.full(len(axes), np.nan)])[nearest[:, 0]]
        return axes, low, step, normals.astype(np.float32), expected.astype(np.float32)


def sphere_normals(shape: tuple[int, ...], centre: Array, radius: float) -> Array:
    """Of a distant sphere in an image, less its outermost pixels, which blend with the background."""
    rows, columns = np.indices(shape[:2])
    x, y = (columns - centre[0]) / radius, (rows - centre[1]) / radius
    inside = np.hypot(x, y) < 1 - 2 / radius
    return np.where(inside[..., None], np.dstack([x, y, -np.sqrt(np.abs(1 - x**2 - y**2))]), np.nan)
