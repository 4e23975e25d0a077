"""The control nodes that Nav2 adds to BehaviorTree.CPP, and RecoverOn, which builds on one of them."""

from dataclasses import replace

from py_trees.common import Status

from bt_grasp.executive.node import Control, Decorator
from bt_grasp.executive.ports import Input
from bt_grasp.executive.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Failure

_MOST_LAPS = 100
"""In one tick. Children that end at once, retried without end, must not keep a stop from being heard."""


class RecoveryNode(Control):
    """When the first child fails, run the second and, if that succeeds, try the first again."""

    child_count = (2, 2)
    repeats = True
    number_of_retries = Input(int, "recoveries before giving up", default=1)

    def forget(self) -> None:
        self._retries = 0
        self.handling = None

    def is_mine(self) -> bool:
        """Whether the latest failure is of the kind that this node is about."""
        return True

    def unrecovered(self) -> Failure | None:
        """What to fail with, once the recovery has failed too."""
        return self.handling

    def update(self) -> Status:
        work, recovery = self.nodes
        for _ in range(_MOST_LAPS):
            if self.handling is None:
                result = work.execute()
                if result is RUNNING:
                    return RUNNING
                if result is not FAILURE or self._retries >= self.number_of_retries or not self.is_mine():
                    return self.finish(result)
                self.handling = self.failure
                work.reset()
            result = recovery.execute()
            if result is RUNNING:
                return RUNNING
            if result is not SUCCESS:
                self.failure = self.unrecovered() if self.is_mine() else self.failure
                return self.finish(FAILURE)
            recovery.reset()
            self._retries += 1
            self.handling = None
        return RUNNING


class RecoverOn(RecoveryNode):
    """A RecoveryNode for some failure codes only. Any other failure, of either child, is passed on as it is."""

    recovered = Input(list[str], "failure codes, separated by ;", name="codes")

    def is_mine(self) -> bool:
        return self.failure is None or self.failure.code in self.recovered

    def unrecovered(self) -> Failure | None:
        """The first failure; and why the recovery could not help, if that has evidence to show."""
        first, last = self.handling, self.failure
        if first is None or last is None or not last.evidence or last.message in first.message:
            return first
        return replace(first, message=f"{first.message}; {last.message}", evidence={**last.evidence, **first.evidence})


class RoundRobin(Control):
    """A fallback that, each time it runs, starts at the child after the one that last succeeded."""

    repeats = True
    wrap_around = Input(bool, "go on with the first child after the last, rather than fail", default=True)

    def forget(self) -> None:
        self._current = self._failed = self._skipped = 0

    def update(self) -> Status:
        count = len(self.nodes)
        while self._failed + self._skipped < count:
            result = self.nodes[self._current].execute()
            if result is RUNNING:
                return RUNNING
            self._current = (self._current + 1) % count
            if self._current == 0 and not self.wrap_around:
                self._skipped += result is SKIPPED
                break
            if result is SUCCESS:
                self._failed = self._skipped = 0
                self.reset_children()
                return SUCCESS
            self._failed += result is FAILURE
            self._skipped += result is SKIPPED
        return self.finish(SKIPPED if self._skipped == count else FAILURE)


class PipelineSequence(Control):
    """A sequence that keeps ticking its earlier children while a later one runs."""

    concurrent = repeats = True

    def forget(self) -> None:
        self._furthest = 0

    def update(self) -> Status:
        skipped = 0
        for index, child in enumerate(self.nodes):
            result = child.execute()
            if result is FAILURE:
                return self.finish(FAILURE)
            if result is RUNNING and index >= self._furthest:
                self._furthest = index
                return RUNNING
            skipped += result is SKIPPED
        return self.finish(SKIPPED if skipped == len(self.nodes) else SUCCESS)


class RateController(Decorator):
    """Start the child at most `hz` times a second, counted from its last success; in between return RUNNING."""

    hz = Input(float, "starts per second", default=10.0)
    long_running = True
    _last_success = 0.0
    _fresh = True

    def execute(self) -> Status:
        self._fresh = self.status is IDLE
        return super().execute()

    def update(self) -> Status:
        if self.hz <= 0:
            raise self.error("hz must be above 0")
        if self._fresh:
            self._last_success = self.context.now()
        elif self.nodes[0].status is not RUNNING and not self.elapsed(self._last_success, 1 / self.hz):
            return RUNNING
        result = self.tick_child()
        if result is SUCCESS:
            self._last_success = self.context.now()
        return result


NODES = (RecoveryNode, RecoverOn, RoundRobin, PipelineSequence, RateController)
