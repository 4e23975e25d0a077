"""Seeing how a door stands, and keeping the workspace true when it has been moved."""

from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import ScanSettings, Settings
from bt_grasp.geometry.poses import UP, Array, apply, invert, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.doors import Door
from bt_grasp.perception.places import Viewpoint
from bt_grasp.perception.scene.changes import after_moves, blanked
from bt_grasp.perception.scene.octree import build_octree, cleared_with
from bt_grasp.perception.scene.viewpoints import looks_at
from bt_grasp.perception.workspace import Cloud, View, Workspace

_SIGHTS = ((25, 0), (45, 0), (45, 25), (45, -25), (65, 0), (25, 35), (25, -35))
"""Elevations and azimuths from a door's front, in degrees. A low drawer can be seen only from steeply above."""
_CAPTURE_M, _ON_BAR_M = 0.028, 0.006
"""How far a handle is looked for from where it should be, which is short of its panel; and the noise on it."""
_STRIPS, _LEAST_STRIPS, _MOST_ASTRAY = 10, 6, 0.35
"""A handle must show along most of its length, and stand free: only this share of what is near may be off it."""


def handle_views(door: Door, settings: ScanSettings) -> list[Viewpoint]:
    centre, facing, views = door.bar.centre, door.facing, []
    for elevation, azimuth in np.radians(_SIGHTS):
        way = rotation(azimuth * UP) @ unit(facing * np.cos(elevation) + UP * np.sin(elevation))
        views.append(Viewpoint(f"the {door.name}'s handle", centre + settings.distance_m * way, centre))
    return [view for view in views if np.hypot(*view.position[:2]) > settings.hand_radius_m] or views


def find_handle(door: Door, cloud: Cloud) -> Door | None:
    """The door as these points show it: as open as was thought, or else at the least opening that fits."""
    steps = np.linspace(0, door.travel, int(door.travel * door.lever_m / _CAPTURE_M) + 2)
    for opening in (door.opening, *steps):
        there = replace(door, opening=float(opening), seen=True)
        if (offset := _offset(there.bar, cloud)) is not None:
            if opening == door.opening:
                return there.shifted(offset)
            way = there.velocity(there.bar.centre)
            return replace(there, opening=float(opening + offset @ way / (way @ way)))
    return None


def _offset(bar: Box, cloud: Cloud) -> Array | None:
    """From where a bar should be to where it is, across its length. Its ends, with their posts, are left out."""
    T, radius, half = invert(bar.T), bar.size[0] / 2, 0.4 * bar.size[2]
    local = apply(T, cloud.points)
    near = (np.abs(local[:, 2]) < half) & (np.hypot(*local[:, :2].T) < _CAPTURE_M + radius)
    if near.sum() < _STRIPS**2:
        return None
    local = local[near]
    middle = np.median((local - radius * cloud.normals[near] @ T[:3, :3].T)[:, :2], axis=0)
    on = np.hypot(*(local[:, :2] - middle).T) < radius + _ON_BAR_M
    strips = np.histogram(local[on, 2], _STRIPS, (-half, half))[0]
    if (strips > _STRIPS / 2).sum() < _LEAST_STRIPS or 1 - on.mean() > _MOST_ASTRAY:
        return None
    return bar.T[:3, :2] @ middle


def with_door(workspace: Workspace, door: Door, settings: Settings) -> Workspace:
    """The robot has moved it. No view shows it where it was, what is in it has gone along, and its place is unseen."""
    workspace, old = after_moves(workspace), next(other for other in workspace.doors if other.name == door.name)
    inside, is_drawer, opened = door.inside, door.hinge is None, door.is_open and not old.is_open
    # A view of a shut cupboard would pass for one into it.
    blind = [view for view in workspace.views if opened and not is_drawer and looks_at(view, inside.centre)]
    views = tuple(view for view in workspace.views if view not in blind)
    cleared = cleared_with(blind, replace(workspace, views=views)) if blind else workspace.cleared
    T, regions = door.motion(door.opening - old.opening), workspace.regions
    riding = [thing for thing in workspace.objects if old.carries(thing.box.centre)]
    if is_drawer:
        regions = (*(region for region in regions if region.name != door.name), *[inside] * (not door.is_shut))
        views = tuple(replace(view, outdated=(*view.outdated, inside)) for view in views)
        cleared = cleared[~inside.contains(cleared.centres)]
    workspace = replace(
        workspace,
        doors=tuple(door if other is old else other for other in workspace.doors),
        views=tuple(_without(view, old.extent) for view in views),
        planes=tuple(p for p in workspace.planes if not any(box.contains(p.T[:3, 3]) for box in old.extent)),
        objects=tuple(replace(o, T_world_object=T @ o.T_world_object) if o in riding else o for o in workspace.objects),
        regions=regions,
        cleared=cleared,
        surveyed={name: time for name, time in workspace.surveyed.items() if name != door.name},
    )
    return replace(workspace, octree=build_octree(workspace, settings))


def _without(view: View, boxes: list[Box]) -> View:
    shown = np.any([box.contains(view.cloud.points) for box in boxes], axis=0)
    if not shown.any():
        return view
    return replace(blanked(view, boxes), camera_cloud=view.camera_cloud[~shown], current=view.current)
