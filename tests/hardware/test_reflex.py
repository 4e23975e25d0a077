"""Drivers stop at a touch by themselves."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.poses import axes_along, pose
from bt_grasp.perception import Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Trajectory
from bt_grasp_hardware.following import FollowingArm, Watch
from bt_grasp_hardware.reflex import ForceReflex
from bt_grasp_hardware.sim.driver import build_simulation


def test_noise_and_an_offset_do_not_trip_it_but_a_step_or_a_dead_sensor_does():
    rng, reflex = np.random.default_rng(0), ForceReflex()

    def trips(change, readings):
        return [reflex.trips(rng.normal((4, 0, -9), 1.0) + change, 0.002) for _ in range(readings)]

    assert not any(trips(0, 100))
    reflex.arm(8.0)
    assert not any(trips((0, 40, 0), 2) + trips(0, 2000)) and sum(trips((0, 0, 15), 4)) == 1
    assert not any(trips(np.nan, 2))
    reflex.arm(8.0)
    assert trips(np.nan, 1) == [True]


def test_a_real_arms_driver_halts_on_the_reading_itself(cell):
    class Arm(FollowingArm):
        busy = False

        def send(self, trajectory, since=None):
            self.busy = True

        def halt(self):
            self.busy = False

    home = cell.robot.home
    for limit in (8.0, None):
        arm = Arm(cell.robot, Watch())
        arm.report(home, np.zeros(3), clock=0.0)
        arm.follow(Trajectory(np.array([0.0, 1.0]), np.array([home, home + 0.1]), limit))
        arm.report(home, np.array([0, 0, 30.0]), clock=0.05)
        assert arm.busy == (limit is None)


@pytest.mark.parametrize("guarded", [True, False])
def test_fingers_that_meet_the_table_stay_under_30_newtons_though_commands_are_late(tmp_path, library, guarded):
    (tmp_path / "cell.toml").write_text('extends = "sim-fr3"\n[driver]\ncommand_delay_ms = 50\nforce_noise_n = 1\n')
    (tmp_path / "scene.toml").write_text('layout = "table"\n')
    cell = read_cell(tmp_path / "cell.toml")
    sim, motion = build_simulation(cell, Request(library, tmp_path / "scene.toml"))[0], cell.table.settings.motion
    planner = Planner(cell.robot, Workspace(cell.fixtures.bounds), motion)
    above = planner.solve(pose((0.5, 0, 0.025), axes_along((0, 0, -1), (0, -1, 0))), cell.robot.home)
    down = planner.straight(planner.line(above, np.array([0, 0, -0.03])), motion.head_on_speed_m_s)
    for path in (planner.free_path(cell.robot.home, above), replace(down, most_force_n=8.0 if guarded else None)):
        sim.arm.follow(path)
        sim.wait(path.duration + 0.5)
    assert sim.truth()["peak_force_n"] > 1 and (sim.truth()["peak_force_n"] < 30) == guarded
