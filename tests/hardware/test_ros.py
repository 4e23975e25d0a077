import numpy as np
import pytest

from bt_grasp import DeviceError
from bt_grasp.devices import NoFrame
from bt_grasp_hardware.ros2.messages import colour_image, depth_image
from driving import connected

RGB = np.arange(4 * 6 * 3, dtype=np.uint8).reshape(4, 6, 3)


def message(pixels, encoding, padding=0, big=False):
    rows = (
        np.ascontiguousarray(pixels.astype(pixels.dtype.newbyteorder(">" if big else "<")))
        .view(np.uint8)
        .reshape(len(pixels), -1)
    )
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    size = {"width": pixels.shape[1], "height": len(pixels), "step": rows.shape[1]}
    return {"name": "color", "encoding": encoding, "is_bigendian": big, "data": rows.tobytes(), **size}


@pytest.mark.parametrize("padding", [0, 5])
def test_encodings_and_row_strides(padding):
    alpha = np.dstack([RGB[..., ::-1], RGB[..., 0]])
    for pixels, encoding in (
        (RGB, "rgb8"),
        (RGB[..., ::-1], "bgr8"),
        (alpha, "bgra8"),
        (RGB * np.uint16(257), "rgb16"),
    ):
        assert np.array_equal(colour_image(message(pixels, encoding, padding)), RGB)
    red = np.tile(np.uint8([[200, 0], [0, 0]]), (4, 4))
    assert colour_image(message(red, "bayer_rggb8", padding))[4, 4].tolist() == [200, 0, 0]
    for pixels, encoding in (
        (np.full((4, 6), 1234, np.uint16), "16UC1"),
        (np.full((4, 6), 1.234, np.float32), "32FC1"),
    ):
        for big in (False, True):
            assert depth_image(message(pixels, encoding, padding, big)) == pytest.approx(1.234)


def test_an_unknown_encoding_or_a_short_image_is_named():
    with pytest.raises(DeviceError, match="encoding 'nv21'"):
        colour_image(message(RGB, "nv21"))
    with pytest.raises(DeviceError, match="shorter"):
        colour_image(message(RGB[..., 0], "rgb8"))


@pytest.mark.realtime
def test_frames_come_over_dds_and_agree_with_the_arm(serve_ros, cli):
    with serve_ros() as robot:
        findings = {
            finding["check"]: finding["status"] for finding in cli("doctor", "--cell", robot.cell, "--json").json
        }
    assert [findings[check] for check in ("connection", "camera", "rectification", "hand-eye")] == ["ok"] * 4


def test_a_python_with_no_ros_is_said_to_be_one(cli, tmp_path):
    import sys

    (tmp_path / "cell.toml").write_text(f'extends = "ros2-sim-fr3"\n[driver]\npython = "{sys.executable}"\n')
    assert "source your ROS set-up file" in cli("run", "fetch-cup", "--cell", "cell.toml", "--yes", code=3).err


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("gripper", "wrench"),
    [
        ("GripperCommand", "/force_torque_sensor_broadcaster/wrench"),
        ("franka", "/franka_robot_state_broadcaster/external_wrench_in_base_frame"),
    ],
)
def test_each_makers_force_is_that_on_the_gripper_and_its_grip_lasts(controllers, library, gripper, wrench):
    with controllers(gripper, f'wrench = "{wrench}"') as peer, connected(peer, library) as robot:
        assert robot.arm.force() == pytest.approx((5, 0, 0), abs=1e-6)
        peer.behave("thing")
        for force in (20, 30):
            since = peer.heard().times[-1]
            robot.gripper.grip(force)
            robot.until(lambda: not robot.gripper.moving)
            assert robot.gripper.width() == pytest.approx(0.03) and peer.heard().load[-1] == force
        assert (heard := peer.heard()).load[heard.times >= since].min() == 20


@pytest.mark.realtime
def test_binned_depth_in_its_own_frame_is_registered_or_else_refused(controllers, library):
    camera = '[camera]\nkind = "depth"\nposition = [0, 0, 0]\n[camera.driver]\nname = "ros2"\ntimeout_s = 5\n'
    camera += 'color = "/camera/camera/color/image_raw"\ndepth = "/camera/camera/depth/image_rect_raw"\n'
    with controllers(camera=camera) as peer, connected(peer, library) as robot:
        frame = robot.devices["camera"].capture()
        assert frame.intrinsics.fx == 300 and np.isfinite(frame.depth).mean() > 0.95
        first_white, first_near = (frame.color[120, :, 0] > 100).argmax(), (frame.depth[120] < 0.75).argmax()
        assert first_white == 220 and abs(first_near - first_white) <= 2
        peer.behave("late")
        assert robot.devices["camera"].capture().joints.shape == (7,)
        peer.behave("lost")
        robot.clock.wait(0.2)
        with pytest.raises(DeviceError, match="'lost' and the colour in 'color', and /tf_static does not join"):
            robot.devices["camera"].capture()


@pytest.mark.realtime
def test_a_camera_that_stalls_gives_no_old_frame(controllers, library):
    camera = '[camera]\nkind = "mono"\nposition = [0, 0, 0]\n[camera.driver]\nname = "ros2"\ntimeout_s = 3\n'
    with (
        controllers(camera=camera + 'color = "/camera/camera/color/image_raw"\n') as peer,
        connected(peer, library) as robot,
    ):
        robot.devices["camera"].capture()
        peer.behave("stalled")
        robot.clock.wait(0.3)
        with pytest.raises(NoFrame, match="no fresh image"):
            robot.devices["camera"].capture()
