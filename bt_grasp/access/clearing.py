"""Which known objects would have to go for the target to be accessible."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, WayOut
from bt_grasp.access.visibility import gripper_solid, gripper_sweeps, gripper_visibility, object_visibility
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.perception.workspace import Detection, Octree, Workspace

MOST_NEIGHBOURS, MOST_MOVED = 7, 4
"""Each neighbour is swept by itself. With more to move than this, a person is quicker."""
_APPROACHES_PER_SET = 2
"""A second, in case the arm cannot reach the first. Each costs a plan."""
_APPROACHES_PER_WAY, _GRASPS = 6, 96
"""For each way out, and along each approach. Later ones are little but near copies."""
_FRINGE_M = 0.015
"""Cells this near to a neighbour are parts of it that its model lacks, and go with it."""


def ways_to_clear(
    workspace: Workspace,
    target: Detection,
    approaches: Sequence[Approach],
    gripper: GripperShape,
    settings: AccessSettings,
) -> Iterator[tuple[tuple[Detection, ...], Workspace, list[Grasp]]]:
    """Sets of neighbours, smallest first, each with the workspace and the free grasps that its removal would leave.

    The first set may be empty. Unseen space counts as free here, since most of it is what the neighbours hide.
    """

    def distance(other: Detection) -> float:
        return float(np.linalg.norm((other.box.centre - target.box.centre)[:2])) - other.model.radius

    others, cells = workspace.without(target).objects, workspace.octree.occupied
    neighbours = sorted((o for o in others if distance(o) < settings.neighbours_m), key=distance)[:MOST_NEIGHBOURS]
    fringes = {other: other.box.contains(cells.centres, _FRINGE_M + cells.sizes / 2) for other in neighbours}
    bare = replace(workspace, planes=(), fixtures=())
    singly = {other: replace(bare, objects=(other,), octree=Octree(cells[fringes[other]])) for other in neighbours}

    def without(moved: Iterable[Detection]) -> Workspace:
        gone = np.any([np.zeros(len(cells), bool), *(fringes[other] for other in moved)], axis=0)
        return replace(
            workspace, objects=tuple(o for o in workspace.objects if o not in moved), octree=Octree(cells[~gone])
        )

    ways: dict[tuple[Detection, ...], list[list[Grasp]]] = defaultdict(list)
    for approach in _open(approaches, without(neighbours), target, gripper, settings):
        shapes = [gripper_solid(grasp, gripper, settings) for grasp in approach.grasps]
        passing = {
            other: gripper_sweeps(shapes, approach, alone, settings).free
            for other, alone in singly.items()
            if object_visibility(alone, target, approach, settings).free
        }
        sets = [tuple(o for o in neighbours if index not in passing.get(o, ())) for index in range(len(shapes))]
        for moved in dict.fromkeys(sets):
            ways[moved].append(approach.chosen(index for index, own in enumerate(sets) if set(own) <= set(moved)))
    for moved in sorted((moved for moved in ways if len(moved) <= MOST_MOVED), key=len):
        for grasps in ways[moved][:_APPROACHES_PER_SET]:
            yield moved, without(moved), grasps


def _open(
    approaches: Iterable[Approach], alone: Workspace, target: Detection, gripper: GripperShape, settings: AccessSettings
) -> Iterator[Approach]:
    """The first few of each way out that no furniture blocks, with some of their free grasps."""
    counts: Counter[WayOut] = Counter()
    for approach in approaches:
        if counts[approach.way_out] < _APPROACHES_PER_WAY and object_visibility(alone, target, approach, settings).free:
            free = gripper_visibility(alone, target, approach, gripper, settings).free
            counts[approach.way_out] += bool(free)
            if free:
                yield replace(approach, grasps=tuple(approach.grasps[index] for index in free[:_GRASPS]))
