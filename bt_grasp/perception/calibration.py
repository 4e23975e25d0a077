"""A recorded frame's calibration: camera.json, or the YAML that ROS or OpenCV saves."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import yaml
from pydantic import PositiveFloat

from bt_grasp.errors import InputError
from bt_grasp.files import read_text
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array
from bt_grasp.schema import Table, Vector3, read_json

PLAUSIBLE_BASELINE_M = (0.005, 1.0)
_Row4 = tuple[float, float, float, float]


class _CameraFile(Table):
    format: int = 1
    K: tuple[Vector3, Vector3, Vector3]
    depth_units_per_metre: PositiveFloat | None = None
    baseline_m: PositiveFloat | None = None
    T_world_camera: tuple[_Row4, _Row4, _Row4, _Row4] | None = None


@dataclass(frozen=True)
class Calibration:
    """`intrinsics` hold after `rectify`. `lenses` has, per camera, its raw matrix, distortion and rectifying turn."""

    intrinsics: Intrinsics
    baseline_m: float | None = None
    depth_units_per_metre: float = 1000.0
    """With a ROS or OpenCV file, depth is in millimetres, as ROS defines 16-bit depth images."""
    T_world_camera: Array | None = None
    lenses: tuple[tuple[Array, Array, Array], ...] = ()

    def rectify(self, image: Array, camera: int, exact: bool = False) -> Array:
        if camera >= len(self.lenses):
            return image
        maps = cv2.initUndistortRectifyMap(*self.lenses[camera], self.intrinsics.K, image.shape[1::-1], cv2.CV_32FC1)
        return cv2.remap(image, *maps, cv2.INTER_NEAREST if exact else cv2.INTER_LINEAR)


def read_calibration(folder: Path, width: int, height: int, kind: str) -> Calibration:
    """`kind` is the camera's: stereo, depth or mono."""
    stereo = kind == "stereo"
    files = sorted([*folder.glob("*.yaml"), *folder.glob("*.yml")])
    if (path := folder / "camera.json").exists():
        calibration = _from_json(path, width, height, kind)
    elif middlebury := sorted(folder.glob("*_par.txt")):
        path, calibration = middlebury[0], _from_middlebury(middlebury[0], width, height)
    elif files:
        path, calibration = files[-1], _from_yaml(files, width, height, stereo)
    else:
        raise InputError("has no camera.json, and no ROS or OpenCV calibration file (.yaml, .yml)", folder)
    camera, baseline = calibration.intrinsics, calibration.baseline_m
    if min(camera.fx, camera.fy) < 10 or not (0 < camera.cx < width and 0 < camera.cy < height):
        raise InputError(f"the camera matrix does not fit images of {width}x{height} pixels", path)
    if baseline is not None and not PLAUSIBLE_BASELINE_M[0] <= baseline <= PLAUSIBLE_BASELINE_M[1]:
        raise InputError(f"the baseline would be {baseline:.4g} m; its unit is in doubt, so give it in metres", path)
    return calibration


def _intrinsics(K: Array, width: int, height: int) -> Intrinsics:
    return Intrinsics(width, height, *(float(K[index]) for index in ((0, 0), (1, 1), (0, 2), (1, 2))))


def _from_json(path: Path, width: int, height: int, kind: str) -> Calibration:
    given, stereo = read_json(path, _CameraFile), kind == "stereo"
    if kind != "mono" and (given.baseline_m if stereo else given.depth_units_per_metre) is None:
        raise InputError(f"needs '{'baseline_m' if stereo else 'depth_units_per_metre'}' for these images", path)
    T = None if given.T_world_camera is None else np.array(given.T_world_camera)
    if T is not None and not (
        np.allclose(T[:3, :3] @ T[:3, :3].T, np.eye(3), atol=0.01)
        and np.allclose([*T[3], np.linalg.det(T)], [0, 0, 0, 1, 1], atol=0.01)
    ):
        raise InputError("T_world_camera is not a rigid transform; its last row must be 0, 0, 0, 1", path)
    camera = _intrinsics(np.array(given.K), width, height)
    return Calibration(camera, given.baseline_m if stereo else None, given.depth_units_per_metre or 1.0, T)


def _from_middlebury(path: Path, width: int, height: int) -> Calibration:
    """The camera matrix of a multi-view set's first image. Its poses are not read."""
    try:
        K = np.array(read_text(path).splitlines()[1].split()[1:10], float).reshape(3, 3)
    except (IndexError, ValueError) as error:
        raise InputError("needs an image's name and the nine numbers of K", path, 2) from error
    return Calibration(_intrinsics(K, width, height))


def _read_yaml(path: Path) -> dict[str, Any]:
    # OpenCV writes a directive, tags and colons with no space after them, none of which is standard YAML.
    text = re.sub(r"(?m)^%YAML.*$|!!opencv-\S+", "", read_text(path))
    try:
        content = yaml.safe_load(re.sub(r"(?m)^(\s*\w+):(?=\S)", r"\1: ", text))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"is not valid YAML: {getattr(error, 'problem', error)}", path, mark and mark.line + 1
        ) from error
    return (
        {str(key).lower().replace("_", ""): value for key, value in content.items()}
        if isinstance(content, dict)
        else {}
    )


def _matrix(content: dict[str, Any], path: Path, names: str, shape: tuple[int, ...]) -> Array | None:
    name = next((name for name in names.split() if name in content), None)
    if name is None:
        return None
    try:
        value = content[name]
        return np.array(value["data"] if isinstance(value, dict) else value, float).reshape(shape)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"'{name}' is not a matrix of the right size", path) from error


def _from_yaml(files: list[Path], width: int, height: int, stereo: bool) -> Calibration:
    contents = [_read_yaml(path) for path in files]
    lenses, projections = [], []
    for path, content in zip(files, contents, strict=True):
        if content.get("imagewidth", width) != width:
            raise InputError(f"is for images {content['imagewidth']} pixels wide, but these are {width}", path)
        if content.get("distortionmodel") in ("equidistant", "fisheye"):
            raise InputError("describes a fisheye lens; rectify the images first, and give camera.json", path)
        for side in ("", "1", "2"):
            if (K := _matrix(content, path, f"cameramatrix{side} k{side} m{side}", (3, 3))) is not None:
                D = _matrix(content, path, f"distortioncoefficients{side} distcoeffs{side} d{side}", (-1,))
                R = _matrix(content, path, "rectificationmatrix", (3, 3))
                lenses.append((K, np.zeros(5) if D is None else D, np.eye(3) if R is None else R))
                projections.append(_matrix(content, path, "projectionmatrix", (3, 4)))
    if len(lenses) != 1 + stereo:
        raise InputError(f"its calibration files describe {len(lenses)} cameras, not {1 + stereo}", files[0].parent)
    if not stereo:
        return Calibration(_intrinsics(lenses[0][0], width, height), lenses=((*lenses[0][:2], np.eye(3)),))
    left, right = projections
    if left is None or right is None:
        merged = {key: value for content in contents for key, value in content.items()}
        R, T = _matrix(merged, files[0], "r", (3, 3)), _matrix(merged, files[0], "t", (3, 1))
        if R is None or T is None:
            raise InputError("needs R and T between the cameras, or a projection_matrix for each", files[0].parent)
        *turns, left, right = cv2.stereoRectify(*lenses[0][:2], *lenses[1][:2], (width, height), R, T, alpha=0)[:4]
        lenses = [(K, D, turn) for (K, D, _), turn in zip(lenses, turns, strict=True)]
    elif abs(left[0, 3]) > abs(right[0, 3]):
        left, right, lenses = right, left, lenses[::-1]
    calibration = Calibration(_intrinsics(left, width, height), float(-right[0, 3] / right[0, 0]))
    return replace(calibration, lenses=tuple(lenses))
