"""Messages in Foxglove's schemas, so that a log's images, transforms, clouds and markers show in its panels."""

import base64
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, axes_along, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells
from bt_grasp.runlog.mcap_file import Schema

WORLD, CAMERA, RIGHT_CAMERA, VIEW = "world", "camera", "right_camera", "view"
Colour = tuple[float, float, float, float]
_FLOAT32 = 7
"""Its number in Foxglove's NumericType."""


def _stamp(nanoseconds: int) -> dict[str, int]:
    return dict(zip(("sec", "nsec"), divmod(nanoseconds, 10**9), strict=True))


def _named(names: str, values: Iterable[float]) -> dict[str, float]:
    return {name: round(float(value), 6) for name, value in zip(names, values, strict=True)}


def _pose(T: Array) -> dict[str, Any]:
    from scipy.spatial.transform import Rotation

    return {
        "position": _named("xyz", T[:3, 3]),
        "orientation": _named("xyzw", Rotation.from_matrix(T[:3, :3]).as_quat()),
    }


def read_pose(position: dict[str, float], orientation: dict[str, float]) -> Array:
    from scipy.spatial.transform import Rotation

    return pose(
        [position[axis] for axis in "xyz"], Rotation.from_quat([orientation[axis] for axis in "xyzw"]).as_matrix()
    )


def image(nanoseconds: int, data: bytes, format: str, frame: str = CAMERA) -> dict[str, Any]:
    return {
        "timestamp": _stamp(nanoseconds),
        "frame_id": frame,
        "format": format,
        "data": base64.b64encode(data).decode(),
    }


def calibration(nanoseconds: int, camera: Intrinsics, frame: str = CAMERA) -> dict[str, Any]:
    matrices = {"D": np.zeros(5), "K": camera.K, "R": np.eye(3), "P": camera.K @ np.eye(3, 4)}
    head = {"timestamp": _stamp(nanoseconds), "frame_id": frame, "width": camera.width, "height": camera.height}
    return (
        head | {"distortion_model": "plumb_bob"} | {name: matrix.ravel().tolist() for name, matrix in matrices.items()}
    )


def transform(nanoseconds: int, T_world_camera: Array, frame: str = CAMERA) -> dict[str, Any]:
    return dict(transforms(nanoseconds, [(WORLD, frame, T_world_camera)])["transforms"][0])


def transforms(nanoseconds: int, frames: Sequence[tuple[str, str, Array]]) -> dict[str, Any]:
    """`frames` are each a parent, a child, and the child's pose in the parent."""
    from scipy.spatial.transform import Rotation

    poses = np.array([T for _, _, T in frames], float)
    turns = Rotation.from_matrix(poses[:, :3, :3], assume_valid=True).as_quat()
    rows = np.hstack([poses[:, :3, 3], turns]).round(6).tolist()
    return {
        "transforms": [
            {
                "timestamp": _stamp(nanoseconds),
                "parent_frame_id": parent,
                "child_frame_id": child,
                "translation": {"x": x, "y": y, "z": z},
                "rotation": {"x": i, "y": j, "z": k, "w": w},
            }
            for (parent, child, _), (x, y, z, i, j, k, w) in zip(frames, rows, strict=True)
        ]
    }


def cloud(nanoseconds: int, cells: Cells) -> dict[str, Any]:
    """A point per cell, with its size."""
    fields = [
        {"name": name, "offset": 4 * index, "type": _FLOAT32} for index, name in enumerate(("x", "y", "z", "size"))
    ]
    data = base64.b64encode(np.column_stack([cells.centres, cells.sizes]).astype("<f4").tobytes()).decode()
    head = {"timestamp": _stamp(nanoseconds), "frame_id": WORLD, "pose": _pose(np.eye(4))}
    return head | {"point_stride": 16, "fields": fields, "data": data}


def cube(box: Box, colour: Colour) -> dict[str, Any]:
    return {"cubes": [{"pose": _pose(box.T), "size": _named("xyz", box.size), "color": _named("rgba", colour)}]}


def mesh(vertices: Array, faces: Array, colour: Colour) -> dict[str, Any]:
    shape = {"points": [_named("xyz", vertex) for vertex in vertices.round(4)], "indices": faces.ravel().tolist()}
    return {"triangles": [{"pose": _pose(np.eye(4)), **shape, "color": _named("rgba", colour), "colors": []}]}


def arrow(tail: Array, vector: Array, colour: Colour) -> dict[str, Any]:
    along_x = pose(tail, np.roll(axes_along(vector), 1, axis=1))
    sizes = {"shaft_length": 0.08, "shaft_diameter": 0.003, "head_length": 0.02, "head_diameter": 0.01}
    return {"arrows": [{"pose": _pose(along_x), **sizes, "color": _named("rgba", colour)}]}


def markers(nanoseconds: int, entities: Iterable[tuple[str, dict[str, Any]]], replace_all: bool) -> dict[str, Any]:
    """`entities` are IDs, each with a `cube`, a `mesh` or an `arrow`."""
    nothing: dict[str, Any] = {key: [] for key in ("metadata", "arrows", "cubes", "spheres", "cylinders", "lines")}
    nothing |= {"triangles": [], "texts": [], "models": [], "lifetime": _stamp(0), "frame_locked": False}
    head = {"timestamp": _stamp(nanoseconds), "frame_id": WORLD}
    deletions = [{"timestamp": _stamp(nanoseconds - 1), "type": 1, "id": ""}] * replace_all
    return {"deletions": deletions, "entities": [head | nothing | {"id": name} | shape for name, shape in entities]}


def schema(name: str, example: dict[str, Any]) -> Schema:
    """Foxglove goes by the name; the definition tells it the fields' types, and which hold bytes."""

    def describe(value: Any, key: str = "") -> dict[str, Any]:
        if isinstance(value, dict):
            return {"type": "object", "properties": {name: describe(item, name) for name, item in value.items()}}
        if isinstance(value, list):
            return {"type": "array", "items": describe(value[0] if value else {})}
        kind = {bool: "boolean", int: "integer", float: "number", str: "string"}[type(value)]
        return {"type": kind} | ({"contentEncoding": "base64"} if key == "data" else {})

    return Schema(f"foxglove.{name}", describe(example))


@cache
def schemas() -> dict[str, Schema]:
    white = (1.0, 1.0, 1.0, 1.0)
    shapes = cube(Box(np.eye(4), np.ones(3)), white) | arrow(np.zeros(3), np.ones(3), white)
    shapes |= mesh(np.eye(3), np.arange(3), white)
    examples = {
        "CompressedImage": image(0, b"", "jpeg"),
        "CameraCalibration": calibration(0, Intrinsics.centred(2, 2, 1.0)),
        "FrameTransform": transform(0, np.eye(4)),
        "FrameTransforms": transforms(0, [(WORLD, CAMERA, np.eye(4))]),
        "PointCloud": cloud(0, Cells()),
        "SceneUpdate": markers(1, [("", shapes)], True),
    }
    return {name: schema(name, example) for name, example in examples.items()}
