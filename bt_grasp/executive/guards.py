"""Guards that take more than a tick. A reactive node restarts its guards on every tick, and so starves what follows."""

from collections.abc import Iterator
from typing import Any

from bt_grasp.executive.expand import Instance
from bt_grasp.executive.ports import pointer
from bt_grasp.executive.values import convert

_MAY_WAIT = ("RetryUntilSuccessful", "RetryOn", "RepeatUntil", "TryEachItem", "WaitValueUpdate", "AsyncFallback")
"""These end within a tick if things go well."""
_LEAST_TO_WAIT = {"msec": 1, "delay_msec": 1, "num_cycles": 2, "num_attempts": 2}
"""With less in such a port, but for -1 and RepeatUntil's 0, the node takes no time."""


def slow_guards(instance: Instance) -> Iterator[tuple[Instance, str, bool]]:
    """Each culprit, what is wrong, and whether it is certain to go wrong."""
    kind, children = instance.type, instance.children
    if kind is None:
        return
    for place, guard in enumerate(children[:-1] if kind.node.reactive else children[: kind.name == "WhileDoElse"]):
        found = list(_slow_nodes(guard, True))
        # What ends within its tick loses nothing by a guard that only waits.
        starves = any(any(_slow_nodes(later, True)) or later.children for later in children[place + 1 :])
        slow, certain = next(
            ((node, True) for node, sure in found if sure and (starves or not node.children)),
            (found[0][0] if found else None, False),
        )
        if slow:
            what = "can take several ticks" if slow.children else "is a long-running action"
            message = (
                f"{slow.element.name} {what}, but {kind.name} (line {instance.element.line}) "
                "ticks it as a condition on every tick; use a Condition, or a node that is not reactive"
            )
            yield slow, message, certain


def _slow_nodes(instance: Instance, certain: bool) -> Iterator[tuple[Instance, bool]]:
    kind, children = instance.type, instance.children
    if kind is None or kind.name == "RunOnce" or instance.element.conditions.keys() & {"_skipIf", "_successIf"}:
        return  # It may well not run again.
    if kind.long_running and (waits := _waits(instance)) is not False:
        yield instance, certain and (not children or bool(waits))
    if kind.name == "InBackground":
        return
    if "Sequence" in kind.name or kind.node.concurrent:
        run = [(child, True) for child in children]
    elif kind.name == "TryCatch":
        run = [(child, not place) for place, child in enumerate(children[:-1])]
    elif "Fallback" in kind.name:  # The later children act only until the first holds: the usual "check, else act".
        run = [(child, True) for child in children[:1]]
    else:
        run = [(child, not place and kind.name != "Precondition") for place, child in enumerate(children)]
    for child, always in run:
        yield from _slow_nodes(child, certain and always)


def _waits(instance: Instance) -> bool | None:
    """Whether a node that can return RUNNING on its own account does. None if only a run can tell."""
    element = instance.element
    if not instance.type or not instance.type.built_in:
        return True
    if element.type in ("RateController", "InBackground"):  # Once it has been halted, the first starts afresh.
        return False
    if instance.type.kind == "Control" and len(instance.children) < 2:
        return False
    for name in element.ports.keys() & {*_LEAST_TO_WAIT, "items", "queue"}:
        try:
            if pointer(name, given := element.ports[name]):
                return None
            value: Any = convert(given, int if name in _LEAST_TO_WAIT else list)
        except ValueError:
            return None
        least = _LEAST_TO_WAIT.get(name, 1 + (name == "items"))
        endless = value == -1 or (element.type == "RepeatUntil" and value == 0)
        if not endless and (value if name in _LEAST_TO_WAIT else len(value)) < least:
            return False
    return None if element.type in _MAY_WAIT else True
