"""The shape, fallbacks and retries of the bundled tasks, rehearsed with scripted leaves."""

from contextlib import nullcontext

import pytest

from bt_grasp import InputError, load_tree
from bt_grasp.executive.drawing import as_text
from bt_grasp.executive.forest import bundled_folders, is_bundled
from bt_grasp.executive.registry import Registry
from bt_grasp.testing import rehearse

TASKS = sorted(path.stem for path in bundled_folders()[0].glob("*.xml"))


@pytest.mark.parametrize("task", TASKS)
def test_a_task_fits_a_screen_and_has_no_flags_no_bare_branches_and_nothing_retired(task):
    root = load_tree(task, skills=Registry()).expand()
    assert sum("─" in line for line in as_text(root, expand=False).splitlines()) <= 30
    for instance in root.walk():
        element = instance.element
        assert is_bundled(element.file) and "released" not in element.file.split("/")[-3:]
        assert not element.conditions and element.type not in ("Script", "ScriptCondition", "SetBlackboard")
        assert not instance.type.released and (
            element.subtree or set(element.ports) <= set(instance.type.current.ports)
        )
        tops_a_stage = instance.parent and instance.parent.element.subtree
        assert not element.children or element.name != element.type or element.type == "Sequence" or tops_a_stage


def test_a_view_is_modelled_in_one_stage_only():
    holders = [
        path.stem
        for folder in bundled_folders(False)
        for path in folder.glob("*.xml")
        if "<MeasureFrame " in path.read_text()
    ]
    assert holders == ["take-view"]


def test_an_object_with_no_texture_is_looked_for_by_its_shape():
    assert "RecognizeByShape" not in rehearse("fetch-cup").finished
    assert "RecognizeByShape" in rehearse("fetch-cup", {"SelectTarget": "FAILURE,SUCCESS"}).finished


def test_a_missed_object_leads_to_another_viewpoint():
    plain, missed = rehearse("fetch-cup"), rehearse("fetch-cup", {"recognise-object": "FAILURE,SUCCESS"})
    assert missed.status == "SUCCESS"
    assert missed.finished.count("TakeFrame") == plain.finished.count("TakeFrame") + 1


def test_an_object_that_is_never_seen_is_not_found_and_not_retried():
    run = rehearse("fetch-cup", {"SelectTarget": "FAILURE", "PlanUncovering": "FAILURE:not_found"})
    assert (run.reason.code, run.finished.count("RememberPick")) == ("not_found", 1)
    assert "GraspObject" not in run.finished and run.finished[-3:] == ["PlanHome", "move", "MeasureFrameDelay"]


def test_a_blocked_way_leads_to_more_views_then_to_a_search_for_moves_and_then_to_no_access():
    blocked = {"TestGripperVisibility": "FAILURE", "PlanRearrangement": "FAILURE"}
    run = rehearse("fetch-cup", blocked | {"IsUnderARoof": "FAILURE", "ScanLocalitySphere": "SUCCESS,SUCCESS,FAILURE"})
    assert (run.reason.code, run.finished.count("TestGripperVisibility")) == ("no_access", 2)
    assert "PlanRearrangement" in run.finished and "reach in" not in run.finished


@pytest.mark.parametrize("refusal", ["CheckRoom", "PlanPlacement"])
def test_with_no_room_nothing_is_touched(refusal):
    run = rehearse("fetch-cup", {refusal: "FAILURE:place_full"})
    assert run.reason.code == "place_full" and not {"reach in", "GraspObject", "PlanRearrangement"} & set(run.finished)


def test_an_empty_gripper_is_remembered_and_leads_to_a_retry():
    run = rehearse("fetch-cup", {"CheckGrasp": "FAILURE,SUCCESS"})
    assert (run.status, run.finished.count("RememberPick"), run.finished.count("GraspObject")) == ("SUCCESS", 1, 2)
    run = rehearse("fetch-cup", {"CheckGrasp": "FAILURE"})
    assert (run.reason.code, run.finished.count("GraspObject")) == ("grasp_lost", 5)


def test_the_placement_is_planned_before_the_touch_and_again_only_if_it_fails():
    finished = rehearse("fetch-cup").finished
    assert finished.count("PlanPlacement") == 1 and finished.index("PlanPlacement") < finished.index("reach in")
    for trouble in ({"carry": "FAILURE:path_blocked,SUCCESS"}, {"lower": "FAILURE:contact,SUCCESS"}):
        run = rehearse("fetch-cup", trouble)
        assert (run.status, run.finished.count("PlanPlacement"), run.finished.count("LiftOut")) == ("SUCCESS", 2, 1)


def test_a_load_that_cannot_go_back_is_set_down_where_there_is_room():
    stuck = {"carry": "FAILURE:arm_blocked", "HasNoLoad": "FAILURE"}
    for outcomes, replans in ((stuck, 1), (stuck | {"where it stood": "FAILURE"}, 2)):
        run = rehearse("fetch-cup", outcomes)
        assert (run.reason.code, run.finished.count("PlanPlacement")) == ("arm_blocked", replans)
        assert run.finished.index("ReleaseObject") < run.finished.index("NoteLoad")


def test_the_way_back_is_retraced_if_the_straight_one_is_blocked():
    assert "the way it came" not in rehearse("fetch-cup").finished
    run = rehearse("fetch-cup", {"straight back": "FAILURE"})
    assert run.status == "SUCCESS" and "the way it came" in run.finished


def test_clear_table_passes_over_what_it_cannot_pick():
    run = rehearse(
        "clear-table", {"ChooseNextObject": "SUCCESS,SUCCESS,SUCCESS,FAILURE", "CheckGrasp": "FAILURE,SUCCESS"}
    )
    assert (run.status, run.finished.count("pass it over"), run.finished.count("ReleaseObject")) == ("SUCCESS", 1, 2)


@pytest.mark.parametrize(
    ("nodes", "sound"),
    [
        ("<Sequence><HasLights/>{0}</Sequence>", True),
        ("<IfThenElse><HasLights/>{0}<AlwaysSuccess/></IfThenElse>", True),
        ("<IfThenElse><HasLights/><AlwaysSuccess/>{0}</IfThenElse>", False),
        ("<Fallback><HasLights/>{0}</Fallback>", False),
    ],
)
def test_a_missing_device_is_allowed_only_behind_a_condition_that_asks_for_it(nodes, sound):
    body = nodes.format('<CaptureShading shading="{shading}"/>')
    tree = load_tree(f'<root BTCPP_format="4"><BehaviorTree ID="main">{body}</BehaviorTree></root>')
    with nullcontext() if sound else pytest.raises(InputError, match="needs the device 'lights'"):
        tree.require_sound({}, ("arm", "camera"))


def test_a_double_pick_is_put_back_and_another_part_is_tried():
    run = rehearse("pick-from-bin", {"CheckSinglePart": "FAILURE,SUCCESS", "HasNoLoad": "FAILURE"}, inputs={"count": 1})
    assert (run.status, run.finished.count("where it stood"), run.finished.count("lower")) == ("SUCCESS", 1, 1)


def test_a_single_camera_whose_sequence_fails_takes_pairs_of_views():
    run = rehearse("fetch-unknown", {"CameraGivesDepth": "FAILURE", "ReconstructSequence": "FAILURE"})
    assert run.status == "SUCCESS" and {"ChooseViewsAround", "PlanSidestep"} <= set(run.finished)


@pytest.mark.parametrize(("is_a_push", "pushes", "grasps"), [("SUCCESS", 1, 1), ("FAILURE", 0, 2)])
def test_a_blocker_is_moved_and_the_result_is_looked_at_before_the_target_is_fetched(is_a_push, pushes, grasps):
    blocked = {"plan-pick-and-place": "FAILURE:no_access,SUCCESS", "scan from another side": "FAILURE"}
    run = rehearse("fetch-cup", blocked | {"IsAPush": is_a_push})
    assert (run.status, run.finished.count("Push"), run.finished.count("GraspObject")) == ("SUCCESS", pushes, grasps)
    assert "TakeFrame" in run.finished[run.finished.index("ChooseViewsOfMove") :]


def test_what_hides_the_object_is_moved_before_it_is_given_up():
    run = rehearse("fetch-cup", {"recognise-object": "FAILURE,FAILURE,SUCCESS", "say that it was not found": "FAILURE"})
    assert (run.status, run.finished.count("PlanUncovering"), run.finished.count("Push")) == ("SUCCESS", 1, 1)


def test_a_free_motion_that_is_blocked_backs_up_and_goes_round():
    run = rehearse("fetch-cup", {"MoveFreely": "FAILURE:path_blocked,SUCCESS"})
    assert run.status == "SUCCESS" and run.finished.index("NoteObstacles") < run.finished.index("PlanDetour")


def test_a_camera_that_stays_silent_ends_the_run_whatever_fallbacks_there_are():
    for good in ("", "SUCCESS,", "SUCCESS,SUCCESS,", "SUCCESS,SUCCESS,SUCCESS,"):
        silent = {"TakeFrame": f"{good}FAILURE", "CaptureView": "FAILURE"}
        run = rehearse("fetch-cup", silent)
        assert run.reason.code == "camera_lost" and "PlanHome" not in run.finished
    assert rehearse("fetch-cup", {"TakeFrame": "SUCCESS,FAILURE,FAILURE,SUCCESS"}).status == "SUCCESS"


def test_a_mug_is_not_reached_for_unless_the_gripper_has_a_free_way():
    run = rehearse("take-mug", {"TestGripperVisibility": "FAILURE"})
    assert run.reason.code == "no_access" and "ReachTracking" not in run.finished


def test_what_nobody_takes_is_brought_back():
    run = rehearse("deliver-to-person", {"WaitForPull": "FAILURE"})
    assert run.reason.code == "not_taken" and run.finished.index("NoteLoad") > run.finished.index("WaitForPull")


def test_with_no_path_home_or_to_a_survey_the_arm_backs_out_first():
    for plan in ("PlanHome", "PlanView"):
        run = rehearse("fetch-cup", {plan: "FAILURE,SUCCESS"})
        assert (run.status, run.finished.count("straight back")) == ("SUCCESS", 2)


def test_what_was_taken_out_goes_back_whether_or_not_the_task_succeeds():
    for outcomes, status in (({}, "SUCCESS"), ({"CheckRoom": "FAILURE"}, "FAILURE")):
        run = rehearse("fetch-from-fridge", outcomes | {"HasNothingTakenOut": "FAILURE"})
        assert run.status == status and "ReleaseObject" in run.finished[run.finished.index("RecallGrasp") :]
