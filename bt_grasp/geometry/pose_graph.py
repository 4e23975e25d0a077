"""Pose graph optimisation that sheds false links, after Choi, Zhou and Koltun (2015)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.geometry.poses import Array, invert, pose, rotation

_MOST_STEPS, _SETTLED = 50, 1e-7
"""Gauss-Newton steps, and one so small, in metres or radians, that it is the last. Most graphs settle within ten."""
_LEAST_TRUST = 0.25
"""That of a doubtful edge which is off by the tolerance."""


@dataclass(frozen=True, eq=False)
class Edge:
    """A measured pose between two nodes. `information` (6, 6) is for a turn and a shift in the source's frame."""

    source: int
    target: int
    T_target_source: Array
    information: Array
    doubtful: bool

    def error(self, poses: Sequence[Array]) -> Array:
        """The turn and the shift by which the source is off."""
        T = invert(poses[self.target] @ self.T_target_source) @ poses[self.source]
        return np.r_[Rotation.from_matrix(T[:3, :3]).as_rotvec(), T[:3, 3]]

    def trust(self, error: Array, allowed: float) -> float:
        """From 1 down to 0, as the squared and weighted error of a doubtful edge outgrows what is `allowed`."""
        return float(allowed / (allowed + error @ self.information @ error)) ** 2 if self.doubtful else 1.0


def optimise_pose_graph(poses: Sequence[Array], edges: Iterable[Edge], tolerance: float) -> list[Array]:
    """The poses that best fit the edges; the first stays. A doubtful edge well over `tolerance` m off is dropped.

    The edges that are not doubtful must join all the nodes.
    """
    edges = list(edges)
    allowed = tolerance**2 * float(np.mean([edge.information[5, 5] for edge in edges]))
    poses = _fitted(list(poses), edges, allowed)
    return _fitted(poses, [edge for edge in edges if edge.trust(edge.error(poses), allowed) > _LEAST_TRUST], allowed)


def _fitted(poses: list[Array], edges: Sequence[Edge], allowed: float) -> list[Array]:
    for _ in range(_MOST_STEPS):
        A, b = np.zeros((6 * len(poses), 6 * len(poses))), np.zeros(6 * len(poses))
        for edge in edges:
            error = edge.error(poses)
            J = np.hstack([np.eye(6), -_adjoint(invert(poses[edge.source]) @ poses[edge.target])])
            weighted = edge.trust(error, allowed) * J.T @ edge.information
            rows = np.r_[6 * edge.source + np.arange(6), 6 * edge.target + np.arange(6)]
            A[np.ix_(rows, rows)] += weighted @ J
            b[rows] -= weighted @ error
        steps = np.linalg.solve(A[6:, 6:], b[6:]).reshape(-1, 6)
        poses[1:] = [T @ pose(step[3:], rotation(step[:3])) for T, step in zip(poses[1:], steps, strict=True)]
        if np.abs(steps).max() < _SETTLED:
            break
    return poses


def _adjoint(T_a_b: Array) -> Array:
    """Takes a small turn and shift in b to the same motion in a."""
    R, t = T_a_b[:3, :3], T_a_b[:3, 3]
    return np.block([[R, np.zeros((3, 3))], [np.cross(t, R, axis=0), R]])
