"""The workspace model as the arm's collision world."""

from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from roboplan import core

from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Octree, Workspace
from bt_grasp.planning.body import robot_scene
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK, fixed_links

COARSE_M, FINE_M = 0.02, 0.01
"""Voxels of unseen space, and of the rest. An obstacle grows by up to one; finer ones slow every check."""
_GREY = np.array([0.5, 0.5, 0.5, 1.0])
"""roboplan asks for a colour, which nothing draws."""


class World:
    """The robot, with its load, among a workspace's obstacles grown by `clearance`."""

    def __init__(
        self,
        robot: Robot,
        workspace: Workspace,
        clearance: float,
        T_gripper_level: Array | None = None,
        open_only: bool = False,
    ) -> None:
        load = workspace.load
        boxes = robot.gripper.boxes(robot.gripper.max_opening)
        if load:
            boxes.append(load.model.box.moved(load.T_gripper_object))
        elif not open_only:
            # The fingers may be at any opening.
            boxes += robot.gripper.boxes(0.0)[: 2 * len(robot.gripper.finger)]
        self.scene: Any = robot_scene(robot, boxes, T_gripper_level)
        self._obstacles: list[str] = []
        for index, box in enumerate([*workspace.structure, *(detection.box for detection in workspace.objects)]):
            self._obstacles.append(name := f"obstacle {index}")
            shape = core.Box(*box.grown(clearance).size)
            self.scene.addBoxGeometry(name, "universe", shape, np.asfortranarray(box.T), _GREY)
        for size, octree in _octrees(workspace.octree, clearance).items():
            self._obstacles.append(name := f"octree {size}")
            self.scene.addOcTreeGeometry(name, "universe", octree, np.eye(4, order="F"), _GREY)
        # roboplan would otherwise also check the obstacles against each other.
        self.scene.setCollisions(
            [*product(fixed_links(robot), self._obstacles), *combinations(self._obstacles, 2)], False
        )
        self._gripper_checked = True

    def move_first_fixture(self, box: Box, *following: Box) -> None:
        """For a workspace with no planes. The boxes keep their sizes."""
        for name, moved in zip(self._obstacles, (box, *following), strict=False):
            self.scene.updateGeometryPlacement(name, "universe", np.asfortranarray(moved.T))

    def check_gripper(self, enabled: bool) -> None:
        """Where a visibility test has already cleared the gripper and its load, only the arm is checked here."""
        if enabled != self._gripper_checked:
            self.scene.setCollisions([(GRIPPER_LINK, name) for name in self._obstacles], enabled)
            self._gripper_checked = enabled

    def collides(self, joints: Array) -> bool:
        return bool(self.scene.hasCollisions(joints))


@lru_cache(maxsize=2)
def _octrees(octree: Octree, clearance: float) -> dict[float, Any]:
    """roboplan takes an octree as cells of one size; two of them keep both the count low and the outline fine."""
    large, built = octree.unseen.sizes >= COARSE_M, {}
    fine = np.vstack([_voxels(octree.unseen[~large], 0.0, FINE_M), _voxels(octree.occupied, clearance, FINE_M)])
    for size, voxels in ((COARSE_M, _voxels(octree.unseen[large], 0.0, COARSE_M)), (FINE_M, fine)):
        if len(voxels):
            centres = (group_cells(voxels)[0] + 0.5) * size
            rows = np.column_stack([centres, np.tile((size, 1.0, 0.5), (len(centres), 1))])
            built[size] = core.OcTree(list(rows), size)
    return built


def _voxels(cells: Cells, margin: float, voxel: float) -> Array:
    """The integer coordinates of every voxel that a cell, grown by `margin`, reaches into."""
    found = [np.empty((0, 3), int)]
    for size in np.unique(cells.sizes):
        centres, reach = cells.centres[cells.sizes == size], size / 2 + margin - 1e-6
        spans = np.floor(np.hstack([centres - reach, centres + reach]) / voxel).astype(int)
        low, high = spans[:, :3], spans[:, 3:]
        for offset in product(range((high - low).max() + 1), repeat=3):
            found.append(group_cells(np.minimum(low + offset, high))[0])
    return np.vstack(found)
