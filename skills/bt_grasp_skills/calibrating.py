"""Hand-eye calibration on a chessboard that lies in the cell."""

import json
import os
from pathlib import Path

import numpy as np

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, perception
from bt_grasp.calibration.sightings import Board, Degenerate, HandEye, Sighting
from bt_grasp.files import write_file
from bt_grasp.perception.workspace import Spot, View, Viewpoint
from bt_grasp_skills.base import RobotSkill


class CheckNewFile(RobotSkill):
    """End the run, before anything moves, if a file exists or cannot be made."""

    file = Input(Path)

    def run(self) -> None:
        if self.file.exists() or not os.access(self.file.absolute().parent, os.W_OK):
            raise InputError("exists already, or its folder cannot be written; choose another name", self.file)


class ChooseBoardViews(RobotSkill):
    """Viewpoints that tilt the camera every way over a spot."""

    spot = Input(Spot)
    viewpoints = Output(list[Viewpoint])

    def run(self) -> None:
        self.viewpoints = perception.tilted_views(self.spot.position(self.cell.place("")), self.cell.settings.scan)


class SightBoard(RobotSkill):
    """Find a chessboard in a view that has just been taken, and note it with the gripper's pose."""

    view = Input(View)
    board = Input(Board, "its inner corners and square, as 9x6:0.025")
    sightings = InOut(list[Sighting], "those so far", default=())
    needs = ("arm",)
    codes = ("not_found",)

    def run(self) -> None:
        from bt_grasp.calibration.hand_eye import find_board

        if (T := find_board(self.view.frame, self.board)) is None:
            raise SkillFailure(
                "not_found", f"no whole board of {self.board.columns}x{self.board.rows} inner corners is in sight"
            )
        self.sightings = [*self.sightings, Sighting(self.gripper_pose(), T)]


class SolveHandEye(RobotSkill):
    """Work out the camera's pose on the gripper. Poses that do not determine it, or that disagree, are refused."""

    sightings = Input(list[Sighting], default=())
    result = Output(HandEye)
    codes = ("degenerate",)

    def run(self) -> None:
        from bt_grasp.calibration.hand_eye import solve_hand_eye

        try:
            self.result = solve_hand_eye(self.sightings, settings=self.cell.settings.calibration)
        except Degenerate as error:
            raise SkillFailure("degenerate", str(error), {"sightings": len(self.sightings)}) from error


class SaveMount(RobotSkill):
    """Write a cell file that extends this cell by the calibrated mount."""

    result = Input(HandEye)
    file = Input(Path)
    summary = Output(str)

    def run(self) -> None:
        from bt_grasp.calibration.hand_eye import mount_table

        result, source = self.result, self.cell.source
        base = os.path.relpath(source, self.file.absolute().parent) if Path(source).suffix else source
        moved = 1000 * np.linalg.norm((result.T - self.cell.robot.T_gripper_camera)[:3, 3])
        residual = f"{1000 * result.residual_m:.2f} mm and {np.degrees(result.residual_rad):.2f} degrees"
        about = f"{result.used} views with a residual of {residual}; the mount moves by {moved:.1f} mm"
        write_file(
            self.file,
            f"# {about}.\nformat = 1\nextends = {json.dumps(base, ensure_ascii=False)}\n\n{mount_table(result.T)}",
        )
        self.summary = f"wrote {self.file}: {about}"
