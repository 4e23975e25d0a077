"""Decorators that run their child more than once."""

import re
from collections import deque
from dataclasses import replace
from types import GenericAlias
from typing import Any

from py_trees.common import Status

from bt_grasp.executive.node import Decorator, Node
from bt_grasp.executive.ports import Input, Output, as_text, convert, pointer
from bt_grasp.executive.status import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Failure

_OTHERS = re.compile(r" \(and (\d+) other tries failed\)$")


class _Loop(Decorator):
    repeats = long_running = True
    _lap_period = -1

    def must_wait(self) -> bool:
        """A loop that polls, or has no end, starts one lap in a period at most. Else time might never pass."""
        if self.nodes[0].status is RUNNING:
            return False
        waits, self._lap_period = self._lap_period == self.context.period, self.context.period
        return waits

    def finish(self, result: Status) -> Status:
        self._lap_period = -1
        return super().finish(result)

    def goes_on_at_once(self) -> Status:
        self.context.tick_again = True
        return RUNNING


class _Counted(_Loop):
    def forget(self) -> None:
        self._count = 0

    def goes_on(self, result: Status) -> bool:
        raise NotImplementedError

    def loop(self, limit: int, exhausted: Status) -> Status:
        while limit == -1 or self._count < limit:
            if (limit == -1 or exhausted is FAILURE) and self.must_wait():
                return RUNNING
            was_idle = self.nodes[0].status is IDLE
            result = self.tick_child()
            if result is RUNNING or result is SKIPPED:
                return result
            if not self.goes_on(result):
                return self.finish(result)
            self._count += 1
            # A child that finishes at once must not hold up the tick.
            if was_idle and self._count != limit:
                return RUNNING
        return self.finish(exhausted)


class Repeat(_Counted):
    """Run the child a number of times, for as long as it succeeds."""

    num_cycles = Input(int, "-1 is for ever")

    def goes_on(self, result: Status) -> bool:
        return result is SUCCESS

    def update(self) -> Status:
        return self.loop(self.num_cycles, SUCCESS)


class RetryUntilSuccessful(_Counted):
    """Run the child again when it fails."""

    num_attempts = Input(int, "attempts in all; -1 is for ever")

    def goes_on(self, result: Status) -> bool:
        return result is FAILURE

    def update(self) -> Status:
        return self.loop(self.num_attempts, FAILURE)


class RetryOn(RetryUntilSuccessful):
    """Run the child again only when it fails for one of the given reasons."""

    retried = Input(list[str], "failure codes, separated by ;", name="codes")

    def goes_on(self, result: Status) -> bool:
        return result is FAILURE and self.failure is not None and self.failure.code in self.retried


class RepeatUntil(_Loop):
    """Run the child until it fails. Succeed if that is for one of the given reasons."""

    expected = Input(list[str], "failure codes that mean the work is done, separated by ;", name="codes")
    num_cycles = Input(int, "succeed after this many laps at the latest; 0 is no limit", default=0)

    def forget(self) -> None:
        self._count = 0

    def update(self) -> Status:
        if self.must_wait() or (result := self.tick_child()) is RUNNING:
            return RUNNING
        if result is FAILURE and self.failure and self.failure.code in self.expected:
            return self.finish(SUCCESS)
        self._count += 1
        return self.goes_on_at_once() if result is SUCCESS and self._count != self.num_cycles else self.finish(result)


class KeepRunningUntilFailure(_Loop):
    """Run the child again and again, and fail when it does."""

    def update(self) -> Status:
        return self.finish(FAILURE) if not self.must_wait() and self.tick_child() is FAILURE else RUNNING


class ForEachItem(_Loop):
    """Run the child once for each item of a list, in order. Fail as soon as it does."""

    items = Input(list, "a list from the blackboard, or texts separated by ;")
    item = Output(object, "the current item")
    goes_on_at = SUCCESS

    def forget(self) -> None:
        self._left: deque[Any] | None = None

    def update(self) -> Status:
        if self._left is None:
            self._left = deque(self.items)
        while self._left:
            was_idle = self.nodes[0].status is not RUNNING
            if was_idle:
                self.begin(self._left[0])
            result = self.tick_child()
            if result is RUNNING:
                return RUNNING
            if not self.goes_on(result):
                return self.finish(result)
            self.passed(self._left.popleft())
            if was_idle and self._left:
                return self.goes_on_at_once()
        return self.finish(self.exhausted())

    def goes_on(self, result: Status) -> bool:
        return result is self.goes_on_at or result is SKIPPED

    def begin(self, item: Any) -> None:
        self.item = item

    def passed(self, item: Any) -> None:
        pass

    def exhausted(self) -> Status:
        return SUCCESS


class TryEachItem(ForEachItem):
    """Run the child for each item of a list until it succeeds. Fails with the reason of the try that got furthest."""

    goes_on_at = FAILURE
    code_if_empty = Input(str, "the failure code for an empty list", default="failed")
    retried = Input(list[str], "go on only after these failure codes; empty means any", default="", name="codes")

    def goes_on(self, result: Status) -> bool:
        expected = not self.retried or self.failure is None or self.failure.code in self.retried
        return super().goes_on(result) and expected

    def forget(self) -> None:
        super().forget()
        self._tries: list[tuple[int, str, Failure]] = []
        self._succeeded_before = 0

    def begin(self, item: Any) -> None:
        super().begin(item)
        self.failure, self._succeeded_before = None, self.context.skills_succeeded

    def passed(self, item: Any) -> None:
        if self.failure:
            steps = self.context.skills_succeeded - self._succeeded_before
            self._tries.append((steps, as_text(getattr(item, "name", item))[:80], self.failure))

    def exhausted(self) -> Status:
        if not self._tries:
            return self.fail(self.code_if_empty, f"{self.name} had nothing to try")
        furthest = max(self._tries, key=lambda tried: tried[0])[2]
        tried = [{"item": name, **failure.to_json()} for _, name, failure in self._tries]
        inner = _OTHERS.search(furthest.message)  # Loops within loops give one count.
        others = len(tried) - 1 + (int(inner[1]) if inner else 0)
        message = _OTHERS.sub("", furthest.message) + f" (and {others} other tries failed)" * (others > 0)
        self.failure = replace(furthest, message=message, evidence={**furthest.evidence, "tried": tried})
        return FAILURE


class _QueueLoop(_Loop):
    queue = Input(list)
    value = Output(object)
    if_empty = Input(Status, "the result once the queue is empty", default="SUCCESS")

    def forget(self) -> None:
        self._left: deque[Any] | None = None

    def update(self) -> Status:
        if self.nodes[0].status is not RUNNING:
            key = pointer("queue", self.element.ports["queue"])
            if key and key in self.board and isinstance(self.board[key], deque):
                self._left = self.board[key]
            elif self._left is None:
                self._left = deque(self.queue)
            if not self._left:
                return self.finish(self.if_empty)
            try:
                self.value = convert(self._left.popleft(), type(self).value.type, self.context.constants)
            except ValueError as error:
                raise self.error(f"an item of the port 'queue' {error}") from error
        if (result := self.tick_child()) is FAILURE:
            return self.finish(FAILURE)
        return RUNNING if result is RUNNING else self.goes_on_at_once()


def _queue_loop(name: str, kind: type) -> type[Node]:
    items: Any = GenericAlias(list, kind)
    members = {
        "__doc__": f"Run the child with each {kind.__name__} of a queue in turn.",
        "queue": Input(items, "a list, or values separated by ;. Only a deque is emptied"),
        "value": Output(kind, "the current value"),
    }
    return type(name, (_QueueLoop,), members)


NODES = (
    Repeat,
    RetryUntilSuccessful,
    RetryOn,
    RepeatUntil,
    KeepRunningUntilFailure,
    ForEachItem,
    TryEachItem,
    *map(_queue_loop, ("LoopInt", "LoopBool", "LoopDouble", "LoopString"), (int, bool, float, str)),
)
