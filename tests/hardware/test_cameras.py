"""The camera drivers, on stand-ins for the devices."""

import json
import sys
import threading
import time
from types import SimpleNamespace
from unittest.mock import MagicMock

import cv2
import numpy as np
import pytest

from bt_grasp import DeviceError
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import NoFrame
from bt_grasp_hardware.cameras.opencv import OpenCvCamera
from bt_grasp_hardware.cameras.opening import PosedCamera
from bt_grasp_hardware.cameras.realsense import RealSense
from bt_grasp_hardware.cameras.recorded import RecordedCamera

K = [[100, 0, 47.5], [0, 100, 31.5], [0, 0, 1]]
BLUE, RED = (np.full((64, 96, 3), bgr, np.uint8) for bgr in ((255, 0, 0), (0, 0, 255)))


def cell_with(folder, camera, driver):
    (folder / "camera.json").write_text(json.dumps({"K": K, "baseline_m": 0.06}))
    text = f'extends = "franka-fr3"\nwithout = ["camera"]\n[camera]\nposition = [0, 0, 0]\n{camera}\n'
    (folder / "cell.toml").write_text(f"{text}[camera.driver]\n{driver}\n")
    return read_cell(folder / "cell.toml")


@pytest.fixture
def opencv(tmp_path, monkeypatch):
    opened = []

    def open_with(*images):
        def capture(device):
            return SimpleNamespace(
                isOpened=lambda: True,
                set=lambda *_: True,
                grab=lambda: images[device] is not None,
                retrieve=lambda: (True, images[device]),
                release=lambda: None,
            )

        monkeypatch.setattr(cv2, "VideoCapture", capture)
        driver = (
            f'name = "opencv"\ndevices = {list(range(len(images)))}\ntimeout_s = {5 if images[0] is not None else 0.2}'
        )
        opened.append(
            OpenCvCamera(cell_with(tmp_path, 'calibration = ["camera.json"]\nwidth = 96\nheight = 64', driver))
        )
        return opened[-1]

    yield open_with
    for camera in opened:
        camera.close()


@pytest.mark.parametrize("images", [(BLUE, RED), (np.hstack([BLUE, RED]),)], ids=["two devices", "side by side"])
def test_opencv_gives_a_fresh_rgb_pair(opencv, images):
    asked = time.monotonic()
    frame, exposed = opencv(*images).grab()
    assert (frame.color[0, 0].tolist(), frame.right[0, 0].tolist()) == ([0, 0, 255], [255, 0, 0])
    assert frame.baseline_m == 0.06 and exposed > asked


def test_a_wrong_size_a_silent_camera_and_a_frozen_one_are_named(opencv):
    with pytest.raises(DeviceError, match="gives 96x64 pixels, but is calibrated for 192x64"):
        opencv(BLUE).grab()
    with pytest.raises(NoFrame, match="no frame"):
        opencv(None).grab()
    camera = PosedCamera(opencv(BLUE, RED), SimpleNamespace(joints_at=lambda when: np.ones(7)))
    frame = camera.capture(binned=True)
    assert frame.color.shape == (32, 48, 3) and frame.joints.sum() == 7
    with pytest.raises(NoFrame, match="same image"):
        camera.capture()


def test_realsense_depth_is_in_metres_by_the_devices_own_scale(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrealsense2", rs := MagicMock())
    profile, frames = rs.pipeline().start(), rs.align().process()
    profile.get_device().first_depth_sensor().get_depth_scale.return_value = 0.0001
    lens = SimpleNamespace(width=96, height=64, fx=100, fy=100, ppx=47.5, ppy=31.5, coeffs=[0] * 5)
    profile.get_stream().as_video_stream_profile().get_intrinsics.return_value = lens
    frames.get_color_frame().get_data.return_value = RED
    frames.get_depth_frame().get_data.return_value = np.eye(64, 96, dtype=np.uint16) * 4000
    camera = RealSense(cell_with(tmp_path, 'kind = "depth"', 'name = "realsense"'))
    depth = camera.grab()[0].depth
    assert depth[0, 0] == pytest.approx(0.4) and np.isnan(depth[0, 1])
    rs.pipeline().wait_for_frames.side_effect = RuntimeError("Frame didn't arrive within 500")
    with pytest.raises(NoFrame, match="didn't arrive"):
        camera.grab()
    answer, stopped = threading.Event(), []
    rs.pipeline().stop.side_effect = lambda: stopped.append(answer.wait(20))
    camera.close()
    assert not stopped
    answer.set()


def test_recorded_frames_run_out(tmp_path):
    for name, image in (("left", BLUE), ("right", RED)):
        cv2.imwrite(str(tmp_path / f"{name}.png"), image)
    camera = RecordedCamera(cell_with(tmp_path, "", 'name = "recorded"\nframes = ["."]'))
    assert camera.grab()[0].right[0, 0].tolist() == [255, 0, 0]
    with pytest.raises(NoFrame, match="all 1 recorded"):
        camera.grab()
