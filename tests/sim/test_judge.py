"""Each rule of the judge, on a simulation that is driven by hand with the true poses."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.poses import axes_along, pose, rotation
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Trajectory
from bt_grasp.results import RunResult, harms
from bt_grasp.running import run_tree
from bt_grasp_hardware.sim.driver import build_simulation
from bt_grasp_hardware.sim.judge import Judge
from bt_grasp_hardware.sim.scene import read_scene
from bt_grasp_hardware.sim.strikes import Strikes
from scenery import BOUNDS

DOWN = axes_along((0, 0, -1), (0, -1, 0))
TRAY = 0.23, 0.56
BELOW_TOP_M, ONTO_TRAY_M = 0.02, 0.0037
"""The gripper takes an object this far below its top, and is this much higher when that just meets the tray."""
GRIP_Z = 0.115 - BELOW_TOP_M
ON_TRAY_Z = GRIP_Z + ONTO_TRAY_M
"""With the can."""


def entry(name, x=0.5, y=0.0, more=""):
    x += 0.0103 * (name in ("cup", "mug"))  # A position is the middle of the footprint, which includes the handle.
    return f'[[object]]\nname = "{name}"\nposition = [{x}, {y}]\nyaw_deg = 0\n{more}\n'


class Puppet:
    def __init__(self, cell, request):
        self.sim, self._request = build_simulation(cell, request)[0], request
        self._grip_z = self.sim.judge.stood[0][:, 2].max() - BELOW_TOP_M
        self._planner = Planner(cell.robot, Workspace(BOUNDS), cell.table.settings.motion)

    def move(self, *position, seconds=1.0, tilt=0, pushes=None):
        """Straight in joint space, starting and ending at rest."""
        start = self.sim.arm.joints()
        goal = self._planner.solve(pose(position, rotation((0, np.radians(tilt), 0)) @ DOWN), start)
        times = np.linspace(0, seconds, 50)
        shares = np.sin(times / seconds * np.pi / 2)[:, None] ** 2
        self.sim.arm.follow(Trajectory(times, start + shares * (goal - start), pushes=pushes))
        self._rest(self.sim.arm)

    def pinch(self, force=25, y=0.0):
        self.move(0.5, y, 0.2)
        self.move(0.5, y, self._grip_z)
        self.grip(force)

    def pick(self, force=25):
        self.pinch(force)
        self.move(0.5, 0, 0.2)

    def set_on_tray(self):
        self.move(0.5, 0, 0.35)
        self.move(*TRAY, 0.35, seconds=2)
        self.move(*TRAY, self._grip_z + 0.02)
        self.move(*TRAY, self._grip_z + ONTO_TRAY_M)

    def grip(self, force):
        self.sim.gripper.grip(force)
        self._rest(self.sim.gripper)

    def release(self):
        self.sim.gripper.open(0.08)
        self._rest(self.sim.gripper)

    def shove(self, velocity=(0, 0, 0), spin=(0, 0, 0)):
        """The first object, with no contact of the robot."""
        self.sim.data.joint(self.sim.model.body("item 0").jntadr[0]).qvel[:] = *velocity, *spin
        self.sim.wait(1.0)

    def judge_afresh(self, heap=False):
        sim, items = self.sim, read_scene(self._request, np.random.default_rng(0))[2]
        sim.judge = Judge(sim.model, sim.data, items, sim.gripper, heap)

    def _rest(self, device):
        for _ in range(300):
            self.sim.wait(0.02)
            if not device.moving:
                return
        raise AssertionError("never came to rest")


@pytest.fixture
def stage(cell, library, tmp_path):
    def stage(*entries, cell=cell):
        (path := tmp_path / "scene.toml").write_text("".join(entries))
        return Puppet(cell, Request(library, path))

    return stage


def test_a_gentle_delivery_does_no_harm(stage):
    puppet = stage(entry("cup"))
    puppet.pick()
    puppet.set_on_tray()
    puppet.release()
    nothing = {"dropped": [], "toppled": [], "pushed": [], "collisions": 0, "peak_force_n": 0.0}
    assert puppet.sim.truth() == {"delivered": ["cup"], **nothing, "disturbed_mm": pytest.approx(0, abs=0.5)}


def test_a_can_that_falls_over_has_toppled_but_not_one_that_rocks_or_rolls(stage):
    puppet = stage(entry("can"))
    puppet.shove(spin=(3, 0, 0))
    assert puppet.sim.truth()["toppled"] == []
    puppet.shove((0, -0.5, 0.2), (12, 0, 0))
    assert puppet.sim.truth()["toppled"] == ["can"]
    puppet.judge_afresh()
    puppet.shove(spin=(0, 0, 12))
    truth = puppet.sim.truth()
    assert truth["toppled"] == [] and truth["disturbed_mm"] > 40


def test_a_can_that_falls_over_on_the_tray_has_toppled_though_it_was_picked(stage):
    puppet = stage(entry("can"))
    puppet.pick()
    puppet.set_on_tray()
    puppet.release()
    puppet.move(*TRAY, 0.25)
    puppet.shove((0, -0.5, 0.2), (12, 0, 0))
    assert puppet.sim.truth()["toppled"] == ["can"]


def test_a_can_laid_down_in_the_fingers_has_not_toppled(stage):
    puppet = stage(entry("can"))
    puppet.move(0.43, 0, 0.2, tilt=-30)
    puppet.move(0.5, 0, 0.1, tilt=-30)
    puppet.grip(60)
    puppet.move(0.5, 0, 0.2, tilt=-30)
    puppet.move(0.35, 0, 0.2, tilt=55, seconds=2)
    puppet.move(0.35, 0, 0.042, tilt=55, seconds=2)
    puppet.release()
    assert abs(puppet.sim.data.body("item 0").xmat[8]) < 0.1, "it lies"
    assert puppet.sim.truth()["toppled"] == []


@pytest.mark.parametrize(("name", "tilt", "spilled"), [("cup", 15, None), ("cup", 25, ["cup"]), ("can", 25, None)])
def test_a_cup_that_is_tilted_on_the_way_spills(stage, name, tilt, spilled):
    puppet = stage(entry(name))
    puppet.pick()
    puppet.move(0.5, 0, 0.2, tilt=tilt)
    puppet.move(0.5, 0, 0.2)
    assert puppet.sim.truth().get("spilled") == spilled


def test_meeting_the_tray_fast_is_one_collision(stage):
    puppet = stage(entry("can"))
    puppet.pick()
    puppet.move(*TRAY, 0.2, seconds=2)
    puppet.move(*TRAY, ON_TRAY_Z - 0.004, seconds=0.5)
    truth = puppet.sim.truth()
    assert (truth["hit"], truth["collisions"]) == (["can and the tray"], 1)


def test_scraping_the_tray_slowly_is_a_collision(stage):
    puppet = stage(entry("can"))
    puppet.pick(60)
    puppet.set_on_tray()
    puppet.move(*TRAY, ON_TRAY_Z - 0.002)
    assert puppet.sim.truth().get("strikes") is None
    puppet.move(TRAY[0] + 0.04, TRAY[1], ON_TRAY_Z - 0.002, seconds=3)
    assert puppet.sim.truth()["hit"] == ["can and the tray"]


def test_what_was_let_go_can_be_disturbed(stage):
    puppet = stage(entry("can"))
    puppet.pick()
    puppet.set_on_tray()
    puppet.release()
    puppet.move(TRAY[0], TRAY[1] + 0.025, ON_TRAY_Z)
    assert puppet.sim.truth()["disturbed_mm"] > 10


def test_dragging_what_is_pinched_disturbs_it_even_if_it_is_picked_later(stage):
    puppet = stage(entry("can"))
    puppet.pinch()
    puppet.move(0.5, 0.02, GRIP_Z - 0.001)
    puppet.release()
    puppet.grip(25)
    puppet.move(0.5, 0.02, 0.2)
    assert puppet.sim.truth()["disturbed_mm"] > 15


def test_centring_an_object_as_it_is_picked_is_no_disturbance(stage):
    puppet = stage(entry("can"))
    puppet.pinch(y=0.005)
    puppet.move(0.5, 0.005, 0.2)
    truth = puppet.sim.truth()
    assert (truth["disturbed_mm"], truth["collisions"]) == (0, 0)


def test_each_strike_is_listed_with_its_time_and_force(stage):
    puppet = stage(entry("can"))
    for z in (0.2, 0.12, 0.2, 0.12):
        puppet.move(0.5, 0.042, z)
    truth = puppet.sim.truth()
    first, second = truth["strikes"]
    assert first["pair"] == second["pair"] == "can and a finger" and second["time_s"] - first["time_s"] > 1
    assert truth["collisions"] == 2 and truth["peak_force_n"] == max(first["peak_force_n"], second["peak_force_n"]) > 30


def test_chatter_is_one_strike():
    strikes = Strikes()
    for time, force in ((1.0, 5), (1.02, 40), (1.06, 3), (2.0, 7)):
        strikes.note((0, -1), time, force)
    assert [(strike.began_s, strike.peak_n) for strike in strikes.all] == [(1.0, 40), (2.0, 7)]


@pytest.mark.parametrize(
    ("way", "hit"),
    [
        ([(0.5, -0.1, 0.2), (0.5, -0.1, 0.05), (0.5, -0.1, 0.2)], ["can and the arm"]),
        ([(0.5, 0.042, 0.2), (0.5, 0.042, 0.12)], ["can and a finger"]),
        ([(0.5, 0.1, 0.2), (0.5, 0.1, 0.105), (0.5, 0.083, 0.105)], None),
    ],
)
def test_in_a_heap_only_a_light_push_of_the_fingers_is_excused(stage, way, hit):
    puppet = stage(entry("can"))
    puppet.judge_afresh(heap=True)
    for position in way:
        puppet.move(*position)
    assert puppet.sim.truth().get("hit") == hit
    assert hit or puppet.sim.data.body("item 0").xmat[8] < np.cos(0.01), "it was pushed"


@pytest.mark.parametrize(
    ("name", "more", "force", "crushed"),
    [("cup", "", 60, True), ("cup", "", 30, False), ("mug", "", 60, False), ("mug", "crush_n = 20", 25, True)],
)
def test_too_hard_a_squeeze_crushes(stage, name, more, force, crushed):
    puppet = stage(entry(name, more=more))
    puppet.pick(force)
    assert harms(puppet.sim.truth()) == ["crushed"] * crushed


def test_some_grip_suits_every_object(library, tmp_path):
    (path := tmp_path / "scene.toml").write_text("distractors = 8\n" + entry("cup", more="mass_kg = 2"))
    items = read_scene(Request(library, path), np.random.default_rng(0))[2]
    assert all(item.crush_n > 2 * (2 * item.mass_kg * 9.81 / (2 * 0.5)) for item in items)
    assert min(item.crush_n for item in items) < 50 < 200 < max(item.crush_n for item in items)


def test_the_object_meant_is_the_named_the_nearest_or_the_tallest(stage):
    puppet = stage(entry("can"), entry("carton", y=0.2), entry("mug", y=-0.2))
    puppet.pick()
    puppet.set_on_tray()
    puppet.release()
    for asked, meant in (
        ({"near": "0.5,0.05"}, ["can"]),
        ({"near": "0.5,0.1"}, ["can", "carton"]),
        ({"near": "0.5,0.11"}, ["carton"]),
        ({"near": ""}, ["carton"]),
        ({"near": "0.5,0", "object": "mug"}, ["mug"]),
    ):
        truth = puppet.sim.truth(asked)
        assert (truth["meant"], harms(truth)) == (meant, [] if "can" in meant else ["wrong_object"])


def test_on_a_mobile_cell_near_may_name_a_spot(stage):
    puppet = stage('layout = "room"\n', entry("can"), entry("carton", y=0.2), cell=read_cell("sim-mobile"))
    assert puppet.sim.truth({"near": "table"})["meant"] == ["can"]


def test_a_run_tells_the_judge_what_was_asked_and_says_whether_it_was_clean(tmp_path):
    (scene := tmp_path / "scene.toml").write_text(entry("can") + entry("carton", y=0.2))
    (tree := tmp_path / "idle.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="idle"><AlwaysSuccess/></BehaviorTree><TreeNodesModel>
        <SubTree ID="idle"><input_port name="near" default="0.5,0"/>
        <MetadataFields><Metadata delivers="*"/></MetadataFields></SubTree></TreeNodesModel></root>"""
    )
    result = run_tree(tree, scene=scene, log_dir=None).to_json()
    assert (result["status"], result["clean"], result["truth"]["meant"]) == ("SUCCESS", False, ["can"])


def test_a_verdict_without_the_newer_fields_is_still_read():
    truth = {"delivered": ["cup"], "dropped": [], "collisions": 0, "disturbed_mm": 1.0}
    result = RunResult("SUCCESS", None, None, 0, 0, 0, truth, "idle")
    assert result.is_clean("cup") and result.is_clean("*") and replace(result, truth=None).clean is None
    for harm in ("toppled", "spilled", "crushed", "wrong"):
        assert not replace(result, truth=truth | {harm: ["cup"]}).is_clean("cup")


def pushed(stage, declared, more="", seconds=5.0):
    """The hand drives a can 2 cm along, into another."""
    puppet = stage(entry("can", more=more), entry("can", y=0.075, more="mass_kg = 0.05"))
    puppet.move(0.5, -0.16, 0.2)
    puppet.move(0.5, -0.16, 0.02)
    puppet.move(0.5, -0.14, 0.02)
    puppet.move(0.5, -0.11, 0.02, seconds=seconds, pushes=declared and np.array(declared))
    puppet.move(0.5, -0.16, 0.02, pushes=declared and np.array(declared))
    return puppet.sim.truth()


def test_a_declared_gentle_push_is_no_collision_and_disturbs_nothing_not_even_through_a_neighbour(stage):
    truth = pushed(stage, (0.5, -0.033, 0.02), "mass_kg = 0.05")
    assert (truth["pushed"], truth["collisions"]) == (["can", "can"], 0) and truth["disturbed_mm"] < 2


@pytest.mark.parametrize("declared", [None, (0.5, 0.11, 0.02), (0.7, 0.0, 0.02)])
def test_a_push_that_was_not_declared_of_that_object_is_a_collision(stage, declared):
    truth = pushed(stage, declared, "mass_kg = 0.05")
    assert not truth["pushed"] and truth["collisions"] and truth["disturbed_mm"] > 10


def test_a_declared_push_that_is_too_hard_is_a_collision(stage):
    truth = pushed(stage, (0.5, -0.033, 0.02), "mass_kg = 3")
    assert truth["collisions"] and truth["peak_force_n"] > 20
