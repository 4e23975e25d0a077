"""A folder of images under several lights, with an optional mask and the lights' directions and strengths."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from bt_grasp.errors import InputError
from bt_grasp.files import read_text
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.perception.depth.photometric.lookup import LEAST_SAMPLES, LookupTable, sphere_normals
from bt_grasp.perception.scene.frame_files import image_files, read_color, read_linear

FILE_AXES = np.array([1, -1, -1])
"""Between the camera's axes and those of the files: x right, y up, z towards the camera."""


@dataclass(frozen=True, eq=False)
class LitImages:
    folder: Path
    brightness: Array
    mask: Array | None


def read_lit_images(folder: Path) -> LitImages:
    """In the order of filenames.txt, or else of their names. An image with `mask` in its name is the mask."""
    paths = image_files(folder)
    masks, paths = [p for p in paths if "mask" in p.stem.lower()], [p for p in paths if "mask" not in p.stem.lower()]
    if (listing := folder / "filenames.txt").exists():
        paths = [folder / name.strip() for name in read_text(listing).splitlines() if name.strip()]
    if len(paths) < 3:
        raise InputError(f"holds {len(paths)} images; it takes one for each of three or more lights", folder)
    strengths = np.ones((len(paths), 3))
    if (listed := folder / "light_intensities.txt").exists() and (strengths := _rows(listed, len(paths))).min() <= 0:
        raise InputError("has an intensity that is not above 0", listed)
    images: list[Array] = []
    for path, strength in zip(paths, strengths, strict=True):
        images.append((read_linear(path) / strength).mean(axis=2).astype(np.float32))
        if images[-1].shape != images[0].shape:
            raise InputError(f"is not the same size as {paths[0].name}", path)
    mask = read_color(masks[0]).max(axis=2) if masks else None
    if mask is not None and (mask.shape != images[0].shape or not mask.any()):
        raise InputError("is empty, or is not the same size as the images", masks[0])
    return LitImages(folder, np.dstack(images), None if mask is None else mask > mask.max() // 2)


def read_lights(path: Path, count: int) -> Array:
    """Unit vectors towards the lights, in the camera's axes."""
    lights = unit(_rows(path, count)) * FILE_AXES
    if np.linalg.svd(lights, compute_uv=False)[2] < 0.02:
        raise InputError("has lights that all lie in one plane, which cannot tell a normal", path)
    if lights[:, 2].mean() > 0:
        raise InputError("has lights behind the object; the axes are x right, y up, z towards the camera", path)
    return lights


def sphere_table(sphere: LitImages) -> LookupTable:
    if sphere.mask is None:
        raise InputError("needs an image with `mask` in its name, white on the sphere", sphere.folder)
    rows, columns = np.nonzero(sphere.mask)
    radius, points = np.sqrt(len(rows) / np.pi), np.column_stack([columns, rows]).astype(np.float32)
    if cv2.minEnclosingCircle(points)[1] > 1.05 * radius + 1 or len(rows) < 2 * LEAST_SAMPLES:
        raise InputError("has a mask that is no disc, or is too small", sphere.folder)
    return LookupTable.of(sphere.brightness, sphere_normals(sphere.mask.shape, points.mean(axis=0), radius))


def _rows(path: Path, count: int) -> Array:
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if words := line.partition("#")[0].replace(",", " ").split():
            try:
                rows.append(np.array(words, float).reshape(3))
                np.asarray_chkfinite(rows[-1])
            except ValueError as error:
                raise InputError("needs three numbers on each line", path, number) from error
    if len(rows) != count:
        raise InputError(f"has {len(rows)} lines for {count} images", path)
    return np.array(rows)
