"""Server-sent events. A tick only appends to a list; all else is done once for all watchers, in the server's thread."""

import asyncio
import json
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.runlog.progress import Progress

PERIOD_S, KEEP_ALIVE_S = 0.1, 5.0
"""Between batches of events: as often as a terminal is drawn. And the longest silence, which finds a vanished peer."""
MOST_WATCHERS, MOST_BEHIND = 64, 50
"""Streams at once; and the batches that one may lag, before it skips to how things stand."""


class Following(Observer):
    """One run, as the feed follows it. `order` describes it."""

    def __init__(self, feed: "Feed", order: Callable[[], dict[str, Any]]) -> None:
        self._feed, self.order, self.time = feed, order, 0.0
        self.nodes: Sequence[Node] = ()

    def on_start(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self._feed.publish("start", self)

    def on_tick(self, tick: Tick) -> None:
        self.time = tick.time
        if tick.changes or tick.dialogue:
            self._feed.publish("tick", (tick.time, tick.changes, tick.said))

    def on_state(self, state: str, time: float) -> None:
        self._feed.publish("run", self.order())


class Feed:
    def __init__(self) -> None:
        self.cell: Callable[[], dict[str, Any]] = dict
        """Describes the cell and its queue."""
        self._inbox = deque[tuple[str, Any]]()
        self._watchers: set[asyncio.Queue[bytes]] = set()
        self._following: Following | None = None
        self._progress, self._head = Progress([]), dict[str, Any]()
        self._last: dict[str, dict[str, Any]] = {}
        """The latest event of each kind."""
        self._changes: list[tuple[float, int, str]] = []
        self._said: list[str] = []
        self._closed = False

    @property
    def watchers(self) -> int:
        return len(self._watchers)

    def publish(self, kind: str, data: Any) -> None:
        """Safe from any thread."""
        self._inbox.append((kind, data))

    async def pump(self) -> None:
        silent_s = 0.0
        while not self._closed:
            await asyncio.sleep(PERIOD_S)
            batch, silent_s = self._digest(), silent_s + PERIOD_S
            if batch or silent_s > KEEP_ALIVE_S:
                self._send(batch or b": alive\n\n")
                silent_s = 0.0

    async def stream(self) -> AsyncIterator[bytes]:
        self._watchers.add(queue := asyncio.Queue[bytes](MOST_BEHIND))
        try:
            yield self._snapshot()
            while not (self._closed and queue.empty()):
                yield await queue.get()
        finally:
            self._watchers.discard(queue)

    def _send(self, batch: bytes) -> None:
        for queue in self._watchers:
            if queue.full():
                while not queue.empty():
                    queue.get_nowait()
                queue.put_nowait(self._snapshot())
            else:
                queue.put_nowait(batch)

    def _digest(self) -> bytes:
        events = []
        for kind, data in (self._inbox.popleft() for _ in range(len(self._inbox))):
            if kind == "tick":
                time, changes, said = data
                self._progress.apply(time, changes)
                self._changes += [(round(time, 3), index, status) for index, status, _ in changes]
                self._said += said
                continue
            events.append(self._tick())
            if kind == "start":
                self._following, self._progress, order = data, Progress.of(data.nodes), data.order()
                self._head = {"run": order["id"], "name": order["tree"]}
                kind, data = "tree", self._tree()
            elif kind == "run" and data["id"] == self._head.get("run"):
                self._last["run"], self._following = data, None if data["result"] else self._following
            self._closed |= kind == "closed"
            events.append(_event(kind, data))
        return b"".join([*events, self._tick(), self._if_new("cell", self.cell())])

    def _tick(self) -> bytes:
        if (following := self._following) is None:
            return b""
        progress, changes, said, self._changes, self._said = self._progress, self._changes, self._said, [], []
        progress.time = following.time
        running = (node for node in following.nodes if not node.nodes and node.status.name == "RUNNING")
        details = {node.index: text for node in running if (text := str(getattr(node, "progress", "")))}
        tick = {"run": self._head["run"], "time": round(progress.time, 3), "changes": changes, "said": said}
        tick |= {"details": details, "failure": progress.failure and progress.failure.to_json()}
        return _event("tick", tick) if changes or said else self._if_new("tick", tick)

    def _if_new(self, kind: str, data: dict[str, Any]) -> bytes:
        known, self._last[kind] = self._last.get(kind), data
        return b"" if data == known else _event(kind, data)

    def _tree(self) -> dict[str, Any]:
        progress = self._progress
        failure = progress.failure and progress.failure.to_json()
        return self._head | {"time": round(progress.time, 3), "failure": failure, "nodes": progress.to_json()}

    def _snapshot(self) -> bytes:
        tree = [("tree", self._tree())] if self._head else []
        run = [("run", self._last["run"])] if "run" in self._last else []
        closed = [("closed", dict[str, Any]())] * self._closed
        return b"".join(_event(*event) for event in (*tree, *run, ("cell", self.cell()), *closed))


def _event(kind: str, data: Any) -> bytes:
    return f"event: {kind}\ndata: {json.dumps(data, separators=(',', ':'))}\n\n".encode()
