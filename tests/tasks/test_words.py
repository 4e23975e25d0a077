"""Poses, moves and questions about the scene, in simulation."""

import inspect
import os
import pty
import re
import select
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest

from bt_grasp import Condition, Skill, load_tree, read_cell, run_tree
from bt_grasp.executive.runner import Observer
from bt_grasp.geometry.poses import rotation
from bt_grasp.perception import Pose
from bt_grasp.planning import gripper_pose
from scenery import marked, write_obj

RECIPES = dict(
    re.findall(r'```\w+ title="(.+?)"\n(.*?)```', (Path(__file__).parents[2] / "docs/words.md").read_text(), re.S)
)


class Here(Skill):
    seen = []  # noqa: RUF012

    def run(self):
        self.seen.append(gripper_pose(self.cell.robot, self.cell.arm.joints()))


class Heard(Observer):
    said = ()

    def on_tick(self, tick):
        self.said += tuple(tick.dialogue)


def run(body, **options):
    Here.seen.clear()
    text = f'<root BTCPP_format="4"><BehaviorTree ID="t"><Sequence>{body}</Sequence></BehaviorTree></root>'
    return run_tree(load_tree(text, skills=[Here]), log_dir=None, **options)


@pytest.mark.parametrize(
    "text", ["0.5,0,0.3", "0,0,0.1,180,0,45 from object my cup", "0,0,0 from waypoint a", "1,2,3 from gripper"]
)
def test_a_pose_is_written_as_it_is_read(text):
    assert str(Pose.from_text(text)) == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2", "needs a pose"),
        ("0,5,0,0,0,3,1", "needs a pose"),
        ("1,2,nan", "needs a pose"),
        ("500,0,300", "in metres"),
        ("0,0,1 from objet cup", "did you mean 'object'"),
        ("0,0,1 from place", "place NAME"),
    ],
)
def test_a_wrong_pose_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        Pose.from_text(text)


def test_each_frame_and_each_move_ends_where_it_says(tmp_path):
    (tmp_path / "cell.toml").write_text(
        'extends = "sim-fr3"\n[waypoints]\nready = { position = [0.4, 0, 0.5], rpy_deg = [180, 0, 30] }'
    )
    (tmp_path / "scene.toml").write_text('[[object]]\nname = "cereal-box"\nposition = [0.55, 0.1]\nyaw_deg = 0')
    moves = (
        '<SubTree ID="move-to" pose="ready"/>',
        '<SubTree ID="move-by" offset="0,0,0.05 from gripper"/>',
        '<SubTree ID="move-by" offset="0.05,0,0,0,0,-30" speed="0.1"/>',
        '<SubTree ID="move-to" pose="0,0,0.06 from object cereal-box"/>',
        '<SubTree ID="move-along-line" pose="0,0,-0.02 from waypoint ready"/>',
    )
    result = run(
        "".join(f"{move}<Here/>" for move in moves), cell=tmp_path / "cell.toml", scene=tmp_path / "scene.toml"
    )
    assert result.is_clean(), result.reason
    expected = [(0.4, 0, 0.5), (0.4, 0, 0.45), (0.45, 0, 0.45), (0.55, 0.1, 0.3), (0.4, 0, 0.52)]
    assert np.array(Here.seen)[:, :3, 3] == pytest.approx(np.array(expected), abs=0.004)
    assert Here.seen[2][:3, :3] == pytest.approx(rotation((np.pi, 0, 0)), abs=0.01)


@pytest.mark.parametrize(
    ("move", "code", "words"),
    [
        ('<SubTree ID="move-by" offset="0,0,-0.35"/>', "no_path", "unseen space"),
        ('<SubTree ID="move-to" pose="1.05,0.8,0.9"/>', "no_path", "out of reach"),
        ('<SubTree ID="move-to" pose="ready"/>', "bad_input", "no waypoint 'ready'"),
        ('<SubTree ID="move-along-line" pose="0,0,0.1 from object cup"/>', "not_found", "not been seen"),
    ],
)
def test_a_move_that_cannot_be_made_moves_nothing(move, code, words):
    result = run(move)
    assert (result.reason.code, words in result.reason.message, result.robot_s) == (code, True, 0), result.reason


def test_the_recipe_that_touches_the_table():
    result = run_tree(load_tree(RECIPES["touch-the-table.xml"]), log_dir=None)
    assert result.status == "SUCCESS" and result.truth["hit"] == ["a finger and the table"], result.reason
    assert result.blackboard["down"] == pytest.approx(0.05 - 0.009, abs=0.002) and result.truth["peak_force_n"] < 40
    assert run('<SubTree ID="move-until-contact" offset="0,0,0.01"/>').reason.code == "no_contact"


def test_the_recipe_that_offers_what_it_sees():
    result = run_tree(load_tree(RECIPES["offer.xml"]), seed=1, log_dir=None, observers=[heard := Heard()])
    assert result.is_clean("cup"), result.reason
    assert (heard.said[0].options, heard.said[1]) == (("cereal-box", "carton", "can", "cup"), "Here is your cup")


def test_the_recipe_that_counts():
    result = run_tree(load_tree(RECIPES["count.xml"]), seed=1, log_dir=None, observers=[heard := Heard()])
    assert result.blackboard["count"] == 4
    assert heard.said == (*(f"I see the {name}" for name in result.blackboard["names"]), "That is plenty")


def test_the_recipe_that_nests():
    result = run_tree(load_tree(RECIPES["nest.xml"]), seed=1, log_dir=None)
    assert result.clean and result.truth["goals"] == {"can in bowl": True}, (result.reason, result.truth)


def test_the_recipe_that_takes_something_out_of_the_drawer(tmp_path):
    for name in ("take-out.xml", "take-out.toml"):
        (tmp_path / name).write_text(RECIPES[name])
    result = run_tree(tmp_path / "take-out.xml", seed=1, log_dir=None)
    assert result.clean and all(result.truth["goals"].values()), (result.reason, result.truth)


def test_a_load_is_known_to_be_held_is_moved_with_the_gripper_and_is_set_down_turned():
    asked = '<IsHolding object="can"/><Inverter><IsHolding object="cup"/></Inverter>'
    # The gripper itself would be clear of the table there.
    refused = '<Inverter><SubTree ID="move-to" pose="0,0,0.04 from place tray"/></Inverter>'
    refused += '<Inverter><SubTree ID="pick-up" object="cup"/></Inverter>'
    refused += '<Inverter><SubTree ID="place-at" pose="0,0,0.1 from place tray"/></Inverter>'
    body = f'<Inverter><IsHolding/></Inverter><SubTree ID="pick-up" object="can" destination="tray"/>{asked}{refused}'
    body += '<SubTree ID="move-to" pose="0,0,0.2 from place tray"/><IsHolding/>'
    body += '<SubTree ID="place-at" pose="0.05,0,0 from place tray" turn="30"/><Inverter><IsHolding/></Inverter>'
    body += '<SubTree ID="move-to" pose="0,0,0.1 from object can"/><Here/>'
    result = run(body + '<RecallObject object="can" target="{can}"/>', seed=1)
    assert result.is_clean("can"), result.reason
    assert Here.seen[0][:2, 3] == pytest.approx((0.28, 0.56), abs=0.005)
    assert np.degrees(np.arctan2(*result.blackboard["can"].T_world_object[1::-1, 0])) == pytest.approx(30, abs=2)


def test_a_pose_is_from_a_marker(tmp_path):
    write_obj(tmp_path / "brick.obj", marked("apriltag_36h11"))
    (tmp_path / "scene.toml").write_text('[[object]]\nname = "brick"\nmesh = "brick.obj"\nposition = [0.5, 0.05]')
    (tmp_path / "cell.toml").write_text('extends = "sim-fr3"\ndetectors.markers.tags = [{ id = 7, size_m = 0.04 }]')
    where = {"cell": tmp_path / "cell.toml", "scene": tmp_path / "scene.toml"}
    result = run('<SubTree ID="move-to" pose="0,0,0.15 from marker 7"/><Here/>', **where)
    assert result.is_clean(), result.reason
    assert Here.seen[0][:3, 3] == pytest.approx((0.5, 0.05, 0.2), abs=0.01)
    assert "no tag with the id 8" in run('<SubTree ID="move-to" pose="0,0,0.1 from marker 8"/>', **where).reason.message


@pytest.mark.parametrize("guided", [False, True])
def test_teach_jogs_unless_guided_and_saves_and_keeps_the_rest_of_the_file(tmp_path, cell, guided):
    (path := tmp_path / "my.toml").write_text('# Mine.\nextends = "sim-fr3"\n')
    master, terminal = pty.openpty()
    command = ["setsid", "--ctty", "--wait", sys.executable, "-m", "bt_grasp", "teach", "a", "b", "--cell", "my.toml"]
    command += ["--guided"] * guided
    jogs = (
        [("Go to b", "r"), ("", "\n")]
        if guided
        else [("Go to b", "r"), ("Moved", "+"), ("30 mm", "a"), ("Moved", "\n")]
    )
    teaching = subprocess.Popen(command, cwd=tmp_path, stdin=terminal, stdout=terminal, stderr=terminal)
    try:
        for awaited, key in (("Go to a", "\n"), *jogs, ("saved b", "")):
            shown = b""
            while awaited.encode() not in shown:
                assert select.select([master], [], [], 60)[0], shown
                shown += os.read(master, 1)
            while select.select([master], [], [], 0.3)[0]:
                os.read(master, 1000)
            os.write(master, key.encode())
        teaching.wait(60)
    finally:
        os.write(master, b"q")
    a, b = (waypoint.T for waypoint in read_cell(path).table.waypoints.values())
    assert teaching.returncode == 0 and path.read_text().startswith("# Mine.")
    assert a == pytest.approx(gripper_pose(cell.robot, cell.robot.home), abs=1e-3)
    assert (b - a)[:3, 3] == pytest.approx((0, 0, 0) if guided else (0, 0.03, 0.01), abs=1e-3)


def test_the_words_come_first_and_take_no_plumbing(cli):
    listed = cli("skills", "--json").json
    words = [kind for kind in listed if kind["group"]]
    assert listed[: len(words)] == words and {"move-to", "ManualSelector", "CallRosAction"} <= {
        kind["name"] for kind in words
    }
    assert not [
        p
        for kind in words
        for p in kind["ports"]
        if p["required"] and p["type"] in ("Workspace", "Grasp", "Trajectory")
    ]


def test_no_two_bundled_skills_share_a_name():
    modules = [entry.load() for entry in entry_points(group="bt_grasp.skills") if entry.value.startswith("bt_grasp")]
    own = (
        kind
        for module in modules
        for kind in vars(module).values()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    )
    names = [kind.__name__ for kind in own if issubclass(kind, Skill | Condition) and not kind.__name__.startswith("_")]
    assert len(names) == len(set(names)) > 90


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ('<SubTree ID="place-at" pose="1,2"/>', "port 'pose' of subtree 'place-at' needs a pose"),
        ('<SubTree ID="place-in" into="tray" attitude="upright"/>', "port 'attitude' of subtree 'place-in'"),
        ("<return-home/>", '<SubTree ID="return-home"/>'),
    ],
)
def test_a_mistake_in_calling_a_word_is_reported_once_at_the_call(call, words):
    (problem,) = load_tree(f'<root BTCPP_format="4"><BehaviorTree ID="t">\n{call}</BehaviorTree></root>').check()
    assert (problem.file, problem.line, words in problem.message) == ("<text>", 2, True), problem
