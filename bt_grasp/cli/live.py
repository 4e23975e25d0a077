"""Watching a run: the live tree in a terminal, plain lines anywhere else."""

import sys
from collections.abc import Callable, Iterator, Sequence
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


class Watcher(Observer):
    """It follows a run in this process, or is given the progress and the ticks of one elsewhere."""

    _hosts: Sequence[BehaviourNode] = ()

    def follow(self, title: str, progress: Progress, detail: Callable[[int], str]) -> None:
        """`detail` gives a running node's own progress."""
        self._title, self.progress, self._detail = title, progress, detail

    def on_start(self, nodes: Sequence[Node]) -> None:
        self._hosts = [node for node in nodes if isinstance(node, BehaviourNode)]
        self._rows: dict[Behaviour, int] = {}
        self.behaviours: list[Behaviour] = list(nodes)
        """What each row shows. Those inside a py_trees leaf are known only once it has run."""
        self.follow(nodes[0].context.tree, Progress.of(nodes), self._own_progress)

    def _own_progress(self, index: int) -> str:
        return str(getattr(self.behaviours[index], "progress", self.behaviours[index].feedback_message))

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


class PlainLines(Watcher):
    """A line whenever a leaf ends otherwise than it did on the tick before."""

    def __init__(self, supervisor: Supervisor | None = None) -> None:
        self._previous: dict[int, str] = {}
        self._answers = supervisor and LineAnswers(supervisor.dialogue)

    def on_tick(self, tick: Tick) -> None:
        ended = {}
        for line in filter(None, [*tick.said, self._answers and self._answers.poll()]):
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


class LiveTree(Watcher):
    """Drawn by rich's own thread, so that a slow terminal never holds up a tick."""

    def __init__(self, supervisor: Supervisor, console: Console, stack: ExitStack, always: str = "") -> None:
        """`always` is a key that the footer shows between runs too."""
        self._supervisor, self._console, self._stack, self._always = supervisor, console, stack, always
        self._answers, self._said = KeyAnswers(supervisor.dialogue), list[str]()
        self._begun = self._detailed = False

    def follow(self, title: str, progress: Progress, detail: Callable[[int], str]) -> None:
        super().follow(title, progress, detail)
        self._said = []
        if not self._begun:
            self._begun, self._supervisor.dialogue.attended = True, self._stack.enter_context(listening(self._on_key))
            self._stack.enter_context(Live(console=self._console, get_renderable=self._draw, refresh_per_second=8))

    def on_tick(self, tick: Tick) -> None:
        self.progress.apply(tick.time, self.changes(tick))
        self._said = [*self._said, *tick.said][-_SAID_LINES:]

    def on_state(self, state: str, time: float) -> None:
        self.progress.state = "finished" if state == "idle" else state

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
        keys = _KEYS * (self._supervisor.dialogue.attended and self.progress.state in ("running", "paused"))
        footer = f"{keys}   {self._always}".strip()
        width, height = self._console.size
        question, held = self._supervisor.dialogue.question, self._supervisor.held_at
        notes = [(line, "") for line in self._said] + [(f"breakpoint before {held}", "bold")] * bool(held)
        notes += [(prompt(question), "bold reverse")] if question else []
        below = [Text(part, style) for line, style in notes for part in wrap(harmless(line), width)][-height // 2 :]
        tree = draw(self._title, self.progress, width, height - 1 - len(below), footer, self._detail, self._detailed)
        self._answers.shown = question
        return Text("\n", no_wrap=True).join([tree, *below])


@contextmanager
def watching(supervisor: Supervisor, always: str = "") -> Iterator[Watcher]:
    console = Console(file=sys.stdout)
    with ExitStack() as stack:
        live = sys.stdout.isatty() and not console.is_dumb_terminal
        yield LiveTree(supervisor, console, stack, always) if live else PlainLines(supervisor)
