"""The simulator and its judge, driven by hand with the true poses."""

import numpy as np
import pytest

from bt_grasp.devices import Request
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.poses import axes_along, pose
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Trajectory
from bt_grasp_hardware.sim.driver import build_simulation
from scenery import BOUNDS

SCENE = """
[[object]]
name = "cup"
position = [0.5, 0.0]
yaw_deg = 0

[[object]]
name = "can"
position = [0.5, 0.2]
"""
CUP_X = 0.5 - 0.0103  # A position is the middle of the footprint, which includes the handle.


class Puppet:
    def __init__(self, cell, library, scene):
        self.sim = build_simulation(cell, Request(library, scene))[0]
        self.planner = Planner(cell.robot, Workspace(BOUNDS), cell.table.settings.motion)

    def path_to(self, *position):
        goal = self.planner.solve(pose(position, axes_along((0, 0, -1), (0, -1, 0))), self.sim.arm.joints())
        return self.planner.free_path(self.sim.arm.joints(), goal)

    def move(self, *position):
        self.sim.arm.follow(self.path_to(*position))
        self.rest(self.sim.arm)

    def rest(self, device):
        for _ in range(300):
            self.sim.wait(0.02)
            if not device.moving:
                return
        raise AssertionError("never came to rest")

    def pick(self, force):
        self.move(CUP_X, 0, 0.2)
        self.move(CUP_X, 0, 0.12)
        self.move(CUP_X, 0, 0.065)
        self.sim.gripper.grip(force)
        self.rest(self.sim.gripper)
        self.move(CUP_X, 0, 0.3)

    def release(self):
        self.sim.gripper.open(0.08)
        self.rest(self.sim.gripper)


@pytest.fixture
def puppet(cell, library, tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE)
    return Puppet(cell, library, tmp_path / "scene.toml")


def test_a_careful_delivery_is_clean(puppet):
    puppet.pick(25)
    assert puppet.sim.gripper.width() == pytest.approx(0.07, abs=0.002)
    puppet.move(0.23, 0.56, 0.3)
    puppet.move(0.23, 0.56, 0.071)
    assert puppet.sim.truth()["delivered"] == [], "it is still held"
    puppet.release()
    puppet.move(0.23, 0.56, 0.12)
    assert puppet.sim.truth() == {
        "delivered": ["cup"],
        "dropped": [],
        "toppled": [],
        "pushed": [],
        "collisions": 0,
        "peak_force_n": 0.0,
        "disturbed_mm": pytest.approx(0, abs=1),
    }


def test_only_friction_holds_the_load(puppet):
    puppet.pick(0.8)
    assert puppet.sim.data.body("item 0").xpos[2] < 0.02


def test_letting_go_in_the_air_is_a_drop(puppet):
    puppet.pick(40)
    puppet.release()
    assert puppet.sim.truth()["dropped"] == ["cup"]


def test_knocking_into_an_object_is_a_collision_and_a_disturbance(puppet):
    puppet.move(0.35, 0.2, 0.05)
    puppet.move(0.55, 0.2, 0.05)
    truth = puppet.sim.truth()
    assert truth["collisions"] >= 1 and truth["disturbed_mm"] > 10


def test_swinging_the_load_into_an_object_is_a_collision(puppet):
    puppet.pick(40)
    puppet.move(CUP_X, 0, 0.15)
    puppet.move(CUP_X, 0.2, 0.15)
    assert "can and cup" in puppet.sim.truth()["hit"]


def test_a_stop_brakes_on_the_path_and_keeps_the_load_and_a_pause_can_resume(puppet):
    puppet.pick(40)
    arm, path = puppet.sim.arm, puppet.path_to(0.3, -0.4, 0.4)
    arm.follow(path)
    for interrupt in (arm.pause, arm.stop):
        arm.resume()
        puppet.sim.wait(0.35)
        assert arm.moving
        interrupt()
        puppet.sim.gripper.stop()
        puppet.rest(arm)
        assert np.abs(path.at(np.linspace(0, path.duration, 2000)) - arm.joints()).max(axis=1).min() < 0.005
    assert np.abs(arm.joints() - path.end).max() > 0.05 and puppet.sim.truth()["dropped"] == []
    with pytest.raises(DeviceError, match="from the trajectory's start"):
        arm.follow(path)


def test_the_seed_places_at_least_five_others_near_the_cup(cell, library):
    def positions(seed):
        sim = build_simulation(cell, Request(library, seed=seed))[0]
        return np.array([sim.data.body(f"item {index}").xipos[:2] for index in range(7)])

    first, again, other = positions(1), positions(1), positions(2)
    assert (first == again).all() and not np.allclose(first, other)
    assert (np.linalg.norm(first[1:] - first[0], axis=1) < 0.24).sum() >= 5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("yaw_deg", "yaw", r"scene.toml:5: object\[1\].yaw: unknown key; did you mean 'yaw_deg'"),
        ('"can"', '"cann"', r"object\[2\]: .*did you mean 'can'"),
        ("0.5, 0.2", "500, 200", "off the table"),
        ("0.5, 0.2", "0.5, 0.01", "overlap"),
        ("0.5, 0.2", "0.5, nan", "finite"),
        ("\n", "format = 2\n", "upgrade"),
        ("\n", 'layout = "desk"\n', "layout"),
    ],
)
def test_a_bad_scene_is_refused(cell, library, tmp_path, old, new, cause):
    (tmp_path / "scene.toml").write_text(SCENE.replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        build_simulation(cell, Request(library, tmp_path / "scene.toml"))


def test_servos_that_were_driven_to_their_limits_come_to_rest(cell, library):
    robot = Puppet(cell, library, None)
    arm = robot.sim.arm
    arm.follow(path := Trajectory(np.array([0, 0.1]), arm.joints() + np.array([[0], [0.1]])))
    robot.rest(arm)
    assert np.abs(arm.joints() - path.end).max() < 0.002
