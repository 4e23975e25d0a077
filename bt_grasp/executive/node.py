"""The base of every node: a py_trees Behaviour with BehaviorTree.CPP's lifecycle, ports and conditions."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bt_grasp.errors import InputError
from bt_grasp.executive.background import ABSENT, Background
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.element import PRECONDITIONS, Element
from bt_grasp.executive.evaluate import evaluate, truth
from bt_grasp.executive.jobs import Jobs
from bt_grasp.executive.ports import REQUIRED, Code, Key, Port, convert, pointer
from bt_grasp.executive.script import ScriptError
from bt_grasp.executive.status import FAILURE, HALTED, IDLE, RESULT_NAMES, RUNNING, SKIPPED, SUCCESS, Failure

Change = tuple[int, str, Failure | None]
"""A node's index in its tree, what became of it, and the reason if it failed."""

_PRECONDITION_RESULTS = dict(zip(PRECONDITIONS, (FAILURE, SUCCESS, SKIPPED, SKIPPED), strict=True))
_CLOCK_SLACK_S = 1e-9
"""A sum of tick periods falls a rounding error short of a deadline that it should meet."""


@dataclass
class Context:
    """What the nodes of one run share. The runner empties `changes` and `port_values` after each tick."""

    now: Callable[[], float]
    jobs: Jobs
    constants: Mapping[str, Any] = field(default_factory=dict)
    tree: str = ""
    """The main tree's name."""
    changes: list[Change] = field(default_factory=list)
    port_values: list[tuple[int, str, Mapping[str, Any]]] = field(default_factory=list)
    skills_succeeded: int = 0
    background: Background = field(default_factory=Background)
    overlaps: bool = False
    """Whether someone ticks the background. If not, its branches run in place."""
    catches: list["Node"] = field(default_factory=list)
    """Branches that a halt has started, and that have yet to end. Other skills wait for them."""
    period: int = 0
    """How often time has passed. Skills that follow one another do so within one period, a tick each."""
    tick_again: bool = False
    """A node could go on at once."""
    timing: bool = False
    """A node is waiting for some time to have passed."""
    breakpoints: Mapping[int, Callable[[], None]] = field(default_factory=dict)
    """By a node's index. Each returns when the run may go on."""
    recalled: Callable[[int], "Mapping[str, Any] | Failure | None"] | None = None
    """In a rerun: the outputs or the failure of a skill that deals with other programs, or None if it did not end."""


class Node(Behaviour):
    """Subclasses implement `update`, and `forget` if they keep state between ticks."""

    kind: ClassVar[str] = "Action"
    child_count: ClassVar[tuple[int, int | None]] = (0, 0)
    codes: ClassVar[tuple[str, ...]] = ()
    group: ClassVar[str] = ""
    long_running: ClassVar[bool] = False
    """Whether the node can return RUNNING on its own account."""
    reactive: ClassVar[bool] = False
    """Whether it ticks earlier children again while a later one runs."""
    concurrent: ClassVar[bool] = False
    """Whether several children can run at once."""
    repeats: ClassVar[bool] = False
    """Whether a child may be ticked after a later sibling, or again after it has finished."""

    def __init__(self, element: Element, board: Blackboard, context: Context, index: int) -> None:
        super().__init__(element.name)
        self.element, self.board, self.context, self.index = element, board, context, index
        self.nodes: list[Node] = []
        self.failure: Failure | None = None
        self.handling: Failure | None = None
        """The failure that this node's running child is there to deal with."""
        self._held_up, self._writes_seen = False, 0
        self._owner: Node | None = None
        self._conditions = element.conditions
        self._literals: dict[str, Any] = {}
        self.forget()

    def adopt(self, child: "Node") -> None:
        self.nodes.append(child)
        self.children.append(child)
        child.parent = child._owner = self

    def forget(self) -> None:
        """Return to the state of a node that has not begun."""

    def execute(self) -> Status:
        """Tick this node once."""
        starting = self.status is not RUNNING
        if starting:
            self.failure, self._held_up = None, bool(self.context.background.queue)
        result = self._precondition() if self._conditions else None
        if result is None:
            if starting and self.index in self.context.breakpoints:
                self.context.breakpoints[self.index]()
            if starting and self.nodes:
                self.status = RUNNING
                self.context.changes.append((self.index, "RUNNING", None))
                starting = False
            if self._held_up:
                self._held_up = self.context.background.holds_up(self)
                self.feedback_message = "waiting for the background" if self._held_up else ""
            result = RUNNING if self._held_up else self.update()
        if result is RUNNING:
            self.status = RUNNING
            if starting:
                self.context.changes.append((self.index, "RUNNING", None))
            return result
        if result is FAILURE:
            self.failure = self.failure or Failure("failed", f"{self.name} failed", self.name)
            if self._owner:
                self._owner.failure = self.failure
        else:
            self.failure = None
        if self._conditions and result is not SKIPPED:
            self._run_condition("_onSuccess" if result is SUCCESS else "_onFailure")
            self._run_condition("_post")
        self.status = result
        self.context.changes.append((self.index, RESULT_NAMES[result], self.failure))
        return result

    def reset(self) -> None:
        """Halt the node if it is running, and make it idle."""
        if self.status is RUNNING:
            self.halt()
            self.status = IDLE
            self.context.changes.append((self.index, HALTED, None))
            self._run_condition("_onHalted")
        self.status = IDLE

    def halt(self) -> None:
        """Abandon the work in progress."""
        self.reset_children()
        self.forget()

    def reset_children(self) -> None:
        for child in self.nodes:
            if child.status is RUNNING:
                child.reset()
            child.status = IDLE

    def finish(self, result: Status) -> Status:
        """End this activation with `result`, leaving no child running."""
        self.reset_children()
        self.forget()
        return result

    def fail(self, code: str, message: str, evidence: Mapping[str, Any] | None = None) -> Status:
        self.failure = Failure(code, message, self.name, evidence or {})
        return FAILURE

    def elapsed(self, since: float, seconds: float) -> bool:
        over = self.context.now() - since >= seconds - _CLOCK_SLACK_S
        self.context.timing |= self.long_running and not over
        return over

    def failure_at_hand(self) -> Failure | None:
        """What the nearest recovery branch around this node is dealing with."""
        return (self._owner.handling or self._owner.failure_at_hand()) if self._owner else None

    def ancestry(self) -> Iterator["Node"]:
        """This node, and those that it is in."""
        node: Node | None = self
        while node:
            yield node
            node = node._owner

    def is_updated(self, key: str) -> bool:
        """Whether `key` is set, and has been written since this node last asked."""
        seen, self._writes_seen = self._writes_seen, self.board.writes(key) or self._writes_seen
        return seen != self._writes_seen

    def tick(self) -> Iterator[Behaviour]:
        self.execute()
        yield self

    def stop(self, new_status: Status) -> None:
        self.reset()

    def read_port(self, port: Port[Any]) -> Any:
        if port.name in self._literals:
            return self._literals[port.name]
        given = port.given_in(self.element.ports)
        if given is REQUIRED:
            raise self.error(f"port '{port.name}' is missing")
        key = pointer(port.name, given)
        if port.type is Key:
            return key or given
        if port.type is Failure and given is None:
            return self.failure_at_hand()
        value = given if key is None else self.context.background.settled(self.board, key)
        if value is ABSENT:
            if not port.may_lack(given):
                raise self.error(f"port '{port.name}' reads the key '{key}', which nothing has written")
            return None if port.optional else port.default
        if port.default is not REQUIRED and port.is_blank(value) and not pointer(port.name, port.default):
            value = port.default
        try:
            value = None if port.is_left_out(value) else convert(value, port.type, self.context.constants)
        except ValueError as error:
            raise self.error(f"port '{port.name}' {error}") from error
        if key is None and (port.type is Code or isinstance(value, int | float | str)):
            self._literals[port.name] = value
        return value

    def write_port(self, port: Port[Any], value: Any) -> None:
        if key := pointer(port.name, self.element.ports.get(port.name, port.default)):
            self.board[key] = value

    def evaluate(self, script: str) -> Any:
        try:
            return evaluate(script, self.board, self.context.constants)
        except ScriptError as error:
            raise self.error(f"script '{script[:60]}': {error}") from error

    def error(self, cause: str) -> InputError:
        """A mistake in the tree that shows only now. It ends the run, so that no fallback hides it."""
        return InputError(f"{self.name}: {cause}", self.element.file, self.element.line)

    def _run_condition(self, name: str) -> None:
        if name in self._conditions:
            self.evaluate(self._conditions[name])

    def _precondition(self) -> Status | None:
        for name, result in _PRECONDITION_RESULTS.items():
            script = self._conditions.get(name)
            if script is None:
                continue
            if name == "_while":
                if self.status in (IDLE, RUNNING) and not truth(self.evaluate(script)):
                    self.reset()
                    return result
            elif self.status is IDLE and truth(self.evaluate(script)):
                return self.fail("condition", f"_failureIf holds: {script}") if result is FAILURE else result
        return None


class Control(Node):
    kind = "Control"
    child_count: ClassVar[tuple[int, int | None]] = (1, None)


class Decorator(Node):
    kind = "Decorator"
    child_count = (1, 1)

    def tick_child(self) -> Status:
        """Tick the child, which is idle again once it has finished."""
        child = self.nodes[0]
        result = child.execute()
        if result is not RUNNING:
            child.status = IDLE
        return result
