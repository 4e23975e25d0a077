"""A frame buffer and shader programs, for use on the shared OpenGL thread only."""

from functools import cache
from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.gl.context import load_gl


class Program:
    def __init__(self, vertex: str, fragment: str) -> None:
        gl = self.gl = load_gl()
        self.id = gl.glCreateProgram()
        for kind, source in ((gl.GL_VERTEX_SHADER, vertex), (gl.GL_FRAGMENT_SHADER, fragment)):
            shader = gl.glCreateShader(kind)
            gl.glShaderSource(shader, "#version 330 core\n" + source)
            gl.glCompileShader(shader)
            if not gl.glGetShaderiv(shader, gl.GL_COMPILE_STATUS):
                raise RuntimeError(gl.glGetShaderInfoLog(shader))
            gl.glAttachShader(self.id, shader)
        gl.glLinkProgram(self.id)
        self._transform = gl.glGetUniformLocation(self.id, "transform")

    def use(self, transform: Array) -> None:
        self.gl.glUseProgram(self.id)
        self.gl.glUniformMatrix4fv(self._transform, 1, True, np.ascontiguousarray(transform, np.float32))


class Vertices:
    """Triangles in GPU memory: one array per shader attribute, with a row per vertex."""

    def __init__(self, *attributes: Array, faces: Array | None = None) -> None:
        gl = self.gl = load_gl()
        self._array = gl.glGenVertexArrays(1)
        self._buffers = [gl.glGenBuffers(1) for _ in range(len(attributes) + 1)]
        self._indexed, self.count = faces is not None, len(attributes[0]) if faces is None else faces.size
        gl.glBindVertexArray(self._array)
        for location, values in enumerate(attributes):
            gl.glBindBuffer(gl.GL_ARRAY_BUFFER, self._buffers[location])
            gl.glBufferData(gl.GL_ARRAY_BUFFER, np.ascontiguousarray(values, np.float32), gl.GL_STATIC_DRAW)
            gl.glVertexAttribPointer(location, values.shape[1], gl.GL_FLOAT, False, 0, None)
            gl.glEnableVertexAttribArray(location)
        if faces is not None:
            gl.glBindBuffer(gl.GL_ELEMENT_ARRAY_BUFFER, self._buffers[-1])
            gl.glBufferData(gl.GL_ELEMENT_ARRAY_BUFFER, np.ascontiguousarray(faces, np.uint32), gl.GL_STATIC_DRAW)

    def draw(self, first: int = 0, count: int | None = None) -> None:
        gl = self.gl
        gl.glBindVertexArray(self._array)
        if self._indexed:
            gl.glDrawElements(gl.GL_TRIANGLES, self.count, gl.GL_UNSIGNED_INT, None)
        else:
            gl.glDrawArrays(gl.GL_TRIANGLES, first, self.count if count is None else count)

    def free(self) -> None:
        self.gl.glDeleteVertexArrays(1, [self._array])
        self.gl.glDeleteBuffers(len(self._buffers), self._buffers)


class Canvas:
    """An RGBA and depth target. Row 0 of what is read back is clip-space y = -1."""

    def __init__(self) -> None:
        gl = self.gl = load_gl()
        self._frame, (self._colour, self._depth) = gl.glGenFramebuffers(1), gl.glGenRenderbuffers(2)
        self._allocated = self.size = (0, 0)

    def begin(self, width: int, height: int, background: tuple[float, ...] = (0, 0, 0, 0)) -> None:
        """Clear the canvas, and put the state that the renderers change back to its default."""
        gl = self.gl
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._frame)
        self.size = (width, height)
        # Software rasterisers clear a whole buffer fastest, so it is kept only a little larger than what is drawn.
        if (wanted := (-(-width // 64) * 64, -(-height // 64) * 64)) != self._allocated:
            self._allocated = wanted
            for buffer, layout, attachment in (
                (self._colour, gl.GL_RGBA8, gl.GL_COLOR_ATTACHMENT0),
                (self._depth, gl.GL_DEPTH_COMPONENT32F, gl.GL_DEPTH_ATTACHMENT),
            ):
                gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, buffer)
                gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, layout, *wanted)
                gl.glFramebufferRenderbuffer(gl.GL_FRAMEBUFFER, attachment, gl.GL_RENDERBUFFER, buffer)
        gl.glViewport(0, 0, width, height)
        gl.glColorMask(True, True, True, True)
        gl.glDepthMask(True)
        gl.glDepthFunc(gl.GL_LESS)
        gl.glEnable(gl.GL_DEPTH_TEST)
        gl.glDisable(gl.GL_CULL_FACE)
        gl.glDisable(gl.GL_DEPTH_CLAMP)
        gl.glClearColor(*background)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)

    def colour(self) -> Array:
        return self._read(np.empty((*self.size[::-1], 4), np.uint8), self.gl.GL_RGBA, self.gl.GL_UNSIGNED_BYTE)

    def depth(self) -> Array:
        return self._read(np.empty(self.size[::-1], np.float32), self.gl.GL_DEPTH_COMPONENT, self.gl.GL_FLOAT)

    def _read(self, image: Array, layout: Any, kind: Any) -> Array:
        self.gl.glReadPixels(0, 0, *self.size, layout, kind, image)
        return image


@cache
def shared_canvas() -> Canvas:
    return Canvas()
