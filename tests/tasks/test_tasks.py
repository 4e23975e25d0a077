"""Each bundled task once, in simulation, judged by the simulator. Rates are measured in benchmarks/."""

import numpy as np

from bt_grasp import planning, run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.executive.forest import bundled_trees
from bt_grasp.geometry.poses import angle_between, invert, pose
from bt_grasp.objects.shapes import Package
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.robot import NoPath
from bt_grasp_hardware.sim.driver import build_simulation
from scenery import block, write_obj

ONE_CAN = '[[object]]\nname = "can"\nposition = [0.5, 0]\n'


def test_an_unknown_object_is_fetched_with_one_camera(tmp_path):
    (scene := tmp_path / "scene.toml").write_text("distractors = 1\n")
    result = run_tree("fetch-unknown", cell="sim-fr3-mono", scene=scene, seed=1, log_dir=None)
    assert result.is_clean("distractor-1"), result


def test_an_open_vessel_is_carried_level_unasked():
    result = run_tree("fetch", {"object": "cup"}, seed=1, log_dir=None)
    assert result.is_clean("cup"), result


def test_an_open_vessel_is_tilted_if_no_level_way_is_free(monkeypatch):
    plan_delivery = planning.plan_delivery

    def never_level(robot, workspace, start, placements, settings, upright):
        if upright is not None:
            raise NoPath("no collision-free path was found")
        return plan_delivery(robot, workspace, start, placements, settings)

    monkeypatch.setattr(planning, "plan_delivery", never_level)
    assert run_tree("fetch", {"object": "cup"}, log_dir=None).status == "SUCCESS"


def test_a_learned_object_is_fetched_when_it_has_been_turned_and_moved(tmp_path):
    (package := Package(0.55, 11)).block((0.08, 0.05, 0.12), "COCOA")
    write_obj(tmp_path / "thing.obj", package.mesh())

    def standing(position, yaw):
        entry = 'name = "thing"\nmesh = "thing.obj"'
        (scene := tmp_path / "scene.toml").write_text(f"[[object]]\n{entry}\nposition = {position}\nyaw_deg = {yaw}\n")
        return {"scene": scene, "objects": tmp_path / "objects", "log_dir": None}

    assert run_tree("learn-object", {"object": "tin"}, **standing([0.5, 0.0], 0)).status == "SUCCESS"
    assert run_tree("fetch", {"object": "tin"}, **standing([0.58, -0.17], 130)).is_clean("thing")


def test_clear_table_takes_known_and_unknown_objects(tmp_path):
    (scene := tmp_path / "scene.toml").write_text("distractors = 1\n" + ONE_CAN)
    result = run_tree("clear-table", cell="sim-fr3-depth", scene=scene, log_dir=None)
    assert result.is_clean("can", "distractor-1"), result


def test_clear_table_takes_a_pile_of_unknown_things_apart(tmp_path):
    write_obj(tmp_path / "bar.obj", block((0, 0, 0), (0.12, 0.035, 0.03))[0])
    (scene := tmp_path / "scene.toml").write_text(
        'layout = "pile"\n[[object]]\nname = "bar"\nmesh = "bar.obj"\ncount = 3\n'
    )
    result = run_tree("clear-table", cell="sim-fr3-depth", scene=scene, log_dir=None)
    moved = result.truth["delivered"] + result.truth.get("set_down", {}).get("aside", [])
    assert result.is_clean("bar") and len(moved) == 3, result


def test_an_object_is_carried_across_the_room_and_the_log_reruns(tmp_path, cli):
    result = run_tree("deliver-to-person", log_dir=tmp_path)
    assert result.is_clean("*"), result
    cli("rerun", result.log)


def test_count_stops_the_bin_picking_and_the_log_reruns(tmp_path, cli):
    result = run_tree("pick-from-bin", {"count": 2}, seed=2, log_dir=tmp_path)
    assert result.is_clean("ring") and len(result.truth["delivered"]) == 2, result
    cli("rerun", result.log)


def test_the_same_tree_picks_from_a_bin_with_a_depth_camera_and_no_lights(tmp_path, cli):
    result = run_tree("pick-from-bin", {"count": 2}, cell="sim-bin-depth", seed=2, log_dir=tmp_path)
    assert result.is_clean("ring") and len(result.truth["delivered"]) == 2, result
    cli("rerun", result.log)


def test_a_load_as_heavy_as_two_parts_is_put_back(tmp_path):
    (scene := tmp_path / "scene.toml").write_text('layout = "bin"\n[[object]]\nname = "ring"\nmass_kg = 0.1\n')
    once = (
        (bundled_trees() / "tasks" / "pick-from-bin.xml")
        .read_text()
        .replace('"6"', '"1"')
        .replace("pick-from-bin", "once")
    )
    result = run_tree(once, scene=scene, log_dir=None)
    assert result.reason.code == "double_pick"
    assert (result.truth["delivered"], result.truth["dropped"], result.truth["collisions"]) == ([], [], 0)


def test_a_mug_that_is_withdrawn_is_taken_when_it_comes_back(tmp_path, cli):
    result = run_tree("take-mug", seed=7, log_dir=tmp_path)
    assert result.is_clean("mug"), result
    assert "target_lost" in cli("explain", result.log, "--json").out


def test_another_arm_and_gripper_by_a_cell_file_alone():
    assert run_tree("fetch-cup", cell="sim-ur5e", seed=1, log_dir=None).is_clean("cup")


def test_calibration_finds_a_camera_that_is_mounted_askew(tmp_path, library):
    (cell := tmp_path / "askew.toml").write_text(
        'extends = "sim-fr3"\n[driver]\nmount_error_mm = 10\nmount_error_deg = 2\n'
    )
    assert run_tree("calibrate-hand-eye", {"out": str(tmp_path / "new.toml")}, cell=cell, log_dir=None).reason is None
    before, after = (read_cell(path) for path in (cell, tmp_path / "new.toml"))
    simulation = build_simulation(after, Request(library, "chessboard"))[0]
    eye = simulation.data.camera("left")
    true = invert(gripper_pose(after.robot, simulation.arm.joints())) @ pose(
        eye.xpos, eye.xmat.reshape(3, 3) * (1, -1, -1)
    )
    errors = [np.linalg.norm((true - file.robot.T_gripper_camera)[:3, 3]) for file in (before, after)]
    assert errors[0] > 0.009 and errors[1] < 0.002, errors
    assert np.degrees(angle_between(true, after.robot.T_gripper_camera)) < 0.2
