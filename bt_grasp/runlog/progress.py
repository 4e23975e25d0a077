"""How far a run has come, worked out from its nodes' status changes alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from bt_grasp.executive.node import Change
from bt_grasp.executive.status import Failure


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
