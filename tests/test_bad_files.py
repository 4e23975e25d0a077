"""A mistake in a user's file is refused before anything moves, with the file, the line and the cause."""

import shutil

import pytest
import trimesh

from bt_grasp import InputError, OpenCell, load_tree, read_cell
from bt_grasp.calibration.yaml_files import read_yaml
from bt_grasp.description.extras import find_limits, read_limits
from bt_grasp.devices import Request
from bt_grasp.objects.access_file import read_directions
from bt_grasp.perception.detectors.files import read_sightings
from bt_grasp_hardware.sim.driver import build_simulation

CAN = '[[object]]\nname = "can"\n'
KITCHEN = 'layout = "kitchen"\n'
ACCESS = '[[direction]]\nname = "down"\nvector = [0, 0, -1]\n[[direction.curve]]\nclosing = [0, 1, 0]\n'


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (CAN + "count =\u00a02", ":3: is not valid TOML: .* no-break space"),
        ("[[object]]\nname = \u201ccan\u201d", ":2: is not valid TOML: .* left double quotation mark"),
        ("```toml\n" + CAN, ":1: is not valid TOML: .*```toml"),
        (CAN + 'mesh = "C:\\Users\\me.obj"', ":3: is not valid TOML: .* write a path with /"),
        (CAN + 'name = "cup"', ':3: is not valid TOML: .*name = "cup"'),
        ('format = "2"', ": has format 2, .* upgrade"),
        ("[[object]]\ncount = 2\n" + CAN, r":1: object\[1\].name: Field required"),
        ("# count = 1\n" + CAN + CAN + "# count = 1\ncount = 0", r":7: object\[2\].count"),
        (CAN + 'layout = "fridge"', ":3: .* put it above the first table"),
        (CAN + '[[object]]\nname = "cna"', r":3: object\[2\]: .* did you mean 'can'"),
        (CAN + 'mesh = "a\\u0000.obj"', ":1: .* cannot be the name of a file"),
        (CAN + "mass_kg = 1e-12", r":3: object\[1\].mass_kg"),
        (CAN + "yaw_deg = 1e308", r":3: object\[1\].yaw_deg"),
        (CAN + "count = 2\nposition = [0.5, 0]", ":1: .* would overlap at one position"),
        (CAN + CAN + 'shelf = "upper"', r":3: object\[2\]: .* needs shelves = 2"),
        (KITCHEN + 'place = "drawer"\ndistractors = 9', ":3: distractors: .* too tall for the drawer"),
        (KITCHEN + CAN + "position = [0.75, 0.25]", ": 'can' .* off the fridge's floor; .* x 0.6 to 0.92"),
        (KITCHEN + CAN + 'place = "counter"\nposition = [0.75, -0.2]', ": 'can' .* inside the kitchen's furniture"),
        ('layout = "fridge"\n' + CAN + "position = [0.75, 0.29]", ": 'can' .* inside the fridge's furniture"),
        ('layout = "fridge"\n' + CAN + 'mesh = "tall.obj"', ": 'can' is too tall for the fridge, which takes 0.34 m"),
    ],
)
def test_scenes(tmp_path, cell, library, text, error):
    trimesh.creation.box((0.05, 0.05, 0.4)).export(tmp_path / "tall.obj")
    with pytest.raises(InputError, match=f"scene.toml{error}"):
        build_simulation(cell, Request(library, written(tmp_path / "scene.toml", text)))


@pytest.mark.parametrize("key", ["frame_delay = 3", "lying_share = 30", "mount_error_deg = 1e300"])
def test_an_error_key_is_reported_against_the_file_that_has_it(tmp_path, library, key):
    written(tmp_path / "base.toml", f'extends = "sim-fr3"\n[driver]\n{key}\n')
    cell = read_cell(written(tmp_path / "cell.toml", 'extends = "base.toml"\n[driver]\npad_friction = 0.5\n'))
    with pytest.raises(InputError, match=f"base.toml:3: driver.{key.split()[0]}: "):
        build_simulation(cell, Request(library))


@pytest.mark.parametrize(
    ("key", "error"),
    [
        ("fridge.door.hinge = [0.586, 0.478, 0]", "the hinge is over 0.2 m from the panel"),
        ("fridge.door.axis = [0, 0, -1]", "would swing into it"),
        ("fridge.door.panel = { low = [574, -478, 200], high = [598, 38, 578] }", "are both in metres"),
        ("fridge.view_from = [220, -170, 500]", "view_from is over 5 m away"),
        ("drawer.door.slide = [0.22, 0, 0]", "slides away from it"),
        ("low = [0, 0, 0]", "should be a table"),
    ],
)
def test_doors_and_layouts(tmp_path, key, error):
    with pytest.raises(InputError, match=f"cell.toml:3: layouts.kitchen.*{error}"):
        read_cell(written(tmp_path / "cell.toml", f'extends = "sim-fr3"\n[layouts.kitchen]\n{key}\n'))


def test_a_misspelt_layout_is_pointed_out(tmp_path, library, capsys):
    text = 'extends = "sim-fr3"\nlayouts.frigde.fridge = { low = [0, 0, 0], high = [1, 1, 1] }'
    build_simulation(read_cell(written(tmp_path / "cell.toml", text)), Request(library))
    assert "the layout 'frigde'; did you mean 'fridge'?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("goal", "error"),
    [
        ("cna on tray", "did you mean 'can'"),
        ("* on tray", "no object or place"),
        ("tray on can", "needs an object where it has the place 'tray'"),
        ("can beside tray", "needs an object where it has the place 'tray'"),
    ],
)
def test_goals(tmp_path, cell, library, goal, error):
    model = f'<SubTree ID="t"><MetadataFields><Metadata achieves="{goal}"/></MetadataFields></SubTree>'
    text = f'<BehaviorTree ID="t"><AlwaysSuccess/></BehaviorTree>\n<TreeNodesModel>{model}</TreeNodesModel>'
    tree = load_tree(written(tmp_path / "t.xml", f'<root BTCPP_format="4">{text}</root>'))
    with pytest.raises(InputError, match=f"t.xml:2: the goal .*{error}"):
        build_simulation(cell, Request(library, goals=tuple(tree.goals({}))))


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("points = [[0, 0, 80]]\nwidths = [0.04]", r":6: direction\[1\].curve\[1\].points: .* in metres"),
        ("points = [[0, 0, 0.08]]\nwidths = [40]", r":4: direction\[1\].curve\[1\]: a grasp of 40 m"),
        ("points = [[0, 0, 0.08]]\nwidths = [0.04]\nopenings = [0.02]", ":8: .* at least its point's width"),
    ],
)
def test_access_files(tmp_path, cell, library, keys, error):
    with pytest.raises(InputError, match=f"access.toml{error}"):
        read_directions(written(tmp_path / "access.toml", ACCESS + keys), cell.gripper, library.get("can").mesh)


def test_access_points_in_the_worlds_coordinates_are_pointed_out(tmp_path, cell, library, capsys):
    path = written(tmp_path / "access.toml", ACCESS + "points = [[0.5, 0, 0.08]]\nwidths = [0.04]")
    assert len(read_directions(path, cell.gripper, library.get("can").mesh)) == 1
    assert "access.toml:6: direction[1].curve[1].points: one is 0.4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "text", "error"),
    [
        ("access.toml", ACCESS + "points = [[0, 0, 80]]\nwidths = [0.04]", "access.toml:6: "),
        ("object.json", '{"mesh_fingerprint": "0",\n"mass_kg": 250}', "object.json:2: mass_kg"),
        ("object.json", "", "object.json: is not valid JSON: it is empty"),
    ],
)
def test_a_wrong_entry_stops_only_the_tasks_that_name_it(tmp_path, library, capsys, file, text, error):
    written(shutil.copytree(library.entry("can"), tmp_path / "tin") / file, text)
    with pytest.raises(InputError, match=error):
        OpenCell(objects=tmp_path, wanted=["tin"], log_dir=None)
    with OpenCell(objects=tmp_path, log_dir=None) as cell:
        assert error in capsys.readouterr().err
        began = cell.host.clock.now()
        cell.check(load_tree("fetch"), {"object": "cup"})
        with pytest.raises(InputError, match=error):
            cell.run("fetch", {"object": "tin"})
        assert cell.host.clock.now() == began


def test_a_sightings_missing_mask_is_reported_against_it(tmp_path):
    path = written(tmp_path / "found.json", '{"sightings": [{"name": "mug", "mask": "masks\\\\mug.png"}]}')
    with pytest.raises(InputError, match=r"found.json:1: sightings\[1\]: .*masks/mug.png"):
        read_sightings(path, 640, 480)


@pytest.mark.parametrize("read", [read_yaml, read_limits])
def test_a_no_break_space_in_yaml(tmp_path, read):
    with pytest.raises(InputError, match=r"a.yaml:1: is not valid YAML: .* no-break space"):
        read(written(tmp_path / "a.yaml", "a:\u00a01\nb: 2\n"))


def test_joint_limits_that_cannot_be_read_are_not_passed_over_in_silence(tmp_path, capsys):
    written(tmp_path / "joint_limits.yaml", "joint_limits:\n  a:\n    max_velocity: 1\n  b:\n    max_velocity: 0,5\n")
    assert find_limits(tmp_path / "robot.urdf", ["a", "b"]) is None
    assert "joint_limits.yaml:5: b.max_velocity: needs a number; it is not used" in capsys.readouterr().err
