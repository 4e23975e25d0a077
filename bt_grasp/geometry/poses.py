"""Rigid transforms as 4x4 matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
"""In metres."""
UP = np.array([0.0, 0.0, 1.0])
"""The world's z axis, against gravity."""


def pose(position: ArrayLike = (0, 0, 0), rotation: ArrayLike | None = None) -> Array:
    T = np.eye(4)
    T[:3, 3] = position
    if rotation is not None:
        T[:3, :3] = rotation
    return T


def is_rigid(T: Array) -> bool:
    expected = [*np.eye(3).ravel(), 0, 0, 0, 1, 1]
    return np.allclose([*(T[:3, :3] @ T[:3, :3].T).ravel(), *T[3], np.linalg.det(T)], expected, atol=0.01)


def invert(T: Array) -> Array:
    return pose(-T[:3, :3].T @ T[:3, 3], T[:3, :3].T)


def apply(T: Array, points: Array) -> Array:
    """Transform points of shape (..., 3). Single precision stays single."""
    if points.ndim == 2 and len(points) > 2000:
        import cv2  # Ten times as fast as NumPy on long, thin arrays.

        return cv2.transform(points[:, None], T[:3])[:, 0]
    T = T.astype(np.float32) if points.dtype == np.float32 else T
    return points @ np.ascontiguousarray(T[:3, :3].T) + T[:3, 3]


def shifted(T: Array, offset: ArrayLike) -> Array:
    """`T` moved by `offset` in its parent frame."""
    return pose(offset) @ T


def unit(vectors: ArrayLike) -> Array:
    array = np.asarray(vectors, dtype=float)
    return array / np.maximum(np.linalg.norm(array, axis=-1, keepdims=True), 1e-12)


def rotation(vector: ArrayLike) -> Array:
    """The rotation about `vector` by its length."""
    angle, cross = float(np.linalg.norm(np.asarray(vector))), _cross_matrix(unit(vector))
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def rotation_rpy(roll: float, pitch: float, yaw: float) -> Array:
    return rotation((0, 0, yaw)) @ rotation((0, pitch, 0)) @ rotation((roll, 0, 0))


def angle_between(R_a: Array, R_b: Array) -> float:
    return float(np.arccos(np.clip((np.trace(R_a[:3, :3].T @ R_b[:3, :3]) - 1) / 2, -1, 1)))


def axes_along(z: ArrayLike, y_hint: ArrayLike | None = None) -> Array:
    """A rotation whose z axis is `z`, and whose y axis is as near to `y_hint` as it can be."""
    forward = unit(z)
    crossing = _cross_matrix(forward)
    x = np.zeros(3) if y_hint is None else np.asarray(y_hint) @ crossing
    if x @ x < 1e-12:
        x = crossing[np.argmin(np.abs(forward))]
    x = x / np.sqrt(x @ x)
    return np.array([x, crossing @ x, forward]).T


def _cross_matrix(vector: Array) -> Array:
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def sphere_directions(count: int) -> Array:
    """Unit vectors spread evenly along a spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])


def horn(source: Array, target: Array, weights: Array | None = None) -> Array:
    """The least-squares `T_target_source` for point pairs (..., n, 3), by Horn's unit quaternions."""
    w = np.ones(source.shape[:-1]) if weights is None else weights
    w = (w / w.sum(axis=-1, keepdims=True))[..., None]
    source_mean, target_mean = (w * source).sum(axis=-2), (w * target).sum(axis=-2)
    S = np.swapaxes(w * (source - source_mean[..., None, :]), -1, -2) @ (target - target_mean[..., None, :])
    trace, skew = np.trace(S, axis1=-2, axis2=-1), S - np.swapaxes(S, -1, -2)
    N = np.zeros((*S.shape[:-2], 4, 4))
    N[..., 0, 0] = trace
    N[..., 0, 1:] = N[..., 1:, 0] = np.stack([skew[..., 1, 2], skew[..., 2, 0], skew[..., 0, 1]], axis=-1)
    N[..., 1:, 1:] = S + np.swapaxes(S, -1, -2) - trace[..., None, None] * np.eye(3)
    quaternion = np.linalg.eigh(N)[1][..., -1]
    real, vector = quaternion[..., 0, None, None], quaternion[..., 1:]
    cross = np.cross(np.eye(3), vector[..., None, :])
    T = np.zeros((*S.shape[:-2], 4, 4))
    T[..., :3, :3] = np.eye(3) + 2 * real * cross + 2 * cross @ cross
    T[..., :3, 3] = target_mean - (T[..., :3, :3] @ source_mean[..., None])[..., 0]
    T[..., 3, 3] = 1
    return T
