"""Which known objects would have to go for the target to be accessible."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.access.visibility import free_grasps, object_visibility
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.perception.workspace import Cells, Detection, Octree, Workspace

MOST_NEIGHBOURS, MOST_MOVED = 5, 3
"""Every set is swept in turn, and these make 26."""
_APPROACHES_PER_SET = 2
"""A second, in case the arm cannot reach the first. Each costs a plan."""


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

    others = workspace.without(target).objects
    neighbours = sorted((other for other in others if distance(other) < settings.neighbours_m), key=distance)
    hopeful = replace(workspace, octree=Octree(workspace.octree.occupied, Cells()))
    alone = replace(hopeful, objects=(target,))
    approaches = [approach for approach in approaches if object_visibility(alone, target, approach, settings).free]
    for count in range(MOST_MOVED + 1):
        for moved in combinations(neighbours[:MOST_NEIGHBOURS], count):
            left = replace(hopeful, objects=tuple(other for other in workspace.objects if other not in moved))
            for grasps in islice(free_grasps(left, target, approaches, gripper, settings), _APPROACHES_PER_SET):
                yield moved, left, grasps
