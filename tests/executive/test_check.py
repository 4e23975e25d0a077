import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import Drive, document, tree
from bt_grasp import Condition, Input, InputError, Output, Skill, load_tree
from bt_grasp.executive.forest import bundled_trees
from bt_grasp.executive.registry import Registry
from bt_grasp.testing import assert_checks, dry_run


class Pose:
    pass


class Locate(Skill):
    pose = Output(Pose)
    poses = Output(list[Pose])


class Count(Skill):
    n = Input(int)


class IsSafe(Condition):
    pass


def problems(body, rest="", **options):
    return [(p.line, p.message) for p in tree(body, Drive, Locate, Count, IsSafe, rest=rest).check(**options)]


FAULTS = {
    "<Driv/>": "unknown node 'Driv'; did you mean 'Drive'?",
    '<Drive second="1"/>': "no port 'second'; did you mean 'seconds'?",
    '<Drive seconds="soon"/>': "needs float, not the text 'soon'",
    "<Count/>": "needs the port 'n'",
    '<Count n="{nothing}"/>': "'nothing', which nothing can have written",
    '<Count n="{late}"/><Script code="late := 1"/>': "writes it only later",
    '<Locate pose="{p}"/><Count n="{p}"/>': "as int, but Locate (line",
    '<Locate poses="{ps}"/><ForEachItem items="{ps}" item="{q}"><Count n="{q}"/></ForEachItem>': "writes Pose to it",
    '<Locate pose="p"/>': "needs a key in braces",
    "<Inverter><Drive/><Drive/></Inverter>": "exactly 1 child, and has 2",
    "<IfThenElse><IsSafe/></IfThenElse>": "2 or 3 children, and has 1",
    "<Drive><Drive/></Drive>": "takes no children",
    "<ReactiveSequence><Inverter><Drive/></Inverter><Locate/></ReactiveSequence>": "long-running action",
    "<WhileDoElse><Locate/><Drive/></WhileDoElse>": "long-running action",
    "<Parallel><Drive/><Sequence><Drive/></Sequence></Parallel>": "would both move the motor",
    '<Parallel success_count="3"><IsSafe/></Parallel>': "only 1 children",
    '<Sleep msec="-5"/>': "cannot be -5",
    '<IsSafe _skipif="true"/>': "did you mean '_skipIf'?",
    '<Script code="1 +"/>': "expected a value",
    '<SubTree ID="fech"/>': "unknown subtree 'fech'; did you mean 'fetch'?",
    '<SubTree ID="main"/>': "subtree cycle: main -> main",
}


def test_every_problem_is_reported_at_once_with_its_line():
    found = problems("<Sequence>\n" + "\n".join(FAULTS) + "\n</Sequence>")
    assert [line for line, _ in found] == list(range(4, 4 + len(FAULTS)))
    for (_, message), expected in zip(found, FAULTS.values(), strict=True):
        assert expected in message


@pytest.mark.parametrize(
    "body",
    [
        "<ReactiveSequence><IsSafe/><Drive/></ReactiveSequence>",
        "<ReactiveSequence><Fallback><IsSafe/><Drive/></Fallback><Drive/></ReactiveSequence>",
        "<Parallel><Drive/><Locate/></Parallel>",
        '<Repeat num_cycles="2"><Fallback><IsSafe/><Count n="{k}"/><Script code="k := 1"/></Fallback></Repeat>',
        '<Control ID="Sequence" _collapsed="true"><Action ID="Drive"/><Condition ID="IsSafe"/></Control>',
    ],
)
def test_sound_trees_pass(body):
    assert problems(body) == []


def test_a_device_that_the_cell_lacks():
    assert problems("<Drive/>", devices=["arm"]) == [(3, "Drive needs the device 'motor', which the cell lacks")]


def test_a_subtrees_declared_ports_are_enforced():
    rest = """<BehaviorTree ID="sub"><Count n="{times}"/></BehaviorTree>
    <TreeNodesModel><SubTree ID="sub"><input_port name="times" type="int"/></SubTree></TreeNodesModel>"""
    assert "did you mean 'times'?" in problems('<SubTree ID="sub" time="1"/>', rest)[0][1]
    assert "needs int" in problems('<SubTree ID="sub" times="many"/>', rest)[0][1]


def test_stubs_trust_unknown_nodes_but_not_known_ones():
    assert problems('<Sequence><Theirs out="{k}"/><Count n="{k}"/><SubTree ID="x"/></Sequence>', stub=True) == []
    assert len(problems('<Theirs><Repeat cycles="1"><Theirs/></Repeat></Theirs>', stub=True)) == 2


@pytest.mark.parametrize("path", sorted(bundled_trees().glob("*/*.xml")), ids=lambda path: path.stem)
def test_bundled_trees_have_no_problems(path):
    assert load_tree(path).check(devices=["arm", "gripper", "camera", "base", "laser", "lights"]) == []


def test_the_pytest_helper_fails_on_a_bad_tree():
    with pytest.raises(AssertionError, match="unknown node 'Nope'"):
        assert_checks(document("<Nope/>"))


def test_includes_and_the_search_path(tmp_path):
    def single(path, name, body, head=""):
        path.parent.mkdir(exist_ok=True)
        path.write_text(f'<root BTCPP_format="4">{head}<BehaviorTree ID="{name}">{body}</BehaviorTree></root>')

    single(tmp_path / "parts" / "one.xml", "included", '<Step name="1"/>')
    single(tmp_path / "any name.xml", "beside", '<Step name="2"/>')
    single(tmp_path / "far" / "x.xml", "on path", '<Step name="3"/>')
    calls = "".join(f'<SubTree ID="{name}"/>' for name in ("included", "beside", "on path"))
    single(tmp_path / "top.xml", "top", f"<Sequence>{calls}</Sequence>", '<include path="parts\\one.xml"/>')
    assert dry_run(load_tree(tmp_path / "top.xml", tree_path=[tmp_path / "far"])).finished == ["1", "2", "3"]
    single(tmp_path / "parts" / "one.xml", "included", "<AlwaysSuccess/>", '<include path="../top.xml"/>')
    assert any("includes itself" in problem.message for problem in load_tree(tmp_path / "top.xml").check())


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: f'<?xml version="1.0" encoding="UTF-16"?>{text}'.encode("utf-16"),
        lambda text: f'<?xml version="1.0" encoding="windows-1252"?>{text}'.encode("cp1252"),
        lambda text: f'\n<?xml version="1.0"?>{text}'.replace("\n", "\r\n").encode(),
    ],
)
def test_encodings(tmp_path, encode):
    (path := tmp_path / "thé time.xml").write_bytes(encode(document('<Step name="café"/>')))
    assert dry_run(load_tree(path)).finished == ["café"]


def test_an_undeclared_code_page_is_read_but_not_silently(tmp_path, capsys, monkeypatch):
    path, text = tmp_path / "tree.xml", document('<AlwaysSuccess name="café"/>')
    path.write_bytes(text.encode("cp1252"))
    assert load_tree(path).expand().element.name == "café"
    assert "tree.xml:3: is not UTF-8, and is read as cp1252" in capsys.readouterr().err
    path.write_bytes(text.encode("cp1252") + "<!-- é -->".encode())
    with pytest.raises(InputError, match=r"tree\.xml:3: byte 0xe9"):
        load_tree(path)
    monkeypatch.setenv("BT_GRASP_ENCODING", "cp1251")
    path.write_bytes(text.replace("café", "чашка").encode("cp1251"))
    assert load_tree(path).expand().element.name == "чашка"


def test_limits():
    with pytest.raises(InputError, match="entities are not allowed"):
        load_tree('<!DOCTYPE r [<!ENTITY a "aaaa">]><root>&a;</root>')
    with pytest.raises(InputError, match="nest deeper"):
        tree("<Inverter>" * 300 + "<AlwaysSuccess/>" + "</Inverter>" * 300)
    doubling = "".join(
        f'<BehaviorTree ID="t{n}"><Sequence><SubTree ID="t{n + 1}"/><SubTree ID="t{n + 1}"/></Sequence></BehaviorTree>'
        for n in range(40)
    )
    assert any("limit of 50000 nodes" in message for _, message in problems('<SubTree ID="t0"/>', doubling, stub=True))


SAMPLE = (bundled_trees() / "released" / "pick.xml").read_text()
REGISTRY = Registry()


@given(st.integers(1, len(SAMPLE)), st.integers(0, 30), st.sampled_from(["", '"', "<", "{", "/>", "_", "<root>", "\0"]))
def test_a_damaged_file_gives_problems_or_an_input_error(start, length, inserted):
    try:
        found = load_tree(SAMPLE[:start] + inserted + SAMPLE[start + length :], skills=REGISTRY).check()
    except InputError as error:
        assert error.line >= 1
    else:
        assert all(problem.line >= 1 for problem in found)


@pytest.mark.parametrize(
    ("guard", "severity"),
    [
        ('<Delay delay_msec="40"><IsSafe/></Delay>', "error"),
        ('<Inverter><Repeat num_cycles="2"><IsSafe/></Repeat></Inverter>', "error"),
        ("<Sequence><IsSafe/><AsyncSequence><IsSafe/><IsSafe/></AsyncSequence></Sequence>", "error"),
        ("<SequenceWithMemory><IsSafe/><IsSafe/></SequenceWithMemory>", "error"),
        ("<KeepRunningUntilFailure><IsSafe/></KeepRunningUntilFailure>", "error"),
        ('<LoopInt queue="1"><IsSafe/></LoopInt>', "error"),
        ('<RetryUntilSuccessful num_attempts="3"><IsSafe/></RetryUntilSuccessful>', "warning"),
        ('<WaitValueUpdate entry="x"><IsSafe/></WaitValueUpdate>', "warning"),
        ("<IfThenElse><IsSafe/><Locate/></IfThenElse>", "warning"),
        ('<Precondition if="true"><Locate/></Precondition>', "warning"),
        ('<Delay delay_msec="0"><IsSafe/></Delay>', None),
        ('<Repeat num_cycles="1"><IsSafe/></Repeat>', None),
        ('<Timeout msec="40"><IsSafe/></Timeout>', None),
        ('<RunOnce><Delay delay_msec="40"><IsSafe/></Delay></RunOnce>', None),
    ],
)
@pytest.mark.parametrize("parent", ["ReactiveSequence", "ReactiveFallback", "WhileDoElse"])
def test_any_guard_that_can_take_more_than_a_tick_is_seen(parent, guard, severity):
    found = tree(f"<{parent}>{guard}<Drive/></{parent}>", Drive, Locate, IsSafe).check()
    assert [problem.severity for problem in found] == [severity] * bool(severity)


def test_a_slow_guard_before_what_ends_at_once_still_runs():
    body = '<ReactiveSequence><Delay delay_msec="40"><IsSafe/></Delay><AlwaysSuccess/></ReactiveSequence>'
    assert [problem.severity for problem in tree(body, IsSafe).check()] == ["warning"]


def test_xml_as_behaviortree_cpp_reads_it_keeps_its_values_and_lines():
    text = """<!-- ---- a rule -- <with> & "things ----->
    <?xml version="1.0"?>
    <root BTCPP_format="4"><Notes>R&D ]]> &nbsp;</Notes><BehaviorTree><Sequence><!---
    --->
    <Script name='a "b"'code="x := 1 < 2 && 3 > 2; t := '&lt;&amp;&#65;&other;<!--'"/><Missing/>
    </Sequence></BehaviorTree></root>"""
    assert [(problem.line, problem.severity) for problem in load_tree(text).check()] == [(3, "warning"), (5, "error")]
    assert dry_run(load_tree(text), stub=True).blackboard == {"x": True, "t": "<&A&other;<!--"}


def test_an_absolute_include_needs_no_package(tmp_path):
    (other := tmp_path / "other.xml").write_text('<root><BehaviorTree ID="other"><Step/></BehaviorTree></root>')
    rest = f'<include ros_pkg="nowhere" path="{other}"/>'
    assert dry_run(tree('<SubTree ID="other"/>', rest=rest)).finished == ["Step"]


def test_stubs_stand_for_parents_outputs_and_inputs():
    body = """<Control ID="Theirs"><Plan laps="{laps}" poses="{poses}" ok="{ok}" result="{result}"/>
      <Decorator ID="EveryTray" tray="{tray}"><Repeat num_cycles="{laps}"><LoopDouble queue="{poses}" value="{x}">
        <Precondition if="ok && x + tray > 0 && set_outside < 5 && tray != 'a'" else="{result}">
          <Step name="inner" returns="RUNNING,SUCCESS"/>
        </Precondition>
      </LoopDouble></Repeat></Decorator><Sleep msec="{pause}"/><Last/></Control>"""
    assert dry_run(tree(body), stub=True).finished == ["Plan", "inner", "Last"]
    assert dry_run(tree(body), {"Plan": "FAILURE"}, stub=True).status == "FAILURE"
