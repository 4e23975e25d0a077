"""Branches that go on after their node has returned, and the rule by which other nodes wait for them."""

from collections import deque
from functools import cache
from typing import TYPE_CHECKING, Any

from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.ports import Key, Port, declared_ports, pointer
from bt_grasp.executive.status import IDLE, RUNNING

if TYPE_CHECKING:
    from bt_grasp.executive.node import Node

Slot = tuple[Blackboard, str]
"""Where a key is stored, whatever a subtree calls it."""
ABSENT: Any = object()


class Branch:
    def __init__(self, root: "Node") -> None:
        self.root = root
        self.reads: set[Slot] = set()
        self.writes: set[Slot] = set()
        self.given: dict[Slot, Any] = {}
        """The keys that it only reads, as they were when it was started. The tree may go on to reuse them."""
        nodes = [root]
        while nodes:
            nodes += (node := nodes.pop()).nodes
            for port, slot in _slots(node):
                (self.writes if port.writes or port.type is Key else self.reads).add(slot)


class Background:
    """The branches of one run that have yet to finish. They run one after another, in the order of their starts."""

    def __init__(self) -> None:
        self.queue: deque[Branch] = deque()
        self._before: dict[Slot, Any] = {}
        self._ticking = False

    def start(self, branch: Branch) -> None:
        to_come = branch.writes.union(*(earlier.writes for earlier in self.queue))
        branch.given = {(board, key): board.values.get(key, ABSENT) for board, key in branch.reads - to_come}
        self.queue.append(branch)

    def holds_up(self, node: "Node") -> bool:
        """Whether a node must wait: it would read what a branch has yet to write, or overwrite what one uses."""
        return not self._ticking and any(
            (slot in branch.writes and port.waits)
            or (port.writes and slot in branch.reads and slot not in branch.given)
            for port, slot in _slots(node)
            for branch in self.queue
        )

    def settled(self, board: Blackboard, key: str) -> Any:
        """A key's value, or ABSENT. Outside the running branch it is that from before, so no work is seen half done."""
        held = self.queue[0].given if self._ticking else self._before
        if held and (slot := board.locate(key)) in held and (held[slot] is not ABSENT or not board.defaulting(key)):
            return held[slot]
        return board[key] if key in board else ABSENT  # noqa: SIM401  A blackboard is no dict.

    def tick(self) -> bool:
        """Tick the oldest branch. True if that has finished it."""
        branch = self.queue[0]
        if branch.root.status is not RUNNING:
            self._before = {(board, key): board.values.get(key, ABSENT) for board, key in branch.writes}
        self._ticking = True
        try:
            if branch.root.execute() is RUNNING:
                return False
        finally:
            self._ticking = False
        branch.root.status, self._before = IDLE, {}
        self.queue.popleft()
        return True

    def halt(self) -> None:
        while self.queue:
            self.queue.popleft().root.reset()
        self._before = {}


_built_in_ports = cache(declared_ports)


def _slots(node: "Node") -> list[tuple[Port[Any], Slot]]:
    ports = getattr(node, "ports", None) or _built_in_ports(type(node))
    given = ((port, node.element.ports.get(name, port.default)) for name, port in ports.items())
    keys = ((port, pointer(port.name, text) or (text if port.type is Key else None)) for port, text in given)
    return [(port, node.board.locate(key)) for port, key in keys if isinstance(key, str)]
