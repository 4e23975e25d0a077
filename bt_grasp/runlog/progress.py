"""How far a run has come, worked out from its nodes' status changes alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bt_grasp.executive.node import Change, Node
from bt_grasp.executive.status import Failure

_STATE = ("status", "began", "ended", "attempt")


@dataclass(eq=False)
class NodeState:
    index: int
    name: str
    type: str
    parent: "NodeState | None"
    children: list["NodeState"] = field(default_factory=list)
    status: str = "IDLE"
    began: float = 0.0
    ended: float = 0.0
    attempt: int = 0
    """How often it has started since its parent did."""

    @property
    def path(self) -> str:
        """The subtrees that it is in, and its name."""
        names, node = [self.name], self.parent
        while node:
            names += [node.name] if node.type == "SubTree" else []
            node = node.parent
        return " > ".join(reversed(names))


class Progress:
    def __init__(self, nodes: Sequence[tuple[str, str, int | None]]) -> None:
        """`nodes` gives each one's name, type and parent's index, parents first."""
        self.nodes: list[NodeState] = []
        for name, kind, parent in nodes:
            self.add(name, kind, parent)
        self.time, self.state = 0.0, "idle"
        self.failure: Failure | None = None

    @classmethod
    def of(cls, nodes: Sequence[Node]) -> "Progress":
        parents = {child.index: node.index for node in nodes for child in node.nodes}
        return cls([(node.name, node.element.type, parents.get(node.index)) for node in nodes])

    @classmethod
    def from_json(cls, nodes: Sequence[Mapping[str, Any]]) -> "Progress":
        progress = cls([(node["name"], node["type"], node["parent"]) for node in nodes])
        for state, node in zip(progress.nodes, nodes, strict=True):
            state.status, state.began, state.ended, state.attempt = (node[key] for key in _STATE)
        return progress

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {"name": node.name, "type": node.type, "parent": node.parent and node.parent.index}
            | {key: getattr(node, key) for key in _STATE}
            for node in self.nodes
        ]

    def add(self, name: str, kind: str, parent: int | None) -> int:
        """Gives its index."""
        self.nodes.append(
            node := NodeState(len(self.nodes), name, kind, None if parent is None else self.nodes[parent])
        )
        if node.parent:
            node.parent.children.append(node)
        return node.index

    def apply(self, time: float, changes: Iterable[Change]) -> None:
        self.time = time
        for index, status, failure in changes:
            node = self.nodes[index]
            if node.status != "RUNNING":
                node.began, node.attempt = time, node.attempt + 1
                for child in node.children:
                    child.status, child.attempt = "IDLE", 0
            node.status, node.ended, self.failure = status, time, failure or self.failure
