"""Groot2's monitoring protocol, version 2, as BehaviorTree.CPP's Groot2Publisher speaks it.

The protocol has no place for a token. So this binds to loopback alone, and refuses all that could change a run.
"""

import struct
import threading
import time
import uuid
from collections import deque
from collections.abc import Sequence
from typing import Any, Self
from xml.etree.ElementTree import Element, SubElement, tostring

import msgpack
import zmq

from bt_grasp.errors import InputError
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.leaves import ConditionNode
from bt_grasp.executive.node import Node
from bt_grasp.executive.palette import nodes_model
from bt_grasp.executive.ports import declared_ports
from bt_grasp.executive.registry import NodeType
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.executive.writing import add_node
from bt_grasp.runlog.values import to_json

_PROTOCOL, _HEADER_BYTES, _MOST_TRANSITIONS, _MOST_NODES = 2, 6, 1000, 0xFFFF
_IDLE, _RUNNING, _IDLE_FROM = 0, 1, 10
_STATUSES = {"RUNNING": _RUNNING, "SUCCESS": 2, "FAILURE": 3, "SKIPPED": 4, "HALTED": _IDLE}
"""All are BehaviorTree.CPP's. A node that has become idle is reported as ten more than what it was."""
_POLL_MS, _MOST_REQUEST_BYTES = 50, 65_536
"""Between looks at whether to end; and far more than a list of blackboards' names."""


class _Shown:
    """One run's tree. Its nodes are numbered from 1."""

    def __init__(self, name: str, nodes: Sequence[Node]) -> None:
        self.id, self._nodes = uuid.uuid4().bytes, nodes
        self.statuses = bytearray(len(nodes))
        self.boards: dict[str, Blackboard] = {}
        root, subtrees, paths = Element("root", BTCPP_format="4"), deque((name, "", n) for n in nodes[:1]), {name}

        def add(parent: Element, node: Node, path: str) -> None:
            (tag := add_node(parent, node.element)).set("_uid", str(node.index + 1))
            if subtree := node.element.subtree:
                own = f"{path}/{node.name}".lstrip("/")
                own += f"::{node.index + 1}" * (node.name == subtree or own in paths)
                tag.set("_fullpath", own)
                paths.add(own)
                subtrees.extend((subtree, own, child) for child in node.nodes)
            for child in () if subtree else node.nodes:
                add(tag, child, path)

        while subtrees:
            tree_id, path, top = subtrees.popleft()
            self.boards[path or tree_id] = top.board
            add(SubElement(root, "BehaviorTree", ID=tree_id, _fullpath=path), top, path)
        root.append(nodes_model({node.element.type: _type_of(node) for node in nodes}.values()))
        self.xml = tostring(root, encoding="unicode").encode(errors="replace")

    def apply(self, index: int, status: int) -> list[tuple[int, int]]:
        """The transitions that a change makes: a node that ends first makes its children idle."""
        children = [] if status == _RUNNING else [(child.index, _IDLE) for child in self._nodes[index].nodes]
        made = []
        for node, new in [*children, (index, status)]:
            if new != (old := self.statuses[node] if self.statuses[node] < _IDLE_FROM else _IDLE):
                self.statuses[node] = new or _IDLE_FROM + old
                made.append((node + 1, new))
        return made


def _type_of(node: Node) -> NodeType:
    kind = "Condition" if isinstance(node, ConditionNode) else node.kind
    return NodeType(
        node.element.type, kind, type(node), ports=getattr(node, "ports", None) or declared_ports(type(node))
    )


class Groot2(Observer):
    """It shows each run that it observes, until the next. A tick only appends to a list."""

    def __init__(self, port: int) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.REP)
        self._socket.setsockopt(zmq.MAXMSGSIZE, _MOST_REQUEST_BYTES)
        try:
            self._socket.bind(f"tcp://127.0.0.1:{port or '*'}")
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise InputError(f"cannot listen for Groot2 on port {port}: {error.strerror}") from error
        self.port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        self._inbox, self._shown = deque[tuple[int, Any]](), _Shown("", ())
        self._transitions, self._recording_since_us = deque[bytes](maxlen=_MOST_TRANSITIONS), 0
        self._done, self._thread = threading.Event(), threading.Thread(target=self._serve, name="groot2", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        self._thread.join()
        self._context.destroy(linger=0)

    def on_start(self, nodes: Sequence[Node]) -> None:
        self._inbox.append((0, (nodes[0].context.tree, nodes if len(nodes) <= _MOST_NODES else ())))

    def on_tick(self, tick: Tick) -> None:
        if tick.changes:
            self._inbox.append((time.time_ns() // 1000, tick.changes))

    def _serve(self) -> None:
        while not self._done.is_set():
            asked = self._socket.poll(_POLL_MS)
            self._catch_up()
            if asked:
                self._socket.send_multipart(self._reply(*self._socket.recv_multipart()))

    def _catch_up(self) -> None:
        while self._inbox:
            stamp_us, entry = self._inbox.popleft()
            if not stamp_us:
                self._shown = _Shown(*entry)
                self._transitions.clear()
                continue
            since = max(stamp_us - self._recording_since_us, 0).to_bytes(8, "little")[:6]
            for index, status, _ in entry if self._shown.statuses else ():
                made = self._shown.apply(index, _STATUSES[status])
                self._transitions.extend(since + struct.pack("<HB", *one) for one in made if self._recording_since_us)

    def _reply(self, header: bytes, *rest: bytes) -> list[bytes]:
        if len(header) != _HEADER_BYTES:
            return [b"error", b"wrong request header"]
        shown, kind = self._shown, chr(header[1])
        head = bytes([_PROTOCOL]) + header[1:] + shown.id
        if kind in "Br" and len(rest) != 1:
            return [b"error", b"must be 2 parts message"]
        match kind:
            case "T":
                return [head, shown.xml] if shown.statuses else [b"error", b"no tree has run yet"]
            case "S":
                return [head, b"".join(struct.pack("<HB", uid, one) for uid, one in enumerate(shown.statuses, 1))]
            case "B":
                names = [name for name in rest[0].decode(errors="replace").split(";") if name in shown.boards]
                values = {name: to_json(dict(shown.boards[name].values)) for name in names}
                return [head, msgpack.packb(values or None, default=str, unicode_errors="replace")]
            case "r" if rest[0] == b"start":
                self._recording_since_us = time.time_ns() // 1000
                self._transitions.clear()
                return [head, str(self._recording_since_us).encode()]
            case "r":
                self._recording_since_us *= rest[0] != b"stop"
                return [head]
            case "t":
                return [head, b"".join(self._transitions.popleft() for _ in range(len(self._transitions)))]
            case "D":
                return [head, b"[]"]
            case "A" | "X":  # There are no hooks to remove or disable.
                return [head]
            case "I" | "R" | "U":
                return [b"error", b"this connection only watches: it takes no breakpoints or substitutions"]
        return [b"error", b"Request not recognized"]
