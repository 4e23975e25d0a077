"""The simulated arm and gripper. Both move only through their actuators, so a load is held by friction alone."""

import threading
from functools import partial
from typing import Any

import numpy as np

from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp_hardware.reflex import ForceReflex
from bt_grasp_hardware.sim.delays import Link
from bt_grasp_hardware.sim.force_error import ForceError
from bt_grasp_hardware.sim.jaws import Jaws
from bt_grasp_hardware.sim.model import FINGER_STIFFNESS_N_M, TIMESTEP_S

START_TOLERANCE_RAD = 0.02
FINGER_SPEED_M_S = 0.05
OPENING_FORCE_N = 20
_AT_REST_RAD_S, _AT_REST_M_S = 0.01, 0.002
_RESTART_S = 0.4
_LIMP_FORCE_N = 0.05
_REDIRECT_TOLERANCE_RAD = 0.003
_MOST_BLENDED_RAD, _BLEND_S = 0.1, 0.3
"""A redirect that arrives late is joined over this time, unless the arm has left it by more than this."""
_LEVER_M = 0.25
"""Turns a motion's force limit into one for the joints' torques: about from the shoulder to the elbow."""
_UNCLAMPED = 0.999
"""Of a servo's torque. One that MuJoCo itself clamps loses its implicit damping, and may then chatter for ever."""


class SimArm:
    commands = ("follow", "redirect")

    def __init__(self, model: Any, data: Any, robot: Robot, lock: threading.RLock) -> None:
        self._data, self._robot, self._lock = data, robot, lock
        self._root = model.body_rootid[model.site("wrist").bodyid[0]]
        joints = [model.joint(name) for name in robot.joints]
        self._positions, self._speeds = [j.qposadr[0] for j in joints], [j.dofadr[0] for j in joints]
        self._links = np.array([joint.bodyid[0] for joint in joints])
        self._before_wrist = (self._links != model.site("wrist").bodyid[0])[:, None]
        self._actuators = [int(np.flatnonzero(model.actuator_trnid[:, 0] == joint.id)[0]) for joint in joints]
        # A position servo lags by its damping over its stiffness; leading the target by as much cancels that.
        self._lead_s = -model.actuator_biasprm[self._actuators, 2] / model.actuator_gainprm[self._actuators, 0]
        self._most_off = (
            _UNCLAMPED * _torque_limits(model, self._actuators) / model.actuator_gainprm[self._actuators, 0]
        )
        data.qpos[self._positions] = data.ctrl[self._actuators] = self._target = robot.home
        self._trajectory: Trajectory | None = None
        self._time = self._rate = self._wanted_rate = 0.0
        self._stopping = self.emergency = False
        self.motions = 0
        self.pushes: Array | None = None
        """What the latest motion was declared to push."""
        self.link = Link()
        self.force_error: ForceError | None = None
        self._last_sent: Trajectory | None = None
        self._fault, self._reflex = "", ForceReflex()

    def joints(self) -> Array:
        with self._lock:
            return np.array(self._data.qpos[self._positions])

    def force(self) -> Array:
        """From a force sensor in the wrist."""
        with self._lock:
            force = (
                -self._data.site("wrist").xmat.reshape(3, 3)
                @ self._data.sensor("wrist").data
                @ self._data.xmat[self._root].reshape(3, 3)
            )
            return force + self.force_error.at(self.joints()) if self.force_error else force

    @property
    def moving(self) -> bool:
        with self._lock:
            if self.link.carries("follow", "redirect"):
                return True
            driven = self._trajectory is not None and (
                max(self._rate, self._wanted_rate) > 0 or self.link.carries("resume")
            )
            return driven or bool(np.abs(self._data.qvel[self._speeds]).max() > _AT_REST_RAD_S)

    def follow(self, trajectory: Trajectory) -> None:
        self.check()
        with self._lock:
            if (jump := np.abs(trajectory.start - self.joints()).max()) > START_TOLERANCE_RAD or self.moving:
                raise DeviceError("arm_fault", f"the arm is moving, or {jump:.3f} rad from the trajectory's start")
            self._last_sent = trajectory
            self.link.send("follow", partial(self._start, trajectory))

    def redirect(self, trajectory: Trajectory) -> None:
        with self._lock:
            running = self._last_sent if self._trajectory is not None or self.link.carries("follow") else None
            if running is None:
                return
            gap = _sample(trajectory, self.elapsed) - _sample(running, self.elapsed)
            if np.abs(gap).max() > _REDIRECT_TOLERANCE_RAD:
                raise DeviceError("arm_fault", "the new trajectory does not pass through where the arm is")
            self._last_sent = trajectory
            self.link.send("redirect", partial(self._swap, trajectory))

    def take_over(self, points: Trajectory) -> None:
        """As a ROS controller does: from wherever the arm is being led now, through points whose times lie ahead."""

        def arrive() -> None:
            times = points.times - self.link.delay_s
            later = times > 0
            joined = Trajectory(np.r_[0, times[later]], np.vstack([self._target, points.positions[later]]))
            self._last_sent = joined if later.any() else None
            self._start(self._last_sent)

        with self._lock:
            self.link.send("follow", arrive)

    @property
    def elapsed(self) -> float:
        with self._lock:
            return 0.0 if self.link.carries("follow") else self._time

    def stop(self) -> None:
        with self._lock:
            self.link.send("stop", self.brake)

    def brake(self) -> None:
        """At once, as only the controller itself can; and along the path, which is known to be free."""
        with self._lock:
            self._wanted_rate, self._stopping = 0.0, True

    def pause(self) -> None:
        with self._lock:
            self.link.send("pause", partial(self._want_rate, 0.0))

    def resume(self) -> None:
        with self._lock:
            self.link.send("resume", partial(self._want_rate, 1.0))

    def check(self) -> None:
        if self.emergency:
            raise DeviceError("emergency_stop", "the emergency stop was pressed")
        if self._fault:
            raise DeviceError("arm_fault", self._fault)
        if not np.isfinite(self.joints()).all() or self._data.warning.number.any():
            raise DeviceError("arm_fault", "the simulation became unstable")

    def recover(self) -> None:
        """As when the emergency stop is released, and the controller's error acknowledged."""
        self.emergency, self._fault = False, ""

    def control(self) -> None:
        """Set the servos for one physics step."""
        self.link.deliver()
        if self.force_error:
            self.force_error.step()
        target, trajectory = self._target, self._trajectory
        # A free motion needs no reading, and one costs a tenth of a step.
        if (trajectory is None or trajectory.most_force_n) and self._reflex.trips(self.force(), TIMESTEP_S):
            self.brake()
        if (
            trajectory is not None
            and trajectory.most_force_n
            and self._link_torque() > trajectory.most_force_n * _LEVER_M
        ):
            self.brake()
        if trajectory is not None:
            if self._rate > self._wanted_rate:
                velocity = _velocity(trajectory, self._time)
                braking_s = max(float(np.abs(velocity / self._robot.acceleration).max()), 0.02)
                self._rate = max(self._rate - TIMESTEP_S / braking_s, 0.0)
            else:
                self._rate = min(self._rate + TIMESTEP_S / _RESTART_S, self._wanted_rate)
            self._time += self._rate * TIMESTEP_S
            target = _sample(trajectory, self._time)
            if self._time >= trajectory.duration or (self._stopping and self._rate == 0):
                self._trajectory = None
                self._reflex.arm(None)
        wanted = self._target + self._lead_s * (target - self._target) / TIMESTEP_S
        slack = self._data.qpos.take(self._positions) + self._lead_s * self._data.qvel.take(self._speeds)
        self._data.ctrl[self._actuators] = np.minimum(
            np.maximum(wanted, slack - self._most_off), slack + self._most_off
        )
        self._target = target

    def _link_torque(self) -> float:
        """The most that a contact of the links before the wrist puts on a joint, as the joints' own sensors tell."""
        if not (wrenches := self._data.cfrc_ext[self._links] * self._before_wrist).any():
            return 0.0
        # Both are about the same centre. A joint bears what acts on its own link and on those beyond.
        beyond = np.cumsum(wrenches[::-1], axis=0)[::-1]
        return float(np.abs((self._data.cdof[self._speeds] * beyond).sum(axis=1)).max())

    def _start(self, trajectory: Trajectory | None) -> None:
        if not self.emergency:
            self._trajectory, self._time, self._stopping = trajectory, 0.0, False
            self._rate = self._wanted_rate = 1.0
            self._reflex.arm(trajectory.most_force_n if trajectory else None)
            self.motions, self.pushes = self.motions + 1, trajectory.pushes if trajectory else None

    def _want_rate(self, rate: float) -> None:
        self._wanted_rate = 0.0 if self._stopping else rate

    def _swap(self, trajectory: Trajectory) -> None:
        """While a redirect was on its way, the arm went on along the old trajectory, and may have ended it."""
        if not self.link.delay_s:
            self._trajectory = trajectory
        elif not self._stopping:
            gap = self._target - _sample(trajectory, self._time)
            if (most := np.abs(gap).max()) > _MOST_BLENDED_RAD:
                self._fault = f"the new trajectory came too late: the arm had left it by {most:.2f} rad"
                self.brake()
                return
            velocity = 0.0 if self._trajectory is None else _velocity(self._trajectory, self._time)
            self._trajectory = _blended(trajectory, self._time, gap, velocity - _velocity(trajectory, self._time))


def _torque_limits(model: Any, actuators: list[int]) -> Array:
    joints = model.actuator_trnid[actuators, 0]
    own = np.where(model.actuator_forcelimited[actuators], model.actuator_forcerange[actuators, 1], np.inf)
    return np.minimum(own, np.where(model.jnt_actfrclimited[joints], model.jnt_actfrcrange[joints, 1], np.inf))


def _blended(trajectory: Trajectory, since: float, gap: Array, drift: Array) -> Trajectory:
    """Off `trajectory` by `gap` at the time `since`, and leaving it at the velocity `drift`; then smoothly onto it."""
    if np.abs(gap).max() + _BLEND_S * np.abs(drift).max() < 1e-6:
        return trajectory
    times = np.union1d(trajectory.times, since + np.linspace(0, _BLEND_S, 31))
    share = np.clip((times[:, None] - since) / _BLEND_S, 0, 1)
    offset = (1 - share) ** 2 * ((1 + 2 * share) * gap + share * _BLEND_S * drift)
    return Trajectory(times, trajectory.at(times) + offset, trajectory.most_force_n)


def _velocity(trajectory: Trajectory, time: float) -> Array:
    return (_sample(trajectory, time + 0.01) - _sample(trajectory, time)) / 0.01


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
        self.link = Link()

    def width(self) -> float:
        with self._lock:
            return self.jaws.width()

    @property
    def moving(self) -> bool:
        with self._lock:
            driven = self._target != self._goal and (not self._paused or self.link.carries("resume"))
            return driven or self.link.carries("open", "grip") or self.jaws.speed() > _AT_REST_M_S

    def open(self, width: float) -> None:
        with self._lock:
            self.link.send("open", partial(self._open, width))

    def grip(self, force: float) -> None:
        with self._lock:
            self.link.send("grip", partial(self._grip, force))

    def stop(self) -> None:
        """The fingers stay where they are, with whatever squeeze they have built up."""
        with self._lock:
            self.link.send("stop", self._stop)

    def pause(self) -> None:
        with self._lock:
            self.link.send("pause", partial(self._set_paused, True))

    def resume(self) -> None:
        with self._lock:
            self.link.send("resume", partial(self._set_paused, False))

    def check(self) -> None:
        pass

    def control(self) -> None:
        self.link.deliver()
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

    def _open(self, width: float) -> None:
        self.gripping, self._target, self._paused = False, self.jaws.stroke(), False
        self._goal = self.jaws.stroke_for(float(np.clip(width, 0, self._max_opening)))
        self._force, self.opened = OPENING_FORCE_N, self.opened + 1

    def _grip(self, force: float) -> None:
        self.gripping, self._goal, self._paused = True, -1.0, False
        self._force = force

    def _stop(self) -> None:
        self._goal = self._target

    def _set_paused(self, paused: bool) -> None:
        self._paused = paused
