"""The bridge that a tree's ROS leaves share."""

import threading
from dataclasses import dataclass
from itertools import count
from typing import Any

from bt_grasp_hardware.ros2.bridge import Bridge


@dataclass(eq=False)
class Call:
    """`how` is empty until it has ended."""

    number: int
    sent: bool = False
    how: str = ""
    why: str = ""
    result: Any = None


class Calls:
    """One for each ROS Python. It lasts as long as this process, whose end cancels all goals."""

    _shared: "dict[tuple[str, ...], Calls]" = {}  # noqa: RUF012
    _lock = threading.Lock()

    def __init__(self, command: list[str]) -> None:
        self._open, self._numbers, self._gone = dict[int, Call](), count(1), ""
        self._bridge = Bridge(command, "caller", {}, self._hear)

    @classmethod
    def through(cls, command: list[str]) -> "Calls":
        with cls._lock:
            if (calls := cls._shared.get(tuple(command))) is None or calls._gone:
                calls = cls._shared[tuple(command)] = cls(command)
        return calls

    def start(self, how: str, name: str, kind: str, fields: dict[str, Any]) -> Call:
        with self._lock:
            call = Call(next(self._numbers), how="gone" * bool(self._gone), why=self._gone)
            self._open[call.number] = call
        self._bridge.send("call", id=call.number, how=how, name=name, type=kind, fields=fields)
        return call

    def cancel(self, call: Call) -> None:
        self._bridge.send("cancel", id=call.number)

    def _hear(self, message: dict[str, Any]) -> None:
        with self._lock:
            if message["kind"] == "gone":
                self._gone = message["why"]
                for call in self._open.values():
                    call.why, call.how = self._gone, "gone"
            elif message["kind"] == "sent":
                self._open[message["id"]].sent = True
            elif message["kind"] == "ended":
                call = self._open.pop(message["id"])
                call.result, call.why, call.how = message.get("result"), message.get("why", ""), message["how"]
