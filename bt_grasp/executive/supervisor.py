"""The state of a run, and the operator's requests that change it."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from transitions import Machine

from bt_grasp.executive.dialogue import Answers, Dialogue

_STATES = ("idle", "running", "paused", "stopped", "fault")
_TRANSITIONS: tuple[tuple[str, Any, str], ...] = (
    ("start", "idle", "running"),
    ("finish", "running", "idle"),
    ("pause", "running", "paused"),
    ("resume", "paused", "running"),
    ("stop", ["idle", "running", "paused"], "stopped"),
    ("fail", ["idle", "running", "paused", "stopped"], "fault"),
)


class Supervisor:
    """Steers a run. `pause`, `resume`, `step` and `stop` are safe from any thread and from a signal handler."""

    state: str
    """idle, running, paused, stopped or fault."""

    def __init__(self, *, breakpoints: Iterable[str] = (), answers: Answers | None = None) -> None:
        """The run pauses before each node that `breakpoints` has the name or type of. `answers` stands for a person."""
        self.breakpoints, self.dialogue = frozenset(breakpoints), Dialogue(answers)
        self.held_at = ""
        """The node before which the run has paused, if any."""
        self.requests: deque[str] = deque()
        self._machine = Machine(states=list(_STATES), initial="idle", ignore_invalid_triggers=True)
        for trigger, source, destination in _TRANSITIONS:
            self._machine.add_transition(trigger, source, destination)
        self.state, self.started = "idle", False

    def pause(self) -> None:
        """Bring the devices to rest where they are, and stop ticking. Deadlines do not run meanwhile."""
        self.requests.append("pause")

    def resume(self) -> None:
        self.requests.append("resume")

    def step(self) -> None:
        """Run until the next leaf has finished, then pause."""
        self.requests.append("step")

    def stop(self) -> None:
        """Stop the devices, halt the tree, and end the run as `interrupted`."""
        self.requests.append("stop")

    def fire(self, trigger: str) -> bool:
        """Take a transition if the state allows it. For the runner only."""
        taken = bool(self._machine.dispatch(trigger))
        self.state, self.started = self._machine.state, True
        return taken
