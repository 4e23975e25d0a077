"""Placing the robot and every image for Foxglove, from what the log records of the devices."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, pose
from bt_grasp.runlog import foxglove
from bt_grasp.runlog.links import Links
from bt_grasp.runlog.mcap_file import Derived

LINKS_EVERY_S = 0.095
"""Every fifth sample of the devices. Each one would add more to a log than the eye gains."""
_ARM, _GRIPPER = (0.9, 0.9, 0.9, 1.0), (0.35, 0.35, 0.4, 1.0)
"""RGBA."""
_PATH_POINTS, _PATH_EVERY_S = 20, 0.25
"""Enough for a smooth line; and a servo's redirects come thirty times a second."""
_links_of = lru_cache(maxsize=1)(Links)
"""An open cell's runs all have one robot."""


class Transforms:
    """It is shown each message in the log's own thread, so a tick does none of this work."""

    def __init__(self, cell: CellFile) -> None:
        self._links, self._schemas, camera = _links_of(cell.robot), foxglove.schemas(), cell.table.camera
        self._T_fixed_camera = camera.T_believed if camera and camera.mount == "world" else None
        self._joints: Array | None = None
        self._width, self._due, self._path_due = 0.0, 0, 0
        self._baseline_m: float | None = None

    def __call__(self, topic: str, nanoseconds: int, message: Any) -> Iterator[Derived]:
        if topic == "/devices/state" and np.isfinite([*message["joints"], message["width"]]).all():
            if self._joints is None:
                yield "/robot", self._shapes(nanoseconds), self._schemas["SceneUpdate"]
            self._joints, self._width = np.array(message["joints"]), message["width"]
            if nanoseconds >= self._due:
                yield from self._posture(nanoseconds)
        elif topic == "/devices/events" and message["event"] == "frame":
            yield from self._frame(nanoseconds, message)
        elif topic == "/joints/planned" and (message["event"] == "follow" or nanoseconds >= self._path_due):
            self._path_due, positions = nanoseconds + round(_PATH_EVERY_S * 1e9), np.array(message["positions"])
            chosen = positions[np.unique(np.linspace(0, len(positions) - 1, _PATH_POINTS).round().astype(int))]
            points = self._links.gripper(chosen)[:, :3, 3]
            yield "/gripper/planned", {"points": points.round(4).ravel().tolist()}, None

    def _frame(self, nanoseconds: int, event: dict[str, Any]) -> Iterator[Derived]:
        """A driver whose frames come late gives the joints at the exposure."""
        joints = self._joints if event["joints"] is None else np.array(event["joints"])
        T = self._T_fixed_camera
        if T is None and joints is not None and np.isfinite(joints).all():
            T = self._links.wrist_camera(joints)
        if T is not None:
            yield "/tf", foxglove.transform(nanoseconds, T), self._schemas["FrameTransform"]
        if event["baseline_m"]:
            self._baseline_m = event["baseline_m"]
            right = foxglove.calibration(nanoseconds, Intrinsics(**event["intrinsics"]), foxglove.RIGHT_CAMERA)
            yield "/camera/right_calibration", right, self._schemas["CameraCalibration"]
        yield from self._posture(nanoseconds)

    def _posture(self, nanoseconds: int) -> Iterator[Derived]:
        """Each message holds the fixed frames too, since after a seek a viewer reads only a topic's last one."""
        if self._joints is not None:
            self._due = nanoseconds + round(LINKS_EVERY_S * 1e9)
            frames = self._links.transforms(self._joints, self._width)
            if self._baseline_m:
                frames.append((foxglove.CAMERA, foxglove.RIGHT_CAMERA, pose((self._baseline_m, 0, 0))))
            yield "/tf/links", foxglove.transforms(nanoseconds, frames), self._schemas["FrameTransforms"]

    def _shapes(self, nanoseconds: int) -> dict[str, Any]:
        shapes = [(frame, foxglove.mesh(vertices, faces, _ARM)) for frame, vertices, faces in self._links.hulls]
        shapes += [(frame, foxglove.cube(box, _GRIPPER)) for frame, boxes in self._links.boxes.items() for box in boxes]
        entities = [
            (f"{frame} {number}", shape | {"frame_id": frame, "frame_locked": True})
            for number, (frame, shape) in enumerate(shapes)
        ]
        return foxglove.markers(nanoseconds, entities, False)
