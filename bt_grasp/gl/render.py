"""Drawing meshes through a pinhole camera."""

from collections.abc import Sequence
from functools import cache
from weakref import WeakKeyDictionary, finalize

import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.gl.canvas import Program, Vertices, shared_canvas
from bt_grasp.gl.context import load_gl, on_gl_thread

_NEAR_M, _FAR_M = 0.02, 20.0
"""Beyond what a cell's camera measures, either way. A nearer first plane would cost precision in the depth."""
_VERTEX = """
uniform mat4 transform;
layout(location = 0) in vec3 position;
layout(location = 1) in vec2 uv_in;
out vec2 uv;
void main() { gl_Position = transform * vec4(position, 1); uv = uv_in; }
"""
_FRAGMENT = """
uniform sampler2D image;
in vec2 uv;
out vec4 colour;
void main() { colour = vec4(texture(image, uv).rgb, 1); }
"""
_uploaded: WeakKeyDictionary[Mesh, tuple[Vertices, int]] = WeakKeyDictionary()
_orphaned: list[tuple[Vertices, int]] = []


def render(meshes: Sequence[tuple[Mesh, Array]], camera: Intrinsics, background: int = 0) -> tuple[Array, Array]:
    """The unlit RGB image and the depth (NaN where empty) of meshes, each given with its `T_camera_mesh`."""
    projection = np.array(
        [
            [2 * camera.fx / camera.width, 0, (2 * camera.cx + 1) / camera.width - 1, 0],
            [0, 2 * camera.fy / camera.height, (2 * camera.cy + 1) / camera.height - 1, 0],
            [0, 0, (_FAR_M + _NEAR_M) / (_FAR_M - _NEAR_M), -2 * _FAR_M * _NEAR_M / (_FAR_M - _NEAR_M)],
            [0, 0, 1, 0],
        ]
    )

    def draw() -> tuple[Array, Array]:
        gl, canvas = load_gl(), shared_canvas()
        canvas.begin(camera.width, camera.height, (*[background / 255] * 3, 0))
        for mesh, T_camera_mesh in meshes:
            vertices, texture = _upload(mesh)
            _program().use(projection @ T_camera_mesh)
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
            vertices.draw()
        return canvas.colour(), canvas.depth()

    colour, buffer = on_gl_thread(draw)
    depth = _FAR_M * _NEAR_M / (_FAR_M - buffer * np.float32(_FAR_M - _NEAR_M))
    depth[colour[..., 3] == 0] = np.nan
    return np.ascontiguousarray(colour[..., :3]), depth


@cache
def _program() -> Program:
    return Program(_VERTEX, _FRAGMENT)


def _upload(mesh: Mesh) -> tuple[Vertices, int]:
    gl = load_gl()
    while _orphaned:  # A mesh may die on any thread, but only this one can free its buffers.
        vertices, texture = _orphaned.pop()
        vertices.free()
        gl.glDeleteTextures(1, [texture])
    if mesh not in _uploaded:
        texture = gl.glGenTextures(1)
        gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
        (height, width), pixels = mesh.texture.shape[:2], np.ascontiguousarray(mesh.texture)
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGB8, width, height, 0, gl.GL_RGB, gl.GL_UNSIGNED_BYTE, pixels)
        gl.glGenerateMipmap(gl.GL_TEXTURE_2D)
        gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR_MIPMAP_NEAREST)
        _uploaded[mesh] = Vertices(mesh.vertices, mesh.uv, faces=mesh.faces), texture
        finalize(mesh, _orphaned.append, _uploaded[mesh])
    return _uploaded[mesh]
