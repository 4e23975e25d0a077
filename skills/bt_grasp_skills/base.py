"""The base of skills that run on a robot cell."""

from collections.abc import Iterator
from contextlib import contextmanager

from bt_grasp import Skill, SkillFailure, planning
from bt_grasp.devices import Cell
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import NoPath


class RobotSkill(Skill):
    cell: Cell

    def gripper_pose(self) -> Array:
        """`T_world_gripper`, from the joints as measured now."""
        return planning.gripper_pose(self.cell.robot, self.cell.arm.joints())


@contextmanager
def failing_without_path(where: str) -> Iterator[None]:
    try:
        yield
    except NoPath as error:
        raise SkillFailure("no_path", f"no path {where}: {error}", {"rejected": error.rejected}) from error
