"""What recognition by shape needs of an object. It is derived from the mesh in a fraction of a second."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array, apply, pose, rotation
from bt_grasp.objects.model import SURFACE_SPACING_M, ObjectModel, kept_with_model
from bt_grasp.perception.recognition.colour import brightness, chroma
from bt_grasp.perception.recognition.point_pairs import PairTable

_CELLS = 260
"""About this many points stand for any object. The table of pairs grows with the square."""
_PROBES = 400
"""Every voted pose is tried with these, so more cost time in proportion."""
_SPINS = 72
"""Turns of 5 degrees, which include those of a box, a triangle and a hexagon."""
_LEAST_SELF_MATCH = 0.7
"""Of the surface. It is low enough that a mug counts as round in spite of its handle."""
_LEAST_STEP_M = 2.5 * SURFACE_SPACING_M
"""A cell needs several of the model's points for its mean normal."""
_ON_M, _OFF_M = 2 * SURFACE_SPACING_M, 3 * SURFACE_SPACING_M
"""A turned point is still on the surface, or clearly off it. Both lie above the gaps between the model's points."""


@dataclass(frozen=True, eq=False)
class Probes:
    """Points on the object with which to try a pose. `chromas` is None if the mesh has no colour."""

    points: Array
    normals: Array
    chromas: Array | None
    brightness: Array

    def first(self, count: int) -> "Probes":
        chromas = None if self.chromas is None else self.chromas[:count]
        return Probes(self.points[:count], self.normals[:count], chromas, self.brightness[:count])


@dataclass(frozen=True, eq=False)
class ShapeModel:
    table: PairTable
    probes: Probes
    symmetries: Array
    """Motions that nearly map the shape onto itself, the identity first."""
    telltales: Probes | None
    """On the part that breaks those symmetries, such as a handle."""


@kept_with_model
def shape_model(model: ObjectModel) -> ShapeModel:
    (points, normals), colours = model.surface, model.mesh.sample_colours(SURFACE_SPACING_M)
    step = max(float(np.sqrt(model.mesh.face_areas_and_normals[0].sum() / _CELLS)), _LEAST_STEP_M)
    merged, merged_normals, _, counts = merge_oriented(points, normals, colours, step)
    solid = counts >= 0.2 * np.percentile(counts, 75)

    def probes(chosen: Array) -> Probes:
        local = colours[model.surface_index.query(points[chosen], 6)[1]].mean(axis=1)
        chromas = chroma(local) if model.mesh.textured else None
        return Probes(points[chosen].astype(np.float32), normals[chosen].astype(np.float32), chromas, brightness(local))

    shuffled = np.random.default_rng(0).permutation(len(points))[: 10 * _PROBES]
    symmetries = _symmetries(model, points[shuffled])
    moved_off = np.mean([model.distance_to_surface(apply(T, points[shuffled])) > _OFF_M for T in symmetries], axis=0)
    odd = shuffled[moved_off > 0.45][: _PROBES // 2]
    table = PairTable.of(merged[solid], merged_normals[solid], step)
    return ShapeModel(table, probes(shuffled[:_PROBES]), symmetries, probes(odd) if len(odd) >= 40 else None)


def _symmetries(model: ObjectModel, probes: Array) -> Array:
    axes, found = model.box.T[:3, :3], [np.eye(4)]
    for index, axis in enumerate(axes.T):
        centres = (_axis_centre(model, np.delete(axes, index, axis=1)), model.box.centre)
        for angle in np.arange(1, _SPINS) * (2 * np.pi / _SPINS):
            options = [pose(centre, rotation(axis * angle)) @ pose(-centre) for centre in centres]
            gaps = [model.surface_index.query(apply(T, probes[:100]), distance_upper_bound=_ON_M)[0] for T in options]
            shares = np.isfinite(gaps).mean(axis=1)
            if shares.max() >= _LEAST_SELF_MATCH:
                found.append(options[shares.argmax()])
    return np.array(found)


def _axis_centre(model: ObjectModel, across: Array) -> Array:
    """A point on the axis that most normals cross, seen along it. A mug's handle does not pull it aside."""
    points, normals = (array[::10] for array in model.surface)
    flat, sideways = (points - model.box.centre) @ across, (normals @ across)[:, ::-1] * (1, -1)
    offsets, centre = np.einsum("ij,ij->i", flat, sideways), np.zeros(2)
    for _ in range(8):
        weighted = sideways / (1 + ((sideways @ centre - offsets) / 0.003) ** 2)[:, None]
        centre = np.linalg.solve(weighted.T @ sideways + 1e-6 * np.eye(2), weighted.T @ offsets)
    return model.box.centre + across @ centre
