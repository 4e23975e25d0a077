"""Poses as people type them: an offset and a turn, from the world or from something in it."""

import re
from dataclasses import dataclass

import numpy as np

from bt_grasp.errors import suggest
from bt_grasp.geometry.poses import Array, pose, rotation_rpy

_NAMED = ("place", "object", "marker", "waypoint")
_FRAMES = ("world", "gripper", *_NAMED)
_FARTHEST_M = 10.0
"""Beyond any arm's reach, so that millimetres are told from metres."""


@dataclass(frozen=True)
class Pose:
    """Written `x,y,z` or `x,y,z,roll,pitch,yaw` in metres and degrees, and then perhaps `from` a frame.

    A frame is `world`, `gripper`, `place NAME`, `object NAME`, `marker NUMBER` or `waypoint NAME`.
    A name alone is a waypoint.
    """

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    rpy_deg: tuple[float, ...] = ()
    frame: str = "world"
    name: str = ""

    @classmethod
    def from_text(cls, text: str) -> "Pose":
        if re.fullmatch(r"[^\W\d][\w-]*", text := text.strip()):
            return cls(frame="waypoint", name=text)
        numbers, _, origin = text.partition(" from ")
        frame, _, name = (origin.strip() or "world").partition(" ")
        try:
            values = np.asarray_chkfinite(re.split(r"\s*[,;]\s*|\s+", numbers.strip()), float).tolist()
        except ValueError:
            values = []
        if len(values) not in (3, 6):
            raise ValueError(f"needs a pose such as 0.5,0,0.3 or '0,0,0.1 from object cup', not '{text}'")
        if frame not in _FRAMES or bool(name.strip()) != (frame in _NAMED):
            frames = "world, gripper, place NAME, object NAME, marker NUMBER or waypoint NAME"
            raise ValueError(f"can be from {frames}, and not '{origin}'{suggest(frame, set(_FRAMES) - {frame}, 0)}")
        if np.abs(values[:3]).max() > _FARTHEST_M:
            raise ValueError(f"is {np.abs(values[:3]).max():g} m away; a pose is in metres")
        return cls(tuple(values[:3]), tuple(values[3:]), frame, name.strip())

    def in_world(self, T_world_frame: Array, T_world_gripper: Array) -> Array:
        """With no turn of its own, the gripper keeps the one that it has, or takes a waypoint's."""
        T = T_world_frame @ pose(self.position, rotation_rpy(*np.radians(self.rpy_deg or (0, 0, 0))))
        return T if self.rpy_deg or self.frame == "waypoint" else pose(T[:3, 3], T_world_gripper[:3, :3])

    def __str__(self) -> str:
        numbers = ",".join(f"{value:g}" for value in (*self.position, *self.rpy_deg))
        return numbers if self.frame == "world" else f"{numbers} from {self.frame} {self.name}".strip()
