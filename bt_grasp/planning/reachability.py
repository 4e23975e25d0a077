"""A reachability map: for each cell of a grid, the directions in which the gripper can point there."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import expm, logm

from bt_grasp.files import cache_folder, write_file
from bt_grasp.geometry.poses import Array, invert, sphere_directions
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.robot import Robot

DIRECTIONS = sphere_directions(512)
"""A spiral, with 9 degrees between neighbours."""
CONE = np.cos(np.radians(14))
"""The map is sampled, so a direction counts as reachable if one this near to it was reached."""
_CELLS_ACROSS, _BATCHES, _BATCH, _STEPS = 48, 80, 4000, 96
"""The cell follows from the arm's size. The samples, 31 million, trade holes in the map against seconds to build it."""
_LOOKUP = 64
"""A side of the table of nearest directions. Its cells span 2 degrees, well below the directions' spacing."""


@dataclass(frozen=True, eq=False)
class ReachMap:
    """`bits` (x, y, z, 64 bytes) has one for each direction. The grid starts at `origin`, in the base's frame."""

    bits: Array
    origin: Array
    cell: float

    def directions_at(self, position: Array) -> Array:
        """A mask over DIRECTIONS."""
        index = np.floor((position - self.origin) / self.cell).astype(int)
        if (index < 0).any() or (index >= self.bits.shape[:3]).any():
            return np.zeros(len(DIRECTIONS), bool)
        return np.unpackbits(self.bits[tuple(index)], bitorder="little").view(bool)

    def quality(self, position: Array, direction: Array) -> float:
        """From 0, out of reach, to 1: the share of the directions round about that can be had too."""
        reached, closeness = self.directions_at(position), DIRECTIONS @ direction
        return float(reached[closeness > 2 * CONE**2 - 1].mean()) if reached[closeness > CONE].any() else 0.0


def reach_map(robot: Robot, progress: Callable[[str], None] = lambda text: None) -> ReachMap:
    """Built once for an arm, which takes a few seconds, and cached. Collisions are left to the planner."""
    motions, T_home = _joint_motions(robot)
    numbers = np.round([*motions.ravel(), *T_home.ravel(), *robot.lower, *robot.upper, *robot.home], 5) + 0.0
    path = cache_folder() / "reach-1" / f"{hashlib.sha256(numbers.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        built = _build(robot, motions, T_home, progress)
        np.savez_compressed(buffer := io.BytesIO(), bits=built.bits, origin=built.origin, cell=built.cell)
        write_file(path, buffer.getvalue())
    return _load(str(path))


@lru_cache(maxsize=2)
def _load(path: str) -> ReachMap:
    with np.load(path) as stored:
        return ReachMap(stored["bits"], stored["origin"], float(stored["cell"]))


@lru_cache(maxsize=2)
def _joint_motions(robot: Robot) -> tuple[Array, Array]:
    """Each joint's twist (4, 4) at the home posture, whose exponentials multiply to the gripper's motion."""
    T_home = gripper_pose(robot, robot.home)
    steps = (gripper_pose(robot, robot.home + 0.1 * step) @ invert(T_home) for step in np.eye(len(robot.home)))
    return np.array([logm(T).real / 0.1 for T in steps]), T_home


def _build(robot: Robot, motions: Array, T_home: Array, progress: Callable[[str], None]) -> ReachMap:
    """By forward kinematics: random postures of the other joints, each swung through the first joint's range."""
    rng, ranges = (
        np.random.default_rng(0),
        zip(motions, robot.lower - robot.home, robot.upper - robot.home, strict=True),
    )
    tables = [
        expm(np.linspace(low, high, _STEPS)[:, None, None] * twist).astype(np.float32) for twist, low, high in ranges
    ]

    def batch() -> Array:
        columns = np.tile(T_home[:, 2:].astype(np.float32), (_BATCH, 1, 1))
        for table in tables[:0:-1]:
            columns = table[rng.integers(_STEPS, size=_BATCH)] @ columns
        return tables[0][:, :3] @ np.hstack([columns[..., 0].T, columns[..., 1].T])

    sample = batch()[..., _BATCH:]
    low, high = sample.min(axis=(0, 2)), sample.max(axis=(0, 2))
    cell = float((high - low).max()) / (_CELLS_ACROSS - 4)
    origin, shape = low - 2 * cell, ((high - low) / cell).astype(int) + 5
    reached = np.zeros((*shape, len(DIRECTIONS)), bool)
    for number in range(_BATCHES):
        progress(f"building the reachability map [{'#' * (number // 4):{_BATCHES // 4}}] {number / _BATCHES:.0%}")
        swung = batch().transpose(1, 0, 2)
        u, v, w = ((swung[..., :_BATCH] + 1) * np.float32(_LOOKUP / 2 - 0.01)).astype(np.int32)
        x, y, z = (
            np.clip((swung[k, :, _BATCH:] - origin[k]) / cell, 0, shape[k] - 1).astype(np.int32) for k in range(3)
        )
        reached.ravel()[
            ((x * shape[1] + y) * shape[2] + z) * len(DIRECTIONS) + _nearest()[(u * _LOOKUP + v) * _LOOKUP + w]
        ] = True
    return ReachMap(np.packbits(reached, axis=3, bitorder="little"), origin, cell)


@cache
def _nearest() -> Array:
    """For each cell of a cube round the unit sphere, the nearest direction."""
    centres = (np.indices((_LOOKUP,) * 3).reshape(3, -1).T + 0.5) / (_LOOKUP / 2) - 1
    shell, nearest = np.abs(np.linalg.norm(centres, axis=1) - 1) < 2.5 / _LOOKUP, np.zeros(len(centres), np.int32)
    nearest[shell] = (centres[shell] @ DIRECTIONS.T).argmax(axis=1)
    return nearest
