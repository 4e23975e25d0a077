"""The tick loop."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from py_trees.common import Status

from bt_grasp.executive.cell import Host
from bt_grasp.executive.dialogue import Question
from bt_grasp.executive.jobs import WIND_DOWN_S, Jobs
from bt_grasp.executive.leaves import NodeFault, describe_fault
from bt_grasp.executive.node import Change, Context, Node
from bt_grasp.executive.plain import own_blackboard
from bt_grasp.executive.skill import Skill
from bt_grasp.executive.status import FAILURE, IDLE, RESULT_NAMES, RUNNING, Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import Tree

TICK_PERIOD_S = 0.02
"""Time passes in steps of this length. It bounds how late a timer, a condition or a force guard can be."""
MOST_TICKS_AT_ONCE = 250
"""Time passes after this many ticks even if the tree could go on, so that no loop of quick skills can hold it up."""
_LEAST_WAIT_S = 0.001
"""On a real clock: a period whose time has gone in computing still lets the devices have their turn."""


@dataclass(frozen=True)
class Tick:
    """What happened in one tick. `time` is on the cell's clock, from the start of the run."""

    number: int
    time: float
    changes: Sequence[Change]
    port_values: Sequence[tuple[int, str, Mapping[str, Any]]]
    dialogue: Sequence[Question | str] = ()
    """What was said, and the questions that were closed."""

    @property
    def said(self) -> list[str]:
        """The dialogue, in lines."""
        return [e if isinstance(e, str) else f"{e.text}  {e.answer or 'no answer'}" for e in self.dialogue]


@dataclass(frozen=True)
class Outcome:
    """`state` is the supervisor's: idle if the tree ran to its end, else stopped or fault."""

    status: str
    reason: Failure | None
    state: str
    robot_s: float
    compute_s: float
    blackboard: Mapping[str, Any]


class Observer:
    """Watches a run from the tick thread, as the log and the live view do."""

    def on_start(self, nodes: Sequence[Node]) -> None:
        pass

    def on_tick(self, tick: Tick) -> None:
        pass

    def on_state(self, state: str, time: float) -> None:
        pass


class Runner:
    """One run of a tree on a cell."""

    def __init__(
        self,
        tree: Tree,
        cell: Host,
        inputs: Mapping[str, Any] | None = None,
        observers: Sequence[Observer] = (),
        supervisor: Supervisor | None = None,
        recalled: Callable[[int], Mapping[str, Any] | Failure | None] | None = None,
        kept: Mapping[str, Any] | None = None,
    ) -> None:
        """`kept` are values for the root's blackboard, from an earlier run."""
        self.supervisor = supervisor or Supervisor()
        self._clock, self._observers = cell.clock, list(observers)
        self._origin, self._paused_s = cell.clock.now(), 0.0
        self._jobs = Jobs(cell, self._tree_time, self.supervisor.dialogue)
        self._context = Context(self._tree_time, self._jobs, overlaps=True, recalled=recalled)
        self.nodes = tree.build(self._context, inputs or {})
        for key, value in (kept or {}).items():
            self.nodes[0].board[key] = value
        wanted = self.supervisor.breakpoints
        self._context.breakpoints = {n.index: partial(self._hold, n) for n in self.nodes if wanted & n.element.labels}
        self._ticks, self._catches_began = 0, dict[Node, float]()
        self._robot_s = self._compute_s = 0.0
        self._owed_s = 0.0
        """In lockstep: computing that was done during a motion, and that the rest of the motion has yet to cover."""
        self._stepping = False
        self._result, self._finishing = RUNNING, False
        """The root's last result, and whether only the background is left."""
        self._period_began, self._period_wall = cell.clock.now(), time.perf_counter()

    @own_blackboard()
    def run(self) -> Outcome:
        """Tick until the tree ends, is stopped or meets a fault. However that is, the devices are left at rest."""
        root, status, reason = self.nodes[0], FAILURE, None
        try:
            self._fire("start", quietly=True)
            self._tell(lambda observer: observer.on_start(self.nodes))
            self._tell(lambda observer: observer.on_state("running", 0.0))
            status = self._tick_to_the_end()
            reason = root.failure
        except KeyboardInterrupt:
            self._fire("stop")
        except Exception as error:
            reason = self._fault(error)
        if self.supervisor.state == "stopped":
            status, reason = FAILURE, Failure("interrupted", "the run was stopped", self._running_leaf())
        if fault := self._wind_down():
            status, reason = FAILURE, reason or fault
        if cut := ", ".join(dict.fromkeys(self._jobs.cut_short)):
            said = f"the cleanup by {cut} was cut short"
            reason = replace(reason, message=f"{reason.message}; {said}") if reason else None
            status, reason = FAILURE, reason or Failure("cleanup_cut_short", said, self._jobs.cut_short[0])
        self._fire("finish")
        self._publish()
        values = dict(root.board.values)
        return Outcome(RESULT_NAMES[status], reason, self.supervisor.state, self._robot_s, self._compute_s, values)

    def tick(self) -> Status:
        """The background gets its turn once no skill of the tree is about to start, as that may be a motion."""
        context, began = self._context, time.perf_counter()
        self._jobs.ended = context.tick_again = context.timing = False
        if not self._finishing:
            self._result = self.nodes[0].execute()
        self._tick_catches()
        if context.background.queue and not self._jobs.starting:
            context.tick_again |= context.background.tick()
        result = RUNNING if context.background.queue or context.catches else self._result
        self._finishing = result is RUNNING and self._result is not RUNNING
        if self._stepping and any(
            status != "RUNNING" and not self.nodes[index].nodes for index, status, _ in self._context.changes
        ):
            self._stepping = False
            self.supervisor.pause()
        self._publish()
        self._owe(time.perf_counter() - began)
        return result

    def _hold(self, node: Node) -> None:
        """Within the tick, so that a breakpoint changes no node's result."""
        if self.supervisor.state == "running":
            self.supervisor.held_at = node.name
            self._publish()
            self.supervisor.pause()
            going_on, self.supervisor.held_at = self._may_go_on(), ""
            if not going_on:
                raise KeyboardInterrupt

    def _tick_catches(self) -> None:
        """Each has as long as a skill has."""
        context, now = self._context, self._tree_time()
        self._catches_began = {catch: self._catches_began.get(catch, now) for catch in context.catches}
        for catch, began in self._catches_began.items():
            if now - began > Skill.deadline_s:
                self._jobs.cut_short.append(catch.name)
                catch.reset()
            elif catch.execute() is RUNNING:
                continue
            context.catches.remove(catch)
            catch.status, context.tick_again = IDLE, True

    def _tree_time(self) -> float:
        return self._clock.now() - self._origin - self._paused_s

    def _tick_to_the_end(self) -> Status:
        self._period_began, self._period_wall, ticks = self._clock.now(), time.perf_counter(), 0
        while self._may_go_on():
            if (status := self.tick()) is not RUNNING:
                return status
            if self._may_go_on():
                self._jobs.advance(start_only=True)
            if not self._await_computing():
                break
            if (ticks := ticks + 1) < MOST_TICKS_AT_ONCE and self._can_go_on_at_once():
                continue
            self._pass_time()
            ticks = 0
            if self._may_go_on():
                self._jobs.advance()
                self._await_computing()
        return FAILURE

    def _can_go_on_at_once(self) -> bool:
        """A skill that ends hands over to the next without waiting for the period's end."""
        if not self._clock.lockstep:
            if self._period_left_s() <= 0:
                return False
            if not self._context.tick_again:
                self._jobs.wait_for_an_end(self._period_left_s())
        return self._jobs.ended or self._context.tick_again

    def _period_left_s(self) -> float:
        return self._period_wall + TICK_PERIOD_S - time.perf_counter()

    def _may_go_on(self) -> bool:
        """Take the operator's requests and the devices' faults, and sit out a pause."""
        supervisor = self.supervisor
        while True:
            while supervisor.requests:
                request = supervisor.requests.popleft()
                self._stepping = request == "step"
                self._fire("resume" if self._stepping else request)
            for actuator in self._jobs.actuators.values():
                actuator.check()
            if supervisor.state != "paused":
                return supervisor.state == "running"
            began = self._clock.now()
            if self._clock.lockstep and not self._jobs.moving:
                time.sleep(TICK_PERIOD_S)
            else:
                self._pass_time()
            self._paused_s += self._clock.now() - began

    def _await_computing(self) -> bool:
        """In lockstep, hold time until the skills have finished computing. False if the run ended meanwhile."""
        while self._may_go_on():
            if not self._clock.lockstep or not self._jobs.active:
                return True
            began = time.perf_counter()
            rested = self._jobs.wait_for_rest(TICK_PERIOD_S)
            self._owe(time.perf_counter() - began)
            if rested:
                return True
        return False

    def _owe(self, seconds: float) -> None:
        if self._clock.lockstep:
            self._owed_s += seconds
            if not self._jobs.moving:
                self._compute_s, self._owed_s = self._compute_s + self._owed_s, 0.0

    def _pass_time(self) -> None:
        """A period at rest counts as waiting, unless a timer or a skill has asked for it."""
        jobs, clock = self._jobs, self._clock
        moving, asked_for = jobs.moving, not jobs.computing and (self._context.timing or jobs.parked)
        if clock.lockstep and jobs.awaits_the_world:
            time.sleep(max(self._period_left_s(), 0))
        clock.wait(TICK_PERIOD_S if clock.lockstep else max(self._period_left_s(), _LEAST_WAIT_S))
        seconds = clock.now() - self._period_began
        self._period_began, self._period_wall = clock.now(), time.perf_counter()
        self._context.period += 1
        if moving:
            self._robot_s, self._owed_s = self._robot_s + seconds, max(self._owed_s - seconds, 0.0)
        elif not asked_for and self.supervisor.state == "running":
            self._compute_s += seconds

    def _fire(self, trigger: str, quietly: bool = False) -> None:
        if not self.supervisor.fire(trigger):
            return
        with self._jobs.lock:
            self._jobs.stopped = trigger in ("stop", "fail")
            self._jobs.paused = self._jobs.stopped or trigger == "pause"
            for actuator in self._jobs.actuators.values():
                if trigger in ("pause", "resume"):
                    getattr(actuator, trigger)()
                elif trigger in ("stop", "fail"):
                    self._stop_despite_faults(actuator)
        if not quietly:
            self._tell(lambda observer: observer.on_state(self.supervisor.state, self._clock.now() - self._origin))

    def _tell(self, event: Callable[[Observer], None]) -> None:
        """An observer that raises is dropped and faults the run, but cannot get in the way of stopping it."""
        for observer in list(self._observers):
            try:
                event(observer)
            except Exception:
                self._observers.remove(observer)
                if self.supervisor.state in ("running", "paused"):
                    raise

    @staticmethod
    def _stop_despite_faults(actuator: Any) -> None:
        try:
            actuator.stop()
        except Exception:
            return  # One dead device must not keep the others moving; if it still moves, the wind-down says so.

    def _fault(self, error: BaseException) -> Failure:
        node = error.node if isinstance(error, NodeFault) else self._running_leaf()
        self._fire("fail")
        code, message, evidence = describe_fault(error.error if isinstance(error, NodeFault) else error)
        return Failure(code, message, node, evidence)

    def _running_leaf(self) -> str:
        return next((node for node in reversed(self.nodes) if node.status is RUNNING), self.nodes[0]).name

    def _wind_down(self) -> Failure | None:
        """Halt what still runs, and wait for the devices and for the skills' cleanup."""
        fault, self._halted_at = None, self._clock.now()
        self.supervisor.requests.clear()
        halting = self._halt_work, self._context.background.halt, self.nodes[0].reset
        for step in (*halting, self._wait_for_cleanup, self._give_up, self._wait_for_rest, self._shut_down):
            try:
                step()
            except Exception as error:
                fault = fault or self._fault(error)
        if self._jobs.moving:
            self._fire("fail")
            fault = Failure(
                "device_fault", f"a device still moved {WIND_DOWN_S:g} s after its stop", self.nodes[0].name
            )
        return fault

    def _halt_work(self) -> None:
        for job in self._jobs.active:
            job.halt()
        while catches := self._context.catches:
            self._jobs.cut_short.append(catches[0].name)
            catches.pop(0).reset()

    def _wait_for_cleanup(self) -> None:
        """Skills clean up for as long as their deadlines allow, or until the operator asks for another stop."""
        jobs, waited_s = self._jobs, 0.0
        while "stop" not in self.supervisor.requests:
            self._tick_catches()
            patient = waited_s < WIND_DOWN_S and (jobs.moving or jobs.active)
            if not (patient or self._context.catches or any(job.cleaning for job in jobs.active)):
                return
            self._let_jobs_go_on()
            waited_s += TICK_PERIOD_S

    def _give_up(self) -> None:
        self._halt_work()
        self._jobs.cut_short += [job.name for job in self._jobs.active if job.owes_cleanup]

    def _wait_for_rest(self) -> None:
        while self._jobs.moving and self._clock.now() < self._halted_at + WIND_DOWN_S:
            self._pass_time()

    def _let_jobs_go_on(self) -> None:
        # The arm comes first: while it moves, time goes on whatever a halted skill is still computing.
        if self._jobs.moving or self._jobs.wait_for_rest(TICK_PERIOD_S):
            self._pass_time()
        self._jobs.advance()

    def _shut_down(self) -> None:
        for node in self.nodes:
            node.shutdown()

    def _publish(self) -> None:
        context = self._context
        self._ticks += 1
        said = self.supervisor.dialogue.take_ended()
        tick = Tick(self._ticks, self._clock.now() - self._origin, context.changes, context.port_values, said)
        context.changes, context.port_values = [], []
        self._tell(lambda observer: observer.on_tick(tick))
