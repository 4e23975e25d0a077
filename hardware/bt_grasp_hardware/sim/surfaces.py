"""Textures for the furniture."""

import cv2
import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, pose
from bt_grasp.geometry.solids import Box

WOOD, CORK, CARPET = (186, 148, 104), (128, 140, 150), (96, 100, 108)


def top_of(box: Box, colour: tuple[int, int, int], pixels_per_metre: float, grain: float = 0.0) -> Mesh:
    """A mottled sheet on a box's top. `grain` adds the long streaks of wood."""
    rng = np.random.default_rng(colour)
    width, height = (int(side * pixels_per_metre) for side in box.size[:2])

    def noise(across_px: float, along_px: float) -> Array:
        coarse = rng.standard_normal((int(height / along_px) + 2, int(width / across_px) + 2), np.float32)
        return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)

    shade = 1 + 0.075 * noise(3, 4) + 0.06 * noise(8, 10) + 0.03 * noise(40, 40) + grain * noise(7, 220)
    texture = cv2.merge([cv2.convertScaleAbs(shade, alpha=channel) for channel in colour])
    return _sheet(box, texture)


def chessboard(centre: tuple[float, float, float]) -> Mesh:
    """9x6 inner corners and 25 mm squares, with a white margin of one square."""
    squares = np.pad(np.indices((10, 7)).sum(axis=0) % 2, 1, constant_values=1)
    texture = np.repeat((25 + 215 * squares).astype(np.uint8).repeat(64, 0).repeat(64, 1)[..., None], 3, axis=2)
    return _sheet(Box(pose(centre), np.array([0.225, 0.3, 0.001])), texture)


def _sheet(box: Box, texture: Array) -> Mesh:
    corners = box.corners[[1, 5, 7, 3]] + (0, 0, 1e-4)
    # MuJoCo wants a mesh with volume, so the sheet gets a low point beneath it.
    vertices = np.vstack([corners, box.centre])
    faces = np.array([(0, 1, 2), (0, 2, 3), (1, 0, 4), (2, 1, 4), (3, 2, 4), (0, 3, 4)])
    return Mesh(vertices, faces, np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5)]), texture)
