"""An object's mesh from a few recorded frames of it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.errors import InputError
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.reconstruction.segments import Segment, find_segments
from bt_grasp.perception.reconstruction.unknown import model_segment, textured_mesh
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.recorded import model_frames
from bt_grasp.perception.scene.single_frame import label_at, label_image, segment_frame
from bt_grasp.perception.workspace import Plane, View, Workspace

MOST_FRAMES = 60
"""Each is registered to all the others, and more add little to a mesh."""
_AROUND_M = 0.12
"""Beyond what the first frame shows of the thing, where its far side may be."""


def mesh_from_frames(
    folder: Path,
    settings: Settings,
    pixel: tuple[int, int] | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> tuple[Mesh, Array]:
    """The textured mesh, standing on its origin with z up, and its pose in the first frame's camera.

    `folder` is a frame, or holds frames of a scene that stood still. The object is at `pixel` in the first of them, or
    else is what they all look at.
    """
    is_frame = [
        (path, any((path / n).exists() for n in ("color.png", "left.png")))
        for path in (folder, *sorted(folder.iterdir()))
    ]
    folders = [folder] if is_frame[0][1] else [path for path, holds in is_frame if holds]
    if not 0 < len(folders) <= MOST_FRAMES:
        raise InputError(
            f"holds {len(folders)} frames; it needs 1 to {MOST_FRAMES} folders with color.png and depth.png", folder
        )
    frames = [read_frame(path) for path in folders]
    first, things = segment_frame(frames[0], settings)
    if not first.planes or not things:
        raise InputError("shows nothing that stands on a table or some such surface", folders[0])
    registered, results = model_frames(frames, settings)
    for path in (path for path, result in zip(folders, results, strict=True) if result is None):
        note(f"warning: {path} has no pose and shares too little with the other frames; it is left out")
    T = first.views[0].T_world_camera @ invert(registered.views[0].T_world_camera)
    views = tuple(replace(view, T_world_camera=T @ view.T_world_camera) for view in registered.views)
    if pixel is None:
        chosen = min(things, key=lambda thing: _off_centre(thing, views))
    elif label := label_at(label_image(first, things, settings), *pixel):
        chosen = things[label - 1]
    else:
        raise InputError(f"shows no thing at {pixel[0]},{pixel[1]}", folders[0])
    low, high = chosen.cloud.points.min(axis=0) - _AROUND_M, chosen.cloud.points.max(axis=0) + _AROUND_M
    around = first.bounds.between((*low[:2], -_AROUND_M), high)
    workspace = Workspace(around, views=views, planes=(Plane(np.eye(4), np.full(2, 4 * settings.depth.range_m)),))
    whole = max(find_segments(workspace, around, settings), key=lambda one: _shared(one, chosen), default=chosen)
    target = model_segment(whole if _shared(whole, chosen) else chosen, workspace, settings)
    return textured_mesh(target, workspace), invert(views[0].T_world_camera) @ target.T_world_object


def _off_centre(thing: Segment, views: tuple[View, ...]) -> float:
    """The mean angle from the lines of sight, against its own size: a crumb in the middle is not what was meant."""
    local = np.array([apply(invert(view.T_world_camera), thing.centre) for view in views])
    angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2]).mean()
    return float((angle + 0.05) / thing.cloud.area.sum() ** 0.25)


def _shared(one: Segment, other: Segment) -> int:
    cells = ({*map(tuple, (segment.cloud.points // 0.008).tolist())} for segment in (one, other))
    return len(set.intersection(*cells))
