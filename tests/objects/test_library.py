from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import trimesh
from PIL import Image

from bt_grasp.errors import InputError
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import apply, axes_along, invert, pose, rotation
from bt_grasp.objects.library import Library
from bt_grasp.objects.shapes import Package

ACCESS = """
[[direction]]
name = "from above"
vector = [0, 0, -1]

[[direction.curve]]
closing = [0, 1, 0]
points = [[0, 0, 0.08]]
widths = [0.04]
"""


@pytest.fixture
def box_file(tmp_path):
    """A printed 100 x 40 x 120 mm box, turned and shifted in its file."""
    package = Package(0.5, 9)
    package.block((0.1, 0.04, 0.12), "TEA")
    mesh = package.mesh()
    visual = trimesh.visual.TextureVisuals(mesh.uv * (1, -1) + (0, 1), image=Image.fromarray(mesh.texture))
    vertices = apply(pose((0.3, 0, 0), rotation((0, 0, 0.5))), mesh.vertices)
    trimesh.Trimesh(vertices, mesh.faces, visual=visual, process=False).export(tmp_path / "tea.obj")
    return tmp_path / "tea.obj"


def test_add_list_show_and_override(cli, box_file, tmp_path):
    added = cli("objects", "add", box_file, "--name", "thé", "--objects", "mine", "--json").json
    assert sorted(added["size_m"]) == pytest.approx([0.04, 0.1, 0.12], abs=1e-3)
    assert added["features"] > 1000 and added["convex_parts"] == 1
    assert {"-z", "+x"} <= {direction["name"] for direction in added["directions"]}
    assert {"cup", "thé"} <= {entry["name"] for entry in cli("objects", "list", "--objects", "mine", "--json").json}
    (tmp_path / "mine" / "thé" / "access.toml").write_text(ACCESS)
    shown = cli("objects", "show", "thé", "--objects", "mine", "--json").json
    assert shown["directions"] == [{"name": "from above", "priority": 1.0, "contacts": 1}]


def test_an_entry_is_not_overwritten_unasked_and_an_override_survives(cell, tmp_path):
    library = Library(tmp_path / "objects")
    for name, size in (("a", 0.04), ("b", 0.05)):
        trimesh.creation.box((size, size, 0.1)).export(tmp_path / f"{name}.stl")
    first, second = read_mesh(tmp_path / "a.stl"), read_mesh(tmp_path / "b.stl")
    (tmp_path / "access.toml").write_text(ACCESS)
    library.add("brick", first, cell.gripper, access=tmp_path / "access.toml")
    with pytest.raises(InputError, match="--replace"):
        library.add("brick", second, cell.gripper)
    assert library.add("brick", second, cell.gripper, replace=True).box.size.min() == pytest.approx(0.05)
    assert [direction.name for direction in library.directions("brick", cell.gripper)] == ["from above"]
    for name in ("../out", "a/b", "", ".hidden"):
        with pytest.raises(InputError, match="cannot be the name"):
            library.add(name, first, cell.gripper)
    (tmp_path / "access.toml").write_text(ACCESS.replace("widths", "width"))
    with pytest.raises(InputError, match=r"access.toml:9: .*did you mean 'widths'"):
        library.add("other", first, cell.gripper, access=tmp_path / "access.toml")
    (library.entry("brick") / "model.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="is damaged"):
        Library(library.folder).get("brick")


@pytest.mark.parametrize("name", ["cup", "cereal-box", "can", "carton"])
def test_every_contact_fits_the_open_gripper_and_has_surface_at_both_pads(library, cell, name):
    model, checked = library.get(name), 0
    surface = model.surface[0]
    for direction in library.directions(name, cell.gripper):
        for curve in direction.curves[::4]:
            local = apply(invert(pose(curve.points[0], axes_along(direction.vector, curve.closing))), surface)
            assert not any(box.contains(local).any() for box in cell.gripper.boxes(curve.openings[0]))
            for side in (1, -1):
                assert np.linalg.norm(local - (0, side * curve.widths[0] / 2, 0), axis=1).min() < 0.012
            checked += 1
    assert checked >= 10


def test_a_cup_has_grasps_of_its_body_and_of_its_rim(library, cell):
    top = next(direction for direction in library.directions("cup", cell.gripper) if direction.name == "-z")
    widths = np.concatenate([curve.widths for curve in top.curves])
    assert widths[0] == pytest.approx(0.07, abs=0.001)
    assert (widths < 0.008).any()


def test_two_processes_can_add_the_same_object_and_no_name_leaves_the_folder(cli, box_file, tmp_path):
    arguments = ["objects", "add", box_file, "--objects", "mine", "--replace", "--name"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: cli(*arguments, "box"), range(2)))
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["box"]
    assert len(Library(tmp_path / "mine").get("box").mesh.faces) == 12
    assert "cannot be the name" in cli(*arguments, "../out", code=2).err and not (tmp_path / "out").exists()


def test_no_stored_grasp_holds_by_a_corner_of_the_pads(library, cell):
    box = library.get("cereal-box")
    for curve in (curve for direction in library.directions("cereal-box", cell.gripper) for curve in direction.curves):
        pads = curve.points + curve.widths[:, None] / 2 * curve.closing
        assert box.surface_index.query(pads)[0].max() < 0.4 * cell.gripper.pad_size
