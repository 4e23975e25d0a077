"""Messages over a pair of pipes: a line of JSON, and then as many bytes as it announces."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterator
from typing import IO, Any


class Wire:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing, self._lock = incoming, outgoing, threading.Lock()

    @classmethod
    def of_this_process(cls) -> Wire:
        """Standard output is taken for it; whatever is printed there goes to standard error instead."""
        outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        return cls(os.fdopen(0, "rb"), outgoing)

    def send(self, kind: str, data: Any = b"", **fields: Any) -> bool:
        """False if the other end has gone."""
        try:
            with self._lock:
                self._outgoing.write(json.dumps({"kind": kind, "bytes": len(data), **fields}).encode() + b"\n")
                self._outgoing.write(data)
                self._outgoing.flush()
        except (OSError, ValueError):
            return False
        return True

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Until the other end has gone. Lines that are not ours, as from a ROS set-up script, are passed over."""
        for line in self._incoming:
            if line.startswith(b'{"kind"') and line.endswith(b"\n"):
                message = json.loads(line)
                message["data"] = self._incoming.read(message["bytes"])
                if len(message["data"]) == message["bytes"]:
                    yield message


def seconds(stamp: Any) -> float:
    """Of a ROS time or duration."""
    return float(stamp.sec + stamp.nanosec * 1e-9)
