"""The `franka` driver: a Franka arm and its hand, through franky-control."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.executive.cell import WallClock
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp.schema import validate
from bt_grasp_hardware.cameras.opening import open_camera
from bt_grasp_hardware.following import FollowingArm, State, Watch, rest_of, waypoints

WAYPOINT_S = 0.05
"""The library joins waypoints by curves of its own, which stray from the path if they are far apart."""
POLL_S = 0.008
FINGER_SPEED_M_S = 0.1
_DYNAMICS = 0.7
"""Of the robot's own limits. The trajectory's times set the speed; this only has to let them be kept."""


class Options(Watch):
    host: str
    realtime_kernel: bool = True
    reflex_torque_nm: PositiveFloat = 20.0
    reflex_force_n: PositiveFloat = 30.0


def open_franka(cell: CellFile, request: Request) -> Connection:
    options = validate(cell.driver_options, Options, f"{cell.path}: [driver]")
    if len(cell.robot.joints) != 7:
        raise InputError("a Franka has seven joints", cell.path)
    try:
        import franky
    except ImportError as error:
        raise InputError("the driver 'franka' needs the extra [franka]; install bt-grasp with it", cell.path) from error
    with ExitStack() as stack:
        try:
            stack.callback((arm := FrankaArm(franky, cell.robot, options)).close)
            stack.callback((gripper := FrankaGripper(franky, options)).close)
        except franky.IncompatibleVersionException as error:
            message = (
                f"the robot's system does not match franky-control's libfranka; install the build for it ({error})"
            )
            raise DeviceError("no_connection", message) from error
        except franky.RealtimeException as error:
            message = f"libfranka needs a real-time kernel, or realtime_kernel = false at your own risk ({error})"
            raise DeviceError("no_connection", message) from error
        except (franky.NetworkException, franky.ProtocolException, franky.CommandException) as error:
            message = f"no Franka answers at {options.host}; unlock its joints and activate FCI in Desk ({error})"
            raise DeviceError("no_connection", message) from error
        arm.wait_for_state(f"the Franka at {options.host} sends no state")
        devices = {"arm": arm, "gripper": gripper} | open_camera(cell, arm, stack)
        return Connection(WallClock(), devices, stack.pop_all().close)


class FrankaArm(FollowingArm):
    """One thread makes every call to the library, since each can block. The 1 kHz loop is the library's own."""

    def __init__(self, franky: Any, robot: Robot, options: Options) -> None:
        super().__init__(robot, options)
        realtime = franky.RealtimeConfig.Enforce if options.realtime_kernel else franky.RealtimeConfig.Ignore
        self._franky = franky
        self._franka = franky.Robot(
            options.host, _DYNAMICS, options.reflex_torque_nm, options.reflex_force_n, realtime_config=realtime
        )
        self._orders: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._ordered = self._done = 0
        self._in_motion = self._closing = False
        self._thread = threading.Thread(target=self._serve, name="franka arm", daemon=True)
        self._thread.start()

    def send(self, trajectory: Trajectory, since: State | None = None) -> None:
        self._order(partial(self._move, trajectory, since))

    def halt(self) -> None:
        self._order(self._brake)

    @property
    def busy(self) -> bool:
        return self._in_motion or self._done < self._ordered

    def close(self) -> None:
        self._closing = True
        self._thread.join(5)
        self._franka = None

    def _order(self, order: Callable[[], None]) -> None:
        with self._lock:
            self._ordered += 1
            self._orders.put(order)

    def _move(self, trajectory: Trajectory, since: State | None) -> None:
        if since:
            trajectory = rest_of(trajectory, self._franka.state.time.to_sec() - since.clock)
        franky, (times, positions, velocities) = self._franky, waypoints(trajectory, WAYPOINT_S)
        spans = np.diff(np.r_[0, (1000 * times).round()]).astype(int).tolist()
        points = [
            franky.JointWaypoint(franky.JointState(q, v), minimum_time=franky.Duration(milliseconds))
            for q, v, milliseconds in zip(positions, velocities, spans, strict=True)
        ]
        self._franka.move(franky.JointWaypointMotion(points), asynchronous=True)
        self._in_motion = True

    def _brake(self) -> None:
        if self._franka.is_in_control:
            self._franka.move(self._franky.JointStopMotion(), asynchronous=True)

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
                self._in_motion, state = not self._franka.join_motion(0.0), self._franka.state
                if last != (last := state.time.to_msec()):  # During a motion, the library repeats what it last heard.
                    # It gives the force that the robot exerts.
                    self.report(np.array(state.q), -np.array(state.O_F_ext_hat_K[:3]), clock=last / 1000)
                if not self._fault and (problem := _problem(state.robot_mode.name, state.current_errors)):
                    self.fail(*problem)
            except (franky.ControlException, franky.CommandException) as error:
                self._in_motion, stopped = False, "user stop" in str(error).lower()
                self.fail(
                    "emergency_stop" if stopped else "reflex_stop", f"the Franka stopped: {str(error).splitlines()[0]}"
                )
            except Exception as error:  # With the connection gone, the robot stops by itself.
                self.fail("connection_lost", f"the connection to the Franka was lost: {error}")
                return
        with suppress(Exception):
            self._brake()
            self._franka.join_motion(3.0)


def _problem(mode: str, errors: Any) -> tuple[str, str] | None:
    return {
        "Reflex": ("reflex_stop", f"the Franka's reflex stopped it: {errors}; clear the error in Desk"),
        "UserStopped": ("emergency_stop", "the Franka's user stop is pressed"),
        "Guiding": ("arm_fault", "the Franka is being guided by hand"),
    }.get(mode)


class FrankaGripper:
    """The hand's own verdict on a grasp is not used: the skills judge by the measured width."""

    commands = ("open", "grip")

    def __init__(self, franky: Any, options: Options) -> None:
        self._franky, self._hand, self._lock = franky, franky.Gripper(options.host), threading.Lock()
        self._width, self._closing, self._stopped = float(self._hand.width), False, False
        self._future: Any = None
        self._stopping: Any = None
        self._command: Callable[[], Any] | None = None
        self._paused: Callable[[], Any] | None = None
        self._fault: DeviceError | None = None
        self._thread = threading.Thread(target=self._serve, name="franka hand", daemon=True)
        self._thread.start()

    def width(self) -> float:
        return self._width

    @property
    def moving(self) -> bool:
        return (self._future is not None or self._stopping is not None) and not self._fault

    def open(self, width: float) -> None:
        self._start(lambda: self._hand.move_async(width, FINGER_SPEED_M_S))

    def grip(self, force: float) -> None:
        # With tolerances this wide, it keeps squeezing whatever the width turns out to be.
        self._start(lambda: self._hand.grasp_async(0.0, FINGER_SPEED_M_S, force, 1.0, 1.0))

    def stop(self) -> None:
        """Only a running command is stopped: a stop after a grasp would let the load go."""
        with self._lock:
            self._paused = None
            if self._future is not None and self._stopping is None and not self._fault:
                self._stopping, self._stopped = self._hand.stop_async(), True

    def pause(self) -> None:
        command = self._command if self._future is not None else self._paused
        self.stop()
        self._paused = command

    def resume(self) -> None:
        if command := self._paused:
            self._start(command)

    def check(self) -> None:
        if self._fault:
            raise self._fault

    def close(self) -> None:
        self._closing = True
        self._thread.join(5)
        self._hand = self._command = self._paused = None

    def _start(self, command: Callable[[], Any]) -> None:
        self.check()
        with self._lock:
            self._command, self._paused, self._stopped = command, None, False
            self._future = command()

    def _serve(self) -> None:
        while not self._closing:
            try:
                ended = [(name, f) for name in ("_future", "_stopping") if (f := getattr(self, name)) and f.wait(0.0)]
                self._width = float(self._hand.width)
                for name, future in ended:
                    with self._lock:
                        if getattr(self, name) is future:
                            setattr(self, name, None)
                    future.get()
            except self._franky.CommandException as error:
                if not self._stopped:
                    self._fault = DeviceError("gripper_fault", f"the Franka's hand refused a command: {error}")
            except Exception as error:
                self._fault = DeviceError("connection_lost", f"the connection to the Franka's hand was lost: {error}")
                return
            time.sleep(POLL_S)
