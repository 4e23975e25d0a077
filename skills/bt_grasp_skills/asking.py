"""Questions about the scene, answered from what the robot has seen so far."""

from bt_grasp import Condition, Input, Output, SkillFailure
from bt_grasp.devices import Cell
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill
from bt_grasp_skills.gripping import is_held


class IsHolding(Condition):
    """Succeed if the gripper holds something that it has picked, as the fingers' width bears out."""

    group, needs = "Asking the scene", ("gripper",)
    cell: Cell
    workspace = ReadsWorkspace(waits=False, released=True)
    object = Input(str, "only if it is this one", default="")

    def check(self) -> bool:
        load = self.workspace.load if self.workspace else None
        held = load is not None and is_held(load, self.cell.gripper.width(), self.cell.settings.motion)
        return bool(load and held and self.object in ("", load.model.name))


class NameObjects(RobotSkill):
    """Name the library objects that are known to be in a place, the tallest first. There may be none."""

    workspace = ReadsWorkspace()
    objects = Input(list[str], "only these, separated by ;", default="")
    place = Input(str, "one of the cell's places; by default its first", default="")
    at_least = Input(int, "fail with fewer", default=0)
    names = Output(list[str], "once for each that is there")
    count = Output(int)
    codes = ("not_found",)

    def run(self) -> None:
        place, wanted = self.cell.place(self.place), self.objects or self.cell.library.names
        there = [one for one in self.workspace.objects if one.name in wanted and place.box.contains(one.box.centre)]
        self.names, self.count = [one.name for one in sorted(there, key=lambda one: -one.hull[:, 2].max())], len(there)
        if self.count < self.at_least:
            raise SkillFailure(
                "not_found", f"{self.count} of {' or '.join(self.objects) or 'any object'} at the {place.name}"
            )
