import shlex

import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.planning import gripper_pose

pytestmark = pytest.mark.realtime


def test_a_served_robot_is_described_surveyed_and_fetches_with_nothing_typed_in(
    serve_ros, ros_python, cli, tmp_path, cell
):
    with serve_ros("--seed", "3") as robot:
        cli("cell", "new", "real.toml", "--from-ros", "--python", shlex.join(ros_python))
        made, home = read_cell(tmp_path / "real.toml").robot, cell.robot.home
        lens = [gripper_pose(arm, home) @ arm.T_gripper_camera for arm in (made, cell.robot)]
        assert np.abs(lens[0] - lens[1]).max() < 1e-3
        patient = "[driver]\nstale_s = 10.0\nconnect_s = 60\n[camera.driver]\ntimeout_s = 30\n"
        (tmp_path / "busy.toml").write_text(f'extends = "real.toml"\n{patient}[settings.motion]\nspeed_scale = 0.3\n')
        cli("survey", "--cell", "busy.toml", "--yes")
        cli("run", "fetch-cup", "--cell", "busy.toml", "--yes")
        truth = robot.truth()
    assert (truth["delivered"], truth["collisions"]) == (["cup"], 0)


def test_controllers_and_a_realsense_are_found_by_their_types(controllers, ros_python, cli, tmp_path, cell):
    urdf = cell.robot.urdf.read_text().replace("fr3_finger_joint1", "finger")
    (tmp_path / "r.urdf").write_text(urdf.replace('filename="', f'filename="{cell.robot.urdf.parent}/'))
    command = "cell", "new", "real.toml", "--from-ros", "--python", shlex.join(ros_python)
    with controllers():
        assert "no robot_description; give the file with --urdf" in cli(*command, code=2).err
        notes = cli(*command, "--urdf", "r.urdf", "--ros", "wrench=/force_torque_sensor_broadcaster/wrench").err
    made = read_cell(tmp_path / "real.toml")
    assert "frame 'color' to the hand or the base, so its pose is a guess" in notes
    assert (made.table.camera.kind, made.camera_options["depth"]) == ("depth", "/camera/camera/depth/image_rect_raw")
    assert made.driver_options["gripper_action"] == "/gripper_controller/gripper_cmd"
    assert made.driver_options["wrench"] == "/force_torque_sensor_broadcaster/wrench"
    assert made.table.settings.motion.speed_scale == 0.15


def test_with_no_robot_running_that_is_said(ros_python, cli):
    said = cli("cell", "new", "real.toml", "--from-ros", "--python", shlex.join(ros_python), code=3).err
    assert "no joint states were heard" in said
