"""Getting depth from a camera that measures none, by moving it."""

from functools import partial

import numpy as np

from bt_grasp import Condition, Input, Output, SkillFailure, perception, planning
from bt_grasp.devices import Cell
from bt_grasp.geometry.camera import ImageSequence
from bt_grasp.perception.workspace import NoStructure, Spot
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import (
    ReadsWorkspace,
    RobotSkill,
    UpdatesWorkspace,
    failing_without_path,
)
from bt_grasp_skills.motion import MoveArm


class CameraGivesDepth(Condition):
    """Succeed if the cell has a stereo pair or a depth camera, rather than a single camera."""

    cell: Cell

    def check(self) -> bool:
        return self.cell.camera_kind != "mono"


class CameraIsOnTheWrist(Condition):
    """Succeed if the arm carries the camera, and so can look where it likes."""

    cell: Cell

    def check(self) -> bool:
        return "camera" in self.cell.devices and self.cell.T_world_camera is None


class PlanSidestep(RobotSkill):
    """Plan a short move across the line of sight, so that two frames make a stereo pair."""

    workspace = ReadsWorkspace(waits=False)
    distance = Input(float, "metres", default=0.05)
    path = Output(Trajectory)
    codes = ("no_path",)
    needs = ("arm",)

    def run(self) -> None:
        cell = self.cell
        with failing_without_path("sideways"):
            self.path = planning.plan_sidestep(
                cell.robot, self.workspace, cell.arm.joints(), self.distance, cell.settings
            )


class PlanArc(RobotSkill):
    """Plan the camera's way round a spot, as far round as the arm can go."""

    workspace = ReadsWorkspace()
    spot = Input(Spot)
    place = Input(str, "the cell's place that holds it", default="")
    transit = Output(Trajectory, "the free path to the arc's start")
    arc = Output(Trajectory)
    codes = ("no_path",)
    needs = ("arm",)

    def run(self) -> None:
        cell, place = self.cell, self.cell.place(self.place)
        arcs = perception.arcs_around(self.spot.position(place), place, cell.settings.scan)
        with failing_without_path(f"round {self.spot}"):
            self.transit, self.arc = planning.plan_arc(
                cell.robot, self.workspace, cell.arm.joints(), arcs, cell.settings
            )


class MoveRecording(MoveArm):
    """Follow a path, and take a frame every few centimetres."""

    sequence = Output(ImageSequence)
    needs = ("camera",)
    codes = ("camera_lost", *MoveArm.codes)

    def run(self) -> None:
        frames = [self.take_frame()]
        self.start()
        while self.cell.arm.moving:
            self.wait_until(partial(self._rested_or_moved, self._eye()))
            frames.append(self.take_frame())
        self.confirm_arrival()
        self.sequence = ImageSequence(tuple(frames))

    def _eye(self) -> np.ndarray:
        return (self.gripper_pose() @ self.cell.robot.T_gripper_camera)[:3, 3]

    def _rested_or_moved(self, since: np.ndarray) -> bool:
        return self.at_rest() or bool(np.linalg.norm(self._eye() - since) > self.cell.settings.shape.frame_step_m)


class ReconstructSequence(RobotSkill):
    """Find an image sequence's poses and depth by structure from motion, and add some of its views to the workspace."""

    workspace = UpdatesWorkspace()
    sequence = Input(ImageSequence)
    error_px = Output(float, "the reprojection error")
    codes = ("no_texture",)

    def run(self) -> None:
        try:
            views, self.error_px = perception.views_from_sequence(
                self.sequence.frames, self.cell.settings, self.progress
            )
        except NoStructure as error:
            raise SkillFailure("no_texture", str(error)) from error
        self.workspace = perception.after_moves(self.workspace)
        for view in views:
            self.workspace = perception.with_view(self.workspace, view, self.cell.settings)
