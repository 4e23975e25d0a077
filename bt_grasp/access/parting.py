"""Ways out for an object that touches its neighbours, or nearly."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Approach, Grasp, Removal, WayOut
from bt_grasp.access.ranking import with_detours
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.poses import UP, Array, apply, shifted, unit
from bt_grasp.perception.workspace import Detection, Workspace

_WAYS = np.array([(np.cos(angle), np.sin(angle), 0) for angle in np.radians(np.arange(0, 360, 30))])
"""Level directions. Between two of them, the gap that opens differs by a few percent."""
_WORTH_M = 0.001
"""A gap that widens by less has done so by the chance of the points."""
_OFF_CENTRE_M = 0.003
"""About the error of a pose. So much of a finger's gap is kept for that, and half of the rest may be used."""
_ALONGSIDE = 0.2
"""The share of its worth that a grasp along a neighbour keeps, for when there is no other."""
_LEAST_NEAR = 3
"""Points. One or two so near are the object's own fringe."""
_ENOUGH = 3
"""Clearances. Further off, a neighbour plays no part."""


def between_neighbours(
    approaches: Iterable[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """Whichever way the gripper comes, the object leaves upwards, and first moves to where it has the most room."""
    near = _near(target, workspace, settings)
    removal = Removal(settings.lift_off_m, UP, _roomiest(target, near, settings))
    return [
        replace(a, removal=removal, way_out=WayOut.tight)
        for a in _drawing_away(approaches, _away(target, near, settings))
    ]


def off_neighbours(
    approaches: list[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """With the grasps set to draw the object away from its nearest neighbour, which may be nearer than it looks."""
    return _drawing_away(approaches, _away(target, _near(target, workspace, settings), settings))


def _drawing_away(approaches: Iterable[Approach], away: Array) -> list[Approach]:
    if not away.any():
        return list(approaches)
    drawing = ((a, [_drawing(grasp, away) for grasp in a.grasps]) for a in approaches)
    return [replace(a, grasps=tuple(sorted(grasps, key=lambda grasp: -grasp.quality))) for a, grasps in drawing]


def _drawing(grasp: Grasp, away: Array) -> Grasp:
    """Off centre by a little, so that the closing fingers draw the object away and not into its neighbour.

    Fingers that close along the neighbour cannot, and drag the object past it, so such a grasp is worth less.
    """
    closing = grasp.T_world_gripper[:3, 1]
    along, most = (
        float(away @ closing),
        np.clip(((grasp.opening - grasp.width) / 2 - _OFF_CENTRE_M) / 2, 0, _OFF_CENTRE_M),
    )
    T = shifted(grasp.T_world_gripper, most * along * closing)
    return replace(grasp, T_world_gripper=T, quality=grasp.quality * (_ALONGSIDE + (1 - _ALONGSIDE) * along**2))


def every_way_out(
    approaches: list[Approach], target: Detection, workspace: Workspace, base: Array, settings: AccessSettings
) -> list[Approach]:
    """The straight approaches, and then the same with each other way out. `base` is where the arm stands."""
    detours = with_detours(target, approaches, base, settings)
    return [*approaches, *detours, *between_neighbours(approaches, target, workspace, settings)]


def _near(target: Detection, workspace: Workspace, settings: AccessSettings) -> Array:
    """Points (n, 3) of what stands round the target, higher than its lifted base."""
    surfaces = (apply(other.T_world_object, other.model.surface[0]) for other in workspace.without(target).objects)
    points = np.vstack([workspace.octree.occupied.centres, *surfaces])
    reach = target.model.radius + 2 * _ENOUGH * settings.clearance_m
    points = points[points[:, 2] > target.hull[:, 2].min() + settings.lift_off_m]
    points = points[np.linalg.norm((points - target.box.centre)[:, :2], axis=1) < reach]
    return points[:: len(points) // 1500 + 1]


def _away(target: Detection, near: Array, settings: AccessSettings) -> Array:
    """The level direction straight off what it touches, or nearly touches; zeros if there is nothing."""
    (surface, normals), enough = target.model.surface, _ENOUGH * settings.clearance_m
    gaps, nearest = cKDTree(apply(target.T_world_object, surface)).query(near, distance_upper_bound=enough)
    found = np.isfinite(gaps)
    inwards = -normals[nearest[found]] @ target.T_world_object[:3, :3].T
    return unit(((1 - gaps[found] / enough) ** 4 @ inwards) * (1, 1, 0)) if found.sum() >= _LEAST_NEAR else np.zeros(3)


def _roomiest(target: Detection, near: Array, settings: AccessSettings) -> Array:
    """The shift after which its outline is furthest from all of the points."""
    enough, outline = _ENOUGH * settings.clearance_m, apply(target.T_world_object, target.model.surface[0][::4])
    shifts = np.vstack([np.zeros(3), settings.parting_m / 2 * _WAYS, settings.parting_m * _WAYS])
    gaps = cKDTree(outline[:, :2]).query((near - shifts[:, None])[..., :2], distance_upper_bound=enough)[0]
    # Models that touch overlap a little, so the least gap is none either way; the near points together tell more.
    crowding = (np.maximum(enough - gaps, 0) ** 4).sum(axis=1) ** 0.25
    return shifts[crowding.argmin()] if crowding.min() < crowding[0] - _WORTH_M else shifts[0]
