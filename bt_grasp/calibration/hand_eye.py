"""Where the camera is on the hand: AX = XB, over every pair of sightings of a board that stands still."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.calibration.sightings import Board, Degenerate, HandEye, Sighting
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, angle_between, invert, pose

LEAST_SIGHTINGS = 4
LEAST_TURN = np.radians(5)
"""About the second axis, as a root mean square. With turns about one axis alone, the offset along it is unknown."""
WORST_RESIDUAL_M, WORST_RESIDUAL_RAD = 0.03, np.radians(4)
_OUTLIER = 4.0
_HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])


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


def solve_hand_eye(sightings: Sequence[Sighting], fixed_camera: bool = False) -> HandEye:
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
    if result.residual_m > WORST_RESIDUAL_M or result.residual_rad > WORST_RESIDUAL_RAD:
        degrees = np.degrees(result.residual_rad)
        raise Degenerate(
            f"the poses disagree by {1000 * result.residual_m:.0f} mm and {degrees:.1f} degrees; "
            "check their units and order, the size of the squares, and whether the camera is fixed or on the hand"
        )
    return result


def _solved(hands: Array, boards: Array) -> tuple[HandEye, Array]:
    """The rotation from the axes of the motions, and then the translation, both by least squares."""
    first, second = np.triu_indices(len(hands), 1)
    A, B = np.linalg.inv(hands[first]) @ hands[second], boards[first] @ np.linalg.inv(boards[second])
    a, b = (Rotation.from_matrix(motions[:, :3, :3]).as_rotvec() for motions in (A, B))
    sure = np.linalg.norm(a, axis=1) < 0.9 * np.pi  # Near a half turn, an axis may point either way.
    spreads = np.linalg.svd(np.vstack([a[sure], np.zeros((3, 3))]), compute_uv=False) / np.sqrt(max(sure.sum(), 1))
    if spreads[1] < LEAST_TURN:
        how = "only about one axis" if spreads[0] > LEAST_TURN else "hardly at all"
        raise Degenerate(f"the hand turns {how}; tilt it by 15 degrees or more about two different axes")
    R = Rotation.align_vectors(a[sure], b[sure])[0].as_matrix()
    T = pose(
        np.linalg.lstsq((A[:, :3, :3] - np.eye(3)).reshape(-1, 3), (B[:, :3, 3] @ R.T - A[:, :3, 3]).ravel())[0], R
    )
    seen = hands @ T @ boards
    errors, turns = (
        np.linalg.norm(seen[:, :3, 3] - seen[:, :3, 3].mean(axis=0), axis=1),
        Rotation.from_matrix(seen[:, :3, :3]),
    )
    angles = (turns * turns.mean().inv()).magnitude()
    return HandEye(T, float(np.sqrt((errors**2).mean())), float(np.sqrt((angles**2).mean())), len(hands)), errors


def mount_table(T: Array) -> str:
    """For a cell file."""
    rpy = Rotation.from_matrix(T[:3, :3]).as_euler("xyz", degrees=True, suppress_warnings=True)
    position, angles = (T[:3, 3].round(5) + 0.0).tolist(), (rpy.round(3) + 0.0).tolist()
    return f"[camera.calibrated]\nposition = {position}\nrpy_deg = {angles}\n"
