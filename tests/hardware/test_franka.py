"""What is peculiar to a Franka, on franky-sim."""

import os

import numpy as np
import pytest

from bt_grasp import DeviceError, run_tree
from bt_grasp.planning.timing import timed_segments
from bt_grasp_hardware.franka.limits import speed_limits
from bt_grasp_hardware.pacing import STEP_S, Pace
from driving import connected


@pytest.mark.realtime
def test_a_hand_that_ignores_a_stop_holds_up_nothing(franka, library):
    franka.behave("deaf-hand")
    with connected(franka, library) as robot:
        assert os.sched_getscheduler(0) == os.SCHED_OTHER
        robot.gripper.open(0.0)
        robot.gripper.stop()
        assert robot.gripper.width() > 0.02
        robot.until(lambda: not robot.gripper.moving)


@pytest.mark.realtime
def test_a_timeout_round_the_hand_ends_the_run(franka, tmp_path):
    franka.behave("narrow-hand")
    (tree := tmp_path / "short.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="short">
        <Timeout msec="150"><OpenGripper/></Timeout></BehaviorTree></root>"""
    )
    assert run_tree(tree, cell=franka.cell, confirm=lambda question: True, log_dir=None).reason.code == "timeout"


@pytest.mark.realtime
def test_a_fast_path_a_load_and_a_reflex(franka, library, cli):
    with franka.cell.open("a") as file:
        file.write("[settings.motion]\nspeed_scale = 1.0\n")
    with connected(franka, library) as robot:
        robot.arm.follow(path := robot.swing(3, 1.0))
        assert np.abs(robot.until(lambda: not robot.arm.moving)[-1] - path.end).max() < 0.01
        robot.arm.set_load(0.5, np.zeros(3))
        robot.until(lambda: franka.heard().load[-1] == 0.5 and robot.arm.force().any())
        assert robot.arm.force() == pytest.approx((0, 0, -0.5 * 9.81), abs=1e-3)
        franka.behave("rejecting")
        with pytest.raises(DeviceError, match="bt-grasp recover"):
            robot.until(lambda: False)
    assert "reflex" in cli("doctor", "--cell", franka.cell, code=1).out
    assert "ready" in cli("recover", "--cell", franka.cell).out
    with connected(franka, library) as robot:
        robot.arm.check()


def test_near_a_joints_end_the_path_is_followed_more_slowly_and_else_as_planned(cell):
    robot, limits = cell.robot, speed_limits(cell.robot.urdf.read_text(), np.full(7, 2.62))
    for to, slowed in ((1.73, True), (0.6, False)):
        path = timed_segments([robot.home, np.where(np.arange(7) == 1, to, robot.home)], robot, 1.0)
        along, rates = (pace := Pace(path, robot.acceleration, limits)).schedule(0.0, 1.0, 10.0)
        speeds, room = pace.velocities(along, rates)[:, 1], 1.8361 - path.at(along)[:, 1]
        assert (speeds <= np.sqrt(2 * 2.585 * room) - 0.25).all() and along[-1] == path.duration
        assert (STEP_S * (len(along) - 2) > path.duration) == slowed
