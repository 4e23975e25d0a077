"""Straight sweeps tested with OpenGL occlusion queries.

Seen along its direction of travel under orthographic projection, a shape can slide into place exactly if none of its
back faces lies behind an obstacle. The obstacles are drawn once; each shape is then one query.

A rasteriser samples only pixel centres. If obstacles and shapes are solids, each grown by `pixel_margin`, then where
the two truly touch, the ray through the nearest pixel centre lies inside both: nothing can slip between pixels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from bt_grasp.access.grasp import Blocker
from bt_grasp.geometry.poses import Array, axes_along
from bt_grasp.geometry.solids import cube_triangles
from bt_grasp.gl.canvas import Program, Vertices, shared_canvas
from bt_grasp.gl.context import load_gl, on_gl_thread
from bt_grasp.perception.workspace import Cells

MAX_CANVAS_PX = 4096
"""Two metres at the usual pixel. A larger canvas takes hundreds of megabytes, and means a mistaken setting."""
_VERTEX = """
uniform mat4 transform;
layout(location = 0) in vec3 position;
layout(location = 1) in float label_in;
flat out float label;
void main() { gl_Position = transform * vec4(position, 1); label = label_in; }
"""
_FRAGMENT = """
flat in float label;
out vec4 colour;
void main() { colour = vec4(mod(label, 256.0) / 255.0, floor(label / 256.0) / 255.0, 0, 1); }
"""


@dataclass(frozen=True)
class Obstacles:
    """Named solids as (n, 3, 3) triangles, and octree cells under one name."""

    solids: Sequence[tuple[str, Array]] = ()
    cells: Cells = field(default_factory=Cells)
    cells_name: str = "an unrecognised obstacle"


def pixel_margin(pixel_m: float) -> float:
    """Half a pixel's diagonal, and a little for the rasteriser's rounding."""
    return 0.75 * pixel_m


def sweep(
    shapes: Sequence[Array], direction: Array, length: float, obstacles: Obstacles, pixel_m: float
) -> tuple[Array, list[Blocker]]:
    """Which shapes hit something as they travel `length` along `direction` to where they are; and what, worst first.

    Shapes are triangles (n, 3, 3), anticlockwise from outside.
    """
    if not shapes:
        return np.zeros(0, bool), []
    R = axes_along(direction)
    corners = np.concatenate(shapes).reshape(-1, 3)
    local = R.T @ corners.T  # NumPy is several times quicker along rows.
    low, high = local.min(axis=1) - (pixel_m, pixel_m, length), local.max(axis=1) + pixel_m
    size = np.ceil((high - low)[:2] / pixel_m).astype(int)
    if size.max() > MAX_CANVAS_PX:
        raise ValueError(f"the sweep needs {size.max()} pixels across; raise the setting access.pixel_m")
    high[:2] = low[:2] + size * pixel_m
    names, triangles = _within(obstacles, R, low, high)
    if not names:
        return np.zeros(len(shapes), bool), []
    transform = np.eye(4)
    transform[:3] = np.column_stack([R.T, -(low + high) / 2]) * (2 / (high - low))[:, None]

    def draw() -> tuple[Array, list[Blocker]]:
        gl, canvas = load_gl(), shared_canvas()
        canvas.begin(*size.tolist())
        _program().use(transform)
        gl.glEnable(gl.GL_DEPTH_CLAMP)  # A solid that the near plane cuts must not turn hollow.
        gl.glColorMask(True, True, False, False)
        labels = np.repeat(np.arange(len(names), dtype=np.float32), [3 * len(solid) for solid in triangles])
        surroundings = Vertices(np.concatenate(triangles).reshape(-1, 3), labels[:, None])
        gl.glDepthFunc(gl.GL_LEQUAL)
        surroundings.draw()
        surroundings.free()
        blocked = _query(corners, [3 * len(shape) for shape in shapes])
        if not blocked.any():
            return blocked, []
        image, depth = canvas.colour(), canvas.depth()
        rows, columns = np.divmod(np.flatnonzero(image[..., 3] > 0), image.shape[1])
        hit = image[rows, columns, 0] + 256 * image[rows, columns, 1].astype(int)
        blockers = []
        for label in np.argsort(-(counts := np.bincount(hit)), kind="stable")[: min(np.count_nonzero(counts), 4)]:
            pixels = np.flatnonzero(hit == label)
            row, column = rows[middle := pixels[len(pixels) // 2]], columns[middle]
            share = np.array([(column + 0.5) / size[0], (row + 0.5) / size[1], depth[row, column]])
            blockers.append(Blocker(names[label], R @ (low + share * (high - low))))
        return blocked, blockers

    return on_gl_thread(draw)


def _within(obstacles: Obstacles, R: Array, low: Array, high: Array) -> tuple[list[str], list[Array]]:
    """The obstacles that reach into the box from `low` to `high`, which has the axes R."""
    names, triangles = [], []
    for name, solid in obstacles.solids:
        local = R.T @ solid.reshape(-1, 3).T
        if (local.max(axis=1) >= low).all() and (local.min(axis=1) <= high).all():
            names.append(name)
            triangles.append(solid)
    local, reach = R.T @ obstacles.cells.centres.T, np.outer(np.abs(R).sum(axis=0), obstacles.cells.sizes / 2)
    if len(cells := obstacles.cells[((local + reach >= low[:, None]) & (local - reach <= high[:, None])).all(axis=0)]):
        names.append(obstacles.cells_name)
        triangles.append(cube_triangles(cells.centres, cells.sizes).reshape(-1, 3, 3))
    return names, triangles


def _query(corners: Array, counts: list[int]) -> Array:
    """Whether any back face of each shape is behind what has been drawn. Such pixels get their alpha set."""
    gl = load_gl()
    gl.glDepthMask(False)
    gl.glDepthFunc(gl.GL_GREATER)
    gl.glColorMask(False, False, False, True)
    # The window looks along +z with right-handed axes, which mirrors the winding: GL's front is our back.
    gl.glEnable(gl.GL_CULL_FACE)
    gl.glCullFace(gl.GL_BACK)
    vertices, queries = Vertices(corners), np.atleast_1d(gl.glGenQueries(len(counts)))
    for query, end, count in zip(queries.tolist(), np.cumsum(counts).tolist(), counts, strict=True):
        gl.glBeginQuery(gl.GL_ANY_SAMPLES_PASSED, query)
        vertices.draw(end - count, count)
        gl.glEndQuery(gl.GL_ANY_SAMPLES_PASSED)
    blocked = np.array([bool(gl.glGetQueryObjectuiv(query, gl.GL_QUERY_RESULT)) for query in queries.tolist()])
    gl.glDeleteQueries(len(queries), queries)
    vertices.free()
    return blocked


@cache
def _program() -> Program:
    return Program(_VERTEX, _FRAGMENT)
