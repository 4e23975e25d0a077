"""Refining a pose by its contour's response, one degree of freedom at a time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import cv2
import numpy as np

from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation
from bt_grasp.perception.recognition.contours.response import best_shift, normalised_sobel
from bt_grasp.perception.recognition.contours.table import ContourTable

_TRACKING_BLOCK, _WIDE_BLOCK = 16, 48
"""Pixels a side of the shifts that are tried at once: from frame to frame, and from a rough pose."""
_MARGIN_PX = 24
"""Round the object, so that a block of shifts stays within the window."""
_LEAST_HANDLE_POINTS = 8
"""Fewer would fit any clutter."""
_AWAY_M, _SHARPNESS = np.linspace(-0.016, 0.016, 9), 60
"""Changes of distance that are tried, and how sharply the best are favoured. Their mean is steadier than the best."""
_NEARBY_VIEWS = np.outer(np.radians([-24, -12, 0, 12, 24]), UP), np.radians(6) * np.vstack([np.eye(3), -np.eye(3)])
"""Turns that reach the table's neighbouring views: about a turned body's axis, or about all three."""
_OTHER_DISTANCES = np.linspace(-0.05, 0.05, 11)
"""As shares of the distance."""
_FULL_TURN = np.radians(np.arange(-180, 180, 6))
"""In a step, a mug's handle moves by less than its own width."""
_CLUTTER = 0.42
"""A handle that responds less than this counts against its turn, since clutter can give as much."""


@dataclass(frozen=True, eq=False)
class Edges:
    """A frame's normalised Sobel images, or a window of them, with the cameras as `best_shift` takes them."""

    greys: tuple[Array, ...]
    cameras: Array

    @classmethod
    def of(cls, frame: Frame, tint: Array, around: tuple[Array, float] | None = None) -> "Edges":
        """With `around`, a point and a radius, only that part. A pair that sees a projector's dots is of no use."""
        paired = frame.right is not None and frame.left is None
        images = [frame.color, frame.right] if paired else [frame.color]
        camera, offsets = frame.intrinsics, [0.0, frame.baseline_m or 0.0][: len(images)]
        cameras, greys = np.array([(camera.fx, camera.fy, camera.cx, camera.cy, x) for x in offsets]), []
        for image, row in zip(images, cameras, strict=True):
            if around is not None and around[0][2] > around[1]:
                size = np.array([camera.width, camera.height])
                side = np.minimum(2 * int(camera.fx * around[1] / around[0][2] + _MARGIN_PX), size)
                low = np.clip(camera.project(around[0] - (row[4], 0, 0)) - side / 2, 0, size - side).astype(int)
                image, row[2:4] = (
                    np.asarray(image)[low[1] : low[1] + side[1], low[0] : low[0] + side[0]],
                    row[2:4] - low,
                )
            greys.append(cv2.transform(image, tint[None]))
        return cls(tuple(greys), cameras)

    @cached_property
    def sobels(self) -> Array:
        return np.array([normalised_sobel(grey) for grey in self.greys])

    @cached_property
    def halved(self) -> "Edges":
        return Edges(tuple(cv2.pyrDown(grey) for grey in self.greys), self.cameras * (0.5, 0.5, 0.5, 0.5, 1))

    def fit(self, T: Array, contour: Array, centre: Array, rows: int, columns: int = 0) -> tuple[float, Array]:
        """The best response within a block of shifts, and the pose swung round the camera to where that is."""
        response, dx, dy = best_shift(self.sobels, self.cameras, T, contour, rows, columns or rows)
        middle = T[:3, :3] @ centre + T[:3, 3]
        moved = T.copy()
        moved[:2, 3] += (dx, dy) / self.cameras[0, :2] * middle[2]
        return response, moved


def turned_about(T: Array, centre: Array, vector: Array) -> Array:
    """The object turned about its own `centre`; `vector` is in its own frame."""
    R = rotation(vector)
    return T @ pose(centre - R @ centre, R)


def _moved(T: Array, table: ContourTable, freedom: int, amount: float) -> Array:
    """By about `amount` metres at its outline: away from the camera, or about its x, y or z."""
    if freedom:
        return turned_about(T, table.centre, np.eye(3)[freedom - 1] * amount / table.radius)
    middle, moved = apply(T, table.centre), T.copy()
    moved[:3, 3] += middle * amount / table.radius
    return moved


def round_robin(table: ContourTable, edges: Edges, T: Array, steps_px: tuple[float, ...]) -> tuple[float, Array]:
    """For each step size in turn, each freedom goes to the best of three blocks of shifts. A handle's angle is last."""
    turned = table.turned is not None
    for step_px in steps_px:
        step = step_px * apply(T, table.centre)[2] / edges.cameras[0, 0]
        for freedom in range(3 if turned else 4):
            contour = table.seen_from(T)
            size = step if freedom or len(edges.cameras) == 1 else step / 2
            fits = [
                edges.fit(_moved(T, table, freedom, k * size), contour, table.centre, _TRACKING_BLOCK)
                for k in (-1, 0, 1)
            ]
            (before, _), (here, T), (after, _) = fits
            if here < max(before, after):
                T = fits[0 if before > after else 2][1]
            else:
                T = _moved(T, table, freedom, size * (after - before) / (2 * (2 * here - before - after) + 1e-9))
    if turned:
        T = turn_handle(table, edges, T, np.radians([-6, -3, 0, 3, 6]))
    return edges.fit(T, table.seen_from(T), table.centre, 8)


def fit_position(table: ContourTable, edges: Edges, T: Array) -> tuple[float, Array]:
    """With the turn held: a part of a contour lets a tilt stand in for a change of distance."""
    contour, scale = table.seen_from(T), table.radius / np.linalg.norm(apply(T, table.centre))

    def fit(away: float) -> tuple[float, Array]:
        return edges.fit(_moved(T, table, 0, away * scale), contour, table.centre, _TRACKING_BLOCK)

    responses = np.array([fit(away)[0] for away in _AWAY_M])
    weights = np.exp(_SHARPNESS * (responses - responses.max()))
    return fit(weights @ _AWAY_M / weights.sum())


def turn_handle(table: ContourTable, edges: Edges, T: Array, angles: Array = _FULL_TURN) -> Array:
    """The turn about the axis at which the handle's own contour responds best. A hidden handle responds as clutter."""
    merits = []
    for angle in angles:
        contour = table.seen_from(option := turned_about(T, table.centre, angle * UP), True)
        response = best_shift(edges.sobels, edges.cameras, option, contour, 2, 2)[0]
        merits.append((response - _CLUTTER) * np.sqrt(len(contour)) if len(contour) >= _LEAST_HANDLE_POINTS else 0.0)
    weights = np.exp(8 * (np.array(merits) - max(merits)) - 1e-6 * np.abs(angles))
    weights *= np.abs(angles - angles[weights.argmax()]) < np.radians(9)
    return turned_about(T, table.centre, weights @ angles / weights.sum() * UP)


def refine_contour(table: ContourTable, edges: Edges, T: Array, any_turn: bool = False) -> tuple[float, Array]:
    """From up to 4 cm and 20 degrees off: wide blocks at half size, and then ever finer steps from the best few."""
    coarse, turned, starts = edges.halved, table.turned is not None, []
    tilts = [np.radians([x, y, 0]) for x, y in product((-12, 0, 12), repeat=2)]
    spins = np.radians([0] if turned else [-12, 0, 12])
    for tilt, spin in product(tilts, spins):
        option = turned_about(T, table.centre, tilt + spin * UP)
        contour, distance = table.seen_from(option, False)[::2].copy(), np.linalg.norm(apply(T, table.centre))
        for away in (-0.036, -0.018, 0, 0.018, 0.036):
            starts.append(
                coarse.fit(_moved(option, table, 0, away / distance * table.radius), contour, table.centre, _WIDE_BLOCK)
            )
    results = []
    for _, start in sorted(starts, key=lambda start: -start[0])[:4]:
        start = round_robin(table, coarse, start, (2.0, 1.0))[1]
        start = round_robin(table, edges, start, (3.0, 2.0))[1]
        if turned:
            start = turn_handle(table, edges, start, _FULL_TURN if any_turn else np.radians(np.arange(-36, 37, 3)))
        results.append(round_robin(table, edges, start, (1.5, 1.0)))
    best = max(results, key=lambda result: result[0])
    return best if len(edges.cameras) > 1 else _settle_distance(table, edges, [T for _, T in results])


def _settle_distance(table: ContourTable, edges: Edges, poses: list[Array]) -> tuple[float, Array]:
    """One camera tells distance only by size, and a contour a little too small fits a rim's inner edge well.

    So other distances are refined too, and judged by the contours of several views: one alone is too coarse a sample.
    """

    def merit(T: Array) -> float:
        views = (turned_about(T, table.centre, turn) for turn in _NEARBY_VIEWS[table.turned is None])
        if table.turned is None:
            return float(np.mean([edges.fit(T, table.seen_from(view), table.centre, 4)[0] for view in views]))
        return float(np.mean([edges.fit(view, table.seen_from(view, False), table.centre, 4)[0] for view in views]))

    best = max(poses, key=merit)
    for _ in range(2):
        contour, options = table.seen_from(best, None if table.turned is None else False), [best]
        tilted = [
            turned_about(best, table.centre, np.radians([x, y, 0])) for x, y in product((-4, -2, 0, 2, 4), repeat=2)
        ]
        for away in _OTHER_DISTANCES:
            fits = (
                edges.fit(_moved(T, table, 0, away * table.radius), contour, table.centre, _TRACKING_BLOCK)
                for T in tilted
            )
            options.append(round_robin(table, edges, max(fits, key=lambda fit: fit[0])[1], (1.0,))[1])
        best = max(options, key=merit)
    return edges.fit(best, table.seen_from(best), table.centre, 8)
