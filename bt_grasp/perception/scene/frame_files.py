"""Recorded frames: a folder with color.png and depth.png, or left.png and right.png, and the camera's calibration."""

import io
import json
import re
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bt_grasp.calibration.files import read_rig
from bt_grasp.errors import InputError
from bt_grasp.files import new_folder, read_bytes
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array

MAX_IMAGE_BYTES = 200_000_000
"""Far above any camera's frame, so that a wrong file is refused before it fills the memory."""
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".ppm", ".pgm", ".webp")
DEPTH_FILES = ("depth.png", "depth.tiff", "depth.tif", "depth.npy")
_DARK = 64
"""A colour image with no value above this may be 10 to 14 bits in a 16-bit file, and is read again in full."""
MAX_IMAGES = 400
MAX_PIXELS = 40_000_000
"""All the images of a folder are held in memory at once."""
DEPTH_UNITS_PER_METRE = 5000
"""As in TUM's RGB-D files: steps of 0.2 mm, up to 13 m in 16 bits."""


def read_frame(folder: Path) -> Frame:
    if not folder.is_dir():
        raise InputError("is not a folder; a frame is a folder of images with a camera.json", folder)
    depth_path = next((path for name in DEPTH_FILES if (path := folder / name).exists()), folder / DEPTH_FILES[0])
    is_stereo = not depth_path.exists() and (folder / "left.png").exists()
    if not is_stereo and not (folder / "color.png").exists():
        raise InputError("needs color.png and depth.png, or left.png and right.png", folder)
    color = read_color(folder / ("left.png" if is_stereo else "color.png"))
    other_path = folder / "right.png" if is_stereo else depth_path
    other = read_color(other_path) if is_stereo else _read_depth(other_path)
    if other.shape[:2] != color.shape[:2]:
        sizes = [f"{image.shape[1]}x{image.shape[0]}" for image in (other, color)]
        raise InputError(f"is {sizes[0]}, but the other image is {sizes[1]}", other_path)
    rig = read_rig([folder], "stereo" if is_stereo else "depth", (color.shape[1], color.shape[0]))
    if is_stereo:
        if not (folder / "color.png").exists():
            return rig.frame(color, other)
        if (visible := read_color(folder / "color.png")).shape != color.shape:
            raise InputError("is not the same size as left.png", folder / "color.png")
        return rig.frame(visible, other, left=color)
    # With a ROS or OpenCV calibration, the units are ROS's: millimetres as integers, and metres as floats.
    in_metres = other.dtype.kind == "f" and not (folder / "camera.json").exists()
    depth = np.nan_to_num(other.astype(np.float32), posinf=0) / np.float32(
        1 if in_metres else rig.depth_units_per_metre
    )
    if len(known := depth[depth > 0]) and not 0.05 < (middle := float(np.median(known))) < 20:
        raise InputError(f"has a median depth of {middle:.4g} m; check depth_units_per_metre", other_path)
    return rig.frame(color, depth=depth)


def write_frame(folder: Path, frame: Frame) -> None:
    """A new folder that `read_frame` reads back as the same frame."""
    if folder.exists():
        raise InputError("already exists, and is left as it is", folder)
    camera: dict[str, object] = {"format": 1, "K": frame.intrinsics.K.tolist()}
    if frame.T_world_camera is not None:
        camera["T_world_camera"] = frame.T_world_camera.tolist()
    if frame.depth is None and frame.right is None:
        images = {"color": frame.color}
    elif frame.depth is None:
        camera["baseline_m"] = frame.baseline_m
        images = {"left": frame.color} if frame.left is None else {"color": frame.color, "left": frame.left}
        images |= {} if frame.right is None else {"right": frame.right}
    else:
        camera["depth_units_per_metre"] = DEPTH_UNITS_PER_METRE
        images = {"color": frame.color, "depth": depth_as_integers(frame.depth)}
    with new_folder(folder) as draft:
        (draft / "camera.json").write_text(json.dumps(camera) + "\n")
        for name, image in images.items():
            Image.fromarray(image).save(draft / f"{name}.png")


def depth_as_integers(depth: Array) -> Array:
    """16 bits a pixel; 0 where the depth is unknown or out of their range."""
    units = np.nan_to_num(depth * DEPTH_UNITS_PER_METRE).round()
    return np.where(units < 1 << 16, units, 0).astype(np.uint16)


def read_color(path: Path) -> Array:
    """Any grey, colour, alpha or 16-bit image, as 8-bit RGB."""
    image = _read_image(path)
    if image.ndim == 3 and image.max() < _DARK and (deep := _deep_colour(path)) is not None:
        image = deep
    if image.dtype != np.uint8:
        image = np.maximum(np.nan_to_num(image, posinf=0), 0)
        # Cameras put 10 or 12 bits into 16-bit files.
        white = 1 if image.dtype.kind == "f" and image.max() <= 1 else max(2 ** int(image.max()).bit_length() - 1, 255)
        image = (image * (255 / white)).round().astype(np.uint8)
    return image if image.ndim == 3 else np.repeat(image[..., None], 3, axis=2)


def _read_depth(path: Path) -> Array:
    try:
        depth = np.load(path, "r") if path.suffix == ".npy" else _read_image(path)
    except (OSError, ValueError, EOFError) as error:
        raise InputError("is not a NumPy array of numbers, or is damaged", path) from error
    if getattr(depth, "ndim", 0) != 2 or depth.dtype.kind not in "uif" or depth.itemsize == 1:
        raise InputError("must be a grey image of 16 bits or of floats, with 0 or NaN where it is unknown", path)
    return depth


def _deep_colour(path: Path) -> Array | None:
    """A 16-bit colour file with all its bits, of which Pillow keeps eight."""
    data = np.frombuffer(read_bytes(path, MAX_IMAGE_BYTES), np.uint8)
    deep = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_COLOR)
    return deep[..., ::-1] if deep is not None and deep.dtype == np.uint16 else None


def _read_image(path: Path) -> Array:
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > MAX_PIXELS or min(image.size) < 32:
                raise InputError(
                    f"is {image.width}x{image.height}; from 32x32 to {MAX_PIXELS} pixels can be used", path
                )
            return np.array(image if image.mode[0] in "IF" or image.mode == "L" else image.convert("RGB"))
    except Image.DecompressionBombError as error:
        raise InputError(f"is larger than the limit of {MAX_PIXELS} pixels", path) from error
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError("is not an image, or is damaged", path) from error


def read_linear(path: Path) -> Array:
    """RGB from 0 to 1, with no scaling that depends on the image."""
    image, deep = read_color(path), _deep_colour(path)
    return image / 255 if deep is None else deep / 65535


def image_files(folder: Path) -> list[Path]:
    """A folder's images by name, with the numbers in names in order, so that 2 comes before 10."""
    if not folder.is_dir():
        raise InputError("is not a folder of images", folder)
    paths = [path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES and path.name[0] != "."]
    if len(paths) > MAX_IMAGES:
        raise InputError(f"holds {len(paths)} images, and the limit is {MAX_IMAGES}", folder)
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))
