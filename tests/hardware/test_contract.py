"""What every driver's arm and gripper must do."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from bt_grasp import DeviceError
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.planning.robot import Trajectory
from bt_grasp.planning.timing import timed_segments

SWING = np.array([0.5, 0.15, -0.2, 0.2, 0.1, 0.2, -0.3])

pytestmark = pytest.mark.realtime


@contextmanager
def connected(peer, library):
    cell = read_cell(peer.cell)
    connection = cell.connect(Request(library))
    arm, gripper, clock = connection.devices["arm"], connection.devices["gripper"], connection.clock

    def until(done):
        """The arm's joints at each tick until then."""
        seen, end = [arm.joints()], clock.now() + 60
        while not done():
            assert clock.now() < end
            clock.wait(0.02)
            arm.check()
            seen.append(arm.joints())
        return np.array(seen)

    def swing(sign=1):
        return timed_segments([arm.joints(), arm.joints() + sign * SWING], cell.robot, 0.15)

    try:
        clock.wait(0.3)
        until(lambda: not arm.moving and not gripper.moving)
        yield SimpleNamespace(arm=arm, gripper=gripper, clock=clock, until=until, swing=swing)
    finally:
        connection.close()


def off_path(joints, path):
    dense = path.at(np.linspace(0, path.duration, 3000))
    return np.abs(joints[:, None] - dense).max(axis=2).min(axis=1).max()


@pytest.mark.parametrize("driver", ["simulator", "franka", "ros2"])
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
