"""The trees that a server has, and the checks that an order must pass before it is queued."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from itertools import takewhile
from pathlib import Path
from typing import Any, get_args

from bt_grasp.devices import Cell
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.expand import Instance
from bt_grasp.executive.listing import list_trees
from bt_grasp.executive.ports import Code, Port, convert, pointer
from bt_grasp.executive.registry import Registry
from bt_grasp.executive.tree import Tree, load_tree
from bt_grasp.executive.values import argument
from bt_grasp.running import OpenCell
from bt_grasp.serving.refusals import Refusal

_IN_ORDER = ("Sequence", "SubTree", "TryCatch")
"""Nodes that are sure to run their first children in turn, and to fail with them."""


class Catalogue:
    """A name is only ever looked up in the list that was made at the start, so no request can name a file."""

    def __init__(
        self, cell: OpenCell, skills: Iterable[Path], tree_path: Sequence[Path], defaults: Mapping[str, Any]
    ) -> None:
        """`defaults` fill the ports of their names that an order leaves out."""
        self.listing = list_trees(tree_path)
        self._cell, self._registry, self._tree_path, self._defaults = cell, Registry(skills), tree_path, defaults
        self._files = {entry["name"]: Path(entry["file"]) for entry in self.listing}
        self._trees: dict[str, Tree] = {}
        self._lock, self._check = threading.Lock(), lru_cache(maxsize=256)(self._check_anew)
        ports = {port["name"] for entry in self.listing for port in entry["ports"]}
        for key in sorted(defaults.keys() - ports):
            raise InputError(f"no tree has an input '{key}'{suggest(key, ports)}")
        for name in (entry["name"] for entry in self.listing if entry["task"]):
            with suppress(InputError):  # An order for it will be told why.
                self._tree(name).expand(stub=True)

    def checked(self, name: str, inputs: Mapping[str, str]) -> tuple[Tree, dict[str, Any]]:
        if name not in self._files:
            message = f"the server has no tree called '{name}'{suggest(name, self._files)}"
            raise Refusal(HTTPStatus.NOT_FOUND, "unknown_tree", message)
        with self._lock:
            try:
                return self._check(name, tuple(inputs.items()))
            except InputError as error:
                raise Refusal(HTTPStatus.UNPROCESSABLE_ENTITY, "bad_input", str(error)) from error

    def _tree(self, name: str) -> Tree:
        if name not in self._trees:
            self._trees[name] = load_tree(
                self._files[name], skills=self._registry, tree_path=self._tree_path, main=name
            )
        return self._trees[name]

    def _check_anew(self, name: str, given: tuple[tuple[str, str], ...]) -> tuple[Tree, dict[str, Any]]:
        tree, ordered = self._tree(name), {key: argument(text) for key, text in given}
        for key in (key for key in ordered if not key[:1].isalpha()):
            raise InputError(f"tree '{name}' has no input '{key}' that an order may set")
        inputs = {key: value for key, value in self._defaults.items() if key in tree.ports} | ordered
        self._cell.check(tree, inputs)
        root = tree.expand(inputs)
        for key, port in _read_from_the_root(root):
            if key in ordered and _holds(port.type, (Path, Code)):
                raise InputError(f"the input '{key}' is a path or a script, which no order may set; use serve's --set")
        if isinstance(cell := self._cell.host, Cell):
            _check_request(root, cell)
        return tree, inputs


def _read_from_the_root(root: Instance) -> Iterator[tuple[str, Port[Any]]]:
    """Each of the root's keys that some port reads, with that port."""
    for instance in root.walk():
        for port in instance.type.ports.values() if instance.type else ():
            if port.reads and (key := pointer(port.name, port.given_in(instance.element.ports))):
                board, key = instance.board.locate(key)
                if board is root.board:
                    yield key, port


def _holds(kind: Any, wanted: tuple[type, ...]) -> bool:
    return (isinstance(kind, type) and issubclass(kind, wanted)) or any(_holds(one, wanted) for one in get_args(kind))


def _check_request(root: Instance, cell: Cell) -> None:
    """Do now what the CheckRequests with which the tree begins would do, so that a slip is refused and not run."""

    def leads(instance: Instance) -> bool:
        return instance.element.type in (*_IN_ORDER, "CheckRequest") and not instance.element.conditions

    for instance in takewhile(leads, root.walk()):
        for port, require in (("objects", cell.library.require), ("places", cell.place)):
            given = instance.element.ports.get(port, "") if instance.element.type == "CheckRequest" else ""
            if key := pointer(port, given):
                given = instance.board[key] if key in instance.board else ""  # noqa: SIM401  A blackboard is no dict.
            for name in convert(str(given), list[str]):
                require(name)
