"""Textures for the furniture."""

from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, pose
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.errors import Errors, stream

WOOD, CORK, CARPET = (186, 148, 104), (128, 140, 150), (96, 100, 108)
_LAMINATES = ((215, 213, 205), (150, 152, 155), (196, 178, 146), (72, 74, 78), (96, 128, 112))
_DYES = ((170, 50, 45), (50, 80, 150), (60, 115, 70), (70, 70, 75))
_REPEAT_M = (0.02, 0.08)
_SMUDGES, _WEAVE = 0.008, 0.02
"""As shares of the brightness."""
_GLOSSY_CELLS = 24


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


def refinished(sheet: Mesh, box: Box, errors: Errors, seed: int) -> Mesh:
    """A table's or a tray's sheet as the seed has it: as it was, a plain laminate, or a striped or checked cloth."""
    rng, (height, width) = stream(seed, f"surface of {box.name}"), sheet.texture.shape[:2]
    if (draw := rng.random()) < errors.plain_surface_share:
        shade = 1 + _SMUDGES * cv2.resize(rng.standard_normal((16, 16), np.float32), (256, 256))
        colour = rng.choice(_LAMINATES).tolist()
        sheet = replace(sheet, texture=cv2.merge([cv2.convertScaleAbs(shade, alpha=channel) for channel in colour]))
    elif 1 - draw < errors.patterned_surface_share:
        repeat_px = rng.uniform(*_REPEAT_M) * width / box.size[0]
        rows, columns = ((np.arange(size) / repeat_px % 1 < 0.5).astype(np.float32) for size in (height, width))
        across = float(rng.choice((0, 0.5, 0.5, 1)))
        dyed = across * rows[:, None] + (1 - across) * columns
        shade = 1 + _WEAVE * rng.standard_normal((height, width), np.float32)
        inks = zip(_LAMINATES[0], rng.choice(_DYES).tolist(), strict=True)
        sheet = replace(sheet, texture=cv2.merge([cv2.convertScaleAbs(shade * (a + dyed * (b - a))) for a, b in inks]))
    return _subdivided(sheet) if errors.highlight_percent else sheet


def _subdivided(sheet: Mesh) -> Mesh:
    """OpenGL lights only the vertices, so a sheet needs many to show the lamp's glare."""
    side = _GLOSSY_CELLS + 1
    uv = np.indices((side, side))[::-1].reshape(2, -1).T / _GLOSSY_CELLS
    vertices = sheet.vertices[0] + uv @ (sheet.vertices[[1, 3]] - sheet.vertices[0])
    firsts = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    top = (firsts[:, None, None] + np.array([(0, 1, side + 1), (0, side + 1, side)])).reshape(-1, 3)
    faces = np.vstack([top, sheet.faces[2:] + len(vertices)])
    return Mesh(np.vstack([vertices, sheet.vertices]), faces, np.vstack([uv, sheet.uv]), sheet.texture)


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
