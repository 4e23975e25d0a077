"""What the reference traces do not cover: ports, subtrees, timers, conditions, loops and Nav2's nodes."""

import enum

import pytest

from bench import document, tree
from bt_grasp import InputError, load_tree
from bt_grasp.testing import dry_run


def step(name, returns="SUCCESS"):
    return f'<Step name="{name}" returns="{returns}"/>'


def statuses(run):
    return "".join(tick["status"][0] for tick in run.ticks)


def test_timeout_halts_its_child_on_the_clock():
    run = dry_run(tree(f'<Timeout msec="250">{step("a", "RUNNING")}</Timeout>'), period_s=0.1)
    assert (statuses(run), run.halted, run.reason.code) == ("RRRF", ["a"], "timeout")


def test_a_deadline_met_exactly_is_not_missed_by_rounding():
    assert statuses(dry_run(tree('<Sleep msec="800"/>'), period_s=0.1)) == "R" * 8 + "S"


def test_delay_waits_anew_each_time():
    run = dry_run(tree(f'<Delay delay_msec="200">{step("a")}</Delay>'), ticks=6, period_s=0.1)
    assert statuses(run) == "RRSRRS"


@pytest.mark.parametrize(("value", "chosen"), [("1", "one"), ("1.0", "one"), ("b", "bee"), ("c", "other")])
def test_switch(value, chosen):
    body = f'<Switch2 variable="{{v}}" case_1="1" case_2="b">{step("one")}{step("bee")}{step("other")}</Switch2>'
    assert dry_run(tree(body), inputs={"v": value}).finished == [chosen]


def test_switch_halts_the_branch_that_no_longer_applies():
    switch = f'<Switch2 variable="{{n}}" case_1="1" case_2="2">{step("a", "RUNNING")}{step("b")}{step("c")}</Switch2>'
    run = dry_run(tree(f'<ReactiveSequence><Script code="n += 1"/>{switch}</ReactiveSequence>'), inputs={"n": 0})
    assert run.ticks[1]["events"] == [["halt", "a"], ["tick", "b", "SUCCESS"]]


def test_enum_members_are_constants():
    class Colour(enum.IntEnum):
        RED = 1
        BLUE = 2

    switch = f'<Switch2 variable="{{c}}" case_1="RED" case_2="BLUE">{step("r")}{step("b")}{step("x")}</Switch2>'
    assert dry_run(tree(f'<Sequence><Script code="c := BLUE"/>{switch}</Sequence>', Colour)).finished == ["b"]


def test_pre_and_postconditions():
    body = """<Sequence>
      <Step name="a" _successIf="true" _onSuccess="log := 'S'" _post="log += 'P'"/>
      <ForceSuccess><Step name="b" _failureIf="log == 'SP'" _onFailure="log += 'F'"/></ForceSuccess>
      <Step name="c" _skipIf="true" _post="log += '!'"/>
      <Precondition if="log == 'x'" else="SUCCESS"><Step name="d"/></Precondition>
    </Sequence>"""
    run = dry_run(tree(body))
    assert (run.status, run.finished, run.blackboard["log"]) == ("SUCCESS", [], "SPF")


def test_while_halts_a_running_node_and_runs_on_halted_once():
    leaf = '<Step name="a" returns="RUNNING" _while="n &lt; 3" _onHalted="halts += 1"/>'
    run = dry_run(
        tree(f'<ReactiveSequence><Script code="n += 1"/>{leaf}</ReactiveSequence>'), inputs={"n": 0, "halts": 0}
    )
    assert (statuses(run), run.halted, run.blackboard["halts"]) == ("RRS", ["a"], 1)


def test_subtree_scopes():
    rest = """
    <BehaviorTree ID="child"><Script code="out := given .. fixed .. fallback; local := 1; @top := 2"/></BehaviorTree>
    <BehaviorTree ID="shared"><Script code="seen := text; _private := 1"/></BehaviorTree>
    <TreeNodesModel><SubTree ID="child">
      <input_port name="given"/><input_port name="fixed"/><input_port name="fallback" default="c"/>
      <output_port name="out"/>
    </SubTree></TreeNodesModel>"""
    body = """<Sequence><SetBlackboard output_key="given" value="a"/>
      <SubTree ID="child" given="{=}" fixed="b" out="{text}"/><SubTree ID="shared" _autoremap="true"/></Sequence>"""
    assert dry_run(tree(body, rest=rest)).blackboard == {"given": "a", "text": "abc", "top": 2, "seen": "abc"}


def test_each_run_has_a_blackboard_of_its_own():
    counting = tree('<Script code="n += 1"/>')
    assert [dry_run(counting, inputs={"n": 0}).blackboard["n"] for _ in range(2)] == [1, 1]


def test_format_3():
    body = """<SequenceStar><SetBlackboard output_key="outer" value="7"/>
      <Parallel success_threshold="1"><Step returns="RUNNING"/><SubTree ID="child" inner="outer"/></Parallel>
      <SubTree ID="child"><remap internal="inner" external="outer"/></SubTree>
    </SequenceStar>"""
    child = f'<BlackboardCheckInt value_A="{{inner}}" value_B="7">{step("in")}</BlackboardCheckInt>'
    run = dry_run(load_tree(document(body, f'<BehaviorTree ID="child">{child}</BehaviorTree>', format="")))
    assert (run.status, run.finished) == ("SUCCESS", ["in", "in"])


def test_loops_over_lists():
    body = """<Sequence><Script code="sum := 0; text := ''; queue := '1.5;2'"/>
      <LoopInt queue="1;2;3" value="{n}"><Script code="sum += n"/></LoopInt>
      <LoopDouble queue="{queue}" value="{x}"><Script code="sum += x"/></LoopDouble>
      <ForEachItem items="a; b" item="{s}"><Script code="text += s"/></ForEachItem></Sequence>"""
    board = dry_run(tree(body)).blackboard
    assert (board["sum"], board["text"], board["queue"]) == (9.5, "ab", "1.5;2")


def test_try_each_reports_the_try_that_got_furthest():
    first, second = step("see", "FAILURE:no_access,SUCCESS,FAILURE:no_access"), step("plan", "FAILURE:no_path")
    run = dry_run(tree(f'<TryEachItem items="x;y;z"><Sequence>{first}{second}</Sequence></TryEachItem>'))
    assert (run.reason.code, run.reason.node) == ("no_path", "plan")
    assert [tried["item"] for tried in run.reason.evidence["tried"]] == ["x", "y", "z"]


def test_loops_that_go_by_the_failure_code():
    leaf = step("a", "FAILURE:slip,FAILURE:gone,SUCCESS")
    run = dry_run(tree(f'<RetryOn num_attempts="5" codes="slip">{leaf}</RetryOn>'))
    assert (run.finished, run.reason.code) == (["a", "a"], "gone")
    for code, status in (("gone", "SUCCESS"), ("slip", "FAILURE")):
        assert (
            dry_run(tree(f'<RepeatUntil codes="gone">{step("a", f"SUCCESS,FAILURE:{code}")}</RepeatUntil>')).status
            == status
        )


def test_try_catch_keeps_the_first_reason():
    run = dry_run(tree(f"<TryCatch>{step('work', 'FAILURE:first')}{step('tidy', 'RUNNING,FAILURE:second')}</TryCatch>"))
    assert (run.finished, run.reason.code) == (["work", "tidy"], "first")


def test_updated_entries():
    body = f"""<Repeat num_cycles="3"><Sequence><RunOnce><Script code="k := 1"/></RunOnce>
      <SkipUnlessUpdated entry="{{k}}">{step("a")}</SkipUnlessUpdated><AlwaysSuccess/></Sequence></Repeat>"""
    assert dry_run(tree(body)).finished == ["a"]


def test_recovery_node():
    body = f'<RecoveryNode number_of_retries="2">{step("work", "FAILURE")}{step("fix")}</RecoveryNode>'
    assert dry_run(tree(body)).finished == ["work", "fix", "work", "fix", "work"]
    assert dry_run(tree(body), {"fix": "FAILURE"}).finished == ["work", "fix"]


def test_round_robin_goes_on_where_it_left_off():
    body = f'<Repeat num_cycles="3"><RoundRobin>{step("a")}{step("b", "FAILURE")}{step("c")}</RoundRobin></Repeat>'
    assert dry_run(tree(body)).finished == ["a", "b", "c", "a"]


def test_pipeline_replans_at_the_controllers_rate():
    body = f"""<PipelineSequence><RateController hz="2">{step("plan")}</RateController>
      {step("follow", ",".join(["RUNNING"] * 11 + ["SUCCESS"]))}</PipelineSequence>"""
    run = dry_run(tree(body), period_s=0.1)
    planned = [n for n, tick in enumerate(run.ticks) if ["tick", "plan", "SUCCESS"] in tick["events"]]
    assert (planned, run.status) == ([0, 5, 10], "SUCCESS")


def test_a_mistake_that_shows_at_run_time_is_not_hidden_by_a_fallback():
    body = '<Fallback>\n<Script code="x := 1 / zero"/><AlwaysSuccess/></Fallback>'
    with pytest.raises(InputError, match=r"<text>:4: .*division by zero"):
        dry_run(tree(body), inputs={"zero": 0})


def test_endless_recoveries_do_not_hold_up_the_tick():
    body = '<RecoveryNode number_of_retries="1000000000000"><AlwaysFailure/><AlwaysSuccess/></RecoveryNode>'
    assert dry_run(tree(body), ticks=2).status == "RUNNING"
