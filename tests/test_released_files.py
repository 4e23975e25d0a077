"""Files as an earlier release wrote or bundled them. Logs are in runlog/."""

from pathlib import Path

from bt_grasp.cell.file import read_cell
from bt_grasp.testing import assert_checks, rehearse

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_cell_file_of_format_1(tmp_path):
    text = (FIXTURES / "cell-format-1.toml").read_text()
    assert read_cell(FIXTURES / "cell-format-1.toml").table.camera.kind == "stereo"
    (tmp_path / "cell.toml").write_text(text.replace("projector = true", "rgbd = true"))
    cell = read_cell(tmp_path / "cell.toml")
    assert cell.table.camera.kind == "depth" and "rgbd" not in cell.driver_options


def test_a_tree_that_autoremaps_bundled_subtrees_gets_the_defaults_of_their_newer_ports():
    assert_checks(FIXTURES / "tree-with-autoremap.xml")
    run = rehearse(FIXTURES / "tree-with-autoremap.xml", inputs={"object": "cup"})
    assert run.status == "SUCCESS" and run.finished.count("draw it out") == 1
