"""Decorators that change a child's result, or decide when it runs."""

from py_trees.common import Status

from bt_grasp.executive.background import Branch
from bt_grasp.executive.evaluate import truth
from bt_grasp.executive.node import Decorator
from bt_grasp.executive.ports import Code, Input, Key
from bt_grasp.executive.status import FAILURE, RUNNING, SKIPPED, SUCCESS, Failure


class SubTree(Decorator):
    """Run another tree, with a blackboard of its own."""

    kind = "SubTree"

    def update(self) -> Status:
        return self.tick_child()


class Inverter(Decorator):
    """Swap the child's SUCCESS and FAILURE."""

    def update(self) -> Status:
        result = self.tick_child()
        if result is SUCCESS:
            return self.fail("failed", f"{self.nodes[0].name} succeeded, and must not")
        return SUCCESS if result is FAILURE else result


class ForceSuccess(Decorator):
    """Succeed when the child finishes, whatever its result."""

    def update(self) -> Status:
        result = self.tick_child()
        return SUCCESS if result is FAILURE else result


class ForceFailure(Decorator):
    """Fail when the child finishes, whatever its result."""

    def update(self) -> Status:
        result = self.tick_child()
        return FAILURE if result is SUCCESS else result


class RunOnce(Decorator):
    """Run the child to its end only the first time."""

    then_skip = Input(bool, "afterwards return SKIPPED, rather than the same result again", default=True)
    _result: Status | None = None
    _reason: Failure | None = None

    def update(self) -> Status:
        if self._result is not None:
            self.failure = self._reason
            return SKIPPED if self.then_skip else self._result
        result = self.tick_child()
        if result is SUCCESS or result is FAILURE:
            self._result, self._reason = result, self.failure
        return result


class Precondition(Decorator):
    """Start the child only if a script is true."""

    condition = Input(Code, "the script", name="if")
    otherwise = Input(Status, "the result if it is false", default="FAILURE", name="else")

    def update(self) -> Status:
        if self.nodes[0].status is RUNNING or truth(self.evaluate(self.condition)):
            return self.tick_child()
        return self.fail("condition", f"not true: {self.condition}") if self.otherwise is FAILURE else self.otherwise


class Timeout(Decorator):
    """Halt the child and fail if it runs for too long on the cell's clock."""

    msec = Input(int, "milliseconds; 0 is no limit")
    codes = ("timeout",)

    def forget(self) -> None:
        self._began: float | None = None

    def update(self) -> Status:
        if self._began is None:
            self._began = self.context.now()
        elif self.msec > 0 and self.elapsed(self._began, self.msec / 1000):
            return self.finish(self.fail("timeout", f"{self.nodes[0].name} took more than {self.msec} ms"))
        result = self.tick_child()
        return result if result is RUNNING else self.finish(result)


class Delay(Decorator):
    """Wait on the cell's clock, then tick the child."""

    delay_msec = Input(int, "milliseconds")
    long_running = True

    def forget(self) -> None:
        self._began: float | None = None

    def update(self) -> Status:
        if self._began is None:
            self._began = self.context.now()
        if not self.elapsed(self._began, self.delay_msec / 1000):
            return RUNNING
        result = self.tick_child()
        return result if result is RUNNING else self.finish(result)


class InBackground(Decorator):
    """Succeed at once, and run the child while the tree goes on. A node that needs a key which it writes waits for it.

    The child may not move a device. Its failure fails nothing else, and only the end of the run halts it.
    """

    long_running = True
    _branch: Branch | None = None

    def update(self) -> Status:
        if not self.context.overlaps:
            return RUNNING if self.tick_child() is RUNNING else SUCCESS
        self._branch = self._branch or Branch(self.nodes[0])
        if self._branch in self.context.background.queue:
            return RUNNING
        self.context.background.start(self._branch)
        return SUCCESS

    def halt(self) -> None:
        if not self.context.overlaps:
            super().halt()


class SkipUnlessUpdated(Decorator):
    """Tick the child only if a key has been written since the last time; else return SKIPPED."""

    entry = Input(Key, "the key to watch")
    otherwise = SKIPPED

    def update(self) -> Status:
        if self.nodes[0].status is not RUNNING and not self.is_updated(self.entry):
            return self.otherwise
        return self.tick_child()


class WaitValueUpdate(SkipUnlessUpdated):
    """Stay RUNNING until a key has been written since the last time, then tick the child."""

    otherwise = RUNNING
    long_running = True


NODES = (
    SubTree,
    Inverter,
    ForceSuccess,
    ForceFailure,
    RunOnce,
    Precondition,
    Timeout,
    Delay,
    InBackground,
    SkipUnlessUpdated,
    WaitValueUpdate,
)
