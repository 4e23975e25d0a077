"""Point-to-plane ICP, for one pose or for a batch. The caller pairs the points and adds any further terms.

A pose carries the moving points into the frame of the fixed ones, and every term is written in that frame. A step is
a turn about a centre and then a shift; an `arm` runs from that centre to a point. Leading axes are the batch's.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.geometry.poses import Array

_REACH_IN_SCALES = 3
"""A pair that is as far apart as the reach has a tenth of the weight, so that cutting off there makes no jump."""


@dataclass(frozen=True, eq=False)
class Equations:
    """The normal equations `A @ step = b`, with the turn first. Those of several terms add up."""

    A: Array
    b: Array

    def __add__(self, other: "Equations") -> "Equations":
        return Equations(self.A + other.A, self.b + other.b)

    def motion(self, centre: Array, damping: Array) -> Array:
        """The step that solves them, as a transform (..., 4, 4)."""
        step = np.linalg.solve(self.A + damping, self.b[..., None])[..., 0]
        T = np.zeros((*step.shape[:-1], 4, 4))
        T[..., :3, :3] = Rotation.from_rotvec(step[..., :3]).as_matrix()
        T[..., :3, 3] = centre + step[..., 3:] - (T[..., :3, :3] @ centre[..., None])[..., 0]
        T[..., 3, 3] = 1
        return T


Pairing = Callable[[Array, float], tuple[Array, Equations] | None]
"""From the poses so far and a reach in metres: the centre and the equations, or None if too little pairs up."""


def align(poses: Array, reaches: Iterable[float], pairing: Pairing, damping: Array) -> Array:
    """One step for each reach, from `poses` (..., 4, 4). Reaches that shrink go from a rough fit to a close one."""
    for reach in reaches:
        if (paired := pairing(poses, reach)) is None:
            break
        centre, equations = paired
        poses = equations.motion(centre, damping) @ poses
    return poses


def damping_for(weight: float, radius: float) -> Array:
    """Holds still what the terms leave free, as firmly as pairs of this total weight at `radius` metres would."""
    return weight * np.diag([radius**2] * 3 + [1.0] * 3)


def robust_weights(errors: Array, reach: float) -> Array:
    """Cauchy's, under which a wrong pair pulls less the further off it is."""
    return 1 / (1 + (_REACH_IN_SCALES * errors / reach) ** 2)


def to_planes(arms: Array, normals: Array, gaps: Array, weights: Array) -> Equations:
    """Each point (..., n, 3) is to move by its gap (..., n) along its normal, and may slide across it."""
    J = np.concatenate([np.cross(arms, normals), normals], axis=-1, dtype=float)
    weighted = np.swapaxes(J, -1, -2) * weights[..., None, :]
    return Equations(weighted @ J, (weighted @ gaps[..., None])[..., 0])


def to_points(arms: Array, offsets: Array, weight: float) -> Equations:
    """Each point (n, 3) is to move by its offset. They share `weight` between them."""
    axes, weights = np.tile(np.eye(3), (len(arms), 1)), np.full(arms.size, weight / len(arms))
    return to_planes(np.repeat(arms, 3, axis=0), axes, offsets.ravel(), weights)


def to_directions(directions: Array, targets: Array, weights: Array) -> Equations:
    """Each unit vector (..., n, 3) is to turn onto its target. The weights are in square metres."""
    A, b = np.zeros((*weights.shape[:-1], 6, 6)), np.zeros((*weights.shape[:-1], 6))
    weighted = directions * weights[..., None]
    A[..., :3, :3] = weights.sum(axis=-1)[..., None, None] * np.eye(3) - np.swapaxes(weighted, -1, -2) @ directions
    b[..., :3] = np.cross(weighted, targets).sum(axis=-2)
    return Equations(A, b)
