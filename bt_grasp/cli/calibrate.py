"""`bt-grasp calibrate` and `bt-grasp calibration`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, prompt

from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, say, say_json, say_table
from bt_grasp.errors import InputError


def calibrate(
    folder: Annotated[
        Path | None, Argument(help="Images of a chessboard, each with a file of the flange's pose.")
    ] = None,
    board: Annotated[str | None, Option(metavar="CxR:M", help="Its inner corners and square, as 9x6:0.025.")] = None,
    intrinsics: Annotated[Path | None, Option(metavar="FILE", help="The camera's, if it is not in the folder.")] = None,
    hand: Annotated[Path | None, Option(metavar="F.csv", help="Or a stream of the flange in the base's frame,")] = None,
    camera: Annotated[Path | None, Option(metavar="F.csv", help="with one of the camera in the board's.")] = None,
    fixed: Annotated[
        bool, Option("--fixed-camera", help="The camera stands still, and the hand holds the board.")
    ] = False,
    cell: Annotated[str | None, Option(metavar="NAME|FILE", help="Print the result as a table for this cell.")] = None,
    json: options.Json = False,
) -> None:
    """Find where the camera is on the hand, from recorded images or pose streams.

    Example: bt-grasp calibrate photos --board 9x6:0.025 --cell my-cell.toml
    """
    import numpy as np
    from scipy.spatial.transform import Rotation

    from bt_grasp.calibration.hand_eye import mount_table, solve_hand_eye
    from bt_grasp.calibration.recordings import sightings_from_streams, sightings_in
    from bt_grasp.calibration.sightings import Board, Degenerate
    from bt_grasp.cell.file import read_cell
    from bt_grasp.geometry.poses import invert

    try:
        pattern = Board.from_text(board) if board else None
    except ValueError as error:
        raise InputError(f"--board {error}") from error
    cell_file, about = read_cell(cell) if cell else None, dict[str, Any]()
    robot = cell_file.robot if cell_file else None
    try:
        if folder and not (hand or camera):
            sightings = sightings_in(folder, pattern, [intrinsics] if intrinsics else [], note)
        elif hand and camera and not folder:
            sightings, offset = sightings_from_streams(hand, camera, note)
            about["clock_offset_s"] = round(offset, 3)
        else:
            raise InputError("give a folder of images, or else both --hand and --camera")
        result = solve_hand_eye(sightings, fixed, cell_file.table.settings.calibration if cell_file else None)
    except Degenerate as error:
        note(f"degenerate: {error}")
        if json:
            say_json({"reason": {"code": "degenerate", "message": str(error)}})
        raise Exit(TASK_FAILED) from error
    about |= {"position": result.T[:3, 3].round(6).tolist()}
    about |= {
        "rotation_vector": Rotation.from_matrix(result.T[:3, :3]).as_rotvec().round(6).tolist(),
        "used": result.used,
    }
    about |= {
        "residual_mm": round(1000 * result.residual_m, 2),
        "residual_deg": round(np.degrees(result.residual_rad), 3),
    }
    if json:
        return say_json(
            about | {"T_base_camera" if fixed else "T_flange_camera": result.T.round(7).tolist(), "reason": None}
        )
    say(f"The camera in the {'base' if fixed else 'flange'}'s frame:")
    say_table(list(about.items()), "  ")
    if robot:
        say("\n" + mount_table(result.T if fixed else invert(robot.T_flange_gripper) @ result.T).rstrip())


def calibration(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="A camera's or a pair's files, or their folder.")],
    unit: Annotated[str | None, Option(help="The baseline's, if it is not metres: mm, cm or in.")] = None,
    json: options.Json = False,
) -> None:
    """Show how ROS, OpenCV, Kalibr or ViSP calibration files are read.

    Example: bt-grasp calibration intrinsics.yml extrinsics.yml --unit mm
    """
    from bt_grasp.calibration.files import UnitInDoubt, read_rig

    try:
        rig = read_rig(files, unit=unit)
    except UnitInDoubt as doubt:
        if json or unit or not sys.stdin.isatty():
            raise InputError(f"{doubt.cause}; use --unit", doubt.file) from doubt
        note(doubt)
        rig = read_rig(files, unit=(unit := prompt("Its unit (mm, cm or in)", err=True)))
        note(f'In a cell file, put baseline_unit = "{unit}" under [camera].')
    camera = rig.intrinsics
    about = {
        "size": [camera.width, camera.height],
        "K": camera.K.round(3).tolist(),
        "baseline_m": rig.baseline_m and round(rig.baseline_m, 6),
    }
    about |= {"lens": "none" if not rig.lenses else "fisheye" if rig.lenses[0].fisheye else "pinhole"}
    if json:
        return say_json(about)
    say_table(list(about.items()))
