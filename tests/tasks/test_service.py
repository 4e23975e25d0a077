"""The tasks that are written in words alone, and the doors that they work, in simulation."""

import pytest

from bt_grasp import load_tree, run_tree

OPEN = '<SubTree ID="open-door" place="{}"/>'


def run(body, **options):
    text = f'<root BTCPP_format="4"><BehaviorTree ID="t"><Sequence>{body}</Sequence></BehaviorTree></root>'
    return run_tree(load_tree(text), log_dir=None, **{"scene": "kitchen", **options})


def kitchen_with(folder, line):
    (path := folder / "cell.toml").write_text(f'extends = "sim-fr3"\n[layouts.kitchen]\n{line}\n')
    return path


@pytest.mark.parametrize(("task", "goals"), [("set-table", 3), ("stack", 1), ("put-away", 2), ("pour-drink", 1)])
def test_a_bundled_task_meets_its_goals(task, goals):
    result = run_tree(task, seed=1, errors="typical", log_dir=None)
    assert result.clean and list(result.truth["goals"].values()) == [True] * goals, (result.reason, result.truth)


def test_the_fridge_is_opened_and_shut_gently_though_its_hinge_is_given_wrong(tmp_path):
    cell = kitchen_with(tmp_path, "fridge.door.hinge = [0.597, -0.488, 0]")
    result = run_tree("fetch-from-fridge", cell=cell, scene="kitchen", seed=2, errors="typical", log_dir=None)
    assert result.clean and result.truth["goals"] == {"* closed": True}, (result.reason, result.truth)
    assert 10 < result.truth["handle_force_n"] < 40


def test_a_yielding_that_the_reflex_cuts_short_is_not_followed_by_a_jolt(tmp_path):
    cell = kitchen_with(tmp_path, "fridge.door.hinge = [0.57274, -0.47098, 0]")
    result = run(OPEN.format("fridge"), cell=cell, seed=87000, errors="typical")
    assert result.status == "SUCCESS" and result.truth["handle_force_n"] < 30, (result.reason, result.truth)


def test_a_shut_place_is_neither_looked_into_nor_reached_into():
    result = run('<SubTree ID="pick-up" object="can"/>')
    assert (result.reason.code, result.robot_s) == ("door_shut", 0)


def test_a_drawer_that_is_given_as_sliding_sideways_is_left_alone(tmp_path):
    result = run(OPEN.format("drawer"), cell=kitchen_with(tmp_path, "drawer.door.slide = [0, 0.1, 0]"))
    assert result.reason.code in ("door_stuck", "no_path") and result.truth["collisions"] == 0, result.truth


def test_a_drawer_that_ends_sooner_than_it_should_is_stuck(tmp_path):
    result = run(OPEN.format("drawer"), cell=kitchen_with(tmp_path, "drawer.door.slide = [-0.32, 0, 0]"))
    assert result.reason.code == "door_stuck" and "from shut" in result.reason.message, result.reason
    assert result.truth["handle_force_n"] < 90


def test_a_handle_that_is_not_there_is_not_reached_for(tmp_path):
    cell = kitchen_with(tmp_path, "fridge.door.handle = [[0.519, -0.2, 0.30], [0.519, -0.2, 0.54]]")
    result = run(OPEN.format("fridge"), cell=cell)
    assert result.reason.code == "not_found" and "handle_force_n" not in result.truth, result.reason


def test_a_base_beside_something_tall_is_brought_into_the_open_to_be_stacked_on():
    result = run_tree("stack", seed=84000, errors="typical", log_dir=None)
    assert result.clean and "can" in result.truth["delivered"], (result.reason, result.truth)
