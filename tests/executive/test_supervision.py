"""Skills' threads, device ownership, halting and the supervisor."""

import threading

import py_trees
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import Drive, Hooks, Motor, motor_cell, run, tree
from bt_grasp import Condition, InOut, Input, Output, Skill, SkillFailure, Supervisor, build_tree, node, run_tree
from bt_grasp.executive.cell import WallClock
from bt_grasp.executive.runner import TICK_PERIOD_S, Runner


class Before(Condition):
    time = Input(float)

    def check(self):
        return self.cell.clock.now() < self.time


class Crash(Skill):
    def run(self):
        self.sleep(0.1)
        raise KeyError("oops")


def test_ports_carry_typed_values_between_skills_off_the_tick_thread():
    class Double(Skill):
        n = InOut(int)
        factor = Input(int, default=2)
        thread = Output(str)

        def run(self):
            self.n, self.thread = self.n * self.factor, threading.current_thread().name

    built = build_tree(
        node("Sequence", node(Double, n="{n}"), node(Double, n="{n}", factor=5, thread="{t}")), skills=[Double]
    )
    result = run_tree(built, {"n": "3"}, cell="none", log_dir=None)
    assert (result.status, result.blackboard) == ("SUCCESS", {"n": 30, "t": "skill Double"})


def test_a_failed_skill_gives_its_reason_and_no_outputs():
    class Look(Skill):
        found = Output(int)

        def run(self):
            self.found = 1
            raise SkillFailure("not_found", "nothing there", {"views": 3})

    outcome = run(tree('<Sequence><Look name="peek" found="{f}"/></Sequence>', Look))
    assert outcome.reason.to_json() == {"code": "not_found", "message": "nothing there", "node": "peek"}
    assert (outcome.reason.evidence, outcome.blackboard, outcome.state) == ({"views": 3}, {}, "idle")


def test_time_stands_still_while_a_skill_computes():
    class Think(Skill):
        passed = Output(float)

        def run(self):
            began = self.cell.clock.now()
            threading.Event().wait(0.1)
            self.passed = self.cell.clock.now() - began

    outcome = run(tree('<Parallel><Drive/><Think passed="{p}"/></Parallel>', Drive, Think))
    assert outcome.blackboard["p"] == 0
    assert outcome.robot_s == pytest.approx(1.0, abs=0.03)


def test_a_new_motion_waits_until_the_halted_one_has_stopped():
    cell = motor_cell()
    run(tree('<WhileDoElse><Before time="0.3"/><Drive seconds="9"/><Drive/></WhileDoElse>', Drive, Before), cell)
    motor = cell.devices["motor"]
    (_, _), (stop, stopped), (drive, started) = motor.events[:3]
    assert (stop, drive, motor.overlaps) == ("stop", "drive", 0)
    assert started >= stopped + Motor.BRAKING_S


def test_cleanup_runs_once_and_keeps_the_device_until_it_ends():
    cleanups = []

    class Tidy(Drive):
        def cleanup(self):
            self.sleep(0.5)
            cleanups.append(self.cell.clock.now())

    cell = motor_cell()
    run(tree('<Fallback><Timeout msec="100"><Tidy/></Timeout><Drive/></Fallback>', Drive, Tidy), cell)
    starts = [time for event, time in cell.devices["motor"].events if event == "drive"]
    assert len(cleanups) == 1
    assert starts[1] >= cleanups[0] >= 0.6


@pytest.mark.parametrize("clock", [None, WallClock()], ids=["lockstep", "realtime"])
def test_a_stop_reaches_the_arm_while_another_skill_computes_and_no_later_command_does(clock):
    supervisor, cell, stopped = Supervisor(), motor_cell(clock), threading.Event()
    motor, seen = cell.devices["motor"], {}

    class Plan(Skill):
        def run(self):
            self.sleep(0.05)
            seen["asked"] = len(hooks.ticks)
            supervisor.stop()
            assert stopped.wait(20)

    class Late(Drive):
        def run(self):
            self.cell.motor.drive(30)
            try:
                self.wait_until(lambda: False)
            finally:
                self.cell.motor.drive(30)

    def on_state(state):
        if state == "stopped":
            seen["events"], seen["told"] = [event for event, _ in motor.events], len(hooks.ticks)
            stopped.set()

    hooks = Hooks(on_state=on_state)
    outcome = run(tree("<Parallel><Late/><Plan/></Parallel>", Late, Plan), cell, hooks=hooks, supervisor=supervisor)
    assert seen["events"] == ["drive", "stop"]
    assert seen["told"] - seen["asked"] <= 1
    assert (outcome.state, outcome.reason.code, motor.moving) == ("stopped", "interrupted", False)
    assert [event for event, _ in motor.events].count("drive") == 1


def test_an_exception_stops_the_arm_and_no_fallback_hides_it():
    cell = motor_cell()
    body = '<Fallback><Parallel><Drive seconds="9"/><Crash/></Parallel><AlwaysSuccess/></Fallback>'
    outcome = run(tree(body, Drive, Crash), cell)
    assert (outcome.state, outcome.reason.code, outcome.reason.node) == ("fault", "internal_error", "Crash")
    assert "KeyError" in outcome.reason.evidence["traceback"]
    assert not cell.devices["motor"].moving and cell.clock.now() < 1


def test_an_emergency_stop_is_a_fault():
    cell = motor_cell()
    cell.devices["motor"].fault_at = 0.2
    outcome = run(tree('<Drive seconds="9"/>', Drive), cell)
    assert (outcome.state, outcome.reason.code, cell.devices["motor"].moving) == ("fault", "emergency_stop", False)


def test_an_observer_that_breaks_cannot_leave_the_arm_moving():
    def broken(event):
        if cell.clock.now() > 0.1:
            raise OSError("gone")

    cell = motor_cell()
    outcome = run(tree('<Drive seconds="9"/>', Drive), cell, hooks=Hooks(broken, broken))
    assert (outcome.state, cell.devices["motor"].moving) == ("fault", False)


def test_commanding_a_device_that_was_not_declared_is_refused():
    class Sneak(Drive):
        moves = ()

    cell = motor_cell()
    assert "declare moves" in run(tree("<Sneak/>", Sneak), cell).reason.message
    assert "drive" not in dict(cell.devices["motor"].events)


@pytest.mark.parametrize("waits_on_clock", [True, False])
def test_a_skill_that_hangs_hits_its_deadline_and_frees_its_device(waits_on_clock):
    release = threading.Event()

    class Hang(Drive):
        deadline_s = 0.2

        def run(self):
            self.wait_until(lambda: False) if waits_on_clock else release.wait()

    hooks = Hooks()
    outcome = run(tree("<Fallback><Hang/><Drive/></Fallback>", Hang, Drive), hooks=hooks)
    release.set()
    assert outcome.status == "SUCCESS"
    assert [failure.code for tick in hooks.ticks for *_, failure in tick.changes if failure] == ["timeout"]


def test_a_pause_holds_the_motion_and_the_deadlines():
    supervisor, cell = Supervisor(), motor_cell(WallClock())

    def on_tick(tick):
        if tick.number == 3:
            supervisor.pause()
            threading.Timer(1.5, supervisor.resume).start()

    hooks = Hooks(on_tick)
    outcome = run(tree('<Timeout msec="1200"><Drive seconds="0.3"/></Timeout>', Drive), cell, None, hooks, supervisor)
    assert (outcome.status, hooks.states) == ("SUCCESS", ["running", "paused", "running", "idle"])
    assert "pause" in dict(cell.devices["motor"].events)


def test_a_step_runs_one_leaf():
    supervisor, cell, drives = Supervisor(), motor_cell(), []

    def on_state(state):
        if state == "paused":
            drives.append([event for event, _ in cell.devices["motor"].events].count("drive"))
            supervisor.step()

    supervisor.pause()
    run(tree("<Sequence><Drive/><Drive/><Drive/></Sequence>", Drive), cell, None, Hooks(on_state=on_state), supervisor)
    assert drives == [0, 1, 2]


def test_a_plain_py_trees_behaviour_is_a_leaf():
    calls = []

    class Blink(py_trees.behaviour.Behaviour):
        def __init__(self, name, times: int = 1):
            super().__init__(name)
            self.left = times

        def update(self):
            self.left -= 1
            return py_trees.common.Status.RUNNING if self.left else py_trees.common.Status.SUCCESS

        def terminate(self, new_status):
            calls.append((self.name, new_status.name))

    body = '<Parallel success_count="1"><Blink name="a" times="3"/><Blink name="b" times="9"/></Parallel>'
    runner = Runner(tree(body, Blink), motor_cell())
    assert all(isinstance(each, py_trees.behaviour.Behaviour) for each in runner.nodes[0].iterate())
    assert (runner.run().status, calls) == ("SUCCESS", [("a", "SUCCESS"), ("b", "INVALID")])


CONTROLS = ["Sequence", "Fallback", "ReactiveSequence", "ReactiveFallback", "SequenceWithMemory", "AsyncSequence"]
CONTROLS += ["Parallel", "ParallelAll", "IfThenElse", "WhileDoElse", "TryCatch", "RecoveryNode", "RoundRobin"]
CONTROLS += ["PipelineSequence", 'TryCatch catch_on_halt="true"', 'Parallel success_count="1"']
DECORATORS = ["Inverter", 'Timeout msec="70"', 'Delay delay_msec="40"', 'Repeat num_cycles="2"', "RunOnce"]
DECORATORS += ['RetryUntilSuccessful num_attempts="2"', 'RateController hz="8"', 'TryEachItem items="a;b"']
DECORATORS += ["KeepRunningUntilFailure", 'ForceSuccess _while="ticks &lt; 6"', 'LoopInt queue="1;2"']
LEAVES = ['Counted seconds="0.05"', 'Counted seconds="0.3"', 'Before time="0.1"', 'Before time="0.25"', "AlwaysFailure"]
LEAVES += ['Script code="ticks += 1"', 'Counted _skipIf="ticks &gt; 2"']


def element(tag, *children):
    return f"<{tag}>{''.join(children)}</{tag.split()[0]}>"


TREES = st.recursive(
    st.sampled_from(LEAVES).map(element),
    lambda below: (
        st.builds(element, st.sampled_from(CONTROLS), below, below)
        | st.builds(element, st.sampled_from(DECORATORS), below)
    ),
    max_leaves=10,
)


@settings(max_examples=400)
@given(st.sampled_from(CONTROLS), TREES, TREES, st.integers(1, 40))
def test_random_trees_and_halts_leave_nothing_running_and_never_overlap_motions(top, first, second, stop_at):
    runs, cleanups = [], []

    class Counted(Drive):
        def run(self):
            runs.append(self)
            super().run()

        def cleanup(self):
            cleanups.append(self)

    def on_tick(tick):
        catches = [each.nodes[-1] for each in runner.nodes if "catch_on_halt" in each.element.ports]
        running = [each for each in runner.nodes if each.status.name == "RUNNING" and each not in catches]
        orphans.extend(each for each in running if each.parent and each.parent.status.name != "RUNNING")
        if tick.number == stop_at:
            runner.supervisor.stop()

    cell, orphans = motor_cell(), []
    runner = Runner(tree(element(top, first, second), Counted, Before), cell, {"ticks": 0}, [Hooks(on_tick)])
    outcome, motor = runner.run(), cell.devices["motor"]
    assert outcome.state in ("idle", "stopped"), outcome.reason
    assert not orphans and all(each.status.name != "RUNNING" for each in runner.nodes)
    assert (motor.overlaps, motor.moving) == (0, False)
    assert all(when <= stop_at * TICK_PERIOD_S for event, when in motor.events if event == "drive")
    assert sorted(map(id, runs)) == sorted(map(id, cleanups))
    catching = "catch_on_halt" in top + first + second  # A catch may sleep or loop, up to its deadline.
    assert catching or cell.clock.now() <= (stop_at + 2) * TICK_PERIOD_S + Motor.BRAKING_S + 1e-6
