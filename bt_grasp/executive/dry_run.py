"""Ticking a tree with no robot: every skill is replaced by a leaf with scripted outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from py_trees.common import Status

from bt_grasp.errors import DeviceError, InputError, suggest
from bt_grasp.executive.cell import BareCell
from bt_grasp.executive.dataflow import keys_read
from bt_grasp.executive.expand import Instance
from bt_grasp.executive.jobs import Jobs
from bt_grasp.executive.leaves import UserNode
from bt_grasp.executive.node import Context, Node
from bt_grasp.executive.nodes import sequences
from bt_grasp.executive.ports import REQUIRED, Input, pointer
from bt_grasp.executive.registry import NodeType
from bt_grasp.executive.runner import TICK_PERIOD_S
from bt_grasp.executive.status import FAILURE, RESULT_NAMES, RESULTS, RUNNING, SUCCESS, Failure
from bt_grasp.executive.tree import Tree
from bt_grasp.executive.values import Placeholder, stand_in

MAX_TICKS = 10_000
"""A tree that has not ended by then is taken to loop for ever."""
Outcomes = Mapping[str, str | Sequence[str]]


@dataclass
class DryRun:
    """`ticks` holds, per tick, the root's `status` and the leaves' `events`."""

    ticks: list[dict[str, Any]] = field(default_factory=list)
    reason: Failure | None = None
    blackboard: Mapping[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> str:
        """The root's status after the last tick."""
        return str(self.ticks[-1]["status"]) if self.ticks else "IDLE"

    @property
    def finished(self) -> list[str]:
        """The names of the leaves that succeeded or failed, in order."""
        events = [event for tick in self.ticks for event in tick["events"]]
        return [event[1] for event in events if event[0] == "tick" and event[2] != "RUNNING"]

    @property
    def halted(self) -> list[str]:
        return [event[1] for tick in self.ticks for event in tick["events"] if event[0] == "halt"]


class _Stub(UserNode):
    def write_outputs(self) -> None:
        """Something for loops and scripts to read. Of an unknown node, any port may be an output."""
        for name, text in self.element.ports.items():
            port, key = self.ports.get(name), pointer(name, text)
            is_set = key and self.board.writes(key) and str(self.board[key])
            if key and not is_set and (port is None or port.writes):
                self.board[key] = stand_in(port.type if port else object, Placeholder(f"<{name}>"))


class _ScriptedLeaf(_Stub):
    """Returns the next of its outcomes on each tick, repeats the last, and never rewinds."""

    def update(self) -> Status:
        outcomes, run = self.implementation
        result, code = outcomes.pop(0) if len(outcomes) > 1 else outcomes[0]
        run.ticks[-1]["events"].append(["tick", self.name, RESULT_NAMES[result]])
        if result is SUCCESS:
            self.context.skills_succeeded += 1
            self.write_outputs()
        return self.fail(code, f"{self.name} was scripted to fail") if result is FAILURE else result

    def halt(self) -> None:
        self.implementation[1].ticks[-1]["events"].append(["halt", self.name])


class _StubParent(_Stub, sequences.Sequence):
    """An unknown decorator or control runs its children once, in turn."""

    def update(self) -> Status:
        self.write_outputs()
        return super().update()


def _parse_outcomes(script: str | Sequence[str], codes: Sequence[str]) -> list[tuple[Status, str]]:
    outcomes = []
    for entry in script.split(",") if isinstance(script, str) else script:
        word, _, code = entry.strip().partition(":")
        if word not in RESULTS:
            raise ValueError(f"'{word}' is not an outcome{suggest(word, RESULTS)}")
        outcomes.append((RESULTS[word], code or next(iter(codes), "failed")))
    if not outcomes:
        raise ValueError("the list of outcomes is empty")
    return outcomes


STEP = NodeType("Step", "Action", _ScriptedLeaf, ports={"returns": Input(str, name="returns", default="SUCCESS")})
"""A leaf for dry runs only, with its outcomes in the tree file."""


def dry_run(
    tree: Tree,
    outcomes: Outcomes | None = None,
    *,
    inputs: Mapping[str, Any] | None = None,
    ticks: int | None = None,
    period_s: float = TICK_PERIOD_S,
    stub: bool = False,
) -> DryRun:
    """Tick `tree` exactly `ticks` times, or else until it ends.

    `outcomes` maps a leaf's or subtree's name or type to its results in turn, which all nodes of that name share:
    SUCCESS, RUNNING, SKIPPED, FAILURE or FAILURE:code. Other skills succeed. With `stub`, so do unknown leaves;
    unknown parents run their children in turn, and keys that the tree's own program would set hold placeholders.
    """
    outcomes, inputs, run = outcomes or {}, inputs or {}, DryRun()
    tree = tree.with_type(STEP)
    if stub:
        if (runnable := tree.runnable()) is None and not any(p.severity == "error" for p in tree.check(stub=True)):
            return run  # A palette has nothing to tick.
        tree = runnable or tree
        needed = (
            n for n, port in tree.ports.items() if port.reads and (port.default is REQUIRED or pointer(n, port.default))
        )
        inputs = {name: Placeholder(f"<{name}>") for name in needed} | dict(inputs)
    tree.require_sound(inputs, stub=stub, rehearsal=True)
    names: set[str] = set()
    shared: dict[str, list[tuple[Status, str]]] = {}

    def substitute(instance: Instance) -> NodeType | None:
        element, kind = instance.element, instance.type
        if stub and instance.parent is None:
            for board, key in keys_read(instance):
                board.defaults.setdefault(key, Placeholder(f"<{key}>"))
        if element.children:
            return kind or NodeType(element.type, "Control", _StubParent)
        labels = [element.name, element.subtree or element.type]
        names.update(labels)
        label = next((label for label in labels if label in outcomes), None)
        script = None if label is None else outcomes[label]
        if script is None and kind and kind.built_in:
            return kind
        instance.children = []
        try:
            script = element.ports.get("returns", "SUCCESS") if script is None and kind is STEP else script
            parsed = _parse_outcomes("SUCCESS" if script is None else script, kind.codes if kind else ())
        except ValueError as error:
            raise InputError(f"outcomes of {element.name}: {error}", element.file, element.line) from error
        parsed = parsed if label is None else shared.setdefault(label, parsed)
        return replace(kind or STEP, node=_ScriptedLeaf, implementation=(parsed, run))

    cell = BareCell()
    context = Context(cell.clock.now, Jobs(cell, cell.clock.now))
    root: Node = tree.build(context, inputs, substitute)[0]
    for name in sorted(outcomes.keys() - names):
        raise InputError(f"the tree has no leaf called '{name}'{suggest(name, names)}", tree.file)
    for _ in range(MAX_TICKS if ticks is None else ticks):
        run.ticks.append({"status": None, "events": []})
        try:
            result = root.execute()
        except DeviceError as error:
            root.reset()
            run.ticks[-1]["status"], run.reason = "FAILURE", Failure(error.code, str(error), "Abort")
            break
        run.ticks[-1]["status"], run.reason = RESULT_NAMES[result], root.failure if result is FAILURE else None
        context.changes.clear()
        cell.clock.wait(period_s)
        context.period += 1
        if result is not RUNNING:
            root.reset()
            if ticks is None:
                break
    run.blackboard = dict(root.board.values)
    return run
