"""Devices that play a log back: they report what the real ones did, and move nothing."""

import base64
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from bt_grasp.devices import Connection, NoFrame
from bt_grasp.errors import DeviceError
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import Scan
from bt_grasp.runlog.images import CHANNELS, decode_frame
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.recording import stored_scan

_CUES = ("follow", "open", "grip", "drive", "scan", "frame", "no frame")
OFF_THE_RECORD = "off_the_record"


@dataclass(frozen=True)
class Shot:
    """A logged frame, still compressed."""

    time: float
    sample: int
    images: dict[str, bytes]
    intrinsics: Intrinsics
    baseline_m: float | None

    def frame(self) -> Frame:
        try:
            return decode_frame(self.images, self.intrinsics, self.baseline_m)
        except OSError as error:
            raise ValueError("an image is damaged") from error


def shots(log: Log) -> Iterator[Shot]:
    images = {}
    for topic, time, message in log.messages("/devices/events", *(f"/camera/{name}" for name in CHANNELS)):
        if topic != "/devices/events":
            images[topic.removeprefix("/camera/")] = base64.b64decode(message["data"])
        elif message["event"] == "frame":
            yield Shot(time, message["sample"], images, Intrinsics(**message["intrinsics"]), message["baseline_m"])
            images = {}


class Playback:
    """The clock, and a cursor over the logged states.

    Each command or capture moves the cursor to where the run made its own, and time alone never moves it past the next.
    So the recording stays in step with code that takes more or fewer ticks.
    """

    lockstep = True

    def __init__(self, log: Log) -> None:
        self._states = [message for _, _, message in log.messages("/devices/state")]
        events = [message for _, _, message in log.messages("/devices/events")]
        self._cues = deque(event for event in events if event["event"] in _CUES)
        self._faults = [event for event in events if event["event"] == "fault"]
        self._shots, self._cursor, self._now = shots(log), 0, float(self._states[0]["now"])
        self.commanded: set[str] = set()
        devices = {"arm": _Arm(self, "arm", 0), "gripper": _Gripper(self, "gripper", 1), "camera": _Camera(self)}
        if "odometry" in self._states[0]:
            devices |= {"base": _Base(self, "base", 2), "laser": _Laser(self)}
        if lights := log.about["cell_file"].get("lights"):
            devices["lights"] = SimpleNamespace(count=lights["count"], switch=lambda light: None)
        self.connection = Connection(self, devices, lambda: None, layout=log.about.get("layout"))

    @property
    def state(self) -> dict[str, Any]:
        return self._states[self._cursor]

    def now(self) -> float:
        return self._now

    def wait(self, seconds: float) -> None:
        self.commanded.clear()
        if self._cursor < min(self._cues[0]["sample"] if self._cues else len(self._states), len(self._states) - 1):
            self._cursor += 1
            self._now = self.state["now"] if self.state["now"] > self._now else self._now + seconds
        else:
            self._now += seconds

    def moving(self, device: str, column: int) -> bool:
        return (device in self.commanded or self.state["moving"][column]) and self._cursor < len(self._states) - 1

    def cue(self, device: str, *events: str) -> dict[str, Any]:
        # Skills that start in the same tick may reach their devices in either order.
        for cue in list(self._cues)[:3]:
            if cue["device"] == device and cue["event"] in events:
                self._cues.remove(cue)
                self._cursor = max(self._cursor, min(cue["sample"], len(self._states) - 1))
                self.commanded.add(device)
                return cue
        raise DeviceError(OFF_THE_RECORD, f"the log holds no '{events[0]}' of the {device} here")

    def check(self, device: str) -> None:
        for fault in self._faults:
            if fault["device"] == device and self._cursor >= fault["sample"]:
                raise DeviceError(fault["code"], fault["message"])

    def next_frame(self) -> Frame:
        return next(self._shots).frame()


class _Actuator:
    def __init__(self, playback: Playback, name: str, column: int) -> None:
        self._playback, self._name, self._column = playback, name, column

    @property
    def moving(self) -> bool:
        return self._playback.moving(self._name, self._column)

    def check(self) -> None:
        self._playback.check(self._name)

    def stop(self, *_: Any) -> None:
        """The recording already shows what followed."""

    pause = resume = stop


class _Arm(_Actuator):
    commands = ("follow", "redirect")
    redirect = _Actuator.stop

    def joints(self) -> Array:
        return np.array(self._playback.state["joints"])

    def force(self) -> Array:
        return np.array(self._playback.state["force"])

    @property
    def elapsed(self) -> float:
        return 0.0 if "arm" in self._playback.commanded else float(self._playback.state["elapsed"])

    def follow(self, trajectory: object) -> None:
        self._playback.cue("arm", "follow")


class _Gripper(_Actuator):
    commands = ("open", "grip")

    def width(self) -> float:
        return float(self._playback.state["width"])

    def open(self, width: float) -> None:
        self._playback.cue("gripper", "open")

    def grip(self, force: float) -> None:
        self._playback.cue("gripper", "grip")


class _Base(_Actuator):
    commands = ("drive",)

    def odometry(self) -> Array:
        return np.array(self._playback.state["odometry"])

    def drive(self, speed: float, turn: float) -> None:
        self._playback.cue("base", "drive")


class _Laser:
    def __init__(self, playback: Playback) -> None:
        self._playback = playback

    def scan(self) -> Scan:
        return stored_scan(self._playback.cue("laser", "scan"))


class _Camera:
    def __init__(self, playback: Playback) -> None:
        self._playback = playback

    def capture(self, binned: bool = False) -> Frame:
        if (cue := self._playback.cue("camera", "frame", "no frame"))["event"] == "no frame":
            raise NoFrame(cue["message"])
        return replace(self._playback.next_frame(), joints=np.array(cue["joints"]) if cue.get("joints") else None)
