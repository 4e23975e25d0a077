"""The shape of a parallel gripper.

The gripper frame lies midway between the finger pads: z is the way it approaches, and the fingers close along y.
"""

import hashlib
from dataclasses import astuple, dataclass, field

import numpy as np

from bt_grasp.geometry.poses import Array, pose, rotation
from bt_grasp.geometry.solids import Box

HALF_TURN = pose(rotation=rotation((0, 0, np.pi)))
"""Swaps the two fingers. The grasp stays the same, but a wrist camera changes sides."""


@dataclass(frozen=True)
class Grip:
    """How a gripper holds things, and the room that it needs. A cell file's [gripper] table may set each."""

    friction_cone_deg: float = 20.0
    """Its half angle: a friction coefficient of 0.36, which rubber pads exceed on anything dry."""
    pad_give_m: float = 0.0012
    """How far below its highest point a surface still meets the pad."""
    lever_m: float = 0.05
    """A grasp this far from the centre of mass is worth half as much, since the object tends to turn in it."""
    least_gap_m: float = 0.003
    roomy_gap_m: float = 0.012
    """Between each open finger and the object: the least for the error of its pose, and the most that is of use."""
    palm_gap_m: float = 0.011
    """Between the palm and the object, so that a grasp that goes in too far does not press on it."""
    overhang_m: float = 0.005
    """How far the object may stick out beside the pads. More would meet the fingers before the pads close."""


@dataclass(frozen=True, eq=False)
class GripperShape:
    """`finger` is the finger on the +y side when closed; `body` is all that is rigid, the wrist camera included."""

    max_opening: float
    finger: tuple[Box, ...]
    body: tuple[Box, ...]
    pad_size: float
    grip: Grip = field(default_factory=Grip)
    min_opening: float = 0.0
    fixed_finger: tuple[Box, ...] = ()
    """Of a gripper with one moving jaw: as many boxes again, where they always are. Its frame is then midway between
    the pads at their widest, and it only ever opens all the way."""

    def boxes(self, opening: float) -> list[Box]:
        """The two fingers', and then the body's."""
        if self.fixed_finger:
            T_gripper_jaw = pose((0, self.max_opening / (2 if opening else -2), 0))
            return [*(box.moved(T_gripper_jaw) for box in self.finger), *self.fixed_finger, *self.body]
        T_gripper_finger = pose((0, opening / 2, 0))
        fingers = [box.moved(side @ T_gripper_finger) for side in (np.eye(4), HALF_TURN) for box in self.finger]
        return [*fingers, *self.body]

    def corners(self, opening: float) -> Array:
        return np.concatenate([box.corners for box in self.boxes(opening)])

    @property
    def finger_bounds(self) -> tuple[Array, Array]:
        mirrored = (box.moved(pose((0, -self.max_opening / 2, 0)) @ HALF_TURN) for box in self.fixed_finger)
        corners = np.concatenate([box.corners for box in (*self.finger, *mirrored)])
        return corners.min(axis=0), corners.max(axis=0)

    @property
    def palm(self) -> float:
        """The z of the body's face between the fingers; negative."""
        return max(float(box.corners[:, 2].max()) for box in self.body if box.contains(box.centre * (0, 0, 1)))

    @property
    def fingerprint(self) -> str:
        """Differs between grippers, for naming what was worked out for one."""
        grip = () if self.grip == Grip() else astuple(self.grip)  # Existing libraries are named by the shape alone.
        numbers = np.round([*self.corners(self.max_opening).ravel(), self.pad_size, *grip], 5) + 0.0
        return hashlib.sha256(numbers.tobytes()).hexdigest()[:10]
