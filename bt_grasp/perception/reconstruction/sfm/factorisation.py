"""Tomasi and Kanade's factorisation, for a weak-perspective camera."""

import numpy as np

from bt_grasp.geometry.poses import Array, pose


def factorise(rays: Array) -> list[Array]:
    """Poses `T_camera_world` (images, 4, 4) from rays (images, points, 2) at unit depth, all seen in every image.

    There are two answers, since such a camera cannot tell a shape from its mirror image in depth.
    """
    centres = rays.mean(axis=1)
    W = (rays - centres[:, None]).transpose(0, 2, 1).reshape(2 * len(rays), -1)
    U, values, _ = np.linalg.svd(W, full_matrices=False)
    M = U[:, :3] * np.sqrt(values[:3])
    i, j = M[0::2], M[1::2]
    # Each image's two axes are equally long and at right angles. The first image sets the scale.
    A = np.vstack([_products(i, i) - _products(j, j), _products(i, j), _products(i[:1], i[:1])])
    Q = np.linalg.lstsq(A, np.eye(len(A))[-1])[0].reshape(3, 3)
    scales, axes = np.linalg.eigh(Q)
    M = (M @ (axes * np.sqrt(np.maximum(np.abs(scales), 1e-9)))).reshape(-1, 2, 3)
    return [np.array([_pose(m, c) for m, c in zip(M * (1, 1, side), centres, strict=True)]) for side in (1, -1)]


def _products(a: Array, b: Array) -> Array:
    """The coefficients of a symmetric Q in a Q b."""
    outer = a[:, :, None] * b[:, None]
    return (outer + outer.transpose(0, 2, 1)).reshape(-1, 9) / 2


def _pose(axes: Array, centre: Array) -> Array:
    U, scales, Vt = np.linalg.svd(axes, full_matrices=False)
    x, y = U @ Vt
    return pose(np.r_[centre, 1] / scales.mean(), [x, y, np.cross(x, y)])
