"""Looking round a new cell, to find its table and places."""

from typing import Any

from bt_grasp import Output, SkillFailure
from bt_grasp.executive.ports import Port
from bt_grasp.perception.workspace import Viewpoint
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill


class ChooseViewsOfCell(RobotSkill):
    """Viewpoints that show all that is in front of the arm and beside it, starting from where the camera is."""

    viewpoints = Output(list[Viewpoint])
    needs = ("arm", "camera")

    def run(self) -> None:
        from bt_grasp.commissioning.survey import survey_viewpoints, working_reach

        robot = self.cell.robot
        reach = working_reach(robot)
        self.viewpoints = survey_viewpoints(
            self.gripper_pose() @ robot.T_gripper_camera, reach, self.cell.settings.scan
        )


class ProposePlaces(RobotSkill):
    """From the views so far: the table, the bounds, and the places `table`, `tray` and `aside`."""

    workspace = ReadsWorkspace()
    proposal: Port[Any] = Output(object, "the boxes, for `bt-grasp survey` to save")
    summary = Output(str)
    codes = ("not_found",)

    def run(self) -> None:
        from bt_grasp.commissioning.survey import propose, working_reach

        if (found := propose(self.workspace, working_reach(self.cell.robot))) is None:
            raise SkillFailure(
                "not_found", f"the {len(self.workspace.views)} views show no table within the arm's reach"
            )
        self.proposal = found
        self.summary = f"a table at z = {found.plan.table_z:.3f} m, with the places {', '.join(found.places)}"
