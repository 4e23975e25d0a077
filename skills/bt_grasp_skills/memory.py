"""Remembering what has failed, and what may have changed because of it."""

from dataclasses import replace

import numpy as np

from bt_grasp import Input, perception, planning
from bt_grasp.access.grasp import Grasp
from bt_grasp.executive.status import Failure
from bt_grasp.geometry.poses import Array, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.attempts import Attempt, Kind
from bt_grasp.perception.workspace import Detection, Viewpoint, Workspace
from bt_grasp_skills.base import RobotSkill, UpdatesWorkspace

_BLAMES_THE_GRASP = ("grasp_lost", "contact", "double_pick")
_STILL_FOR_S = 0.1
"""Fingers that are closing cover several millimetres in this time."""


class Remembering(RobotSkill):
    """The base of skills that note how something ended."""

    workspace = UpdatesWorkspace()
    failure = Input(Failure, "by default the one that this branch is dealing with", default=None)

    def failed_with(self, *codes: str) -> bool:
        return self.failure is not None and self.failure.code in codes

    def note(self, kind: Kind, subject: str, T: Array, centre: Array) -> None:
        code, message = (self.failure.code, self.failure.message) if self.failure else ("failed", "")
        attempt = Attempt(kind, subject, T, centre, code, message, self.workspace.picks)
        self.workspace = replace(self.workspace, attempts=(*self.workspace.attempts, attempt))


class RememberPick(Remembering):
    """After a failed pick: note the grasp, so that it is not tried again, and where another look is needed."""

    target = Input(Detection, default=None)
    grasp = Input(Grasp, default=None)
    needs = ("arm", "gripper")

    def run(self) -> None:
        cell, before = self.cell, self.workspace
        if before.load and self._width_at_rest() < cell.settings.motion.empty_below_m:
            self.workspace = perception.load_lost(before, self.gripper_pose(), cell.settings)
        if self.failed_with("target_moved") and self.target:
            places = [name for name, place in cell.places.items() if place.box.contains(self.target.box.centre)]
            self.workspace = _distrusting(self.workspace, places)
        if self.failed_with(*_BLAMES_THE_GRASP) and self.grasp and (touched := self._touched(before) or self.target):
            self.note("grasp", touched.name, self.grasp.T_world_gripper, touched.box.centre)
            self.workspace = perception.doubting(self.workspace, touched, touched.box.centre[None], cell.settings)

    def _width_at_rest(self) -> float:
        """Fingers from which a load has just slipped are still closing."""
        gripper, width = self.cell.gripper, np.inf
        while gripper.moving or abs(gripper.width() - width) > self.cell.settings.motion.empty_below_m:
            width = gripper.width()
            self.sleep(_STILL_FOR_S)
        return width

    def _touched(self, workspace: Workspace) -> Detection | None:
        """It may have been a blocker, rather than the target."""
        if workspace.load and workspace.removed:
            return workspace.removed[-1]
        return workspace.object_at(self.grasp.T_world_gripper[:3, 3])


class RememberView(Remembering):
    """Note a viewpoint that the arm has no way to, so that it is not chosen again until something has been moved."""

    viewpoint = Input(Viewpoint)

    def run(self) -> None:
        self.note("view", self.viewpoint.name, pose(self.viewpoint.position), self.viewpoint.position)


class RememberPlacement(Remembering):
    """If the load met something on its way down: note the spot, so that it is not tried again, and doubt it."""

    placement = Input(Grasp)

    def run(self) -> None:
        if self.failed_with("contact") and (load := self.workspace.load):
            there = Detection(load.model, self.placement.T_world_gripper @ load.T_gripper_object, 1.0)
            self.note("placement", there.name, self.placement.T_world_gripper, there.box.centre)
            self.workspace = replace(
                self.workspace,
                doubts=(*self.workspace.doubts, Box.between(there.hull.min(axis=0), there.hull.max(axis=0))),
            )


class NoteLoad(RobotSkill):
    """After setting a load down elsewhere than was asked: note where, for the run's result."""

    workspace = UpdatesWorkspace()

    def run(self) -> None:
        placed = self.workspace.objects[-1]
        x, y, _ = centre = placed.box.centre
        back = any(old.box.contains(centre) for old in self.workspace.removed[-1:])
        note = f"the {placed.name} was {'put back' if back else 'set down'} at ({x:.2f}, {y:.2f})"
        if places := [name for name, place in self.cell.places.items() if place.box.contains(centre)]:
            note += f", in the place '{places[0]}'"
        self.workspace = replace(self.workspace, load_note=note)


class DistrustPlaces(RobotSkill):
    """Have places surveyed again before they are next used, as when someone may have reached in."""

    workspace = UpdatesWorkspace()
    places = Input(list[str], "names, separated by ;. Empty means all", default="")

    def run(self) -> None:
        self.workspace = _distrusting(
            self.workspace, [self.cell.place(name).name for name in self.places or self.cell.places]
        )


class ForgetViews(RobotSkill):
    """Keep only where objects and doors were, as between two tasks. With a load, or among things, keep all."""

    workspace = UpdatesWorkspace()
    needs = ("arm",)

    def run(self) -> None:
        cell, known = self.cell, perception.whereabouts(self.workspace)
        lesser = perception.from_whereabouts(known, cell.empty_workspace, cell.library, cell.settings)
        if not self.workspace.load and planning.in_the_open(cell.robot, lesser, cell.arm.joints(), cell.settings):
            self.workspace = lesser


class TrustPlaces(RobotSkill):
    """Take the places to be free of all but the objects known there, for a camera that cannot look into them."""

    workspace = UpdatesWorkspace()

    def run(self) -> None:
        fixtures = tuple(box for box in self.workspace.fixtures if box.name != "the person's arm")
        objects = tuple(other for other in self.workspace.objects if other.placed or self.workspace.views)
        workspace = replace(self.workspace, regions=(), doubts=(), fixtures=fixtures, objects=objects)
        self.workspace = replace(workspace, octree=perception.build_octree(workspace, self.cell.settings))


def _distrusting(workspace: Workspace, names: list[str]) -> Workspace:
    return replace(workspace, surveyed={n: -np.inf if n in names else time for n, time in workspace.surveyed.items()})


__all__ = [
    "DistrustPlaces",
    "ForgetViews",
    "NoteLoad",
    "RememberPick",
    "RememberPlacement",
    "RememberView",
    "TrustPlaces",
]
