"""The base of skills that run on a robot cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bt_grasp import Skill, SkillFailure, perception, planning
from bt_grasp.devices import Cell, NoFrame
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.workspace import Load, View
from bt_grasp.planning.robot import NoPath

BASE = np.zeros(3)
"""The arm's base is the world's origin."""


class RobotSkill(Skill):
    cell: Cell

    def gripper_pose(self) -> Array:
        """`T_world_gripper`, from the joints as measured now."""
        return planning.gripper_pose(self.cell.robot, self.cell.arm.joints())

    def force_at_rest(self, readings: int = 3) -> Array:
        """The median of a few. Just after a motion, one reading can be some newtons off."""
        forces = []
        for _ in range(readings):
            self.sleep(0.02)
            forces.append(self.cell.arm.force())
        return np.median(forces, axis=0)

    def take_frame(self, binned: bool = False) -> Frame:
        """A frame with the arm's joints as it was exposed, and its pose."""
        cell, joints = self.cell, self.cell.arm.joints()
        try:
            frame = cell.camera.capture(binned)
        except NoFrame as error:
            raise SkillFailure("camera_lost", str(error)) from error
        joints, T = joints if frame.joints is None else frame.joints, cell.T_world_camera
        T = planning.gripper_pose(cell.robot, joints) @ cell.robot.T_gripper_camera if T is None else T
        return replace(frame, T_world_camera=T, joints=joints)

    def take_view(self, glance: bool = False, load: Load | None = None, features: bool = True) -> View:
        """A frame with its depth. The robot and its load are left out of it."""
        return self.measure(self.take_frame(glance), glance, load, features)

    def measure(self, frame: Frame, glance: bool = False, load: Load | None = None, features: bool = True) -> View:
        on_robot = planning.body_filter(self.cell.robot, np.asarray(frame.joints), load)
        return perception.make_view(frame, self.cell.settings, on_robot, glance, features)


@contextmanager
def failing_without_path(where: str) -> Iterator[None]:
    try:
        yield
    except NoPath as error:
        raise SkillFailure("no_path", f"no path {where}: {error}", {"rejected": error.rejected}) from error
