"""Pinhole cameras in OpenCV's axes: x right, y down, z forward; pixel centres at whole numbers."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array


@dataclass(frozen=True)
class Intrinsics:
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float

    @classmethod
    def centred(cls, width: int, height: int, focal_px: float) -> "Intrinsics":
        return cls(width, height, focal_px, focal_px, (width - 1) / 2, (height - 1) / 2)

    @classmethod
    def of(cls, K: Array, width: int, height: int) -> "Intrinsics":
        return cls(width, height, *(float(K[index]) for index in ((0, 0), (1, 1), (0, 2), (1, 2))))

    @property
    def K(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    def window(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> "Intrinsics":
        """The camera that sees `image[top:bottom:step, left:right:step]`."""
        width, height = len(range(left, right, step)), len(range(top, bottom, step))
        return Intrinsics(
            width, height, self.fx / step, self.fy / step, (self.cx - left) / step, (self.cy - top) / step
        )

    def binned(self) -> "Intrinsics":
        """The camera whose pixels are each four of this one's."""
        return Intrinsics(
            self.width // 2, self.height // 2, self.fx / 2, self.fy / 2, self.cx / 2 - 0.25, self.cy / 2 - 0.25
        )

    def project(self, points: Array) -> Array:
        """Pixel coordinates (..., 2). Points behind the camera land far outside the image."""
        z = points[..., 2]
        safe = np.maximum(z, 1e-6)
        u = np.where(z > 1e-6, points[..., 0] / safe * self.fx + self.cx, -1e6)
        return np.stack([u, points[..., 1] / safe * self.fy + self.cy], axis=-1)

    def sample(self, image: Array, points: Array, step: int = 1) -> Array:
        """The value of a float image, `step` times smaller than the camera's, under each point; NaN outside it."""
        x, y, z = points.T
        scale = 1 / (step * np.maximum(z, 1e-6))
        u, v = x * scale * self.fx + (self.cx + 0.5) / step, y * scale * self.fy + (self.cy + 0.5) / step
        inside = np.flatnonzero((z > 1e-6) & (u >= 0) & (u < image.shape[1]) & (v >= 0) & (v < image.shape[0]))
        values = np.full((len(points), *image.shape[2:]), np.nan, np.float32)
        values[inside] = image[v[inside].astype(np.intp), u[inside].astype(np.intp)]
        return values

    def back_project(self, pixels: Array, depth: Array) -> Array:
        x, y = (pixels[..., 0] - self.cx) / self.fx, (pixels[..., 1] - self.cy) / self.fy
        return np.stack([x * depth, y * depth, depth], axis=-1)

    def point_map(self, depth: Array) -> Array:
        """The camera-frame point (height, width, 3) of every pixel."""
        x = ((np.arange(self.width) - self.cx) / self.fx).astype(np.float32)
        y = ((np.arange(self.height) - self.cy) / self.fy).astype(np.float32)
        return np.stack([x * depth, y[:, None] * depth, depth], axis=-1)


@dataclass(frozen=True, eq=False)
class Frame:
    """One rectified exposure: an RGB image with either depth (metres, NaN where unknown) or a right image.

    `left` is the right image's partner where that is not `color` itself, as with an infrared pair and its projector.
    """

    color: Array
    intrinsics: Intrinsics
    depth: Array | None = None
    right: Array | None = None
    baseline_m: float | None = None
    T_world_camera: Array | None = None
    left: Array | None = None
    joints: Array | None = None
    """The arm's, as the frame was exposed. A driver whose frames come late gives them."""


@dataclass(frozen=True, eq=False)
class ImageSequence:
    """Frames that one camera took on its way, in order."""

    frames: tuple[Frame, ...]
