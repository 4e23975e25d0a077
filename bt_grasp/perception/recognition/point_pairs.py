"""Pose hypotheses by point-pair voting (Drost et al. 2010).

Two oriented points have a distance and three angles that no rigid motion changes. Each pair in the scene looks up
the model's pairs with the same four values, and votes for which model point its first point is, and for the turn about
that point's normal.
"""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array

_ANGLE_BINS, _TURN_BINS = 12, 30
"""Bins of 18 and 12 degrees. Finer ones would scatter the votes of noisy normals."""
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
        first, _, keys, turns = _pair_features(points, frames, points, normals, step, diameter)
        shuffled = np.random.default_rng(0).permutation(len(keys))
        order = shuffled[np.argsort(keys[shuffled], kind="stable")]
        counts = np.bincount(keys, minlength=(int(diameter / step) + 1) * _ANGLE_BINS**3)
        starts, kept = np.cumsum(counts) - counts, np.minimum(counts, _MOST_PER_FEATURE)
        return cls(points, frames, step, diameter, starts, kept, first[order].astype(np.int32), turns[order])

    def vote(self, points: Array, normals: Array, references: Array, peaks: int) -> Array:
        """The best few poses (n, 4, 4) of the model for each of the scene's reference points."""
        frames = _frames(normals[references])
        first, _, keys, turns = _pair_features(points[references], frames, points, normals, self.step, self.diameter)
        # A reference's pairs that agree in feature and turn, as those along a plane do, vote only once.
        _, once = np.unique((first * len(self.counts) + keys) * _TURN_BINS + turns.astype(int), return_index=True)
        first, keys, turns = first[once].astype(np.int32), keys[once], turns[once]
        counts = self.counts[keys]
        entries = np.repeat(self.starts[keys] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        turn = (np.repeat(turns, counts) - self.turns[entries] + np.float32(_TURN_BINS + 0.5)).astype(
            np.int32
        ) % _TURN_BINS
        cells = (np.repeat(first, counts) * len(self.points) + self.firsts[entries]) * _TURN_BINS + turn
        votes = np.bincount(cells, minlength=len(references) * len(self.points) * _TURN_BINS)
        votes = votes.reshape(len(references), len(self.points), _TURN_BINS)
        best = np.argsort(-votes.max(axis=2), axis=1, kind="stable")[:, :peaks].ravel()
        reference = np.repeat(np.arange(len(references)), len(best) // len(references))
        angle = votes[reference, best].argmax(axis=1) * (2 * np.pi / _TURN_BINS)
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


def _pair_features(
    origins: Array, frames: Array, points: Array, normals: Array, step: float, diameter: float
) -> tuple[Array, Array, Array, Array]:
    """For each pair that could lie on the object: its two indices, its quantised feature, and its turn in bins."""
    local = (points[None] - origins[:, None]) @ frames
    distance = np.sqrt(np.einsum("ijk,ijk->ij", local, local))
    first, second = np.nonzero((distance > step) & (distance < diameter))
    local, distance = local[first, second], distance[first, second]
    second_normals = (normals[None] @ frames)[first, second]
    keys = (distance / step).astype(np.int64)
    for cosine in (
        local[:, 2] / distance,
        np.einsum("ij,ij->i", local, second_normals) / distance,
        second_normals[:, 2],
    ):
        # Bins are centred on 0, 90 and 180 degrees, which flat faces would otherwise straddle.
        keys = keys * _ANGLE_BINS + (np.arccos(np.clip(cosine, -1, 1)) * ((_ANGLE_BINS - 2) / np.pi) + 0.5).astype(
            np.int64
        )
    turns = (np.arctan2(local[:, 1], local[:, 0]) + np.pi) * (_TURN_BINS / (2 * np.pi) * 0.99999)
    return first, second, keys, turns.astype(np.float32)
