"""A run as a list of decisions: how each leaf ended, and what it chose. Two runs can be compared by them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bt_grasp.runlog.reader import Log, moment

SAME_WITHIN = 0.01
"""Metres or radians. A pose that differs by less is the same choice."""
_MEASUREMENTS = {
    "score",
    "quality",
    "priority",
    "duration_s",
    "start",
    "T_world_camera",
    "removal",
    "opening",
    "errors",
}
"""Values that vary with every small change, and choose nothing. So do counts, and all but a list's first item."""


@dataclass(frozen=True)
class Decision:
    tick: int
    index: int
    status: str
    code: str | None
    message: str
    outputs: Any

    def __str__(self) -> str:
        return f"{self.status}: {self.code}, {self.message}" if self.code else self.status

    def difference(self, other: "Decision") -> tuple[str, str] | None:
        """This one and the other in words, if they differ."""
        if (self.index, self.status, self.code) != (other.index, other.status, other.code):
            return str(self), str(other)
        return _difference(self.outputs, other.outputs, "")


def _difference(a: Any, b: Any, path: str) -> tuple[str, str] | None:
    if isinstance(a, dict) and isinstance(b, dict):
        keys = [key for key in a if key in b and key not in _MEASUREMENTS]
        return next(filter(None, (_difference(a[key], b[key], f"{path}.{key}".lstrip(".")) for key in keys)), None)
    if isinstance(a, list) and isinstance(b, list) and a and b:
        if isinstance(a[0], dict):
            return _difference(a[0], b[0], f"{path}[0]")
        same = len(a) == len(b) and not any(_difference(x, y, path) for x, y in zip(a, b, strict=True))
    elif type(a) is type(b) is int:
        same = True
    elif isinstance(a, float) and isinstance(b, float):
        same = abs(a - b) <= SAME_WITHIN
    else:
        same = a == b
    return None if same else (f"{path} = {a}", f"{path} = {b}")


def recorded_decisions(log: Log) -> Iterator[Decision]:
    nodes, outputs = log.progress().nodes, {}
    for topic, time, message in log.messages("/tree", "/ports"):
        if topic == "/ports":
            if "outputs" in message:  # In a loop, the next run's inputs come before this one's end.
                outputs[message["index"]] = message["outputs"]
            continue
        now = moment(time, message)
        for index, status, failure in now.changes:
            if status in ("SUCCESS", "FAILURE") and not nodes[index].children:
                code, why = (failure.code, failure.message) if failure else (None, "")
                yield Decision(now.tick, index, status, code, why, outputs.pop(index, None))
