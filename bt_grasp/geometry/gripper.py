"""The shape of a parallel gripper.

The gripper frame lies midway between the finger pads: z is the way it approaches, and the fingers close along y.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array, pose, rotation
from bt_grasp.geometry.solids import Box

HALF_TURN = pose(rotation=rotation((0, 0, np.pi)))
"""Swaps the two fingers. The grasp stays the same, but a wrist camera changes sides."""


@dataclass(frozen=True, eq=False)
class GripperShape:
    """`finger` is the finger on the +y side when closed; `body` is all that is rigid, the wrist camera included."""

    max_opening: float
    finger: tuple[Box, ...]
    body: tuple[Box, ...]
    pad_size: float

    def boxes(self, opening: float) -> list[Box]:
        T_gripper_finger = pose((0, opening / 2, 0))
        fingers = [box.moved(side @ T_gripper_finger) for side in (np.eye(4), HALF_TURN) for box in self.finger]
        return [*fingers, *self.body]

    def corners(self, opening: float) -> Array:
        return np.concatenate([box.corners for box in self.boxes(opening)])

    @property
    def finger_bounds(self) -> tuple[Array, Array]:
        corners = np.concatenate([box.corners for box in self.finger])
        return corners.min(axis=0), corners.max(axis=0)

    @property
    def palm(self) -> float:
        """The z of the body's face between the fingers; negative."""
        return max(float(box.corners[:, 2].max()) for box in self.body if box.contains(box.centre * (0, 0, 1)))

    @property
    def fingerprint(self) -> str:
        """Differs between grippers, for naming what was worked out for one."""
        numbers = np.round([*self.corners(self.max_opening).ravel(), self.pad_size], 5) + 0.0
        return hashlib.sha256(numbers.tobytes()).hexdigest()[:10]
