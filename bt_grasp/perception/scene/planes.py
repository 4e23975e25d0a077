"""The large planes of a workspace, by RANSAC, each with an oriented bounding rectangle."""

import cv2
import numpy as np

from bt_grasp.cell.settings import PlaneSettings
from bt_grasp.geometry.poses import Array, apply, axes_along, pose
from bt_grasp.perception.workspace import Cloud, Plane, Workspace

_POINTS, _TRIALS, _ROUNDS = 4000, 40, 8
"""Points of a view, trials for a plane, and planes. A trial is one point, so a large plane is seldom missed."""
_LEAST_ALIGNMENT = 0.85
"""A point on a plane also faces its way; a slice through several objects does not."""
_LEAST_FILL, _MOST_SEEN_THROUGH = 0.3, 0.3
"""Shares of a plane's rectangle. Clutter hides much of a table, and a round one leaves a fifth of it open."""
_THROUGH_M = 0.02
"""An object that reaches this far above a plane, and half as far below, goes through it: no pose is so far out."""


def extract_planes(workspace: Workspace, settings: PlaneSettings) -> tuple[Plane, ...]:
    """The planes in the workspace's views, the best supported first."""
    cloud = Cloud.joined([view.cloud.thinned(_POINTS) for view in workspace.views]).thinned(2 * _POINTS)
    cloud = workspace.off_doors(cloud[workspace.bounds.contains(cloud.points)])
    rng = np.random.default_rng(0)
    planes: list[Plane] = []
    for _ in range(_ROUNDS):
        if len(cloud) < 100 or cloud.area.sum() < settings.least_area_m2 * _LEAST_FILL:
            break
        tolerance = np.maximum(settings.tolerance_m, 2 * cloud.sigma)
        centre, normal = _most_supported(cloud, tolerance, rng)
        on = np.zeros(len(cloud), bool)
        for _ in range(3):
            on = (np.abs((cloud.points - centre) @ normal) < tolerance) & (cloud.normals @ normal > _LEAST_ALIGNMENT)
            if on.sum() < 30:
                return tuple(planes)
            centre, normal = _fit(cloud[on], normal)
        plane = _bounded(cloud.points[on], centre, normal, settings)
        if (
            plane
            and _is_solid(plane, planes, workspace, settings)
            and not (planes and _cuts_an_object(plane, workspace, settings))
        ):
            planes.append(plane)
            on |= plane.holds(cloud.points, tolerance)
        cloud = cloud[~on]
    return tuple(planes)


def _is_solid(plane: Plane, others: list[Plane], workspace: Workspace, settings: PlaneSettings) -> bool:
    """The tops of several objects can share a plane, but the camera then sees down between them.

    So can the front edges of a cupboard. A table may be round, but any other plane must be closed all over.
    """
    upright_known = workspace.views[0].frame.T_world_camera is not None
    grid = np.stack(np.meshgrid(*[np.linspace(-0.45, 0.45, 12)] * 2, [0]), axis=-1).reshape(-1, 3)
    points = apply(plane.T, grid * (*plane.size, 0))
    # Between low things, the camera sees no further down than the table.
    gaps = (other.height(plane.T[None, :3, 3])[0] for other in others if other.normal @ plane.normal > _LEAST_ALIGNMENT)
    hollow = min([settings.hollow_m, *(gap / 2 for gap in gaps if gap > 2 * settings.tolerance_m)])
    through = np.any([view.sees_through(points, hollow) for view in workspace.views], axis=0)
    return bool(through.mean() < (_MOST_SEEN_THROUGH if plane.normal[2] > 0.9 or not upright_known else 0.03))


def _cuts_an_object(plane: Plane, workspace: Workspace, settings: PlaneSettings) -> bool:
    """As the rectangle round the tops of things that lie about may. Their points are then obstacles like any other.

    Its edge is known only to a cell, so passing that near counts too.
    """
    plane = Plane(plane.T, plane.size + 2 * settings.grid_m)
    for thing in workspace.objects:
        points = apply(thing.T_world_object, thing.model.surface[0])
        heights = plane.height(points[plane.holds(points, np.inf)])
        if (heights > _THROUGH_M).any() and ((heights < -_THROUGH_M / 2) & (heights > -2 * _THROUGH_M)).any():
            return True
    return False


def _most_supported(cloud: Cloud, tolerance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each trial is one point with its normal."""
    seeds = cloud[rng.integers(len(cloud), size=_TRIALS)]
    distance = cloud.points @ seeds.normals.T - np.einsum("ij,ij->i", seeds.points, seeds.normals)
    agrees = (np.abs(distance) < 2 * tolerance[:, None]) & (cloud.normals @ seeds.normals.T > _LEAST_ALIGNMENT)
    best = int(agrees.sum(axis=0).argmax())
    return _fit(cloud[agrees[:, best]], seeds.normals[best])


def _fit(cloud: Cloud, facing: Array) -> tuple[Array, Array]:
    weights = 1 / cloud.sigma.astype(float)
    centre = np.average(cloud.points, axis=0, weights=weights)
    offsets = cloud.points - centre
    normal = np.linalg.eigh((offsets * weights[:, None]).T @ offsets)[1][:, 0]
    return centre, normal * np.copysign(1, normal @ facing)


def _bounded(points: Array, centre: Array, normal: Array, settings: PlaneSettings) -> Plane | None:
    """The rectangle around the largest connected patch, if the patch is large and fills enough of it."""
    R = axes_along(normal)
    flat = ((points - centre) @ R)[:, :2]
    cells = ((flat - flat.min(axis=0)) / settings.grid_m).astype(int)
    grid = np.zeros(cells.max(axis=0) + 1, np.uint8)
    grid[tuple(cells.T)] = 1
    labels = cv2.connectedComponents(cv2.dilate(grid, np.ones((3, 3), np.uint8)))[1]
    of_point = labels[tuple(cells.T)]
    patch = np.bincount(of_point).argmax()
    (x, y), size, degrees = cv2.minAreaRect(flat[of_point == patch].astype(np.float32))
    area = size[0] * size[1]
    if area < settings.least_area_m2 or grid[labels == patch].sum() * settings.grid_m**2 < _LEAST_FILL * area:
        return None
    across = R[:, :2] @ (-np.sin(np.radians(degrees)), np.cos(np.radians(degrees)))
    # The points were thinned, so the plane goes on a little beyond the last of them.
    return Plane(pose(centre + R[:, :2] @ (x, y), axes_along(normal, across)), np.array(size) + settings.grid_m)
