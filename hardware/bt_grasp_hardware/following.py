"""What the drivers of real arms share: the latest state, its history, and keeping watch over a trajectory."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np
from pydantic import PositiveFloat

from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot, Trajectory, restarted
from bt_grasp.schema import Table
from bt_grasp_hardware.reflex import ForceReflex

START_TOLERANCE_RAD = 0.02
_AT_REST_RAD, _RINGING_RAD, _AT_REST_S = 0.0008, 0.005, 0.08
_SAMPLE_S, _SEARCHED_S = 0.01, 0.6
_LATE_S = 3.0
CLOSING_S = 0.6
"""How long a driver waits for its peer as it closes. One that has stalled must not keep the process from ending."""


class Watch(Table):
    """Keys under [driver] that every real arm has."""

    stale_s: PositiveFloat = 0.5
    """With no joint state for this long, the arm is stopped."""
    most_deviation_rad: PositiveFloat = 0.02
    """And if a joint is this far off the planned path. At full reach that is about twice the planner's clearance."""
    connect_s: PositiveFloat = 15.0


@dataclass(frozen=True, eq=False)
class State:
    """`time` is when it was measured, and `received` when it came, both on the monotonic clock.

    `clock` is the controller's own, which falls behind if it is a simulator on a busy machine.
    """

    time: float
    received: float
    clock: float
    joints: Array
    force: Array
    commanded: Array | None = None
    """Where the controller was leading the joints then, if it says. They lag behind that."""


class FollowingArm:
    """A driver's thread calls `report` and `fail`; the driver gives `send`, `halt` and `busy`, which never block."""

    commands = ("follow", "redirect")

    def __init__(self, robot: Robot, watch: Watch) -> None:
        self._robot, self._watch, self._lock = robot, watch, threading.RLock()
        self._states: deque[State] = deque(maxlen=1000)
        self._trajectory: Trajectory | None = None
        self._elapsed = self._progressed = 0.0
        self._paused = self._resuming = False
        self._fault: DeviceError | None = None
        self._reflex = ForceReflex()

    def send(self, trajectory: Trajectory, since: State | None = None) -> None:
        """Run this in place of whatever runs. Its time starts now, or else started at the state `since`."""
        raise NotImplementedError

    def halt(self) -> None:
        raise NotImplementedError

    @property
    def busy(self) -> bool:
        """Whether the controller is still at the last command."""
        raise NotImplementedError

    def wait_for_state(self, missing: str) -> None:
        end = time.monotonic() + self._watch.connect_s
        while not self._states:
            if self._fault or time.monotonic() > end:
                raise self._fault or DeviceError("no_connection", missing)
            time.sleep(0.01)

    def report(
        self, joints: Array, force: Array, age: float = 0.0, clock: float | None = None, commanded: Array | None = None
    ) -> None:
        for name, values in (("a joint's position", joints), ("the force", force)):
            if not np.isfinite(values).all():
                self.fail("bad_state", f"{name} came as {np.round(values, 2).tolist()}, so the arm was told to stop")
        if not np.isfinite(joints).all():
            return
        with self._lock:
            received = time.monotonic()
            now = received - age if clock is None else clock
            since = max(now - self._states[-1].clock, 0.0) if self._states else 0.0
            self._states.append(State(received - age, received, now, joints, force, commanded))
            if self._trajectory is None:
                self._reflex.arm(None)
            if self._reflex.trips(force, since):
                self.stop()
            if self._trajectory is None:
                return
            if self._resuming and not self.busy and self._still():
                self._paused = self._resuming = False
                self._progressed = now
                self.send(restarted(self._trajectory, self._elapsed, joints))
            # Where the arm is on its path is measured, since the controller's clock is not ours.
            ahead = max(now - self._states[max(len(self._states) - 2, 0)].clock, 0)
            at, gap = self._nearest(self._trajectory, joints, ahead)
            if at > self._elapsed or self._paused:
                self._elapsed, self._progressed = at, now
            if gap > self._watch.most_deviation_rad and not self._paused:
                self.fail("path_deviation", f"the arm strayed {gap:.3f} rad from its path, and was stopped")
            elif not (self.busy or self._paused):
                self._elapsed, self._trajectory = self._trajectory.duration, None
            elif now - self._progressed > _LATE_S:
                self.fail("arm_fault", f"the arm has not moved on for {_LATE_S:g} s, and was stopped")

    def _nearest(self, trajectory: Trajectory, joints: Array, further_s: float = 0.0) -> tuple[float, float]:
        """The time, about where the arm has come to, at which the trajectory is nearest to `joints`; and how near."""
        times = self._elapsed + np.arange(-_SEARCHED_S / 2, _SEARCHED_S + further_s, _SAMPLE_S / 4)
        times = np.clip(times, 0, trajectory.duration)
        gaps = np.abs(trajectory.at(times) - joints).max(axis=1)
        return float(times[gaps.argmin()]), float(gaps.min())

    def commanded_on(self, trajectory: Trajectory) -> tuple[float, State]:
        """How far along the trajectory the controller's command had come, and in which state. It leads the joints."""
        state = self._states[-1]
        if state.commanded is None:
            return self._elapsed, state
        return self._nearest(trajectory, state.commanded)[0], state

    def fail(self, code: str, message: str) -> None:
        with self._lock:
            self._fault = self._fault or DeviceError(code, message)
            self.stop()

    @property
    def failed(self) -> bool:
        return self._fault is not None

    def check(self) -> None:
        if not self._fault and (age := time.monotonic() - self._states[-1].received) > self._watch.stale_s:
            self.fail("stale_state", f"no joint state has come for {age:.1f} s, so the arm was told to stop")
        if self._fault:
            raise self._fault

    def joints(self) -> Array:
        return self._states[-1].joints.copy()

    def joints_at(self, when: float) -> Array:
        with self._lock:
            times, joints = (np.array([getattr(state, name) for state in self._states]) for name in ("time", "joints"))
        return Trajectory(np.maximum.accumulate(times), joints).at(np.array(when))

    def force(self) -> Array:
        return self._states[-1].force.copy()

    @property
    def elapsed(self) -> float:
        return self._elapsed

    @property
    def moving(self) -> bool:
        with self._lock:
            if time.monotonic() - self._states[-1].received > min(self._watch.stale_s, 0.5 if self._fault else np.inf):
                return False  # Nothing more will be heard of it.
            return self._driven or not self._still()

    @property
    def _driven(self) -> bool:
        following = self._trajectory is not None and (self._resuming or not self._paused)
        return following or (self.busy and not self._fault)

    def follow(self, trajectory: Trajectory) -> None:
        self.check()
        with self._lock:
            # An arm that has just come to rest still rings, in and out of counting as still.
            moving = self._driven or not self._still(_RINGING_RAD)
            if (jump := np.abs(trajectory.start - self.joints()).max()) > START_TOLERANCE_RAD or moving:
                raise DeviceError("arm_fault", f"the arm is moving, or {jump:.3f} rad from the trajectory's start")
            self._trajectory, self._elapsed, self._progressed = trajectory, 0.0, self._states[-1].clock
            self._paused = self._resuming = False
            self._reflex.arm(trajectory.most_force_n)
            self.send(trajectory)

    def redirect(self, trajectory: Trajectory) -> None:
        with self._lock:
            if self._trajectory is not None:
                if (
                    np.abs(trajectory.at(np.array(self._elapsed)) - self.joints()).max()
                    > self._watch.most_deviation_rad
                ):
                    raise DeviceError("arm_fault", "the new trajectory does not pass through where the arm is")
                self._trajectory = trajectory
                if not self._paused:
                    # The arm moves on while this is on its way, and must not be led back.
                    at, since = self.commanded_on(trajectory)
                    self.send(rest_of(trajectory, at), since)

    def stop(self) -> None:
        with self._lock:
            self._trajectory, self._paused, self._resuming = None, False, False
            self.halt()

    def pause(self) -> None:
        with self._lock:
            self._paused, self._resuming = self._trajectory is not None, False
            self.halt()

    def resume(self) -> None:
        self._resuming = self._paused

    def _still(self, within_rad: float = _AT_REST_RAD) -> bool:
        latest = self._states[-1]
        earlier = next((state for state in reversed(self._states) if state.clock < latest.clock - _AT_REST_S), latest)
        return bool(np.abs(latest.joints - earlier.joints).max() < within_rad)


def rest_of(trajectory: Trajectory, since: float) -> Trajectory:
    times = np.r_[since, trajectory.times[trajectory.times > since + _SAMPLE_S / 2]]
    times = times if len(times) > 1 else np.array([since, since + _SAMPLE_S])
    return Trajectory(times - since, trajectory.at(times))


def waypoints(trajectory: Trajectory, period_s: float) -> tuple[Array, Array, Array]:
    """Times after the start, with positions and velocities, for a controller that interpolates between them."""
    times = np.linspace(0, trajectory.duration, max(round(trajectory.duration / period_s), 1) + 1)[1:]
    velocities = (trajectory.at(times + _SAMPLE_S) - trajectory.at(times - _SAMPLE_S)) / (2 * _SAMPLE_S)
    velocities[-1] = 0
    return times, trajectory.at(times), velocities
