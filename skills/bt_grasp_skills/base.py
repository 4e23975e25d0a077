"""The base of skills that run on a robot cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bt_grasp import Skill, SkillFailure, planning
from bt_grasp.devices import Cell
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import NoPath


class RobotSkill(Skill):
    cell: Cell

    def gripper_pose(self) -> Array:
        """`T_world_gripper`, from the joints as measured now."""
        return planning.gripper_pose(self.cell.robot, self.cell.arm.joints())

    def posed_frame(self) -> Frame:
        """A frame from the wrist camera, with its pose by the arm's joints and the calibration."""
        frame = self.cell.camera.capture()
        return replace(frame, T_world_camera=self.gripper_pose() @ self.cell.robot.T_gripper_camera)


@contextmanager
def failing_without_path(where: str) -> Iterator[None]:
    try:
        yield
    except NoPath as error:
        raise SkillFailure("no_path", f"no path {where}: {error}", {"rejected": error.rejected}) from error
