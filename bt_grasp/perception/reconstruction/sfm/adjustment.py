"""Triangulation and bundle adjustment. Rays are (images, points, 2) at unit depth, NaN where not seen."""

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from bt_grasp.geometry.poses import Array

_DENSE_UP_TO = 24
"""Images. So few share most of their points, and dense products are quicker."""


def triangulate(poses: Array, rays: Array) -> tuple[Array, Array]:
    """Motion stereo: the point nearest to all its rays, and about the angle that those span. Poses map to cameras."""
    image, point = np.nonzero(np.isfinite(rays[..., 0]))
    R = poses[image, :3, :3]
    along = np.einsum("nji,nj->ni", R, np.column_stack([rays[image, point], np.ones(len(image))]))
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.eye(3) - along[:, :, None] * along[:, None]
    eyes = -np.einsum("nji,nj->ni", R, poses[image, :3, 3])
    A = _sums(across, point, rays.shape[1]) + 1e-12 * np.eye(3)
    points = np.linalg.solve(A, _sums(across @ eyes[..., None], point, rays.shape[1]))[..., 0]
    counts = np.maximum(np.bincount(point, minlength=rays.shape[1]), 1)
    return points, 3 * np.sqrt(np.abs(np.linalg.eigvalsh(A)[:, 0]) / counts)


def reprojection(poses: Array, points: Array, rays: Array) -> Array:
    """Each ray's error (images, points); infinite for a point behind its camera."""
    local = points @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
    errors = np.linalg.norm(local[..., :2] / np.maximum(local[..., 2:], 1e-9) - rays, axis=2)
    return np.where(np.isfinite(errors) & (local[..., 2] <= 0), np.inf, errors)


def adjust(poses: Array, points: Array, rays: Array, scale: float, steps: int, fixed: int = 1) -> tuple[Array, Array]:
    """Levenberg-Marquardt on all but the first `fixed` poses, and the points. Errors beyond `scale` count less."""
    image, point = np.nonzero(np.isfinite(rays[..., 0]))
    seen, damping = rays[image, point].astype(float), 1e-4

    def measure(poses: Array, points: Array) -> tuple[Array, Array, float]:
        local = np.einsum("nij,nj->ni", poses[image, :3, :3], points[point]) + poses[image, :3, 3]
        local[:, 2] = np.maximum(local[:, 2], 1e-6)
        error = local[:, :2] / local[:, 2:] - seen
        return local, error, float(np.log1p((error**2).sum(axis=1) / scale**2).sum())

    local, error, cost = measure(poses, points)
    for _ in range(steps):
        weights = (1 + (error**2).sum(axis=1) / scale**2) ** -0.5
        J = np.concatenate([np.tile(np.eye(2), (len(local), 1, 1)), -local[:, :2, None] / local[:, 2:, None]], axis=2)
        J *= (weights / local[:, 2])[:, None, None]
        by_pose = np.concatenate([np.cross(local[:, None], J), J], axis=2) * (image >= fixed)[:, None, None]
        residuals = (weights[:, None] * error)[..., None]
        moves, shifts = _step(by_pose, J @ poses[image, :3, :3], residuals, image, point, rays.shape[:2], damping)
        change = np.tile(np.eye(4), (len(poses), 1, 1))
        change[:, :3, :3], change[:, :3, 3] = Rotation.from_rotvec(moves[:, :3]).as_matrix(), moves[:, 3:]
        trial = measure(change @ poses, points + shifts)
        if trial[2] >= cost:
            damping *= 30
            continue
        settled = trial[2] > 0.9995 * cost
        poses, points, (local, error, cost), damping = change @ poses, points + shifts, trial, damping / 10
        if settled:
            break
    return poses, points


def _step(
    by_pose: Array, by_point: Array, residuals: Array, image: Array, point: Array, size: tuple[int, ...], damping: float
) -> tuple[Array, Array]:
    """The damped normal equations, with the points eliminated by their Schur complement."""
    images, points = size
    A, B = by_pose.transpose(0, 2, 1), by_point.transpose(0, 2, 1)
    U = _sums(A @ by_pose, image, images) * (1 + damping * np.eye(6)) + 1e-9 * np.eye(6)
    V = np.linalg.inv(_sums(B @ by_point, point, points) * (1 + damping * np.eye(3)) + 1e-9 * np.eye(3))
    a, b = _sums(A @ residuals, image, images).ravel(), _sums(B @ residuals, point, points)
    blocks, rows = A @ by_point, np.searchsorted(image, np.arange(images + 1))
    W, Y = (sparse.bsr_array((data, point, rows), (6 * images, 3 * points)) for data in (blocks, blocks @ V[point]))
    shared = Y.toarray() @ W.toarray().T if images <= _DENSE_UP_TO else (Y @ W.T).toarray()
    moves = np.linalg.solve(sparse.block_diag(U).toarray() - shared, Y @ b.ravel() - a)
    return moves.reshape(-1, 6), -(V @ (b + (W.T @ moves).reshape(-1, 3, 1)))[..., 0]


def _sums(values: Array, groups: Array, count: int) -> Array:
    adder = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups)))
    return (adder @ values.reshape(len(groups), int(np.prod(values.shape[1:])))).reshape(count, *values.shape[1:])
