"""Pose hypotheses by point-pair voting (Drost et al. 2010).

Two oriented points have a distance and three angles that no rigid motion changes. Each pair in the scene looks up
the model's pairs with the same four values, and votes for which model point its first point is, and for the turn about
that point's normal.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array

_ANGLE_BINS, _TURN_BINS = 12, 30
"""Bins of 18 and 12 degrees. Finer ones would scatter the votes of noisy normals."""
_ACROSS = 0.3
"""The vote of a pair on two things. They may yet be parts of one."""
_MOST_PER_FEATURE = 24
"""Pairs on a flat or round face all look alike. A sample of them says as much, and the rest would only cost time."""


@dataclass(frozen=True, eq=False)
class PairTable:
    points: Array
    frames: Array
    step: float
    diameter: float
    starts: Array
    counts: Array
    firsts: Array
    turns: Array

    @classmethod
    def of(cls, points: Array, normals: Array, step: float) -> "PairTable":
        frames, diameter = _frames(normals), float(np.linalg.norm(np.ptp(points, axis=0)))
        keys, turns = _all_features(points, normals, frames, step, diameter)
        first, keys, turns = np.nonzero(keys >= 0)[0], keys[keys >= 0], turns[keys >= 0]
        shuffled = np.random.default_rng(0).permutation(len(keys))
        order = shuffled[np.argsort(keys[shuffled], kind="stable")]
        counts = np.bincount(keys, minlength=(int(diameter / step) + 1) * _ANGLE_BINS**3)
        starts, kept = np.cumsum(counts) - counts, np.minimum(counts, _MOST_PER_FEATURE)
        return cls(points, frames, step, diameter, starts, kept, first[order].astype(np.int32), turns[order])

    def vote(self, points: Array, normals: Array, references: Array, peaks: int, pieces: Array | None = None) -> Array:
        """The best few poses (n, 4, 4) of the model for each of the scene's reference points.

        `pieces` says which thing each point seems to be of. A pair across two counts for less.
        """
        points, normals = (np.ascontiguousarray(array, np.float32) for array in (points, normals))
        pieces = np.zeros(len(points), np.int64) if pieces is None else pieces.astype(np.int64)
        frames, peaks = _frames(normals[references]), min(peaks, len(self.points))
        table = self.starts, self.counts, self.firsts, self.turns, len(self.points), self.step, self.diameter
        best, bins = _peaks(points, normals, pieces, references.astype(np.int64), frames, peaks, table)
        reference, angle = np.repeat(np.arange(len(references)), peaks), bins * (2 * np.pi / _TURN_BINS)
        about_normal = np.zeros((len(best), 3, 3))
        about_normal[:, 0, 0] = about_normal[:, 1, 1] = np.cos(angle)
        about_normal[:, 1, 0], about_normal[:, 0, 1], about_normal[:, 2, 2] = np.sin(angle), -np.sin(angle), 1
        poses = np.tile(np.eye(4), (len(best), 1, 1))
        poses[:, :3, :3] = frames[reference] @ about_normal @ self.frames[best].transpose(0, 2, 1)
        poses[:, :3, 3] = points[references][reference] - (poses[:, :3, :3] @ self.points[best][..., None])[..., 0]
        return poses


def _frames(normals: Array) -> Array:
    """Rotations whose z axes are the normals."""
    x = np.cross(np.eye(3, dtype=np.float32)[np.abs(normals).argmin(axis=1)], normals)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    return np.stack([x, np.cross(normals, x), normals], axis=2)


@njit(cache=True, fastmath=True)
def _feature(
    origin: Array, frame: Array, point: Array, normal: Array, step: float, diameter: float
) -> tuple[int, float]:
    """A pair's quantised feature, and its turn in bins; -1 if it could not lie on the object."""
    dx, dy, dz = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
    squared = dx * dx + dy * dy + dz * dz
    if not step * step < squared < diameter * diameter:
        return -1, 0.0
    distance = np.sqrt(squared)
    key = int(distance / step)
    for cosine in (
        (dx * frame[0, 2] + dy * frame[1, 2] + dz * frame[2, 2]) / distance,
        (dx * normal[0] + dy * normal[1] + dz * normal[2]) / distance,
        normal[0] * frame[0, 2] + normal[1] * frame[1, 2] + normal[2] * frame[2, 2],
    ):
        # Bins are centred on 0, 90 and 180 degrees, which flat faces would otherwise straddle.
        key = key * _ANGLE_BINS + int(np.arccos(min(max(cosine, -1.0), 1.0)) * ((_ANGLE_BINS - 2) / np.pi) + 0.5)
    x, y = (
        dx * frame[0, 0] + dy * frame[1, 0] + dz * frame[2, 0],
        dx * frame[0, 1] + dy * frame[1, 1] + dz * frame[2, 1],
    )
    return key, (np.arctan2(y, x) + np.pi) * (_TURN_BINS / (2 * np.pi) * 0.99999)


@njit(cache=True)
def _all_features(points: Array, normals: Array, frames: Array, step: float, diameter: float) -> tuple[Array, Array]:
    keys, turns = np.empty((len(points), len(points)), np.int64), np.empty((len(points), len(points)), np.float32)
    for i in range(len(points)):
        for j in range(len(points)):
            keys[i, j], turns[i, j] = _feature(points[i], frames[i], points[j], normals[j], step, diameter)
    return keys, turns


@njit(cache=True, fastmath=True)
def _peaks(
    points: Array,
    normals: Array,
    pieces: Array,
    references: Array,
    frames: Array,
    peaks: int,
    table: tuple[Array, Array, Array, Array, int, float, float],
) -> tuple[Array, Array]:
    """For each reference, the model points with the most votes, and the turn of each."""
    starts, counts, firsts, turns, size, step, diameter = table
    best, bins = np.empty(len(references) * peaks, np.int64), np.empty(len(references) * peaks, np.int64)
    votes, most = np.empty((size, _TURN_BINS), np.float32), np.empty(size, np.float32)
    voter, voted = np.full(len(counts), -1), np.zeros(len(counts), np.int64)
    for n, i in enumerate(references):
        votes[:], most[:] = 0, 0
        origin, frame = points[i], frames[n]
        for j in range(len(points)):
            if max(abs(points[j, 0] - origin[0]), abs(points[j, 1] - origin[1])) > diameter:
                continue
            key, turn = _feature(origin, frame, points[j], normals[j], step, diameter)
            # Pairs that agree in feature and turn, as those along a plane do, vote only once.
            if key < 0 or (voter[key] == n and voted[key] >> int(turn) & 1):
                continue
            voted[key], voter[key] = (voted[key] if voter[key] == n else 0) | 1 << int(turn), n
            weight = 1.0 if pieces[i] == pieces[j] else _ACROSS
            for entry in range(starts[key], starts[key] + counts[key]):
                first, about = firsts[entry], int(turn - turns[entry] + _TURN_BINS + 0.5) % _TURN_BINS
                votes[first, about] += weight
                most[first] = max(most[first], votes[first, about])
        for peak in range(n * peaks, (n + 1) * peaks):
            best[peak] = most.argmax()
            bins[peak], most[best[peak]] = votes[best[peak]].argmax(), -1
    return best, bins
