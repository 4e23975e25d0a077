"""Control nodes that choose among their children."""

from typing import Any

from py_trees.common import Status

from bt_grasp.executive.evaluate import equal
from bt_grasp.executive.node import Control, Node
from bt_grasp.executive.ports import Input
from bt_grasp.executive.status import FAILURE, RUNNING, SKIPPED, SUCCESS
from bt_grasp.executive.values import as_number, as_text


class IfThenElse(Control):
    """Tick the first child once; then the second if it succeeded, else the third."""

    child_count = (2, 3)

    def forget(self) -> None:
        self._branch = 0

    def update(self) -> Status:
        if not self._branch:
            condition = self.nodes[0].execute()
            if condition is RUNNING or condition is SKIPPED or (condition is FAILURE and len(self.nodes) == 2):
                return condition
            self._branch = 1 if condition is SUCCESS else 2
        result = self.nodes[self._branch].execute()
        return result if result is RUNNING else self.finish(result)


class WhileDoElse(Control):
    """An IfThenElse that ticks its condition on every tick, and halts the branch that no longer applies."""

    child_count = (2, 3)
    repeats = True

    def update(self) -> Status:
        result = self.nodes[0].execute()
        if result is SUCCESS or (result is FAILURE and len(self.nodes) == 3):
            branch = self.nodes[1 if result is SUCCESS else 2]
            for other in self.nodes[1:]:
                if other is not branch:
                    other.reset()
            result = branch.execute()
        return result if result is RUNNING else self.finish(result)


class Switch(Control):
    variable = Input(object, "the value to compare with each case", default=None)
    cases: tuple[Input[Any], ...] = ()
    repeats = True

    def update(self) -> Status:
        variable = self.variable
        matches = (index for index, case in enumerate(self.cases) if self._matches(variable, self.read_port(case)))
        branch = self.nodes[next(matches, -1)]
        for other in self.nodes:
            if other is not branch:
                other.reset()
        result = branch.execute()
        return result if result is RUNNING else self.finish(result)

    def _matches(self, variable: Any, case: Any) -> bool:
        if variable is None or case is None:
            return False
        try:
            constants = self.context.constants
            if as_text(variable) == as_text(case):
                return True
            if isinstance(variable, str) and isinstance(case, str):
                variable = as_number(variable, constants)
            return equal(variable, case, constants)
        except ValueError:
            return False


def _switch(count: int) -> type[Node]:
    cases = {f"case_{n}": Input(object, f"selects child {n}", default=None) for n in range(1, count + 1)}
    members = {
        "__doc__": f"Tick the child whose case equals `variable`, or the last of the {count + 1} if none does.",
        "child_count": (count + 1, count + 1),
        "cases": tuple(cases.values()),
    }
    return type(f"Switch{count}", (Switch,), members | cases)


class TryCatch(Control):
    """A sequence whose last child runs only to clean up after a failure. It then fails, with the first reason."""

    child_count = (2, None)
    catch_on_halt = Input(bool, "also run the last child when halted", default=False)

    def forget(self) -> None:
        self._current = self._skipped = 0
        self.handling = None

    def update(self) -> Status:
        if self.nodes[-1] in self.context.catches:
            return RUNNING
        tries = len(self.nodes) - 1
        while self.handling is None:
            if self._current == tries:
                return self.finish(SKIPPED if self._skipped == tries else SUCCESS)
            result = self.nodes[self._current].execute()
            if result is RUNNING:
                return RUNNING
            if result is FAILURE:
                self.handling = self.failure
                self.reset_children()
            self._current += 1
            self._skipped += result is SKIPPED
        if self.nodes[-1].execute() is RUNNING:
            return RUNNING
        self.failure = self.handling
        return self.finish(FAILURE)

    def reset_children(self) -> None:
        for child in self.nodes:
            if child not in self.context.catches:
                child.reset()

    def halt(self) -> None:
        """A skill cannot end within a tick, so in a run the last child goes on by itself."""
        self.reset_children()
        catch, catches = self.nodes[-1], self.context.catches
        if self.handling is None and self.catch_on_halt and catch not in catches:
            catches.append(catch)
            if catch.execute() is not RUNNING or not self.context.overlaps:
                catches.remove(catch)
        super().halt()


NODES = (IfThenElse, WhileDoElse, *map(_switch, range(2, 7)), TryCatch)
"""BehaviorTree.CPP has switches of two to six cases."""
