"""A rigid transform from 3-D point pairs of which most may be wrong: the triangle constraint and Horn's method."""

import numpy as np
from scipy.spatial.distance import cdist

from bt_grasp.geometry.poses import Array, apply, horn

_TRIANGLES = 200
"""They are drawn by their support, so true ones come up far more often than by chance."""
_SHORTEST_SIDE_M = 0.006
"""Nearer matches are mostly one corner found twice, and would fix no turn."""


def rigid_consensus(source: Array, target: Array, tolerance: float) -> tuple[Array, Array] | None:
    """`T_target_source` and the mask of the pairs that it fits, from the congruent triangle that most agree with."""
    if len(source) < 3:
        return None
    sides = cdist(source, source)
    congruent = ((np.abs(sides - cdist(target, target)) < tolerance) & (sides > _SHORTEST_SIDE_M)).astype(np.float32)
    # A pair of matches that shares many third corners is likely a side of true triangles.
    support = congruent * (congruent @ congruent)
    if not len(supported := np.flatnonzero(support > 0)):
        return None
    rng = np.random.default_rng(0)
    weights = np.cumsum(support.ravel()[supported].astype(float) ** 2)
    drawn = np.searchsorted(weights, rng.uniform(1e-9, 1, _TRIANGLES) * weights[-1])
    a, b = np.divmod(supported[drawn], len(source))
    c = (support[a] * support[b] * rng.uniform(0.01, 1, (_TRIANGLES, len(source)))).argmax(axis=1)
    corners = np.column_stack([a, b, c])
    poses = horn(source[corners].astype(float), target[corners].astype(float))
    offsets = (poses[:, :3].reshape(-1, 4) @ np.vstack([source.T, np.ones(len(source))])).reshape(len(poses), 3, -1)
    offsets -= np.ascontiguousarray(target.T)
    errors = np.einsum("tij,tij->tj", offsets, offsets)
    T = poses[np.maximum(tolerance**2 - errors, 0).sum(axis=1).argmax()]
    for _ in range(3):
        fits = np.linalg.norm(apply(T, source) - target, axis=1) < tolerance
        if fits.sum() < 3:
            return None
        T = horn(source[fits].astype(float), target[fits].astype(float))
    return T, fits
