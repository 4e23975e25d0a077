"""What a task says that it achieves."""

import pytest

from bt_grasp import load_tree
from bt_grasp.executive.goals import TaskGoal, read_goals


def achieving(text):
    model = f'<input_port name="object" default="cup"/><MetadataFields><Metadata achieves="{text}"/></MetadataFields>'
    body = '<BehaviorTree ID="t"><Say text="{object}"/></BehaviorTree>'
    return f'<root BTCPP_format="4">{body}<TreeNodesModel><SubTree ID="t">{model}</SubTree></TreeNodesModel></root>'


def test_each_relation_is_read():
    goals = read_goals("my cup on tray;a  poured into b; fridge closed; a beside b;a in b;", {})
    assert goals[:3] == [
        TaskGoal("my cup", "on", "tray"),
        TaskGoal("a", "poured into", "b"),
        TaskGoal("fridge", "closed"),
    ]
    assert [goal.relation for goal in goals[3:]] == ["beside", "in"]


def test_an_input_is_a_name_whatever_words_it_holds():
    tree = load_tree(achieving("{object} in drawer"))
    assert tree.goals({"object": "tea in a tin; a closed"}) == [TaskGoal("tea in a tin; a closed", "in", "drawer")]
    assert tree.goals({}) == [TaskGoal("cup", "in", "drawer")] and tree.deliveries({}) == []


@pytest.mark.parametrize(("text", "cause"), [("cup under can", "is none of"), ("{thing} on tray", "names 'thing'")])
def test_check_refuses_a_goal_that_it_cannot_read(cli, tmp_path, text, cause):
    (tmp_path / "t.xml").write_text(achieving(text))
    done = cli("check", "t.xml", code=1)
    assert "t.xml:1" in done.out + done.err and cause in done.out + done.err


def test_a_misspelt_achieves_is_pointed_out():
    (problem,) = load_tree(achieving("cup on tray").replace("achieves", "acheives")).check()
    assert "did you mean 'achieves'" in problem.message
