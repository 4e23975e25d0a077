"""The workspace model as the arm's collision world."""

from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from roboplan import core

from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Octree, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.body import robot_scene
from bt_grasp.planning.collisions import box_tree, first_hit, upright_rows
from bt_grasp.planning.parts import box_row, gripper_boxes, robot_parts
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK, fixed_links

COARSE_M, FINE_M = 0.02, 0.01
"""Voxels of unseen space, and of the rest. An obstacle grows by up to one; finer ones slow every check."""
_GREY = np.array([0.5, 0.5, 0.5, 1.0])
"""roboplan asks for a colour, which nothing draws."""
_SPREAD_BITS = np.sum([(np.arange(1024) >> bit & 1) << 3 * bit for bit in range(10)], axis=0)
"""For Morton's order, in which cells that follow one another lie near each other."""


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
        self._robot, self._level, self._held = robot, T_gripper_level, (workspace.load, open_only)
        self._boxes = [box.grown(clearance) for box in (*workspace.structure, *(d.box for d in workspace.objects))]
        self._cells, self._chain = _cell_spans(workspace.octree, clearance), kinematics.chain(robot)
        self._whole, self._arm = robot_parts(robot, *self._held)
        self._gripper_checked = True

    def move_first_fixture(self, box: Box, *following: Box) -> None:
        """For a workspace with no planes. The boxes keep their sizes."""
        for n, (old, moved) in enumerate(zip(self._boxes, (box, *following), strict=False)):
            self._boxes[n] = Box(moved.T, old.size)
        for outdated in ("_tree", "scene"):
            vars(self).pop(outdated, None)

    def check_gripper(self, enabled: bool) -> None:
        """Where a visibility test has already cleared the gripper and its load, only the arm is checked here."""
        if enabled != self._gripper_checked and "scene" in vars(self):
            self.scene.setCollisions([(GRIPPER_LINK, name) for name in self._names], enabled)
        self._gripper_checked = enabled

    def collides(self, joints: Array) -> bool:
        return self.first_hit(np.asarray(joints)[None], 1.0) is not None

    def first_hit(self, path: Array, step: float) -> float | None:
        """Where the straight pieces between postures (n, joints) first collide, as a fractional index, if they do.

        Near to a collision, checks are `step` radians apart.
        """
        path, parts = np.array(path, float, order="C"), self._whole if self._gripper_checked else self._arm
        if path.shape[1:] != self._robot.home.shape or not len(path):
            raise ValueError(f"a path needs postures of {len(self._robot.joints)} joints, not the shape {path.shape}")
        if not np.isfinite(path).all():
            return 0.0
        hit = first_hit(path, step, *self._chain, *parts, *self._tree)
        return None if hit < 0 else float(hit)

    @cached_property
    def _tree(self) -> tuple[Array, Array]:
        boxes = np.array([box_row(box.T, box.size / 2) for box in self._boxes]).reshape(-1, 3, 5)
        return box_tree(np.concatenate([boxes, upright_rows(*np.hsplit(self._cells * FINE_M, 2))]))

    @cached_property
    def scene(self) -> Any:
        """The same world as a roboplan scene, for that library's own algorithms. It takes long to build."""
        scene = robot_scene(self._robot, gripper_boxes(self._robot, *self._held), self._level)
        self._names = [f"obstacle {index}" for index in range(len(self._boxes))]
        for name, box in zip(self._names, self._boxes, strict=True):
            scene.addBoxGeometry(name, "universe", core.Box(*box.size), np.asfortranarray(box.T), _GREY)
        if len(self._cells):
            self._names.append("octree")
            voxels = np.vstack([np.argwhere(np.ones(span[3:] - span[:3])) + span[:3] for span in self._cells])
            rows = [np.r_[(voxel + 0.5) * FINE_M, FINE_M, 1.0, 0.5] for voxel in group_cells(voxels)[0]]
            scene.addOcTreeGeometry("octree", "universe", core.OcTree(rows, FINE_M), np.eye(4, order="F"), _GREY)
        # roboplan would otherwise also check the obstacles against each other.
        unchecked = fixed_links(self._robot) + [GRIPPER_LINK] * (not self._gripper_checked)
        scene.setCollisions([*product(unchecked, self._names), *combinations(self._names, 2)], False)
        return scene


@lru_cache(maxsize=4)
def _cell_spans(octree: Octree, clearance: float) -> Array:
    """The octree's cells as boxes of whole voxels (n, 6): a low corner and a high one, in units of FINE_M."""
    unseen = _spans(octree.unseen, 0.0, np.where(octree.unseen.sizes >= COARSE_M, COARSE_M, FINE_M)[:, None])
    spans = np.vstack([unseen, _spans(octree.occupied, clearance, FINE_M)])
    if not len(spans):
        return spans
    spans = group_cells(spans)[0]
    middles = (spans[:, :3] + spans[:, 3:]) // 2
    return spans[np.argsort(_SPREAD_BITS[(middles - middles.min(axis=0)) % 1024] @ (1, 2, 4), kind="stable")]


def _spans(cells: Cells, margin: float, voxel: Array | float) -> Array:
    """Of the voxels that each cell, grown by `margin`, reaches into."""
    reach = cells.sizes[:, None] / 2 + margin - 1e-6
    corners = np.hstack([np.floor((cells.centres - reach) / voxel), np.floor((cells.centres + reach) / voxel) + 1])
    return np.asarray(np.rint(corners * voxel / FINE_M), np.int64)
