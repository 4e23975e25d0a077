"""Checks of an expanded tree's keys: each one read can have been written by then, and with the right type."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, get_args

from bt_grasp.errors import suggest
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.document import Problem
from bt_grasp.executive.element import PRECONDITIONS
from bt_grasp.executive.expand import Instance
from bt_grasp.executive.ports import REQUIRED, Code, Key, Port, compatible, convert, pointer, type_name
from bt_grasp.executive.script import ScriptError, parse

UNKNOWN: Any = object()
"""Stands on a blackboard for an input whose value is not known until the tree is run."""


@dataclass(frozen=True)
class _Use:
    instance: Instance
    key: str
    writes: bool
    via: str
    type: Any = object
    port: Port[Any] | None = None


def check_keys(root: Instance, constants: Collection[str], certain: bool) -> Iterator[Problem]:
    """If not `certain`, something outside the tree may write keys, and a key with no writer is only a warning."""
    uses = list(_uses(root))
    writers: dict[tuple[Blackboard, str], list[tuple[int, _Use]]] = defaultdict(list)
    for order, use in enumerate(uses):
        if use.writes:
            writers[use.instance.board.locate(use.key)].append((order, use))
    for order, use in enumerate(uses):
        if use.writes or use.key in constants:
            continue
        element, slot = use.instance.element, use.instance.board.locate(use.key)
        board, key = slot
        reading = f"{use.via} of {element.name} reads the key '{use.key}'"
        candidates = writers.get(slot, [])
        if key in board.values:
            try:
                given = board.values[key] is not UNKNOWN and not (use.port and use.port.is_left_out(board.values[key]))
                if given and not any(at < order for at, _ in candidates):
                    convert(board.values[key], use.type)
            except ValueError as error:
                yield Problem(element.file, element.line, "error", f"{reading} and {error}")
        elif (not candidates and use.instance.board.defaulting(use.key)) or _starts_it_itself(use):
            continue
        elif not any(at < order or _loop_around(use, writer) for at, writer in candidates):
            later = candidates[0][1].instance.element if candidates else None
            written = {name for owner, name in writers if owner is board} | set(board.values)
            hint = f"; {later.name} (line {later.line}) writes it only later" if later else suggest(key, written, 0)
            message = f"{reading}, which nothing can have written{hint}"
            yield Problem(element.file, element.line, "error" if certain else "warning", message)
        elif candidates:
            types = [_written_type(writer, writers) for _, writer in candidates]
            if not any(compatible(kind, use.type) for kind in types):
                source = candidates[0][1].instance.element
                message = (
                    f"{reading} as {type_name(use.type)}, but {source.name} (line {source.line}) "
                    f"writes {type_name(types[0])} to it"
                )
                yield Problem(element.file, element.line, "error", message)


def _starts_it_itself(use: _Use) -> bool:
    """A port with a value to begin with, as for a list that it adds to, needs no writer before it."""
    port = use.port
    if port is None or not (port.writes or port.optional):
        return False
    return port.may_lack(use.instance.element.ports.get(port.name, port.default))


def _loop_around(reader: _Use, writer: _Use) -> bool:
    loops = {node for node in reader.instance.ancestors() if node.type is None or node.type.node.repeats}
    # A node cannot be the first to write a key that it needs in order to run.
    return writer.instance is not reader.instance and not loops.isdisjoint(writer.instance.ancestors())


def _written_type(writer: _Use, writers: dict[tuple[Blackboard, str], list[tuple[int, _Use]]]) -> Any:
    """A loop's item has the element type of the list that it came from."""
    instance = writer.instance
    if instance.element.type in ("ForEachItem", "TryEachItem") and (
        key := pointer("items", instance.element.ports.get("items"))
    ):
        for _, source in writers.get(instance.board.locate(key), []):
            if arguments := get_args(source.type):
                return arguments[0]
    return writer.type


def _uses(instance: Instance) -> Iterator[_Use]:
    """Every read and write, in the order of a first pass through the tree."""
    element, kind = instance.element, instance.type
    for name, text in element.conditions.items():
        if name in PRECONDITIONS:
            yield from _script_uses(instance, name, text)
    writes = []
    if kind is None:
        keys = [pointer(name, text) for name, text in element.ports.items()]
        writes = [_Use(instance, key, True, "a port") for key in keys if key]
    for name, port in kind.ports.items() if kind else ():
        text = element.ports.get(name, port.default)
        key, via = pointer(name, text), f"port '{name}'"
        if port.type is Key:
            if name == "output_key" and text is not REQUIRED:
                writes.append(_Use(instance, key or text, True, via))
        elif key:
            if port.reads:
                yield _Use(instance, key, False, via, port.type, port)
            if port.writes:
                writes.append(_Use(instance, key, True, via, port.type))
        elif port.type is Code and text is not REQUIRED:
            yield from _script_uses(instance, name, text)
    yield from writes
    for child in instance.children:
        yield from _uses(child)
    for name, text in element.conditions.items():
        if name not in PRECONDITIONS:
            yield from _script_uses(instance, name, text)


def _script_uses(instance: Instance, name: str, text: str) -> Iterator[_Use]:
    try:
        script = parse(text)
    except ScriptError:
        return
    yield from (_Use(instance, key, False, f"the script '{name}'") for key in script.reads)
    yield from (_Use(instance, key, True, f"the script '{name}'") for key in script.writes)
