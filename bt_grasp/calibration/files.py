"""Reading a camera's calibration as ROS, OpenCV, Kalibr, ViSP or bt-grasp itself saves it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from pydantic import PositiveFloat

from bt_grasp.calibration.ini_files import is_ini, read_ini
from bt_grasp.calibration.opencv_files import is_opencv, read_opencv_json, read_opencv_xml, read_xml
from bt_grasp.calibration.rig import Lens, Rig, rig_from_pair, rig_from_projections
from bt_grasp.calibration.yaml_files import Document, read_yaml
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import MAX_TEXT_BYTES, read_bytes, read_text, warn_once
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import UNITS, Array, is_rigid
from bt_grasp.schema import Table, Vector3, read_json

PLAUSIBLE_BASELINE_M = (0.005, 0.5)
"""The files name no unit. A baseline outside this range is taken as a sign that they are not in metres."""
_TERMS = (4, 5, 8, 12, 14)
"""The lengths of OpenCV's distortion models."""
_MODELS = ("plumb_bob", "rational_polynomial", "radtan", "none", "equidistant", "fisheye")
_CAMERA_KEYS = re.compile(
    rb"(?im)(?:^|[<\"{ ])(?:camera_?matrix[12]?|[KM][12]?|T|cam0)\"?(?: *:|>| type_id)|<u0>|^\[image\]"
)
"""They tell a calibration from the board's, the IMU's and the settings' files that the tools keep beside it."""
_Row4 = tuple[float, float, float, float]
Size = tuple[int, int]


class UnitInDoubt(InputError):
    """OpenCV saves a baseline in whatever unit the board's squares were given in."""


class _CameraFile(Table):
    format: int = 1
    K: tuple[Vector3, Vector3, Vector3]
    depth_units_per_metre: PositiveFloat | None = None
    baseline_m: PositiveFloat | None = None
    T_world_camera: tuple[_Row4, _Row4, _Row4, _Row4] | None = None


def calibration_files(folder: Path) -> list[Path]:
    """Those that describe the folder's camera. Where there are several tools' files, Kalibr's come last."""
    names = [path for path in sorted(folder.iterdir()) if path.name[0] != "." and "pose" not in path.name.lower()]
    yamls, xmls, jsons, inis = (
        [path for path in names if path.name.lower().endswith(endings)]
        for endings in ((".yaml", ".yml"), ".xml", ".json", (".ini", "ost.txt"))
    )
    cameras = list(filter(_describes_camera, yamls))
    for found in (
        [path for path in names if path.name == "camera.json"],
        [path for path in cameras if "camchain" not in path.name],
        cameras[:1],
        _first_or_pair(list(filter(_describes_camera, xmls))),
        [path for path in names if path.name.endswith("_par.txt")][:1],
        _first_or_pair([path for path in jsons if _describes_camera(path) and is_opencv(path)]),
        list(filter(_describes_camera, inis)),
        yamls or xmls[:1],  # Reading them says what they lack.
    ):
        if found:
            return found
    raise InputError("has no camera.json, and no ROS, OpenCV, Kalibr or ViSP calibration file", folder)


def _describes_camera(path: Path) -> bool:
    """A file that cannot be read describes none. Dropping the zero bytes makes the keys of UTF-16 plain."""
    try:
        return bool(_CAMERA_KEYS.search(read_bytes(path, MAX_TEXT_BYTES).replace(b"\0", b"")))
    except InputError:
        return False


def _first_or_pair(files: list[Path]) -> list[Path]:
    """ViSP's file holds all its cameras, whereas OpenCV's may each hold half of a pair's calibration."""
    return files if all(map(is_opencv, files)) else files[:1]


def read_rig(files: Sequence[Path], kind: str | None = None, size: Size | None = None, unit: str | None = None) -> Rig:
    """`kind` (stereo, depth or mono) and the images' `size` may be left to the files. `unit` is the baseline's."""
    if unit is not None and unit not in UNITS:
        raise InputError(f"unknown unit '{unit}'{suggest(unit, UNITS)}")
    files = [found for path in files for found in (calibration_files(path) if path.is_dir() else [path])]
    if len(files) == 1 and re.match("(in|ex)trinsics", files[0].name):  # OpenCV's sample writes the two side by side.
        files = [
            path for half in ("in", "ex") if (path := files[0].with_name(half + files[0].name[2:])).exists()
        ] or files
    path, readers = files[-1], {".json": _from_json, ".xml": _from_visp, ".txt": _from_middlebury}
    try:
        if (reader := readers.get(path.suffix.lower())) and not (is_opencv(path) or is_ini(path)):
            rig = reader(path, kind, size)
        else:
            rig = _from_documents([document for file in files for document in _documents(file)], kind, size, unit)
    except (cv2.error, np.linalg.LinAlgError) as error:
        raise InputError("holds numbers that describe no camera", path) from error
    camera = rig.intrinsics
    if not (min(camera.fx, camera.fy) > 10 and 0 < camera.cx < camera.width and 0 < camera.cy < camera.height):
        raise InputError(f"the camera matrix does not fit images of {camera.width}x{camera.height} pixels", path)
    if rig.baseline_m is not None:
        _require_plausible(rig.baseline_m, path)
    return rig


def _documents(path: Path) -> list[Document]:
    suffix = path.suffix.lower()
    if suffix in (".ini", ".txt"):
        return read_ini(path)
    return [{".xml": read_opencv_xml, ".json": read_opencv_json}.get(suffix, read_yaml)(path)]


def _require_side_by_side(offset: Array, path: Path) -> None:
    """The tools rectify a pair by columns if its `offset` is mostly along y. Stereo here is matched along rows."""
    if abs(offset[1]) > abs(offset[0]):
        raise InputError("has one camera above the other; only a pair side by side can be used", path)


def _require_plausible(baseline: float, path: Path) -> None:
    if baseline <= 0:
        raise InputError("puts the right camera on the left, or at the same place; are the two swapped?", path)
    if not PLAUSIBLE_BASELINE_M[0] <= baseline <= PLAUSIBLE_BASELINE_M[1]:
        fitting = [
            name
            for name, metres in UNITS.items()
            if PLAUSIBLE_BASELINE_M[0] <= baseline * metres <= PLAUSIBLE_BASELINE_M[1]
        ]
        options = ", or ".join(f"{1000 * baseline * UNITS[name]:.1f} mm in the unit '{name}'" for name in fitting)
        raise UnitInDoubt(
            f"the baseline is {baseline:.4g}, which cannot be metres; state its unit"
            + f": it is {options}" * bool(fitting),
            path,
        )


def _sized(stated: Size | None, size: Size | None, K: Array, path: Path) -> Size:
    """With no size from anywhere, the principal point is taken for the middle."""
    if stated and size and stated != size:
        raise InputError("is for images of {}x{} pixels, but these are {}x{}".format(*stated, *size), path)
    return stated or size or (round(2 * K[0, 2]), round(2 * K[1, 2]))


def _from_json(path: Path, kind: str | None, size: Size | None) -> Rig:
    given = read_json(path, _CameraFile)
    if (key := {"stereo": "baseline_m", "depth": "depth_units_per_metre"}.get(kind or "")) and not getattr(given, key):
        raise InputError(f"needs '{key}' for these images", path)
    K, T = np.array(given.K), None if given.T_world_camera is None else np.array(given.T_world_camera)
    if T is not None and not is_rigid(T):
        raise InputError("T_world_camera is not a rigid transform; its last row must be 0, 0, 0, 1", path)
    baseline = given.baseline_m if kind in ("stereo", None) else None
    return Rig(Intrinsics.of(K, *_sized(None, size, K, path)), baseline, (), given.depth_units_per_metre or 1.0, T)


def _from_middlebury(path: Path, kind: str | None, size: Size | None) -> Rig:
    """The camera matrix of a multi-view set's first image. Its poses are not read."""
    try:
        K = np.array(read_text(path).splitlines()[1].split()[1:10], float).reshape(3, 3)
    except (IndexError, ValueError) as error:
        raise InputError("needs an image's name and the nine numbers of K", path, 2) from error
    return Rig(Intrinsics.of(K, *_sized(None, size, K, path)))


def _from_visp(path: Path, kind: str | None, size: Size | None) -> Rig:
    root = read_xml(path)
    try:
        camera = root.findall("camera")[0]
        model = camera.findall("model")[-1]
        fx, fy, cx, cy = (float(model.findtext(name, "")) for name in ("px", "py", "u0", "v0"))
        fisheye = "KannalaBrandt" in model.findtext("type", "")
        terms = [float(model.findtext(name, "0")) for name in (("k1", "k2", "k3", "k4") if fisheye else ("kud",))]
        D = np.asarray_chkfinite(np.pad(terms, (0, 4 - len(terms))))
        stated = int(camera.findtext("image_width", "")), int(camera.findtext("image_height", ""))
    except (ValueError, IndexError) as error:
        cause = "is neither OpenCV's XML nor a ViSP camera file with its image size, px, py, u0 and v0"
        raise InputError(cause, path) from error
    K = np.array([(fx, 0, cx), (0, fy, cy), (0, 0, 1)])
    return rig_from_projections([(Lens(K, D, fisheye=fisheye), K)], *_sized(stated, size, K, path))


def _model(document: Document) -> str:
    """OpenCV's sample has a flag where ROS and Kalibr have a name. ROS leaves the name empty if it was never set."""
    flag = str(document.get("fisheye_model", 0)).lower()
    if flag not in ("0", "1", "false", "true"):
        raise InputError("'fisheye_model' must be 0 or 1", document.path)
    model = document.get("distortion_model") or ("fisheye" if flag in ("1", "true") else "plumb_bob")
    if model not in _MODELS:
        cause = f"has the distortion model '{model}', which cannot be used{suggest(str(model), _MODELS)}"
        raise InputError(cause, document.path)
    return str(model)


def _lens(document: Document, K: Array, D: Array | None, R: Array | None = None) -> Lens:
    if not K.any():
        raise InputError("has a camera matrix of zeros, as ROS saves for a camera not yet calibrated", document.path)
    model = _model(document)
    if D is None and model != "none":
        warn_once(f"warning: {document.path} has no distortion coefficients, so the lens is taken to have none")
    D, fisheye = np.zeros(4) if D is None or not len(D) else D, model in ("equidistant", "fisheye")
    if len(D) not in (_TERMS[:1] if fisheye else _TERMS):
        raise InputError(f"has {len(D)} distortion coefficients, which no model has", document.path)
    return Lens(K, D, np.eye(3) if R is None else R, fisheye)


def _from_kalibr(document: Document, kind: str | None, size: Size | None) -> Rig:
    names = ("cam0",) if kind in ("mono", "depth") else ("cam0", "cam1")
    cameras = [document.part(name) for name in names if document.get(name) is not None]
    lenses = []
    for camera in cameras:
        if camera.get("camera_model", "pinhole") != "pinhole":
            raise InputError(
                f"has the camera model '{camera.get('camera_model')}'; only pinhole can be used", document.path
            )
        fx, fy, cx, cy = camera.require("intrinsics", (4,))
        lenses.append(
            _lens(camera, np.array([(fx, 0, cx), (0, fy, cy), (0, 0, 1)]), camera.matrix("distortion_coeffs", (-1,)))
        )
    width, height = map(int, cameras[0].require("resolution", (2,)))
    size = _sized((width, height), size, lenses[0].K, document.path)
    if kind == "stereo" and len(lenses) < 2:
        raise InputError("describes one camera, not a pair", document.path)
    if len(lenses) < 2:
        return Rig(Intrinsics.of(lenses[0].K, *size), lenses=(lenses[0],))
    T = cameras[1].require("T_cn_cnm1", (4, 4))
    _require_side_by_side(T[:3, 3], document.path)
    return rig_from_pair(lenses[0], lenses[1], T[:3, :3], T[:3, 3], *size)


def _from_documents(documents: list[Document], kind: str | None, size: Size | None, unit: str | None) -> Rig:
    if documents[0].get("cam0") is not None:
        return _from_kalibr(documents[0], kind, size)
    # A pair's files may each describe one camera, or both hold the same two.
    cameras: dict[Any, tuple[Lens, Array | None]] = {}
    for number, document in enumerate(documents):
        for side in ("", "1", "2"):
            if (K := document.matrix(f"camera_matrix{side} K{side} M{side}", (3, 3))) is not None:
                D = document.matrix(f"distortion_coefficients{side} dist_coeffs{side} D{side}", (-1,))
                lens = _lens(document, K, D, document.matrix("rectification_matrix", (3, 3)))
                cameras[side or number] = lens, document.matrix("projection_matrix", (3, 4))
                size = _sized(stated, size, K, document.path) if (stated := document.size(size)) else None
    path, found = documents[-1].path, list(cameras.values())
    if len(found) not in {"stereo": (2,), None: (1, 2)}.get(kind, (1,)):
        raise InputError(f"the calibration describes {len(found)} cameras, not {1 + (kind == 'stereo')}", path)
    size = _sized(None, size, found[0][0].K, path)
    projected = [(lens, lens.K if P is None else P) for lens, P in found if P is not None or len(found) == 1]
    if len(projected) == len(found):
        if len(projected) == 2:
            _require_side_by_side(projected[1][1][:, 3] - projected[0][1][:, 3], path)
        rig = rig_from_projections(sorted(projected, key=lambda camera: abs(camera[1][0, -1])), *size)
        return replace(rig, baseline_m=rig.baseline_m and rig.baseline_m * UNITS[unit or "m"])
    extrinsics = next((document for document in documents if document.get("T") is not None), None)
    if extrinsics is None:
        raise InputError("needs R and T between the cameras, or a projection_matrix for each", path)
    T = extrinsics.require("T", (3,)) * UNITS[unit or "m"]
    _require_side_by_side(T, extrinsics.path)
    _require_plausible(float(np.copysign(np.linalg.norm(T), -T[0])), extrinsics.path)
    return rig_from_pair(found[0][0], found[1][0], extrinsics.require("R", (3, 3)), T, *size)
