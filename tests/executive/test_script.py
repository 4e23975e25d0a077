from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.evaluate import evaluate
from bt_grasp.executive.script import ScriptError, parse


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("1 + 2 * 3 - -4", 11),
        ("7 / 2", 3.5),
        ("0x0F & 6 | 8", 14),
        ("~0 ^ 1", -2),
        ("1 < 2 < 3", True),
        ("3 > 2 > 2", False),
        ("0.1 + 0.2 == 0.3", True),
        ("'3' == 3 && 'true' == true && !'false'", True),
        ("false || true && false", False),
        ("1 > 2 ? 'a' : 2 > 1 ? 'b' : 'c'", "b"),
        ("a := 2; a *= 3; a -= 1; a /= 2;; a;", 2.5),
        ("'n' .. 1.0 .. \"x\" + 'y'", "n1xy"),
        ("1..2", "12"),
        ("n := 1; n = '5'; n + 1", 6),
        ("false && missing", False),
        ("1.5e3", 1500),
    ],
)
def test_values(script, value):
    assert evaluate(script, Blackboard(), {}) == value


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("a = 1", "create it with ':='"),
        ("1 +", "expected a value at character 4"),
        ("1 := 2", "must be a key"),
        ("__import__('os')", "expected ';'"),
        ("a.b", "cannot read"),
        ("'a' * 2", "not a number"),
        ("1.5 & 1", "whole numbers"),
        ("(" * 500 + "1" + ")" * 500, "nests deeper"),
        ("1" + "+1" * 3000, "nests deeper"),
        ("1;" * 6000, "longer than the limit"),
        ("s := 'ab';" + "s += s;" * 40, "grew past"),
    ],
    ids=lambda text: text[:20],
)
def test_errors(script, cause):
    with pytest.raises(ScriptError, match=cause):
        evaluate(script, Blackboard(), {})


def test_numbers_cannot_grow_without_bound():
    assert evaluate("n := 99;" + "n *= n;" * 200, Blackboard(), {}) == float("inf")


def test_keys_read_and_written():
    script = parse("a := b + 1; a += c; d = a")
    assert (script.reads, script.writes) == (("b", "c", "d"), ("a", "d"))


TOKENS = [*"()+-*/!~&|^?:;<>=", "a", "@b", "1", "2.5", "1e999", "'x'", ":=", "..", "&&", "==", "+=", "0x", "é", " "]


@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_a_value_or_a_script_error(text):
    board = Blackboard()
    board["a"] = 3
    with suppress(ScriptError):
        assert isinstance(evaluate(text, board, {}), int | float | str)
