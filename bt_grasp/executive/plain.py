"""Plain py_trees behaviours as leaves, and the blackboard that they share within a run."""

import inspect
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard
from py_trees.common import Status

from bt_grasp.executive.jobs import CellView
from bt_grasp.executive.leaves import UserNode
from bt_grasp.executive.status import FAILURE, IDLE

_STORES = ("storage", "metadata", "clients")
_of_run: ContextVar[dict[str, dict[Any, Any]] | None] = ContextVar("py_trees blackboard", default=None)


class _RunFirst(ChainMap[Any, Any]):
    """Takes the place of one of py_trees' process-wide stores. A run reads through to it, but writes to its own."""

    def __init__(self, name: str, shared: dict[Any, Any]) -> None:
        self._name, self._shared = name, shared

    @property
    def maps(self) -> list[Any]:  # type: ignore[override]
        return [own[self._name], self._shared] if (own := _of_run.get()) else [self._shared]

    def copy(self) -> Any:
        return dict(self)

    __copy__ = copy


@contextmanager
def own_blackboard() -> Iterator[None]:
    """Within this, and in the skills that start within it, py_trees' blackboard is a new one."""
    for name in _STORES:
        if not isinstance(store := getattr(Blackboard, name), _RunFirst):
            setattr(Blackboard, name, _RunFirst(name, store))
    token = _of_run.set({name: {} for name in _STORES})
    try:
        yield
    finally:
        _of_run.reset(token)


class BehaviourNode(UserNode):
    """Hosts a behaviour, or a whole tree of them. What makes it takes the ports as arguments, when it first runs."""

    behaviour: Behaviour | None = None

    def update(self) -> Status:
        arguments = {} if self.behaviour else {name: self.read_port(port) for name, port in self.ports.items()}
        try:
            if self.behaviour is None:
                self.behaviour = self.implementation(self.name, arguments)
                for each in self.behaviour.iterate():
                    takes_any = inspect.signature(each.setup).parameters
                    each.setup(**{"cell": CellView(self.context.jobs.cell, None)} if takes_any else {})
            self.behaviour.tick_once()
        except Exception as error:
            return self.failed(error)
        status, tip = self.behaviour.status, self.behaviour.tip() or self.behaviour
        self.feedback_message = self.behaviour.feedback_message
        if status is FAILURE and tip is not self.behaviour:
            return self.fail("failed", f"{tip.name}: {tip.feedback_message or tip.status.name.lower()}")
        if status is FAILURE and self.feedback_message:
            return self.fail("failed", self.feedback_message)
        return status

    def halt(self) -> None:
        if self.behaviour:
            self.behaviour.stop(IDLE)

    def shutdown(self) -> None:
        for each in self.behaviour.iterate() if self.behaviour else ():
            each.shutdown()
