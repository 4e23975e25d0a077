"""What a user subclasses to give trees a new leaf."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from bt_grasp.executive.dialogue import YES_OR_NO
from bt_grasp.executive.ports import Port, convert

if TYPE_CHECKING:
    from bt_grasp.executive.jobs import Job


class Leaf:
    """What skills and conditions share: ports as attributes, and the cell."""

    codes: ClassVar[tuple[str, ...]] = ()
    """The failure codes that it may give, for `bt-grasp skills`."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The devices that it reads. `check` refuses a cell without them."""
    group: ClassVar[str] = ""
    """The heading under which `bt-grasp skills` lists it first, as a word for tasks. An inner step has none."""
    cell: Any
    """The cell that the tree runs on."""
    _values: dict[str, Any]

    def read_port(self, port: Port[Any]) -> Any:
        if port.name not in self._values:
            raise AttributeError(f"the output '{port.name}' has not been set")
        return self._values[port.name]

    def write_port(self, port: Port[Any], value: Any) -> None:
        try:
            self._values[port.name] = convert(value, port.type)
        except ValueError as error:
            raise TypeError(f"the output '{port.name}' {error}") from None


class Skill(Leaf):
    """One step of a task. `run` gets a thread of its own, and a new instance each time.

    Inputs are read when the skill starts. Outputs reach the blackboard only if it succeeds, which it does by
    returning; it fails by raising `SkillFailure`. Any other exception stops the robot and ends the run.
    """

    moves: ClassVar[tuple[str, ...]] = ()
    """The devices that it commands. It starts once it owns them and they are at rest."""
    deadline_s: ClassVar[float] = 120.0
    """It fails with `timeout` after this long, on the cell's clock or in one stretch of computing."""
    outside: ClassVar[bool] = False
    """Whether it deals with other programs. A simulation then keeps to the wall clock, and `rerun` does not run it."""
    _job: "Job"

    def run(self) -> None:
        raise NotImplementedError(f"{type(self).__name__} needs a run() method")

    def cleanup(self) -> None:
        """Runs once after `run`, however that ended. It may wait; after a halt it cannot command a device."""

    def progress(self, text: str) -> None:
        """Tell the live view what is going on. A halted skill ends here."""
        self._job.report(text)

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Let the cell's time pass until `ready()`, which is asked once a tick. A halted skill ends here."""
        self._job.wait_until(ready)

    def say(self, text: str) -> None:
        """Show the operator a message, and keep it in the log."""
        self._job.dialogue.say(text)

    def ask(self, question: str, options: Sequence[str] = YES_OR_NO, timeout_s: float = 60.0) -> str | None:
        """The option that the operator chooses; None if nobody is there, or nobody answers in time."""
        dialogue, end = self._job.dialogue, self._job.now() + timeout_s
        asked = dialogue.ask(question, options)
        try:
            self.wait_until(lambda: dialogue.is_settled(asked) or self._job.now() >= end)
        finally:
            dialogue.close(asked)
        return asked.answer

    def sleep(self, seconds: float) -> None:
        """Let `seconds` pass on the cell's clock."""
        end = self._job.now() + seconds
        self.wait_until(lambda: self._job.now() >= end)


class Condition(Leaf):
    """A quick question, answered within the tick. It can guard a reactive node, which a skill cannot."""

    confirms: ClassVar[tuple[str, ...]] = ()
    """Devices that the cell has if it succeeds. What it guards, in a Sequence or an IfThenElse, may then need them."""

    def check(self) -> bool:
        """True for SUCCESS. Return False, or raise `SkillFailure` to give the reason."""
        raise NotImplementedError(f"{type(self).__name__} needs a check() method")
