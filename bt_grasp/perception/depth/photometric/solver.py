"""Normals from three or more known lights, for a matte surface with shadows and highlights."""

import numpy as np

from bt_grasp.geometry.poses import Array, unit

_ROUNDS = 12
"""Of reweighting. A fixed number lets all the pixels be solved at once."""
_SHADOW = 0.2
"""Of a pixel's median brightness."""
_OUTLIER = 0.03
"""Of its albedo: an error well beyond this is a highlight or a shadow's edge, and counts little."""


def solve_normals(brightness: Array, lights: Array, robust: bool = True) -> Array:
    """For pixels (n, lights), and unit vectors towards the lights. Iteratively reweighted least squares."""
    products = (lights[:, :, None] * lights[:, None]).reshape(-1, 9)
    lit = brightness > _SHADOW * np.median(brightness, axis=1, keepdims=True)
    weights = np.where(lit, 1.0, 1e-4) if robust else np.ones(brightness.shape)
    for _ in range(_ROUNDS if robust and len(lights) > 3 else 1):
        A = (weights @ products).reshape(-1, 3, 3) + 1e-9 * np.eye(3)
        scaled = np.linalg.solve(A, ((weights * brightness) @ lights)[..., None])[..., 0]
        errors = (brightness - scaled @ lights.T) / (np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-9)
        weights = np.where(lit, 1 / (1 + (errors / _OUTLIER) ** 2), 1e-4)
    return np.where(lit.sum(axis=1, keepdims=True) >= 3, unit(scaled), np.nan)
