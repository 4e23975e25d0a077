"""Reading a run's log. It is data only: nothing in it is run."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from bt_grasp.errors import InputError
from bt_grasp.executive.node import Change
from bt_grasp.executive.status import HALTED, RESULTS, Failure
from bt_grasp.runlog.mcap_file import Messages
from bt_grasp.runlog.progress import Progress

FORMAT = 1
"""The newest that can be read. Raise it when an older reader would misread a log."""


@dataclass(frozen=True)
class Moment:
    """A tick in which something changed. `wall` is real time since the start, and `time` the cell's."""

    tick: int
    time: float
    wall: float
    changes: list[Change]


@contextmanager
def trusting_nothing(path: Path) -> Iterator[None]:
    """Around code that uses a log's messages: one of the wrong shape means a bad file, not a bug."""
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"holds a message that is not as a bt-grasp log's should be ({error!r})", path) from error


class Log:
    """Only the log's head and its result are held; all else is read from the file in passes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.about: dict[str, Any] = {}
        self.result: dict[str, Any] | None = None
        messages = Messages(path, ("/run", "/result"))
        with trusting_nothing(path):
            for topic, _, message in messages:
                if topic == "/run":
                    self.about = dict(message)
                elif topic == "/result":
                    self.result = dict(message)
            if not self.about:
                raise InputError("is not a bt-grasp log, or was cut off before its first message", path)
            if self.about["format"] > FORMAT:
                raise InputError(
                    f"has format {self.about['format']}, and this bt-grasp reads up to {FORMAT}; upgrade it", path
                )
            self.complete = messages.whole and self.result is not None
            self.began = datetime.fromtimestamp((messages.began_ns or 0) / 1e9)
            self.tree, self.status = (
                str(self.about["tree"]),
                str(self.result["status"]) if self.result else "INCOMPLETE",
            )
            self.reason = _failure(self.result["reason"]) if self.result and self.result["reason"] else None
            self.progress()

    def progress(self) -> Progress:
        """The tree before its first tick."""
        return Progress([(str(node["name"]), str(node["type"]), node["parent"]) for node in self.about["nodes"]])

    def messages(self, *topics: str) -> Iterator[tuple[str, float, Any]]:
        return iter(Messages(self.path, topics))

    def moments(self) -> Iterator[Moment]:
        """A change carries its failure only at the node where that began."""
        for _, time, message in self.messages("/tree"):
            yield moment(time, message)

    def ports(self, until_tick: int, indices: Collection[int]) -> dict[int, dict[str, Any]]:
        """The latest `inputs` and `outputs` of some nodes."""
        found: dict[int, dict[str, Any]] = {}
        for _, _, message in self.messages("/ports"):
            if message["tick"] > until_tick:
                break
            if message["index"] in indices:
                earlier = {} if "inputs" in message else found.get(message["index"], {})
                found[message["index"]] = earlier | {
                    key: message[key] for key in ("inputs", "outputs") if key in message
                }
        return found


def moment(time: float, message: dict[str, Any]) -> Moment:
    failures = {entry["index"]: _failure(entry) for entry in message["failures"]}
    changes: list[Change] = []
    for index, status in message["changes"]:
        if status not in RESULTS and status != HALTED:
            raise ValueError(f"unknown status {status!r}")
        changes.append((index, status, failures.pop(index, None) if status == "FAILURE" else None))
    return Moment(int(message["tick"]), time, float(message["wall"]), changes)


def _failure(entry: dict[str, Any]) -> Failure:
    return Failure(str(entry["code"]), str(entry["message"]), str(entry["node"]), dict(entry.get("evidence", {})))
