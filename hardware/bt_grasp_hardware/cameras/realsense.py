"""The `realsense` camera: colour, and depth aligned to it, through pyrealsense2."""

import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from bt_grasp.calibration.rig import Lens, Rig
from bt_grasp.cell.file import CellFile
from bt_grasp.devices import NoFrame
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.schema import Table
from bt_grasp_hardware.following import CLOSING_S

_WARM_UP_FRAMES = 15
"""The automatic exposure needs about this many."""


class Options(Table):
    serial: str | None = None
    size: tuple[PositiveInt, PositiveInt] = (848, 480)
    fps: PositiveInt = 30
    timeout_s: PositiveFloat = 0.5


class RealSense:
    def __init__(self, cell: CellFile) -> None:
        self._options = options = cell.checked(cell.camera_options, Options, "camera", "driver")
        if cell.table.camera is None or cell.table.camera.kind != "depth":
            raise InputError('a RealSense gives depth, so [camera] needs kind = "depth"', cell.path)
        try:
            import pyrealsense2 as rs
        except ImportError as error:
            raise InputError(
                f"the camera 'realsense' needs the extra [realsense], and libusb ({error})", cell.path
            ) from error
        try:
            self._pipeline, config = rs.pipeline(), rs.config()
            if options.serial:
                config.enable_device(options.serial)
            config.enable_stream(rs.stream.color, *options.size, rs.format.rgb8, options.fps)
            config.enable_stream(rs.stream.depth, *options.size, rs.format.z16, options.fps)
            profile = self._pipeline.start(config)
            for _ in range(_WARM_UP_FRAMES):
                self._pipeline.wait_for_frames(5000)
        except RuntimeError as error:
            hint = "check the serial number, that it is on USB 3, and that it offers this size and rate"
            raise DeviceError("camera_lost", f"the RealSense cannot be started ({error}); {hint}") from error
        # A D405 counts in tenths of a millimetre, and the others in millimetres.
        self._metres = np.float32(profile.get_device().first_depth_sensor().get_depth_scale())
        self._align, self._rig = (
            rs.align(rs.stream.color),
            _rig(profile.get_stream(rs.stream.color).as_video_stream_profile().get_intrinsics()),
        )

    def grab(self) -> tuple[Frame, float]:
        try:
            self._pipeline.poll_for_frames()  # The one that was waiting is old, and the next may have been under way.
            for _ in range(2):
                frames = self._pipeline.wait_for_frames(round(1000 * self._options.timeout_s))
        except RuntimeError as error:
            raise NoFrame(f"the RealSense gave no frame: {error}") from error
        exposed, frames = time.monotonic() - 1 / self._options.fps, self._align.process(frames)
        if not (color := frames.get_color_frame()) or not (depth := frames.get_depth_frame()):
            raise NoFrame("the RealSense gave a frame with no colour or no depth")
        return self._rig.frame(np.array(color.get_data()), depth=np.array(depth.get_data()) * self._metres), exposed

    def close(self) -> None:
        """A device that has been unplugged may refuse to stop, or never answer."""

        def stop() -> None:
            with suppress(RuntimeError):
                self._pipeline.stop()

        (stopping := threading.Thread(target=stop, name="camera", daemon=True)).start()
        stopping.join(CLOSING_S)


def _rig(given: Any) -> Rig:
    camera = Intrinsics(given.width, given.height, given.fx, given.fy, given.ppx, given.ppy)
    return Rig(camera, lenses=(Lens(camera.K, np.array(given.coeffs)),) if any(given.coeffs) else ())
