"""The simulated stereo pair. It gives noisy images and nothing else: no depth buffer, no segmentation."""

import threading
from typing import Any

import cv2
import mujoco
import numpy as np

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.gl.context import GlThread

_LENS_BLUR_PX = 0.6
_GAIN_SPREAD = 0.02


class SimCamera:
    def __init__(
        self, model: Any, data: Any, intrinsics: Intrinsics, baseline_m: float, noise: float, seed: int, lock: threading.RLock
    ) -> None:
        self._model, self._data, self._lock = model, data, lock
        self._intrinsics, self._baseline_m, self._noise = intrinsics, baseline_m, noise
        self._rng = np.random.default_rng(seed)
        self._scenes = [mujoco.MjvScene(model, model.ngeom + 16) for _ in range(2)]
        self._gl = GlThread()
        self._context = self._gl.call(lambda: mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50))

    def capture(self) -> Frame:
        with self._lock:
            for scene, name in zip(self._scenes, ("left", "right"), strict=True):
                camera = mujoco.MjvCamera()
                camera.type, camera.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, self._model.camera(name).id
                mujoco.mjv_updateScene(self._model, self._data, mujoco.MjvOption(), None, camera, mujoco.mjtCatBit.mjCAT_ALL, scene)
        left, right = map(self._expose, self._gl.call(lambda: [self._draw(scene) for scene in self._scenes]))
        return Frame(left, self._intrinsics, right=right, baseline_m=self._baseline_m)

    def close(self) -> None:
        self._gl.call(self._context.free)
        self._gl.close()

    def _draw(self, scene: Any) -> Array:
        width, height = self._intrinsics.width, self._intrinsics.height
        image, viewport = np.empty((height, width, 3), np.uint8), mujoco.MjrRect(0, 0, width, height)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        mujoco.mjr_render(viewport, scene, self._context)
        mujoco.mjr_readPixels(image, None, viewport, self._context)
        return cv2.flip(image, 0)

    def _expose(self, image: Array) -> Array:
        noise = self._rng.standard_normal(image.shape, np.float32)
        gain = 1 + self._rng.normal(0, _GAIN_SPREAD)
        return cv2.addWeighted(cv2.GaussianBlur(image, (0, 0), _LENS_BLUR_PX), gain, noise, self._noise, 0, dtype=cv2.CV_8U)
