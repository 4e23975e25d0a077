"""The locality sphere around a target: how large it is, and from where on it to look next."""

from collections.abc import Sequence

import cv2
import numpy as np

from bt_grasp.cell.settings import ScanSettings
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.scene.viewpoints import around, is_new
from bt_grasp.perception.workspace import Detection, Viewpoint, Workspace

_ANGLES = ((0, 90), *((azimuth, elevation) for elevation in (52, 70) for azimuth in range(-135, 181, 45)))
_LOW_ANGLES = tuple((azimuth, elevation) for elevation in (12, 28) for azimuth in (-45, -22, 0, 22, 45))
"""Azimuths and elevations in degrees, about 20 apart on the sphere. The low ones look into a cupboard."""
_PREDICTION_STEP = 16
"""Pixels. What a view would show need be known only to about an unseen cell."""
_TARGET_WORTH_M3 = 0.002
"""Seeing all of the target is worth as much as clearing this volume of the best corridor."""
_KNOWN_SHARE = 0.2
"""Of that, for a library object: more of its surface only steadies its pose."""
_HALVING_WAY_M = 0.5
"""A view that is this far from the camera is worth half as much."""
_LEAST_GAIN_M3 = 2e-5
"""Twenty unseen cells: less is the fringe of what has been seen, and no view clears that."""


def locality_radius(workspace: Workspace, target: Detection, settings: ScanSettings) -> float:
    """Large enough that the target, drawn out to the sphere, is clear of all that crowds it."""
    others = [detection.box.corners for detection in workspace.without(target).objects]
    offsets = np.vstack([workspace.octree.occupied.centres, *others]) - target.box.centre
    near = np.linalg.norm(offsets[:, :2], axis=1) < target.model.radius + settings.hand_radius_m
    furthest = np.linalg.norm(offsets[near], axis=1).max(initial=0)
    return float(np.clip(furthest + target.model.radius, *settings.locality_radius_m))


def close_views(workspace: Workspace, target: Detection, settings: ScanSettings) -> int:
    """How many views have been aimed at the target from its locality sphere since anything was last moved."""
    offsets = (apply(invert(view.T_world_camera), target.box.centre) for view in workspace.current_views)
    return sum(bool(0 < z < 1.5 * settings.distance_m and np.hypot(x, y) < target.model.radius) for x, y, z in offsets)


def rank_viewpoints(
    workspace: Workspace,
    target: Detection,
    corridors: Sequence[tuple[Array, float]],
    settings: ScanSettings,
    here: Array | None = None,
) -> list[Viewpoint]:
    """By the unseen space in the corridors, and the unseen surface of the target, that each should have in sight.

    A corridor is a direction of approach with its priority. `here` is the camera's position; by default its last.
    """
    centre, cells = target.box.centre, workspace.octree.unseen
    worth = np.zeros(len(cells))
    for vector, priority in corridors:
        along = np.clip((centre - cells.centres) @ vector, 0, workspace.locality_m + settings.wrist_length_m)
        away = np.linalg.norm(cells.centres - centre + np.outer(along, vector), axis=1)
        worth += (priority / corridors[0][1]) ** 4 * np.exp(-2 * (away / settings.hand_radius_m) ** 2) * cells.sizes**3
    surface, normals = _unseen_surface(workspace, target)
    points = np.vstack([cells.centres[worth > 1e-8], surface])
    target_worth = _TARGET_WORTH_M3 * (1 if target.model.oriented else _KNOWN_SHARE)
    worth = np.r_[worth[worth > 1e-8], np.full(len(surface), target_worth / 400)]
    solid = np.vstack(
        [
            workspace.octree.occupied.centres,
            *(apply(o.T_world_object, o.model.surface[0][::12]) for o in workspace.objects),
        ]
    )
    # The gripper works at the top of a tall object, so that is where the camera should point.
    aim = np.array([*centre[:2], max(centre[2], target.hull[:, 2].max() - 0.05)])
    if here is None:
        here = np.asarray((workspace.pending or workspace.views)[-1].T_world_camera)[:3, 3]
    full = workspace.views[-1].frame.intrinsics
    camera, gains = full.window(0, 0, full.width, full.height, _PREDICTION_STEP), []
    for distance in (settings.distance_m, 1.3 * settings.distance_m):
        for viewpoint in around(f"the {target.name}", aim, _ANGLES + _LOW_ANGLES, distance):
            if is_new(viewpoint, workspace, settings):
                visible = _in_sight(points, solid, viewpoint, camera, workspace.structure, settings.depth_range_m)
                visible[len(points) - len(surface) :] &= _facing(surface, normals, viewpoint.position)
                visible &= ~_behind_planes(points, viewpoint.position, workspace)
                # A nearer view measures more finely.
                gains.append((float(worth[visible].sum()) * settings.distance_m / distance, viewpoint))
    gains.sort(key=lambda gain: -gain[0] / (_HALVING_WAY_M + np.linalg.norm(gain[1].position - here)))
    return [viewpoint for gain, viewpoint in gains if gain > _LEAST_GAIN_M3]


def _behind_planes(points: Array, eye: Array, workspace: Workspace) -> Array:
    hidden = np.zeros(len(points), bool)
    for plane in workspace.planes:
        start, ends = plane.height(eye), plane.height(points)
        crossing = np.flatnonzero(start * ends < 0)
        hits = eye + (points[crossing] - eye) * (start / (start - ends[crossing]))[:, None]
        hidden[crossing[plane.holds(hits, 0.001)]] = True
    return hidden


def _facing(points: Array, normals: Array, eye: Array) -> Array:
    return np.einsum("ij,ij->i", unit(eye - points), normals) > 0.35


def _unseen_surface(workspace: Workspace, target: Detection) -> tuple[Array, Array]:
    """Of 400 points on the target, those that no view has measured squarely."""
    points, normals = (array[:: max(len(array) // 400, 1)] for array in target.model.surface)
    points, normals = apply(target.T_world_object, points), normals @ target.T_world_object[:3, :3].T
    for view in workspace.views:
        local = apply(invert(view.T_world_camera), points)
        seen = np.abs(view.frame.intrinsics.sample(view.depth, local) - local[:, 2]) < 0.008
        seen &= _facing(points, normals, view.T_world_camera[:3, 3])
        points, normals = points[~seen], normals[~seen]
    return points, normals


def _in_sight(
    points: Array,
    solid: Array,
    viewpoint: Viewpoint,
    camera: Intrinsics,
    structure: list[Box],
    depths: tuple[float, float],
) -> Array:
    """Which points are in the field of view and not behind the `solid` ones, but have a surface behind them.

    A ray that meets nothing measures nothing, and so clears no space.
    """
    T = invert(
        pose(viewpoint.position, axes_along(viewpoint.look_at - viewpoint.position, -viewpoint.look_at * (1, 1, 0)))
    )
    local = apply(T, solid)
    u, v = np.clip(camera.project(local).round() + 1, 0, (camera.width + 1, camera.height + 1)).astype(int).T
    nearest = np.full((camera.height + 2, camera.width + 2), 10.0, np.float32)
    np.minimum.at(nearest, (v, u), local[:, 2].astype(np.float32))
    nearest = cv2.morphologyEx(np.ascontiguousarray(nearest[1:-1, 1:-1]), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    # So near, the points are far apart in the image, and a stereo pair measures nothing in or beside them.
    blind = cv2.dilate((nearest < depths[0]).astype(np.uint8), np.ones((7, 7), np.uint8)) > 0
    rays, backed = camera.point_map(np.ones_like(nearest)), nearest < depths[1]
    for box in structure:
        to_box = invert(T @ box.T)
        with np.errstate(divide="ignore"):
            ends = (np.array([-box.size, box.size])[:, None, None] / 2 - to_box[:3, 3]) / (rays @ to_box[:3, :3].T)
        enters, leaves = ends.min(axis=0).max(axis=2), ends.max(axis=0).min(axis=2)
        backed |= (enters > 0) & (enters < np.minimum(leaves, depths[1]))
    nearest[blind | ~backed] = np.nan
    local = apply(T, points)
    return local[:, 2] < camera.sample(nearest, local) + 0.015
