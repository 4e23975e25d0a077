"""The queue of orders, and the one loop that runs them."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from http import HTTPStatus
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from bt_grasp.errors import DeviceError, InputError
from bt_grasp.executive.dialogue import Question
from bt_grasp.executive.leaves import describe_fault
from bt_grasp.executive.runner import Observer
from bt_grasp.executive.status import Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import Tree
from bt_grasp.results import RunResult
from bt_grasp.running import OpenCell, release_memory
from bt_grasp.serving.feed import Feed, Following
from bt_grasp.serving.refusals import Refusal

MOST_QUEUED, MOST_KEPT = 32, 1000
"""Orders that wait: some minutes of work. And those whose results can be asked for; the logs have the rest."""
_STATES = {"idle": "running", "running": "running", "paused": "paused"}
_IDLE_CHECK_S = 0.2
"""Between looks at the devices while nothing runs."""


class Order:
    def __init__(self, tree: Tree, inputs: Mapping[str, Any]) -> None:
        self.id, self.tree, self.inputs = secrets.token_hex(6), tree, inputs
        self.supervisor: Supervisor | None = None
        """Only while it runs."""
        self._ended: tuple[str, dict[str, Any]] | None = None
        self._numbers, self._count = WeakKeyDictionary[Question, int](), count(1)

    @property
    def ended(self) -> bool:
        return self._ended is not None

    @property
    def state(self) -> str:
        """queued, running, paused or stopping; and once it has its result, finished, stopped or fault."""
        supervisor = self.supervisor
        if self._ended:
            return self._ended[0]
        return "queued" if supervisor is None else _STATES.get(supervisor.state, "stopping")

    def end(self, result: RunResult) -> None:
        state = "fault" if result.faulted else "stopped" if result.state == "stopped" else "finished"
        self._ended, self.supervisor = (state, result.to_json()), None

    def answer(self, number: int, option: str) -> None:
        """The number keeps a late answer from going to the next question."""
        dialogue = supervisor.dialogue if (supervisor := self.supervisor) else None
        if not (dialogue and (question := dialogue.question) and self._numbers.get(question) == number):
            raise Refusal(
                HTTPStatus.CONFLICT, "not_asked", f"the run is not waiting for an answer to question {number}"
            )
        if not dialogue.answer(option, question):
            message = f"'{option}' is none of {', '.join(question.options)}"
            raise Refusal(HTTPStatus.UNPROCESSABLE_ENTITY, "bad_input", message)

    def to_json(self) -> dict[str, Any]:
        supervisor, ended, asked = self.supervisor, self._ended, None
        if question := supervisor and supervisor.dialogue.question:
            number = self._numbers.get(question) or self._numbers.setdefault(question, next(self._count))
            asked = {"number": number, "text": question.text, "options": list(question.options)}
        head = {"id": self.id, "tree": self.tree.name, "inputs": self.inputs, "state": self.state}
        return head | {"question": asked, "result": ended and ended[1]}


class Desk:
    """Any thread may give and steer orders. They run in the one that calls `work`, so no two can overlap."""

    def __init__(self, cell: OpenCell, feed: Feed, observers: Sequence[Observer] = ()) -> None:
        self._cell, self._feed, self._observers = cell, feed, observers
        self._lock, self._queue, self._orders = threading.Condition(), deque[Order](), dict[str, Order]()
        self._running: Order | None = None
        self._closing = False
        feed.cell = self.to_json

    def to_json(self) -> dict[str, Any]:
        with self._lock:
            running, fault, queue = self._running, self._cell.fault, [order.to_json() for order in self._queue]
        state = "fault" if fault else "idle" if not running else "paused" if running.state == "paused" else "running"
        head = {"cell": self._cell.name, "state": state, "fault": fault and fault.to_json()}
        return head | {"running": running and running.to_json(), "queue": queue}

    def orders(self) -> list[Order]:
        with self._lock:
            return list(self._orders.values())

    def find(self, order_id: str) -> Order:
        if (order := self._orders.get(order_id)) is None:
            raise Refusal(HTTPStatus.NOT_FOUND, "unknown_run", f"there is no run '{order_id}'")
        return order

    def submit(self, tree: Tree, inputs: Mapping[str, Any]) -> Order:
        with self._lock:
            if self._closing:
                raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "closing", "the server is shutting down")
            if fault := self._cell.fault:
                message = f"the cell takes no work until it is reset, after {fault.code}: {fault.message}"
                raise Refusal(HTTPStatus.CONFLICT, "needs_reset", message)
            if len(self._queue) >= MOST_QUEUED:
                raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, "queue_full", f"{MOST_QUEUED} orders are waiting already")
            self._queue.append(order := Order(tree, inputs))
            self._orders[order.id] = order
            if len(self._orders) > MOST_KEPT:
                del self._orders[next(old.id for old in self._orders.values() if old.ended)]
            self._feed.publish("run", order.to_json())
            self._lock.notify_all()
        return order

    def steer(self, order: Order, request: str) -> None:
        """Pause, resume, step or stop one that runs. It never waits."""
        if (supervisor := order.supervisor) is None:
            raise Refusal(HTTPStatus.CONFLICT, "not_running", f"the run cannot {request}: its state is {order.state}")
        getattr(supervisor, request)()

    def withdraw(self, order: Order | None = None) -> list[Order]:
        """Take one order, or all, out of the queue, or else stop it. It never waits; `decline` ends what it gives."""
        with self._lock:
            if (running := self._running) and order in (None, running) and running.supervisor:
                running.supervisor.stop()
            withdrawn = [waiting for waiting in self._queue if order in (None, waiting)]
            self._queue = deque(waiting for waiting in self._queue if waiting not in withdrawn)
        return withdrawn

    def decline(self, orders: Sequence[Order], why: str = "the run was stopped before it began") -> None:
        for order in orders:
            self._end(order, self._unrun(order, Failure("interrupted", why, order.tree.name)))

    def reset(self, forget: bool) -> None:
        try:
            if self._running:
                raise InputError("a run is under way; stop it first")
            self._cell.reset(forget)
        except (InputError, DeviceError) as error:
            raise Refusal(HTTPStatus.CONFLICT, getattr(error, "code", "busy"), str(error)) from error

    def close(self) -> None:
        """Stop what runs, and let `work` return. Safe from a signal handler."""
        self._closing = True
        if supervisor := (running := self._running) and running.supervisor:
            supervisor.stop()

    def work(self) -> None:
        while not self._closing:
            if order := self._next():
                self._run(order)
                release_memory()
            else:
                self._cell.notice_faults()
        self.decline(self.withdraw(), "the server was shut down before the run began")

    def _next(self) -> Order | None:
        with self._lock:
            if self._cell.fault:
                unrun = self.withdraw()
            elif self._queue:
                order = self._running = self._queue.popleft()
                order.supervisor = Supervisor()
                order.supervisor.dialogue.attended = True
                return order
            else:
                unrun = []
            if not unrun:
                self._lock.wait(_IDLE_CHECK_S)
        self.decline(unrun, "the cell had a fault before the run began")
        return None

    def _run(self, order: Order) -> None:
        observers, began = [Following(self._feed, order.to_json), *self._observers], time.perf_counter()
        if self._closing:  # The signal may have come before there was a supervisor to stop.
            self.close()
        try:
            result = self._cell.run_checked(order.tree, order.inputs, order.supervisor, observers, began)
        except Exception as error:
            code, message, evidence = describe_fault(error)
            reason = Failure(code, message, order.tree.name, evidence)
            self._cell.fault = self._cell.fault or (None if isinstance(error, InputError) else reason)
            result = replace(self._unrun(order, reason), state="fault")
        self._running = None
        self._end(order, result)

    def _unrun(self, order: Order, reason: Failure) -> RunResult:
        try:
            return self._cell.decline(order.tree, order.inputs, reason)
        except InputError:  # The logs' folder has gone.
            return RunResult("FAILURE", reason, None, 0.0, 0.0, 0.0, None, "stopped")

    def _end(self, order: Order, result: RunResult) -> None:
        order.end(result)
        self._feed.publish("run", order.to_json())
