"""Where the camera is on the hand: AX = XB, over every pair of sightings of a board that stands still."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.calibration.sightings import Board, Degenerate, HandEye, Sighting
from bt_grasp.cell.settings import CalibrationSettings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, angle_between, invert, is_rigid, pose

LEAST_SIGHTINGS = 4
"""Three fix the mount; the fourth is the first check on it."""
LEAST_TURN = np.radians(5)
"""About the second axis, as a root mean square. With turns about one axis alone, the offset along it is unknown."""
_OUTLIER = 4.0
"""Times the median error. Noise hardly ever reaches it, so such a sighting is a misread board or a moving arm."""
_ADVICE = "check their units and order, the size of the squares, and whether the camera is fixed or on the hand"
_HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])
"""Of the board in its own plane."""


def find_board(frame: Frame, board: Board) -> Array | None:
    """`T_camera_board`, of the board's middle."""
    grey, pattern = cv2.cvtColor(frame.color, cv2.COLOR_RGB2GRAY), (board.columns, board.rows)
    found, corners = cv2.findChessboardCornersSB(grey, pattern, flags=cv2.CALIB_CB_ACCURACY)
    if not found:
        return None
    grid = np.mgrid[: board.columns, : board.rows].T.reshape(-1, 2) - (np.array(pattern) - 1) / 2
    points, K = np.column_stack([grid * board.square_m, np.zeros(len(grid))]), frame.intrinsics.K
    turn, shift = cv2.solvePnPRefineLM(
        points, corners, K, None, *cv2.solvePnP(points, corners, K, None, flags=cv2.SOLVEPNP_IPPE)[1:]
    )
    T = pose(shift.ravel(), cv2.Rodrigues(turn)[0])
    return T if T[:3, 2] @ T[:3, 3] > 0 else T @ np.diag([1.0, -1.0, -1.0, 1.0])


def solve_hand_eye(
    sightings: Sequence[Sighting], fixed_camera: bool = False, settings: CalibrationSettings | None = None
) -> HandEye:
    """With a `fixed_camera`, the hand carries the board."""
    if len(sightings) < LEAST_SIGHTINGS:
        raise Degenerate(f"{len(sightings)} sightings of the board are too few; it takes at least {LEAST_SIGHTINGS}")
    hands = np.array([invert(s.T_base_hand) if fixed_camera else s.T_base_hand for s in sightings])
    boards = np.array([s.T_camera_board for s in sightings])
    # A chessboard may have been read from either end. The camera turns by the same angle as the hand.
    for n in range(1, len(boards)):
        options, turns = (boards[n], boards[n] @ _HALF_TURN), [angle_between(hand, hands[n]) for hand in hands[:n][-8:]]
        boards[n] = min(
            options, key=lambda T: np.abs(np.subtract([angle_between(b, T) for b in boards[:n][-8:]], turns)).sum()
        )
    result, errors = _solved(hands, boards)
    if not (kept := errors < _OUTLIER * np.median(errors) + 0.001).all() and kept.sum() >= LEAST_SIGHTINGS:
        result = replace(_solved(hands[kept], boards[kept])[0], used=int(kept.sum()))
    settings = settings or CalibrationSettings()
    if result.residual_m > settings.worst_residual_m or result.residual_rad > settings.worst_residual_rad:
        degrees = np.degrees(result.residual_rad)
        raise Degenerate(
            f"the poses disagree by {1000 * result.residual_m:.0f} mm and {degrees:.1f} degrees; {_ADVICE}"
        )
    return result


def _solved(hands: Array, boards: Array) -> tuple[HandEye, Array]:
    """By OpenCV's Park and Martin, which benchmarks/hand_eye.py finds as good as any. Also each sighting's error."""
    _require_turns(hands)
    parts = [list(part) for poses in (hands, boards) for part in (poses[:, :3, :3], poses[:, :3, 3])]
    T = np.zeros((4, 4))
    with suppress(cv2.error):
        R, t = cv2.calibrateHandEye(*parts, method=cv2.CALIB_HAND_EYE_PARK)
        T = pose(t.ravel(), R)
    if not (np.isfinite(T).all() and is_rigid(T)):
        raise Degenerate(f"the poses disagree so much that no mount fits them; {_ADVICE}")
    seen = hands @ T @ boards
    errors, turns = (
        np.linalg.norm(seen[:, :3, 3] - seen[:, :3, 3].mean(axis=0), axis=1),
        Rotation.from_matrix(seen[:, :3, :3]),
    )
    angles = (turns * turns.mean().inv()).magnitude()
    return HandEye(T, float(np.sqrt((errors**2).mean())), float(np.sqrt((angles**2).mean())), len(hands)), errors


def _require_turns(hands: Array) -> None:
    """OpenCV gives an answer even where the motions leave it free."""
    first, second = np.triu_indices(len(hands), 1)
    turns = Rotation.from_matrix(hands[first, :3, :3].transpose(0, 2, 1) @ hands[second, :3, :3]).as_rotvec()
    turns = turns[np.linalg.norm(turns, axis=1) < 0.9 * np.pi]  # Near a half turn, an axis may point either way.
    spreads = np.linalg.svd(np.vstack([turns, np.zeros((3, 3))]), compute_uv=False) / np.sqrt(max(len(turns), 1))
    if spreads[1] < LEAST_TURN:
        how = "only about one axis" if spreads[0] > LEAST_TURN else "hardly at all"
        raise Degenerate(f"the hand turns {how}; tilt it by 15 degrees or more about two different axes")


def mount_table(T: Array) -> str:
    """For a cell file."""
    rpy = Rotation.from_matrix(T[:3, :3]).as_euler("xyz", degrees=True, suppress_warnings=True)
    position, angles = (T[:3, 3].round(5) + 0.0).tolist(), (rpy.round(3) + 0.0).tolist()
    return f"[camera.calibrated]\nposition = {position}\nrpy_deg = {angles}\n"
