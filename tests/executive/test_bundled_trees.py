"""The fallbacks and retries of the bundled tasks, rehearsed with scripted leaves."""

from bt_grasp.testing import rehearse


def test_an_object_with_no_print_is_looked_for_by_its_shape():
    assert "RecognizeByShape" not in rehearse("fetch-cup").finished
    assert "RecognizeByShape" in rehearse("fetch-cup", {"SelectTarget": "FAILURE,SUCCESS"}).finished


def test_a_missed_object_leads_to_another_viewpoint():
    plain, missed = rehearse("fetch-cup"), rehearse("fetch-cup", {"identify": "FAILURE,SUCCESS"})
    assert missed.status == "SUCCESS"
    assert missed.finished.count("CaptureView") == plain.finished.count("CaptureView") + 1


def test_an_object_that_is_never_seen_is_not_found_and_not_retried():
    run = rehearse("fetch-cup", {"SelectTarget": "FAILURE"})
    assert (run.reason.code, run.finished.count("StartWorkspace")) == ("not_found", 1)
    assert "GraspObject" not in run.finished


def test_a_blocked_way_leads_to_more_views_and_then_to_no_access():
    run = rehearse("fetch-cup", {"TestGripperVisibility": "FAILURE", "FindBlockers": "FAILURE"})
    assert (run.reason.code, run.finished.count("ScanLocalitySphere")) == ("no_access", 6)
    assert "GraspObject" not in run.finished


def test_an_empty_gripper_leads_to_a_rescan_and_a_retry():
    run = rehearse("fetch-cup", {"CheckGrasp": "FAILURE,SUCCESS"})
    assert (run.status, run.finished.count("StartWorkspace"), run.finished.count("GraspObject")) == ("SUCCESS", 2, 2)
    assert rehearse("fetch-cup", {"CheckGrasp": "FAILURE"}).reason.code == "grasp_lost"


def test_clear_table_goes_on_until_nothing_is_left():
    run = rehearse("clear-table", {"list-objects": "SUCCESS,SUCCESS,FAILURE:empty"})
    assert (run.status, run.finished.count("GraspObject")) == ("SUCCESS", 2)


def test_a_double_pick_is_put_back_and_another_part_is_tried():
    run = rehearse("pick-from-bin", {"CheckSinglePart": "FAILURE,SUCCESS"}, inputs={"count": 1})
    assert (run.status, run.finished.count("PlanPutBack"), run.finished.count("lower")) == ("SUCCESS", 1, 1)


def test_the_delivery_is_planned_on_the_way_out_and_again_only_if_that_fails():
    assert rehearse("fetch-cup").finished.count("PlanDelivery") == 1
    run = rehearse("fetch-cup", {"PlanDelivery": "FAILURE,SUCCESS"})
    assert (run.status, run.finished.count("PlanDelivery"), run.finished.count("draw it out")) == ("SUCCESS", 2, 1)


def test_a_single_camera_whose_film_fails_takes_pairs_of_views():
    run = rehearse("fetch-unknown", {"CameraGivesDepth": "FAILURE", "ReconstructFilm": "FAILURE"})
    assert run.status == "SUCCESS" and "ChooseViewsAround" in run.finished


def test_a_blocker_is_set_aside_before_the_target_is_fetched():
    run = rehearse("fetch-cup", {"find-grasp": "FAILURE:no_access,SUCCESS"})
    assert (run.status, run.finished.count("FindBlockers"), run.finished.count("GraspObject")) == ("SUCCESS", 1, 2)


def test_a_camera_that_stays_silent_ends_the_run_whatever_fallbacks_there_are():
    for good in ("", "SUCCESS,", "SUCCESS,SUCCESS,"):
        silent = {"TakeFrame": f"{good}FAILURE", "CaptureView": "FAILURE"}
        assert rehearse("fetch-cup", silent).reason.code == "camera_lost"


def test_every_view_is_modelled_on_the_move_and_a_dropped_frame_is_made_up_at_rest():
    assert rehearse("fetch-cup").finished.count("RegisterView") == rehearse("fetch-cup").finished.count("MeasureFrame")
    for dropped in ({"KeepFrame": "FAILURE"}, {"TakeFrame": "SUCCESS,FAILURE"}):
        run = rehearse("fetch-cup", dropped)
        assert run.status == "SUCCESS" and run.finished.count("CaptureView") > 1


def test_a_guess_is_never_reached_for():
    run = rehearse("fetch-cup", {"TestGripperVisibility": "SUCCESS,FAILURE", "FindBlockers": "FAILURE"})
    assert run.reason.code == "no_access" and "reach in" not in run.finished
