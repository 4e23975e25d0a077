"""The `ros2` driver: FollowJointTrajectory, GripperCommand and JointState."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import DeviceError
from bt_grasp.executive.cell import WallClock
from bt_grasp.geometry.poses import invert
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp.schema import validate
from bt_grasp_hardware.cameras.opening import open_camera
from bt_grasp_hardware.following import FollowingArm, State, Watch, waypoints
from bt_grasp_hardware.ros2.bridge import Bridge, RosPython

WAYPOINT_S = 0.02
REJECTED, SUCCEEDED = 0, 4
"""The second is action_msgs' GoalStatus."""
_OPENING_FORCE_N = 20.0
_LEAST_STAMPED_S = 0.2
_FINGERS_REST_S, _FINGERS_REST_M = 0.15, 0.0003


class Options(Watch, RosPython):
    trajectory_action: str = "/arm_controller/follow_joint_trajectory"
    gripper_action: str = "/gripper_controller/gripper_cmd"
    joint_states: str = "/joint_states"
    gripper_joint: str
    gripper_closed: float
    gripper_open: float
    """That joint's positions with the fingers closed, and at their widest."""
    wrench: str | None = None
    """A WrenchStamped topic with the force on the gripper. With none, no motion can stop at a touch."""
    wrench_frame: Literal["base", "flange"] = "flange"


def open_ros(cell: CellFile, request: Request) -> Connection:
    options = validate(cell.driver_options, Options, f"{cell.path}: [driver]")
    with ExitStack() as stack:
        stack.callback((arm := RosArm(cell.robot, options)).bridge.close)
        arm.wait_for_graph()
        devices = {"arm": arm, "gripper": arm.gripper} | open_camera(cell, arm, stack)
        return Connection(WallClock(), devices, stack.pop_all().close)


class RosArm(FollowingArm):
    def __init__(self, robot: Robot, options: Options) -> None:
        super().__init__(robot, options)
        self._options, self._positions, self._force = options, dict[str, float](), np.zeros(3)
        self._goals, self._running, self._missing = 0, False, ["the ROS graph"]
        self._felt, self._age = time.monotonic(), 0.0
        self.gripper = RosGripper(
            lambda kind, **fields: self.bridge.send(kind, **fields), self, robot.gripper.max_opening, options
        )
        self.bridge = Bridge(options.command, "client", options.model_dump(), self._hear)

    def wait_for_graph(self) -> None:
        end, names = time.monotonic() + self._options.connect_s, [*self._robot.joints, self._options.gripper_joint]
        while (unheard := [name for name in names if name not in self._positions]) or self._missing or not self._states:
            if self._fault or time.monotonic() > end:
                problem = f"{self._options.joint_states} has no fresh position for {', '.join(unheard or names)}"
                if self._age > self._options.stale_s:
                    problem += f"; its stamps are {self._age:.1f} s old, so check the clocks and use_sim_time"
                problem = f"nothing serves {', '.join(self._missing)}" if self._missing else problem
                raise DeviceError("no_connection", str(self._fault or problem))
            time.sleep(0.02)

    def send(self, trajectory: Trajectory, since: State | None = None) -> None:
        times, positions, velocities = (array.tolist() for array in waypoints(trajectory, WAYPOINT_S))
        self._goals, self._running = self._goals + 1, True
        points = {"times": times, "positions": positions, "velocities": velocities}
        # With no stamp a controller starts at once; with one that is past, it joins the trajectory where it is by now.
        # It refuses one that has ended by then, so the last moments go with none.
        stamp = since.clock if since and trajectory.duration > _LEAST_STAMPED_S else 0.0
        self.bridge.send("follow", id=self._goals, names=self._robot.joints, stamp=stamp, **points)

    def halt(self) -> None:
        if self._running:
            self.bridge.send("cancel", device="arm")

    @property
    def busy(self) -> bool:
        return self._running

    def _hear(self, message: dict[str, Any]) -> None:
        kind = message["kind"]
        if kind == "joints":
            positions = dict(zip(message["names"], message["positions"], strict=False))
            self._hear_joints(positions, message["age"], message["stamp"])
        elif kind == "force":
            self._force, self._felt = np.array(message["force"]), time.monotonic()
        elif kind == "graph":
            self._missing = message["missing"]
        elif kind == "gone":
            self._running = False
            self.fail("connection_lost", message["why"])
        elif message["device"] == "gripper":
            self.gripper.ended(message)
        else:
            with self._lock:
                if message["id"] == self._goals:  # An earlier goal ends when a later one replaces it.
                    self._running, expected = False, self._trajectory is None or self._paused
                    if message["status"] == REJECTED:
                        self.fail(
                            "arm_fault", "the controller rejected the trajectory; is it active, with these joints?"
                        )
                    elif (message["status"] != SUCCEEDED or message["error"]) and not expected:
                        self.fail(
                            "arm_fault", f"the controller gave up the trajectory: {message['text'] or message['error']}"
                        )

    def _hear_joints(self, positions: dict[str, float], age: float, stamp: float) -> None:
        """By name, since publishers differ in their order, and the arm and the gripper may each have their own."""
        self._age, joints, options = age, self._robot.joints, self._options
        if age > options.stale_s or not np.isfinite(list(positions.values())).all():
            return
        self._positions |= positions
        if options.gripper_joint in positions:
            self.gripper.report(positions[options.gripper_joint])
        if positions.keys() & joints and self._positions.keys() >= set(joints):
            now, force = np.array([self._positions[name] for name in joints]), self._force
            if options.wrench and options.wrench_frame == "flange":
                force = (gripper_pose(self._robot, now) @ invert(self._robot.T_flange_gripper))[:3, :3] @ force
            self.report(now, force, max(age, 0.0), stamp)
            if options.wrench and self._running and time.monotonic() - self._felt > options.stale_s:
                self.fail("stale_state", f"no force has come from {options.wrench}, so the arm was stopped")


class RosGripper:
    """Controllers differ in whether a stall is a success, so a grip ends when its goal does, however that is."""

    commands = ("open", "grip")

    def __init__(self, send: Callable[..., Any], arm: RosArm, max_opening: float, options: Options) -> None:
        self._send, self._arm, self._lock = send, arm, threading.Lock()
        self._closed, self._per_metre = (
            options.gripper_closed,
            (options.gripper_open - options.gripper_closed) / max_opening,
        )
        self._width = self._rested_at = self._changed = 0.0
        self._goals, self._running = 0, False
        self._command: tuple[float, float] | None = None
        self._paused: tuple[float, float] | None = None

    def report(self, position: float) -> None:
        self._width = max((position - self._closed) / self._per_metre, 0.0)
        if abs(self._width - self._rested_at) > _FINGERS_REST_M:
            self._rested_at, self._changed = self._width, time.monotonic()

    def ended(self, message: dict[str, Any]) -> None:
        with self._lock:
            self._running &= message["id"] != self._goals
        if message["status"] == REJECTED:
            self._arm.fail("gripper_fault", "the gripper's controller rejected the command; is it active?")

    def width(self) -> float:
        return self._width

    @property
    def moving(self) -> bool:
        return (self._running and not self._arm.failed) or time.monotonic() - self._changed < _FINGERS_REST_S

    def open(self, width: float) -> None:
        self._start(width, _OPENING_FORCE_N)

    def grip(self, force: float) -> None:
        self._start(0.0, force)

    def stop(self) -> None:
        self._paused = None
        if self._running:
            self._send("cancel", device="gripper")

    def pause(self) -> None:
        command = self._command if self._running else self._paused
        self.stop()
        self._paused = command

    def resume(self) -> None:
        if self._paused:
            self._start(*self._paused)

    def check(self) -> None:
        self._arm.check()

    def _start(self, width: float, force: float) -> None:
        self.check()
        with self._lock:
            self._goals, self._running, self._command, self._paused = self._goals + 1, True, (width, force), None
            self._send("fingers", id=self._goals, position=self._closed + width * self._per_metre, effort=force)
