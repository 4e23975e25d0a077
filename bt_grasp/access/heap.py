"""Grasps on a part in a heap: legal by the friction cone, and ranked by finger clearance (Ikeuchi et al. 1986)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, Removal, Strategy, WayOut
from bt_grasp.access.hierarchy import APPROACHES, search_grasps
from bt_grasp.access.resting import resting_ways
from bt_grasp.cell.settings import HeapSettings
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.gripper import HALF_TURN, GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import OrientedPoints
from bt_grasp.perception.workspace import Detection, Workspace

_SLANT = 0.2
"""Away from a wall, for each metre up: enough to come off it, and too little to plough into the heap."""
_LOW_M = 0.08
"""A thing that is lower than this, or than it is long, has nowhere to fall."""
_EDGE_STEP_M = 0.01
"""Between the points along a wall's edge: less than any hand is thick."""
_PLANAR = np.cos(np.radians(14))
"""A part is taken along its axis if the approach is this near to it: a little over half of their spacing."""
_STEEPEST = np.cos(np.radians(50))
"""A flatter approach would run into the bin's walls or the heap."""
_GOOD_ENOUGH = 0.3
"""Of the best grasp's quality. A simple strategy that offers only worse ones gives way to the next."""
_MOST_APPROACHES, _MOST_GRASPS, _MOST_LEGAL = 8, 24, 1500
"""Each approach and grasp costs a visibility test, and each legal one a look at the elevation map."""


def legal_grasps(
    target: Detection, floor: float, gripper: GripperShape, floor_gap: float, settings: HeapSettings | None = None
) -> list[Grasp]:
    """Pairs of contacts that face each other within the friction cone, each with the turns that clear the part."""
    settings = settings or HeapSettings()
    T, voxel = pose((0, 0, -floor)) @ target.T_world_object, settings.voxel_m
    points, normals = target.model.surface
    points, normals = merge_oriented(apply(T, points), normals @ T[:3, :3].T, normals, voxel)[:2]
    oriented = OrientedPoints(points, normals, np.ones(len(points), bool), points[:: len(points) // 100 + 1], voxel)
    rows = search_grasps(oriented, gripper, False, floor_gap)
    rows = rows[APPROACHES[rows[:, 1].astype(int), 2] < -_STEEPEST]
    # A part that is taken along a way in which it can lie is easily set down.
    downs = resting_ways(target.model, settings) @ T[:3, :3].T
    rows[:, 0] *= np.clip((APPROACHES[rows[:, 1].astype(int)] @ downs.T).max(axis=1) / 0.8, 0.5, 1) ** 2
    sides = np.sign(rows[:, 5:8] @ (1, 0.618, 0.3))[:, None]
    cells = np.floor(np.hstack([rows[:, 1:2], rows[:, 2:5] / (2 * voxel), sides * rows[:, 5:8] / 0.25])).astype(
        np.int64
    )
    return [
        Grasp(pose(row[2:5] + floor * UP, axes_along(APPROACHES[int(row[1])], row[5:8])), row[8], row[9], row[0])
        for row in rows[np.sort(np.unique(cells, axis=0, return_index=True)[1])][:_MOST_LEGAL]
    ]


def by_strategy(
    grasps: list[Grasp], target: Detection, strategy: Strategy, settings: HeapSettings | None = None
) -> list[Grasp]:
    """`planar` takes the part as flat, and comes along its axis; `highest` only at its top; `spatial` takes all."""
    if strategy is Strategy.spatial or not grasps:
        return grasps
    box = target.box
    along = np.abs(np.array([grasp.approach for grasp in grasps]) @ box.T[:3, box.size.argmin()])
    flat = [grasp for grasp, cosine in zip(grasps, along, strict=True) if cosine > max(along.max() - 1e-6, _PLANAR)]
    flat = [grasp for grasp in flat if grasp.quality > _GOOD_ENOUGH * max(other.quality for other in grasps[:50])]
    if strategy is Strategy.planar or not flat:
        return flat
    top = max(flat, key=lambda grasp: grasp.T_world_gripper[2, 3]).T_world_gripper[:3, 3]
    within = (settings or HeapSettings()).highest_within_m
    return [grasp for grasp in flat if np.linalg.norm(grasp.T_world_gripper[:3, 3] - top) < within]


def finger_clearance(
    grasp: Grasp, elevation: Array, gripper: GripperShape, settings: HeapSettings | None = None
) -> float:
    """How far the fingertips stay above the highest of the points (n, 3) in the fingers' two footprints."""
    high, gap = gripper.finger_bounds[1], (settings or HeapSettings()).side_gap_m
    x, y, z = apply(invert(grasp.T_world_gripper), elevation).T
    across = np.abs(y) - grasp.opening / 2
    under = (np.abs(x) < high[0] + gap) & (across > -gap) & (across < high[1] + gap)
    return float(z[under].min(initial=1.0) - high[2])


def between_walls(grasps: list[Grasp], fixtures: Sequence[Box], gripper: GripperShape, clearance: float) -> list[Grasp]:
    """A quick test, before the grasps are cut down to the best few: the hand must not end up in a wall's top edge."""
    edges = [np.empty((0, 3))]
    for wall in fixtures:
        if wall.size.argmin() < 2:
            along = np.outer(
                np.arange(-0.5, 0.5, _EDGE_STEP_M / wall.size[:2].max()), np.eye(3)[wall.size[:2].argmax()]
            )
            edges += [apply(wall.T, (along + height * UP) * wall.size) for height in (0.2, 0.5)]
    points = np.vstack(edges)
    local = np.array([apply(invert(grasp.T_world_gripper), points) for grasp in grasps]).reshape(
        len(grasps), len(points), 3
    )
    hit = np.any([box.contains(local, clearance).any(axis=1) for box in gripper.body], axis=0)
    return list(compress(grasps, ~hit))


def way_out_of_bin(target: Detection, fixtures: Sequence[Box], settings: HeapSettings | None = None) -> Removal:
    """Straight up; but a part that leans on a wall would scrape along it, and so leaves at a slant."""
    settings = settings or HeapSettings()
    hull, away = target.hull, np.zeros(3)
    for wall in fixtures:
        if wall.size.argmin() < 2 and wall.contains(hull, settings.leaning_m).any():
            normal = wall.T[:3, wall.size.argmin()]
            away += normal * np.sign((target.box.centre - wall.centre) @ normal)
    return Removal(settings.leaning_m, unit(UP + _SLANT * away)) if away.any() else Removal(settings.lift_m, UP)


def out_of_a_pile(
    approaches: Sequence[Approach], target: Detection, workspace: Workspace, settings: HeapSettings
) -> list[Approach]:
    """The steep approaches, with a way out straight up, on which the neighbours give way.

    None if the target, or anything that it touches, stands and so might fall.
    """
    near = (o for o in workspace.without(target).objects if target.box.contains(o.hull, 2 * settings.leaning_m).any())
    if not all(map(_lies, (target, *near))):
        return []
    removal = Removal(settings.lift_m, UP)
    return [replace(a, removal=removal, way_out=WayOut.buried) for a in approaches if a.vector[2] < -_STEEPEST]


def _lies(thing: Detection) -> bool:
    height = float(np.ptp(thing.hull[:, 2]))
    return height < max(_LOW_M, 0.8 * float(thing.box.size.max()))


def clear_approaches(
    grasps: list[Grasp], elevation: Array, gripper: GripperShape, removal: Removal, settings: HeapSettings | None = None
) -> list[Approach]:
    """The grasps whose fingers have clearance, at their own opening or a narrower one, grouped by direction."""
    settings = settings or HeapSettings()
    groups: dict[bytes, list[Grasp]] = {}
    for grasp in grasps:
        for option in (grasp, replace(grasp, opening=(grasp.opening + grasp.width) / 2, quality=0.7 * grasp.quality)):
            if (clearance := finger_clearance(option, elevation, gripper, settings)) > 0:
                quality = option.quality * (0.6 + 0.4 * min(clearance / settings.roomy_m, 1)) * -grasp.approach[2]
                groups.setdefault(grasp.approach.round(3).tobytes(), []).append(replace(option, quality=quality))
                break
    approaches = []
    for group in groups.values():
        group.sort(key=lambda grasp: -grasp.quality)
        best = group[: _MOST_GRASPS // 2] + group[_MOST_GRASPS // 2 :: len(group) // _MOST_GRASPS + 1][:_MOST_GRASPS]
        both = [replace(g, T_world_gripper=g.T_world_gripper @ turn) for g in best for turn in (np.eye(4), HALF_TURN)]
        vector = best[0].approach
        name = "({:.2f}, {:.2f}, {:.2f})".format(*vector)
        approaches.append(Approach(name, vector, best[0].quality, tuple(both), removal))
    return sorted(approaches, key=lambda approach: -approach.priority)[:_MOST_APPROACHES]
