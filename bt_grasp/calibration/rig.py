"""A calibrated camera or stereo pair, and rectifying its images."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array


@dataclass(frozen=True, eq=False)
class Lens:
    """A raw camera's matrix and distortion, and the turn that rectifies it."""

    K: Array
    D: Array
    R: Array = field(default_factory=lambda: np.eye(3))
    fisheye: bool = False


@dataclass(frozen=True, eq=False)
class Rig:
    """`intrinsics` hold after rectifying. With no `lenses`, the images are rectified already."""

    intrinsics: Intrinsics
    baseline_m: float | None = None
    lenses: tuple[Lens, ...] = ()
    depth_units_per_metre: float = 1000.0
    """With a ROS or OpenCV file, depth is in millimetres, as ROS defines 16-bit depth images."""
    T_world_camera: Array | None = None

    def rectify(self, image: Array, camera: int = 0, exact: bool = False) -> Array:
        if not self.lenses:
            return image
        return cv2.remap(image, *self._maps[camera], cv2.INTER_NEAREST if exact else cv2.INTER_LINEAR)

    def frame(
        self, color: Array, right: Array | None = None, depth: Array | None = None, left: Array | None = None
    ) -> Frame:
        """From raw RGB images, and depth in metres. With `left`, the pair is infrared, beside the colour."""
        frame = Frame(self.rectify(color), self.intrinsics, T_world_camera=self.T_world_camera)
        if depth is not None:
            depth = self.rectify(depth.astype(np.float32), exact=True)
            return replace(frame, depth=np.where(np.isfinite(depth) & (depth > 0), depth, np.float32(np.nan)))
        if right is None:
            return frame
        frame = replace(frame, right=self.rectify(right, 1), baseline_m=self.baseline_m)
        if left is None:
            return frame
        left, right = (cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) for image in (self.rectify(left), frame.right))
        return replace(frame, left=left, right=right)

    @cached_property
    def _maps(self) -> list[tuple[Array, Array]]:
        size = self.intrinsics.width, self.intrinsics.height
        return [
            (cv2.fisheye if lens.fisheye else cv2).initUndistortRectifyMap(
                lens.K, lens.D, lens.R, self.intrinsics.K, size, cv2.CV_32FC1
            )
            for lens in self.lenses
        ]


def rig_from_projections(
    cameras: Sequence[tuple[Lens, Array]], width: int, height: int, rectified: bool = False
) -> Rig:
    """From ROS's calibration of one camera, or of the left and the right: each one's lens and projection matrix."""
    lenses, projections = zip(*cameras, strict=True)
    if len(lenses) == 1:
        K = projections[0] if rectified else lenses[0].K
        distorts = lenses[0].fisheye or lenses[0].D.any()  # With no coefficients, a fisheye is still no pinhole.
        return Rig(Intrinsics.of(K, width, height), lenses=(replace(lenses[0], R=np.eye(3)),) if distorts else ())
    left, right = projections
    return Rig(Intrinsics.of(left, width, height), float((left[0, 3] - right[0, 3]) / right[0, 0]), lenses)


def rig_from_pair(left: Lens, right: Lens, R: Array, T: Array, width: int, height: int) -> Rig:
    """A point in the left camera's frame is at `R x + T` in the right's."""
    distortions = [np.zeros(4) if lens.fisheye else lens.D for lens in (left, right)]  # The turns do not depend on it.
    given = left.K, distortions[0], right.K, distortions[1], (width, height), R.copy(), T.reshape(3, 1).copy()
    *turns, P = cv2.stereoRectify(*given, alpha=0)[:3]
    lenses = replace(left, R=turns[0]), replace(right, R=turns[1])
    return Rig(Intrinsics.of(P, width, height), float(np.copysign(np.linalg.norm(T), -T.ravel()[0])), lenses)
