"""Values and scopes, as BehaviorTree.CPP 4.10 has them."""

import enum
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import pytest

from bench import run, tree
from bt_grasp import Condition, Input, Output, Skill
from bt_grasp.executive.values import convert


class Grip(enum.Enum):
    SOFT = 1
    FIRM = 2


@dataclass
class Point:
    x: float
    grip: Grip = Grip.SOFT


class Is(Condition):
    text = Input(str, default="007")
    grip = Input(Grip, default="FIRM")
    count = Input(int, default=2)

    def check(self):
        return (self.text, type(self.text), self.grip, self.count) == ("007", str, Grip.FIRM, 2)


class Choose(Skill):
    grip = Output(Grip)
    shelves = Output(list[int])
    queue = Output(deque)

    def run(self):
        self.grip, self.shelves, self.queue = Grip.FIRM, [1, 2, 3], deque([1, 2, 3])


def loaded(body, sub="<AlwaysSuccess/>", model=""):
    rest = f'<BehaviorTree ID="sub"><Sequence>{sub}</Sequence></BehaviorTree>'
    rest += f'<TreeNodesModel><SubTree ID="sub" editable="true">{model}</SubTree></TreeNodesModel>'
    return tree(f"<Sequence>{body}</Sequence>", Grip, Is, Choose, rest=rest)


def holds(code):
    return f'<ScriptCondition code="{code}"/>'


def do(code):
    return f'<Script code="{code}"/>'


def succeeds(*parts):
    (checked := loaded(*parts)).require_sound({})
    outcome = run(checked)
    assert outcome.status == "SUCCESS", outcome.reason
    return True


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ("2", Grip, Grip.FIRM),
        (2.0, Grip, Grip.FIRM),
        (Grip.FIRM, int, 2),
        (Grip.FIRM, float, 2.0),
        (Grip.FIRM, str, "FIRM"),
        ("FIRM", int, 2),
        (" 1e3 ", int, 1000),
        ("SOFT;2", list[Grip], [Grip.SOFT, Grip.FIRM]),
        ("cup;;mug;", list[str], ["cup", "", "mug"]),
        ("1; 2;", list[int], [1, 2]),
        ("", list[str], []),
        ("json:[]", list[str], []),
        ('json:["a;b", ""]', list[str], ["a;b", ""]),
        ("json:[[1], [2.5]]", list[list[float]], [[1.0], [2.5]]),
        ("json:[true, false]", list[bool], [True, False]),
        ('json:{"x": 1, "grip": "FIRM"}', Point, Point(1.0, Grip.FIRM)),
        ("json:[1]", str, "json:[1]"),
        ("a/b", Path, Path("a/b")),
    ],
)
def test_conversions(value, kind, expected):
    result = convert(value, kind, Grip.__members__)
    assert (result, type(result)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        *((text, list[float]) for text in ("json:[1,", "json:[NaN]", "json:[1e999]", "json:{}", "json:" + "[" * 10**5)),
        *((text, int) for text in ("2.5", "true", "1_0", "9" * 5000)),
        ("3", Grip),
        (10**400, float),
        ('json:{"y": 1}', Point),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_would_lose_something_is_refused(value, kind):
    with pytest.raises(ValueError, match=r"needs|cannot be|not valid"):
        convert(value, kind)


COUNTED = do("seen += 1")


@pytest.mark.parametrize(
    ("queue", "seen"), [("{text}", 6), ("{shelves}", 6), ("1;2;3", 6), ("json:[1,2,3]", 6), ("{queue}", 3)]
)
def test_a_loop_copies_all_but_a_deque(queue, seen):
    start = do("seen := 0; text := '1;2;3'") + '<Choose shelves="{shelves}" queue="{queue}"/>'
    loop = f'<Repeat num_cycles="2"><LoopInt queue="{queue}" value="{{n}}">{COUNTED}</LoopInt></Repeat>'
    assert succeeds(start + loop + holds(f"seen == {seen}"))


@pytest.mark.parametrize(
    "body",
    [
        do("q := '1;2'") + '<Inverter><RetryUntilSuccessful num_attempts="3"><LoopInt queue="{q}" value="{n}">'
        "<AlwaysFailure/></LoopInt></RetryUntilSuccessful></Inverter>",
        do("seen := 0") + f'<LoopString queue="cup;;mug" value="{{s}}">{COUNTED}</LoopString>' + holds("seen == 3"),
        do("g := FIRM") + '<Repeat num_cycles="{g}"><Is count="{g}" grip="{g}"/></Repeat><Is grip="2" count="FIRM"/>',
        do("g := 1 + 1") + '<Is grip="{g}"/><Choose grip="{h}"/><Is count="{h}"/>',
        do("g := FIRM; t := 'FIRM'") + holds("g == '2' && g == t && t == 2 && t > SOFT && g != 'HARD' && g + 1 == 3"),
        do("n := 1") + '<SetBlackboard output_key="n" value="4"/>' + holds("n + n == 8"),
        holds("'2' + '3' == '23' && '9' > '10' && '1.0' != '1'"),
        '<Is count="" grip="" _skipIf=""/>',
        do("cup := 1") + '<UnsetBlackboard key="cup"/><Inverter><WasEntryUpdated entry="cup"/></Inverter>',
        do("@x := 1; y := x") + holds("y == 1"),
        '<SkipUnlessUpdated entry="late">' + holds("late == 0") + "</SkipUnlessUpdated>" + do("late := 1"),
    ],
)
def test_trees_that_succeed(body):
    assert succeeds(body)


@pytest.mark.parametrize(
    ("value", "case"),
    [("FIRM", "2"), ("2", "FIRM"), ("'FIRM'", "2"), ("'2'", "FIRM"), ("'2.0'", "2"), ("true", "1"), ("2", "2.0")],
)
def test_a_switch_matches_by_name_and_by_number(value, case):
    children = "<AlwaysFailure/><AlwaysSuccess/><AlwaysFailure/>"
    assert succeeds(
        do(f"v := {value}") + f'<Switch2 variable="{{v}}" case_1="other" case_2="{case}">{children}</Switch2>'
    )


@pytest.mark.parametrize(
    ("arguments", "sub", "model"),
    [
        ('a="2" b="3"', holds("a + b == 5"), ""),
        ('a="9" b="10.0"', do("c := a") + holds("c < b && b == '10' && -a < 0"), '<input_port name="a"/>'),
        ('a="007"', '<Is text="{a}"/>' + holds("'no' + a == 'no007' && a .. a == '007007' && a == 7"), ""),
        ("", holds("a + a == 4") + '<Is grip="{a}"/>', '<input_port name="a" default="2"/>'),
        ('a="FIRM"', '<Is count="{a}" grip="{a}"/>', '<input_port name="a" type="int"/>'),
        ("", '<Is count="{a}"/>', '<input_port name="a" type="double" default=""/><input_port name="_autoremap"/>'),
        ('a=""', holds("a == 2"), '<input_port name="a" type="int" default="2"/>'),
    ],
)
def test_a_subtrees_arguments(arguments, sub, model):
    assert succeeds(f'<SubTree ID="sub" {arguments}/>', sub, model)


def test_numbers_that_are_set_on_the_command_line_add_up(cli, tmp_path):
    (tmp_path / "t.xml").write_text(f'<root BTCPP_format="4"><BehaviorTree>{holds("a + b == 5")}</BehaviorTree></root>')
    assert cli("run", "t.xml", "--cell", "none", "--set", "a=2", "--set", "b=3", "--json").json["status"] == "SUCCESS"


def severities(*parts):
    return [(problem.severity, problem.message) for problem in loaded(*parts).check()]


def test_an_undeclared_port_is_a_warning_but_for_a_bundled_subtree():
    parts = '<SubTree ID="sub" a="1" b="2"/>', holds("b == 2"), '<input_port name="a"/>'
    assert succeeds(*parts) and [severity for severity, _ in severities(*parts)] == ["warning"]
    assert severities('<SubTree ID="fetch" object="cup" destinaton="aside"/>')[0][0] == "error"


UNSET = '<UnsetBlackboard key="{}"/>'.format


@pytest.mark.parametrize("call", ['x="{x}"', '_autoremap="true"'])
def test_a_subtree_does_not_unset_its_callers_key(call):
    parts = do("x := 1") + f'<SubTree ID="sub" {call}/>' + holds("x == 1"), UNSET("x")
    assert succeeds(*parts)
    assert "belongs to the calling tree" in severities(*parts)[0][1]


def test_an_unset_argument_uncovers_the_callers_key():
    sub = holds("x == 2") + UNSET("x") + do("x += 10")
    assert run(loaded(do("x := 1") + '<SubTree ID="sub" x="2" _autoremap="true"/>', sub)).blackboard == {"x": 11}


def test_an_update_is_seen_across_subtrees_and_after_an_unset():
    writes = do("n += 1") + '<UnsetBlackboard key="x"/><Script code="x := n" _skipIf="n == 2"/>'
    watch = '<SkipUnlessUpdated entry="@x">' + do("@seen := @seen .. @x") + "</SkipUnlessUpdated>"
    laps = f'<Repeat num_cycles="3"><Sequence>{writes}<SubTree ID="sub"/></Sequence></Repeat>'
    assert succeeds(do("n := 0; seen := ''") + laps + holds("seen == '13'"), watch)


@pytest.mark.parametrize(
    ("body", "sub", "expected"),
    [
        (UNSET("x") + holds("x"), "<AlwaysSuccess/>", ["error"]),
        ('<SubTree ID="sub"/>' + holds("x"), UNSET("@x"), ["error"]),
        (UNSET("x") + f"<Fallback><AlwaysSuccess/>{holds('x')}</Fallback>", "<AlwaysSuccess/>", ["warning"]),
        (UNSET("x") + '<SubTree ID="sub"/>' + holds("x"), do("@x := 2"), []),
        (f"<Fallback><AlwaysSuccess/>{UNSET('x')}</Fallback>" + holds("x"), "<AlwaysSuccess/>", []),
        ('<SubTree ID="sub"/>' + holds("x"), UNSET("x"), []),
    ],
)
def test_check_follows_an_unset(body, sub, expected):
    assert [severity for severity, _ in severities(do("x := 1") + body, sub)] == expected
