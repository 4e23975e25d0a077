"""Making a way to the object: whole runs, judged by the simulator."""

import json
import re

import numpy as np
import pytest

from bt_grasp import load_tree, planning, run_tree
from bt_grasp.access.grasp import Grasp, Passage
from bt_grasp.executive.runner import Observer
from bt_grasp.objects.library import Library
from bt_grasp.objects.shapes import Package

DEPTH = "sim-fr3-depth"


def scene(folder, layout, *objects):
    entries = (f'[[object]]\nname = "{name}"\nposition = [{x}, {y}]\nyaw_deg = {yaw}\n' for name, x, y, yaw in objects)
    (folder / "scene.toml").write_text(f'layout = "{layout}"\n' + "".join(entries))
    return {"scene": folder / "scene.toml", "cell": DEPTH, "log_dir": None}


class Started(Observer):
    def on_start(self, nodes):
        self.nodes, self.types = nodes, []

    def on_tick(self, tick):
        self.types += [self.nodes[index].element.type for index, side, _ in tick.port_values if side == "inputs"]


@pytest.mark.parametrize(("put_back", "where"), [(True, "fridge"), (False, "aside")])
def test_what_is_taken_out_goes_back_unless_told_not_to(tmp_path, put_back, where):
    things = ("can", 0.85, 0.0, 0), ("carton", 0.73, 0.0, 0), *(("cereal-box", 0.74, y, 0) for y in (-0.2, 0.2))
    inputs = {"put_back": put_back}
    result = run_tree("fetch-from-fridge", inputs, observers=[run := Started()], **scene(tmp_path, "fridge", *things))
    assert result.is_clean("can") and result.truth["set_down"] == {where: ["carton"]}, result
    assert run.types.count("GraspObject") == 2 + put_back and "summary" not in result.to_json()


def test_a_box_that_hides_the_can_is_pushed_away(tmp_path):
    where = scene(tmp_path, "fridge", ("can", 0.8, 0.0, 0), ("cereal-box", 0.72, 0.0, 90))
    result = run_tree("fetch-from-fridge", observers=[run := Started()], **where)
    assert result.is_clean("can") and "cereal-box" in result.truth["pushed"], result
    assert "PlanUncovering" in run.types


def test_what_fits_nowhere_is_not_found_and_nothing_is_moved_for_it(tmp_path):
    result = run_tree("fetch-from-fridge", {"object": "cereal-box"}, **scene(tmp_path, "fridge", ("can", 0.85, 0.1, 0)))
    assert (result.reason.code, result.truth["pushed"], result.truth["disturbed_mm"]) == ("not_found", [], 0), result


def test_giving_up_names_what_cannot_be_moved_and_the_report_marks_it(tmp_path, cli):
    where = scene(tmp_path, "fridge", ("cereal-box", 0.88, 0.2, 90)) | {"log_dir": tmp_path}
    result = run_tree("fetch-from-fridge", {"object": "cereal-box"}, **where)
    assert result.reason.code == "no_access" and "the cereal-box cannot be moved: " in result.reason.message, result
    cli("report", result.log, "--out", "report.html")
    (stuck,) = json.loads(re.search(r'"immovable":(\[\{.*?\}\])', (tmp_path / "report.html").read_text())[1])
    assert stuck["name"] == "cereal-box" and stuck["position"][:2] == pytest.approx((0.88, 0.2), abs=0.02)


def test_on_the_table_a_low_thing_between_tall_ones_is_freed(tmp_path):
    boxes = (("cereal-box", 0.52, y, 0) for y in (-0.064, 0.064))
    result = run_tree("fetch", {"object": "can"}, **scene(tmp_path, "table", ("can", 0.52, 0.0, 0), *boxes))
    assert result.is_clean("can") and (result.truth["pushed"] or "set_down" in result.truth), result


def test_a_flat_thing_is_drawn_to_the_edge_and_taken_with_a_finger_under_it(tmp_path, cell):
    (package := Package(0.6, 5)).block((0.13, 0.16, 0.04), "ATLAS")
    Library(tmp_path / "objects").add("book", package.mesh(), cell.gripper, mass_kg=0.2)
    where = scene(tmp_path, "stand", ("book", 0.72, 0.0, 0))
    result = run_tree("fetch", {"object": "book"}, objects=tmp_path / "objects", **where)
    assert result.is_clean("book") and result.truth["pushed"] == ["book"], result


@pytest.mark.parametrize(
    ("move", "code"), [('<SubTree ID="move-freely" path="{path}"/>', None), ('<MoveArm path="{path}"/>', "contact")]
)
def test_a_free_motion_goes_round_what_the_model_lacks_and_a_blind_one_stops_at_it(tmp_path, move, code):
    tree = load_tree(
        f"""<root BTCPP_format="4"><BehaviorTree ID="main"><Sequence>
        <StartWorkspace unseen="false"/> <PlanCarry to="0.5,-0.3,0.42" path="{{path}}"/> <MoveArm path="{{path}}"/>
        <PlanCarry to="0.5,0.33,0.08" gently="true" path="{{path}}"/> {move}
        </Sequence></BehaviorTree></root>"""
    )
    result = run_tree(tree, **scene(tmp_path, "table", ("cereal-box", 0.55, 0.04, 0)))
    assert (result.reason and result.reason.code, bool(result.truth["collisions"])) == (code, bool(code)), result


@pytest.mark.parametrize("planned", [True, False])
def test_a_load_that_has_been_let_go_is_left_by_the_way_that_was_planned_for_it(tmp_path, cell, planned):
    tree = load_tree(
        """<root BTCPP_format="4"><BehaviorTree ID="main"><Sequence>
        <StartWorkspace unseen="false"/> <PlanWithdrawal placement="{placement}" path="{path}"/>
        </Sequence></BehaviorTree>
        <TreeNodesModel><SubTree ID="main"><input_port name="placement"/></SubTree></TreeNodesModel></root>"""
    )
    start, way = planning.gripper_pose(cell.robot, cell.robot.home), np.array([(0, 0, 0, 0), (0, 0.12, 0.02, 0)])
    placement = Grasp(start, 0.05, 0.07, 1.0, passage=Passage(way, way) if planned else None)
    path = run_tree(tree, {"placement": placement}, **scene(tmp_path, "table")).blackboard["path"]
    moved = (planning.gripper_pose(cell.robot, path.end) - start)[:3, 3]
    assert moved == pytest.approx(way[1, :3] if planned else -np.linalg.norm(moved) * start[:3, 2], abs=0.003)
