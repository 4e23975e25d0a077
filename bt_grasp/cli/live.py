"""Watching a run: the live tree in a terminal, plain lines anywhere else."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from textwrap import wrap

from py_trees.behaviour import Behaviour
from rich.console import Console
from rich.live import Live
from rich.text import Text

from bt_grasp.cli.keys import listening
from bt_grasp.cli.output import harmless, say
from bt_grasp.cli.questions import KeyAnswers, LineAnswers, prompt
from bt_grasp.cli.tree_view import draw
from bt_grasp.executive.node import Change, Node
from bt_grasp.executive.plain import BehaviourNode
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.executive.status import IDLE
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.runlog.progress import Progress

_KEYS = "space pause/resume   n step   d more/less   q stop"
_SAID_LINES = 3
"""The latest that stay under the tree. The log has them all."""


class _Following(Observer):
    def on_start(self, nodes: Sequence[Node]) -> None:
        parents = {child.index: node.index for node in nodes for child in node.nodes}
        self.progress = Progress([(node.name, node.element.type, parents.get(node.index)) for node in nodes])
        self._hosts = [node for node in nodes if isinstance(node, BehaviourNode)]
        self._rows: dict[Behaviour, int] = {}
        self.behaviours: list[Behaviour] = list(nodes)
        """What each row shows. Those inside a py_trees leaf are known only once it has run."""

    def changes(self, tick: Tick) -> Iterator[Change]:
        """The tick's, and then those inside py_trees leaves. Each must be applied before the next is taken."""
        yield from tick.changes
        for host in self._hosts:
            if host.behaviour:
                yield from self._inner_changes(host.behaviour, host.index)

    def _inner_changes(self, parent: Behaviour, row: int) -> Iterator[Change]:
        for child in parent.children:
            if child not in self._rows:
                self.behaviours.append(child)
                self._rows[child] = self.progress.add(child.name, type(child).__name__, row)
            status = "IDLE" if child.status is IDLE else child.status.name
            if self.progress.nodes[self._rows[child]].status != status:
                yield self._rows[child], status, None
            yield from self._inner_changes(child, self._rows[child])


def _said(tick: Tick) -> list[str]:
    return [e if isinstance(e, str) else f"{e.text}  {e.answer or 'no answer'}" for e in tick.dialogue]


class PlainLines(_Following):
    """A line whenever a leaf ends otherwise than it did on the tick before."""

    def __init__(self, supervisor: Supervisor | None = None) -> None:
        self._previous: dict[int, str] = {}
        self._answers = supervisor and LineAnswers(supervisor.dialogue)

    def on_tick(self, tick: Tick) -> None:
        ended = {}
        for line in filter(None, [*_said(tick), self._answers and self._answers.poll()]):
            self._say(tick.time, str(line))
        for change in self.changes(tick):
            self.progress.apply(tick.time, [change])
            (index, status, failure), node = change, self.progress.nodes[change[0]]
            if not node.children and status not in ("RUNNING", "IDLE"):
                ended[index] = status
                if self._previous.get(index) != status:
                    self._say(tick.time, f"{status:8}{node.path}" + (f": {failure.message}" if failure else ""))
        self._previous = ended

    def on_state(self, state: str, time: float) -> None:
        if state != "idle":
            self._say(time, state)

    @staticmethod
    def _say(time: float, text: str) -> None:
        with suppress(OSError):  # A reader that has gone away is no reason to stop a robot.
            say(f"{time:6.1f} s  {' '.join(text.splitlines())}")


class LiveTree(_Following):
    """Drawn by rich's own thread, so that a slow terminal never holds up a tick."""

    def __init__(self, title: str, supervisor: Supervisor, console: Console, stack: ExitStack) -> None:
        self._title, self._supervisor, self._console, self._stack = title, supervisor, console, stack
        self._footer, self._detailed, self._answers, self._said = (
            "",
            False,
            KeyAnswers(supervisor.dialogue),
            list[str](),
        )

    def on_start(self, nodes: Sequence[Node]) -> None:
        super().on_start(nodes)
        self._footer = _KEYS if self._stack.enter_context(listening(self._on_key)) else ""
        self._supervisor.dialogue.attended = bool(self._footer)
        self._stack.enter_context(Live(console=self._console, get_renderable=self._draw, refresh_per_second=8))

    def on_tick(self, tick: Tick) -> None:
        self.progress.apply(tick.time, self.changes(tick))
        self._said = [*self._said, *_said(tick)][-_SAID_LINES:]

    def on_state(self, state: str, time: float) -> None:
        self.progress.state = "finished" if state == "idle" else state
        if state not in ("running", "paused"):
            self._footer = ""

    def _on_key(self, key: str) -> None:
        supervisor = self._supervisor
        if self._answers.takes(key):
            return
        self._detailed ^= key.lower() == "d"
        toggle = supervisor.resume if supervisor.state == "paused" else supervisor.pause
        actions = {" ": toggle, "p": toggle, "r": supervisor.resume, "n": supervisor.step, "q": supervisor.stop}
        if action := actions.get(key.lower()):
            action()

    def _draw(self) -> Text:
        def detail(index: int) -> str:
            return str(getattr(self.behaviours[index], "progress", self.behaviours[index].feedback_message))

        width, height = self._console.size
        question, held = self._supervisor.dialogue.question, self._supervisor.held_at
        notes = [(line, "") for line in self._said] + [(f"breakpoint before {held}", "bold")] * bool(held)
        notes += [(prompt(question), "bold reverse")] if question else []
        below = [Text(part, style) for line, style in notes for part in wrap(harmless(line), width)][-height // 2 :]
        tree = draw(self._title, self.progress, width, height - 1 - len(below), self._footer, detail, self._detailed)
        self._answers.shown = question
        return Text("\n", no_wrap=True).join([tree, *below])


@contextmanager
def watching(title: str, supervisor: Supervisor) -> Iterator[Observer]:
    console = Console(file=sys.stdout)
    with ExitStack() as stack:
        live = sys.stdout.isatty() and not console.is_dumb_terminal
        yield LiveTree(title, supervisor, console, stack) if live else PlainLines(supervisor)
