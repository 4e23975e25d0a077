"""Users' copies of the last release's tasks, and their own subtrees, rehearsed with scripted leaves."""

import shutil

import pytest

from bt_grasp import load_tree, testing
from bt_grasp.executive.forest import bundled_trees


@pytest.fixture
def rehearse(tmp_path):
    """Of a task as it was released: a user's own `capture` is enough to bring that back."""
    shutil.copy(bundled_trees() / "released" / "capture.xml", tmp_path)
    return lambda task, *outcomes, **named: testing.rehearse(load_tree(task, tree_path=[tmp_path]), *outcomes, **named)


@pytest.mark.parametrize("name", ["pick", "deliver", "go-home"])
@pytest.mark.parametrize("declared", [False, True])
def test_a_users_own_subtree_takes_effect_in_todays_fetch(tmp_path, name, declared):
    text = (bundled_trees() / "released" / f"{name}.xml").read_text()
    text = text.replace("<Sequence>", '<Sequence><AlwaysSuccess name="mine"/>', 1)
    bare = f'<root BTCPP_format="4"><BehaviorTree ID="{name}"><Sleep name="mine" msec="0"/></BehaviorTree></root>'
    (tmp_path / f"{name}.xml").write_text(text if declared else bare)
    for task, inputs in (("fetch-cup", {}), ("fetch-unknown", {}), ("pick-from-bin", {"count": 1})):
        run = testing.rehearse(load_tree(task, tree_path=[tmp_path]), {"mine": "SUCCESS"}, inputs=inputs)
        assert run.status == "SUCCESS" and "mine" in run.finished and "PlanPlacement" in run.finished


def test_released_names_are_listed_only_when_all_are_asked_for(cli):
    def listed(*command):
        return {entry["name"]: [port["name"] for port in entry["ports"]] for entry in cli(*command, "--json").json}

    assert "pick" in listed("trees", "--all") and "pick" not in listed("trees")
    today, everything = listed("skills"), listed("skills", "--all")
    assert "KeepFrame" in everything and "KeepFrame" not in today
    assert "choosy" in everything["RankAccessDirections"] and "choosy" not in today["RankAccessDirections"]


def test_an_object_with_no_print_is_looked_for_by_its_shape(rehearse):
    assert "RecognizeByShape" not in rehearse("fetch-cup").finished
    assert "RecognizeByShape" in rehearse("fetch-cup", {"SelectTarget": "FAILURE,SUCCESS"}).finished


def test_a_missed_object_leads_to_another_viewpoint(rehearse):
    plain, missed = rehearse("fetch-cup"), rehearse("fetch-cup", {"identify": "FAILURE,SUCCESS"})
    assert missed.status == "SUCCESS"
    assert missed.finished.count("CaptureView") == plain.finished.count("CaptureView") + 1


def test_an_object_that_is_never_seen_is_not_found_and_not_retried(rehearse):
    run = rehearse("fetch-cup", {"SelectTarget": "FAILURE"})
    assert (run.reason.code, run.finished.count("StartWorkspace")) == ("not_found", 1)
    assert "GraspObject" not in run.finished


def test_a_blocked_way_leads_to_more_views_and_then_to_no_access(rehearse):
    run = rehearse("fetch-cup", {"TestGripperVisibility": "FAILURE", "FindBlockers": "FAILURE"})
    assert (run.reason.code, run.finished.count("ScanLocalitySphere")) == ("no_access", 6)
    assert "GraspObject" not in run.finished


def test_an_empty_gripper_leads_to_a_rescan_and_a_retry(rehearse):
    run = rehearse("fetch-cup", {"CheckGrasp": "FAILURE,SUCCESS"})
    assert (run.status, run.finished.count("StartWorkspace"), run.finished.count("GraspObject")) == ("SUCCESS", 2, 2)
    assert rehearse("fetch-cup", {"CheckGrasp": "FAILURE"}).reason.code == "grasp_lost"


def test_clear_table_goes_on_until_nothing_is_left(rehearse):
    run = rehearse("clear-table", {"list-objects": "SUCCESS,SUCCESS,FAILURE:empty"})
    assert (run.status, run.finished.count("GraspObject")) == ("SUCCESS", 2)


def test_a_double_pick_is_put_back_and_another_part_is_tried(rehearse):
    run = rehearse("pick-from-bin", {"CheckSinglePart": "FAILURE,SUCCESS"}, inputs={"count": 1})
    assert (run.status, run.finished.count("PlanPutBack"), run.finished.count("lower")) == ("SUCCESS", 1, 1)


def test_the_delivery_is_planned_on_the_way_out_and_again_only_if_that_fails(rehearse):
    assert rehearse("fetch-cup").finished.count("PlanDelivery") == 1
    run = rehearse("fetch-cup", {"PlanDelivery": "FAILURE,SUCCESS"})
    assert (run.status, run.finished.count("PlanDelivery"), run.finished.count("draw it out")) == ("SUCCESS", 2, 1)


def test_a_single_camera_whose_film_fails_takes_pairs_of_views(rehearse):
    run = rehearse("fetch-unknown", {"CameraGivesDepth": "FAILURE", "ReconstructFilm": "FAILURE"})
    assert run.status == "SUCCESS" and "ChooseViewsAround" in run.finished


def test_a_blocker_is_set_aside_before_the_target_is_fetched(rehearse):
    run = rehearse("fetch-cup", {"find-grasp": "FAILURE:no_access,SUCCESS"})
    assert (run.status, run.finished.count("FindBlockers"), run.finished.count("GraspObject")) == ("SUCCESS", 1, 2)


def test_a_camera_that_stays_silent_ends_the_run_whatever_fallbacks_there_are(rehearse):
    for good in ("", "SUCCESS,", "SUCCESS,SUCCESS,"):
        silent = {"TakeFrame": f"{good}FAILURE", "CaptureView": "FAILURE"}
        assert rehearse("fetch-cup", silent).reason.code == "camera_lost"


def test_every_view_is_modelled_on_the_move_and_a_dropped_frame_is_made_up_at_rest(rehearse):
    assert rehearse("fetch-cup").finished.count("RegisterView") == rehearse("fetch-cup").finished.count("MeasureFrame")
    for dropped in ({"KeepFrame": "FAILURE"}, {"TakeFrame": "SUCCESS,FAILURE"}):
        run = rehearse("fetch-cup", dropped)
        assert run.status == "SUCCESS" and run.finished.count("CaptureView") > 1


def test_a_guess_is_never_reached_for(rehearse):
    run = rehearse("fetch-cup", {"TestGripperVisibility": "SUCCESS,FAILURE", "FindBlockers": "FAILURE"})
    assert run.reason.code == "no_access" and "reach in" not in run.finished
