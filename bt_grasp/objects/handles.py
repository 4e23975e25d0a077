"""Objects that are turned about their z axis but for a handle, such as mugs and jugs."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, unit

_SLICES = 12
"""Heights at which the body's radius is taken: enough for a taper, with points left in each sector."""
_OFF_BODY_M = 0.005
"""More than a scan's bumps or a rim's lip, and less than the room for a finger in a handle."""


@dataclass(frozen=True, eq=False)
class Turned:
    """The `axis` as x and y; the body's outer `radii` at `heights`; and the level direction of its handle, if any."""

    axis: Array
    heights: Array
    radii: Array
    handle: Array | None = None

    def on_handle(self, points: Array) -> Array:
        distances = np.linalg.norm(points[..., :2] - self.axis, axis=-1)
        return distances > np.interp(points[..., 2], self.heights, self.radii) + _OFF_BODY_M


def turned_body(mesh: Mesh) -> Turned | None:
    points, normals = mesh.sample(0.002, 8000)
    sideways, axis = normals[:, 1::-1] * (1, -1), points[:, :2].mean(axis=0)
    # Seen from above, a turned body's normals all cross its axis. The handle's count less and less.
    offsets = np.einsum("ij,ij->i", points[:, :2], sideways)
    for scale in (0.02, 0.01, 0.005, 0.003, 0.002, 0.002):
        weighted = sideways / (1 + ((sideways @ axis - offsets) / scale) ** 2)[:, None]
        axis = np.linalg.solve(weighted.T @ sideways + 1e-6 * np.eye(2), weighted.T @ offsets)
    if (np.abs(sideways @ axis - offsets) < 0.003)[np.abs(normals[:, 2]) < 0.8].mean() < 0.7:
        return None
    flat, edges = points[:, :2] - axis, np.linspace(points[:, 2].min(), points[:, 2].max(), _SLICES + 1)
    level = np.clip(np.digitize(points[:, 2], edges) - 1, 0, _SLICES - 1)
    sector = ((np.arctan2(flat[:, 1], flat[:, 0]) + np.pi) / (2 * np.pi) * 8).astype(int) % 8
    np.maximum.at(outer := np.zeros((_SLICES, 8)), (level, sector), np.linalg.norm(flat, axis=1))
    body = Turned(axis, (edges[1:] + edges[:-1]) / 2, np.median(outer, axis=1))
    if (off := body.on_handle(points)).mean() < 0.01:
        return body
    way = unit(flat[off]).mean(axis=0)
    return Turned(axis, body.heights, body.radii, np.array([*unit(way), 0])) if np.linalg.norm(way) > 0.7 else None
