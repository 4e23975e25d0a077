"""What a viewer needs of a log. The devices are stand-ins, so that no simulation runs."""

import json
import re
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader

from bench import document
from bt_grasp import load_tree, planning, run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Connection
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import pose
from bt_grasp.runlog.foxglove import read_pose
from bt_grasp.runlog.mcap_file import LogFile
from bt_grasp.runlog.recording import Recorder
from bt_grasp.runlog.writer import RunLog

IMAGE = np.zeros((64, 64, 3), np.uint8)
FRAME = Frame(IMAGE, Intrinsics.centred(64, 64, 60.0), right=IMAGE, baseline_m=0.06)
STEPS = 50
TYPES = {"boolean": bool, "integer": int, "number": int | float, "string": str, "object": dict, "array": list}


def posture(cell, step):
    return cell.robot.home + 0.004 * step


def record(folder, cell, frame=FRAME, joints=posture):
    """A second of motion, with a frame at every tenth sample. As on a real robot, the clock never reads the same."""
    now, readings = SimpleNamespace(step=0), count()

    def wait(seconds):
        now.step += 1

    clock = SimpleNamespace(lockstep=False, now=lambda: 0.02 * now.step + 1e-6 * next(readings), wait=wait)
    idle = {"commands": (), "moving": False}
    arm = SimpleNamespace(joints=lambda: joints(cell, now.step), force=lambda: np.zeros(3), elapsed=0.0, **idle)
    devices = {"arm": arm, "gripper": SimpleNamespace(width=lambda: 0.04, **idle)}
    devices["camera"] = SimpleNamespace(capture=lambda binned: frame)
    about = {"cell_path": cell.path.name, "urdf": str(cell.robot.urdf), "cell_file": cell.table.model_dump(mode="json")}
    recorder = Recorder()
    connection = recorder.around(Connection(clock, devices, lambda: None))
    with RunLog(folder, load_tree(document("<AlwaysSuccess/>")), about) as log:
        recorder.start(log.file)
        for step in range(1, STEPS + 1):
            connection.clock.wait(0.02)
            if step % 10 == 0:
                connection.devices["camera"].capture()
        log.file.write("/tree", 2, {"tick": 1, "wall": 0.0, "changes": [], "failures": []})
    return log.file.path


def read(path):
    messages, schemas = {}, {}
    with path.open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            messages.setdefault(channel.topic, []).append(json.loads(message.data))
            schemas[channel.topic] = json.loads(schema.data)
    return messages, schemas


def in_world(transforms, frame):
    by_child, T = {one["child_frame_id"]: one for one in transforms}, np.eye(4)
    while frame != "world":
        one = by_child.pop(frame)
        frame, T = one["parent_frame_id"], read_pose(one["translation"], one["rotation"]) @ T
    return T


@pytest.mark.parametrize("name", ["sim-fr3", "sim-ur5e", "sim-bin"])
def test_every_image_is_placed_at_its_own_time(tmp_path, name):
    cell = read_cell(name)
    log, _ = read(record(tmp_path, cell))
    for topic, calibration, offset in (("color", "calibration", 0), ("right", "right_calibration", 0.06)):
        shots = zip(range(10, STEPS + 1, 10), log[f"/camera/{topic}"], log[f"/camera/{calibration}"], strict=True)
        for step, image, lens in shots:
            transforms = [*log["/tf"], *(one for message in log["/tf/links"] for one in message["transforms"])]
            then = [one for one in transforms if one["timestamp"] == image["timestamp"]]
            T = cell.table.camera.T_believed
            T = T if name == "sim-bin" else planning.gripper_pose(cell.robot, posture(cell, step)) @ T
            assert in_world(then, image["frame_id"]) == pytest.approx(T @ pose((offset, 0, 0)), abs=1e-4)
            assert (lens["frame_id"], lens["timestamp"]) == (image["frame_id"], image["timestamp"])


def test_a_late_frame_is_placed_where_it_was_exposed(tmp_path, cell):
    log, _ = read(record(tmp_path, cell, replace(FRAME, joints=cell.robot.home)))
    T = planning.gripper_pose(cell.robot, cell.robot.home) @ cell.robot.T_gripper_camera
    assert in_world(log["/tf"], "camera") == pytest.approx(T, abs=1e-4)


@pytest.mark.parametrize("name", ["sim-fr3", "sim-ur5e", "so101"])
def test_the_links_have_shapes_and_move_as_the_planners_do(tmp_path, name):
    cell = read_cell(name)
    log, _ = read(record(tmp_path, cell))
    last, (shapes,) = log["/tf/links"][-1]["transforms"], log["/robot"]
    T = planning.gripper_pose(cell.robot, posture(cell, STEPS))
    assert in_world(last, "bt_grasp_left_finger") == pytest.approx(T @ pose((0, 0.02, 0)), abs=1e-4)
    assert all(entity["frame_locked"] and in_world(last, entity["frame_id"]).any() for entity in shapes["entities"])
    assert sum(bool(entity["triangles"]) for entity in shapes["entities"]) >= len(cell.robot.joints)
    assert 10 <= len(log["/tf/links"]) <= 16


def test_joints_that_are_not_numbers_cost_only_their_own_transforms(tmp_path, cell, capsys):
    log, _ = read(record(tmp_path, cell, joints=lambda cell, step: cell.robot.home * (np.nan if step < 15 else 1)))
    assert (len(log["/camera/color"]), len(log["/tf"]), capsys.readouterr().err) == (5, 4, "")


def test_a_fault_in_the_transforms_does_not_end_the_log(tmp_path, capsys):
    file = LogFile(tmp_path, "run", lambda *message: 1 / 0)
    for state in ("running", "idle"):
        file.write("/state", 0, {"state": state})
    file.close()
    assert len(read(file.path)[0]["/state"]) == 2 and capsys.readouterr().err.count("no transforms") == 1


def assert_foxglove_parses(schema):
    assert schema["type"] in TYPES
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        assert_foxglove_parses(schema["items"])
    for field in schema["properties"].values() if schema["type"] == "object" else ():
        assert_foxglove_parses(field)


def assert_fits(value, schema):
    assert isinstance(value, TYPES[schema["type"]]) or (value is None and schema["nullable"])
    for item in value if isinstance(value, list) else ():
        assert_fits(item, schema["items"])
    for key in value.keys() & schema["properties"].keys() if isinstance(value, dict) else ():
        assert_fits(value[key], schema["properties"][key])


@pytest.fixture(scope="module")
def logged(tmp_path_factory, cell):
    folder = tmp_path_factory.mktemp("logs")
    failed = run_tree(document('<Fail code="odd" message="m"/>'), cell="none", log_dir=folder)
    return [read(record(folder, cell)), read(failed.log)]


def test_every_topic_declares_fields_that_its_messages_fit(logged):
    for messages, schemas in logged:
        for topic, schema in schemas.items():
            assert_foxglove_parses(schema)
            assert schema["properties"]
            assert_fits(messages[topic], {"type": "array", "items": schema})
    messages, schemas = logged[0]
    assert messages["/devices/state"][0].keys() <= schemas["/devices/state"]["properties"].keys()


def test_the_layout_shows_only_what_a_log_declares(logged, cli, tmp_path):
    layout = json.loads((tmp_path / cli("foxglove-layout", "--json").json["layout"]).read_text())
    assert set(re.findall(r"\w+!\w+", json.dumps(layout["layout"]))) == set(layout["configById"])
    schemas = logged[0][1] | logged[1][1]
    of_skills = {"/workspace/solids", "/workspace/occupied", "/workspace/unseen", "/access/markers"}
    for topic, field in re.findall(r'"(/[\w/]+)\.?(\w*)', json.dumps(layout)):
        assert topic in of_skills or not field or field in schemas[topic]["properties"]
        assert topic in of_skills | schemas.keys()
    assert "must end in .json" in cli("foxglove-layout", "--out", "run.mcap", code=2).err


def test_export_places_a_fixed_camera_where_it_stands(tmp_path, cli):
    cell = read_cell("sim-bin")
    cli("export", record(tmp_path, cell), "--out", "frame")
    found = json.loads((tmp_path / "frame" / "camera.json").read_text())["T_world_camera"]
    assert np.array(found) == pytest.approx(cell.table.camera.T_believed, abs=1e-5)
