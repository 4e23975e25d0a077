"""One least-squares problem for the camera's mount and scales, and for the small errors of each view and fixture.

An arm knows its own motion well. Where views of the same surfaces disagree with that motion, the camera is not where
the cell file has it, or measures too long or too short. What the views leave open stays as the file has it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bt_grasp.cell.settings import CalibrationSettings
from bt_grasp.geometry.poses import Array, apply, pose, rotation
from bt_grasp.perception.estimates import Station, Tie

_SHARED = 8
"""The unknowns that come first: the mount's turn and shift, and the two scales. Each station then has six."""
_STEPS = 4
"""The problem is nearly linear; the later steps are for the robust weights."""
_OUTLIER_M = 0.002
"""A gap this wide counts half, once the first step has taken out the calibration's share of it."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    mount: Array
    scale: tuple[float, float]
    poses: dict[Station, Array]
    """In the world: of the camera for each view, and of each fixture."""
    covariance: Array
    """Of the mount's turn and shift, and the scales."""

    def slack_at(self, distance: float) -> float:
        """The most by which a view's own error moves a point this far in front of the camera."""
        ahead = np.array([0.0, 0.0, distance])
        gaps = (apply(T - s.T @ self.mount, ahead) for s, T in self.poses.items() if s.box is None)
        return max(float(np.linalg.norm(gap)) for gap in gaps)

    def error_at(self, distance: float) -> float:
        """The standard deviation of a point this far in front of the camera, in its worst direction."""
        J = _derivatives(np.tile((0.0, 0.0, distance), (3, 1)), np.eye(3))
        return float(np.sqrt(np.linalg.eigvalsh(J @ self.covariance @ J.T)[-1]))


def adjust(ties: Sequence[Tie], settings: CalibrationSettings) -> Adjustment:
    """Gauss-Newton, from the cell as its file has it."""
    stations = list(dict.fromkeys(station for tie in ties for station in tie.stations))
    first = {station: _SHARED + 6 * number for number, station in enumerate(stations)}
    slack = (settings.furniture_sigma if station.box else settings.arm_sigma for station in stations)
    sigmas = [np.repeat(settings.mount_sigma[::-1], 3), [settings.scale_sigma] * 2]
    prior = np.concatenate([*sigmas, *(np.repeat(sigma[::-1], 3) for sigma in slack)]) ** -2.0
    x = np.zeros(len(prior))

    def poses() -> dict[Station, Array]:
        return {s: s.T @ _motion(x[at : at + 6]) @ (np.eye(4) if s.box else _motion(x)) for s, at in first.items()}

    for step in range(_STEPS):
        A, b, placed = np.diag(prior), -prior * x, poses()
        for tie in ties:
            J, gaps = np.zeros((len(tie.normals), _SHARED + 12)), np.zeros(len(tie.normals))
            for side, sign in enumerate((1, -1)):
                station, T = tie.stations[side], placed[tie.stations[side]]
                points = tie.points[side] * (1 if station.box else 1 + x[[6, 6, 7]])
                gaps += sign * np.einsum("ij,ij->i", apply(T, points), tie.normals)
                own = sign * _derivatives(points, tie.normals @ T[:3, :3])
                J[:, :_SHARED] += 0 if station.box else own
                J[:, _SHARED + 6 * side :][:, :6] = own[:, :6]
            weighted = J.T * (tie.weights / (1 + (step > 0) * (gaps / _OUTLIER_M) ** 2))
            columns = np.concatenate([np.arange(_SHARED), *(first[s] + np.arange(6) for s in tie.stations)])
            A[np.ix_(columns, columns)] += weighted @ J
            b[columns] -= weighted @ gaps
        x += np.linalg.solve(A, b)
    return Adjustment(_motion(x), (float(1 + x[6]), float(1 + x[7])), poses(), np.linalg.inv(A)[:_SHARED, :_SHARED])


def _motion(x: Array) -> Array:
    return pose(x[3:6], rotation(x[:3]))


def _derivatives(points: Array, normals: Array) -> Array:
    """Of each point's position along its normal, by a turn, a shift and the two scales of their frame."""
    stretch = points * normals
    return np.column_stack([np.cross(points, normals), normals, stretch[:, :2].sum(axis=1), stretch[:, 2]])
