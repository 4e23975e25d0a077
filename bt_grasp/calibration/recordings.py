"""Sightings from files: photographs with the hand's pose for each, or two streams of poses."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from bt_grasp.calibration.files import read_rig
from bt_grasp.calibration.hand_eye import find_board
from bt_grasp.calibration.pose_tables import read_rows, read_stream
from bt_grasp.calibration.sightings import Board, Degenerate, Sighting
from bt_grasp.calibration.yaml_files import read_yaml
from bt_grasp.errors import InputError
from bt_grasp.files import read_text, warn_once
from bt_grasp.geometry.poses import Array, invert, is_rigid, pose, rotation
from bt_grasp.perception.scene.frame_files import image_files, read_color

MOST_REACH_M, MOST_OFFSET_S = 20.0, 1.0
"""Beyond any arm, so it catches millimetres; and how far apart the clocks of two streams may be."""
_SIGHTINGS = 200
"""Of a stream. The solver's cost grows with the square, and neighbouring poses add little."""
_STEP_S, _SPAN_S = 0.005, 0.2
"""Between the clock offsets that are tried; and over which a turn is measured, so that it stands out of the noise."""
_GAP_S = 0.15
"""The hand's pose is not interpolated over a longer gap in its stream."""


def sightings_in(
    folder: Path, board: Board | None, calibration: list[Path], warn: Callable[[str], None]
) -> list[Sighting]:
    """Each image goes with the file that has `pose` in its name and ends in the same number."""
    images, board = image_files(folder), board or _board_in(folder)
    poses = {
        _number(path): path for path in sorted(folder.iterdir()) if "pose" in path.name.lower() and path not in images
    }
    if not images:
        raise InputError("holds no images", folder)
    rig, sightings = read_rig(calibration or [folder], "mono", read_color(images[0]).shape[1::-1]), []
    for path in images:
        if _number(path) not in poses:
            raise InputError(f"has no file of the hand's pose beside it, such as pose_{_number(path)}.txt", path)
        if (image := read_color(path)).shape[:2] != (rig.intrinsics.height, rig.intrinsics.width):
            raise InputError(f"is not the same size as {images[0].name}", path)
        hand = read_pose(poses[_number(path)])
        if (T := find_board(rig.frame(image), board)) is None:
            warn(f"warning: {path} shows no board of {board.columns}x{board.rows} inner corners, and is left out")
        else:
            sightings.append(Sighting(hand, T))
    return sightings


def _number(path: Path) -> int:
    return int([0, *re.findall(r"\d+", path.stem)][-1])


def _board_in(folder: Path) -> Board:
    """As ViSP describes it."""
    path = folder / "chessboard-data.txt"
    found = re.search(r"(\d+ *x *\d+)\s+square size: *([\d.]+) *m\b", read_text(path)) if path.exists() else None
    try:
        return Board.from_text(f"{found[1]}:{found[2]}" if found else "")
    except ValueError as error:
        raise InputError("does not say what its board is; give --board, such as 9x6:0.025", folder) from error


def read_pose(path: Path) -> Array:
    """In metres: a position with a rotation vector, or with a quaternion x y z w; or a 4x4 matrix."""
    numbers = read_yaml(path).require("data", (-1,)) if path.suffix.lower() in (".yaml", ".yml") else _numbers(path)
    if len(numbers) == 7 and abs(np.linalg.norm(numbers[3:]) - 1) < 0.01:
        T = pose(numbers[:3], Rotation.from_quat(numbers[3:]).as_matrix())
    elif len(numbers) == 6 and np.linalg.norm(numbers[3:]) < 2 * np.pi:
        T = pose(numbers[:3], rotation(numbers[3:]))
    elif len(numbers) != 16 or not is_rigid(T := numbers.reshape(4, 4)):
        raise InputError("needs x y z with a rotation vector in radians or a unit quaternion, or a 4x4 matrix", path)
    if np.linalg.norm(T[:3, 3]) > MOST_REACH_M:
        raise InputError(f"is {np.linalg.norm(T[:3, 3]):.0f} from the base; positions must be in metres", path)
    return T


def _numbers(path: Path) -> Array:
    """A cell missing from among them is an error: a quaternion without it would pass for a rotation vector."""
    rows = read_rows(path, trim=True)
    for number, row in rows:
        if not np.isfinite(row).all():
            raise InputError("has an empty cell, or one that is not a finite number", path, number)
    return np.concatenate([[], *(row for _, row in rows)])


class _Stream:
    """Lines of t, x, y, z, qx, qy, qz, qw."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        rows, self.skipped = read_stream(path, warn)
        for number, row in rows:
            if abs(np.linalg.norm(row[4:]) - 1) > 0.01 or np.linalg.norm(row[1:4]) > MOST_REACH_M:
                raise InputError("needs t, x, y, z, qx, qy, qz, qw on each line, in seconds and metres", path, number)
        self.times, first = np.unique([row[0] for _, row in rows], return_index=True)
        if len(first) < 4 or np.ptp(self.times) > 36_000:
            raise InputError("needs at least four poses, within ten hours; are the times in seconds?", path)
        table = np.array([row for _, row in rows])[first]
        self.positions, self.turns = table[:, 1:4], Slerp(self.times, Rotation.from_quat(table[:, 4:]))

    def at(self, time: float) -> Array:
        return pose([np.interp(time, self.times, axis) for axis in self.positions.T], self.turns(time).as_matrix())

    def turning(self, times: Array) -> Array:
        before, after = (self.turns(np.clip(times + shift, *self.times[[0, -1]])) for shift in (0, _SPAN_S))
        return (before.inv() * after).magnitude()


def sightings_from_streams(
    hand_file: Path, camera_file: Path, warn: Callable[[str], None] = warn_once
) -> tuple[list[Sighting], float]:
    """From the hand in the base's frame and the camera in the board's; and what is added to the camera's clock.

    That offset is where the two speeds of turning agree best. Streams with the same times, but for the rows that
    hold no pose, are taken as paired. `warn` is told what was skipped.
    """
    hand, camera, offset = _Stream(hand_file, warn), _Stream(camera_file, warn), 0.0
    times = np.intersect1d(hand.times, camera.times)
    paired = len(hand.times) - len(times) <= camera.skipped and len(camera.times) - len(times) <= hand.skipped
    if not paired or not len(times):
        times = camera.times
        times = times[(times > hand.times[0] + MOST_OFFSET_S) & (times < hand.times[-1] - MOST_OFFSET_S)]
        if len(times) < 20:
            raise Degenerate("the two streams have too little time in common")
        probes, offsets = times[:: len(times) // 600 + 1], np.arange(-MOST_OFFSET_S, MOST_OFFSET_S, _STEP_S)
        seen = camera.turning(probes)
        offset = float(offsets[np.argmin([np.abs(hand.turning(probes + shift) - seen).mean() for shift in offsets])])
        times = times[np.diff(hand.times)[np.searchsorted(hand.times, times + offset) - 1] < _GAP_S]
    return [Sighting(hand.at(t + offset), invert(camera.at(t))) for t in times[:: len(times) // _SIGHTINGS + 1]], offset
