"""Working through all the objects in a place."""

from bt_grasp import Input, Output, SkillFailure, perception
from bt_grasp.perception.attempts import Attempt, about
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill
from bt_grasp_skills.memory import Remembering

_BAD_LUCK = ("grasp_lost", "contact", "target_moved")
"""After these the scene has changed, so another try is worth it even though nothing else has been moved."""


def _failures(workspace: Workspace, target: Detection) -> list[Attempt]:
    near = about(workspace.attempts, "object", target.box.centre, target.model.radius)
    return [old for old in near if old.subject == target.name or target.box.contains(old.centre)]


def _why(failed: list[Attempt]) -> str:
    return f"{failed[-1].code}: {failed[-1].message.split(' (and ')[0]}" if failed else "not tried"


class _Listing(RobotSkill):
    workspace = ReadsWorkspace()
    objects = Input(list[str], "library names, separated by ;. Empty means all, unknown ones too", default="")
    place = Input(str, "one of the cell's places", default="")

    def left(self) -> list[Detection]:
        box = self.cell.place(self.place).box
        return [
            o for o in self.workspace.objects if o.name in (self.objects or [o.name]) and box.contains(o.box.centre)
        ]


class ChooseNextObject(_Listing):
    """Choose the tallest object that nothing lies on. One passed over is tried again only after a change."""

    target = Output(Detection)
    codes = ("empty",)

    def run(self) -> None:
        workspace, options = self.workspace, []
        covered = perception.covered(workspace.objects)
        for other in self.left():
            failed = _failures(workspace, other)
            changed = not failed or failed[-1].picks != workspace.picks or failed[-1].code in _BAD_LUCK
            if changed and len(failed) < self.cell.settings.memory.most_tries:
                options.append((other in covered, len(failed), -other.hull[:, 2].max(), other))
        if not options:
            raise SkillFailure("empty", f"nothing is left to try at the {self.cell.place(self.place).name}")
        self.target = min(options, key=lambda option: option[:3])[3]


class PassOver(Remembering):
    """Note why an object was not moved, so that the others come first. With a load still held, the failure stands."""

    target = Input(Detection)

    def run(self) -> None:
        if self.workspace.load and self.failure:
            raise SkillFailure(self.failure.code, self.failure.message, dict(self.failure.evidence))
        self.note("object", self.target.name, self.target.T_world_object, self.target.box.centre)


class ReportLeftovers(_Listing):
    """Say what is left in a place, and why. Fail if that is for want of room, or if nothing at all could be moved."""

    summary = Output(str, always=True)
    codes = ("place_full", "no_access")

    def run(self) -> None:
        place = self.cell.place(self.place).name
        left = [(other, _failures(self.workspace, other)) for other in self.left()]
        reasons = [f"{other.name} ({_why(failed)})" for other, failed in left]
        self.summary = f"left on the {place}: {'; '.join(reasons)}" if left else f"nothing is left on the {place}"
        codes = [failed[-1].code for _, failed in left if failed]
        if "place_full" in codes or (codes and not self.workspace.picks):
            raise SkillFailure("place_full" if "place_full" in codes else codes[0], self.summary)
