"""The room's light: its brightness and tint, and the shadows and highlights of its lamp."""

from typing import Any

import cv2
import mujoco
import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import UP, Array, axes_along, invert, pose
from bt_grasp.gl.context import load_gl
from bt_grasp_hardware.sim.errors import Errors, colour_gains, factor, stream
from bt_grasp_hardware.sim.shapes import GLOSS, GROUND

LAMP = "lamp"
_LAMP_OFF_VERTICAL = np.radians((20, 50))
_MAP_PX, _MOST_HALF_WIDTH_M, _LAMP_DISTANCE_M = 600, 1.0, 3.0
"""The shadow map lies over the table. Nothing casts a shadow outside it."""
_BIAS_M, _FADE_M = 0.001, 0.004
_MASK_WIDTH_PX, _PENUMBRA_PX = 320, 1.0
"""Shadows are soft, so they are worked out for a small image and then enlarged."""


def set_up_lamp(spec: Any, errors: Errors, seed: int) -> None:
    """Call once the model has all its shapes."""
    if errors.shadow_percent or errors.highlight_percent:
        rng = stream(seed, "lamp")
        heading, tilt = rng.uniform(0, 2 * np.pi), rng.uniform(*_LAMP_OFF_VERTICAL)
        spec.light(LAMP).dir = np.sin(tilt) * np.array([np.cos(heading), np.sin(heading), 0]) - np.cos(tilt) * UP
    if errors.highlight_percent:
        spec.light(LAMP).specular = (errors.highlight_percent / 100 / GLOSS,) * 3
        for material in spec.materials:
            material.shininess = 1
        # OpenGL lights only the vertices, so a highlight on a box's corner would wash out its whole side.
        spec.add_material(name="matte", specular=0)
        for geom in spec.geoms:
            geom.material = geom.material or "matte"


class Lighting:
    """Applied to the drawn image. MuJoCo's own shadows would draw the whole scene once more for each eye."""

    def __init__(self, model: Any, errors: Errors, seed: int) -> None:
        self._model, self._highlights = model, errors.highlight_percent > 0
        brightness = factor(seed, "brightness", errors.brightness_error_percent)
        self._gains = brightness * colour_gains(stream(seed, "tint"), errors.tint_percent)
        self._shadows = _Shadows(model, errors.shadow_percent / 100) if errors.shadow_percent else None
        self._on = False

    def update(self, data: Any, on: bool) -> None:
        """Take the state for the next frame. The room's light is off while one of the cell's own is on."""
        self._on = on
        if self._shadows and on:
            self._shadows.update(data)

    def prepare(self, context: Any) -> None:
        """On the drawing thread, before the frame is drawn."""
        if self._highlights:
            # By default a texture multiplies the highlight too, which then could not be white.
            gl = load_gl()
            mode = gl.GL_SEPARATE_SPECULAR_COLOR if self._on else gl.GL_SINGLE_COLOR
            gl.glLightModeli(gl.GL_LIGHT_MODEL_COLOR_CONTROL, mode)
        if self._shadows and self._on:
            self._shadows.draw(context)

    def shade(self, image: Array, buffer: Array, eye: str, intrinsics: Intrinsics) -> Array:
        """`buffer` is the image's depth buffer, and `intrinsics` are the true ones."""
        if self._shadows and self._on:
            image = cv2.multiply(image, self._shadows.mask(buffer, eye, intrinsics), scale=1 / 255)
        return cv2.transform(image, np.diag(self._gains)) if self._on and (self._gains != 1).any() else image


class _Shadows:
    """One shadow map a frame, for both eyes, without the table and the floor, which would fill it."""

    def __init__(self, model: Any, darkness: float) -> None:
        self._model, self._darkness = model, darkness
        self._scene, self._option = mujoco.MjvScene(model, model.ngeom + 16), mujoco.MjvOption()
        self._option.geomgroup[GROUND] = 0
        self._scene.flags[mujoco.mjtRndFlag.mjRND_SEGMENT] = 1  # Flat colours are the quickest to draw.
        table, direction = model.geom("fixture table"), model.light(LAMP).dir
        self._half_m = min(float(np.linalg.norm(table.size[:2])), _MOST_HALF_WIDTH_M)
        self._T_world_lamp = pose(table.pos + UP * table.size[2] - _LAMP_DISTANCE_M * direction, axes_along(direction))
        size = min(_MAP_PX, model.vis.global_.offwidth, model.vis.global_.offheight)
        self._map = np.empty((size, size), np.float32)
        per_metre = size / (2 * self._half_m)
        to_texels = pose(((size - 1) / 2, (size - 1) / 2, 0), np.diag([per_metre, per_metre, 0.5 / _LAMP_DISTANCE_M]))
        self._map_from_world = to_texels @ invert(self._T_world_lamp)
        self._T_world_eye: dict[str, Array] = {}

    def update(self, data: Any) -> None:
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(self._model, data, self._option, None, mujoco.MjvCamera(), everything, self._scene)
        for view in self._scene.camera:
            view.pos, view.forward = self._T_world_lamp[:3, 3], self._T_world_lamp[:3, 2]
            view.up, view.orthographic = -self._T_world_lamp[:3, 1], 1
            view.frustum_near, view.frustum_far = 1e-6, 2 * _LAMP_DISTANCE_M
            view.frustum_center, view.frustum_width = 0, self._half_m
            # Mirrored, so that the map holds the far sides: those are shaded already, and no face shadows itself.
            view.frustum_bottom, view.frustum_top = self._half_m, -self._half_m
        for name in ("left", "right"):
            eye = data.camera(name)
            self._T_world_eye[name] = pose(eye.xpos, eye.xmat.reshape(3, 3) * (1, -1, -1))

    def draw(self, context: Any) -> None:
        viewport = mujoco.MjrRect(0, 0, *self._map.shape)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, context)
        mujoco.mjr_render(viewport, self._scene, context)
        mujoco.mjr_readPixels(None, self._map, viewport, context)

    def mask(self, buffer: Array, eye: str, intrinsics: Intrinsics) -> Array:
        """The share of the light that reaches each pixel, of 255, in three channels."""
        step = max(round(intrinsics.width / _MASK_WIDTH_PX), 1)
        first, model = step // 2, self._model
        small = intrinsics.window(first, first, intrinsics.width, intrinsics.height, step)
        near, far = model.stat.extent * model.vis.map.znear, model.stat.extent * model.vis.map.zfar
        # From a column, a row and the buffer's value to a homogeneous point in the eye's frame.
        unproject = np.zeros((4, 4))
        unproject[:3, [0, 1, 3]], unproject[3, 2:] = np.linalg.inv(small.K), (1 / far - 1 / near, 1 / near)
        to_map = self._map_from_world @ self._T_world_eye[eye] @ unproject
        u, v, depth = cv2.split(cv2.reprojectImageTo3D(buffer[first::step, first::step].copy(), to_map))
        caster = cv2.remap(self._map, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_CONSTANT, borderValue=1)
        shadow = np.clip(((depth - caster) * (2 * _LAMP_DISTANCE_M) - _BIAS_M) / _FADE_M, 0, 1) * (caster < 1)
        light = cv2.convertScaleAbs(cv2.GaussianBlur(shadow, (0, 0), _PENUMBRA_PX), None, -255 * self._darkness, 255)
        return cv2.cvtColor(cv2.resize(light, buffer.shape[::-1]), cv2.COLOR_GRAY2RGB)
