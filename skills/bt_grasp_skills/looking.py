"""Choosing viewpoints, and taking pictures."""

from dataclasses import replace

from bt_grasp import Input, Output, perception, planning
from bt_grasp.perception.workspace import Detection, View, Viewpoint, Workspace
from bt_grasp_skills.base import RobotSkill


class ChooseOverview(RobotSkill):
    """The viewpoint from which the whole of a place is in sight."""

    place = Input(str, "one of the cell's places")
    viewpoint = Output(Viewpoint)

    def run(self) -> None:
        self.viewpoint = perception.overview(self.cell.place(self.place), self.cell.settings.scan)


class ChooseSearchViews(RobotSkill):
    """Close viewpoints of the parts of a place where something unrecognised stands or may hide."""

    workspace = Input(Workspace)
    place = Input(str, "one of the cell's places")
    viewpoints = Output(list[Viewpoint])

    def run(self) -> None:
        place = self.cell.place(self.place)
        self.viewpoints = perception.search_viewpoints(self.workspace, place, self.cell.settings.scan)


class ScanLocalitySphere(RobotSkill):
    """The viewpoints that cover the sphere around the target."""

    target = Input(Detection)
    thorough = Input(bool, "the second, denser set, for when the first has left the way unseen", default=False)
    viewpoints = Output(list[Viewpoint])

    def run(self) -> None:
        self.viewpoints = perception.locality_viewpoints(self.target, self.cell.settings.scan, self.thorough)


class CaptureView(RobotSkill):
    """Take a frame, and work out its depth and features. The robot's own body is left out."""

    view = Output(View)
    needs = ("arm", "camera")

    def run(self) -> None:
        robot, joints = self.cell.robot, self.cell.arm.joints()
        self.progress("exposing")
        frame = self.cell.camera.capture()
        frame = replace(frame, T_world_camera=planning.gripper_pose(robot, joints) @ robot.T_gripper_camera)
        self.progress("matching the stereo pair, finding features")
        self.view = perception.make_view(frame, self.cell.settings, planning.body_filter(robot, joints))
