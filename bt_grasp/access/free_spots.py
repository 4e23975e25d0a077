"""Where on a place's floor there is room, judged quickly from above. The visibility test has the last word."""

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Packing
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Workspace

CELL_M = 0.004
"""Of the height map: finer than any clearance, and as coarse as the points on a model's surface."""
_SPOTS_AT_ONCE = 48
"""The first few usually do, so the rest are judged only when asked for."""


class Floor:
    """A place seen from above, in its own frame: the height of all that stands or may stand on it, or near it."""

    def __init__(self, workspace: Workspace, place: Box, settings: Settings, beyond: float = 0.0) -> None:
        """`beyond` is how far past the place's edge a gripper may reach."""
        self.place, self._settings, self._low = place, settings, -place.size[:2] / 2 - beyond
        self.T_floor_world = invert(place.T)
        self.T_floor_world[2, 3] += place.size[2] / 2
        self._heights = np.zeros(np.ceil(-2 * self._low / CELL_M).astype(int) + 1, np.float32)
        surfaces = [apply(other.T_world_object, other.model.surface[0]) for other in workspace.objects]
        self._raise(np.vstack([np.empty((0, 3)), *surfaces]), 2 * CELL_M, 0.0)
        for cells in (workspace.octree.occupied, workspace.octree.unseen):
            for size in np.unique(cells.sizes):
                self._raise(cells.centres[cells.sizes == size], size, size / 2)
        for doubt in workspace.doubts:
            self._fill(doubt)
        self._heights = self._grown(self._heights, 2 * settings.access.clearance_m)

    def spots(
        self, outline: Array, spacing: float, gap: float, packing: Packing, turns: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Positions (2,) for the origin of a convex `outline` (n, 2), each with the turns at which it fits there.

        `turns` are in radians, from the outline as given. It keeps `gap` metres from all else, and from the edge.
        """
        inner = self.place.size[:2] / 2 - self._settings.placing.edge_m
        reach = np.maximum(inner - min(cv2.minAreaRect(outline.astype(np.float32))[1]) / 2, 0)
        grid = np.array(list(product(*(np.linspace(-r, r, 2 * int(np.ceil(r / spacing)) + 1) for r in reach))))
        blocked = self._grown(self._heights, 2 * gap) > self._settings.access.lift_off_m
        edges, areas = (turned(points, turns) for points in (outline, _filled(outline)))
        order = self._order(grid, blocked, packing, edges)
        for first in range(0, len(order), _SPOTS_AT_ONCE * len(turns)):
            spot, turn = np.divmod(order[first : first + _SPOTS_AT_ONCE * len(turns)], len(turns))
            fits = (np.abs(grid[spot, None] + edges[turn]) <= inner + 1e-6).all(axis=(1, 2))
            fits[fits] = ~self._look_up(blocked, grid[spot[fits], None] + areas[turn[fits]]).any(axis=1)
            for index in dict.fromkeys(spot[fits].tolist()):
                yield grid[index], turns[turn[fits & (spot == index)]]

    def is_clear(self, points: Array) -> Array:
        """Which shapes (..., n, 3), in the floor's frame, can come straight down to where they are."""
        return np.asarray((self._look_up(self._heights, points[..., :2]) <= np.maximum(points[..., 2], 0)).all(axis=-1))

    def _order(self, grid: Array, blocked: Array, packing: Packing, edges: Array) -> Array:
        """Of all pairs of a spot and a turn, by their flat index."""
        base = self.T_floor_world[:2, 3]
        if packing is Packing.corner:
            # From the corner nearest to the arm, with the least reach along the place, and then across it.
            away, along = -np.copysign(1, base), int(self.place.size[1] > self.place.size[0])
            reach = (grid * away)[:, None] + (edges * away).max(axis=1)
            return np.argsort((reach[..., along] + 0.3 * reach[..., 1 - along]).ravel(), kind="stable")
        if packing is Packing.apart:
            taken = np.vstack([self._low + CELL_M * np.argwhere(blocked)[::7], base])
            taken = taken[(np.abs(taken) < self.place.size[:2] / 2).all(axis=1) | (taken == base).all(axis=1)]
            key = -cKDTree(taken).query(grid)[0]
        else:
            key = np.hypot(*grid.T) if packing is Packing.middle else -np.arange(len(grid))
        return np.argsort(np.repeat(key, len(edges)), kind="stable")

    def _raise(self, points: Array, width: float, above: float) -> None:
        local = apply(self.T_floor_world, points)
        cells = np.round((local[:, :2] - self._low) / CELL_M).astype(int)
        inside = ((cells >= 0) & (cells < self._heights.shape)).all(axis=1)
        tops = np.zeros_like(self._heights)
        np.maximum.at(tops, tuple(cells[inside].T), (local[inside, 2] + above).astype(np.float32))
        self._heights = np.maximum(self._heights, self._grown(tops, width))

    def _fill(self, box: Box) -> None:
        corners, tops = apply(self.T_floor_world, box.corners), np.zeros_like(self._heights)
        polygon = cv2.convexHull(((corners[:, :2] - self._low) / CELL_M)[:, ::-1].astype(np.int32))
        self._heights = np.maximum(self._heights, cv2.fillConvexPoly(tops, polygon, float(corners[:, 2].max())))

    @staticmethod
    def _grown(heights: Array, by: float) -> Array:
        return cv2.dilate(heights, np.ones((2 * int(by / 2 / CELL_M) + 1,) * 2, np.uint8))

    def _look_up(self, image: Array, points: Array) -> Array:
        cells = np.clip(np.round((points - self._low) / CELL_M).astype(int), 0, np.array(image.shape) - 1)
        return image[cells[..., 0], cells[..., 1]]


def turned(points: Array, turns: Array) -> Array:
    """Points (n, 2 or 3) turned about the vertical by each angle: (turns, n, 2 or 3)."""
    flat = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * turns)[:, None]
    heights = [np.broadcast_to(points[:, 2], flat.shape)] if points.shape[1] == 3 else []
    return np.stack([flat.real, flat.imag, *heights], axis=-1)


def footprint(points: Array) -> Array:
    """The convex outline (n, 2) of points seen from above."""
    return cv2.convexHull(points[:, :2].astype(np.float32))[:, 0].astype(float)


def squarely(outline: Array) -> Array:
    """The four turns that lay an outline's box along the floor's axes."""
    return np.radians(np.arange(0, 360, 90) - cv2.minAreaRect(outline.astype(np.float32))[2])


def _filled(outline: Array) -> Array:
    """Points along the outline and inside it, close enough that nothing in the grown height map fits between."""
    closed = np.vstack([outline, outline[:1]])
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1))]
    stations = np.arange(0, along[-1], 3 * CELL_M)
    ring = np.column_stack([np.interp(stations, along, side) for side in closed.T])
    return np.vstack([ring, 0.66 * ring[::2], 0.33 * ring[::3], np.zeros(2)])


def has_room(workspace: Workspace, target: Detection, place: Box, settings: Settings) -> bool:
    """Whether the object, standing as it does, would fit anywhere on the place's floor. The gripper is left out."""
    floor = Floor(workspace.without(target), place, settings)
    outline = footprint(apply(floor.T_floor_world, target.hull))
    outline -= (outline.min(axis=0) + outline.max(axis=0)) / 2
    turns = np.r_[squarely(outline), squarely(outline) + np.pi / 4]
    return any(True for _ in floor.spots(outline, 2 * CELL_M, settings.placing.tight_m, Packing.middle, turns))
