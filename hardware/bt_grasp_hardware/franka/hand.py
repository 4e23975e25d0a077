"""A Franka's hand."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from bt_grasp.errors import DeviceError
from bt_grasp_hardware.following import CLOSING_S
from bt_grasp_hardware.franka.arm import POLL_S, Options

FINGER_SPEED_M_S = 0.1
_AT_REST_S, _AT_REST_M = 0.3, 0.0003
"""A hand that has been told to stop may never answer. It counts as at rest once it has moved no more than this."""


class FrankaGripper:
    """Each command has a thread of its own: the hand may ignore a stop, and franky's asynchronous calls then block.

    The hand's own verdict on a grasp is not used: the skills judge by the measured width.
    """

    commands = ("open", "grip")

    def __init__(self, franky: Any, options: Options) -> None:
        self._franky, self._hand = franky, franky.Gripper(options.host)
        self._width = self._rested_at = float(self._hand.width)
        self._changed, self._closing, self._stopped = 0.0, False, False
        self._running: threading.Thread | None = None
        self._command: Callable[[Any], Any] | None = None
        self._paused: Callable[[Any], Any] | None = None
        self._fault: DeviceError | None = None
        self._thread = self._spawn(self._watch)

    def width(self) -> float:
        return self._width

    @property
    def moving(self) -> bool:
        if self._stopped:
            return time.monotonic() - self._changed < _AT_REST_S
        return self._running is not None and self._running.is_alive() and not self._fault

    def open(self, width: float) -> None:
        self._start(lambda hand: hand.move(width, FINGER_SPEED_M_S))

    def grip(self, force: float) -> None:
        # With tolerances this wide, it keeps squeezing whatever the width turns out to be.
        self._start(lambda hand: hand.grasp(0.0, FINGER_SPEED_M_S, force, 1.0, 1.0))

    def stop(self) -> None:
        """Only a running command is stopped: a stop after a grasp would let the load go."""
        self._paused = None
        if self.moving and not self._stopped:
            self._changed, self._stopped = time.monotonic(), True
            self._spawn(lambda hand: hand.stop())

    def pause(self) -> None:
        command = self._command if self.moving and not self._stopped else self._paused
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
        self._thread.join(CLOSING_S / 2)
        self._hand = None

    def _start(self, command: Callable[[Any], Any]) -> None:
        self.check()
        self._command, self._paused, self._stopped = command, None, False
        self._running = self._spawn(command)

    def _spawn(self, call: Callable[[Any], Any]) -> threading.Thread:
        def guarded(hand: Any) -> None:
            try:
                call(hand)
            except self._franky.CommandException as error:
                if call is self._command and not self._stopped:
                    self._fault = DeviceError("gripper_fault", f"the Franka's hand refused a command: {error}")
            except Exception as error:
                self._fault = DeviceError("connection_lost", f"the connection to the Franka's hand was lost: {error}")

        (thread := threading.Thread(target=guarded, args=(self._hand,), name="franka hand", daemon=True)).start()
        return thread

    def _watch(self, hand: Any) -> None:
        while not self._closing:
            if not np.isfinite(width := float(hand.width)):
                self._fault = DeviceError("bad_state", "the Franka's hand gave a width that is not a number")
                return
            if abs(width - self._rested_at) > _AT_REST_M:
                self._rested_at, self._changed = width, time.monotonic()
            self._width = width
            time.sleep(POLL_S)
