"""The simulated camera. As a stereo pair it gives noisy images and nothing else; as RGB-D, noisy depth."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cv2
import mujoco
import numpy as np

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.gl.context import GlThread
from bt_grasp_hardware.sim.depth_sensor import DepthSensor
from bt_grasp_hardware.sim.lighting import Lighting
from bt_grasp_hardware.sim.robot_model import Options, lens_factors

_LENS_BLUR_PX = 0.6
_GAIN_SPREAD = 0.02
_DOT_SHARE, _DOT_SIZE_PX = 0.06, 1.0
_DOT_STRENGTH = 0.5
"""At the projector's range, a dot adds this share of the ambient light. It fades with the square of the distance."""


class SimCamera:
    def __init__(
        self,
        model: Any,
        data: Any,
        intrinsics: Intrinsics,
        kind: str,
        baseline_m: float,
        options: Options,
        seed: int,
        lock: threading.RLock,
    ) -> None:
        self._model, self._lock = model, lock
        self.world: Callable[[], Any] = lambda: data
        """Gives the state that a frame shows."""
        self._focal_factor, self._baseline_factor = lens_factors(options, seed)
        self._lighting = Lighting(model, options, seed)
        self.in_room_light: Callable[[], bool] = lambda: True
        self._depth_sensor = DepthSensor(options, seed)
        self._intrinsics, self._baseline_m, self._noise = intrinsics, baseline_m, options.image_noise
        self._kind, self._range_m = kind, options.projector_range_m
        self.is_single: Callable[[], bool] = lambda: kind == "mono"
        self._rng = np.random.default_rng(seed)
        self._stock = self._rng.standard_normal(6 * intrinsics.width * intrinsics.height, np.float32)
        self._dots = _dot_pattern(intrinsics) if options.projector else None
        self.before_capture: Callable[[], None] = lambda: None
        self._scenes = [mujoco.MjvScene(model, model.ngeom + 16) for _ in range(1 + (kind == "stereo"))]
        self._gl = GlThread()
        self._context = self._gl.call(lambda: mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50))

    def capture(self, binned: bool = False) -> Frame:
        self.before_capture()
        intrinsics = self._intrinsics.binned() if binned else self._intrinsics
        with self._lock:
            scenes, data = self._scenes[:1] if self.is_single() else self._scenes, self.world()
            for scene, name in zip(scenes, ("left", "right"), strict=False):
                camera = mujoco.MjvCamera()
                camera.type, camera.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, self._model.camera(name).id
                mujoco.mjv_updateScene(
                    self._model, data, mujoco.MjvOption(), None, camera, mujoco.mjtCatBit.mjCAT_ALL, scene
                )
            self._lighting.update(data, self.in_room_light())
        drawn = self._gl.call(lambda: self._draw_all(scenes, intrinsics))
        true = replace(intrinsics, fx=intrinsics.fx * self._focal_factor, fy=intrinsics.fy * self._focal_factor)
        lit = [self._lighting.shade(*image, eye, true) for image, eye in zip(drawn, ("left", "right"), strict=False)]
        color = self._expose(lit[0])
        if self.is_single():
            return Frame(color, intrinsics)
        if self._kind == "depth":
            image, buffer = drawn[0]
            depth = self._depth_sensor.measure(self._inverse_depth(buffer), image, self._grain(buffer.shape), true)
            return Frame(color, intrinsics, depth)
        if self._dots is None:
            return Frame(color, intrinsics, right=self._expose(lit[-1]), baseline_m=self._baseline_m)
        pair = [
            self._expose(self._project(self._dots[binned], lit[eye], *drawn[eye], side * true.fx))
            for eye, side in enumerate((-1, 1))
        ]
        return Frame(color, intrinsics, left=pair[0], right=pair[1], baseline_m=self._baseline_m)

    def close(self) -> None:
        self._gl.call(self._context.free)
        self._gl.close()

    def _draw_all(self, scenes: list[Any], intrinsics: Intrinsics) -> list[tuple[Array, Array]]:
        self._lighting.prepare(self._context)
        return [self._draw(scene, intrinsics) for scene in scenes]

    def _draw(self, scene: Any, intrinsics: Intrinsics) -> tuple[Array, Array]:
        """The image, and the depth buffer, by which a stereo pair only works out where the projector's light falls."""
        width, height = intrinsics.width, intrinsics.height
        image, buffer = np.empty((height, width, 3), np.uint8), np.empty((height, width), np.float32)
        viewport = mujoco.MjrRect(0, 0, width, height)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        mujoco.mjr_render(viewport, scene, self._context)
        mujoco.mjr_readPixels(image, buffer, viewport, self._context)
        return cv2.flip(image, 0), cv2.flip(buffer, 0)

    def _project(self, dots: Array, lit: Array, image: Array, buffer: Array, signed_focal_px: float) -> Array:
        """The grey image with the dots of a projector midway between the cameras. Its thin shadows are left out.

        The dots owe nothing to the room's light, so they go by `image`, which is `lit` before shadows and brightness.
        """
        inverse_depth = self._inverse_depth(buffer)
        columns, rows = np.meshgrid(*(np.arange(size, dtype=np.float32) for size in buffer.shape[::-1]))
        shift = np.float32(signed_focal_px * self._baseline_factor * self._baseline_m / 2) * inverse_depth
        light = cv2.remap(dots, columns + shift, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_CONSTANT)
        light *= np.minimum((np.float32(self._range_m) * inverse_depth) ** 2, 2) * np.float32(_DOT_STRENGTH)
        grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        total = grey * (1 + light) if lit is image else grey * light + cv2.cvtColor(lit, cv2.COLOR_RGB2GRAY)
        return cv2.convertScaleAbs(total, alpha=0.7)

    def _inverse_depth(self, buffer: Array) -> Array:
        near, far = (self._model.stat.extent * plane for plane in (self._model.vis.map.znear, self._model.vis.map.zfar))
        return (1 - buffer * np.float32(1 - near / far)) / np.float32(near)

    def _grain(self, shape: tuple[int, ...]) -> Array:
        """Standard normal noise: a random stretch of a stock, since drawing it afresh costs as much as the image."""
        start, size = int(self._rng.integers(len(self._stock) // 2)), int(np.prod(shape))
        return self._stock[start : start + size].reshape(shape)

    def _expose(self, image: Array) -> Array:
        noise = self._grain(image.shape)
        gain = 1 + self._rng.normal(0, _GAIN_SPREAD)
        return cv2.addWeighted(
            cv2.GaussianBlur(image, (0, 0), _LENS_BLUR_PX), gain, noise, self._noise, 0, dtype=cv2.CV_8U
        )


def _dot_pattern(camera: Intrinsics) -> tuple[Array, Array]:
    """At full size, and binned."""
    dots = (np.random.default_rng(0).random((camera.height, camera.width)) < _DOT_SHARE).astype(np.float32)
    dots = cv2.GaussianBlur(dots, (0, 0), _DOT_SIZE_PX) * np.float32(2 * np.pi * _DOT_SIZE_PX**2)
    return dots, cv2.resize(dots, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
