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

    def take_frame(self, binned: bool = False) -> Frame:
        """A frame with its pose, which on the wrist comes from the arm's joints."""
        if (T_world_camera := self.cell.T_world_camera) is None:
            T_world_camera = self.gripper_pose() @ self.cell.robot.T_gripper_camera
        try:
            return replace(self.cell.camera.capture(binned), T_world_camera=T_world_camera)
        except NoFrame as error:
            raise SkillFailure("camera_lost", str(error)) from error

    def take_view(self, glance: bool = False, load: Load | None = None, features: bool = True) -> View:
        """A frame with its depth. The robot and its load are left out of it."""
        on_robot = planning.body_filter(self.cell.robot, self.cell.arm.joints(), load)
        return perception.make_view(self.take_frame(glance), self.cell.settings, on_robot, glance, features)


@contextmanager
def failing_without_path(where: str) -> Iterator[None]:
    try:
        yield
    except NoPath as error:
        raise SkillFailure("no_path", f"no path {where}: {error}", {"rejected": error.rejected}) from error
