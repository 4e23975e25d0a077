"""A place that is not open from above is a box with shelves. What is seen of each side stands for all of that side."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import PlaneSettings
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, pose, shifted, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place
from bt_grasp.perception.workspace import SLAB_THICKNESS_M, Cloud, Plane, Workspace

Surface = tuple[Array, Array]
"""A point and a normal."""

_POINTS = 12_000
"""Of each view: a point for about a square centimetre of a cupboard."""
_FACING, _PARALLEL = 0.75, 0.97
"""Cosines: of the noisy normals of a wall that is seen at a slant, and of a plane that has been fitted to it."""
_LEAST_SIDE_M2, _FIRM_M = 0.006, 0.02
"""So much of a side must have been seen. Points that spread less than the second count little for its tilt."""
_MOST_LEVELS, _HOLLOW_SHARE = 6, 0.1
"""Heights that are tried for a shelf, the fullest first; and how much of one may have been seen through."""
_PROBES = np.mgrid[-0.5:0.51:0.1, -0.5:0.51:0.1, 0:1].reshape(3, -1).T
"""Points all over a plane, as shares of its sides."""
_STRAY_SHARE = 0.005
"""Of what was measured, this much may lie in front of the furniture or beyond a wall, by mismatches."""
_LEAST_ROOM_M = 0.08
"""Between one shelf and the next."""
_LIP_M = 0.018
"""From a cupboard's front, whose edges stereo thickens, to where things can stand."""
_PANEL_M = 0.04
"""A side's outer face, and its edge, lie within this of its inner one."""
_FRAME_M, _COLUMN_M, _LEAST_COLUMNS = 0.012, 0.02, 0.25
"""How far behind the front its edges reach; the strips in which they are measured; and the share that must show one."""
_LEAST_LIP_M = 0.009
"""Stereo makes a bare edge seem about half as high."""
_ROUGH_M = 0.01
"""A shelf or a roof is seen at a slant, and some of its points stand off it by this."""


def with_planes(
    workspace: Workspace, planes: Iterable[Plane], places: Iterable[Place], settings: PlaneSettings
) -> Workspace:
    """The workspace with these planes. Each cupboard gets whole sides instead, and its unseen space ends at its front.

    Sides are plain and are seen at a slant, so that much of each gives no depth. The arm must keep off all the same.
    """
    planes, regions = list(planes), {region.name: region for region in workspace.regions}
    for place in (place for place in places if place.view_from is not None and place.name in regions):
        cloud = workspace.off_doors(Cloud.joined([view.cloud.thinned(_POINTS) for view in workspace.views]))
        cloud = cloud[place.box.contains(cloud.points) & (cloud.points[:, 2] > place.box.corners[0, 2] + _PANEL_M)]
        if shelves := _shelves(workspace, cloud, place, settings):
            cloud = cloud[cloud.points[:, 2] > min(point[2] for point, _ in shelves) - _PANEL_M]
            planes = _with_sides(planes, cloud, place, shelves, settings)
            regions[place.name] = _behind_the_front(cloud, place, regions[place.name], settings)
    kept = tuple(regions.get(old.name, old) for old in workspace.regions)
    return replace(workspace, planes=tuple(planes), regions=kept)


def compartments(workspace: Workspace, place: Place) -> list[Box]:
    """The room over each shelf of a cupboard, without the lip and the edges at its front. Empty if none was seen."""
    region = next((region for region in workspace.regions if region.name == place.name), place.box)
    level = [
        plane
        for plane in workspace.planes
        if abs(plane.normal[2]) > _PARALLEL and plane.size.max() > region.size[:2].max() / 2
        if region.contains(plane.T[:3, 3]) and plane.T[2, 3] > region.corners[0, 2] + _PANEL_M
    ]
    undersides = [plane.T[2, 3] - SLAB_THICKNESS_M * (plane.normal[2] > 0) - 2 * _ROUGH_M for plane in level]
    size = region.size - _LIP_M * np.abs(place.outward @ region.T[:3, :3])
    centre, rooms = region.centre - _LIP_M / 2 * place.outward, []
    for low in sorted(plane.T[2, 3] + _ROUGH_M for plane in level if plane.normal[2] > 0):
        high = min([region.corners[-1, 2], *(height for height in undersides if height > low)])
        rooms.append(
            Box(pose((*centre[:2], (low + high) / 2), region.T[:3, :3]), np.r_[size[:2], high - low], place.name)
        )
    return rooms


def _shelves(workspace: Workspace, cloud: Cloud, place: Place, settings: PlaneSettings) -> list[Surface]:
    """Level surfaces that reach across half of the place. The tops of two things may too, but are seen between."""
    level, found = cloud[cloud.normals[:, 2] > _FACING], list[Surface]()
    axes = np.array([place.outward, np.cross(UP, place.outward), UP])
    for _ in range(_MOST_LEVELS):
        if level.area.sum() < _LEAST_SIDE_M2:
            break
        bins = (level.points[:, 2] - place.box.corners[0, 2]) // settings.tolerance_m
        peak = np.convolve(np.bincount(bins.astype(int), level.area), np.ones(3))[1:].argmax()
        height = place.box.corners[0, 2] + (peak + 0.5) * settings.tolerance_m
        surface = _fitted(level, axes, 2, 1, height, settings.hollow_m / 2)
        near = np.abs(level.points[:, 2] - height) < settings.hollow_m
        low, high = np.percentile(level.points[near] @ axes.T, (2, 98), axis=0)
        if surface and (high - low)[0] > _PANEL_M and (high - low)[1] > np.ptp(place.box.corners @ axes[1]) / 3:
            probes = apply((plane := _whole(*surface, axes, 2, low, high)).T, _PROBES * (*plane.size, 0))
            through = np.any([view.sees_through(probes, settings.hollow_m) for view in workspace.views], axis=0)
            found += [surface] if through.mean() < _HOLLOW_SHARE else []
        level = level[~near]
    # The top of a lip is as level and as wide.
    return [top for top in found if not any(0 < top[0][2] - other[0][2] < _LEAST_ROOM_M for other in found)]


def _with_sides(
    planes: list[Plane], cloud: Cloud, place: Place, shelves: list[Surface], settings: PlaneSettings
) -> list[Plane]:
    floor = min(point[2] for point, _ in shelves)
    backs = [p for p in planes if p.normal @ place.outward > _PARALLEL and place.box.contains(p.T[:3, 3])]
    outward = unit(max(backs, key=lambda p: p.size.prod()).normal * (1 - UP)) if backs else place.outward
    axes = np.array([outward, np.cross(UP, outward), UP])
    low, high = np.percentile(cloud.points @ axes.T, (100 * _STRAY_SHARE, 100 - 100 * _STRAY_SHARE), axis=0)
    low[2], sides = floor, []
    for axis, sign in ((0, 1), (1, 1), (1, -1), (2, -1)):
        if (side := _side(cloud[cloud.points[:, 2] > floor + _PANEL_M / 2], axes, axis, sign, settings)) is not None:
            (low if sign > 0 else high)[axis] = side[0] @ axes[axis]
            sides.append((*side, axis))
    front = cloud.points[cloud.points @ outward > high[0] - _FRAME_M] @ axes.T
    if not any(axis == 2 for _, _, axis in sides):  # A plain roof gives no depth, but its front edge does.
        above = front[front[:, 2] > max(point[2] for point, _ in shelves) + _LEAST_ROOM_M]
        if (depth := _highest_edge(above * (1, 1, -1), high[1] - low[1])) is not None:
            high[2] = -depth
            sides.append((high @ axes, -UP, 2))
    sides += [(*shelf, 2) for shelf in shelves]
    whole = [_whole(point, normal, axes, axis, low, high) for point, normal, axis in sides]
    for point, _ in shelves:
        if lip := _lip(front, point[2], axes, low, high):
            whole.append(lip)
            planes = [_below(plane, lip, point[2]) for plane in planes]
    parts = [
        p
        for p in planes
        if any(p.normal @ w.normal > _PARALLEL and w.holds(p.T[None, :3, 3], settings.hollow_m)[0] for w in whole)
    ]
    return [*(plane for plane in planes if plane not in parts), *whole]


def _lip(front: Array, shelf: float, axes: Array, low: Array, high: Array) -> Plane | None:
    """The inner face of what rises along a shelf's front. It is too low and thin to be measured everywhere."""
    top = _highest_edge(front[np.abs(front[:, 2] - shelf) < _LEAST_ROOM_M], high[1] - low[1])
    if top is None or top - shelf < _LEAST_LIP_M:
        return None
    return _whole(high @ axes - _FRAME_M * axes[0], -axes[0], axes, 0, np.r_[low[:2], shelf], np.r_[high[:2], top])


def _below(plane: Plane, lip: Plane, shelf: float) -> Plane:
    """A cupboard's front is flush with its lip. It ends at the shelf, or its slab would fill the room behind that."""
    corners = plane.slab.corners
    bottom, top = corners[:, 2].min(), corners[:, 2].max()
    flush = plane.normal @ lip.normal < -_PARALLEL and abs(lip.height(plane.T[:3, 3])) < _PANEL_M
    if not flush or not bottom < shelf < top < shelf + _LEAST_ROOM_M:
        return plane
    axes = np.array([normal := unit(plane.normal * (1 - UP)), np.cross(UP, normal), UP])
    low, high = (np.r_[side(corners @ axes.T, axis=0)[:2], z] for side, z in ((np.min, bottom), (np.max, shelf)))
    return _whole(plane.T[:3, 3], normal, axes, 0, low, high)


def _highest_edge(points: Array, width: float) -> float | None:
    """How high the points (outward, across, up) reach in most strips, if they lie along enough of the width."""
    strips, within = np.unique(points[:, 1] // _COLUMN_M, return_inverse=True)
    tops = np.full(len(strips), -np.inf)
    np.maximum.at(tops, within, points[:, 2])
    return float(np.median(tops)) if len(strips) * _COLUMN_M > _LEAST_COLUMNS * width else None


def _side(cloud: Cloud, axes: Array, axis: int, sign: int, settings: PlaneSettings) -> Surface | None:
    """The outermost surface that faces inwards, if next to nothing lies beyond it."""
    facing = cloud[cloud.normals @ axes[axis] * sign > _FACING]
    if facing.area.sum() < _LEAST_SIDE_M2:
        return None
    order = np.argsort(depths := facing.points @ axes[axis] * sign)
    start = depths[order[np.searchsorted(np.cumsum(facing.area[order]), _LEAST_SIDE_M2 / 2)]]
    side = _fitted(facing, axes, axis, sign, start + settings.tolerance_m, settings.hollow_m)
    return side if side and ((cloud.points - side[0]) @ side[1] < -_PANEL_M).mean() < 4 * _STRAY_SHARE else None


def _fitted(cloud: Cloud, axes: Array, axis: int, sign: int, start: float, band: float) -> Surface | None:
    """The plane near to `start` along an axis. It tilts only as far as the points' extent bears out."""
    inward, across = sign * axes[axis], np.delete(axes, axis, 0)
    depths, flat, fit = cloud.points @ inward, cloud.points @ across.T, np.array([0, 0, start])
    for share in (1, 0.7, 0.5, 0.5):
        on = np.abs(flat @ fit[:2] + fit[2] - depths) < share * band
        if cloud.area[on].sum() < _LEAST_SIDE_M2:
            return None
        weights = (cloud.area / cloud.sigma)[on].astype(float)
        weights /= weights.sum()
        middle, depth = weights @ flat[on], weights @ depths[on]
        offsets = (flat[on] - middle).T * weights
        slopes = np.linalg.solve(offsets @ (flat[on] - middle) + _FIRM_M**2 * np.eye(2), offsets @ (depths[on] - depth))
        fit = np.r_[slopes, depth - slopes @ middle]
    normal = unit(inward - slopes @ across)
    return (middle @ across + depth * inward, normal) if normal @ inward > _PARALLEL else None


def _whole(point: Array, normal: Array, axes: Array, axis: int, low: Array, high: Array) -> Plane:
    middle = (low + high) / 2 @ axes
    middle += axes[axis] * ((point - middle) @ normal) / (axes[axis] @ normal)
    first, second = np.delete(np.arange(3), axis)
    return Plane(pose(middle, axes_along(normal, axes[second])), (high - low)[[first, second]])


def _behind_the_front(cloud: Cloud, place: Place, region: Box, settings: PlaneSettings) -> Box:
    """The cell file's box is rough. What lies before all that was seen in it is as open as the rest of the room."""
    front = np.percentile(cloud.points @ place.outward, 100 - 100 * _STRAY_SHARE)
    cut = max((place.box.corners @ place.outward).max() - front, 0.0)
    size = place.box.size - cut * np.abs(place.outward @ place.box.T[:3, :3])
    if np.abs(size - region.size).max() < settings.tolerance_m:
        return region
    return Box(shifted(place.box.T, -cut / 2 * place.outward), size, region.name)
