"""Whole runs in cells that differ from their files, and what `explain` and `doctor` then say."""

import tomllib

import pytest

from bt_grasp import run_tree
from bt_grasp.cell.doctor import examine
from bt_grasp.cell.errors import assess
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log


def cell_with(folder, keys):
    (folder / "cell.toml").write_text(f'extends = "sim-fr3"\n[driver]\n{keys}\n')
    return folder / "cell.toml"


def test_a_camera_off_its_mount_strikes_nothing_and_is_measured(tmp_path):
    cell = cell_with(tmp_path, "mount_error_mm = 5.0\nmount_error_deg = 1.0")
    result = run_tree("fetch-cup", cell=cell, seed=81005, log_dir=tmp_path)
    assert result.is_clean("cup"), result
    found = explain(Log(result.log))
    assert [error.code for error in found.errors if error.excess > 1] == ["camera_mount"]
    assert tomllib.loads(found.mount)["camera"]["calibrated"].keys() == {"position", "rpy_deg"}


def test_the_cup_is_fetched_with_every_error_harsh(tmp_path):
    result = run_tree("fetch-cup", errors="harsh", seed=114, log_dir=tmp_path)
    assert result.is_clean("cup"), result
    messages = {error.code: error.message for error in explain(Log(result.log)).errors}
    assert messages["command_delay"] == "the arm starts 50 ms after a command"
    assert result.blackboard["workspace"].estimate.delay_s == pytest.approx(0.15, abs=0.021)


def test_explain_blames_the_force_sensor_and_not_the_scene(tmp_path):
    (scene := tmp_path / "scene.toml").write_text('[[object]]\nname = "cup"\n')
    (tree := tmp_path / "once.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="once"><Sequence>
        <SubTree ID="survey-places"/>
        <PlanCarry to="0.4,0,0.45" path="{path}"/>
        <MoveGuarded path="{path}"/>
        </Sequence></BehaviorTree></root>"""
    )
    result = run_tree(tree, cell=cell_with(tmp_path, "force_noise_n = 12"), scene=scene, log_dir=tmp_path)
    found = explain(Log(result.log))
    assert (result.reason.code, found.cause.failure.code) == ("contact", "force_noise") and "sensor" in found.advice


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ("", set()),
        ("image_noise = 9", {"image noise"}),
        ("force_noise_n = 3", {"force noise"}),
        ("mount_error_deg = 3", {"camera mount"}),
    ],
)
def test_the_doctor_warns_of_the_error_that_is_too_large(tmp_path, keys, warned):
    findings = list(examine(cell_with(tmp_path, keys)))
    assert {finding.check for finding in findings if finding.status == "warning"} == warned


def test_a_task_that_fails_measures_how_late_the_frames_are(tmp_path):
    (scene := tmp_path / "scene.toml").write_text("")
    (tree := tmp_path / "fails.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="fails"><TryCatch>
        <SubTree ID="survey-places" places="tray"/>
        <ChooseNextObject target="{target}"/>
        <SubTree ID="give-up-task"/>
        </TryCatch></BehaviorTree></root>"""
    )
    result = run_tree(tree, cell=cell_with(tmp_path, "frame_delay_ms = 600"), scene=scene, log_dir=tmp_path)
    cause = explain(Log(result.log)).cause.failure
    assert cause.code == "frame_delay" and 300 < int(cause.message.split()[4]) <= 600


@pytest.mark.parametrize(("errors", "seed"), [("typical", 1), ("harsh", 4)])
def test_the_rim_of_a_bin_that_stands_aside_is_no_part(tmp_path, errors, seed):
    (scene := tmp_path / "scene.toml").write_text('layout = "bin"\n')
    assert run_tree("pick-from-bin", scene=scene, errors=errors, seed=seed, log_dir=None).status == "SUCCESS"


def test_a_load_that_has_slid_down_meets_the_tray_early_only_once():
    result = run_tree("fetch-cup", seed=91015, errors="typical", faults=["slip"], log_dir=None)
    assert result.truth["delivered"] == ["cup"] and result.truth["collisions"] <= 1, result.truth


@pytest.mark.parametrize(("arm_m", "code"), [(0.0016, "camera_mount"), (0.0035, "arm_error")])
def test_a_mount_that_is_measured_against_a_bad_arm_is_not_blamed(config, arm_m, code):
    found = {"error_m": 0.001, "mount_m": 0.018, "mount_rad": 0.03, "depth_scale": 1, "focal_scale": 1, "arm_m": arm_m}
    assert assess(found, config)[0].code == code
