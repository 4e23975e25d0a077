import numpy as np
import pytest

from bt_grasp import planning
from bt_grasp.access.grasp import Grasp
from bt_grasp.access.holding import steady_acceleration
from bt_grasp.geometry.poses import apply, axes_along, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load, Workspace
from bt_grasp.planning.blending import blended
from bt_grasp.planning.caution import steady_carry
from bt_grasp.planning.curves import timed_spline
from bt_grasp.planning.planner import Planner
from scenery import BOUNDS, TABLE

DOWN = axes_along((0, 0, -1), (0, -1, 0))


def postures(planner, *positions):
    return [next(planner.solutions(pose(position, DOWN), planner.robot.home)) for position in positions]


def slowest_share(path):
    speeds = np.linalg.norm(np.diff(path.positions, axis=0), axis=1)
    return speeds[15:-15].min() / speeds.max()


def test_two_paths_are_joined_without_a_stop_unless_something_stands_in_the_corner(cell, config):
    free = Planner(cell.robot, Workspace(BOUNDS), config.motion)
    a, b, c = postures(free, (0.5, -0.3, 0.1), (0.5, -0.3, 0.4), (0.5, 0.2, 0.4))
    up, across = free.free_path(a, b), free.free_path(b, c)
    path = blended(free, up, across)
    assert path.duration < up.duration + across.duration - 0.2 and slowest_share(path) > 0.2
    np.testing.assert_allclose([path.start, path.end], [a, c], atol=1e-9)

    def among(y, z):
        wall = Box.between((0.3, y, -0.1), (0.8, y + 0.05, z))
        return Planner(cell.robot, Workspace(BOUNDS, fixtures=(wall,)), config.motion)

    walls = (among(y, z) for y in np.arange(-0.22, -0.1, 0.005) for z in np.arange(0.42, 0.3, -0.005))
    tight = next(planner for planner in walls if planner.is_valid(up.then(across)) and not planner.is_valid(path))
    assert tight.is_valid(blended(tight, up, across))


def test_a_load_that_would_swing_is_slowed_only_where_it_would(cell, config, library):
    load = Load(library.get("carton"), pose((0.02, 0, 0.2), axes_along((0, 0, -1))), 0.06)
    planner = Planner(cell.robot, Workspace(BOUNDS, load=load), config.motion)
    quick = planner.free_path(*postures(planner, (0.35, -0.55, 0.3), (0.35, 0.55, 0.3)))
    steady, middle = steady_carry(planner, quick, load, config), apply(load.T_gripper_object, load.model.box.centre)

    def hardest(path):
        track = [apply(planner.pose(q), middle)[:2] for q in path.at(np.arange(-0.1, path.duration + 0.2, 0.1))]
        return np.linalg.norm(np.diff(track, 2, axis=0), axis=1).max() / 0.1**2

    most = steady_acceleration(DOWN @ middle, config.access)
    assert hardest(steady) < 1.05 * most < hardest(quick)
    assert steady.duration < 0.95 * quick.duration * np.sqrt(hardest(quick) / most)
    assert max(np.abs(quick.positions - q).max(axis=1).min() for q in steady.positions) < 0.01


def test_a_lowering_slows_to_its_creep_without_a_stop(cell, config, library):
    planner, motion = Planner(cell.robot, Workspace(BOUNDS), config.motion), config.motion
    load = Load(library.get("ring"), pose((0, 0, 0.01), axes_along((0, 0, -1))), 0.02)
    spot, (start,) = Grasp(pose((0.5, 0.2, 0.12), DOWN), 0.02, 0.04, 1), postures(planner, (0.5, -0.1, 0.25))
    path = planning.plan_delivery(cell.robot, Workspace(BOUNDS, load=load), start, [spot], config).insertion
    heights = np.array([planner.pose(q)[2, 3] for q in path.positions]) - 0.12
    speeds, heights = -np.diff(heights) / np.diff(path.times), heights[1:]
    assert abs(heights[-1] + 2 * motion.placing_error_m) < 2e-4
    assert speeds[heights < -0.002].max() < 1.02 * motion.creep_speed_m_s
    assert speeds[heights < motion.touch_within_m].max() < 1.02 * motion.touch_speed_m_s
    assert speeds[np.abs(heights) < 0.01].min() > 0.9 * motion.creep_speed_m_s


@pytest.mark.parametrize("lean", [(0.25, 0, 0), (0, 0.25, 0), (0, -0.25, 0)])
def test_an_upright_load_goes_on_from_all_the_tilt_that_a_carry_may_have(cell, config, lean):
    workspace = Workspace(BOUNDS, fixtures=(TABLE, Box.between((0.3, -0.02, 0), (0.8, 0.02, 0.25))))
    planner = Planner(cell.robot, workspace, config.motion, upright=pose(rotation=DOWN))
    start = next(planner.solutions(pose((0.5, -0.3, 0.15), rotation(lean) @ DOWN), cell.robot.home))
    path = planner.free_path(start, *postures(planner, (0.5, 0.3, 0.15)), tries=2)
    assert np.arccos(-planner.pose(path.positions)[:, 2, 2].max()) <= config.motion.most_tilt_rad


def test_a_slowed_carry_stays_in_range_where_it_runs_along_the_end_of_it(cell, config, library):
    load, robot = Load(library.get("carton"), pose((0.02, 0, 0.2), axes_along((0, 0, -1))), 0.06), cell.robot
    planner = Planner(robot, Workspace(BOUNDS, load=load), config.motion)
    way = np.linspace(*postures(planner, (0.35, -0.55, 0.3), (0.35, 0.55, 0.3)), 7)
    way[:, -1] = robot.upper[-1] - np.array([0.5, 0, 0, 0, 0, 0, 0.5])
    quick = timed_spline(way, robot, config.motion.speed_scale)
    steady = steady_carry(planner, quick, load, config)
    assert steady.duration > quick.duration and steady.positions[:, -1].max() <= robot.upper[-1]
