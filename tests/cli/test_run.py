"""Whole runs through the command line."""

import json
import signal
import subprocess
import sys

import pytest
import trimesh
from mcap.reader import make_reader

from bench import document

UNTOUCHED = {
    "delivered": [],
    "dropped": [],
    "toppled": [],
    "pushed": [],
    "collisions": 0,
    "peak_force_n": 0.0,
    "disturbed_mm": pytest.approx(0, abs=1),
}


def messages(path):
    topics = {}
    with open(path, "rb") as file:
        for _, channel, message in make_reader(file).iter_messages():
            topics.setdefault(channel.topic, []).append(json.loads(message.data))
    return topics


def test_fetch_cup(cli, tmp_path):
    done = cli("run", "fetch-cup", "--seed", 3, "--json")
    result = done.json
    assert (result["status"], result["reason"], result["truth"]) == (
        "SUCCESS",
        None,
        UNTOUCHED | {"delivered": ["cup"]},
    )
    assert result["robot_s"] > 5 and result["wall_s"] > result["compute_s"] > 0
    assert "SUCCESS fetch > grasp > GraspObject" in done.err
    log = messages(tmp_path / result["log"])
    assert (log["/run"][0]["format"], log["/run"][0]["seed"], log["/result"][0]["truth"]) == (1, 3, result["truth"])
    assert len(log["/camera/color"]) >= 3 and len(log["/devices/state"]) > 100


def test_with_no_cup_it_is_not_found(cli, tmp_path):
    (tmp_path / "scene.toml").write_text('[[object]]\nname = "can"\n')
    result = cli("run", "fetch-cup", "--scene", "scene.toml", "--json", code=1).json
    assert (result["reason"]["code"], result["truth"]) == ("not_found", UNTOUCHED)


def test_walled_in_there_is_no_access(cli, tmp_path):
    scene = '[[object]]\nname = "cup"\nposition = [0.5, 0.0]\n'
    for number, (x, y, size) in enumerate(
        [(0.425, 0, (0.02, 0.17)), (0.575, 0, (0.02, 0.17)), (0.5, 0.075, (0.128, 0.02)), (0.5, -0.075, (0.128, 0.02))]
    ):
        trimesh.creation.box((*size, 0.2)).export(tmp_path / f"wall{number}.stl")
        scene += f'[[object]]\nname = "wall"\nmesh = "wall{number}.stl"\nposition = [{x}, {y}]\nyaw_deg = 0\n'
    (tmp_path / "scene.toml").write_text(scene)
    result = cli("run", "fetch-cup", "--scene", "scene.toml", "--json", code=1).json
    assert (result["reason"]["code"], result["truth"]) == ("no_access", UNTOUCHED)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_stops_the_run_and_closes_the_log(tmp_path, number):
    command = [sys.executable, "-m", "bt_grasp", "run", "fetch-cup", "--realtime", "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "PlanView" in line)
        process.send_signal(number)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["reason"]["code"], result["truth"]) == (130, "interrupted", UNTOUCHED)
    assert messages(tmp_path / result["log"])["/state"][-1] == {"state": "stopped"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fetch-cop"], "did you mean 'fetch-cup'"),
        (["fetch"], "needs the input 'object'"),
        (["fetch", "--set", "objet=cup"], "did you mean 'object'"),
        (["fetch", "--set", "cup"], "takes KEY=VALUE"),
        (["fetch-cup", "--cell", "none"], "which the cell lacks"),
        (["fetch-cup", "--cell", "sim-fr4"], "did you mean 'sim-fr3'"),
        (["fetch-cup", "--scene", "gone.toml"], "gone.toml: cannot be read"),
        (["fetch-cup", "--objects", "gone"], "is not a folder"),
        (["bad.xml"], "bad.xml:3: error: unknown node 'MoveArn'"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(cli, tmp_path, arguments, cause):
    (tmp_path / "bad.xml").write_text(document("<MoveArn/>"))
    done = cli("run", *arguments, "--json", code=2)
    assert cause in done.err and done.json["error"]["code"] == "bad_input"
    assert not (tmp_path / "logs").exists()


def test_an_unknown_object_is_refused_before_the_arm_moves(cli):
    result = cli("run", "fetch", "--set", "object=cupp", "--json", code=2).json
    assert "did you mean 'cup'" in result["reason"]["message"] and result["robot_s"] == 0


def test_a_missing_gl_library_is_named_by_its_package(tmp_path):
    script = """
import ctypes, sys
real = ctypes.CDLL.__init__
def without_egl(self, name, *rest, **options):
    real(self, "libAbsent.so" if "libEGL" in str(name) else name, *rest, **options)
ctypes.CDLL.__init__ = without_egl
sys.argv = ["bt-grasp", "run", "fetch-cup"]
from bt_grasp.cli.main import main
main()"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "package libegl1" in done.stderr, "Traceback" in done.stderr) == (3, True, False)


def test_what_a_skill_prints_stays_out_of_the_json_and_its_crash_is_a_fault(cli, tmp_path):
    skill = """import os
from bt_grasp import Skill
class Noisy(Skill):
    def run(self):
        print('a'); os.write(1, b'b'); 1 / 0"""
    (tmp_path / "noisy.py").write_text(skill)
    (tmp_path / "t.xml").write_text(document("<Noisy/>"))
    reason = cli("run", "t.xml", "--skills", "noisy.py", "--cell", "none", "--json", code=3).json["reason"]
    assert reason["code"] == "internal_error" and "noisy.py:5" in reason["message"]


def test_fetch_from_the_fridge(cli):
    truth = cli("run", "fetch-from-fridge", "--json").json["truth"]
    assert truth == UNTOUCHED | {"delivered": ["can"], "goals": {"* closed": True}}


@pytest.mark.parametrize("change", ["[driver]\nprojector = false", '[camera]\nkind = "depth"'])
def test_other_cameras_by_a_cell_file_alone(cli, tmp_path, change):
    (tmp_path / "cell.toml").write_text(f'extends = "sim-fr3"\n{change}\n')
    (tmp_path / "scene.toml").write_text('distractors = 2\n[[object]]\nname = "cup"\n')
    result = cli("run", "fetch-cup", "--cell", "cell.toml", "--scene", "scene.toml", "--json").json
    assert result["truth"] == UNTOUCHED | {"delivered": ["cup"]}
