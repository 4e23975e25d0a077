"""The simulated arm and gripper. Both move only through their actuators, so a load is held by friction alone."""

import threading
from typing import Any

import numpy as np

from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp_hardware.sim.jaws import Jaws
from bt_grasp_hardware.sim.model import FINGER_STIFFNESS_N_M, TIMESTEP_S

START_TOLERANCE_RAD = 0.02
FINGER_SPEED_M_S = 0.05
OPENING_FORCE_N = 20
_AT_REST_RAD_S, _AT_REST_M_S = 0.01, 0.002
_RESTART_S = 0.4
_LIMP_FORCE_N = 0.05
_REDIRECT_TOLERANCE_RAD = 0.003


class SimArm:
    commands = ("follow", "redirect")

    def __init__(self, model: Any, data: Any, robot: Robot, lock: threading.RLock) -> None:
        self._data, self._robot, self._lock = data, robot, lock
        self._root = model.body_rootid[model.site("wrist").bodyid[0]]
        joints = [model.joint(name) for name in robot.joints]
        self._positions, self._speeds = [j.qposadr[0] for j in joints], [j.dofadr[0] for j in joints]
        self._actuators = [int(np.flatnonzero(model.actuator_trnid[:, 0] == joint.id)[0]) for joint in joints]
        # A position servo lags by its damping over its stiffness; leading the target by as much cancels that.
        self._lead_s = -model.actuator_biasprm[self._actuators, 2] / model.actuator_gainprm[self._actuators, 0]
        data.qpos[self._positions] = data.ctrl[self._actuators] = self._target = robot.home
        self._trajectory: Trajectory | None = None
        self._time = self._rate = self._wanted_rate = 0.0
        self._stopping = self.emergency = False
        self.motions = 0

    def joints(self) -> Array:
        with self._lock:
            return np.array(self._data.qpos[self._positions])

    def force(self) -> Array:
        """From a force sensor in the wrist."""
        with self._lock:
            return (
                -self._data.site("wrist").xmat.reshape(3, 3)
                @ self._data.sensor("wrist").data
                @ self._data.xmat[self._root].reshape(3, 3)
            )

    @property
    def moving(self) -> bool:
        with self._lock:
            driven = self._trajectory is not None and max(self._rate, self._wanted_rate) > 0
            return driven or bool(np.abs(self._data.qvel[self._speeds]).max() > _AT_REST_RAD_S)

    def follow(self, trajectory: Trajectory) -> None:
        self.check()
        with self._lock:
            if (jump := np.abs(trajectory.start - self.joints()).max()) > START_TOLERANCE_RAD or self.moving:
                raise DeviceError("arm_fault", f"the arm is moving, or {jump:.3f} rad from the trajectory's start")
            self._trajectory, self._time, self._stopping = trajectory, 0.0, False
            self._rate = self._wanted_rate = 1.0
            self.motions += 1

    def redirect(self, trajectory: Trajectory) -> None:
        with self._lock:
            if self._trajectory is not None:
                if np.abs(_sample(trajectory, self._time) - self._target).max() > _REDIRECT_TOLERANCE_RAD:
                    raise DeviceError("arm_fault", "the new trajectory does not pass through where the arm is")
                self._trajectory = trajectory

    def take_over(self, points: Trajectory) -> None:
        """As a ROS controller does: from wherever the arm is being led now, through points whose times lie ahead."""
        with self._lock:
            later = points.times > 0
            self._trajectory = Trajectory(
                np.r_[0, points.times[later]], np.vstack([self._target, points.positions[later]])
            )
            self._trajectory = self._trajectory if later.any() else None
            self._time, self._stopping, self._rate, self._wanted_rate = 0.0, False, 1.0, 1.0
            self.motions += 1

    @property
    def elapsed(self) -> float:
        return self._time

    def stop(self) -> None:
        """Brake along the path, which is known to be free."""
        with self._lock:
            self._wanted_rate, self._stopping = 0.0, True

    def pause(self) -> None:
        self._wanted_rate = 0.0

    def resume(self) -> None:
        self._wanted_rate = 0.0 if self._stopping else 1.0

    def check(self) -> None:
        if self.emergency:
            raise DeviceError("emergency_stop", "the emergency stop was pressed")
        if not np.isfinite(self.joints()).all() or self._data.warning.number.any():
            raise DeviceError("arm_fault", "the simulation became unstable")

    def control(self) -> None:
        """Set the servos for one physics step."""
        target, trajectory = self._target, self._trajectory
        if trajectory is not None:
            if self._rate > self._wanted_rate:
                velocity = (_sample(trajectory, self._time + 0.01) - _sample(trajectory, self._time)) / 0.01
                braking_s = max(float(np.abs(velocity / self._robot.acceleration).max()), 0.02)
                self._rate = max(self._rate - TIMESTEP_S / braking_s, 0.0)
            else:
                self._rate = min(self._rate + TIMESTEP_S / _RESTART_S, self._wanted_rate)
            self._time += self._rate * TIMESTEP_S
            target = _sample(trajectory, self._time)
            if self._time >= trajectory.duration or (self._stopping and self._rate == 0):
                self._trajectory = None
        self._data.ctrl[self._actuators] = self._target + self._lead_s * (target - self._target) / TIMESTEP_S
        self._target = target


def _sample(trajectory: Trajectory, time: float) -> Array:
    """`Trajectory.at` for one time, without the cost of its arrays: this runs at every physics step."""
    times, positions = trajectory.times, trajectory.positions
    index = min(int(times.searchsorted(time, "right")), len(times) - 1)
    share = min((time - times[index - 1]) / (times[index] - times[index - 1]), 1.0)
    return positions[index - 1] + share * (positions[index] - positions[index - 1])


class SimGripper:
    commands = ("open", "grip")

    def __init__(self, jaws: Jaws, max_opening: float, lock: threading.RLock) -> None:
        self.jaws, self._lock, self._max_opening = jaws, lock, max_opening
        self._target = self._goal = max_opening / 2
        self._force, self._paused = float(OPENING_FORCE_N), False
        self.gripping = self.jammed = self.limp = False
        self.opened = 0

    def width(self) -> float:
        with self._lock:
            return self.jaws.width()

    @property
    def moving(self) -> bool:
        with self._lock:
            return (self._target != self._goal and not self._paused) or self.jaws.speed() > _AT_REST_M_S

    def open(self, width: float) -> None:
        with self._lock:
            self.gripping, self._target, self._paused = False, self.jaws.stroke(), False
            self._goal = self.jaws.stroke_for(float(np.clip(width, 0, self._max_opening)))
            self._force, self.opened = OPENING_FORCE_N, self.opened + 1

    def grip(self, force: float) -> None:
        with self._lock:
            self.gripping, self._goal, self._paused = True, -1.0, False
            self._force = force

    def stop(self) -> None:
        """The fingers stay where they are, with whatever squeeze they have built up."""
        with self._lock:
            self._goal = self._target

    def pause(self) -> None:
        self._paused = True

    def resume(self) -> None:
        self._paused = False

    def check(self) -> None:
        pass

    def control(self) -> None:
        if self.jammed:
            self._goal = self._target
        elif self._target != self._goal and not self._paused:
            step = FINGER_SPEED_M_S * TIMESTEP_S
            self._target = min(max(self._goal, self._target - step), self._target + step)
            # Once the servo is this far past the fingers, it squeezes with its full force and need go no further.
            if self.gripping and self.jaws.stroke() - self._target > 1.5 * (2 * self._force / FINGER_STIFFNESS_N_M):
                self._goal = self._target
        elif self.gripping and self.jaws.force() < -self._force:
            # If the load slips out or turns, the fingers follow it.
            self._target = self._goal = min(self._target, self.jaws.stroke() - 3 * self._force / FINGER_STIFFNESS_N_M)
        self.jaws.drive(self._target, 2 * (_LIMP_FORCE_N if self.limp else self._force))
