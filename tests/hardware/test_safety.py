from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from bt_grasp import DeviceError, InputError, run_tree
from bt_grasp.cell.doctor import examine
from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.cell.guards import GuardedArm, GuardedGripper
from bt_grasp.geometry.solids import Box
from bt_grasp.planning.robot import Trajectory
from bt_grasp.planning.timing import timed_segments
from bt_grasp_hardware.following import FollowingArm, Watch
from bt_grasp_hardware.sim.actuators import SimArm

TURN = np.eye(7)[0]


def test_what_breaks_a_limit_never_reaches_the_driver(cell):
    robot, driver = cell.robot, MagicMock()
    arm = GuardedArm(driver, robot, Box.between((0, -0.2, 0), (1, 0.2, 1)), 0.5)

    def swing(angle, scale=0.3):
        return timed_segments([robot.home, robot.home + angle * TURN], robot, scale)

    for path, cause in (
        (swing(1.2), "outside the cell's bounds"),
        (swing(3.5), "leaves its range"),
        (swing(0.4, 1.0), "too fast"),
        (Trajectory(np.array([0.0, 1.0]), np.array([robot.home, robot.home * np.nan])), "rows of 7 numbers"),
    ):
        with pytest.raises(DeviceError, match=cause):
            arm.follow(path)
    gripper = GuardedGripper(driver, 0.08, 60)
    for command, value in ((gripper.open, 80), (gripper.grip, 500)):
        with pytest.raises(DeviceError):
            command(value)
    assert not (driver.follow.called or driver.open.called or driver.grip.called)
    arm.follow(swing(0.2))
    assert driver.follow.called


def test_a_real_cell_is_slow_and_is_not_even_connected_unconfirmed(monkeypatch, cell):
    monkeypatch.setattr(CellFile, "connect", connect := MagicMock())
    assert read_cell("franka-fr3").table.settings.motion.speed_scale == 0.15 < cell.table.settings.motion.speed_scale
    for confirm in (None, lambda question: False):
        with pytest.raises(InputError, match="not confirmed"):
            run_tree("fetch-cup", cell="franka-fr3", confirm=confirm, log_dir=None)
    assert not connect.called


def test_eval_refuses_a_real_cell(cli):
    assert "unattended" in cli("eval", "fetch-cup", "--seeds", "0", "--cell", "franka-fr3", code=2).err


class Arm(FollowingArm):
    busy = halted = False

    def send(self, trajectory, since=None):
        self.busy, self.sent, self.since = True, trajectory, since

    def halt(self):
        self.busy, self.halted = False, True


@pytest.mark.parametrize(("stray", "silence", "code"), [(0.026, 0, "path_deviation"), (0, 1, "stale_state")])
def test_an_arm_that_strays_or_falls_silent_is_stopped(cell, monkeypatch, stray, silence, code):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("bt_grasp_hardware.following.time", SimpleNamespace(monotonic=lambda: clock.now))
    home, arm = cell.robot.home, Arm(cell.robot, Watch())
    arm.report(home, np.zeros(3))
    arm.follow(timed_segments([home, home + TURN], cell.robot, 0.2))
    arm.report(home + 0.01 * TURN + stray * np.eye(7)[3], np.zeros(3))
    clock.now += silence
    with pytest.raises(DeviceError) as error:
        arm.check()
    assert error.value.code == code and arm.halted


@pytest.mark.parametrize(("pace", "stopped"), [(1.0, True), (0.05, False)])
def test_a_stall_is_timed_on_the_controller_s_own_clock(cell, monkeypatch, pace, stopped):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("bt_grasp_hardware.following.time", SimpleNamespace(monotonic=lambda: clock.now))
    home, arm = cell.robot.home, Arm(cell.robot, Watch())
    arm.report(home, np.zeros(3), clock=0.0)
    arm.follow(timed_segments([home, home + TURN], cell.robot, 0.2))
    for clock.now in np.arange(0, 4, 0.1):
        arm.report(home, np.zeros(3), clock=pace * clock.now)
    assert arm.halted == arm.failed == stopped


@pytest.mark.parametrize(("swing", "taken"), [(0.002, True), (0.015, False)])
def test_an_arm_that_only_rings_takes_the_next_path(cell, swing, taken):
    home, arm = cell.robot.home, Arm(cell.robot, Watch())
    arm.report(home + swing * TURN, np.zeros(3), clock=0.0)
    arm.report(home, np.zeros(3), clock=0.1)
    with nullcontext() if taken else pytest.raises(DeviceError, match="is moving"):
        arm.follow(timed_segments([home, home + TURN], cell.robot, 0.2))
    assert arm.busy == taken


def test_a_redirection_says_when_its_time_began(cell):
    home, arm = cell.robot.home, Arm(cell.robot, Watch())
    arm.report(home, np.zeros(3), clock=10.0)
    arm.follow(path := timed_segments([home, home + TURN], cell.robot, 0.2))
    arm.report(here := path.at(np.array(0.5)), np.zeros(3), clock=10.5)
    arm.redirect(path)
    assert arm.since.clock == 10.5 and arm.sent.start == pytest.approx(here)
    assert arm.sent.duration == pytest.approx(path.duration - 0.5)


def test_doctor_tells_a_bad_mount_from_a_good_one(cli, tmp_path):
    assert {finding["status"] for finding in cli("doctor", "--json").json} == {"ok"}
    (tmp_path / "askew.toml").write_text('extends = "sim-fr3"\n[driver]\nmount_error_mm = 10\nmount_error_deg = 2\n')
    assert "calibrate-hand-eye" in cli("doctor", "--cell", "askew.toml", code=1).out


@pytest.mark.parametrize("reading", ["force", "joints"])
def test_nan_from_any_driver_stops_the_arm_and_reaches_no_skill(cell, reading):
    driver = MagicMock()
    arm = GuardedArm(driver, cell.robot, cell.fixtures.bounds, 0.5)
    getattr(driver, reading).side_effect = [np.ones(3), np.array([1, np.nan, 1])]
    assert [getattr(arm, reading)().tolist() for _ in range(2)] == [[1, 1, 1]] * 2 and driver.stop.called
    for refused in (arm.check, lambda: arm.follow(None)):
        with pytest.raises(DeviceError) as error:
            refused()
        assert error.value.code == "bad_state"


@pytest.mark.parametrize(("felt", "said"), [((1, 0, -9), "within 6"), ((0, 0, 9), "sign is"), ((9, 0, 0), "frame is")])
def test_the_doctor_checks_the_force_against_a_pull(monkeypatch, tmp_path, felt, said):
    (tmp_path / "blind.toml").write_text('extends = "sim-fr3"\nwithout = ["camera"]\n')

    def pull(request):
        monkeypatch.setattr(SimArm, "force", lambda arm, before=SimArm.force: before(arm) + felt)

    (finding,) = (one for one in examine(tmp_path / "blind.toml", pull) if one.check == "force's sign")
    assert said in finding.message and (finding.status == "ok") == (felt[2] < 0)
