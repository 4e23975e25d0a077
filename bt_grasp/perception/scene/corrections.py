"""Bringing views, objects and fixtures to where the run's own estimate of the calibration has them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.depth.noise import image_noise
from bt_grasp.perception.estimates import Estimate, Station
from bt_grasp.perception.scene.adjustment import Adjustment, adjust
from bt_grasp.perception.scene.registration import overlapping
from bt_grasp.perception.scene.ties import tie_to_fixture, ties_between
from bt_grasp.perception.workspace import Detection, View, Workspace

_MOST_TIES, _NEIGHBOURS = 120, 3
"""About a dozen views' worth, so that the cost is bounded, and a mount that is knocked is learned afresh."""
_WORTH_MOVING_M = 0.0007
"""A view or a fixture that would move less stays, with all that has been worked out from it."""
_RESTS_WITHIN_M = 0.002
"""Of the cell file's round figures: a fixture whose underside is this near to another's top stands on it."""
_FLOOR_WITHIN_M = 0.03
"""A fixture's top this near to a place's floor is that floor. No file is further out."""


def corrected(view: View, estimate: Estimate) -> View:
    """A new view, with the mount and the scales that the run has measured so far."""
    if view.frame.T_world_camera is None or not estimate.ties:
        return view
    return _moved(view, view.frame.T_world_camera @ estimate.mount, estimate.scale)


def self_calibrated(workspace: Workspace, settings: Settings) -> Workspace:
    """Add the latest view's evidence to the estimate, and move all that was seen to where that then has it."""
    *earlier, view = workspace.views
    if view.station or view.frame.T_world_camera is None:
        return workspace
    estimate, view = workspace.estimate, replace(view, station=Station(view.frame.T_world_camera))
    drawn = (box for box in workspace.fixtures if box not in workspace.doubts)
    furniture = estimate.furniture or {box.name: Station(box.T, box) for box in drawn}
    boxes = [station.box for station in furniture.values() if station.box]
    ties = [tie for station in furniture.values() if (tie := tie_to_fixture(view, station, boxes))]
    sample = view.camera_cloud[np.arange(0, len(view.camera_cloud), 100)]
    for other in overlapping(sample, view.T_world_camera, [v for v in earlier if v.station], _NEIGHBOURS):
        ties += ties_between(view, other, settings)
    frame = view.frame
    estimate = replace(
        estimate,
        depth_noise=view.noise,
        image_noise=image_noise(frame.color if frame.left is None else frame.left),
        brightness=float(frame.color[::8, ::8].mean()),
        depth_share=float(np.isfinite(view.depth).mean()),
    )
    if not ties:
        return replace(workspace, estimate=estimate)
    ties = [*estimate.ties, *ties][-_MOST_TIES:]
    result, before = adjust(ties, settings.calibration), [*earlier, view]
    views = [_adjusted(old, result, settings) for old in before]
    fixtures = tuple(_as_measured(box, furniture, result) for box in workspace.fixtures)
    seen = {name: station for name, station in furniture.items() if station in result.poses}
    estimate = replace(
        estimate,
        mount=result.mount,
        scale=result.scale,
        error_m=result.error_at(settings.scan.distance_m),
        arm_m=result.slack_at(settings.scan.distance_m),
        offsets={name: float((result.poses[station] - station.T)[2, 3]) for name, station in seen.items()},
        ties=tuple(ties),
        furniture=furniture,
    )
    objects = tuple(other if other.placed else _following(other, earlier, views) for other in workspace.objects)
    return replace(workspace, views=tuple(views), objects=objects, fixtures=fixtures, estimate=estimate)


def measured_place(workspace: Workspace, place: Box) -> Box:
    """The place with its floor on the fixture under it, as that has been measured."""
    floor, tops = apply(place.T, np.array([0, 0, -place.size[2] / 2])), []
    for box in workspace.fixtures:
        local = apply(invert(box.T), floor) - (0, 0, box.size[2] / 2)
        if box.name in workspace.estimate.furniture and (np.abs(local) < (*box.size[:2] / 2, _FLOOR_WITHIN_M)).all():
            tops.append((float(local[2]), box.T[:3, 2]))
    if not tops:
        return place
    above, normal = min(tops, key=lambda top: top[0])
    centre = floor + normal * (place.size[2] / 2 - above)
    return replace(place, T=pose(centre, axes_along(normal, place.T[:3, 1])))


def _adjusted(view: View, result: Adjustment, settings: Settings) -> View:
    if view.station is None or (T := result.poses.get(view.station)) is None:
        return view
    ahead = settings.scan.overview_height_m * np.array([(-0.5, -0.3, 1), (0.5, 0.3, 1), (0, 0, 0.5)])
    change = apply(T, ahead * _ratios(view, result.scale)) - apply(view.T_world_camera, ahead)
    if np.linalg.norm(change, axis=1).max() < _WORTH_MOVING_M:
        return view
    moved = _moved(view, T, result.scale)
    return replace(moved, gone=tuple(_following(other, [view], [moved]) for other in view.gone))


def _ratios(view: View, scale: tuple[float, float]) -> Array:
    return np.divide(scale, view.scale, dtype=np.float32)[[0, 0, 1]]


def _moved(view: View, T: Array, scale: tuple[float, float]) -> View:
    ratios, camera = _ratios(view, scale), view.frame.intrinsics
    zoom = float(ratios[2] / ratios[0])
    moved = replace(
        view,
        frame=replace(view.frame, intrinsics=replace(camera, fx=zoom * camera.fx, fy=zoom * camera.fy)),
        T_world_camera=T,
        depth=view.depth * ratios[2],
        reach=view.reach * ratios[2],
        camera_cloud=replace(view.camera_cloud, points=view.camera_cloud.points * ratios),
        camera_features=replace(view.camera_features, points=view.camera_features.points * ratios),
        scale=scale,
    )
    # Which features matched an object does not depend on where they are.
    moved.memo.update((key, value) for key, value in view.memo.items() if key[0] == "matches")
    return moved


def _following(detection: Detection, before: list[View], after: list[View]) -> Detection:
    """Moved as the nearest of the views that show it was."""
    centre, nearest = detection.box.centre, []
    for old, new in zip(before, after, strict=False):
        local = apply(invert(old.T_world_camera), centre)
        if np.isfinite(old.frame.intrinsics.sample(np.zeros_like(old.depth), local[None])[0]):
            nearest.append((float(local[2]), local, old, new))
    if not nearest:
        return detection
    _, local, old, new = min(nearest, key=lambda option: option[0])
    if new is old:
        return detection
    turn = (new.T_world_camera @ invert(old.T_world_camera))[:3, :3]
    motion = pose(apply(new.T_world_camera, local * _ratios(old, new.scale)), turn) @ pose(-centre)
    return replace(detection, T_world_object=motion @ detection.T_world_object)


def _as_measured(box: Box, furniture: Mapping[str, Station], result: Adjustment) -> Box:
    """One that has not been seen goes with the one that it stands on."""
    if (own := furniture.get(box.name)) is None or own.box is None:
        return box
    underside = own.box.corners[::2].mean(axis=0)
    under = (s for s in furniture.values() if s.box and s.box.contains(underside, _RESTS_WITHIN_M))
    if (leader := next((s for s in (own, *under) if s in result.poses), None)) is None:
        return box
    measured = own.box.moved(result.poses[leader] @ invert(leader.T))
    return measured if np.abs(measured.corners - box.corners).max() > _WORTH_MOVING_M else box
