"""Frames as they are stored in a log."""

import io
from collections.abc import Mapping

import numpy as np

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import Array

JPEG_QUALITY = 92
"""High, since skills match stereo and features on the images as they come out of the log."""
CHANNELS = ("color", "left", "right", "depth")


def encode_frame(frame: Frame) -> dict[str, bytes]:
    """Depth as 16-bit PNG, the others as JPEG."""
    from PIL import Image

    from bt_grasp.perception.scene.frame_files import depth_as_integers

    encoded = {}
    for name in CHANNELS:
        if (pixels := getattr(frame, name)) is not None:
            buffer = io.BytesIO()
            if name == "depth":
                Image.fromarray(depth_as_integers(pixels)).save(buffer, "png", compress_level=1)
            else:
                Image.fromarray(pixels).save(buffer, "jpeg", quality=JPEG_QUALITY)
            encoded[name] = buffer.getvalue()
    return encoded


def decode_frame(encoded: Mapping[str, bytes], camera: Intrinsics, baseline_m: float | None) -> Frame:
    from PIL import Image

    from bt_grasp.perception.scene.frame_files import DEPTH_UNITS_PER_METRE

    images: dict[str, Array] = {}
    for name, data in encoded.items():
        with Image.open(io.BytesIO(data), formats=("JPEG", "PNG")) as image:
            if image.size != (camera.width, camera.height):
                raise ValueError(f"the {name} image does not have the camera's size")
            images[name] = np.array(image)
    if "depth" in images:
        images["depth"] = np.where(images["depth"] > 0, images["depth"] / DEPTH_UNITS_PER_METRE, np.nan).astype(
            np.float32
        )
    return Frame(images["color"], camera, images.get("depth"), images.get("right"), baseline_m, left=images.get("left"))
