"""What a halt leaves to be done: cleanup, and the catch of a TryCatch."""

import pytest

from bench import Drive, Hooks, motor_cell, run, tree
from bt_grasp import Skill, Supervisor


@pytest.fixture
def scene():
    events = []

    class Note(Skill):
        def run(self):
            events.append(self._job.name)

    class Tidied(Drive):
        def cleanup(self):
            events.append(("moving", self.cell.motor.moving))
            self.sleep(self.seconds)
            events.append("cleaned")

    class Hasty(Tidied):
        deadline_s = 2.0

    def play(body, stop_at=(), cell=None):
        supervisor, cell, stops = Supervisor(), cell or motor_cell(), list(stop_at)
        wait = cell.clock.wait

        def stopping(seconds):
            wait(seconds)
            if stops and cell.clock.now() > stops[0]:
                stops.pop(0)
                supervisor.stop()

        cell.clock.wait = stopping
        return run(tree(body, Drive, Note, Tidied, Hasty), cell, hooks=Hooks(), supervisor=supervisor), events

    return play


def halted(body):
    return f'<ForceSuccess><Timeout msec="100">{body}</Timeout></ForceSuccess>'


def caught(catch, work='<Drive seconds="9"/>'):
    return f'<TryCatch catch_on_halt="true">{work}{catch}</TryCatch>'


@pytest.mark.parametrize(("body", "stops"), [(halted('<Tidied seconds="9"/>'), ()), ('<Tidied seconds="9"/>', [0.1])])
def test_cleanup_begins_at_rest_and_runs_to_its_end(scene, body, stops):
    outcome, events = scene(body, stops)
    assert events == [("moving", False), "cleaned"]
    assert outcome.reason.message == "the run was stopped" if stops else outcome.status == "SUCCESS"


def test_a_skill_that_passes_its_deadline_cleans_up_too():
    class Slow(Drive):
        deadline_s = 0.5

        def cleanup(self):
            self.sleep(0.2)
            done.append(self.cell.motor.moving)

    done = []
    assert run(tree('<Slow seconds="9"/>', Slow)).reason.code == "timeout" and done == [False]


@pytest.mark.parametrize(
    ("body", "stops", "code"),
    [
        (halted('<Hasty seconds="9"/>'), (), "cleanup_cut_short"),
        ("<Sequence>" + halted('<Hasty seconds="9"/>') + '<Sleep msec="5000"/></Sequence>', (), "cleanup_cut_short"),
        ('<Tidied seconds="9"/>', (0.1, 1), "interrupted"),
        (
            halted(caught("<KeepRunningUntilFailure><AlwaysSuccess/></KeepRunningUntilFailure>")),
            (),
            "cleanup_cut_short",
        ),
        (halted(caught('<Sequence><Sleep msec="900"/><Note/></Sequence>')), [0.5], "interrupted"),
    ],
)
def test_a_run_says_that_a_cleanup_was_cut_short(scene, body, stops, code):
    outcome, events = scene(body, stops)
    assert (outcome.status, outcome.reason.code) == ("FAILURE", code) and "was cut short" in outcome.reason.message
    assert not {"cleaned", "Note"} & set(events)


def test_a_catch_runs_whole_on_a_halt_and_before_the_next_skill(scene):
    cell, catch = motor_cell(), '<Sequence><Note name="a"/><Drive seconds="0.3"/><Note name="b"/></Sequence>'
    outcome, events = scene(
        f'<Repeat num_cycles="2"><Sequence>{halted(caught(catch))}<Note name="next"/></Sequence></Repeat>', cell=cell
    )
    assert (outcome.status, events, cell.devices["motor"].overlaps) == ("SUCCESS", ["a", "b", "next"] * 2, 0)


def test_a_catch_runs_at_the_end_of_the_tree(scene):
    assert scene(halted(caught("<Note/>")))[1] == ["Note"]


def test_after_a_stop_a_catch_runs_but_moves_nothing(scene):
    cell = motor_cell()
    outcome, events = scene(caught("<Sequence><Note/><Drive/></Sequence>"), [0.1], cell)
    assert events == ["Note"] and [event for event, _ in cell.devices["motor"].events].count("drive") == 1
    assert outcome.reason.message == "the run was stopped; the cleanup by Drive was cut short"
