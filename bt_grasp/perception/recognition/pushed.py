"""Finding a thing again after it has been pushed: it still stands as it did, somewhere along its predicted way."""

from itertools import product

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation
from bt_grasp.perception.recognition.refinement import NORMAL_WEIGHT_M, oriented_index
from bt_grasp.perception.workspace import Cloud, Detection, View

_SHARES, _TURNS = (1.0, 0.0, 0.5, 1.3), np.radians([0, 22, -22])
"""The guesses that a fit starts from: how much of the predicted motion has happened, and a further turn."""
_REACHES_M = (0.035, 0.025, 0.015, 0.01, 0.007, 0.005, 0.005)
"""Of the steps. The first is about half the distance between two guesses."""
_POINTS, _LEAST_POINTS, _PROBES = 350, 25, 250
"""Measured points in a fit, and the fewest that will do; and the model's points that are looked for in the view."""
_ALONG_SURFACE = 0.08
"""The weight of a pair's distance along the surface. It holds a flat face by its ends."""
_LEAST_SEEN, _MOST_SEEN_THROUGH = 0.15, 0.1
"""Shares of the side that faces the camera: less is no evidence, and more is no outline's error."""


def find_pushed(thing: Detection, cloud: Cloud, view: View, settings: RecognitionSettings) -> Array | None:
    """Its `T_world_object`, or None if the view does not bear any out. `cloud` is what else in it is unexplained."""
    before, after = np.asarray(thing.pushed_from), thing.T_world_object
    model, motion = thing.model, after @ invert(before)
    turn, (start, end) = np.arctan2(motion[1, 0], motion[0, 0]), (apply(T, model.box.centre) for T in (before, after))
    near = [model.box.moved(T).contains(cloud.points, 1.5 * _REACHES_M[0]) for T in (before, after)]
    cloud, found = cloud[near[0] | near[1]].thinned(2 * _POINTS), list[tuple[float, Array]]()
    for share, more in product(_SHARES, _TURNS):
        guess = pose(start + share * (end - start), rotation((share * turn + more) * UP)) @ pose(-start) @ before
        if (T := _fitted(thing, guess, cloud[np.arange(0, len(cloud), 2)], _REACHES_M[:-2])) is not None:
            seen, through = _agreement(thing, T, view, 1.5 * settings.depth_tolerance_m)
            # Of fits that are alike, as all turns of a can are, the earlier guess stands.
            found.append((seen - 3 * through - 0.002 * len(found), T))
    if not found or (T := _fitted(thing, max(found, key=lambda fit: fit[0])[1], cloud, _REACHES_M[-3:])) is None:
        return None
    seen, through = _agreement(thing, T, view, 1.5 * settings.depth_tolerance_m)
    return T if seen > _LEAST_SEEN and through < _MOST_SEEN_THROUGH else None


def _fitted(thing: Detection, T: Array, cloud: Cloud, reaches: tuple[float, ...]) -> Array | None:
    """ICP in the plane of the support."""
    (surface, normals), index = thing.model.surface, oriented_index(thing.model)
    for reach in reaches:
        local = cloud.moved(invert(T))
        query = np.hstack([local.points, NORMAL_WEIGHT_M * local.normals])
        distance, nearest = index.query(query, eps=0.5, distance_upper_bound=np.hypot(reach, NORMAL_WEIGHT_M))
        if (paired := np.isfinite(distance)).sum() < _LEAST_POINTS:
            return None
        centre, points = apply(T, thing.model.box.centre), apply(T, surface[nearest[paired]])
        facing, gaps = normals[nearest[paired]] @ T[:3, :3].T, cloud.points[paired] - points
        motions = np.stack(
            [*np.broadcast_to(np.eye(3)[:2, None], (2, *points.shape)), np.cross(UP, points - centre)], 2
        )
        weights = _ALONG_SURFACE * np.eye(3) + facing[:, :, None] * facing[:, None]
        weighted = (weights / (1 + (2 * distance[paired] / reach) ** 2)[:, None, None] @ motions).reshape(-1, 3)
        x, y, turn = np.linalg.solve(weighted.T @ motions.reshape(-1, 3) + 1e-4 * np.eye(3), weighted.T @ gaps.ravel())
        T = pose(centre + np.array([x, y, 0]), rotation(turn * UP)) @ pose(-centre) @ T
    return T


def _agreement(thing: Detection, T: Array, view: View, tolerance: float) -> tuple[float, float]:
    """Of the side that faces the camera, the shares that it measured and that it saw through."""
    points, normals = (values[:: max(len(values) // (3 * _PROBES), 1)] for values in thing.model.surface)
    T = invert(view.T_world_camera) @ T
    points, normals = apply(T, points), normals @ T[:3, :3].T
    points = points[(points * normals).sum(axis=1) < -0.2 * np.linalg.norm(points, axis=1)]
    beyond = view.frame.intrinsics.sample(view.depth, points) - points[:, 2]
    return float((np.abs(beyond) < tolerance).mean()), float((beyond > 3 * tolerance).mean())
