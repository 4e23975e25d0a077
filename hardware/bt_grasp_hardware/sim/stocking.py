"""Filling a cupboard as people do: on several shelves, in rows, or with one thing out of sight."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation
from bt_grasp_hardware.sim.layouts import Layout
from bt_grasp_hardware.sim.placement import standing_pose, too_near
from bt_grasp_hardware.sim.scene import Item

_PLAY_M, _ASKEW = 0.0005, np.radians(4)
"""Between things that touch; and how far from square a thing in a row may stand."""
_IN_A_ROW = 3
_GAP_M, _OUTSIDE_M = 0.004, 0.2
"""Between things round a hidden one; and how far before the opening the eyes are from which it must be hidden."""
_TRIES = 400


def by_shelf(items: list[Item], layout: Layout, rng: np.random.Generator) -> Iterator[tuple[Layout, list[int]]]:
    """Each shelf as a layout of its own, with the indices of its objects. The seed deals those evenly."""
    if layout.other_places:
        for name, place in {"": layout, **layout.other_places}.items():
            yield place, [n for n, item in enumerate(items) if (item.shelf or "") == name]
        return
    if not layout.other_heights:
        yield layout, list(range(len(items)))
        return
    dealt = rng.permutation(len(items)) % 2
    lower = [item.shelf == "lower" if item.shelf else bool(dealt[n]) for n, item in enumerate(items)]
    for height, wanted in ((layout.height, False), (layout.other_heights[0], True)):
        yield replace(layout, height=height), [n for n in range(len(items)) if lower[n] == wanted]


def in_rows(items: list[Item], layout: Layout, rng: np.random.Generator, file: Path) -> list[Array]:
    """Rows of three across the cupboard, one behind the other from the front. Each thing touches the one before."""
    (front, right), (back, left) = layout.area
    for _ in range(_TRIES):
        poses, taken, x = dict[int, Array](), list[Array](), front + rng.uniform(0, 0.03)
        order, start = rng.permutation(len(items)).tolist(), rng.uniform(right, 0)
        for first in range(0, len(items), _IN_A_ROW):
            y = start + rng.uniform(0, 0.03)
            for index in order[first : first + _IN_A_ROW]:
                T = _squarely(items[index], layout, rng)
                outline = _outline(items[index], T)
                shift = np.array([x, y]) - outline.min(axis=0)
                poses[index], y = pose((*shift, 0)) @ T, y + np.ptp(outline[:, 1]) + _PLAY_M
                taken.append(outline + shift)
            x = max(outline[:, 0].max() for outline in taken) + _PLAY_M
        if all((outline <= (back, left)).all() for outline in taken):
            return [poses[index] for index in range(len(items))]
    raise InputError(f"there is no room in the {layout.name} for {len(items)} objects in rows", file)


def hiding_the_first(items: list[Item], layout: Layout, rng: np.random.Generator, file: Path) -> list[Array]:
    """The largest thing stands broadside before the first, and the rest close by, until no eye outside can see it."""
    order = sorted(range(1, len(items)), key=lambda n: -np.prod(np.sort(np.ptp(np.vstack(items[n].parts), axis=0))[1:]))
    for _ in range(_TRIES if order else 0):
        spot = rng.uniform((layout.area[0][0] + 0.12, layout.first_area[0][1]), layout.first_area[1])
        poses = {0: pose((*spot, 0)) @ _turned(items[0], layout, rng.uniform(0, 2 * np.pi))}
        for index in order:
            T = (
                _squarely(items[index], layout, rng, True)
                if index == order[0]
                else _turned(items[index], layout, rng.uniform(0, 2 * np.pi))
            )
            angle = np.pi + (rng.normal(0, 0.1) if index == order[0] else rng.uniform(-2.2, 2.2))
            taken = [_outline(items[n], placed) for n, placed in poses.items()]
            for distance in np.arange(rng.uniform(0.04, 0.08), 0.5, 0.004):
                poses[index] = pose((*spot + distance * np.array([np.cos(angle), np.sin(angle)]), 0)) @ T
                if not any(too_near(_outline(items[index], poses[index]), other, _GAP_M) for other in taken):
                    break
        placed = [poses[index] for index in range(len(items))]
        outlines = np.vstack([_outline(item, T) for item, T in zip(items, placed, strict=True)])
        if ((outlines >= layout.area[0]) & (outlines <= layout.area[1])).all() and is_hidden(items, placed, layout):
            return placed
    raise InputError(f"the other objects cannot hide '{items[0].name}'; add a larger one", file)


def is_hidden(items: list[Item], poses: list[Array], layout: Layout) -> bool:
    """Whether every line to the first object, from eyes all over the front of the opening, meets something else."""
    (front, right), (_, left) = layout.area
    heights = layout.height + np.linspace(0.05, 0.34, 4)
    eyes = np.array(list(product([front - _OUTSIDE_M], np.linspace(right, left, 7), heights)))
    points = apply(poses[0], np.vstack(items[0].parts))
    points = points[:: len(points) // 40 + 1]
    solids = [apply(T, part) for item, T in zip(items[1:], poses[1:], strict=True) for part in item.parts]
    seen = np.ones((len(eyes), len(points)), bool)
    for solid in (*solids, *(panel.corners for panel in layout.panels)):
        planes = ConvexHull(solid, qhull_options="QJ").equations
        start, end = (side @ planes[:, :3].T + planes[:, 3] for side in (eyes[:, None], points[None]))
        with np.errstate(divide="ignore", invalid="ignore"):
            share = start / (start - end)
        enters, leaves = np.where(start > end, share, 0).max(axis=2), np.where(start < end, share, 1).min(axis=2)
        seen &= np.maximum(enters, 0) >= np.minimum(leaves, 1)
    return not seen.any()


def _turned(item: Item, layout: Layout, yaw: float) -> Array:
    return pose((0, 0, layout.height), rotation(yaw * UP)) @ standing_pose(np.vstack(item.parts))


def _squarely(item: Item, layout: Layout, rng: np.random.Generator, broadside: bool = False) -> Array:
    """About square to the cupboard; with `broadside`, its wider face to the front."""
    (_, (along, across), degrees), quarters = cv2.minAreaRect(_outline(item, _turned(item, layout, 0))), rng.integers(4)
    quarters = quarters // 2 * 2 + (along > across) if broadside else quarters
    return _turned(item, layout, quarters * np.pi / 2 - np.radians(degrees) + rng.uniform(-_ASKEW, _ASKEW))


def _outline(item: Item, T: Array) -> Array:
    return cv2.convexHull(apply(T, np.vstack(item.parts))[:, :2].astype(np.float32))[:, 0]
