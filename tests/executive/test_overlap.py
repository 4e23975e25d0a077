"""Skills that follow one another, branches in the background, and recoveries that know what failed."""

import pytest

from bt_grasp import Failure, InOut, Input, Output, Skill, SkillFailure, load_tree
from bt_grasp.executive.cell import BareCell
from bt_grasp.executive.runner import TICK_PERIOD_S, Runner

EVENTS = []


class Note(Skill):
    text = Input(object, default="")

    def run(self):
        EVENTS.append((self.text, round(self.cell.clock.now(), 3)))


class Peek(Note):
    text = Input(object, waits=False)


class Append(Skill):
    """Takes a second."""

    text = Input(str)
    to = InOut(str)

    def run(self):
        self.sleep(1.0 - 1e-6)
        self.to += self.text


class Refuse(Skill):
    code = Input(str)
    learnt = Output(str, always=True)
    result = Output(str)

    def run(self):
        self.learnt = self.result = "something"
        raise SkillFailure(self.code, "refused")


class Why(Skill):
    failure = Input(Failure, default=None)

    def run(self):
        EVENTS.append(self.failure and self.failure.code)


class Moves(Skill):
    moves = ("arm",)


def load(body):
    xml = f'<root BTCPP_format="4"><BehaviorTree ID="t"><Sequence>{body}</Sequence></BehaviorTree></root>'
    return load_tree(xml, skills=[Note, Peek, Append, Refuse, Why, Moves])


def run(body, **inputs):
    EVENTS.clear()
    (tree := load(body)).require_sound(inputs)
    return Runner(tree, BareCell(), inputs).run()


@pytest.mark.parametrize(
    "body",
    [
        "<Note/>" * 100,
        '<Repeat num_cycles="100"><Note/></Repeat>',
        f'<ForEachItem items="{";".join("x" * 100)}"><Note/></ForEachItem>',
    ],
    ids=["sequence", "repeat", "list"],
)
def test_skills_that_follow_one_another_take_no_time(body):
    assert run(body).status == "SUCCESS" and [time for _, time in EVENTS] == [0.0] * 100


@pytest.mark.parametrize("loop", ["KeepRunningUntilFailure", 'Repeat num_cycles="-1"', 'RepeatUntil codes="x"'])
def test_an_endless_loop_lets_time_pass_and_that_counts_as_waiting(loop):
    outcome = run(f'<Timeout msec="1000"><{loop}><Note/></{loop.split()[0]}></Timeout>')
    assert outcome.reason.code == "timeout" and len(EVENTS) == pytest.approx(1 / TICK_PERIOD_S, abs=1)
    assert outcome.compute_s > 0.95


def test_a_retry_polls_once_a_period_but_a_sleep_is_no_waiting():
    run('<RetryUntilSuccessful num_attempts="3"><Sequence><Note/><AlwaysFailure/></Sequence></RetryUntilSuccessful>')
    assert [time for _, time in EVENTS] == [0.0, 0.02, 0.04]
    assert run('<Sleep msec="600000"/>').compute_s < 300


APPENDS = '<Append text="{letter}" to="{word}"/><Append text="!" to="{word}"/>'
BEHIND = f"<InBackground><Sequence>{APPENDS}</Sequence></InBackground>"


def test_only_a_node_that_needs_the_result_waits_for_the_background():
    run(
        f'{BEHIND}<Note text="at once"/><Sleep msec="1500"/><Peek text="{{word}}"/><Note text="{{word}}"/>',
        word="a",
        letter="b",
    )
    assert EVENTS == [("at once", 0.0), ("a", 1.5), ("ab!", 2.0)]


def test_background_branches_keep_their_order_and_their_inputs_and_end_before_the_run():
    body = f'<ForEachItem items="b;c" item="{{letter}}">{BEHIND}</ForEachItem><Script code="letter := \'d\'"/>{BEHIND}'
    assert run(body, word="a").blackboard["word"] == "ab!c!d!"


def test_a_failure_in_the_background_fails_nothing_else_and_a_motion_there_is_refused():
    assert run('<InBackground><Refuse code="x"/></InBackground><Sleep msec="100"/>').status == "SUCCESS"
    assert "nothing in an InBackground" in load("<InBackground><Moves/></InBackground>").check()[0].message


@pytest.mark.parametrize(
    ("first", "second", "reason", "recovered"), [("a", "b", "a", True), ("x", "a", "x", False), ("a", "x", "x", True)]
)
def test_recover_on_deals_only_with_its_codes(first, second, reason, recovered):
    recovery = f'<Sequence><Why/><Refuse code="{second}"/></Sequence>'
    outcome = run(f'<RecoverOn codes="a;b"><Refuse code="{first}"/>{recovery}</RecoverOn>')
    assert (outcome.reason.code, EVENTS) == (reason, [first] * recovered)


@pytest.mark.parametrize("branch", ["TryCatch", "Fallback"])
def test_a_recovery_knows_what_failed_and_what_was_learnt(branch):
    outcome = run(f'<Why/><{branch}><Refuse code="x" learnt="{{a}}" result="{{b}}"/><Why/></{branch}>')
    assert (EVENTS, outcome.blackboard) == ([None, "x"], {"a": "something"})


def test_try_each_item_stops_at_a_code_that_is_not_listed():
    outcome = run(
        '<TryEachItem items="a;x;a" item="{c}" codes="a"><Sequence><Note/><Refuse code="{c}"/></Sequence></TryEachItem>'
    )
    assert (outcome.reason.code, len(EVENTS)) == ("x", 2)
