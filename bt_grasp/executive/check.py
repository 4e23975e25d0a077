"""Checks of an expanded tree's shape and ports. `dataflow` checks its keys."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from bt_grasp.errors import suggest
from bt_grasp.executive.document import Problem
from bt_grasp.executive.expand import Instance
from bt_grasp.executive.guards import slow_guards
from bt_grasp.executive.ports import REQUIRED, Code, Key, Port, convert, pointer
from bt_grasp.executive.registry import NodeType
from bt_grasp.executive.script import ScriptError, parse
from bt_grasp.executive.values import NO_CONSTANTS, Constants

_CHILD_THRESHOLDS = ("success_count", "failure_count", "max_failures")
_LEAST_VALUES = {"msec": 0, "delay_msec": 0, "num_attempts": -1, "num_cycles": -1, "number_of_retries": 0, "hz": 1e-9}
"""-1 means for ever, and a rate must be above 0."""


def check_nodes(
    root: Instance, devices: Collection[str] | None, lenient: bool, constants: Constants = NO_CONSTANTS
) -> Iterator[Problem]:
    """`devices` are those of the cell, or None if any cell will do."""
    for instance in root.walk():
        element, kind = instance.element, instance.type
        errors = [fault for name, text in element.conditions.items() for fault in _script_faults(name, text)]
        hazards: list[tuple[Instance, str, bool]] = []
        if kind and element.subtree is None:
            errors += _child_count_faults(instance, kind)
            errors += _port_faults(instance, kind, constants)
            missing = (
                sorted({*kind.moves, *kind.needs} - {*devices, *_confirmed(instance)}) if devices is not None else []
            )
            errors += [f"{kind.name} needs the device '{name}', which the cell lacks" for name in missing]
            hazards += slow_guards(instance)
            if kind.node.concurrent:
                hazards += [(*rivalry, True) for rivalry in _rival_motions(instance)]
            if kind.moves and any(above.element.type == "InBackground" for above in instance.ancestors()):
                errors.append(f"{kind.name} moves the {kind.moves[0]}, which nothing in an InBackground may do")
        yield from (Problem(element.file, element.line, "error", message) for message in errors)
        for culprit, message, certain in hazards:
            # BehaviorTree.CPP runs such trees, so another project's file is only warned about.
            yield Problem(
                culprit.element.file, culprit.element.line, "error" if certain and not lenient else "warning", message
            )


def _confirmed(instance: Instance) -> Iterator[str]:
    """The devices without which a node is never reached."""
    for below, above in pairwise((instance, *instance.ancestors())):
        first, *rest = above.children
        if first.type and below in {"Sequence": rest, "IfThenElse": rest[:1]}.get(above.element.type, ()):
            yield from getattr(first.type.implementation, "confirms", ())


def _script_faults(name: str, text: str) -> Iterator[str]:
    try:
        parse(text)
    except ScriptError as error:
        yield f"script in '{name}': {error}"


def _child_count_faults(instance: Instance, kind: NodeType) -> Iterator[str]:
    (least, most), count = kind.node.child_count, len(instance.children)
    if count < least or (most is not None and count > most):
        wanted = f"at least {least}" if most is None else f"{least} or {most}" if most > least else f"exactly {least}"
        wanted = "no children" if most == 0 else f"{wanted} {'child' if (most or least) == 1 else 'children'}"
        yield f"{kind.name} takes {wanted}, and has {count}"


def _port_faults(instance: Instance, kind: NodeType, constants: Constants) -> Iterator[str]:
    given = instance.element.ports
    for name, text in given.items():
        if name not in kind.ports:
            yield f"{kind.name} has no port '{name}'{suggest(name, kind.ports)}"
        elif pointer(name, text) is None and not kind.ports[name].is_blank(text):
            yield from _literal_faults(instance, kind, kind.ports[name], text, constants)
    for name, port in kind.ports.items():
        if port.reads and port.given_in(given) is REQUIRED:
            yield f"{kind.name} needs the port '{name}'"


def _literal_faults(
    instance: Instance, kind: NodeType, port: Port[object], text: str, constants: Constants
) -> Iterator[str]:
    where = f"port '{port.name}' of {kind.name}"
    if port.writes:
        if port.reads or text:
            yield f"{where} writes to the blackboard, so it needs a key in braces, as in {{{text or port.name}}}"
    elif port.type is Code:
        yield from _script_faults(port.name, text)
    elif port.type is not Key:
        try:
            value = convert(text, port.type, constants)
        except ValueError as error:
            yield f"{where} {error}"
            return
        if kind.built_in and port.name in _CHILD_THRESHOLDS and value > len(instance.children):
            yield f"{where} is {value}, but it has only {len(instance.children)} children"
        if kind.built_in and port.name in _LEAST_VALUES and value < _LEAST_VALUES[port.name]:
            yield f"{where} cannot be {text}"


def _rival_motions(instance: Instance) -> Iterator[tuple[Instance, str]]:
    owners: dict[str, Instance] = {}
    for branch in instance.children:
        movers: dict[str, Instance] = {}
        for leaf in branch.walk():
            for device in leaf.type.moves if leaf.type else ():
                movers.setdefault(device, leaf)
        for device, leaf in movers.items():
            if rival := owners.get(device):
                yield (
                    leaf,
                    f"{leaf.element.name} and {rival.element.name} (line {rival.element.line}) would both move the "
                    f"{device}, in parallel under {instance.element.name} (line {instance.element.line})",
                )
        owners = movers | owners
