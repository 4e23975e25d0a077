"""Choosing viewpoints, and taking pictures."""

from dataclasses import replace
from itertools import islice

from bt_grasp import InOut, Input, Output, SkillFailure, access, perception, planning
from bt_grasp.access.grasp import Approach
from bt_grasp.geometry.camera import Frame
from bt_grasp.perception.workspace import Detection, View, Viewpoint, Workspace
from bt_grasp_skills.base import BASE, RobotSkill

MOST_VIEWPOINTS = 6
MOST_SEEN_THROUGH = 0.3


class ChooseOverview(RobotSkill):
    """The viewpoint from which the whole of a place is in sight."""

    place = Input(str, "one of the cell's places")
    far = Input(bool, "from over its far side instead, to see behind what stands there", default=False)
    viewpoint = Output(Viewpoint)

    def run(self) -> None:
        self.viewpoint = perception.overview(self.cell.place(self.place), self.cell.settings.scan, self.far)


class ChooseSearchViews(RobotSkill):
    """Close viewpoints of the parts of a place where something unrecognised stands or may hide."""

    workspace = Input(Workspace)
    place = Input(str, "one of the cell's places")
    viewpoints = Output(list[Viewpoint])

    def run(self) -> None:
        place = self.cell.place(self.place)
        self.viewpoints = perception.search_viewpoints(self.workspace, place, self.cell.settings.scan)


class ScanLocalitySphere(RobotSkill):
    """Viewpoints on the sphere around the target, by what each would reveal of it and of the ways to it."""

    workspace = Input(Workspace)
    target = Input(Detection)
    directions = Input(list[Approach])
    needed = Input(bool, "give none if every grasp is blocked by something that has been seen", default=False)
    viewpoints = Output(list[Viewpoint], "best first; empty if no view would add anything")

    def run(self) -> None:
        workspace, target, settings = self.workspace, self.target, self.cell.settings
        directions = [*self.directions, *access.with_detours(target, self.directions, BASE)]
        if self.needed and not access.any_hope(workspace, target, directions, self.cell.robot.gripper, settings.access):
            self.viewpoints = []
            return
        corridors = access.corridors(workspace, target, directions, settings.access)
        ranked = perception.rank_viewpoints(workspace, target, corridors, settings.scan)
        self.viewpoints = list(
            islice(planning.within_reach(self.cell.robot, workspace, ranked, settings), MOST_VIEWPOINTS)
        )


class CaptureView(RobotSkill):
    """Take a frame, and work out its depth and features. The robot's own body is left out."""

    glance = Input(bool, "quickly, at half size and with no features", default=False)
    features = Input(bool, "find those that registration and recognition by texture need", default=True)
    view = Output(View)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.progress("matching the stereo pair")
        self.view = self.take_view(self.glance, features=self.features)


class TakeFrame(RobotSkill):
    """Take a frame and no more, so that the arm can move on while MeasureFrame works on it."""

    frame = Output(Frame)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.frame = self.take_frame()


class MeasureFrame(RobotSkill):
    """Work out the depth and features of a frame that was taken earlier."""

    frame = Input(Frame)
    view = Output(View)

    def run(self) -> None:
        self.view = self.measure(self.frame)


class KeepFrame(RobotSkill):
    """Take a frame, and keep it in the workspace until CatchUp has time for it."""

    workspace = InOut(Workspace)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.workspace = replace(self.workspace, pending=(*self.workspace.pending, self.take_frame()))


class CatchUp(RobotSkill):
    """Make views of the frames that KeepFrame took, with depth but no features. With none, it does nothing."""

    workspace = InOut(Workspace)

    def run(self) -> None:
        workspace, settings = self.workspace, self.cell.settings
        for frame in workspace.pending:
            view = perception.register(self.measure(frame, features=False), workspace, settings).view
            workspace = replace(workspace, views=(*workspace.views, view), pending=workspace.pending[1:])
        self.workspace = workspace


class ConfirmTarget(RobotSkill):
    """Fail if a view sees through the place where the target should be."""

    workspace = Input(Workspace)
    target = Input(Detection)
    view = Input(View)
    codes = ("target_moved",)

    def run(self) -> None:
        target = self.target
        agreement = perception.verify(target.model, target.T_world_object, replace(self.workspace, views=(self.view,)))
        if agreement.seen_through > MOST_SEEN_THROUGH:
            message = f"the {target.name} is no longer where it was seen"
            raise SkillFailure("target_moved", message, {"seen_through": agreement.seen_through})
