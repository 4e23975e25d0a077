"""Every name of an earlier release still works. fixtures/released-names.txt only ever grows."""

from importlib import import_module
from pathlib import Path

import pytest

from bt_grasp import load_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.format import CellTable
from bt_grasp.cell.settings import Settings
from bt_grasp.executive.ports import REQUIRED
from bt_grasp.executive.registry import Registry
from bt_grasp_hardware.sim import scene

LINES = (Path(__file__).parent / "fixtures" / "released-names.txt").read_text().splitlines()


def released(kind):
    rows = (line.removeprefix(f"{kind} ").split(":", 1) for line in LINES if line.startswith(f"{kind} "))
    found = {owner: names.split() for owner, names in rows}
    assert found
    return found


def test_functions_and_classes_are_at_their_old_import_paths():
    names = [(module, name) for module, names in released("import").items() for name in names]
    assert [f"{module}.{name}" for module, name in names if not hasattr(import_module(module), name)] == []


def test_an_old_path_gives_the_very_same_object_and_no_new_names():
    from bt_grasp.cell_file import read_cell as old_read_cell

    from bt_grasp.geometry.camera import Film, ImageSequence

    assert old_read_cell is read_cell and Film is ImageSequence
    assert not hasattr(import_module("bt_grasp.perception.recognition"), "no_such_name")
    for missing in ("bt_grasp.perception.sfm.nothing", "bt_grasp.cell_files"):
        with pytest.raises(ImportError):
            import_module(missing)


def assert_ports_are_kept(owner, old, ports):
    for name, direction in (entry.split(":") for entry in old):
        assert ports[name].direction == direction.rstrip("?"), (owner, name)
    required = {name for name, port in ports.items() if port.reads and port.default is REQUIRED}
    assert required <= {entry.split(":")[0] for entry in old if not entry.endswith("?")}, owner


def test_nodes_keep_their_ports_and_require_no_more():
    types = Registry().types
    for name, ports in released("node").items():
        assert_ports_are_kept(name, ports, types[name].ports)


def test_trees_keep_their_ports_and_require_no_more():
    registry = Registry()
    for name, ports in released("tree").items():
        assert_ports_are_kept(name, ports, load_tree(name, skills=registry).ports)


def test_files_keep_their_keys():
    for group, keys in released("settings").items():
        assert set(keys) <= set(Settings.model_fields[group].annotation.model_fields)
    assert set(released("file")["cell"]) <= set(CellTable.model_fields)
    assert set(released("file")["scene"]) <= set(scene._Scene.model_fields)


def test_bundled_cells_and_scenes_keep_their_names():
    assert all(read_cell(name).name == name for name in released("bundled")["cells"])
    assert all(scene._locate(name).is_file() for name in released("bundled")["scenes"])
