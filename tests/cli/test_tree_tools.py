import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.main import get_command

from bench import document
from bt_grasp import load_tree
from bt_grasp.cli.main import app
from bt_grasp.cli.tree_view import draw
from bt_grasp.executive.status import Failure
from bt_grasp.runlog.progress import Progress


def test_trees_and_skills(cli):
    assert {"fetch", "fetch-cup", "clear-table", "serve-drink"} <= {
        t["name"] for t in cli("trees", "--json").json if t["task"]
    }
    (skill,) = cli("skills", "TestGripperVisibility", "--json").json
    assert skill["codes"] == ["no_access"] and skill["ports"][-1]["type"] == "list[Grasp]"
    assert "fails with: no_access" in cli("skills").out


def test_check_reports_each_file(cli, tmp_path):
    (tmp_path / "broken.xml").write_text("<root>\n<BehaviorTree></root>")
    cli("new", "tea")
    good, broken = cli("check", "tea.xml", "broken.xml", "--json", code=1).json
    assert (good["ok"], broken["ok"], broken["problems"][0]["line"]) == (True, False, 2)
    assert "already exists" in cli("new", "tea", code=2).err


def test_the_palette_describes_the_skills_for_an_editor(cli, tmp_path):
    cli("skills", "--palette", "palette.xml")
    models = {model.get("ID"): model for model in ElementTree.parse(tmp_path / "palette.xml").find("TreeNodesModel")}
    assert models["TryEachItem"].tag == "Decorator" and "Sequence" not in models
    port = models["GraspObject"].find("inout_port")
    assert port.attrib == {"name": "workspace", "type": "Workspace", "default": "{@_workspace}"}
    assert cli("check", "palette.xml", "--json").json[0]["ok"]


def test_markup_in_names_stays_text(cli, tmp_path):
    (tmp_path / "t.xml").write_text(document('<AlwaysSuccess name="&lt;b&gt;[red]&quot;&#x9b;2J"/>'))
    assert '<b>[red]"\\x9b2J' in cli("show", "t.xml").out
    cli("show", "t.xml", "--out", "t.svg")
    assert "<b>[red]" in "".join(ElementTree.parse(tmp_path / "t.svg").getroot().itertext())
    assert '[red]\\"' in cli("show", "t.xml", "--format", "dot").out


def test_tree_tools_load_no_heavy_library():
    script = """
import sys
from bt_grasp.cli.main import app
app(["check", "fetch-cup"], standalone_mode=False)
print("loaded:", *{"cv2", "mujoco", "OpenGL", "roboplan", "scipy", "trimesh"} & set(sys.modules))"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("loaded:\n")


def test_the_live_view_fits_a_small_terminal_and_keeps_the_running_leaf_in_sight():
    instances = list(load_tree("fetch-cup").expand().walk())
    described = [(i.element.name, i.element.type, instances.index(i.parent) if i.parent else None) for i in instances]
    for leaf in (instance for instance in instances if not instance.children):
        progress, path = Progress(described), [instances.index(i) for i in [leaf, *leaf.ancestors()][::-1]]
        progress.apply(1.0, [(index, "RUNNING", None) for index in path])
        progress.apply(
            2.0, [(path[-1], "FAILURE", Failure("no_path", "[bold]x " * 40, "n")), (path[-1], "RUNNING", None)]
        )
        progress.time = 3.5
        lines = draw(
            "fetch-cup", progress, 80, 23, "keys", lambda index, leaf=path[-1]: "busy" * (index == leaf)
        ).plain.splitlines()
        assert len(lines) <= 23 and max(map(len, lines)) <= 80
        assert any(f"▶ {leaf.element.name}  busy" in line and line.endswith("try 2   1.5 s") for line in lines)
        assert any(line.startswith("latest failure: no_path at n: [bold]x") for line in lines)


@pytest.mark.parametrize(("status", "shown"), [("RUNNING", False), ("FAILURE", True)])
def test_a_condition_is_shown_as_a_failure_only_if_it_ends_the_run(status, shown):
    progress = Progress([("root", "Fallback", None), ("n", "HasNoLoad", 0)])
    progress.apply(1.0, [(0, "RUNNING", None), (1, "FAILURE", Failure("condition", "no", "n")), (0, status, None)])
    assert ("latest failure" in draw("t", progress, 80, 23, "", lambda index: "").plain) == shown


def test_the_reference_page_is_up_to_date(cli):
    page = Path(__file__).parents[2] / "docs" / "reference.md"
    assert page.read_text() == cli("skills", "--markdown").out, "run: bt-grasp skills --markdown > docs/reference.md"


def test_every_command_has_an_example():
    commands = get_command(app).commands
    commands |= {f"objects {name}": command for name, command in commands.pop("objects").commands.items()}
    assert [name for name, command in commands.items() if f"Example: bt-grasp {name}" not in command.help] == []


@pytest.mark.parametrize(("typed", "offered"), [("run fetch-u", "fetch-unknown"), ("run x --cell sim-u", "sim-ur5e")])
def test_the_shell_completes_trees_and_cells(typed, offered):
    words = {"_BT_GRASP_COMPLETE": "complete_bash", "COMP_WORDS": f"bt-grasp {typed}"}
    environment = os.environ | words | {"COMP_CWORD": str(len(typed.split()))}
    command = Path(sys.executable).with_name("bt-grasp")
    assert subprocess.run([command], env=environment, capture_output=True, text=True).stdout.split() == [offered]
