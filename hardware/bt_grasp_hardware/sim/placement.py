"""Standing a scene's objects on their support."""

from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.layouts import Layout
from bt_grasp_hardware.sim.scene import Item

NEAR_M = (0.08, 0.22)
"""From the first object's centre to another's, for as long as there is room."""
GAP_M = 0.025
MOST_OVERLAP_M = 0.004
_TRIES, _LAYOUTS = 600, 10


def place(items: list[Item], layout: Layout, table: Box, rng: np.random.Generator, file: Path) -> list[Array]:
    """Each object's `T_world_mesh`. A position is that of the middle of the object's footprint."""
    for _ in range(_LAYOUTS - 1):
        with suppress(InputError):  # The small objects may have left no room for a large one.
            return _lay_out(items, layout, table, rng, file)
    return _lay_out(items, layout, table, rng, file)


def _lay_out(items: list[Item], layout: Layout, table: Box, rng: np.random.Generator, file: Path) -> list[Array]:
    poses: dict[int, Array] = {}
    taken: list[Array] = []
    table = layout.panels[0] if layout.panels else table
    first = None
    for index in sorted(range(len(items)), key=lambda index: items[index].position is None):
        item, points = items[index], np.concatenate(items[index].parts)
        standing = standing_pose(points)
        if item.position and not table.contains(np.array([*item.position, table.centre[2]])):
            (x0, y0), (x1, y1) = table.corners[[0, -1], :2]
            spans = f"positions are in metres, and it spans x {x0:g} to {x1:g}, y {y0:g} to {y1:g}"
            name = "fridge's floor" if layout.name == "kitchen" else layout.name
            raise InputError(f"'{item.name}' at {list(item.position)} is off the {name}; {spans}", file)
        for attempt in range(_TRIES):
            yaw = rng.uniform(0, 2 * np.pi) if item.yaw is None else item.yaw
            position = item.position or _draw_position(layout, first, attempt, rng)
            T = pose((*position, layout.height), rotation(UP * yaw)) @ standing
            footprint = outline(apply(T, points))
            if item.position is None and ((footprint < layout.area[0]) | (footprint > layout.area[1])).any():
                continue
            # Objects at given positions may be meant to nest or touch, so only a drawn position or yaw is refused.
            given = item.position is not None and (item.yaw is not None or attempt == _TRIES - 1)
            if given or not any(too_near(footprint, other, 0.002 if item.position else GAP_M) for other in taken):
                break
        else:
            raise InputError(f"there is no room in the layout for '{item.name}'; give it a position", file)
        poses[index] = T
        taken.append(footprint)
        first = np.array(position) if index == 0 else first
    return [poses[index] for index in range(len(items))]


def require_clear(item: Item, T_world_mesh: Array, layout: Layout, file: Path) -> None:
    """Refuse an object that stands in a wall, a lip or a roof, from which the physics would throw it."""
    points = apply(T_world_mesh, np.concatenate(item.parts))
    for panel in layout.panels:
        (*_, bottom), (*_, top) = panel.corners[[0, -1]]
        below = points[points[:, 2] < top - MOST_OVERLAP_M]
        if len(below) < 3 or points[:, 2].max() < bottom + MOST_OVERLAP_M:
            continue
        if too_near(outline(below), outline(panel.corners), -MOST_OVERLAP_M):
            if bottom > points[:, 2].min() + MOST_OVERLAP_M:
                room = bottom - points[:, 2].min()
                raise InputError(f"'{item.name}' is too tall for the {layout.name}, which takes {room:.2f} m", file)
            if item.position:
                raise InputError(
                    f"'{item.name}' at {list(item.position)} is inside the {layout.name}'s furniture", file
                )


def _draw_position(layout: Layout, first: Array | None, attempt: int, rng: np.random.Generator) -> Array:
    if first is None:
        return rng.uniform(*(layout.first_area if attempt < _TRIES // 2 else layout.area))
    angle, distance = rng.uniform(0, 2 * np.pi), rng.uniform(NEAR_M[0], NEAR_M[1] + 0.002 * max(attempt - 200, 0))
    return first + distance * np.array([np.cos(angle), np.sin(angle)])


def standing_pose(points: Array) -> Array:
    """The pose that sets the object on the origin: z up as modelled, but levelled if its base is tilted."""
    hull = ConvexHull(points, qhull_options="QJ")
    corners, normals = points[hull.simplices], hull.equations[:, :3]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    base = normals[:, 2] < -np.cos(np.radians(10))
    level = pose(rotation=rotation(np.cross(unit(areas[base] ** 2 @ normals[base]), -UP))) if base.any() else np.eye(4)
    low, high = apply(level, points).min(axis=0), apply(level, points).max(axis=0)
    return pose((*-(low + high)[:2] / 2, 0.0003 - low[2])) @ level


def outline(points: Array) -> Array:
    """Convex, and from above."""
    return cv2.convexHull(points[:, :2].astype(np.float32))[:, 0]


def too_near(a: Array, b: Array, gap: float) -> bool:
    """Whether no edge of either convex polygon has the other beyond it by `gap`."""
    edges = np.vstack([np.roll(polygon, -1, axis=0) - polygon for polygon in (a, b)])
    normals = unit(edges[:, ::-1] * (1, -1))
    along_a, along_b = a @ normals.T, b @ normals.T
    return bool(np.maximum(along_a.min(0) - along_b.max(0), along_b.min(0) - along_a.max(0)).max() < gap)
