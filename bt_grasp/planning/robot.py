"""What the planner knows of the robot, and what it gives back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bt_grasp.errors import BtGraspError
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array

_RAMP_S, _SAMPLE_S = 0.5, 0.01
"""Long enough to regain full speed within usual acceleration limits; and the period of every trajectory."""


@dataclass(frozen=True, eq=False)
class Robot:
    """An arm whose base is the world's origin, with a gripper and a camera on its `flange` link."""

    urdf: Path
    flange: str
    joints: tuple[str, ...]
    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    home: Array
    T_flange_gripper: Array
    T_gripper_camera: Array
    gripper: GripperShape
    ignore_collisions: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Joint positions (n, joints) at `times` from 0. It starts and ends at rest, and is linear between samples."""

    times: Array
    positions: Array
    most_force_n: float | None = None
    """If given, the driver stops by itself once the force on the gripper has changed by this much."""
    pushes: Array | None = None
    """Declares that the gripper is meant to push the object in which this point lies."""

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def start(self) -> Array:
        return self.positions[0]

    @property
    def end(self) -> Array:
        return self.positions[-1]

    def at(self, times: Array) -> Array:
        return np.stack([np.interp(times, self.times, joint) for joint in self.positions.T], axis=-1)

    def until(self, time: float) -> "Trajectory":
        times = np.r_[self.times[self.times < time - 1e-4], time] if time > 1e-4 else np.array([0.0, 1e-4])
        return Trajectory(times, self.at(times))

    def then(self, following: "Trajectory") -> "Trajectory":
        times = np.r_[self.times, self.duration + following.times[1:]]
        return Trajectory(times, np.vstack([self.positions, following.positions[1:]]))


class NoPath(BtGraspError):
    """`rejected` counts the candidates that each cause ruled out."""

    def __init__(self, message: str, rejected: dict[str, int] | None = None) -> None:
        super().__init__(message)
        self.rejected = rejected or {message: 1}


def restarted(trajectory: Trajectory, since: float, joints: Array) -> Trajectory:
    """The rest of a trajectory from rest at `joints`: its clock speeds up evenly, and the offset from it fades."""
    times = np.arange(0, max(trajectory.duration - since + _RAMP_S / 2, _RAMP_S) + _SAMPLE_S, _SAMPLE_S)
    share = np.minimum(times / _RAMP_S, 1)
    positions = trajectory.at(since + np.where(share < 1, times * share / 2, times - _RAMP_S / 2))
    return Trajectory(times, positions + np.outer(np.cos(share * np.pi / 2) ** 2, joints - positions[0]))
