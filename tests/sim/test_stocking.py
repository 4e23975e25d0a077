from itertools import combinations, pairwise

import mujoco
import numpy as np
import pytest

from bt_grasp.devices import Request
from bt_grasp.errors import InputError
from bt_grasp.geometry.sweeps import separation
from bt_grasp_hardware.sim.driver import build_simulation


def stood(cell, library, scene, seed):
    return build_simulation(cell, Request(library, scene, seed))[0].judge.stood


@pytest.mark.parametrize("seed", [0, 1])
def test_each_thing_in_a_row_touches_another(cell, library, seed):
    things = stood(cell, library, "fridge-rows", seed)
    across = sorted(range(6), key=lambda n: things[n][:, 0].min())
    for row in (across[:3], across[3:]):
        spans = sorted((things[n][:, 1].min(), things[n][:, 1].max()) for n in row)
        assert [later[0] - earlier[1] for earlier, later in pairwise(spans)] == pytest.approx([0, 0], abs=0.002)
    assert sum(separation(a, b)[0] < 0.008 for a, b in combinations(things, 2)) >= 3


def test_two_shelves_share_the_things(cell, library):
    floors = sorted(points[:, 2].min() for points in stood(cell, library, "fridge-two-shelves", 0))
    assert np.ptp(floors[:4]) < 0.005 and np.ptp(floors[4:]) < 0.005 and floors[4] - floors[3] > 0.25


@pytest.mark.parametrize("seed", [0, 1])
def test_no_ray_from_before_the_fridge_reaches_a_hidden_can(cell, library, seed):
    sim, rng = build_simulation(cell, Request(library, "fridge-hidden", seed))[0], np.random.default_rng(0)
    can, geom, seen = sim.judge.stood[0], np.zeros(1, np.int32), 0
    for _ in range(300):
        eye = rng.uniform((0.42, -0.28, 0.28), (0.42, 0.28, 0.55))
        aim = rng.dirichlet(np.full(3, 0.5)) @ rng.choice(can, 3) - eye
        mujoco.mj_ray(sim.model, sim.data, eye, aim, None, 1, -1, geom)
        seen += sim.model.geom_bodyid[geom[0]] == sim.model.body("item 0").id
    assert seen <= 3


def test_a_thing_cannot_be_hidden_by_nothing(cell, library, tmp_path):
    (scene := tmp_path / "scene.toml").write_text(
        'layout = "fridge"\narrangement = "hidden"\n[[object]]\nname = "can"\n'
    )
    with pytest.raises(InputError, match="cannot hide 'can'"):
        stood(cell, library, scene, 0)
