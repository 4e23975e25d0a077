"""How a person holds an object out. The robot's planner has a guess of its own, which shares no code with this."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation

FROM_BELOW_SHARE = 0.3
SIDE, HEIGHT, SIZE = np.radians(35), (-0.2, 0.08), (0.85, 1.15)
"""Of the palm: from opposite the handle, and above the middle as a share of the height. And of the whole hand."""
FOREARM_YAW, FOREARM_PITCH = np.radians(35), np.radians(20)
_LIGHT_SKIN, _DARK_SKIN = np.array([0.95, 0.76, 0.66]), np.array([0.33, 0.2, 0.14])
_FINGER_M, _PALM_M, _FOREARM_M = 0.008, 0.022, 0.028
"""Radii."""
_FOREARM_LONG_M = 0.28
_WRAPPING = ((1, 0.02, 0.075), (1, 0.003, 0.079), (1, -0.014, 0.075), (1, -0.031, 0.064), (-1, 0.014, 0.064))
"""Four fingers and the thumb: which way round each goes, its height above the palm's middle, and its length."""
_CUPPING = ((75, 0.024), (110, 0.028), (140, 0.024), (40, 0.018), (-85, 0.03))
"""The same from below: degrees round from the wrist, and how far each comes up the wall."""
_LEAST_HANDLE_M = 0.012
_SECTORS = 24

Bone = tuple[Array, Array, float]
"""A capsule's two ends and its radius."""


@dataclass(frozen=True)
class Hold:
    """`handed` is 1 or -1, for which way the fingers go round. Angles are from opposite the handle, and from level."""

    from_below: bool = False
    handed: int = 1
    side: float = 0.0
    height: float = 0.0
    size: float = 1.0
    forearm_yaw: float = 0.0
    forearm_pitch: float = 0.0
    darkness: float = 0.2

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Hold":
        spans = (-SIDE, SIDE), HEIGHT, SIZE, (-FOREARM_YAW, FOREARM_YAW), (-FOREARM_PITCH, FOREARM_PITCH), (0, 1)
        return cls(rng.random() < FROM_BELOW_SHARE, int(rng.choice([-1, 1])), *(rng.uniform(*span) for span in spans))

    @property
    def skin(self) -> Array:
        return _LIGHT_SKIN + self.darkness * (_DARK_SKIN - _LIGHT_SKIN)


class Held:
    """An object's shape, as a hand feels it. `T_mesh_hand` is above its foot's middle, with x towards any handle."""

    def __init__(self, mesh: Mesh) -> None:
        points = mesh.sample(0.003, 6000)[0]
        low, self.height = points[:, 2].min(), float(np.ptp(points[:, 2]))
        foot = points[points[:, 2] < low + 0.08 * self.height, :2]
        middle = np.array([*(foot.min(axis=0) + foot.max(axis=0)) / 2, low + self.height / 2])
        flat = (points - middle)[:, :2]
        radii, angles = np.linalg.norm(flat, axis=1), np.arctan2(flat[:, 1], flat[:, 0])
        sectors = np.floor(angles / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS
        np.maximum.at(furthest := np.zeros(_SECTORS), sectors, radii)
        x, y = flat[radii > furthest[(sectors + _SECTORS // 2) % _SECTORS] + _LEAST_HANDLE_M].sum(axis=0)
        self.T_mesh_hand = pose(middle, rotation(np.arctan2(y, x) * UP))
        self._points = apply(invert(self.T_mesh_hand), points)

    def bones(self, hold: Hold) -> list[Bone]:
        """In the hand's frame."""
        facing, size = np.pi + hold.side, hold.size
        finger, palm, bottom = size * _FINGER_M, size * _PALM_M, -self.height / 2
        bones: list[Bone] = []
        if hold.from_below:
            middle = (bottom - palm) * UP
            wrist = middle + 0.05 * size * _level(facing)
            bones.append((middle, wrist, palm))
            for degrees, length in _CUPPING:
                tip = self._beside(facing + hold.handed * np.radians(degrees), bottom + size * length, finger)
                knuckle = np.array([*tip[:2], bottom - finger])
                bones += [(middle, knuckle, finger), (knuckle, tip, finger)]
        else:
            middle = self._beside(facing, hold.height * self.height, palm)
            wrist = middle + 0.028 * size * _level(facing)
            bones.append((middle + 0.012 * size * UP, middle - 0.02 * size * UP, palm))
            for way, above, length in _WRAPPING:
                z = middle[2] + size * above
                round_by = size * length / np.linalg.norm(self._beside(facing, z, finger)[:2])
                angles = facing + way * hold.handed * np.linspace(0, round_by, 4)
                bones += [(a, b, finger) for a, b in pairwise(self._beside(angle, z, finger) for angle in angles)]
        along = np.cos(hold.forearm_pitch) * _level(np.pi + hold.forearm_yaw) + np.sin(hold.forearm_pitch) * UP
        return [*bones, (wrist, wrist + size * _FOREARM_LONG_M * along, size * _FOREARM_M)]

    def _beside(self, angle: float, z: float, gap: float) -> Array:
        """The point that stands `gap` off the wall."""
        out, points = _level(angle), self._points
        off = np.hypot(points @ np.cross(UP, out), points[:, 2] - np.clip(z, -self.height / 2, self.height / 2))
        return ((points[off < off.min() + _FINGER_M] @ out).max() + gap) * out + z * UP


def _level(angle: float) -> Array:
    return np.array([np.cos(angle), np.sin(angle), 0.0])
