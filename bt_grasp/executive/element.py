"""One node as a tree file spells it."""

from dataclasses import dataclass, field
from typing import Any

PRECONDITIONS = ("_failureIf", "_successIf", "_skipIf", "_while")
POSTCONDITIONS = ("_onSuccess", "_onFailure", "_onHalted", "_post")


@dataclass(frozen=True, eq=False)
class Element:
    """`type` is the node's registered name; for a subtree it is "SubTree", and `subtree` holds the tree's ID."""

    type: str
    name: str
    ports: dict[str, Any] = field(default_factory=dict)
    children: tuple["Element", ...] = ()
    conditions: dict[str, str] = field(default_factory=dict)
    subtree: str | None = None
    autoremap: bool = False
    file: str = "<python>"
    line: int = 0

    @property
    def labels(self) -> set[str]:
        """By which a user may refer to it."""
        return {self.name, self.subtree or self.type}
