"""Limits that hold below the skills, whatever a tree or a planner asks for."""

from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp.cell.settings import MotionSettings, Settings
from bt_grasp.devices import Arm, Connection, Gripper
from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.planning.robot import Robot, Trajectory

_POSE_EVERY_RAD = 0.05
"""Between checks of the gripper's position: a few centimetres at full reach. Each costs a forward kinematics."""
_SLACK = 1.1
"""Speeds are worked out from samples, which overstates them a little."""


def guarded(connection: Connection, robot: Robot, bounds: Box, settings: Settings) -> Connection:
    devices = dict(connection.devices)
    motion = settings.motion
    devices["arm"] = GuardedArm(devices["arm"], robot, bounds, motion.most_speed_scale, motion.bounds_slack_m)
    devices["gripper"] = GuardedGripper(devices["gripper"], robot.gripper.max_opening, settings.motion.grip_force_n)
    return replace(connection, devices=devices)


class _Guarded:
    def __init__(self, device: Any) -> None:
        self._device, self.commands = device, device.commands
        self.stop, self.pause, self.resume = device.stop, device.pause, device.resume
        self._sound: dict[str, Any] = {}
        self._unsound: DeviceError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    @property
    def moving(self) -> bool:
        return bool(self._device.moving)

    def check(self) -> None:
        self._device.check()
        if self._unsound:
            raise self._unsound

    def _measured(self, name: str) -> Any:
        """The last reading that was a number. With NaN no guard would trip, and a pull would seem to be felt."""
        if np.isfinite(value := getattr(self._device, name)()).all():
            self._sound[name] = value
        elif not self._unsound:
            self._unsound = DeviceError("bad_state", f"the driver gave {np.round(value, 2).tolist()} as the {name}")
            self.stop()
        return self._sound.get(name, np.zeros_like(value))


class GuardedArm(_Guarded):
    """Refuses a trajectory that leaves the joints' range or the cell's bounds, or that is too fast."""

    def __init__(self, arm: Arm, robot: Robot, bounds: Box, speed_scale: float, slack_m: float | None = None) -> None:
        super().__init__(arm)
        self._slack_m = MotionSettings().bounds_slack_m if slack_m is None else slack_m
        self._robot, self._bounds, self._scale = robot, bounds, speed_scale

    def joints(self) -> Array:
        return self._measured("joints")

    def force(self) -> Array:
        return self._measured("force")

    def follow(self, trajectory: Trajectory) -> None:
        self._require_safe(trajectory, 0.0)
        self._device.follow(trajectory)

    def redirect(self, trajectory: Trajectory) -> None:
        self._require_safe(trajectory, self._device.elapsed)
        self._device.redirect(trajectory)

    def _require_safe(self, trajectory: Trajectory, since: float) -> None:
        if self._unsound:
            raise self._unsound
        if fault := self._fault(trajectory, since):
            self.stop()
            raise DeviceError("unsafe_motion", f"a trajectory was refused: {fault}")

    def _fault(self, trajectory: Trajectory, since: float) -> str | None:
        from bt_grasp.planning.body import gripper_pose

        robot, times, positions = self._robot, trajectory.times, trajectory.positions
        if len(times) < 2 or positions.shape != (len(times), len(robot.joints)) or not np.isfinite(positions).all():
            return f"it needs two or more rows of {len(robot.joints)} numbers"
        if not (np.diff(times) > 0).all():
            return "its times do not rise"
        first = min(max(int(np.searchsorted(times, since)) - 1, 0), len(times) - 2)
        times, positions = times[first:], positions[first:]
        velocity = np.diff(positions, axis=0) / np.diff(times)[:, None]
        # It ends at rest, and unless it takes over from another, it starts so too.
        rested = np.vstack([velocity[:1] * (since > 0), velocity, 0 * velocity[:1]])
        middles = np.r_[2 * times[0] - times[1], times, 2 * times[-1] - times[-2]]
        acceleration = np.diff(rested, axis=0) / ((middles[2:] - middles[:-2]) / 2)[:, None]
        excesses = {
            "leaves its range": np.maximum(robot.lower - positions, positions - robot.upper) > 1e-6,
            "is too fast": np.abs(velocity) > _SLACK * self._scale * robot.velocity,
            "accelerates too hard": np.abs(acceleration) > _SLACK * robot.acceleration,
        }
        for what, excess in excesses.items():
            if excess.any():
                return f"{robot.joints[int(excess.any(axis=0).argmax())]} {what}"
        travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]
        stations = np.linspace(0, travelled[-1], int(travelled[-1] / _POSE_EVERY_RAD) + 2)
        path = np.array([gripper_pose(robot, q)[:3, 3] for q in trajectory.at(np.interp(stations, travelled, times))])
        if not (inside := self._bounds.contains(path, self._slack_m)).all():
            return "the gripper would be at ({:.2f}, {:.2f}, {:.2f}), outside the cell's bounds".format(
                *path[~inside][0]
            )
        return None


class GuardedGripper(_Guarded):
    def __init__(self, gripper: Gripper, max_opening: float, most_force: float) -> None:
        super().__init__(gripper)
        self._max_opening, self._most_force = max_opening, most_force

    def width(self) -> float:
        return float(self._measured("width"))

    def open(self, width: float) -> None:
        if not 0 <= width <= self._max_opening + 1e-3:
            raise DeviceError("unsafe_motion", f"the gripper cannot open to {width:g} m")
        if self._unsound:
            raise self._unsound
        self._device.open(min(width, self._max_opening))

    def grip(self, force: float) -> None:
        if not 0 < force <= self._most_force:
            raise DeviceError("unsafe_motion", f"a grip of {force:g} N is beyond the setting motion.grip_force_n")
        self._device.grip(force)
