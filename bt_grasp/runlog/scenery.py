"""What the page and the report draw, as layers of plain values that follow from a log's messages."""

import base64
import threading
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.runlog.foxglove import WORLD, read_pose

MOST_CELLS = 3000
"""Of each kind in one layer: quick to send and to draw."""
Layers = dict[str, Callable[[], Any]]
"""Each value is made only if it is wanted, since most are replaced before anyone sees them."""

_PER_RUN = ("shapes", "objects", "boxes", "tests", "path", "occupied", "unseen")


class Scenery:
    TOPICS = (
        *("/run", "/robot", "/tf/links", "/gripper/planned", "/access", "/tf", "/tf/view"),
        *(f"/camera/{name}" for name in ("color", "calibration")),
        *(f"/workspace/{name}" for name in ("occupied", "unseen", "solids", "objects")),
    )

    def __init__(self) -> None:
        self._shapes: list[Any] = []
        self._tests: dict[tuple[str, str], Any] = {}
        self._calibration: Any = None
        self._images = 0

    def see(self, topic: str, message: Any) -> Layers:
        """The layers that a message changes."""
        match topic:
            case "/run":
                self._shapes, self._tests = [], {}
                return dict.fromkeys(_PER_RUN, list) | {"objects": lambda: None, "cell": partial(_cell, message)}
            case "/robot":
                return {"robot": partial(_robot, message)}
            case "/tf/links":
                return {"links": partial(_links, message)}
            case "/gripper/planned":
                return {"path": lambda: message["points"]}
            case "/workspace/occupied" | "/workspace/unseen":
                self._tests = {}  # The next test begins a new round.
                return {topic.rpartition("/")[2]: partial(_cells, message)}
            case "/workspace/solids":
                return {"boxes": partial(_boxes, message)}
            case "/workspace/objects":
                self._shapes = [*self._shapes, *message["shapes"]]
                return {"objects": message["objects"].copy} | (
                    {"shapes": self._shapes.copy} if message["shapes"] else {}
                )
            case "/access":
                self._tests = self._tests | {(message["target"], message["direction"]): message}
                return {"tests": partial(_tests, self._tests)}
            case "/camera/calibration":
                self._calibration = message
            case "/camera/color":
                self._images += 1
                return {"image": partial(_image, self._images, message, self._calibration)}
            case "/tf" | "/tf/view" if self._calibration:
                return {"lens": partial(_lens, self._images, message, self._calibration)}
        return {}


class LatestScene:
    """It is shown a log's messages in that log's thread, and may be asked from any other."""

    def __init__(self) -> None:
        self._scenery, self._lock, self._version = Scenery(), threading.Lock(), 0
        self._layers: dict[str, tuple[int, Callable[[], Any]]] = {}

    def see(self, topic: str, seconds: float, message: Any) -> None:
        if layers := self._scenery.see(topic, message):
            with self._lock:
                self._version += 1
                self._layers |= {name: (self._version, cache(make)) for name, make in layers.items()}

    def since(self, version: int) -> dict[str, Any]:
        """The layers that are newer. A version from the future is another server's, and gets them all."""
        with self._lock:
            latest, layers = self._version, dict(self._layers)
        changed = {name: make() for name, (made, make) in layers.items() if not made <= version <= latest}
        return {"version": latest, "layers": changed}


def _flat(values: Array) -> list[float]:
    return list(np.nan_to_num(np.asarray(values, float)).round(4).ravel().tolist())


def _cell(about: Mapping[str, Any]) -> dict[str, Any] | None:
    if not about.get("cell_file"):
        return None
    table = about["cell_file"]
    own = table.get("layouts", {}).get(about.get("layout") or "", {})
    places = own | {name: place for name, place in list(table["places"].items())[bool(own) :] if name not in own}
    return {"places": [{"name": name, "low": place["low"], "high": place["high"]} for name, place in places.items()]}


def _box(cube: Mapping[str, Any]) -> list[float]:
    return _flat(Box(read_pose(**cube["pose"]), np.array([float(cube["size"][axis]) for axis in "xyz"])).corners)


def _boxes(message: Mapping[str, Any]) -> list[dict[str, Any]]:
    named = [(*str(entity["id"]).partition(": ")[::2], entity["cubes"][0]) for entity in message["entities"]]
    return [{"name": name, "object": kind.startswith("object"), "vertices": _box(cube)} for kind, name, cube in named]


def _robot(message: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A part with no faces is a box."""
    parts = []
    for entity in message["entities"]:
        parts += [{"frame": entity["frame_id"], "vertices": _box(cube)} for cube in entity["cubes"]]
        for mesh in entity["triangles"]:
            vertices = [point[axis] for point in mesh["points"] for axis in "xyz"]
            parts.append({"frame": entity["frame_id"], "vertices": vertices, "faces": mesh["indices"]})
    return parts


def _links(message: Mapping[str, Any]) -> dict[str, list[float]]:
    """Each frame's pose in the world, as the top three rows."""
    poses = {WORLD: np.eye(4)}
    for one in message["transforms"]:
        if one["parent_frame_id"] in poses:
            poses[one["child_frame_id"]] = poses[one["parent_frame_id"]] @ read_pose(
                one["translation"], one["rotation"]
            )
    return {frame: _flat(T[:3]) for frame, T in poses.items() if frame != WORLD}


def _cells(message: Mapping[str, Any]) -> list[float]:
    cells = np.frombuffer(base64.b64decode(message["data"]), "<f4").reshape(-1, 4)
    return _flat(cells[:: len(cells) // MOST_CELLS + 1, :3].astype(float).round(3))


def _tests(tests: Mapping[Any, Any]) -> list[dict[str, Any]]:
    return [
        {key: test.get(key) for key in ("target", "direction", "centre", "vector", "free", "why")}
        | {
            "unseen": bool(test.get("unseen")),
            "blockers": [one["position"] for one in (test.get("blockers") or [])[:1]],
        }
        for test in tests.values()
    ]


def _image(number: int, message: Mapping[str, Any], calibration: Mapping[str, Any]) -> dict[str, Any]:
    jpeg = base64.b64encode(base64.b64decode(message["data"])).decode()
    return {"number": number, "jpeg": jpeg, "size": [int(calibration[key]) for key in ("width", "height")]}


def _lens(number: int, message: Mapping[str, Any], calibration: Mapping[str, Any]) -> dict[str, Any]:
    """The matrix that takes a point of the world to the pixels of that image."""
    T_camera_world = invert(read_pose(message["translation"], message["rotation"]))
    return {"image": number, "P": _flat(np.reshape(calibration["K"], (3, 3)) @ T_camera_world[:3])}
