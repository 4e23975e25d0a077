"""Finding the person in the simulated room by the laser."""

import mujoco
import numpy as np
import pytest

from bt_grasp import run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.settings import BaseSettings
from bt_grasp.devices import Request
from bt_grasp.navigation import find_person, person_box, with_scan
from bt_grasp.navigation.floor import Location
from bt_grasp_hardware.sim.driver import build_simulation
from bt_grasp_hardware.sim.layouts import LAYOUTS
from bt_grasp_hardware.sim.robot_model import BASE_JOINTS
from bt_grasp_hardware.sim.room import furnish

SETTINGS, ORIGIN = BaseSettings(), np.zeros(3)


@pytest.fixture(scope="module")
def mobile():
    return read_cell("sim-mobile")


def test_the_person_stands_up_to_half_a_metre_off_the_spot(mobile):
    people = [furnish(LAYOUTS["room"], mobile, np.random.default_rng(seed)).things[0] for seed in range(40)]
    off = [np.linalg.norm(person.centre[:2] - mobile.floor.spots["person"][:2]) for person in people]
    assert 0.45 < max(off) <= 0.5 and np.median(off) > 0.25


@pytest.mark.parametrize("seed", [100, 101, 102])
def test_one_scan_finds_the_person_by_their_legs(mobile, library, seed):
    sim, _, faults = build_simulation(mobile, Request(library, seed=seed))
    spot, true = mobile.floor.spots["person"][:2], faults.layout.things[0].centre[:2]
    at = np.array([spot[0], spot[1] + 1.4, -np.pi / 2])
    sim.data.qpos[[sim.model.joint(name).qposadr[0] for name in BASE_JOINTS]] = at
    mujoco.mj_forward(sim.model, sim.data)
    location = with_scan(mobile.floor, sim.devices["laser"].scan(), at, at, np.empty((0, 2)))
    found = find_person(location, spot, SETTINGS)
    assert np.linalg.norm(found - true) < 0.15
    trunk = faults.layout.things[0].moved(location.T_base_map)
    assert person_box(mobile.floor, location, found, SETTINGS).contains(trunk.corners, 0.1).all()


def test_the_base_drives_up_to_where_the_person_is(mobile, library, tmp_path):
    (tree := tmp_path / "visit.xml").write_text(
        """<root BTCPP_format="4"><BehaviorTree ID="visit"><Sequence>
        <LookUpSpot at="person" spot="{spot}"/><Localise location="{location}"/>
        <SubTree ID="drive-to-person" location="{location}" near="{spot}" person="{person}"/>
        </Sequence></BehaviorTree></root>"""
    )
    result = run_tree(tree, cell="sim-mobile", seed=103, errors="typical", log_dir=None)
    true = build_simulation(mobile, Request(library, seed=103))[2].layout.things[0].centre[:2]
    at = result.blackboard["location"].pose
    assert result.clean and np.linalg.norm(true - mobile.floor.spots["person"][:2]) > 0.25
    assert np.linalg.norm(at[:2] + 0.95 * np.array([np.cos(at[2]), np.sin(at[2])]) - true) < 0.15


@pytest.mark.parametrize(
    "points",
    [np.empty((0, 2)), np.array([[2.0, 0]]), np.linspace((2, -0.5), (2, 0.5), 26), np.linspace((2, 0.8), (2, 0.9), 4)],
    ids=["nothing", "a speck", "a bench", "someone elsewhere"],
)
def test_nobody_is_found_in(points):
    assert find_person(Location(ORIGIN, ORIGIN, points), np.array([2.0, 0]), SETTINGS) is None
