"""Depth from two frames of one camera whose poses are known, by rectifying them for the stereo matcher."""

import cv2
import numpy as np

from bt_grasp.cell.settings import StereoSettings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, axes_along
from bt_grasp.perception.depth.stereo import disparity

_MOST_FORWARD = 0.6
"""The sine of the angle between the camera's motion and its image plane. Nearer to the axis, rectifying fails."""


def pair_depth(
    first: Frame, second: Frame, T_first_second: Array, depths: tuple[float, float], settings: StereoSettings
) -> Array:
    """Depth in the first frame, searched between the two `depths`; NaN where unknown."""
    camera, offset = first.intrinsics, T_first_second[:3, 3]
    size, baseline = (camera.width, camera.height), float(np.linalg.norm(offset))
    if abs(offset[2]) >= _MOST_FORWARD * baseline:
        return np.full(size[::-1], np.nan, np.float32)
    down = np.cross((0, 0, 1), offset)
    R = axes_along(np.cross(offset, down), down).T
    H = camera.K @ R @ np.linalg.inv(camera.K)
    outline = cv2.perspectiveTransform(np.array([[(0, 0), (size[0], 0), size, (0, size[1])]], float), H)[0]
    middle, half = outline.mean(axis=0), np.minimum(np.ptp(outline, axis=0), 1.1 * max(size)) / 2
    nearest, furthest = (camera.fx * baseline / depth for depth in depths)
    crop, canvas = np.eye(3), (2 * half).astype(int).tolist()
    crop[:2, 2] = half - middle
    # Moving the second image by the least disparity narrows the search.
    slide = np.array([[1, 0, furthest], [0, 1, 0], [0, 0, 1]])
    other = slide @ crop @ camera.K @ R @ T_first_second[:3, :3] @ np.linalg.inv(camera.K)
    left, right = (
        cv2.warpPerspective(cv2.cvtColor(frame.color, cv2.COLOR_RGB2GRAY), warp, canvas)
        for frame, warp in ((first, crop @ H), (second, other))
    )
    found = disparity(left, right, min(int(nearest - furthest), canvas[0] // 2), settings).astype(np.float32)
    # The edge of the second image is a strong feature that matches wrongly.
    covered = cv2.erode(cv2.warpPerspective(np.ones(size[::-1], np.uint8), other, canvas), np.ones((9, 9), np.uint8))
    rows, columns = np.indices(found.shape, np.float32)
    found[cv2.remap(covered, columns - np.nan_to_num(found), rows, cv2.INTER_NEAREST) == 0] = np.nan
    found = cv2.warpPerspective(
        found, crop @ H, size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP, borderValue=np.nan
    )
    along = camera.point_map(np.ones(size[::-1], np.float32)) @ R[2].astype(np.float32)
    return np.float32(camera.fx * baseline) / (found + np.float32(furthest)) / along
