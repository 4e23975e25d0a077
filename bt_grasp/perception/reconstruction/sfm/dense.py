"""From a sequence of frames to a few of them with depth and pose, as a depth camera would have given them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import apply, invert
from bt_grasp.perception.reconstruction.sfm.pairs import pair_depth
from bt_grasp.perception.reconstruction.sfm.patches import patch_depth
from bt_grasp.perception.reconstruction.sfm.sparse import Structure, recover_structure
from bt_grasp.perception.reconstruction.sfm.tracks import track_features
from bt_grasp.perception.workspace import NoStructure

BASELINE = 0.14
"""Between the two frames of a pair, as a share of the distance to the scene: 8 degrees."""


def reconstruct(
    frames: Sequence[Frame], settings: Settings, pairs: int, progress: Callable[[str], None] = lambda text: None
) -> tuple[Structure, list[Frame]]:
    """The structure, and up to `pairs` frames with depth. If the frames have poses, both are in their world."""
    if len(frames) < 3:
        raise NoStructure(f"it takes at least three images, not {len(frames)}")
    pixels = track_features([frame.color for frame in frames], settings.shape.tracks, progress)
    structure = recover_structure(pixels, frames[0].intrinsics, progress)
    if all(frame.T_world_camera is not None for frame in frames):
        structure = structure.aligned(np.array([frame.T_world_camera for frame in frames]))
    dense = []
    for number, index in enumerate(chosen := np.unique(np.linspace(0, len(frames) - 1, pairs).round().astype(int)), 1):
        progress(f"dense depth: pair {number} of {len(chosen)}")
        dense.append(_with_depth(frames, index, structure, settings))
    return structure, dense


def _with_depth(frames: Sequence[Frame], index: int, structure: Structure, settings: Settings) -> Frame:
    T_camera_world, seen = invert(structure.poses[index]), np.isfinite(structure.pixels[..., 0])
    near, middle, far = np.percentile(apply(T_camera_world, structure.points[seen[index]])[:, 2], (0.5, 50, 99.5))
    offsets = np.linalg.norm(apply(T_camera_world, structure.poses[:, :3, 3])[:, :2], axis=1)
    overlapping = (seen & seen[index]).sum(axis=1) > 0.2 * seen[index].sum()
    other = int(np.argmin(np.abs(offsets / middle - BASELINE) + ~overlapping + (offsets < 1e-6)))
    first, second, T_first_second = frames[index], frames[other], T_camera_world @ structure.poses[other]
    depth = patch_depth(
        first,
        second,
        invert(T_first_second),
        structure.pixels[[index, other]][:, seen[index] & seen[other]],
        settings.stereo,
    )
    if settings.shape.correlate:
        matched = pair_depth(first, second, T_first_second, (0.75 * near, 1.2 * far), settings.stereo)
        depth = np.where(np.isfinite(matched), matched, depth)
    return replace(first, depth=depth, T_world_camera=structure.poses[index])
