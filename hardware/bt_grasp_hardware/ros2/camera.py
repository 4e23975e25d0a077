"""The `ros2` camera: Image and CameraInfo topics."""

import threading
import time
from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from bt_grasp.calibration.rig import Rig, rig_from_projections
from bt_grasp.cell.file import CellFile
from bt_grasp.devices import NoFrame
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.camera import Frame
from bt_grasp_hardware.ros2.bridge import Bridge, RosPython
from bt_grasp_hardware.ros2.frames import StaticFrames
from bt_grasp_hardware.ros2.messages import colour_image, depth_image, lens_of, registered, size_of

_SAME_MOMENT_S = 0.02
_NEEDED = {"stereo": ("left", "right"), "depth": ("color", "depth"), "mono": ("color",)}


class Options(RosPython):
    """Image topics. Each one's CameraInfo is the topic `camera_info` beside it."""

    color: str | None = None
    depth: str | None = None
    left: str | None = None
    right: str | None = None
    rectified: bool = False
    """Whether the images are rectified already."""
    timeout_s: PositiveFloat = 1.5
    connect_s: PositiveFloat = 15.0

    def topics(self) -> dict[str, dict[str, str]]:
        images = {name: topic for name in ("color", "depth", "left", "right") if (topic := getattr(self, name))}
        described = ("left", "right") if "left" in images else ("color", "depth")
        return {
            "images": images,
            "infos": {name: images[name].rpartition("/")[0] + "/camera_info" for name in described if name in images},
        }


def camera_options(cell: CellFile) -> Options:
    inherited = {key: value for key, value in cell.driver_options.items() if key in RosPython.model_fields}
    options = cell.checked(inherited | cell.camera_options, Options, "camera", "driver")
    kind = cell.table.camera.kind if cell.table.camera else "mono"
    if not set(_NEEDED[kind]) <= set(options.topics()["images"]) <= {"color", *_NEEDED[kind]}:
        raise InputError(
            f"[camera.driver]: a camera of the kind {kind} takes the topics {' and '.join(_NEEDED[kind])}", cell.path
        )
    return options


class RosCamera:
    """It has a bridge of its own, so that no image holds up the joint state or a stop."""

    def __init__(self, cell: CellFile) -> None:
        self._options, self._rig = camera_options(cell), cell.rig
        self._topics, self._news = self._options.topics(), threading.Condition()
        self._images: dict[str, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=3))
        self._infos: dict[str, dict[str, Any]] = {}
        self._missing: list[str] | None = None
        self._gone = ""
        self._frames, infos = StaticFrames(), self._topics["infos"]
        self._needed = [] if self._rig else [name for name in infos if name != "depth"]
        # Depth that is registered needs no CameraInfo of its own, and a calibration file stands for the others.
        optional = [topic for name, topic in infos.items() if name not in self._needed]
        options = self._topics | {"optional": optional, "use_sim_time": self._options.use_sim_time}
        self._bridge = Bridge(self._options.command, "client", options, self._hear)
        with self._news:
            self._news.wait_for(lambda: self._missing == [] or self._gone, self._options.connect_s)
        if self._missing != []:
            problem = self._gone or f"nothing publishes {', '.join(self._missing or ['the images'])}"
            self.close()
            raise DeviceError("camera_lost", problem)

    def grab(self) -> tuple[Frame, float]:
        asked = time.monotonic()
        self._bridge.send("images", timeout_s=self._options.timeout_s)
        with self._news:
            self._news.wait_for(lambda: self._gone or self._newer_than(asked), self._options.timeout_s)
            if self._gone:
                raise DeviceError("camera_lost", self._gone)
            if not (messages := self._newer_than(asked)):
                ages = [images[-1]["age"] for images in self._images.values() if images[-1]["received"] > asked]
                stale = "; some came, but not one from each topic with the same stamp" if ages else ""
                if ages and max(ages) > self._options.timeout_s / 2:
                    stale = f"; the last was stamped {max(ages):.1f} s before it came, so check the clocks"
                if "depth" in self._images and "color" in self._images and not self._can_register(self._latest):
                    raise DeviceError("camera_lost", self._unregistered)
                raise NoFrame(f"no fresh image came in {self._options.timeout_s:g} s{stale}")
        self._rig = rig = self._rig or self._published_rig()
        images = {
            name: (depth_image if name == "depth" else colour_image)(message) for name, message in messages.items()
        }
        size, apart = (rig.intrinsics.height, rig.intrinsics.width), None
        if "depth" in images and "depth" in self._infos and (_frames_differ(messages) or images["depth"].shape != size):
            T = self._frames.between(messages["color"]["frame"], messages["depth"]["frame"])
            apart = registered(images.pop("depth"), self._infos["depth"], np.eye(4) if T is None else T, rig.intrinsics)
        if wrong := [name for name, image in images.items() if image.shape[:2] != size]:
            raise DeviceError(
                "camera_lost", f"the {wrong[0]} image is not of the calibrated size; is it registered to the others?"
            )
        first = images.pop("color") if "color" in images else images.pop("left")
        frame = rig.frame(first, **images)
        exposed = min(message["received"] - message["age"] for message in messages.values())
        return frame if apart is None else replace(frame, depth=apart), exposed

    def close(self) -> None:
        self._bridge.close()

    def _published_rig(self) -> Rig:
        infos = [self._infos[name] for name in self._needed]
        rig = rig_from_projections([lens_of(info) for info in infos], *size_of(infos[0]), self._options.rectified)
        if rig.baseline_m is not None and rig.baseline_m <= 0:
            raise DeviceError(
                "camera_lost", "the right camera's CameraInfo holds no baseline; calibrate the two as a pair"
            )
        return replace(rig, lenses=()) if self._options.rectified else rig

    def _newer_than(self, asked: float) -> dict[str, dict[str, Any]]:
        """One image from each topic, all of one moment; or none."""
        names = list(self._topics["images"])
        for first in reversed(self._images.get(names[0], ())):
            found = {
                name: m
                for name in names
                for m in self._images.get(name, ())
                if abs(m["stamp"] - first["stamp"]) < _SAME_MOMENT_S
            }
            whole = len(found) == len(names) and self._infos.keys() >= set(self._needed)
            if first["received"] - first["age"] >= asked and whole and self._can_register(found):
                return found
        return {}

    def _can_register(self, messages: dict[str, dict[str, Any]]) -> bool:
        if "depth" not in messages or not _frames_differ(messages):
            return True
        T = self._frames.between(messages["color"]["frame"], messages["depth"]["frame"])
        return "depth" in self._infos and T is not None

    @property
    def _latest(self) -> dict[str, dict[str, Any]]:
        return {name: images[-1] for name, images in self._images.items()}

    @property
    def _unregistered(self) -> str:
        color, depth = (self._latest[name]["frame"] for name in ("color", "depth"))
        lacking = "/tf_static does not join them" if "depth" in self._infos else "the depth has no CameraInfo"
        return f"the depth is in the frame '{depth}' and the colour in '{color}', and {lacking}; use a registered topic"

    def _hear(self, message: dict[str, Any]) -> None:
        with self._news:
            if message["kind"] == "image":
                self._images[message["name"]].append(message | {"received": time.monotonic()})
            elif message["kind"] == "info":
                self._infos[message["name"]] = message
            elif message["kind"] == "frame":
                self._frames.hear(message)
            elif message["kind"] == "graph":
                self._missing = message["missing"]
            elif message["kind"] == "gone":
                self._gone = message["why"]
            self._news.notify_all()


def _frames_differ(messages: dict[str, dict[str, Any]]) -> bool:
    color, depth = (messages[name]["frame"].lstrip("/") for name in ("color", "depth"))
    return bool(color and depth and color != depth)
