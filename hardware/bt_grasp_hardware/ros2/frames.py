"""The fixed frames that a ROS graph publishes on /tf_static."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.geometry.poses import Array, invert, pose


class StaticFrames:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array]] = {}

    def hear(self, message: dict[str, Any]) -> None:
        if np.isfinite([*message["shift"], *message["turn"]]).all() and any(message["turn"]):
            T = pose(message["shift"], Rotation.from_quat(message["turn"]).as_matrix())
            self._parents[message["child"].lstrip("/")] = message["parent"].lstrip("/"), T

    def upwards(self, frame: str) -> Iterator[tuple[str, Array]]:
        """The frame itself and then each that it hangs from, with the frame's pose in it."""
        name, T = frame.lstrip("/"), np.eye(4)
        for _ in range(len(self._parents) + 1):
            yield name, T
            if name not in self._parents:
                return
            name, T = self._parents[name][0], self._parents[name][1] @ T

    def between(self, a: str, b: str) -> Array | None:
        """`T_a_b`, or None if nothing fixed joins them."""
        above = dict(self.upwards(a))
        return next((invert(above[name]) @ T for name, T in self.upwards(b) if name in above), None)
