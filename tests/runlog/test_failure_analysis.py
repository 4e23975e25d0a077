"""One run in which the grasp slips, taken through every tool."""

import json
import re

import pytest

from bt_grasp import run_tree
from bt_grasp.cli.replay import Player
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.report import _tree
from served import HOSTILE, browsing, drawn

SCENE = '[[object]]\nname = "cup"\nposition = [0.5, -0.1]\n\n[[object]]\nname = "can"\nposition = [0.65, -0.2]\n'
TREE = """<root BTCPP_format="4"><BehaviorTree ID="main">
<SubTree ID="fetch" name="{name}" object="cup" upright="true"/></BehaviorTree></root>"""

pytestmark = pytest.mark.xdist_group("one slipped run")


@pytest.fixture(scope="module")
def run_with(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "scene.toml").write_text(SCENE)
    tree = TREE.format(name=HOSTILE.replace("<", "&lt;"))
    return lambda *faults: run_tree(tree, scene=folder / "scene.toml", faults=faults, log_dir=folder)


@pytest.fixture(scope="module")
def slipped(run_with):
    return run_with("slip")


def test_the_tree_recovers_from_a_slip_and_explain_names_it(slipped, cli):
    assert slipped.is_clean("cup") and slipped.log.stat().st_size < 20_000_000
    told = cli("explain", slipped.log, "--json").json
    assert (told["status"], told["reason"], told["complete"], told["cause"]["code"]) == (
        "SUCCESS",
        None,
        True,
        "grasp_lost",
    )
    assert [attempt["status"] for attempt in told["attempts"]] == ["FAILURE", "SUCCESS"]
    assert "grip_force_n" in cli("explain", slipped.log).out


@pytest.mark.parametrize(
    ("fault", "cause", "ends_run"),
    [
        ("target-moved", "target_moved", False),
        ("camera-dropout", "camera_lost", False),
        ("obstacle-appears", "obstacle_appeared", False),
        ("camera-dead", "camera_lost", True),
        ("gripper-jam", "gripper_fault", True),
        ("estop", "emergency_stop", True),
    ],
)
def test_faults(run_with, fault, cause, ends_run):
    result = run_with(fault)
    log = Log(result.log)
    assert explain(log).cause.failure.code == cause
    assert (result.truth["collisions"], result.truth["dropped"]) == (0, [])
    assert (result.reason.code, result.state) == (cause, "fault") if ends_run else result.is_clean("cup")
    assert [message["moving"] for _, _, message in log.messages("/devices/state")][-1] == [False, False]


def test_a_rerun_decides_the_same_until_a_setting_changes(slipped, cli):
    assert cli("rerun", slipped.log, "--json").json["same"]
    strict = "--setting", "recognition.least_matches=900", "--setting", "recognition.least_score=1"
    difference = cli("rerun", slipped.log, *strict, "--json", code=1).json["first_difference"]
    assert difference["node"].endswith("RecognizeByTexture") and "'cup'" in difference["recorded"]
    assert "did you mean 'clearance_m'" in cli("rerun", slipped.log, "--setting", "access.clearence_m=1", code=2).err


def test_one_skill_can_be_rerun_with_other_settings(slipped, cli):
    tick = explain(Log(slipped.log)).cause.tick
    alone = "--node", "TestObjectVisibility", "--tick", tick, "--setting", "access.clearance_m=0.05"
    difference = cli("rerun", slipped.log, *alone, "--json", code=1).json["first_difference"]
    assert difference["node"].endswith("TestObjectVisibility") and "no_access" in difference["now"]


def test_an_exported_view_is_a_frame(slipped, cli):
    cli("export", slipped.log, "--out", "frame")
    assert [found["name"] for found in cli("recognize", "frame", "--object", "cup", "--json").json] == ["cup"]
    assert "already exists" in cli("export", slipped.log, "--out", "frame", code=2).err


def test_replay_steps_both_ways_and_jumps_to_failures(slipped, cli):
    player = Player(Log(slipped.log))
    while "grasp_lost" not in (screen := player.draw(80, 24, "").plain):
        position = player.position
        player.press("f")
        assert player.position > position
    for key in ("\x1b[C", "\x1b[C", "\x1b[D", "\x1b[D"):
        player.press(key)
    assert player.draw(80, 24, "").plain == screen
    player.press("i")
    assert '"load": "cup"' in "\n".join(player.port_lines())
    assert re.search(
        "✗ (CheckGrasp|carry) ", cli("replay", slipped.log, "--tick", player.moments[player.position].tick).out
    )


def test_the_report_s_slider_drives_the_tree_the_image_the_robot_and_the_plots(slipped, cli, tmp_path):
    cli("report", slipped.log, "--out", "report.html")
    spans = {name: (began, ended) for name, began, ended, *_ in _tree(Log(slipped.log))["spans"]}

    def at(time):
        page.eval_on_selector("#time", f"(one) => {{ one.value = {time}; one.dispatchEvent(new Event('input')); }}")
        page.wait_for_selector(f"#clock:has-text('{time:.2f} of')")
        image, plot = page.get_attribute("#camera image", "href"), page.text_content("#plots text")
        return drawn(page), page.inner_text("#tree"), image, plot, page.get_attribute("#plots .cursor", "d")

    with browsing((tmp_path / "report.html").as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        assert page.title() == "main: SUCCESS" and "Got over: grasp_lost" in page.inner_text("#cause")
        assert HOSTILE in page.inner_text("#tree") and page.locator("img").count() == 0
        assert page.locator("#plots svg").count() == 9
        reaching = at(round(spans["reach in"][1] - 0.2, 1))
        assert page.locator("#tests td:text-is('free')").count() and page.locator("#camera text:text-is('cup')").count()
        lowering = at(round(spans["lower"][1] - 0.1, 1))
    assert "▶ reach in" in reaching[1] and "▶ lower" in lowering[1]
    assert all(one != other for one, other in zip(reaching, lowering, strict=True))
    assert {"arm", "structure", "object0", "object1", "free", "path"} <= reaching[0].keys()
    assert reaching[0]["gripper"][1] < 0.1 < 0.35 < lowering[0]["gripper"][1]
    assert sorted(lowering[0][name][1] > 0.42 for name in ("object0", "object1")) == [False, True]


def test_images_clouds_transforms_and_markers_use_foxgloves_schemas(slipped):
    from mcap.reader import make_reader

    with slipped.log.open("rb") as file:
        schemas = {schema.name: json.loads(schema.data) for schema in make_reader(file).get_summary().schemas.values()}
    for name in ("CompressedImage", "CameraCalibration", "FrameTransform", "PointCloud", "SceneUpdate"):
        assert schemas[f"foxglove.{name}"]["properties"]
    assert schemas["foxglove.PointCloud"]["properties"]["data"]["contentEncoding"] == "base64"
