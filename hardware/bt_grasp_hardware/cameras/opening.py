"""Giving a real arm's driver the camera that the cell file names."""

from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Protocol

import cv2
import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import NoFrame
from bt_grasp.errors import InputError, suggest
from bt_grasp.geometry.camera import Frame
from bt_grasp_hardware.following import FollowingArm


class Source(Protocol):
    def grab(self) -> tuple[Frame, float]:
        """A rectified frame that was exposed after the call began, and when, on the monotonic clock. Or NoFrame."""

    def close(self) -> None: ...


def open_camera(cell: CellFile, arm: FollowingArm, stack: ExitStack) -> dict[str, "PosedCamera"]:
    if (camera := cell.table.camera) is None:
        return {}
    sources = entry_points(group="bt_grasp.cameras")
    if camera.driver is None or camera.driver.name not in sources.names:
        name = camera.driver.name if camera.driver else ""
        raise InputError(f"[camera.driver] needs the name of a camera driver{suggest(name, sources.names)}", cell.path)
    source = sources[camera.driver.name].load()(cell)
    stack.callback(source.close)
    return {"camera": PosedCamera(source, arm)}


class PosedCamera:
    """Each frame carries the joints that the arm had as it was exposed, since a real frame comes late."""

    def __init__(self, source: Source, arm: FollowingArm) -> None:
        self._source, self._arm, self._last = source, arm, b""

    def capture(self, binned: bool = False) -> Frame:
        frame, exposed = self._source.grab()
        # A real sensor's noise is never the same twice.
        if self._last == (sample := frame.color[::7, ::7].tobytes()) and getattr(self._source, "live", True):
            raise NoFrame("the camera gave the same image again")
        self._last = sample
        return replace(halved(frame) if binned else frame, joints=self._arm.joints_at(exposed))


def halved(frame: Frame) -> Frame:
    camera, images = frame.intrinsics.binned(), {}
    for name in ("color", "left", "right", "depth"):
        if (image := getattr(frame, name)) is not None:
            even = np.ascontiguousarray(image[: 2 * camera.height, : 2 * camera.width])
            images[name] = cv2.resize(even, (camera.width, camera.height), interpolation=cv2.INTER_AREA)
    return replace(frame, intrinsics=camera, **images)
