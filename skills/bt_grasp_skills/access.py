"""Finding a free way to the target."""

import numpy as np

from bt_grasp import Input, Output, SkillFailure, access
from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp_skills.base import RobotSkill


class RankAccessDirections(RobotSkill):
    """List the target's access directions by priority, for a TryEachItem to take one after another."""

    target = Input(Detection)
    directions = Output(list[Approach])
    codes = ("no_access",)

    def run(self) -> None:
        stored = self.cell.library.directions(self.target.name, self.cell.robot.gripper)
        if not stored:
            raise SkillFailure("no_access", f"the {self.target.name} has no part that fits the gripper")
        self.directions = access.rank_approaches(self.target, stored, np.zeros(3))


class TestObjectVisibility(RobotSkill):
    """Succeed if the target can be lifted off and drawn straight out against a direction."""

    workspace = Input(Workspace)
    target = Input(Detection)
    direction = Input(Approach)
    codes = ("no_access",)

    def run(self) -> None:
        verdict = access.object_visibility(self.workspace, self.target, self.direction, self.cell.settings.access)
        if not verdict.free:
            message = f"along {self.direction.name}, the {self.target.name}'s way out is {verdict.why}"
            raise SkillFailure("no_access", message, verdict.evidence)


class TestGripperVisibility(RobotSkill):
    """Find the contact points along a direction to which the gripper has a free straight path."""

    workspace = Input(Workspace)
    target = Input(Detection)
    direction = Input(Approach)
    grasps = Output(list[Grasp], "best first")
    codes = ("no_access",)

    def run(self) -> None:
        gripper, settings = self.cell.robot.gripper, self.cell.settings.access
        verdict = access.gripper_visibility(self.workspace, self.target, self.direction, gripper, settings)
        if not verdict.free:
            message = f"along {self.direction.name}, the gripper's way to the {self.target.name} is {verdict.why}"
            raise SkillFailure("no_access", message, verdict.evidence)
        self.grasps = [self.direction.grasps[index] for index in verdict.free]
