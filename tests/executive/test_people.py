"""Questions to the operator, approvals and breakpoints."""

import subprocess
import sys
import threading

import pytest

from bench import Drive, motor_cell
from bt_grasp import Input, InputError, Skill, Supervisor, build_tree, load_tree, node, run_tree
from bt_grasp.cli.questions import KeyAnswers
from bt_grasp.executive.dialogue import Dialogue
from bt_grasp.executive.runner import Observer, Runner
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.rerun import rerun


def xml(body, more=""):
    return f'<root BTCPP_format="4" main_tree_to_execute="t"><BehaviorTree ID="t">{body}</BehaviorTree>{more}</root>'


def run(body, *answers, supervisor=None, **options):
    left = iter(answers)
    supervisor = supervisor or Supervisor(answers=lambda question: next(left, None))
    return run_tree(load_tree(xml(body)), cell="none", supervisor=supervisor, **{"log_dir": None} | options)


@pytest.mark.parametrize(
    ("default", "answer", "code"),
    [
        ("", "y", None),
        ("", "No", "declined"),
        ("", None, "no_answer"),
        ("yes", None, None),
        ("yes", "no", "declined"),
        ("", "maybe", "no_answer"),
        ("ja", "y", "bad_input"),
    ],
)
def test_only_a_yes_succeeds(default, answer, code):
    reason = run(f'<Ask question="Go?" default="{default}"/>', answer).reason
    assert (reason and reason.code) == code


def test_a_question_times_out_and_one_that_is_halted_is_taken_back():
    (supervisor := Supervisor()).dialogue.attended = True
    body = '<Fallback><Ask question="a" timeout="0.1"/><Timeout msec="100"><ManualSelector/></Timeout></Fallback>'
    assert run(body, supervisor=supervisor).reason.code == "timeout"
    assert supervisor.dialogue.question is None and not supervisor.dialogue.answer("yes")


def test_choices_are_logged_and_a_rerun_makes_them_again(tmp_path):
    branches = '<ManualSelector repeat_last_selection="true">'
    branches += '<AlwaysFailure name="no"/><Say text="one" value="{c}"/></ManualSelector>'
    body = '<Sequence><AskToChoose question="Which?" options="tea;milk" choice="{c}"/>'
    body += f'<Repeat num_cycles="2">{branches}</Repeat></Sequence>'
    result = run(body, "m", "2", log_dir=tmp_path)
    assert (result.status, result.blackboard["c"]) == ("SUCCESS", "milk")
    said = [message.get("answer") or message["text"] for _, _, message in Log(result.log).messages("/dialogue")]
    assert said == ["milk", "Say", "one milk", "one milk"]
    comparison = rerun(Log(result.log), {})
    assert (comparison.compared, comparison.difference) == (3, None)


@pytest.mark.parametrize(("answers", "code", "moves"), [("yy", None, 2), ("yn", "declined", 1), ("", "no_answer", 0)])
def test_no_motion_starts_without_its_own_yes_and_no_fallback_gets_round_a_no(answers, code, moves):
    cell, left, started = motor_cell(), iter(answers), []

    class Counted(Drive):
        def run(self):
            started.append(self)
            super().run()

    guarded = node("AskBeforeMoving", node("Sequence", node(Counted, seconds=0.1), node(Counted, seconds=0.1)))
    tree = build_tree(node("Fallback", guarded, node(Counted, seconds=0.1)), skills=[Counted])
    outcome = Runner(tree, cell, supervisor=Supervisor(answers=lambda question: next(left, None))).run()
    assert (outcome.reason and outcome.reason.code, len(started)) == (code, moves)


@pytest.mark.parametrize(("request_", "status", "count"), [("resume", "SUCCESS", 2), ("stop", "FAILURE", 0)])
def test_a_breakpoint_pauses_before_its_node_each_time(request_, status, count):
    supervisor, held = Supervisor(breakpoints=["count"]), []

    class Operator(Observer):
        def on_state(self, state, time):
            if state == "paused":
                held.append(supervisor.held_at)
                threading.Timer(0.01, getattr(supervisor, request_)).start()

    body = (
        '<Sequence><Script code="n:=0"/><Repeat num_cycles="2"><Script name="count" code="n+=1"/></Repeat></Sequence>'
    )
    result = run(body, supervisor=supervisor, observers=[Operator()])
    assert (result.status, result.blackboard["n"], held) == (status, count, ["count"] * max(count, 1))
    with pytest.raises(InputError, match="did you mean 'count'"):
        run(body, supervisor=Supervisor(breakpoints=["cont"]))


def test_a_key_answers_only_the_question_that_is_shown():
    keys = KeyAnswers(dialogue := Dialogue())
    first = dialogue.ask("a")
    assert not keys.takes("y") and first.answer is None
    keys.shown = first
    second = dialogue.ask("b", [f"o{n}" for n in range(12)])
    assert keys.takes("n") and not keys.takes("1") and (first.answer, second.answer) == ("no", None)
    keys.shown = second
    assert keys.takes("1") and second.answer is None and keys.takes("2") and second.answer == "o11"


def test_lines_of_input_answer_until_they_end(tmp_path):
    (tmp_path / "t.xml").write_text(xml('<Sequence><Ask question="First?"/><Ask question="Second?"/></Sequence>'))
    command = [sys.executable, "-m", "bt_grasp", "run", "t.xml", "--cell", "none"]
    done = subprocess.run(command, cwd=tmp_path, input="what\x1b[2J\nyes\n", capture_output=True, text=True, timeout=50)
    assert done.returncode == 1 and "is no answer to: First?" in done.stdout and "\x1b" not in done.stdout
    assert "no_answer at Ask: nobody answered: Second?" in done.stdout


def test_skills_trees_and_ports_that_had_these_names_first_keep_them():
    class ManualSelector(Skill):
        say, outside = Input(str), Input(bool, default=True)

        def run(self):
            assert (self.say, self.outside) == ("hello", True)

    own = '<BehaviorTree ID="Ask"><AlwaysSuccess/></BehaviorTree>'
    tree = load_tree(xml('<Sequence><Ask/><ManualSelector say="hello"/></Sequence>', own), skills=[ManualSelector])
    assert run_tree(tree, cell="none", log_dir=None).status == "SUCCESS"
