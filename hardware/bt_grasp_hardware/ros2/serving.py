"""Serving a simulated cell as a ROS 2 robot, in real time."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

import numpy as np

from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.devices import Connection, NoFrame, Request
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.camera import Frame
from bt_grasp.planning.robot import Trajectory
from bt_grasp_hardware.ros2.bridge import Bridge, RosPython
from bt_grasp_hardware.ros2.published import published_frames, published_urdf, root_link, sliding_fingers
from bt_grasp_hardware.stroke import Stroke

PERIOD_S = 0.01
GRIPPER_JOINT = "finger_joint"
"""Its position is half the width between the fingers, in metres. A cell that is simulated from its URDF has its own."""
NAMES = {
    "trajectory_action": "/arm_controller/follow_joint_trajectory",
    "gripper_action": "/gripper_controller/gripper_cmd",
    "joint_states": "/joint_states",
    "wrench": "/wrench",
}
LOOPBACK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1", "ROS_STATIC_PEERS": ""}
_CLOSED_M = 0.001


def serve(
    cell: str,
    request: Request,
    python: list[str] | None,
    network: bool,
    stop: threading.Event,
    ready: Callable[[], None],
) -> dict[str, Any] | None:
    """Until `stop` is set. Gives the judge's verdict."""
    cell_file = read_cell(cell)
    if not cell_file.simulated:
        raise InputError("is not a simulated cell", cell_file.path)
    connection = cell_file.connect(replace(request, realtime=True))
    try:
        _Server(cell_file, connection, RosPython(python=python).command, {} if network else LOOPBACK, stop).run(ready)
        return connection.truth()
    finally:
        connection.close()


class _Server:
    def __init__(
        self,
        cell: CellFile,
        connection: Connection,
        command: list[str],
        environment: dict[str, str],
        stop: threading.Event,
    ) -> None:
        self._clock, self._devices, self._joints, self._stop = (
            connection.clock,
            connection.devices,
            cell.robot.joints,
            stop,
        )
        self._orders: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self._goals: dict[str, int] = {}
        self._stamps: deque[tuple[float, float]] = deque(maxlen=1000)
        """Each state's stamp, with the simulation's time then: on a busy machine that falls behind."""
        self._watched = threading.Event()
        channels = _channels(self._devices["camera"].capture(True)) if "camera" in self._devices else {}
        topics = {"images": {name: f"/camera/{name}/image" for name in channels}}
        topics["infos"] = {name: f"/camera/{name}/camera_info" for name in channels}
        told = {"joints": self._joints, "description": published_urdf(cell), "frames": published_frames(cell)}
        told["base"] = root_link(cell)
        keys = {key: value for key, value in cell.driver_options.items() if key in Stroke.model_fields}
        self._widest = cell.gripper.max_opening
        self._stroke = Stroke(
            **keys or {"gripper_joint": GRIPPER_JOINT, "gripper_closed": 0, "gripper_open": self._widest / 2}
        )
        self._fingers = [self._stroke.gripper_joint, *(() if keys else sliding_fingers(cell))]
        self._bridge = Bridge(command, "robot", NAMES | topics | told, self._orders.put, environment)

    def run(self, ready: Callable[[], None]) -> None:
        (streaming := threading.Thread(target=self._stream, name="camera", daemon=True)).start()
        try:
            while not self._stop.is_set():
                while not self._orders.empty():
                    self._obey(self._orders.get(), ready)
                self._clock.wait(PERIOD_S)
                self._report()
        finally:
            self._stop.set()
            streaming.join()
            self._bridge.close()

    def _obey(self, order: dict[str, Any], ready: Callable[[], None]) -> None:
        kind, arm, gripper = order["kind"], self._devices["arm"], self._devices["gripper"]
        if kind == "gone":
            raise DeviceError("no_connection", order["why"])
        if kind == "ready":
            ready()
        elif kind == "watched":
            (self._watched.set if order["watched"] else self._watched.clear)()
        elif kind == "stop" and order["device"] == "arm":  # A controller holds at once, where the joints are.
            arm.take_over(Trajectory(np.array([arm.link.delay_s + PERIOD_S]), arm.joints()[None]))
        elif kind == "stop":
            gripper.stop()
        else:
            device = "arm" if kind == "follow" else "gripper"
            self._finish(device, "a later goal replaced it")
            self._goals[device] = order["id"]
            if kind == "follow":
                late = self._clock.now() - np.interp(order["stamp"], *np.array(self._stamps).T) if order["stamp"] else 0
                arm.take_over(Trajectory(np.array(order["times"]) - late, np.array(order["positions"])))
            elif (width := self._width_at(order["position"])) < self._width_at(self._stroke.gripper_closed) + _CLOSED_M:
                gripper.grip(order["effort"] or 20.0)
            else:
                gripper.open(width)

    def _finish(self, device: str, error: str) -> None:
        if device in self._goals:
            self._bridge.send("done", id=self._goals.pop(device), error=error, position=self._finger_position())

    def _width_at(self, position: float) -> float:
        return self._stroke.width_at(position, self._widest)

    def _finger_position(self) -> float:
        return self._stroke.position_for(self._devices["gripper"].width(), self._widest)

    def _report(self) -> None:
        arm, fingers = self._devices["arm"], dict.fromkeys(self._fingers, self._finger_position())
        # By name, as ROS's own broadcaster often sorts them, and so not in the arm's order.
        named = dict(sorted([*zip(self._joints, arm.joints().tolist(), strict=True), *fingers.items()]))
        self._stamps.append((stamp := time.time(), self._clock.now()))
        self._bridge.send(
            "state", time=stamp, names=list(named), positions=list(named.values()), force=arm.force().tolist()
        )
        for name in ("arm", "gripper"):
            try:
                self._devices[name].check()
            except DeviceError as error:
                self._devices[name].stop()
                self._finish(name, str(error))
            if not self._devices[name].moving:
                self._finish(name, "")

    def _stream(self) -> None:
        while not self._stop.is_set():
            if self._watched.wait(0.05):
                with suppress(NoFrame):
                    exposed, frame = time.time(), self._devices["camera"].capture()
                    for name, (encoding, pixels) in _channels(frame).items():
                        P = frame.intrinsics.K @ np.eye(3, 4)
                        P[0, 3] = -P[0, 0] * (frame.baseline_m or 0) * (name == "right")
                        info = {
                            "k": P[:, :3].ravel().tolist(),
                            "d": [0.0] * 5,
                            "r": np.eye(3).ravel().tolist(),
                            "p": P.ravel().tolist(),
                        }
                        size = {"width": pixels.shape[1], "height": len(pixels), "step": pixels[0].nbytes}
                        self._bridge.send(
                            "image", pixels.tobytes(), name=name, time=exposed, encoding=encoding, **size, **info
                        )
                time.sleep(0.05)


def _channels(frame: Frame) -> dict[str, tuple[str, Any]]:
    images = {name: getattr(frame, name) for name in ("color", "left", "right", "depth")}
    if frame.right is not None and frame.left is None:
        images["left"] = images.pop("color")
    return {
        name: ("32FC1", image.astype("<f4")) if name == "depth" else ("rgb8" if image.ndim == 3 else "mono8", image)
        for name, image in images.items()
        if image is not None
    }
