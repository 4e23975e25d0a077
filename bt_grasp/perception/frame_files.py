"""Recorded frames: a folder with color.png and depth.png, or left.png and right.png, and the camera's calibration."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from bt_grasp.errors import InputError
from bt_grasp.files import read_bytes
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.calibration import read_calibration

MAX_IMAGE_BYTES = 200_000_000
MAX_PIXELS = 40_000_000


def read_frame(folder: Path) -> Frame:
    if not folder.is_dir():
        raise InputError("is not a folder; a frame is a folder of images with a camera.json", folder)
    is_stereo = not (folder / "depth.png").exists() and (folder / "left.png").exists()
    if not is_stereo and not (folder / "color.png").exists():
        raise InputError("needs color.png and depth.png, or left.png and right.png", folder)
    color = read_color(folder / ("left.png" if is_stereo else "color.png"))
    other_path = folder / ("right.png" if is_stereo else "depth.png")
    other = read_color(other_path) if is_stereo else _read_image(other_path)
    if other.shape[:2] != color.shape[:2]:
        sizes = [f"{image.shape[1]}x{image.shape[0]}" for image in (other, color)]
        raise InputError(f"is {sizes[0]}, but the other image is {sizes[1]}", other_path)
    calibration = read_calibration(folder, color.shape[1], color.shape[0], is_stereo)
    if is_stereo:
        left, right = calibration.rectify(color, 0), calibration.rectify(other, 1)
        return Frame(left, calibration.intrinsics, None, right, calibration.baseline_m, calibration.T_world_camera)
    if other.ndim != 2 or other.dtype == np.uint8:
        raise InputError("must be a 16-bit grey image, with 0 where the depth is unknown", other_path)
    depth = calibration.rectify(other.astype(np.float32), 0, exact=True) / np.float32(calibration.depth_units_per_metre)
    depth[~(depth > 0)] = np.nan
    if np.isfinite(depth).any() and not 0.05 < (middle := float(np.nanmedian(depth))) < 20:
        raise InputError(f"has a median depth of {middle:.4g} m; check depth_units_per_metre", other_path)
    return Frame(
        calibration.rectify(color, 0), calibration.intrinsics, depth, T_world_camera=calibration.T_world_camera
    )


def read_color(path: Path) -> Array:
    """Any grey, colour, alpha or 16-bit image, as 8-bit RGB."""
    image = _read_image(path)
    if image.ndim == 3:
        return image
    if image.dtype != np.uint8:
        # Cameras put 10 or 12 bits into 16-bit files.
        image = (image * (255 / max(2 ** int(image.max()).bit_length() - 1, 255))).round().astype(np.uint8)
    return np.repeat(image[..., None], 3, axis=2)


def _read_image(path: Path) -> Array:
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > MAX_PIXELS or min(image.size) < 32:
                raise InputError(
                    f"is {image.width}x{image.height}; from 32x32 to {MAX_PIXELS} pixels can be used", path
                )
            return np.array(image if image.mode[0] in "IF" or image.mode == "L" else image.convert("RGB"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise InputError("is not an image, or is damaged", path) from error
