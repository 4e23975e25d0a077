"""Recording all that passes between the skills and the devices, so that a run can be fed to the code again."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from bt_grasp.devices import Camera, Connection, Laser, NoFrame
from bt_grasp.errors import DeviceError
from bt_grasp.executive.cell import Clock
from bt_grasp.geometry.camera import Frame
from bt_grasp.navigation.floor import Scan
from bt_grasp.planning.robot import Trajectory
from bt_grasp.runlog import foxglove
from bt_grasp.runlog.images import decode_frame, encode_frame
from bt_grasp.runlog.mcap_file import LogFile
from bt_grasp.runlog.values import to_json

_REPORTED = ("stop", "pause", "resume")


class Recorder:
    """The devices' state is sampled whenever time has passed. Each event names the last sample before it."""

    def __init__(self) -> None:
        self._file: LogFile | None = None
        self._connection: Connection | None = None
        self._origin, self._samples = 0.0, 0

    def around(self, connection: Connection) -> Connection:
        self._connection, devices = connection, dict(connection.devices)
        for name in devices.keys() & {"arm", "gripper", "base"}:
            devices[name] = _RecordedActuator(devices[name], partial(self.event, name))
        if "camera" in devices:
            devices["camera"] = _RecordedCamera(devices["camera"], self)
        if "laser" in devices:
            devices["laser"] = _RecordedLaser(devices["laser"], self)
        return replace(connection, clock=_RecordedClock(connection.clock, self.sample), devices=devices)

    def start(self, file: LogFile | None) -> None:
        """From now on, write to this file, or to none."""
        if self._connection:
            self._file, self._origin, self._samples = file, self._connection.clock.now(), 0
            self.sample()

    def sample(self) -> None:
        if self._file and self._connection:
            arm, gripper = (self._connection.devices[name] for name in ("arm", "gripper"))
            state: dict[str, Any] = {
                "now": self._connection.clock.now(),
                "joints": arm.joints().tolist(),
                "force": arm.force().tolist(),
            }
            state |= {"elapsed": arm.elapsed, "width": gripper.width(), "moving": [arm.moving, gripper.moving]}
            if base := self._connection.devices.get("base"):
                state["odometry"] = base.odometry().tolist()
                state["moving"].append(base.moving)
            self._file.write("/devices/state", self._time, state)
            self._samples += 1

    def event(self, device: str, event: str, arguments: tuple[Any, ...] = (), **details: Any) -> None:
        self._event(self._time, device, event, arguments, **details)

    def _event(self, time: float, device: str, event: str, arguments: tuple[Any, ...] = (), **details: Any) -> None:
        if self._file:
            message = {"device": device, "event": event, "sample": self._samples - 1, "arguments": to_json(arguments)}
            self._file.write("/devices/events", time, message | details)
            if arguments and isinstance(path := arguments[0], Trajectory):
                planned = {
                    "times": path.times[::2].round(4).tolist(),
                    "positions": path.positions[::2].round(4).tolist(),
                }
                self._file.write("/joints/planned", time, {"event": event, **planned})

    def frame(self, frame: Frame, encoded: dict[str, bytes]) -> None:
        if file := self._file:
            time, schemas = self._time, foxglove.schemas()  # Read once: a viewer pairs these messages by their stamps.
            stamp = file.began_ns + round(time * 1e9)
            calibration = foxglove.calibration(stamp, frame.intrinsics)
            file.write("/camera/calibration", time, calibration, schemas["CameraCalibration"])
            for name, data in encoded.items():
                seen_from = foxglove.RIGHT_CAMERA if name == "right" else foxglove.CAMERA
                message = partial(foxglove.image, stamp, data, "png" if name == "depth" else "jpeg", seen_from)
                file.write(f"/camera/{name}", time, message, schemas["CompressedImage"])
            self._event(
                time,
                "camera",
                "frame",
                intrinsics=asdict(frame.intrinsics),
                baseline_m=frame.baseline_m,
                joints=None if frame.joints is None else frame.joints.tolist(),
            )

    @property
    def _time(self) -> float:
        return self._connection.clock.now() - self._origin if self._connection else 0.0


class _RecordedClock:
    def __init__(self, clock: Clock, sample: Callable[[], None]) -> None:
        self.lockstep, self.now, self._wait, self._sample = clock.lockstep, clock.now, clock.wait, sample

    def wait(self, seconds: float) -> None:
        self._wait(seconds)
        self._sample()


class _RecordedActuator:
    def __init__(self, device: Any, record: Callable[..., None]) -> None:
        self._device, self._record, self.commands = device, record, device.commands
        for name in (*device.commands, *_REPORTED):
            setattr(self, name, partial(self._call, name))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    @property
    def moving(self) -> bool:
        return bool(self._device.moving)

    def check(self) -> None:
        try:
            self._device.check()
        except DeviceError as error:
            self._record("fault", code=error.code, message=str(error))
            raise

    def _call(self, name: str, *arguments: Any, **named: Any) -> None:
        getattr(self._device, name)(*arguments, **named)
        self._record(name, (*arguments, *named.values()))


class _RecordedLaser:
    """Skills get each scan as the log holds it: to the millimetre, at evenly spaced angles."""

    def __init__(self, laser: Laser, recorder: Recorder) -> None:
        self._laser, self._recorder = laser, recorder

    def scan(self) -> Scan:
        scan = self._laser.scan()
        stored = {
            "angles": scan.angles[[0, -1]].tolist(),
            "millimetres": np.nan_to_num(1000 * scan.ranges).astype(int).tolist(),
        }
        self._recorder.event("laser", "scan", (), **stored)
        return stored_scan(stored)


def stored_scan(event: dict[str, Any]) -> Scan:
    ranges = np.array(event["millimetres"]) / 1000
    return Scan(np.linspace(event["angles"][0], event["angles"][1], len(ranges)), np.where(ranges > 0, ranges, np.nan))


class _RecordedCamera:
    """Skills get each frame as it comes back out of the log's compression, with or without a log.

    So the log stays small, and yet holds exactly what they saw.
    """

    def __init__(self, camera: Camera, recorder: Recorder) -> None:
        self._camera, self._recorder = camera, recorder

    def capture(self, binned: bool = False) -> Frame:
        try:
            frame = self._camera.capture(binned)
        except NoFrame as error:
            self._recorder.event("camera", "no frame", message=str(error))
            raise
        self._recorder.frame(frame, encoded := encode_frame(frame))
        return replace(decode_frame(encoded, frame.intrinsics, frame.baseline_m), joints=frame.joints)
