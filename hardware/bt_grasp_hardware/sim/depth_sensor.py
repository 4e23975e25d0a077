"""What a depth camera makes of the true depth. benchmarks/depth_noise.py compares it with real frames."""

from functools import partial

import cv2
import numpy as np
from scipy.special import ndtri

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.sim.errors import FITTED_DEPTH_NOISE_MM, Errors, factor, stream

FARTHEST_M = 4.0
_WHITE_NOISE = 0.003
"""Metres at 1 m, in a camera without blotches. It gives way to them, since real frames have next to none."""
_FOCAL_PX = 600
"""Lengths in the image, here and in the keys, are as a camera of this focal length sees them."""
_BLOTCH_PX, _WAVE_PX, _RAGGED_PX = 1.75, 14.0, 4.0
_WAVE_SHARE = 1.2
"""Of the blotches' size. Waves belong to the camera and its pattern, so more frames do not average them away."""
_EDGE_SLOPE, _LEAST_JUMP_M = 6.0, 0.005
"""A surface steeper than this to the line of sight is an edge."""
_HOLE_SPREAD, _NEAR_SHARE = 0.9, 0.25
"""A hole's width varies by this share of its mean. Most of it is the projector's shadow, on the far surface."""
_DARK, _GRAZING, _MIRRORING = 45.0, np.radians(15), np.radians(3)
"""Half of the pixels are lost at this grey level, this near to edge-on, and this near to square-on."""
_DROPOUT_SPREAD = 0.35


class DepthSensor:
    def __init__(self, errors: Errors, seed: int) -> None:
        self._errors, self._seed = errors, seed
        self._scale = factor(seed, "depth scale", errors.depth_scale_error_percent)
        self._white = _WHITE_NOISE * max(1 - errors.depth_noise_mm / FITTED_DEPTH_NOISE_MM, 0)
        self._rngs = {name: stream(seed, f"depth {name}") for name in ("noise", "holes", "flying", "dropout")}
        self._waves: dict[int, Array] = {}

    def measure(self, inverse_depth: Array, image: Array, grain: Array, camera: Intrinsics) -> Array:
        """Metres, or NaN. `image` has the surfaces' own colours, and `grain` is standard normal noise."""
        errors, depth = self._errors, self._scale / inverse_depth
        lost = self._dropouts(depth, image, camera) if errors.depth_dropout else np.zeros(depth.shape, bool)
        if errors.depth_edge_hole_px or errors.depth_flying_share:
            depth, holes = self._spoil_edges(depth, camera)
            lost |= holes
        noise = grain * np.float32(self._white)
        if errors.depth_noise_mm:
            if camera.width not in self._waves:
                self._waves[camera.width] = _field(stream(self._seed, "depth waves"), _WAVE_PX, camera)
            blotches = _field(self._rngs["noise"], _BLOTCH_PX, camera) + _WAVE_SHARE * self._waves[camera.width]
            noise += blotches * (errors.depth_noise_mm / 1000)
        depth += noise * depth**2
        return np.where((depth > errors.depth_least_range_m) & (depth < FARTHEST_M) & ~lost, depth, np.nan)

    def _spoil_edges(self, depth: Array, camera: Intrinsics) -> tuple[Array, Array]:
        """The depth with pixels that float between an edge's two sides, and where the edge has holes."""
        errors, zoom, around = self._errors, camera.fx / _FOCAL_PX, np.ones((3, 3), np.uint8)
        near, far = cv2.erode(depth, around), cv2.dilate(depth, around)
        edge = far - near > np.maximum(near * (2 * _EDGE_SLOPE / camera.fx), _LEAST_JUMP_M)
        distance = cv2.distanceTransform((~edge).view(np.uint8), cv2.DIST_L2, 3) + 0.5
        width = errors.depth_edge_hole_px * zoom * (1 + _HOLE_SPREAD * _field(self._rngs["holes"], _RAGGED_PX, camera))
        window = 2 * round(errors.depth_edge_hole_px * zoom) + 3
        in_front = depth < cv2.blur(depth, (window, window))
        holes = distance < width * np.where(in_front, np.float32(_NEAR_SHARE), np.float32(1 - _NEAR_SHARE))
        rng = self._rngs["flying"]
        flying = edge & (_field(rng, _BLOTCH_PX, camera) < float(ndtri(errors.depth_flying_share)))
        depth[flying] = near[flying] + rng.random(flying.sum()) * (far[flying] - near[flying])
        return depth, holes & ~flying

    def _dropouts(self, depth: Array, image: Array, camera: Intrinsics) -> Array:
        """A dark surface returns too little of the pattern. A shiny one mirrors it away, or into the lens."""
        points = camera.point_map(depth)[::2, ::2]
        normals = np.cross(*np.gradient(points, axis=(0, 1)))
        dot = partial(np.einsum, "ijk,ijk->ij")
        facing = np.abs(dot(normals, points)) / np.sqrt(dot(normals, normals) * dot(points, points) + 1e-30)
        incidence = cv2.resize(np.arccos(np.minimum(facing, 1)), depth.shape[::-1])
        # The pattern is matched over a window, so a thin dark line does no harm.
        grey = cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), (0, 0), _BLOTCH_PX * camera.fx / _FOCAL_PX)
        margin = np.minimum(grey / np.float32(_DARK), (np.pi / 2 - incidence) / np.float32(_GRAZING))
        margin = np.minimum(margin, incidence / np.float32(_MIRRORING))
        ragged = 1 + _DROPOUT_SPREAD * _field(self._rngs["dropout"], _RAGGED_PX, camera)
        return margin < self._errors.depth_dropout * ragged


def _field(rng: np.random.Generator, blur_px: float, camera: Intrinsics) -> Array:
    """Standard normal noise that is smooth over `blur_px`. It is drawn coarsely, which is quicker."""
    zoom = camera.fx / _FOCAL_PX
    step = max(blur_px * zoom, 1)
    coarse = rng.standard_normal((round(camera.height / step) + 1, round(camera.width / step) + 1), np.float32)
    coarse = cv2.GaussianBlur(coarse, (0, 0), blur_px * zoom / step)
    field = cv2.resize(coarse, (camera.width, camera.height))
    return field / field[::3, ::3].std()
