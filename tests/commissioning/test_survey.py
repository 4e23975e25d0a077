import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.commissioning.ground_plan import best_rectangle

MOVED = """# Mine.
extends = "sim-fr3"

[fixtures]
tray = { low = [0.0, -0.72, 0.0], high = [0.26, -0.46, 0.004] }
post = { low = [0.1, 0.5, 0.0], high = [0.2, 0.6, 0.15] }
"""


def test_a_survey_finds_what_the_places_say_nothing_of_and_keeps_the_old_file(cli, tmp_path):
    (path := tmp_path / "my.toml").write_text(MOVED)
    done = cli("survey", "--cell", "my.toml", "--errors", "typical", "--seed", 2, "--json").json
    assert (tmp_path / done["as_it_was"]).read_text() == MOVED
    assert path.read_text().startswith("# Mine.") and (tmp_path / done["picture"]).exists()
    table = read_cell(path).table
    assert list(table.places) == ["table", "tray", "aside"]
    assert table.places["tray"].box().corners[[0, -1], :2].ravel() == pytest.approx((0, -0.72, 0.26, -0.46), abs=0.025)
    assert table.fixtures["table"].high == pytest.approx((0.95, 0.8, 0), abs=0.025)
    assert table.fixtures["table"].high[2] == pytest.approx(0, abs=0.008)
    assert table.places["table"].box().contains(np.array([(0.31, -0.34, 0.25), (0.74, 0.34, 0.02)])).all()
    post = np.array([0.15, 0.55, 0.13])
    assert any(bounds.box().contains(post) for bounds in table.fixtures.values())
    assert not table.places["aside"].box().contains(post, 0.05)


def test_nothing_moves_for_a_cell_that_cannot_be_surveyed_or_saved(cli, tmp_path):
    assert "--out" in cli("survey", "--cell", "sim-fr3", code=2).err
    assert "no camera on the wrist" in cli("survey", "--cell", "sim-bin", "--out", "a.toml", code=2).err
    assert "--yes" in cli("survey", "--cell", "ros2-sim-fr3", "--out", "a.toml", code=2).err
    assert not list(tmp_path.iterdir())


def test_the_best_rectangle_is_that_of_a_search_through_all():
    rng = np.random.default_rng(0)
    for _ in range(20):
        allowed, worth = rng.random((7, 8)) < 0.75, rng.random((7, 8))
        spans = [np.s_[a:b, c:d] for a in range(7) for b in range(a + 1, 8) for c in range(8) for d in range(c + 1, 9)]
        best = max(worth[span].sum() for span in spans if allowed[span].all())
        assert worth[best_rectangle(allowed, worth, 0.01)].sum() == pytest.approx(best)
