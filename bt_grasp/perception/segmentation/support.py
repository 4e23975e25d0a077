"""The surface that a view's things stand on, even where little of it shows."""

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, axes_along, pose, unit
from bt_grasp.perception.workspace import Cloud, Plane, View

_POINTS, _TRIALS, _CANDIDATES = 4000, 120, 5
"""Points of the view; those that are tried as a plane, enough to hit one that is 3% of it; and planes compared."""
_ALIGNED = 0.9
"""The cosine between a plane's normal and those of its points."""
_LEVEL, _NOT_HANGING = 0.9, 0.1
"""The same, against up where that is known; and against where up would be for a camera that looks down a little."""
_MOST_BELOW = 0.15
"""The share of its outline that may be seen through. Between the tops of several things, more is."""
_TRIMMED = 0.5
"""Percent of its points at each side, which may be of something else at the same height."""


def find_support(view: View, settings: Settings) -> Plane | None:
    """The level plane that carries the most, however it is cut up by what lies on it. It must be wider than a thing."""
    cloud, rng = view.cloud.thinned(_POINTS), np.random.default_rng(0)
    known = view.frame.T_world_camera is not None
    up = np.array([0.0, 0.0, 1.0]) if known else view.T_world_camera[:3, :3] @ unit((0, -1, -0.7))
    left, best, most = cloud[cloud.normals @ up > (_LEVEL - 0.1 if known else _NOT_HANGING)], None, 0.0
    for _ in range(_CANDIDATES):
        if len(left) < _POINTS / 100:
            break
        on = _largest_plane(left, settings.planes.tolerance_m, rng)
        plane, left = _bounded(left[on]), left[~on]
        if plane and plane.normal @ up > (_LEVEL if known else _NOT_HANGING) and _is_a_support(plane, view, settings):
            heights = plane.height(cloud.points[plane.holds(cloud.points, settings.shape.largest_m)])
            if (merit := float((heights > -settings.planes.hollow_m).sum() * (1 + plane.normal @ up))) > most:
                best, most = plane, merit
    return best


def _largest_plane(cloud: Cloud, tolerance: float, rng: np.random.Generator) -> Array:
    seeds, within = cloud[rng.integers(len(cloud), size=_TRIALS)], np.maximum(tolerance, 2 * cloud.sigma)
    distances = np.abs(cloud.points @ seeds.normals.T - (seeds.points * seeds.normals).sum(axis=1))
    agrees = (distances < 2 * within[:, None]) & (cloud.normals @ seeds.normals.T > _ALIGNED)
    on = first = agrees[:, agrees.sum(axis=0).argmax()]
    for _ in range(4):
        centre, normal = _fitted(cloud[on])
        on = (np.abs((cloud.points - centre) @ normal) < within) & (cloud.normals @ normal > _ALIGNED)
        if on.sum() < 3:
            return first
    return on


def _fitted(cloud: Cloud) -> tuple[Array, Array]:
    centre = np.average(cloud.points, axis=0, weights=1 / cloud.sigma.astype(float))
    offsets = cloud.points - centre
    normal = np.linalg.eigh((offsets / cloud.sigma[:, None]).T @ offsets)[1][:, 0]
    return centre, normal * np.copysign(1, normal @ cloud.normals.sum(axis=0))


def _bounded(cloud: Cloud) -> Plane | None:
    if len(cloud) < _POINTS / 100:
        return None
    centre, normal = _fitted(cloud)
    flat = (cloud.points - centre) @ (R := axes_along(normal))[:, :2]
    low, high = np.percentile(flat, [_TRIMMED, 100 - _TRIMMED], axis=0)
    (x, y), size, degrees = cv2.minAreaRect(flat.clip(low, high).astype(np.float32))
    across = R[:, :2] @ (-np.sin(np.radians(degrees)), np.cos(np.radians(degrees)))
    return Plane(pose(centre + R[:, :2] @ (x, y), axes_along(normal, across)), np.array(size))


def _is_a_support(plane: Plane, view: View, settings: Settings) -> bool:
    grid = np.stack(np.meshgrid(*[np.linspace(-0.35, 0.35, 12)] * 2, [0]), axis=-1).reshape(-1, 3)
    through = view.sees_through(apply(plane.T, grid * (*plane.size, 0)), settings.planes.hollow_m)
    wide = plane.size.max() > settings.shape.largest_m and plane.size.prod() > settings.planes.least_area_m2
    return bool(wide and through.mean() < _MOST_BELOW)
