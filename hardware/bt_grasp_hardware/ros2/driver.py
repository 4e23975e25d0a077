"""The `ros2` driver: FollowJointTrajectory, a gripper's action, JointState and WrenchStamped."""

import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import DeviceError
from bt_grasp.executive.cell import WallClock
from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot, Trajectory
from bt_grasp_hardware.cameras.opening import open_camera
from bt_grasp_hardware.following import FollowingArm, State, Watch, waypoints
from bt_grasp_hardware.pacing import STEP_S, Pace
from bt_grasp_hardware.ros2.bridge import Bridge, RosPython
from bt_grasp_hardware.ros2.frames import StaticFrames
from bt_grasp_hardware.ros2.gripper import REJECTED, SUCCEEDED, GripperOptions, RosGripper
from bt_grasp_hardware.ros2.wrench import Wrench, WrenchOptions

WAYPOINT_S = 0.02
_LEAST_AHEAD_S = 0.3
"""A controller rejects a trajectory that has ended when it comes, so a stamped one stands still for at least this."""
_LEAST_WAY_S = 0.03
"""For an order to reach the controller. It is taken to be longer if the last one took longer to be accepted."""
_FEEDBACK_HOLDS_S = 0.25
"""Five of a controller's usual periods. With none newer, the command is taken to be where the joints are."""


class Options(Watch, RosPython, GripperOptions, WrenchOptions):
    trajectory_action: str = "/arm_controller/follow_joint_trajectory"
    joint_states: str | list[str] = "/joint_states"


def open_ros(cell: CellFile, request: Request) -> Connection:
    options = cell.checked(cell.driver_options, Options, "driver")
    with ExitStack() as stack:
        stack.callback((arm := RosArm(cell.robot, options)).bridge.close)
        arm.wait_for_graph()
        devices = {"arm": arm, "gripper": arm.gripper} | open_camera(cell, arm, stack)
        return Connection(WallClock(), devices, stack.pop_all().close)


class RosArm(FollowingArm):
    def __init__(self, robot: Robot, options: Options) -> None:
        super().__init__(robot, options)
        self._options, self._positions, self._frames = options, dict[str, float](), StaticFrames()
        self._wrench = Wrench(robot, options, self._frames)
        self._goals, self._running, self._missing = 0, False, ["the ROS graph"]
        self._age, self._way_s = 0.0, 0.0
        self._sent: Trajectory | None = None
        self._led: tuple[float, Array] | None = None
        self.gripper = RosGripper(
            lambda kind, **fields: self.bridge.send(kind, **fields), self, robot.gripper.max_opening, options
        )
        self.bridge = Bridge(options.command, "client", options.model_dump(), self._hear)

    def wait_for_graph(self) -> None:
        end = time.monotonic() + self._options.connect_s
        while problem := self._lacking():
            if self._fault or time.monotonic() > end:
                raise DeviceError("no_connection", str(self._fault or problem))
            time.sleep(0.02)

    def send(self, trajectory: Trajectory, since: State | None = None) -> None:
        self._sent, self._led = self._trajectory, self._led if since else None
        self._send(trajectory, since)

    def halt(self) -> None:
        """A cancel holds the arm at once, so unless it is slow or in trouble, it is sent a way to rest instead."""
        sent, self._sent = self._sent, None
        if self._running and sent and not self._fault:
            at, since = self.commanded_on(sent)
            latest, way = self._states[-1], max(self._way_s, _LEAST_WAY_S)
            going = latest.clock - since.clock + time.monotonic() - latest.time + way
            pace = Pace(sent, self._robot.acceleration)
            speeds = np.abs(pace.velocities(np.array([at, at + going]), np.ones(2)))
            if (speeds > STEP_S * self._robot.acceleration).any():
                self._send(pace.braking(at, going), since, answer_s=3 * way)
                return
        if self._running and (sent or self._fault):
            self.bridge.send("cancel", device="arm")

    @property
    def busy(self) -> bool:
        return self._running

    def commanded_on(self, trajectory: Trajectory) -> tuple[float, State]:
        if self._led is None or self._led[0] < self._states[-1].clock - _FEEDBACK_HOLDS_S:
            return super().commanded_on(trajectory)
        return self._nearest(trajectory, self._led[1])[0], replace(self._states[-1], clock=self._led[0])

    def _lacking(self) -> str:
        options = self._options
        if self._missing:
            return f"nothing serves {', '.join(self._missing)}"
        if options.wrench and self._wrench.heard is None:
            return f"nothing has come from {options.wrench}"
        names = [*self._robot.joints, options.gripper_joint]
        if not (unheard := [name for name in names if name not in self._positions]) and self._states:
            return ""
        old = f"; its stamps are {self._age:.1f} s old, so check the clocks and use_sim_time"
        problem = f"{options.joint_states} has no fresh position for {', '.join(unheard or names)}"
        return problem + old * (self._age > options.stale_s)

    def _send(self, trajectory: Trajectory, since: State | None, answer_s: float | None = None) -> None:
        """With no stamp a controller starts at once. With one that is past, it joins the trajectory where it is by now.

        Up to the first point it comes from the measured joints, which lag; so then that point is in the past too.
        """
        times, positions, velocities = waypoints(trajectory, WAYPOINT_S)
        if since:
            times = np.r_[0, times, max(trajectory.duration + WAYPOINT_S, _LEAST_AHEAD_S + self._way_s)] + WAYPOINT_S
            positions = np.vstack([trajectory.start, positions, trajectory.end])
            velocities = np.vstack([(positions[1] - positions[0]) / (times[1] - times[0]), velocities, velocities[-1]])
        self._goals, self._running = self._goals + 1, True
        points = {"times": times.tolist(), "positions": positions.tolist(), "velocities": velocities.tolist()}
        stamp = since.clock - WAYPOINT_S if since else 0.0
        self.bridge.send("follow", id=self._goals, names=self._robot.joints, stamp=stamp, answer_s=answer_s, **points)

    def _hear(self, message: dict[str, Any]) -> None:
        kind = message["kind"]
        named = dict(zip(message.get("names", ()), message.get("positions", ()), strict=False))
        if kind == "joints":
            self._hear_joints(named, message["age"], message["stamp"])
        elif kind == "led" and named.keys() >= set(self._robot.joints):
            self._led = message["stamp"], np.array([named[name] for name in self._robot.joints])
        elif kind == "force":
            self._wrench.hear(message)
        elif kind == "frame":
            self._frames.hear(message)
        elif kind == "graph":
            self._missing = message["missing"]
        elif kind == "gone":
            self._running = False
            self.fail("connection_lost", message["why"])
        elif kind == "accepted" and message["device"] == "arm":
            self._way_s = message["after_s"]
        elif kind == "done":
            (self.gripper.ended if message["device"] == "gripper" else self._ended)(message)

    def _ended(self, message: dict[str, Any]) -> None:
        with self._lock:
            latest, expected = message["id"] == self._goals, self._trajectory is None or self._paused
            self._running &= not latest  # An earlier goal ends when a later one replaces it.
            if message["status"] == REJECTED and not expected:
                self.fail("arm_fault", "the controller rejected the trajectory; is it active, with these joints?")
            elif latest and (message["status"] != SUCCEEDED or message["error"]) and not expected:
                self.fail("arm_fault", f"the controller gave up the trajectory: {message['text'] or message['error']}")

    def _hear_joints(self, positions: dict[str, float], age: float, stamp: float) -> None:
        """By name, since publishers differ in their order, and the arm and the gripper may each have their own."""
        self._age, joints, options = age, self._robot.joints, self._options
        if age > options.stale_s:
            return
        self._positions |= positions
        if not np.isfinite(finger := positions.get(options.gripper_joint, 0.0)):
            self.fail("bad_state", f"the position of {options.gripper_joint} is not a number")
        elif options.gripper_joint in positions:
            self.gripper.report(finger)
        if positions.keys() & joints and self._positions.keys() >= set(joints):
            now = np.array([self._positions[name] for name in joints])
            self.report(now, self._wrench.at(now), max(age, 0.0), stamp)
            if self._running and time.monotonic() - (self._wrench.heard or np.inf) > options.stale_s:
                self.fail("stale_state", f"no force has come from {options.wrench}, so the arm was stopped")
