"""What every driver's arm and gripper must do."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from bt_grasp import DeviceError
from bt_grasp.planning.robot import Trajectory
from driving import SWING, connected, off_path

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("driver", ["simulator", "franka", "ros2", "ros2_control"])
def test_the_contract(driver, request, library):
    with connected(request.getfixturevalue(driver), library) as robot:
        for clause in (follows, stops, pauses, redirects, refuses, grips):
            clause(robot, robot.arm)


def follows(robot, arm):
    arm.follow(path := robot.swing())
    assert arm.moving
    seen = robot.until(lambda: not arm.moving)
    assert off_path(seen, path) < 0.01
    assert np.abs(seen[-1] - path.end).max() < 0.005
    assert arm.force().shape == (3,)


def stops(robot, arm):
    arm.follow(path := robot.swing(-1))
    robot.until(lambda: arm.elapsed > 0.4)
    arm.stop()
    seen = robot.until(lambda: not arm.moving)
    robot.clock.wait(0.3)
    assert np.abs(arm.joints() - seen[-1]).max() < 0.003
    assert np.abs(arm.joints() - path.end).max() > 0.1
    assert off_path(seen, path) < 0.02


def pauses(robot, arm):
    arm.follow(path := robot.swing(-1))
    robot.until(lambda: arm.elapsed > 0.4)
    arm.pause()
    robot.until(lambda: not arm.moving)
    assert np.abs(arm.joints() - path.end).max() > 0.1
    arm.resume()
    assert arm.moving
    assert np.abs(robot.until(lambda: not arm.moving)[-1] - path.end).max() < 0.005


def redirects(robot, arm):
    arm.follow(path := robot.swing())
    robot.until(lambda: arm.elapsed > 0.1)
    share = np.clip((path.times - 0.8) / (path.duration - 0.8), 0, 1)
    arm.redirect(
        bent := Trajectory(path.times, path.positions + np.outer(np.sin(share * np.pi / 2) ** 2, 0.08 * np.eye(7)[4]))
    )
    seen = robot.until(lambda: not arm.moving)
    assert off_path(seen, bent) < 0.015
    assert np.abs(seen[-1] - bent.end).max() < 0.005


def refuses(robot, arm):
    path, before = robot.swing(-1), arm.joints()
    for wrong, code in (
        (Trajectory(path.times, path.positions + 0.1), "arm_fault"),
        (Trajectory(path.times / 20, path.positions), "unsafe_motion"),
    ):
        with pytest.raises(DeviceError) as error:
            arm.follow(wrong)
        assert error.value.code == code
    robot.clock.wait(0.2)
    assert np.abs(arm.joints() - before).max() < 0.003


def grips(robot, arm):
    gripper = robot.gripper
    for command, value, width in ((gripper.open, 0.03, 0.03), (gripper.grip, 20, 0.0), (gripper.open, 0.07, 0.07)):
        command(value)
        assert gripper.moving
        robot.until(lambda: not gripper.moving)
        assert gripper.width() == pytest.approx(width, abs=0.003)


@pytest.mark.parametrize(("driver", "how"), [("franka", "kill"), ("franka", "freeze"), ("ros2", "kill")])
def test_a_peer_that_dies_in_mid_motion_ends_in_a_reason_and_no_motion(driver, how, request, library):
    peer = request.getfixturevalue(driver)
    peer.cell.write_text(peer.cell.read_text().replace("stale_s = 10.0", "stale_s = 2.0"))
    with connected(peer, library) as robot:
        robot.arm.follow(path := robot.swing())
        robot.until(lambda: robot.arm.elapsed > 0.3)
        getattr(peer, how)()
        with pytest.raises(DeviceError) as error:
            robot.until(lambda: False)
        assert error.value.code in ("connection_lost", "stale_state")
        robot.clock.wait(0.7)
        assert not robot.arm.moving
        with pytest.raises(DeviceError):
            robot.arm.follow(path)


@pytest.mark.parametrize("driver", ["franka", "ros2_control"])
def test_late_states_a_redirection_and_a_stop_neither_jolt_the_arm_nor_lead_it_back(driver, request, library):
    peer = request.getfixturevalue(driver)
    with peer.cell.open("a") as file:
        file.write("[settings.motion]\nspeed_scale = 0.6\n")
    with connected(peer, library) as robot:
        peer.behave("late")
        robot.arm.follow(path := robot.swing(3, 0.3))
        robot.until(lambda: robot.arm.elapsed > 0.4)
        robot.arm.redirect(path)
        robot.until(lambda: robot.arm.elapsed > 0.8)
        robot.arm.stop()
        robot.until(lambda: not robot.arm.moving)
    heard = peer.heard()
    speeds, times = heard.velocities[:, 0], np.arange(heard.times[0], heard.times[-1], 0.02)
    assert speeds.max() > 0.5 and speeds.min() > -0.03 and abs(heard.joints[-1, 0] - path.end[0]) > 0.2
    assert off_path(heard.joints[heard.times > heard.times[speeds.argmax()]][::10], path) < 0.01
    assert np.abs(np.diff(np.interp(times, heard.times, speeds))).max() / 0.02 < 15


@pytest.mark.parametrize(
    ("driver", "quirk", "code"),
    [
        ("franka", "nan", "bad_state"),
        ("franka", "rejecting", "reflex_stop"),
        ("ros2_control", "nan", "bad_state"),
        ("ros2_control", "rejecting", "arm_fault"),
    ],
)
def test_a_peer_that_rejects_or_sends_nan_leaves_the_arm_at_rest(driver, quirk, code, request, library):
    peer = request.getfixturevalue(driver)
    with connected(peer, library) as robot:
        robot.arm.follow(path := robot.swing(2))
        robot.until(lambda: robot.arm.elapsed > 0.3)
        peer.behave(quirk)
        robot.clock.wait(0.1)
        with pytest.raises(DeviceError) as error:
            robot.arm.redirect(path)
            robot.until(lambda: False)
        assert error.value.code == code
        stopped_at = peer.heard().times[-1]
        while (heard := peer.heard()).times[-1] < stopped_at + 0.8:
            robot.clock.wait(0.1)
        assert np.ptp(heard.joints[heard.times > stopped_at + 0.6, 0]) < 0.002
        assert heard.joints[-1, 0] < path.end[0] - SWING[0] / 2


@pytest.mark.parametrize("driver", ["franka", "ros2_control"])
def test_ctrl_c_ends_a_run_whose_peer_has_stalled(driver, request, tmp_path):
    peer = request.getfixturevalue(driver)
    peer.cell.write_text(peer.cell.read_text().replace("stale_s = 10.0", "stale_s = 1.0"))
    (tree := tmp_path / "far.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="far"><Sequence><TrustPlaces/>
        <PlanCarry to="0.3,0.4,0.4" path="{path}"/>
        <Parallel><MoveArm path="{path}"/><OpenGripper/></Parallel>
        </Sequence></BehaviorTree></root>"""
    )
    command = [sys.executable, "-m", "bt_grasp", "run", tree, "--cell", peer.cell, "--yes", "--log-dir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        try:
            time.sleep(1)
            while np.abs(peer.heard().velocities).max() < 0.1:
                assert run.poll() is None, run.stdout.read()
                time.sleep(0.1)
            peer.behave("stalled")
            time.sleep(0.1)
            run.send_signal(signal.SIGINT)
            # The stall lasts a minute, so this tells ending by oneself from waiting for the peer.
            assert run.wait(30) in (3, 130)
        finally:
            run.kill()
