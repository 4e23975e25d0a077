"""What the robot remembers, and what it does when things go wrong: whole runs, judged by the simulator."""

import re
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np

from bt_grasp import SkillFailure, load_tree, perception, run_tree
from bt_grasp.cell.settings import Settings
from bt_grasp.executive.forest import bundled_trees
from bt_grasp.executive.runner import Observer
from bt_grasp.geometry import Box
from bt_grasp.geometry.gripper import HALF_TURN
from bt_grasp.geometry.poses import angle_between
from bt_grasp.perception import Place
from bt_grasp_hardware.sim.actuators import SimGripper
from bt_grasp_skills import motion, paths

DEPTH = "sim-fr3-depth"


class Steps(Observer):
    """Each skill that has started: its type, its inputs, and the names of the nodes above it."""

    def on_start(self, nodes):
        self.nodes, self.started = nodes, []

    def on_tick(self, tick):
        self.started += [(self.nodes[index], values) for index, side, values in tick.port_values if side == "inputs"]

    def inputs(self, skill, within=None):
        def names(node):
            return [node.name, *names(node.parent)] if node else []

        return [
            values for node, values in self.started if node.element.type == skill and within in (None, *names(node))
        ]


def scene(folder, *objects, head=""):
    entries = (
        f'[[object]]\nname = "{name}"\nposition = {list(position)}\nyaw_deg = 0\n' for name, *position in objects
    )
    (folder / "scene.toml").write_text(head + "".join(entries))
    return {"scene": folder / "scene.toml", "log_dir": None}


def cell_with(folder, text):
    (folder / "cell.toml").write_text(f'extends = "{DEPTH}"\n{text}')
    return folder / "cell.toml"


def test_the_second_fetch_takes_fewer_views_and_avoids_what_the_first_put_down():
    result = run_tree("serve-drink", observers=[steps := Steps()], log_dir=None)
    assert result.is_clean("can", "cup"), result
    first, second = (len(steps.inputs("TakeFrame", within=f"fetch the {what}")) for what in ("drink", "cup"))
    assert second < first


def test_five_misses_are_five_different_grasps_and_the_tray_is_looked_at_once(tmp_path, monkeypatch):
    width = SimGripper.width
    monkeypatch.setattr(SimGripper, "width", lambda self: 0.0 if self.gripping else width(self))
    result = run_tree("fetch-cup", cell=DEPTH, observers=[steps := Steps()], **scene(tmp_path, ("cup", 0.5, 0.0)))
    poses = [values["grasp"].T_world_gripper for values in steps.inputs("GraspObject")]
    assert (result.reason.code, len(poses), result.truth["collisions"]) == ("grasp_lost", 5, 0)
    for a, b in combinations(poses, 2):
        turn = min(angle_between(a, b), angle_between(a, b @ HALF_TURN))
        assert np.linalg.norm((a - b)[:3, 3]) > 0.015 or turn > np.radians(25)
    assert len(steps.inputs("TakeFrame", within="find room at the destination")) == 1
    assert [attempt.code for attempt in result.blackboard["workspace"].attempts if attempt.kind == "grasp"] == [
        "grasp_lost"
    ] * 5


def test_with_no_room_nothing_is_picked(tmp_path):
    small = cell_with(tmp_path, "[places]\ntray = { low = [0.2, 0.5, 0.004], high = [0.27, 0.57, 0.2] }\n")
    result = run_tree("fetch-cup", cell=small, observers=[steps := Steps()], **scene(tmp_path, ("cup", 0.5, 0.0)))
    assert (result.reason.code, steps.inputs("MoveGuarded"), result.truth["disturbed_mm"]) == ("place_full", [], 0)


def test_a_load_that_cannot_be_delivered_is_put_back_and_the_result_says_so(tmp_path):
    class Carry(motion.Carry):
        def run(self):
            super().run()
            raise SkillFailure("arm_blocked", "held up over the tray")

    result = run_tree(load_tree("fetch-cup", skills=[Carry]), cell=DEPTH, **scene(tmp_path, ("cup", 0.5, 0.0)))
    said = re.fullmatch(
        r"held up over the tray; the cup was put back at \((.*), (.*)\), in the place 'table'", result.reason.message
    )
    assert np.allclose([float(value) for value in said.groups()], (0.5, 0.0), atol=0.015)
    assert (result.truth["delivered"], result.truth["dropped"], result.truth["collisions"]) == ([], [], 0)
    assert result.truth["set_down"] == {"table": ["cup"]}


def test_a_load_that_a_glimpse_has_boxed_in_goes_back_the_way_it_came(tmp_path, monkeypatch):
    def all_round(view, workspace, *_):
        new = view.T_world_camera[1, 3] > 0.1 and workspace.load and not workspace.doubts
        return [Box.between((0.3, -0.3, -0.1), (0.7, 0.3, 0.8), "a new obstacle")] if new else [], []

    monkeypatch.setattr(perception, "watch", all_round)
    result = run_tree("fetch-cup", cell=DEPTH, **scene(tmp_path, ("cup", 0.5, -0.1)))
    assert "the cup was put back" in result.reason.message and result.truth["set_down"] == {"table": ["cup"]}
    assert (result.truth["dropped"], result.truth["collisions"]) == ([], 0)
    place = Place(Box.between((0.24, -0.4, 0), (0.82, 0.4, 0.3), "table"))
    trusted = replace(result.blackboard["workspace"], surveyed={"table": 0.0})
    survey = perception.due_survey(trusted, place, 1.0, 300, Settings().scan)
    after = perception.with_view(trusted, trusted.views[-1], Settings(), survey)
    assert "a new obstacle" not in [box.name for box in after.fixtures]


def test_a_blocker_is_set_aside(tmp_path):
    where = scene(tmp_path, ("can", 0.80, 0.0), ("carton", 0.69, 0.0), head='layout = "shelf"\n')
    result = run_tree("fetch", {"object": "can", "put_back": False}, cell=DEPTH, observers=[steps := Steps()], **where)
    assert [values["target"].name for values in steps.inputs("GraspObject")] == ["carton", "can"], result
    assert result.is_clean("can") and list(result.truth["set_down"].values()) == [["carton"]], result
    # An older sighting of the target would find the newer one in its way, and set the target itself aside.
    assert all(values["target"] in values["workspace"].objects for values in steps.inputs("PlanRearrangement"))


def test_clear_table_fills_one_place_then_the_next_and_lists_what_it_cannot_pick(tmp_path):
    corners = np.array([(x, y, z) for x in (0, 0.1) for y in (0, 0.1) for z in (0, 0.06)])
    faces = ["1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"]
    (tmp_path / "block.obj").write_text(
        "".join(f"v {x} {y} {z}\n" for x, y, z in corners) + "".join(f"f {f}\n" for f in faces)
    )
    block = '[[object]]\nname = "block"\nmesh = "block.obj"\nposition = [0.62, 0.2]\n'
    small = cell_with(tmp_path, "[places]\ntray = { low = [0.2, 0.5, 0.004], high = [0.33, 0.63, 0.2] }\n")
    result = run_tree(
        "clear-table", cell=small, **scene(tmp_path, ("can", 0.45, 0.05), ("carton", 0.55, -0.12), head=block)
    )
    assert result.is_clean("carton") and result.truth["set_down"] == {"aside": ["can"]}
    assert "(0.62, 0.20) has no part that fits the gripper" in result.to_json()["summary"]


def test_a_copy_of_the_last_releases_fetch_still_fetches(tmp_path):
    shutil.copy(bundled_trees() / "released" / "look.xml", tmp_path)
    tree = load_tree("fetch-cup", tree_path=[tmp_path])
    assert run_tree(tree, cell=DEPTH, observers=[steps := Steps()], log_dir=None).is_clean("cup")
    assert steps.inputs("KeepFrame") and not steps.inputs("PlanPlacement")


def test_a_users_own_pick_or_deliver_works_in_todays_fetch(tmp_path):
    for own, telltale in (("pick", "PlanRetreat"), ("deliver", "PlanDelivery")):
        (folder := tmp_path / own).mkdir()
        shutil.copy(bundled_trees() / "released" / f"{own}.xml", folder)
        tree = load_tree("fetch-cup", tree_path=[folder])
        result = run_tree(tree, cell=DEPTH, observers=[steps := Steps()], **scene(folder, ("cup", 0.5, 0.0)))
        assert result.is_clean("cup") and steps.inputs(telltale, within=own) and steps.inputs("PlanPlacement"), result


def test_what_cannot_be_handed_over_is_driven_back_and_set_down():
    class PlanCarry(paths.PlanCarry):
        def run(self):
            if self.gently:
                raise SkillFailure("no_path", "no way to the person")
            super().run()

    result = run_tree(load_tree("deliver-to-person", skills=[PlanCarry]), log_dir=None)
    assert re.fullmatch(r"no way to the person; the .* was set down at .*", result.reason.message)
    assert (result.blackboard["workspace"].load, result.truth["dropped"], result.truth["collisions"]) == (None, [], 0)
