"""Grasps on all the unknown things of one recorded frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.access.hierarchy import directions_on_points
from bt_grasp.access.ranking import rank_approaches
from bt_grasp.access.visibility import gripper_visibility
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.perception.reconstruction.segments import Segment
from bt_grasp.perception.reconstruction.unknown import model_segment
from bt_grasp.perception.scene.octree import build_octree
from bt_grasp.perception.workspace import Detection, Workspace

_TRIED, _KEPT = 12, 3
"""Access directions that are tested for a thing, and how many of them give a grasp."""
_COVERED = 0.3
"""What a grasp is worth if another thing lies on this one."""
_AMPLE_M2 = 3e-3
"""Of a thing's seen surface. Less may be a corner of something larger, so its grasps are worth less in proportion."""


@dataclass(frozen=True, eq=False)
class Proposal:
    index: int
    """Of its segment."""
    grasp: Grasp
    covered: bool


def propose_grasps(
    workspace: Workspace,
    segments: Sequence[Segment],
    gripper: GripperShape,
    settings: Settings,
    only: int | None = None,
) -> list[Proposal]:
    """Best first, for all the segments or `only` one. Nothing seen is in their way, nor a thing's guessed back."""
    things = tuple(model_segment(segment, workspace, settings) for segment in segments)
    workspace, found = replace(workspace, objects=things), []
    for index in range(len(things)) if only is None else [only]:
        covered = any(index in segment.rests_on for segment in segments)
        worth = min(float(segments[index].cloud.area.sum()) / _AMPLE_M2, 1.0) * (_COVERED if covered else 1.0)
        for grasp in _free_grasps(workspace, things[index], gripper, settings):
            found.append(Proposal(index, replace(grasp, quality=grasp.quality * worth), covered))
    return sorted(found, key=lambda proposal: -proposal.grasp.quality)


def _free_grasps(workspace: Workspace, thing: Detection, gripper: GripperShape, settings: Settings) -> Iterator[Grasp]:
    directions, kept = directions_on_points(thing.model, gripper, settings.access), 0
    if not directions:
        return
    workspace = replace(workspace, octree=build_octree(workspace, settings, thing.box.centre))
    for approach in rank_approaches(thing, directions, workspace.views[0].T_world_camera[:3, 3])[:_TRIED]:
        if free := gripper_visibility(workspace, thing, approach, gripper, settings.access).free:
            yield approach.grasps[free[0]]
            if (kept := kept + 1) == _KEPT:
                return


def contact_points(grasp: Grasp) -> Array:
    """(2, 3): where the middles of the pads meet the thing."""
    return apply(grasp.T_world_gripper, np.outer((-0.5, 0.5), (0, grasp.width, 0)))
