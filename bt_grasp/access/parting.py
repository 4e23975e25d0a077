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
"""About the error of a pose. It takes no more than a third of a finger's gap."""
_ENOUGH = 3
"""Clearances. Further off, a neighbour plays no part."""


def between_neighbours(
    approaches: Iterable[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """Whichever way the gripper comes, the object leaves upwards, and first moves to where it has the most room."""
    removal = Removal(settings.lift_off_m, UP, _roomiest(target, workspace.without(target), settings))
    return [replace(a, removal=removal, way_out=WayOut.tight) for a in _drawing_away(approaches, removal.aside)]


def off_neighbours(
    approaches: list[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """With the grasps set to draw the object away from its nearest neighbour, which may be nearer than it looks."""
    return _drawing_away(approaches, _roomiest(target, workspace.without(target), settings))


def _drawing_away(approaches: Iterable[Approach], aside: Array) -> list[Approach]:
    return [replace(a, grasps=tuple(_drawing(g, aside) for g in a.grasps)) if aside.any() else a for a in approaches]


def _drawing(grasp: Grasp, aside: Array) -> Grasp:
    """Off centre by a little, so that the closing fingers draw the object away and not into its neighbour."""
    closing = grasp.T_world_gripper[:3, 1]
    most = min(_OFF_CENTRE_M, (grasp.opening - grasp.width) / 6)
    return replace(
        grasp,
        T_world_gripper=shifted(grasp.T_world_gripper, most * (np.clip(3 * unit(aside) @ closing, -1, 1)) * closing),
    )


def every_way_out(
    approaches: list[Approach], target: Detection, workspace: Workspace, base: Array, settings: AccessSettings
) -> list[Approach]:
    """The straight approaches, and then the same with each other way out. `base` is where the arm stands."""
    detours = with_detours(target, approaches, base, settings)
    return [*approaches, *detours, *between_neighbours(approaches, target, workspace, settings)]


def _roomiest(target: Detection, others: Workspace, settings: AccessSettings) -> Array:
    """The shift after which its outline is furthest from all that stands higher than its lifted base."""
    own, enough = apply(target.T_world_object, target.model.surface[0][::4]), _ENOUGH * settings.clearance_m
    surfaces = (apply(other.T_world_object, other.model.surface[0]) for other in others.objects)
    points = np.vstack([others.octree.occupied.centres, *surfaces])
    points = points[points[:, 2] > own[:, 2].min() + settings.lift_off_m]
    points = points[np.linalg.norm((points - target.box.centre)[:, :2], axis=1) < target.model.radius + 2 * enough]
    if not len(points):
        return np.zeros(3)
    shifts = np.vstack([np.zeros(3), settings.parting_m / 2 * _WAYS, settings.parting_m * _WAYS])
    points, outline = points[:: len(points) // 1500 + 1], cKDTree(own[:, :2])
    gaps = np.minimum(outline.query((points - shifts[:, None])[..., :2], distance_upper_bound=enough)[0], enough)
    # Models that touch overlap a little, so the least gap is none either way; the near points together tell more.
    crowding = ((enough - gaps) ** 4).sum(axis=1) ** 0.25
    return shifts[crowding.argmin()] if crowding.min() < crowding[0] - _WORTH_M else shifts[0]
