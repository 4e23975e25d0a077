"""Following an object from frame to frame."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.cell.settings import TrackingSettings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert, pose, rotation, shifted
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.contours.fitting import Edges, fit_position, round_robin, turn_handle
from bt_grasp.perception.recognition.contours.search import search_contour, spots_in
from bt_grasp.perception.recognition.contours.table import contour_table
from bt_grasp.perception.workspace import Detection, Track

_OFFERED = np.radians(np.arange(-84, 85, 4))
"""Turns of the handle from pointing at the robot: the half that faces it."""
_SHADED = 0.08
"""With more of the contour hidden than this, the object is taken not to turn."""


def search_part(
    model: ObjectModel, frame: Frame, region: Box, part: int, parts: int, settings: TrackingSettings | None = None
) -> Detection:
    """The best candidate in one of several parts of the region. The score is its response.

    A handle is looked for on the robot's side only: on the far side are the person's fingers, which look much like one.
    """
    spots = spots_in(region, frame, T_world_camera := np.asarray(frame.T_world_camera), settings)[part::parts]
    response, T = search_contour(table := contour_table(model), frame, spots, T_world_camera[2, :3])
    if table.turned is not None and table.turned.handle is not None:
        to_robot = invert(T_world_camera @ T)[:2, 3]
        facing = np.angle(complex(*to_robot) * complex(*table.turned.handle[:2]).conjugate())
        if abs(facing) > _OFFERED[-1]:
            edges = Edges.of(frame, table.tint, (apply(T, table.centre), 1.2 * table.radius))
            response, T = round_robin(table, edges, turn_handle(table, edges, T, facing + _OFFERED), (1.5, 1.0))
    return Detection(model, T_world_camera @ T, response)


def follow_contour(
    track: Track, frame: Frame, now: float, settings: TrackingSettings, gripper: Sequence[Box] = ()
) -> Track:
    """A weak response counts as a miss, and leaves the pose where it was.

    What the gripper hides is not looked for. While it hides much, a weak track goes on at its velocity for a moment.
    """
    table, T_world_camera = contour_table(track.target.model), np.asarray(frame.T_world_camera)
    passed = now - track.time
    expected = shifted(track.target.T_world_object, track.velocity * passed)
    T = invert(T_world_camera) @ expected
    hidden = _behind(gripper, frame, apply(T, table.centre)[2])
    shaded = hidden(apply(T, table.seen_from(T)[:, :3])).mean() > _SHADED
    table = replace(table, hidden=hidden)
    edges = Edges.of(frame, table.tint, (apply(T, table.centre), 1.2 * table.radius))
    response, T = fit_position(table, edges, T) if shaded else round_robin(table, edges, T, (2.0, 1.0))
    if response < settings.lost_below and shaded and track.coasted < settings.lost_after:
        return Track(Detection(track.target.model, expected, response), now, track.velocity, coasted=track.coasted + 1)
    if response < settings.lost_below:
        return replace(
            track, target=replace(track.target, score=response), time=now, velocity=np.zeros(3), misses=track.misses + 1
        )
    measured, (position_gain, turn_gain, velocity_gain) = T_world_camera @ T, settings.filter_gains
    error, turn = apply(measured - expected, table.centre), measured[:3, :3] @ expected[:3, :3].T
    R = rotation(turn_gain * (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2) @ expected[:3, :3]
    T = pose(apply(expected, table.centre) + position_gain * error - R @ table.centre, R)
    velocity = track.velocity + velocity_gain * error / max(passed, 0.02)
    return Track(Detection(track.target.model, T, response), now, velocity)


def _behind(boxes: Sequence[Box], frame: Frame, depth: float) -> Callable[[Array], Array]:
    """Tells which points at about `depth`, in the camera's frame, have a box before them for either camera."""
    camera, T = frame.intrinsics, invert(np.asarray(frame.T_world_camera))
    mask, beside = np.zeros((camera.height, camera.width), np.uint8), np.array([frame.baseline_m or 0.0, 0, 0])
    for corners in (apply(T, box.corners) for box in boxes):
        if 0 < corners[:, 2].min() < depth:
            from_right = camera.project(corners - beside) + camera.fx * beside[:2] / depth
            outline = cv2.convexHull(np.vstack([camera.project(corners), from_right]).astype(np.int32))
            cv2.fillConvexPoly(mask, outline, (1,))
    last = camera.width - 1, camera.height - 1
    return lambda points: mask[tuple(np.clip(camera.project(points), 0, last).astype(int).T[::-1])] > 0
