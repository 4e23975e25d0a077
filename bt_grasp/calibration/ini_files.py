"""ROS's INI form of a calibration: the ost.txt that its calibrator saves, and the .ini that its parsers write."""

import re
from pathlib import Path
from typing import Any

from bt_grasp.calibration.yaml_files import Document
from bt_grasp.errors import InputError
from bt_grasp.files import read_text

_YAML_KEYS = {
    "width": "image_width",
    "height": "image_height",
    "camera matrix": "camera_matrix",
    "distortion": "distortion_coefficients",
    "rectification": "rectification_matrix",
    "projection": "projection_matrix",
}


def is_ini(path: Path) -> bool:
    return bool(re.search(r"(?m)^[ \t]*\[image\]", read_text(path)))


def read_ini(path: Path) -> list[Document]:
    """A document for each camera, with the keys of ROS's YAML. A pair's ost.txt holds two."""
    cameras: list[dict[str, Any]] = []
    numbers: list[float] = []
    for number, whole in enumerate(read_text(path).splitlines(), 1):
        line = whole.partition("#")[0].strip()
        if line == "[image]":
            cameras.append({})
        elif cameras and line in _YAML_KEYS:
            numbers = cameras[-1][_YAML_KEYS[line]] = []
        elif line.startswith("[") or line in ("translation", "rotation"):
            numbers = []  # The camera's name, and the [externals] that ROS does not use either.
        else:
            try:
                numbers += map(float, line.split())
            except ValueError as error:
                raise InputError("holds something that is neither a number nor a known key", path, number) from error
    if not cameras:
        raise InputError("has no [image] section, so it is not a ROS calibration", path)
    # The calibrator saves five or more for a pinhole lens, and four for a fisheye, but never says which it was.
    if any(len(camera.get("distortion_coefficients", ())) == 4 for camera in cameras):
        raise InputError("has four distortion coefficients and names no model; use the YAML saved with it", path)
    return [Document.of(path, camera) for camera in cameras]
