"""The `opencv` camera: one device, a stereo pair of two, or one that gives both images side by side."""

import threading
import time

import cv2
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import NoFrame
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.schema import Table
from bt_grasp_hardware.following import CLOSING_S


class Options(Table):
    devices: list[int | str] = Field(min_length=1, max_length=2)
    """Numbers or paths, the left one first."""
    fourcc: str | None = Field(default=None, min_length=4, max_length=4)
    latency_s: NonNegativeFloat = 0.08
    """From exposure until the image arrives."""
    timeout_s: PositiveFloat = 1.0


class OpenCvCamera:
    """A thread reads all the time, since a device's queue would otherwise hold old images."""

    def __init__(self, cell: CellFile) -> None:
        self._options = options = cell.checked(cell.camera_options, Options, "camera", "driver")
        if (rig := cell.rig) is None or cell.table.camera is None or cell.table.camera.kind == "depth":
            raise InputError("the camera 'opencv' needs [camera] calibration, and the kind stereo or mono", cell.path)
        if len(options.devices) == 2 and not rig.baseline_m:
            raise InputError("two devices need the kind stereo", cell.path)
        self._rig, self._captures = rig, [cv2.VideoCapture(device) for device in options.devices]
        self._side_by_side = bool(rig.baseline_m) and len(self._captures) == 1
        self._size = rig.intrinsics.width * (1 + self._side_by_side), rig.intrinsics.height
        for device, capture in zip(options.devices, self._captures, strict=True):
            if not capture.isOpened():
                raise DeviceError(
                    "camera_lost", f"the camera {device!r} cannot be opened; is it there, and not in use?"
                )
            if options.fourcc:
                capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*options.fourcc))
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        self._latest: tuple[list[Array], float] = [], 0.0
        self._news, self._closing = threading.Condition(), False
        self._thread = threading.Thread(target=self._read, name="camera", daemon=True)
        self._thread.start()

    def grab(self) -> tuple[Frame, float]:
        asked = time.monotonic()
        with self._news:
            if not self._news.wait_for(lambda: self._latest[1] > asked, self._options.timeout_s):
                raise NoFrame(f"the camera gave no frame in {self._options.timeout_s:g} s")
            images, exposed = self._latest
        if (size := images[0].shape[1::-1]) != self._size or images[-1].shape != images[0].shape:
            raise DeviceError(
                "camera_lost", "the camera gives {}x{} pixels, but is calibrated for {}x{}".format(*size, *self._size)
            )
        images = np.hsplit(images[0], 2) if self._side_by_side else images
        return self._rig.frame(*(cv2.cvtColor(image, cv2.COLOR_BGR2RGB) for image in images)), exposed

    def close(self) -> None:
        self._closing = True
        self._thread.join(CLOSING_S)

    def _read(self) -> None:
        while not self._closing:
            # Both are grabbed before either is decoded, so that they are as nearly of one moment as can be.
            grabbed, exposed = (
                [capture.grab() for capture in self._captures],
                time.monotonic() - self._options.latency_s,
            )
            results = [capture.retrieve() for capture in self._captures] if all(grabbed) else []
            if results and all(ok for ok, _ in results):
                with self._news:
                    self._latest = [image for _, image in results], exposed
                    self._news.notify_all()
            time.sleep(0.005)
        for capture in self._captures:
            capture.release()
