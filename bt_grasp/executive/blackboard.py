"""The values that one run's nodes share, scoped by subtree."""

from collections.abc import Mapping
from typing import Any


class Blackboard:
    """One subtree's keys. A key may stand for one of the parent's; `@key` is the root's."""

    def __init__(
        self, parent: "Blackboard | None" = None, remap: Mapping[str, str] | None = None, autoremap: bool = False
    ) -> None:
        self.values: dict[str, Any] = {}
        self._parent, self._remap, self._autoremap = parent, remap or {}, autoremap
        self._root: Blackboard = parent._root if parent else self
        self._own: set[str] = set()
        self._writes: dict[str, int] = {}
        self.defaults: dict[str, Any] = {}
        """For keys that are mapped to the parent's, and that it lacks. So a subtree can gain a port with a default."""

    def locate(self, key: str) -> tuple["Blackboard", str]:
        """The board that stores `key`, and its name there."""
        if key.startswith("@"):
            return self._root, key[1:]
        if self._parent and key not in self._own:
            if key in self._remap:
                return self._parent.locate(self._remap[key])
            if self._autoremap and not key.startswith("_"):
                return self._parent.locate(key)
        return self, key

    def defaulting(self, key: str) -> tuple["Blackboard", str] | None:
        """The nearest board on the way to `key` that has a default for it, and its name there."""
        if key in self.defaults:
            return self, key
        if self._parent and self.locate(key)[0] is not self and not key.startswith("@"):
            return self._parent.defaulting(self._remap.get(key, key))
        return None

    def preset(self, key: str, value: Any) -> None:
        """Give this scope a key of its own, whatever the remapping says."""
        self._own.add(key)
        self[key] = value

    def writes(self, key: str) -> int:
        """How often `key` has been written; 0 while it is not set."""
        board, key = self.locate(key)
        return board._writes.get(key, 0) if key in board.values else 0

    def may_discard(self, key: str) -> bool:
        """A scope removes only its own keys, and the root's by `@key`."""
        return key.startswith("@") or self.locate(key)[0] is self

    def discard(self, key: str) -> None:
        if self.may_discard(key):
            board, key = self.locate(key)
            board.values.pop(key, None)
            board._own.discard(key)

    def __contains__(self, key: str) -> bool:
        board, name = self.locate(key)
        return name in board.values or self.defaulting(key) is not None

    def __getitem__(self, key: str) -> Any:
        board, name = self.locate(key)
        if name not in board.values and (fallback := self.defaulting(key)):
            return fallback[0].defaults[fallback[1]]
        return board.values[name]

    def __setitem__(self, key: str, value: Any) -> None:
        board, key = self.locate(key)
        board.values[key] = value
        board._writes[key] = board._writes.get(key, 0) + 1
