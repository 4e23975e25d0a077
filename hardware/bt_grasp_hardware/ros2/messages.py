"""sensor_msgs Image and CameraInfo, as the bridge hands them over."""

from itertools import product
from typing import Any

import cv2
import numpy as np

from bt_grasp.calibration.rig import Lens, rig_from_projections
from bt_grasp.errors import DeviceError, suggest
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply

# ROS names a Bayer pattern by its first row, and OpenCV by its second.
_COLOURS = {
    "rgb8": (3, None), "bgr8": (3, cv2.COLOR_BGR2RGB), "8UC3": (3, cv2.COLOR_BGR2RGB),
    "rgba8": (4, cv2.COLOR_RGBA2RGB), "bgra8": (4, cv2.COLOR_BGRA2RGB),
    "mono8": (1, cv2.COLOR_GRAY2RGB), "8UC1": (1, cv2.COLOR_GRAY2RGB), "mono16": (1, cv2.COLOR_GRAY2RGB),
    "rgb16": (3, None), "bgr16": (3, cv2.COLOR_BGR2RGB),
    "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY), "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUY2), "yuyv": (2, cv2.COLOR_YUV2RGB_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2RGB), "bayer_bggr8": (1, cv2.COLOR_BayerRG2RGB),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2RGB), "bayer_grbg8": (1, cv2.COLOR_BayerGB2RGB),
}  # fmt: skip
_DEPTHS = {"16UC1": ("u2", 0.001), "mono16": ("u2", 0.001), "32FC1": ("f4", 1.0)}


def colour_image(message: dict[str, Any]) -> Array:
    """8-bit RGB."""
    channels, conversion = _known(message, _COLOURS)
    deep = message["encoding"].endswith("16")
    pixels = _pixels(message, "u2" if deep else "u1", channels)
    pixels = (pixels >> 8).astype(np.uint8) if deep else pixels
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def depth_image(message: dict[str, Any]) -> Array:
    """In metres: integers are millimetres, and floats metres."""
    kind, metres = _known(message, _DEPTHS)
    return _pixels(message, kind, 1)[..., 0] * np.float32(metres)


def lens_of(info: dict[str, Any]) -> tuple[Lens, Array]:
    """And the projection matrix. A CameraInfo is of the whole sensor; these are of the image, cropped and binned."""
    if not info["k"][0]:
        raise DeviceError("camera_lost", f"the {info['name']} camera's CameraInfo is empty; calibrate the camera")
    K, R, P = np.reshape(info["k"], (3, 3)), np.reshape(info["r"], (3, 3)), np.reshape(info["p"], (3, 4))
    (x, y), (across, down) = info.get("roi", (0, 0))[:2], _binning(info)
    # Pixel centres are whole numbers, so a bin's centre is half a bin less half a pixel from its corner.
    to_image = np.array([[1 / across, 0, (0.5 - x) / across - 0.5], [0, 1 / down, (0.5 - y) / down - 0.5], [0, 0, 1]])
    K, P = to_image @ K, to_image @ P
    lens = Lens(K, np.array(info["d"] or [0.0] * 5), R if R.any() else np.eye(3), info["model"] == "equidistant")
    return lens, P if P.any() else K @ np.eye(3, 4)


def size_of(info: dict[str, Any]) -> tuple[int, int]:
    """The width and height of the image."""
    (width, height), (across, down) = info["roi"][2:], _binning(info)
    return (width or info["width"]) // across, (height or info["height"]) // down


def registered(depth: Array, info: dict[str, Any], T_colour_depth: Array, colour: Intrinsics) -> Array:
    """A depth camera's image as the rectified colour camera would have it, with NaN where nothing falls."""
    if depth.shape[::-1] != size_of(info):
        raise DeviceError("camera_lost", "the depth image is not of the size that its CameraInfo gives")
    rig = rig_from_projections([lens_of(info)], *size_of(info))
    depth = rig.rectify(np.nan_to_num(depth, nan=0, posinf=0, neginf=0), exact=True)
    # OpenCV's registerDepth leaves a grid of holes, or with its dilation aborts the process.
    points = apply(T_colour_depth, rig.intrinsics.point_map(depth)[depth > 0])
    points, nearest = points[points[:, 2] > 0], np.full((colour.height, colour.width), np.inf, np.float32)
    pixels, span = colour.project(points), colour.fx / rig.intrinsics.fx
    offsets = np.linspace(-span / 2, span / 2, 2 * int(np.ceil(span)) + 1)[1::2]
    for offset in product(offsets, repeat=2):
        x, y = np.rint(pixels + offset).astype(int).T
        inside = (x >= 0) & (x < colour.width) & (y >= 0) & (y < colour.height)
        np.minimum.at(nearest, (y[inside], x[inside]), points[inside, 2].astype(np.float32))
    return np.where(np.isfinite(nearest), nearest, np.float32(np.nan))


def _binning(info: dict[str, Any]) -> tuple[int, int]:
    return info.get("binning_x") or 1, info.get("binning_y") or 1


def _known(message: dict[str, Any], table: dict[str, Any]) -> Any:
    if message["encoding"] not in table:
        problem = f"the {message['name']} image has the encoding '{message['encoding']}'"
        raise DeviceError("camera_lost", problem + suggest("", table, 30))
    return table[message["encoding"]]


def _pixels(message: dict[str, Any], kind: str, channels: int) -> Array:
    """Rows may be padded, and the bytes in either order."""
    dtype, height = np.dtype((">" if message["is_bigendian"] else "<") + kind), message["height"]
    used = message["width"] * channels * dtype.itemsize
    if message["step"] < used or len(message["data"]) < height * message["step"]:
        raise DeviceError("camera_lost", f"the {message['name']} image is shorter than its size and encoding say")
    rows = np.frombuffer(message["data"], np.uint8, height * message["step"]).reshape(height, -1)[:, :used]
    return np.ascontiguousarray(rows).view(dtype).astype(kind).reshape(height, -1, channels)
