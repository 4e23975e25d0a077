"""Control nodes that tick all their children."""

from py_trees.common import Status

from bt_grasp.executive.node import Control
from bt_grasp.executive.ports import Input
from bt_grasp.executive.status import FAILURE, RUNNING, SKIPPED, SUCCESS


class _Concurrent(Control):
    concurrent = repeats = True

    def forget(self) -> None:
        self._finished: set[int] = set()
        self._successes = self._failures = 0

    def threshold(self, port: str, value: int) -> int:
        """A count of children; -1 is all of them, -2 all but one."""
        if value > len(self.nodes):
            raise self.error(f"{port} is {value}, but there are only {len(self.nodes)} children")
        return max(len(self.nodes) + value + 1, 0) if value < 0 else value

    def tick_unfinished(self, index: int) -> Status | None:
        if index in self._finished:
            return None
        result = self.nodes[index].execute()
        if result is SUCCESS or result is FAILURE:
            self._finished.add(index)
            self._successes += result is SUCCESS
            self._failures += result is FAILURE
        return result


class Parallel(_Concurrent):
    """Tick all the children until enough have succeeded or failed, then halt the rest."""

    success_count = Input(int, "successes needed; -1 is all", default=-1)
    failure_count = Input(int, "failures that end it; -1 is all", default=1)

    def update(self) -> Status:
        count, skipped = len(self.nodes), 0
        counts_skipped = self.success_count < 0
        needed = self.threshold("success_count", self.success_count)
        fatal = self.threshold("failure_count", self.failure_count)
        for index in range(count):
            skipped += self.tick_unfinished(index) is SKIPPED
            if self._successes + skipped * counts_skipped >= needed:
                return self.finish(SUCCESS)
            if count - self._failures < needed or self._failures == fatal:
                return self.finish(FAILURE)
        return SKIPPED if skipped == count else RUNNING


class ParallelAll(_Concurrent):
    """Tick all the children until every one has finished."""

    max_failures = Input(int, "it fails if this many children do; -1 is all", default=1)

    def update(self) -> Status:
        count, fatal = len(self.nodes), self.threshold("max_failures", self.max_failures)
        skipped = sum(self.tick_unfinished(index) is SKIPPED for index in range(count))
        if skipped == count:
            return SKIPPED
        if skipped + len(self._finished) < count:
            return RUNNING
        return self.finish(FAILURE if self._failures >= fatal else SUCCESS)


NODES = (Parallel, ParallelAll)
