"""Writing a run's log. docs/logs.md describes the format."""

import base64
import json
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

from mcap.writer import Writer

from bt_grasp.errors import InputError
from bt_grasp.executive.cell import Host
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.executive.status import Failure
from bt_grasp.perception.workspace import View
from bt_grasp.planning.robot import Trajectory
from bt_grasp.runlog.values import to_json

FORMAT = 1
FLUSH_EVERY_S = 0.5
_JPEG_QUALITY = 85
_ANY_OBJECT = {"type": "object"}
_IMAGE_SCHEMA = {
    "type": "object",
    "properties": {
        "timestamp": {"type": "object", "properties": {"sec": {"type": "integer"}, "nsec": {"type": "integer"}}},
        "frame_id": {"type": "string"},
        "data": {"type": "string", "contentEncoding": "base64"},
        "format": {"type": "string"},
    },
}


class RunLog(Observer):
    """If the disk fails, logging ends with one warning and the run goes on."""

    def __init__(self, folder: Path, tree_name: str, about: Mapping[str, Any], cell: Host) -> None:
        self.path, self._file = _create(folder, tree_name)
        self._about = {"format": FORMAT, "version": version("bt-grasp"), "tree": tree_name, **to_json(about)}
        self._arm = cell.devices.get("arm")
        self._writer: Writer | None = Writer(self._file)
        self._writer.start(library="bt-grasp")
        self._channels: dict[str, int] = {}
        self._began_ns, self._time, self._flushed = time.time_ns(), 0.0, time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._writer:
            try:
                self._writer.finish()
                self._file.flush()
            except OSError as error:
                self._give_up(error)
        with suppress(OSError):
            self._file.close()

    def on_start(self, nodes: Sequence[Node]) -> None:
        parents = {child.index: node.index for node in nodes for child in node.nodes}
        described = [
            {
                "name": node.name,
                "type": node.element.type,
                "parent": parents.get(node.index),
                "ports": to_json(node.element.ports | node.element.conditions),
                "file": Path(node.element.file).name,
                "line": node.element.line,
            }
            for node in nodes
        ]
        self._write("/run", self._about | {"nodes": described})

    def on_tick(self, tick: Tick) -> None:
        self._time = tick.time
        if tick.changes:
            changes = [change[:2] for change in tick.changes]
            # A failure is passed up through its ancestors; it is stored once, for the node where it began.
            failures = {id(failure): (index, failure) for index, _, failure in reversed(tick.changes) if failure}
            reasons = [{"index": index, **_describe(failure)} for index, failure in failures.values()]
            self._write("/tree", {"tick": tick.number, "changes": changes, "failures": reasons})
        for index, direction, values in tick.port_values:
            self._write("/ports", {"tick": tick.number, "index": index, direction: to_json(values)})
            for value in values.values():
                if isinstance(value, View) and direction == "outputs":
                    self._write_images(value)
                elif isinstance(value, Trajectory) and direction == "inputs":
                    samples = {"times": value.times.round(4).tolist(), "positions": value.positions.round(5).tolist()}
                    self._write("/joints/planned", {"index": index, **samples})
        if self._arm is not None and self._arm.moving:
            self._write("/joints/measured", {"positions": self._arm.joints().round(5).tolist()})

    def on_state(self, state: str, time: float) -> None:
        self._time = time
        self._write("/state", {"state": state})

    def write_result(self, result: Mapping[str, Any], reason: Failure | None) -> None:
        self._write("/result", {**result, "reason": reason and _describe(reason)})

    def _write_images(self, view: View) -> None:
        import cv2

        for side, image in (("color", view.frame.color), ("left", view.frame.left), ("right", view.frame.right)):
            if image is not None:
                jpeg = cv2.imencode(
                    ".jpg", image[..., ::-1] if image.ndim == 3 else image, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY]
                )[1]
                seconds, nanoseconds = divmod(self._stamp, 10**9)
                message = {"timestamp": {"sec": seconds, "nsec": nanoseconds}, "frame_id": side, "format": "jpeg"}
                message["data"] = base64.b64encode(jpeg.tobytes()).decode()
                self._write(f"/camera/{side}", message, "foxglove.CompressedImage", _IMAGE_SCHEMA)

    @property
    def _stamp(self) -> int:
        return self._began_ns + round(self._time * 1e9)

    def _write(self, topic: str, message: Any, schema_name: str = "", schema: Mapping[str, Any] = _ANY_OBJECT) -> None:
        if (writer := self._writer) is None:
            return
        try:
            if topic not in self._channels:
                name = schema_name or "bt_grasp" + topic.replace("/", ".")
                schema_id = writer.register_schema(name, "jsonschema", json.dumps(schema).encode())
                self._channels[topic] = writer.register_channel(topic, "json", schema_id)
            data = json.dumps(message, separators=(",", ":")).encode()
            writer.add_message(self._channels[topic], self._stamp, data, self._stamp)
            if time.monotonic() - self._flushed > FLUSH_EVERY_S:
                writer.flush()
                self._flushed = time.monotonic()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._writer = None
        print(f"warning: {self.path} is incomplete: {error.strerror}", file=sys.stderr)


def _describe(failure: Failure) -> dict[str, Any]:
    return {**failure.to_json(), "evidence": to_json(failure.evidence)}


def _create(folder: Path, tree_name: str) -> tuple[Path, BinaryIO]:
    """A new file; an existing log is never overwritten."""
    safe = "".join(character if character.isalnum() else "-" for character in tree_name)[:60]
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{safe}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            path = folder / (f"{stem}.mcap" if number == 1 else f"{stem}-{number}.mcap")
            with suppress(FileExistsError):
                return path, path.open("xb")
    except OSError as error:
        raise InputError(f"cannot hold the run's log: {error.strerror}; choose another --log-dir", folder) from error
    raise AssertionError
