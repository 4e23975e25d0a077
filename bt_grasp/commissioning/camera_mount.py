"""Where a wrist camera can sit, so that it is close to the hand and sees past the fingers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box

LENS = Intrinsics.centred(960, 600, 600)
"""Of the simulated camera: about a RealSense's field of view."""
BASELINE_M = 0.06
"""At full size. A small arm gets a smaller camera, as it must look from nearer."""
_DEPTH_M, _MARGIN_M = 0.03, 0.016
"""Of the housing at full size: behind the lenses, and round them."""
_BEHIND_PALM_M = 0.02
"""So that a load which reaches the palm, and is wider than the hand, passes the housing."""
_HIDDEN_M = 0.12
"""A camera that sees nothing but the gripper counts as standing this much further out."""


@dataclass(frozen=True, eq=False)
class Mount:
    """`T` is the left lens's pose in the gripper's frame; `hidden` is the share of its image that the gripper fills."""

    T: Array
    baseline_m: float
    housing: Box | None
    hidden: float = 0.0


def mount_camera(gripper: GripperShape, size: float = 1.0, wrist: Sequence[Box] = ()) -> Mount:
    """Beside the body, across the way that the fingers close, looking the way that they point.

    `wrist` is the arm's last link in the gripper's frame, beside which the camera of a short hand has to go.
    """
    baseline, depth, margin = size * BASELINE_M, np.sqrt(size) * _DEPTH_M, np.sqrt(size) * _MARGIN_M
    boxes, options = [*gripper.boxes(gripper.max_opening), *wrist], []
    rear, front = min(box.corners[0, 2] for box in gripper.body) + depth, gripper.palm - size * _BEHIND_PALM_M
    for side, z, out in product((1, -1), np.arange(front, min(rear, front) - 1e-4, -0.005), (0.001, 0.01, 0.02)):
        level = [box for box in boxes if box.corners[0, 2] < z and box.corners[-1, 2] > z - depth] or boxes
        x = side * (max((side * box.corners[:, 0]).max() for box in level) + out + margin)
        wide = baseline / 2 + margin
        housing = Box.between((x - margin, -wide, z - depth), (x + margin, wide, z - 0.001))
        T = pose((x, -side * baseline / 2, z), rotation((0, 0, side * np.pi / 2)))
        options.append(Mount(T, baseline, housing, hidden_share(T, boxes)))
    return min(
        options,
        key=lambda mount: round(abs(mount.T[0, 3]) + _HIDDEN_M * mount.hidden + (front - mount.T[2, 3]) / 20, 4),
    )


def hidden_share(T_gripper_camera: Array, boxes: list[Box]) -> float:
    coarse = LENS.window(0, 0, LENS.width, LENS.height, 20)
    rays = coarse.point_map(np.ones((coarse.height, coarse.width), np.float32)).reshape(-1, 3)
    hit = np.zeros(len(rays), bool)
    for box in boxes:
        T = invert(box.T) @ T_gripper_camera
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = (np.array([-box.size, box.size])[:, None] / 2 - T[:3, 3]) / apply(pose(rotation=T[:3, :3]), rays)
        hit |= np.maximum(ends.min(axis=0).max(axis=1), 0) < ends.max(axis=0).min(axis=1)
    return float(hit.mean())
