"""Checks of an expanded tree's keys: each one read can have been written by then, and with the right type."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from bt_grasp.errors import suggest
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.document import Problem
from bt_grasp.executive.element import PRECONDITIONS
from bt_grasp.executive.expand import Instance
from bt_grasp.executive.forest import is_bundled
from bt_grasp.executive.ports import REQUIRED, Code, Key, Port, compatible, convert, pointer, type_name
from bt_grasp.executive.script import ScriptError, parse
from bt_grasp.executive.values import Constants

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

    @property
    def slot(self) -> tuple[Blackboard, str]:
        return self.instance.board.locate(self.key)

    @property
    def names_it(self) -> bool:
        """It unsets the key or watches it, and needs no value."""
        return self.type is Key


def keys_read(root: Instance) -> list[tuple[Blackboard, str]]:
    """Where the keys are kept whose values some node of the tree needs."""
    return [use.slot for use in _uses(root) if not (use.writes or use.names_it or _starts_it_itself(use))]


def check_keys(root: Instance, constants: Constants, certain: bool) -> Iterator[Problem]:
    """If not `certain`, something outside the tree may write keys, and a key with no writer is only a warning."""
    uses = list(_uses(root))
    writers: dict[tuple[Blackboard, str], list[tuple[int, _Use]]] = defaultdict(list)
    for order, use in enumerate(uses):
        if use.writes:
            writers[use.slot].append((order, use))
    watched = set()  # A tree that watches a key may well read it only once it is there.
    unset_by: dict[tuple[Blackboard, str], Instance] = {}
    for order, use in enumerate(uses):
        element, slot = use.instance.element, use.slot
        if use.writes:
            unset_by.pop(slot, None)
        elif use.names_it and element.type != "UnsetBlackboard":
            watched.add(slot)
        elif use.names_it and use.instance.board.may_discard(use.key):
            unset_by[slot] = use.instance
        elif use.names_it:
            message = f"{element.name} leaves the key '{use.key}' as it is, since that belongs to the calling tree"
            yield Problem(element.file, element.line, "warning", message)
        if use.writes or use.names_it or use.key in constants:
            continue
        board, key = slot
        reading = f"{use.via} of {element.name} reads the key '{use.key}'"
        candidates = writers.get(slot, [])
        optional = use.port and use.port.may_lack(use.port.given_in(element.ports))
        if (unset := unset_by.get(slot)) and not optional and _leads_to(unset, use.instance, len(candidates) > 0):
            message = f"{reading}, which {unset.element.name} (line {unset.element.line}) has removed by then"
            sure = certain and slot not in watched and _leads_to(use.instance, unset, False)
            yield Problem(element.file, element.line, "error" if sure else "warning", message)
        elif key in board.values:
            try:
                value = board.values[key]
                given = value is not UNKNOWN and not (optional and use.port and use.port.is_blank(value))
                given &= not (use.port and use.port.is_left_out(value))
                if given and not any(at < order for at, _ in candidates):
                    convert(value, use.type, constants)
            except ValueError as error:
                yield _at_its_giver(use, Problem(element.file, element.line, "error", f"{reading} and {error}"), error)
        elif (not candidates and use.instance.board.defaulting(use.key)) or _starts_it_itself(use):
            continue
        elif not any(at < order or _loop_around(use, writer) for at, writer in candidates):
            later = candidates[0][1].instance.element if candidates else None
            written = {name for owner, name in writers if owner is board} | set(board.values)
            hint = f"; {later.name} (line {later.line}) writes it only later" if later else suggest(key, written, 0)
            message = f"{reading}, which nothing can have written{hint}"
            yield Problem(
                element.file, element.line, "error" if certain and slot not in watched else "warning", message
            )
        elif candidates:
            types = [_written_type(writer, writers) for _, writer in candidates]
            if not any(compatible(kind, use.type) for kind in types):
                source = candidates[0][1].instance.element
                message = (
                    f"{reading} as {type_name(use.type)}, but {source.name} (line {source.line}) "
                    f"writes {type_name(types[0])} to it"
                )
                yield Problem(element.file, element.line, "error", message)


def _at_its_giver(use: _Use, problem: Problem, error: ValueError) -> Problem:
    """A bad value that a user's tree passes to a bundled one is a mistake at that call."""
    board, key = use.slot
    for call in use.instance.ancestors() if is_bundled(problem.file) else ():
        if call.children[0].board is board and key in call.element.ports and not is_bundled(call.element.file):
            message = f"port '{key}' of subtree '{call.element.subtree}' {error}"
            return Problem(call.element.file, call.element.line, "error", message)
    return problem


def _starts_it_itself(use: _Use) -> bool:
    """A port with a value to begin with, as for a list that it adds to, needs no writer before it."""
    port = use.port
    if port is None or not (port.writes or port.optional):
        return False
    return port.may_lack(use.instance.element.ports.get(port.name, port.default))


def _leads_to(step: Instance, other: Instance, written: bool) -> bool:
    """Whether `step` always runs in the sequence that it shares with `other`.

    If the key is `written` at all, none may run beside.
    """
    around = set(other.ancestors())
    if written and any(node.type is None or node.type.node.concurrent or node.type.node.reactive for node in around):
        return False
    for node in (step, *step.ancestors()):
        if node in around:
            return node.element.type == "Sequence"
        if node.element.conditions or (node is not step and node.element.type not in ("Sequence", "SubTree")):
            return False
    return False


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
            elif isinstance(text, str) and kind and kind.built_in:
                yield _Use(instance, key or text, False, via, Key)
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
    yield from (_Use(instance, key, writes, f"the script '{name}'") for key, writes in script.uses)
