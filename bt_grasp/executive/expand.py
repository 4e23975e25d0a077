"""Expanding a tree's subtrees into one tree of instances, each with its type and its blackboard."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.document import Definition, Problem
from bt_grasp.executive.element import Element
from bt_grasp.executive.forest import Forest, is_bundled
from bt_grasp.executive.ports import REQUIRED, Port, convert, pointer
from bt_grasp.executive.registry import NodeType, Registry
from bt_grasp.executive.values import Constants, argument
from bt_grasp.executive.xml import MAX_DEPTH, MAX_NODES


@dataclass(eq=False)
class Instance:
    """One node of the expanded tree. `type` is None for a node or subtree that is not known."""

    element: Element
    type: NodeType | None
    board: Blackboard
    parent: "Instance | None" = None
    children: list["Instance"] = field(default_factory=list)
    description: str = ""
    """Of the subtree that it calls."""

    def walk(self) -> Iterator["Instance"]:
        """This instance and all below it, parents first."""
        stack = [self]
        while stack:
            yield (instance := stack.pop())
            stack += reversed(instance.children)

    def ancestors(self) -> Iterator["Instance"]:
        instance = self
        while instance.parent:
            yield (instance := instance.parent)


class Expander:
    """With `stub`, unknown nodes and subtrees are taken on trust."""

    def __init__(self, forest: Forest, registry: Registry, stub: bool = False) -> None:
        self.problems: list[Problem] = []
        self.used: set[str] = set()
        self._forest, self._registry, self._stub = forest, registry, stub
        self._count = 0

    def expand(self, tree: Definition, board: Blackboard) -> Instance:
        self.used.add(tree.id)
        return self._instance(tree.root, board, None, (tree.id,), 1)

    def _report(self, element: Element, message: str, certain: bool = True) -> None:
        self.problems.append(Problem(element.file, element.line, "error" if certain else "warning", message))

    def _instance(
        self, element: Element, board: Blackboard, parent: Instance | None, within: tuple[str, ...], depth: int
    ) -> Instance:
        self._count += 1
        if self._count > MAX_NODES or depth > MAX_DEPTH:
            limit = f"{MAX_DEPTH} levels" if depth > MAX_DEPTH else f"{MAX_NODES} nodes"
            raise InputError(f"with its subtrees, the tree exceeds the limit of {limit}", element.file, element.line)
        kind = self._type_of(element)
        if kind is None and element.type in self._forest.trees:
            element = replace(element, type="SubTree", subtree=element.type)  # Format 3 calls a subtree by its ID.
        if element.subtree is not None:
            return self._subtree(Instance(element, None, board, parent), element.subtree, within, depth)
        if kind is None and not self._stub:
            known = [*self._registry.types, *self._forest.trees]
            hint = suggest(element.type, known)
            if self._forest.has(element.type):
                hint = f'; call that tree as <SubTree ID="{element.type}"/>'
            self._report(element, f"unknown node '{element.type}'{hint}")
        instance = Instance(element, kind, board, parent)
        instance.children = [self._instance(child, board, instance, within, depth + 1) for child in element.children]
        return instance

    def _type_of(self, element: Element) -> NodeType | None:
        kind, model = self._registry.types.get(element.type), self._forest.models.get(element.type)
        if self._stub and kind and not kind.built_in and model and set(model.ports) != set(kind.ports):
            return None  # Another project's node that happens to have the name of one of ours.
        if kind and kind.group and element.type in self._forest.trees:
            return None
        if self._stub and kind and kind.group and not set(element.ports) <= set(kind.ports):
            return None
        return kind

    def _subtree(self, instance: Instance, tree_id: str, within: tuple[str, ...], depth: int) -> Instance:
        element, tree = instance.element, self._forest.find(tree_id)
        if element.children:
            self._report(element, f"SubTree takes no children, and has {len(element.children)}")
        if tree is None:
            if not self._stub:
                self._report(element, f"unknown subtree '{tree_id}'{suggest(tree_id, self._forest.known_ids())}")
        elif tree_id in within:
            self._report(element, f"subtree cycle: {' -> '.join((*within[within.index(tree_id) :], tree_id))}")
        else:
            self.used.add(tree_id)
            instance.type, instance.description = self._registry.types["SubTree"], tree.description
            board = self._scope(element, tree_id, instance.board)
            instance.children = [self._instance(tree.root, board, instance, (*within, tree_id), depth + 1)]
        return instance

    def _scope(self, element: Element, tree_id: str, parent: Blackboard) -> Blackboard:
        model = self._forest.models.get(tree_id)
        declared = model.ports if model else {}
        given, constants = dict(element.ports), self._registry.constants
        for name in given if declared else ():
            if name not in declared:
                # BehaviorTree.CPP passes it on. But a bundled tree declares all that it reads.
                message = f"subtree '{tree_id}' has no port '{name}'{suggest(name, declared)}"
                self._report(element, message, not self._stub and is_bundled(self._forest.trees[tree_id].file))
        for name, port in declared.items():
            if name in given and port.is_blank(given[name]) and port.default is not REQUIRED:
                given[name] = port.default
            if name in given or element.autoremap:
                continue
            if port.default is not REQUIRED:
                given[name] = port.default
            elif port.reads:
                self._report(element, f"subtree '{tree_id}' needs the port '{name}'", not self._stub)
        remap = {name: key for name, text in given.items() if (key := pointer(name, text))}
        board = Blackboard(parent, remap, element.autoremap)
        for name, port in declared.items() if element.autoremap else ():
            if name not in given and port.default is not REQUIRED and not pointer(name, port.default):
                with suppress(ValueError):
                    board.defaults[name] = as_argument(port.default, port, constants)
        for name, text in given.items():
            if name not in remap:
                try:
                    board.preset(name, as_argument(text, declared.get(name), constants))
                except ValueError as error:
                    self._report(element, f"port '{name}' of subtree '{tree_id}' {error}", not self._stub)
                    board.preset(name, text)
        return board


def as_argument(text: Any, port: Port[Any] | None, constants: Constants) -> Any:
    """A literal that a tree is given, as its model's `port` has it. A blank stays, as a value that is left out."""
    if port is None or port.type is object:
        return argument(text)
    return text if port.is_blank(text) else convert(text, port.type, constants)
