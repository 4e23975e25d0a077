"""Sequences and fallbacks. A fallback is a sequence that goes on at FAILURE instead of SUCCESS."""

from py_trees.common import Status

from bt_grasp.executive.node import Control
from bt_grasp.executive.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS


class Sequence(Control):
    """Tick the children in order until one fails."""

    goes_on_at = SUCCESS
    yields = False

    def forget(self) -> None:
        self._current = self._skipped = 0
        self.handling = None

    def update(self) -> Status:
        count = len(self.nodes)
        while self._current < count:
            child = self.nodes[self._current]
            was_idle = child.status is IDLE
            result = child.execute()
            if result is RUNNING:
                return RUNNING
            if result is SKIPPED:
                self._skipped += 1
            elif result is not self.goes_on_at:
                return self.break_off(result)
            elif result is FAILURE:
                self.handling = self.failure
            self._current += 1
            if self.yields and was_idle and result is not SKIPPED and self._current < count:
                return RUNNING
        return self.finish(SKIPPED if self._skipped == count else self.goes_on_at)

    def break_off(self, result: Status) -> Status:
        return self.finish(result)


class AsyncSequence(Sequence):
    """A Sequence that returns RUNNING between children, so that it can be interrupted there."""

    yields = long_running = True


class SequenceWithMemory(AsyncSequence):
    """A sequence that, after a failure or a halt, goes on at the child where it left off."""

    def break_off(self, result: Status) -> Status:
        self.nodes[self._current].reset()
        self._skipped = 0
        return result

    def halt(self) -> None:
        self.reset_children()
        self._skipped = 0


class Fallback(Sequence):
    """Tick the children in order until one succeeds. Fails with the last child's reason."""

    goes_on_at = FAILURE


class AsyncFallback(Fallback):
    """A Fallback that returns RUNNING between children, so that it can be interrupted there."""

    yields = long_running = True


class ReactiveSequence(Control):
    """A sequence that starts at its first child on every tick, and halts the running child when an earlier fails."""

    goes_on_at = SUCCESS
    reactive = repeats = True

    def update(self) -> Status:
        all_skipped = True
        for child in self.nodes:
            result = child.execute()
            if result is RUNNING:
                for other in self.nodes:
                    if other is not child:
                        other.reset()
                return RUNNING
            if result is not SKIPPED:
                all_skipped = False
                if result is not self.goes_on_at:
                    return self.finish(result)
        return self.finish(SKIPPED if all_skipped else self.goes_on_at)


class ReactiveFallback(ReactiveSequence):
    """A fallback that starts at its first child on every tick, and halts the running child when an earlier succeeds."""

    goes_on_at = FAILURE


NODES = (Sequence, AsyncSequence, SequenceWithMemory, ReactiveSequence, Fallback, AsyncFallback, ReactiveFallback)
