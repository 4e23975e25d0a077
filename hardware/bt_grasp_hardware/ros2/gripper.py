"""A gripper behind GripperCommand or ParallelGripperCommand."""

import threading
import time
from collections.abc import Callable
from typing import Any

from bt_grasp_hardware.following import FollowingArm
from bt_grasp_hardware.stroke import Stroke

REJECTED, SUCCEEDED, ABORTED = 0, 4, 6
"""The last two are action_msgs' GoalStatus."""
_OPENING_FORCE_N = 20.0
_FINGERS_REST_S, _FINGERS_REST_M = 0.15, 0.0003
_SQUEEZE_M = 0.002
"""Within the 5 mm of its goal in which franka_ros2 goes on squeezing."""


class GripperOptions(Stroke):
    gripper_action: str = "/gripper_controller/gripper_cmd"


class RosGripper:
    """Controllers differ in whether a stall is a success, so a grip ends when its goal does, however that is.

    franka_ros2 neither stalls nor succeeds: it gives up a grip that ends far from its goal. That is sent once more,
    with the width that the fingers have found.
    """

    commands = ("open", "grip")

    def __init__(
        self, send: Callable[..., Any], arm: FollowingArm, max_opening: float, options: GripperOptions
    ) -> None:
        self._send, self._arm, self._lock = send, arm, threading.Lock()
        self._stroke, self._max_opening = options, max_opening
        self._width = self._rested_at = self._changed = 0.0
        self._goals, self._running, self._gives_up, self._may_repeat = 0, False, False, False
        self._command: tuple[float, float] | None = None
        self._paused: tuple[float, float] | None = None

    def report(self, position: float) -> None:
        self._width = self._stroke.width_at(position, self._max_opening)
        if abs(self._width - self._rested_at) > _FINGERS_REST_M:
            self._rested_at, self._changed = self._width, time.monotonic()

    def ended(self, message: dict[str, Any]) -> None:
        with self._lock:
            given_up = message["status"] == ABORTED and not (message["stalled"] or message["reached_goal"])
            if message["id"] == self._goals and given_up and self._may_repeat and self._command:
                self._gives_up, self._may_repeat = True, False
                self._order(max(self._width - _SQUEEZE_M, 0.0), self._command[1])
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
        self._paused, self._may_repeat = None, False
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
            holding = self._gives_up and not self._running and self._command is not None and self._command[0] == 0
            self._command, self._paused, self._may_repeat = (width, force), None, width == 0
            # A load that is to be gripped harder must not be given up on the way.
            self._order(max(self._width - _SQUEEZE_M, 0.0) if holding and width == 0 else width, force)

    def _order(self, width: float, force: float) -> None:
        self._goals, self._running = self._goals + 1, True
        self._send(
            "fingers", id=self._goals, position=self._stroke.position_for(width, self._max_opening), effort=force
        )
