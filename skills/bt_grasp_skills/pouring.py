"""Pouring from the load."""

from bt_grasp import Input, Output, SkillFailure, access, planning
from bt_grasp.access.holding import FROM_THE_SIDE
from bt_grasp.perception.workspace import Detection
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, failing_without_path
from bt_grasp_skills.sites import held


class PlanPouring(RobotSkill):
    """Plan to bring the load over another vessel, and to tilt it about its lip."""

    workspace = ReadsWorkspace()
    into = Input(Detection)
    carry = Output(Trajectory, "the free path, with the load upright")
    tilt = Output(Trajectory)
    codes = ("no_path", "no_access", "no_support", "grasp_lost")
    needs = ("arm",)

    def run(self) -> None:
        cell, load, into = self.cell, held(self.workspace), self.into
        if access.sites.inside(into) is None:
            raise SkillFailure("no_support", f"the {into.name} is not open from above")
        if self.gripper_pose()[2, 2] < FROM_THE_SIDE:
            raise SkillFailure("no_access", f'the hand is over the {load.model.name}; pick it up with approach="side"')
        with failing_without_path(f"to pour into the {into.name}"):
            self.carry, self.tilt = planning.plan_pour(
                cell.robot, self.workspace, cell.arm.joints(), load, into, cell.settings
            )
