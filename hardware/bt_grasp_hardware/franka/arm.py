"""A Franka's arm."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from bt_grasp.access.holding import GRAVITY_M_S2
from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import UP, Array, apply
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp_hardware.following import CLOSING_S, FollowingArm, State, Watch
from bt_grasp_hardware.franka.limits import speed_limits
from bt_grasp_hardware.franka.stream import Stream
from bt_grasp_hardware.pacing import Pace

POLL_S = 0.008
_DYNAMICS = (1.0, 0.95, 0.2)
"""Of the robot's limits of velocity, acceleration and jerk. The schedules set the speed; this lets them be kept."""
_LOAD_GYRATION_M = 0.04
"""Of what a hand can span. The robot refuses a load with no inertia."""


class Options(Watch):
    host: str
    realtime_kernel: bool = True
    reflex_torque_nm: PositiveFloat = 20.0
    reflex_force_n: PositiveFloat = 30.0


class FrankaArm(FollowingArm):
    """One thread makes every call to the library, since each can block. The 1 kHz loop is the library's own."""

    def __init__(self, franky: Any, robot: Robot, options: Options) -> None:
        super().__init__(robot, options)
        self._franky = franky
        self._orders: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._ordered = self._done = 0
        self._in_motion = self._closing = False
        self._load_kg, connected = 0.0, Future[None]()
        self._thread = threading.Thread(target=self._run, args=(options, connected), name="franka arm", daemon=True)
        self._thread.start()
        connected.result()

    def send(self, trajectory: Trajectory, since: State | None = None) -> None:
        self._order(partial(self._start, trajectory, since.clock if since else None))

    def halt(self) -> None:
        self._order(lambda: self._stream.brake())

    @property
    def busy(self) -> bool:
        return self._in_motion or self._done < self._ordered

    def set_load(self, mass_kg: float, centre: Array) -> None:
        """`centre` is in the gripper's frame. The robot takes this only at rest."""
        if mass_kg != self._load_kg and not self._fault:
            self._order(partial(self._set_load, mass_kg, apply(self._robot.T_flange_gripper, centre)))

    def recover(self) -> None:
        """Clear the error that a reflex has left. It blocks, and is for the operator to ask for."""
        outcome: Future[bool] = Future()
        self._order(lambda: outcome.set_result(self._recover()))
        with suppress(TimeoutError):
            if outcome.result(self._watch.connect_s):
                return
        raise DeviceError("reflex_stop", "the Franka did not recover; release its stops, and see what Desk says")

    def close(self) -> None:
        self._closing = True
        self._thread.join(CLOSING_S)

    def _order(self, order: Callable[[], None]) -> None:
        with self._lock:
            self._ordered += 1
            self._orders.put(order)

    def _start(self, trajectory: Trajectory, since: float | None) -> None:
        self._in_motion = True
        self._stream.start(Pace(trajectory, self._robot.acceleration, self._limits), since)

    def _set_load(self, mass_kg: float, centre: Array) -> None:
        if not self._in_motion:
            self._franka.set_load(mass_kg, centre, (mass_kg * _LOAD_GYRATION_M**2 * np.eye(3)).ravel())
            self._load_kg = mass_kg

    def _recover(self) -> bool:
        try:
            recovered = bool(self._franka.recover_from_errors())
        except self._franky.CommandException:
            return False
        self._fault = None if recovered else self._fault
        return recovered

    def _run(self, options: Options, connected: Future[None]) -> None:
        """libfranka gives the thread that connects the highest real-time priority, and so all that it starts.

        Were that the caller's, every skill's computing would compete with the 1 kHz loop.
        """
        franky, reflexes = self._franky, (options.reflex_torque_nm, options.reflex_force_n)
        realtime = franky.RealtimeConfig.Enforce if options.realtime_kernel else franky.RealtimeConfig.Ignore
        try:
            dynamics = franky.RelativeDynamicsFactor(*_DYNAMICS)
            self._franka: Any = franky.Robot(options.host, dynamics, *reflexes, realtime_config=realtime)
            most = np.array(self._franka.joint_velocity_limit.get())
            self._limits = speed_limits(getattr(self._franka, "model_urdf", ""), most)
            self._stream: Stream = Stream(franky, self._franka)
        except Exception as error:
            connected.set_exception(error)
        else:
            connected.set_result(None)
            self._serve()

    def _serve(self) -> None:
        franky, last = self._franky, None
        while not self._closing:
            try:
                with suppress(Empty):
                    order = self._orders.get(timeout=POLL_S)
                    try:
                        order()
                    finally:
                        self._done += 1
                finished, state = self._franka.join_motion(0.0), self._franka.state
                self._in_motion = self._stream.going or not finished
                if last != (last := state.time.to_msec()):  # During a motion, the library repeats what it last heard.
                    self._hear(state)
            except (franky.ControlException, franky.CommandException) as error:
                self._in_motion = self._stream.going = False
                code = "emergency_stop" if "user stop" in str(error).lower() else "reflex_stop"
                self.fail(code, f"the Franka stopped: {str(error).splitlines()[0]}")
            except (franky.NetworkException, franky.ProtocolException) as error:  # The robot then stops by itself.
                self.fail("connection_lost", f"the connection to the Franka was lost: {error}")
                break
            except Exception as error:
                self._in_motion = self._stream.going = False
                self.fail("arm_fault", f"franky refused a motion: {error}")
        with suppress(Exception):
            self._stream.brake()
            self._franka.join_motion(CLOSING_S)
        del self._stream, self._franka  # The robot takes one connection at a time.

    def _hear(self, state: Any) -> None:
        # It gives the force that the robot exerts, less the weight of the load that it has been told of.
        force = -np.array(state.O_F_ext_hat_K[:3]) - state.m_load * GRAVITY_M_S2 * UP
        self.report(np.array(state.q), force, clock=state.time.to_sec(), commanded=np.array(state.q_d))
        if not self._fault and (problem := _problem(state.robot_mode.name, state.current_errors)):
            self.fail(*problem)
        if not self._fault:
            self._stream.renew(state)


def _problem(mode: str, errors: Any) -> tuple[str, str] | None:
    return {
        "Reflex": ("reflex_stop", f"the Franka's reflex stopped it: {errors}; when all is clear, use bt-grasp recover"),
        "UserStopped": ("emergency_stop", "the Franka's user stop is pressed"),
        "Guiding": ("arm_fault", "the Franka is being guided by hand"),
    }.get(mode)
