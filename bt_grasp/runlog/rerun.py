"""Feeding a log's sensor data through today's code, with no robot."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bt_grasp.cell.file import CellFile
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.cell import BareCell, Host
from bt_grasp.executive.dialogue import Answers, Question
from bt_grasp.executive.node import Node
from bt_grasp.executive.registry import SkillSource
from bt_grasp.executive.runner import Observer, Runner, Tick
from bt_grasp.executive.status import Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import load_tree
from bt_grasp.memory import recalled
from bt_grasp.objects.library import Library
from bt_grasp.runlog.cells import cell_of
from bt_grasp.runlog.decisions import Decision, recorded_decisions
from bt_grasp.runlog.playback import Playback
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.values import to_json

_OUT_OF_TURN = 24
"""Branches that run side by side finish in an order that depends on timing. None is longer than this many leaves."""


@dataclass(frozen=True)
class Comparison:
    """The last decisions that were compared, of `total`; `difference` puts them in words if they are not the same."""

    compared: int
    total: int
    recorded: Decision | None
    now: Decision | None
    difference: tuple[str, str] | None


def logged_cell(log: Log, changed: Mapping[str, Any] | None = None) -> CellFile:
    """The run's cell, with settings such as {"access.clearance_m": 0.01} changed."""
    return cell_of(log.about, "--setting" if changed else log.path, changed)


def rerun(
    log: Log,
    changed: Mapping[str, Any],
    node: str | None = None,
    tick: int | None = None,
    objects: Path | None = None,
    skills: Iterable[SkillSource] = (),
    progress: Callable[[str], None] = lambda text: None,
) -> Comparison:
    """Run until the first decision that differs.

    With `node`, stop after that leaf's last run up to `tick`, and change the settings for that run alone. Its inputs
    are rebuilt from the logged frames, so every decision before it must come out as it did.
    """
    decisions, nodes = list(recorded_decisions(log)), log.progress().nodes
    if node is not None:
        ran = [
            n
            for n, d in enumerate(decisions)
            if node in (nodes[d.index].name, nodes[d.index].type) and d.tick <= (tick or d.tick)
        ]
        if not ran:
            raise InputError(
                f"no leaf called '{node}' ran{suggest(node, {nodes[d.index].name for d in decisions})}", log.path
            )
        decisions = decisions[: ran[-1] + 1]
    host: Host = BareCell()
    switch: Callable[[], None] | None = None
    remembered, values = log.about.get("remembered", {}), {}
    if remembered.get("whole"):
        raise InputError(
            "is of a run that began with a load or among things, and lacks the views from before", log.path
        )
    if log.about.get("cell_file"):
        logged = log.about.get("objects")
        library = Library.open(objects or (Path(logged) if logged and Path(logged).is_dir() else None), progress)
        cell_file, settings = logged_cell(log), logged_cell(log, changed).table.settings
        host = switching = _Switchable(cell := cell_file.assemble(Playback(log).connection, library), settings)
        switch, values = switching.switch, recalled(remembered, cell)
    xml, inputs = str(log.about["xml"]), log.about["inputs"]
    if not xml.startswith("<root") or "<include" in xml:
        raise InputError("does not hold its whole tree", log.path)
    tree = load_tree(xml, skills=skills)
    tree.require_sound(inputs)
    comparer = _Comparer(decisions, len(decisions) - 1 if node else 0, switch, _answers_in(log))
    if decisions:
        outcome = Runner(tree, host, inputs, [comparer], comparer.supervisor, comparer.recalled, values).run()
        if not comparer.finished:
            if outcome.reason and outcome.reason.code == "bad_input":
                raise InputError(f"{outcome.reason.message}\nThe run's object library can be given with --objects.")
            expected, ending = (
                comparer.waiting[0],
                outcome.reason.message if outcome.reason else "the tree ended",
            )
            return replace(comparer.result, recorded=expected, now=None, difference=(str(expected), ending))
    return comparer.result


def _answers_in(log: Log) -> Answers:
    """Each question gets the answer that the next one with its options got."""
    asked = [message for _, _, message in log.messages("/dialogue") if "options" in message]

    def answer(question: Question) -> str | None:
        same = next((message for message in asked if tuple(message["options"]) == question.options), None)
        return asked.pop(asked.index(same))["answer"] if same else None

    return answer


class _Switchable:
    """The cell, with other settings from some moment on."""

    def __init__(self, cell: Any, settings: Any) -> None:
        self._cell, self._settings, self.clock, self.devices = cell, settings, cell.clock, cell.devices

    def switch(self) -> None:
        self._cell = replace(self._cell, settings=self._settings)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cell, name)


class _Comparer(Observer):
    def __init__(
        self, decisions: Sequence[Decision], switch_at: int, switch: Callable[[], None] | None, answers: Answers
    ) -> None:
        self._decisions, self._switch_at, self._switch = decisions, switch_at, switch
        self.waiting = list(decisions)
        self.supervisor, self.finished = Supervisor(answers=answers), False
        self.result = Comparison(0, len(decisions), None, None, None)

    def on_start(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        if self._switch and self._switch_at == 0:
            self._switch()

    def recalled(self, index: int) -> Mapping[str, Any] | Failure | None:
        """How a leaf ended, once all that ended before it has."""
        if not self.waiting or (due := self.waiting[0]).index != index:
            return None
        return Failure(due.code, due.message, "") if due.code else due.outputs or {}

    def _take(self, index: int) -> Decision:
        """The recorded decision to compare with: that leaf's own if it is nearly due, or else the one that is."""
        near = (place for place, decision in enumerate(self.waiting[:_OUT_OF_TURN]) if decision.index == index)
        return self.waiting.pop(next(near, 0))

    def on_tick(self, tick: Tick) -> None:
        outputs = {index: values for index, direction, values in tick.port_values if direction == "outputs"}
        for index, status, failure in tick.changes:
            if self.finished or status not in ("SUCCESS", "FAILURE") or self._nodes[index].nodes:
                continue
            code, why = (failure.code, failure.message) if failure else (None, "")
            now = Decision(tick.number, index, status, code, why, to_json(outputs.get(index)))
            recorded = self._take(index)
            self.result = Comparison(
                self.result.compared + 1, len(self._decisions), recorded, now, recorded.difference(now)
            )
            if self._switch and self.result.compared == self._switch_at:
                self._switch()
            if self.result.difference or self.result.compared == len(self._decisions):
                self.finished = True
                self.supervisor.stop()
