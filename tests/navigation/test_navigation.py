import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.cell.settings import BaseSettings
from bt_grasp.navigation import is_blocked, localise, plan_route, stances
from bt_grasp.navigation.floor import Location, Scan
from bt_grasp.navigation.harmonic import room_around
from bt_grasp.planning.robot import NoPath

SETTINGS, START = BaseSettings(), np.array([-3.0, 1.4, 0.0])


@pytest.fixture(scope="module")
def floor():
    return read_cell("sim-mobile").floor


def scan_from(floor, at):
    angles, steps = np.radians(np.arange(-120, 121, 2.0)), np.arange(0.05, 8, 0.005)
    rays = np.column_stack([np.cos(angles + at[2]), np.sin(angles + at[2])])
    points = at[:2] + floor.laser_offset * rays[60] + steps[:, None, None] * rays
    points = np.dstack([points, np.full(points.shape[:2], -0.5)]).reshape(-1, 3)
    hit = np.any([box.contains(points) for box in floor.furniture], axis=0).reshape(len(steps), -1)
    return Scan(angles, steps[hit.argmax(axis=0)])


def test_a_scan_corrects_a_poor_guess(floor):
    true = np.array([-1.5, 0.4, 0.6])
    found, share = localise(floor, scan_from(floor, true), true + np.array([0.3, -0.3, 0.3]), search=True)
    assert np.abs(found - true).max() < 0.015 and share > 0.9


def test_a_route_goes_round_what_the_map_lacks_or_is_refused(floor):
    goal, free = np.array([-0.4, -0.4, 0.0]), Location(START, START)
    route = plan_route(floor, free, goal, SETTINGS)
    assert np.linalg.norm(route.points[-1] - goal[:2]) < 0.05
    crate = route.points[len(route.points) // 2] + np.random.default_rng(0).uniform(-0.2, 0.2, (300, 2))
    blocked = Location(START, START, crate)
    near = np.r_[route.points[len(route.points) // 4], 0]
    assert is_blocked(floor, route, Location(near, near, crate), SETTINGS)
    assert room_around(floor, blocked, plan_route(floor, blocked, goal, SETTINGS).points).min() > 0.05
    wall = np.column_stack([np.full(500, -1.8), np.linspace(-2.5, 2.5, 500)])
    with pytest.raises(NoPath):
        plan_route(floor, Location(START, START, wall), goal, SETTINGS)


def test_stances_face_the_work_and_stand_clear(floor):
    work, location = np.array([0.52, 0.1, 0.0]), Location(START, START)
    found = np.array(stances(floor, location, work, 0.5, SETTINGS))
    assert room_around(floor, location, found[:, :2]).min() > 0
    towards = work[:2] - found[:, :2]
    assert np.cos(np.arctan2(towards[:, 1], towards[:, 0]) - found[:, 2]).min() > 0.999
