"""Splitting a mesh into convex parts.

The surface is sampled, and the worst part is cut in two until each is nearly convex. Only points and normals are used,
so a scan with holes is no harder than a closed mesh, and no part reaches beyond the object's own hull.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from bt_grasp.files import cache_folder, write_file
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, sphere_directions

CONVEX_WITHIN_M = 0.002
"""A part is done when 95% of its surface lies this near to its hull."""
DENT_M = 0.01
"""An object that is convex but for dents this shallow, such as a can's sunken lid, stays in one part."""
WAIST_M = 0.004
"""A waist or a neck deeper than this is no dent: fingers close on it, and the hull would give them the wrong width."""
MOST_PARTS = 40
"""Every part is drawn in each visibility test, and collides in simulation."""
_SPACING_M = 0.0012
"""Between samples: finer than CONVEX_WITHIN_M, so that a hollow of that depth shows."""
_SKIN_M = 0.0008
"""Gives a flat patch some volume, and lets neighbouring parts overlap."""
_PROBES = 300
"""Points by which a patch is judged, enough for a 95th percentile. Every cut that is tried costs them twice."""
_CUTS = (0.1, 0.3, 0.5, 0.7, 0.9)
"""Shares of a side at which a cut is tried. Those near the ends take off a handle or a floor."""
_HULL_DIRECTIONS = np.concatenate([sphere_directions(600), np.eye(3), -np.eye(3)])
"""With the axes, so that a hull keeps its object's bounds and its foot."""
_ROUGH_DIRECTIONS = _HULL_DIRECTIONS[::6]
"""For the many hulls that are only compared."""


def outline(points: Array) -> Array:
    """The points that are extreme in some of 600 directions: a hull that is small, and true to about 0.3%."""
    points = points[ConvexHull(points, qhull_options="QJ").vertices]
    return points[np.unique(np.argmax(points @ _HULL_DIRECTIONS.T, axis=0))]


def convex_parts(mesh: Mesh) -> tuple[Array, ...]:
    """The vertices of each part. Splitting takes about a second, so the result is cached."""
    points, normals = mesh.sample(_SPACING_M)
    some = slice(None, None, len(points) // 5000 + 1)
    index = cKDTree(points[some])

    def outside(queries: Array) -> Array:
        nearest = index.query(queries, eps=0.5)[1]
        return np.maximum(np.einsum("ij,ij->i", queries - points[some][nearest], normals[some][nearest]), 0)

    whole = _Patch(points, normals, outside)
    if whole.is_convex_but_for_dents():
        return (outline(mesh.vertices),)
    path = cache_folder() / "convex-3" / f"{mesh.fingerprint}.npz"
    if not path.exists():
        np.savez(buffer := io.BytesIO(), *(outline(patch.solid) for patch in _split(whole)))
        write_file(path, buffer.getvalue())
    with np.load(path) as stored:
        return tuple(stored.values())


@dataclass(frozen=True, eq=False)
class _Patch:
    points: Array
    normals: Array
    outside: Callable[[Array], Array]
    """How far points lie outside the whole object."""

    @property
    def solid(self) -> Array:
        return np.vstack([self.points, self.points - _SKIN_M * self.normals])

    @cached_property
    def hull(self) -> Any:
        solid = self.thinned(5 * _PROBES).solid
        return ConvexHull(solid[np.unique((_ROUGH_DIRECTIONS @ solid.T).argmax(axis=1))], qhull_options="QJ")

    def where(self, chosen: Array) -> "_Patch":
        return _Patch(self.points[chosen], self.normals[chosen], self.outside)

    def thinned(self, most: int) -> "_Patch":
        return self.where(np.linspace(0, len(self.points) - 1, min(most, len(self.points))).astype(int))

    def gaps(self) -> Array:
        """From points on the surface to the hull, along their normals: the inside of a bowl faces a long way."""
        probes, faces = self.thinned(_PROBES), self.hull.equations
        inside = np.maximum(-(probes.points @ faces[:, :3].T + faces[:, 3]), 0) + 1e-5
        return (inside / np.maximum(probes.normals @ faces[:, :3].T, 1e-6)).min(axis=1)

    def spans(self) -> tuple[Array, Array]:
        """The area of each of the hull's faces, and how far its middle is from the object.

        A thin slice of a bowl or a fork has few points that face the hollow, yet its hull closes it.
        """
        corners = self.hull.points[self.hull.simplices]
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        return areas, self.outside(corners.mean(axis=1))

    def is_convex(self) -> bool:
        if len(self.points) < 100:
            return True
        return bool(np.percentile(self.gaps(), 95) < CONVEX_WITHIN_M and self.spans()[1].max() < 2 * CONVEX_WITHIN_M)

    def is_convex_but_for_dents(self) -> bool:
        gaps, probes = self.gaps(), self.thinned(_PROBES)
        outwards = ((probes.points - self.points.mean(axis=0))[:, :2] * probes.normals[:, :2]).sum(axis=1) > 0
        walls = gaps[outwards & (np.abs(probes.normals[:, 2]) < 0.7)]
        shallow = gaps.mean() < CONVEX_WITHIN_M and np.percentile(gaps, 95) < DENT_M
        return bool(shallow and (walls > WAIST_M).sum() <= 0.03 * len(walls))

    def excess(self, thinned_by: float = 1.0) -> float:
        """About the volume that the hull adds."""
        if len(self.points) < 20:
            return 0.0
        return float(self.gaps().mean() * len(self.points) * thinned_by * _SPACING_M**2 + np.dot(*self.spans()))


def _split(whole: _Patch) -> list[_Patch]:
    excess = {whole: whole.excess()}
    while len(excess) < MOST_PARTS and excess[worst := max(excess, key=excess.__getitem__)] > 0:
        del excess[worst]
        excess |= {half: 0.0 if half.is_convex() else half.excess() + 1e-12 for half in _best_halves(worst)}
    return list(excess)


def _best_halves(patch: _Patch) -> tuple[_Patch, _Patch]:
    sample = patch.thinned(10 * _PROBES)
    principal = np.linalg.eigh(np.cov(sample.points.T))[1].T
    best = (np.inf, principal[-1], float(np.median(sample.points @ principal[-1])))
    for axis in (*np.eye(3), *(axis for axis in principal if np.abs(axis).max() < 0.98)):
        along = sample.points @ axis
        for offset in along.min() + np.ptp(along) * np.array(_CUTS):
            below = along < offset
            if min(below.sum(), (~below).sum()) >= 40:
                cost = sum(
                    sample.where(half).excess(len(patch.points) / len(sample.points)) for half in (below, ~below)
                )
                best = (cost, axis, offset) if cost < best[0] else best
    along = patch.points @ best[1] - best[2]
    return patch.where(along < _SKIN_M / 2), patch.where(along > -_SKIN_M / 2)
