"""Built-in leaves. All but Sleep finish within the tick."""

from contextlib import suppress

from py_trees.common import Status

from bt_grasp.errors import DeviceError
from bt_grasp.executive.evaluate import truth
from bt_grasp.executive.node import Decorator, Node
from bt_grasp.executive.ports import Code, Input, Key, convert
from bt_grasp.executive.status import FAILURE, RUNNING, SUCCESS
from bt_grasp.executive.values import as_number


class AlwaysSuccess(Node):
    """Succeed."""

    def update(self) -> Status:
        return SUCCESS


class AlwaysFailure(Node):
    """Fail."""

    def update(self) -> Status:
        return FAILURE


class Fail(Node):
    """Fail with a reason."""

    code = Input(str, "a stable code for programs")
    message = Input(str, "a sentence for people")

    def update(self) -> Status:
        return self.fail(self.code, self.message)


class Abort(Fail):
    """End the run as a fault, which no fallback catches: for a device that has not come back."""

    def update(self) -> Status:
        raise DeviceError(self.code, self.message)


class Script(Node):
    """Run a script."""

    code = Input(Code, "the script")

    def update(self) -> Status:
        self.evaluate(self.code)
        return SUCCESS


class ScriptCondition(Node):
    """Succeed if a script is true."""

    kind = "Condition"
    code = Input(Code, "the script")
    codes = ("condition",)

    def update(self) -> Status:
        return SUCCESS if truth(self.evaluate(self.code)) else self.fail("condition", f"not true: {self.code}")


class SetBlackboard(Node):
    """Write a text, or the value of another key, to a key."""

    value = Input(object, "the value")
    output_key = Input(Key, "the key to write")

    def update(self) -> Status:
        key, value = self.output_key, self.value
        if isinstance(value, str) and key in self.board and isinstance(self.board[key], int | float):
            with suppress(ValueError):  # A key that holds a number goes on doing so, if the text spells one.
                value = as_number(value, self.context.constants)
        self.board[key] = value
        return SUCCESS


class UnsetBlackboard(Node):
    """Remove one of this subtree's own keys."""

    key = Input(Key, "the key to remove")

    def update(self) -> Status:
        self.board.discard(self.key)
        return SUCCESS


class WasEntryUpdated(Node):
    """Succeed if a key has been written since this node last looked."""

    entry = Input(Key, "the key to watch")

    def update(self) -> Status:
        return SUCCESS if self.is_updated(self.entry) else FAILURE


class Sleep(Node):
    """Wait on the cell's clock."""

    msec = Input(int, "milliseconds")
    long_running = True

    def forget(self) -> None:
        self._began: float | None = None

    def update(self) -> Status:
        if self._began is None:
            self._began = self.context.now()
        return self.finish(SUCCESS) if self.elapsed(self._began, self.msec / 1000) else RUNNING


class _BlackboardCheck(Decorator):
    value_A = Input(object, default=None)
    value_B = Input(object, default=None)
    return_on_mismatch = Input(Status, "the result if they differ", default="FAILURE")
    compared_as: type

    def update(self) -> Status:
        try:
            a, b = (convert(value, self.compared_as, self.context.constants) for value in (self.value_A, self.value_B))
            same = a == b
        except ValueError:
            same = False
        return self.tick_child() if same else self.finish(self.return_on_mismatch)


def _blackboard_check(name: str, kind: type) -> type[Node]:
    doc = f"Format 3: tick the child while two {kind.__name__} values are equal."
    return type(f"BlackboardCheck{name}", (_BlackboardCheck,), {"__doc__": doc, "compared_as": kind})


NODES = (
    AlwaysSuccess,
    AlwaysFailure,
    Fail,
    Abort,
    Script,
    ScriptCondition,
    SetBlackboard,
    UnsetBlackboard,
    WasEntryUpdated,
    Sleep,
    *map(_blackboard_check, ("Int", "Double", "String", "Bool"), (int, float, str, bool)),
)
