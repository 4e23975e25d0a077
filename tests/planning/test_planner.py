from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bt_grasp import access, planning
from bt_grasp.access.grasp import Grasp
from bt_grasp.geometry.poses import apply, axes_along, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Detection, Load, Octree, Workspace
from bt_grasp.planning.curves import timed_spline
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath
from bt_grasp.planning.timing import timed_segments
from scenery import BOUNDS, TABLE, standing


def planner_in(cell, config, **contents):
    return Planner(cell.robot, Workspace(BOUNDS, **contents), config.motion)


def above(planner, x, y, z):
    return next(planner.solutions(pose((x, y, z), axes_along((0, 0, -1), (0, -1, 0))), planner.robot.home))


def test_a_free_path_goes_round_a_wall_within_the_limits(cell, config):
    wall = Box.between((0.3, -0.02, 0), (0.8, 0.02, 0.35))
    planner, robot = planner_in(cell, config, fixtures=(TABLE, wall)), cell.robot
    start, goal = above(planner, 0.5, -0.25, 0.1), above(planner, 0.5, 0.25, 0.1)
    path = planner.free_path(start, goal)
    assert np.abs(np.array([path.start, path.end]) - [start, goal]).max() < 1e-9
    hand = robot.gripper.corners(0.08)
    assert not any(wall.contains(apply(planner.pose(q), hand)).any() for q in path.positions)
    velocity = np.diff(path.positions, axis=0) / np.diff(path.times)[:, None]
    acceleration = np.diff(velocity, axis=0) / path.times[1]
    assert (np.abs(velocity) <= config.motion.speed_scale * robot.velocity * 1.0001).all()
    assert (np.abs(acceleration) <= config.motion.speed_scale * robot.acceleration * 1.0001).all()
    np.testing.assert_array_equal(planner.free_path(start, goal).positions, path.positions)


def test_free_paths_keep_clear_of_the_ends_of_a_joints_range(cell, config):
    rng, margin = np.random.default_rng(7), config.motion.limit_margin_rad
    lower, upper = np.r_[cell.robot.lower[:-1], -1.5 * margin], np.r_[cell.robot.upper[:-1], 1.5 * margin]
    workspace = Workspace(BOUNDS, fixtures=(TABLE, Box.between((0.3, -0.02, 0), (0.8, 0.02, 0.6))))
    planner = Planner(replace(cell.robot, lower=lower, upper=upper), workspace, config.motion)
    ends = [q for q in rng.uniform(lower + margin, upper - margin, (300, len(lower))) if planner.connects(q, q)]
    pairs = [(a, b) for a, b in pairwise(ends) if not planner.connects(a, b)][:20]
    positions = np.vstack([planner.free_path(a, b).positions for a, b in pairs])
    assert len(pairs) == 20 and np.minimum(positions - lower, upper - positions).min() > margin - 1e-4


def test_a_small_obstacle_wholly_inside_a_link_is_a_collision(cell, config):
    bare = planner_in(cell, config)
    inside = apply(np.array(bare.world.scene.forwardKinematics(cell.robot.home, "fr3_link1")), np.array([0, 0, -0.14]))
    speck = Box(pose(inside), np.full(3, 0.002))
    assert bare.is_free(cell.robot.home) and not planner_in(cell, config, fixtures=(speck,)).is_free(cell.robot.home)


def test_the_load_collides_where_it_really_is(cell, config, library):
    load = Load(library.get("can"), pose((0, 0, 0.09), axes_along((0, 0, -1))), 0.066)
    planner = planner_in(cell, config, fixtures=(TABLE,), load=load)
    assert [planner.is_free(above(planner, 0.5, 0, z)) for z in (0.085, 0.11)] == [False, True]


def test_unseen_cells_are_obstacles_and_a_start_in_collision_is_refused(cell, config):
    planner = planner_in(cell, config, octree=Octree(unseen=Cells(np.array([[0.52, 0.04, 0.2]]), np.array([0.08]))))
    with pytest.raises(NoPath, match="in collision at the start"):
        planner.free_path(above(planner, 0.52, 0.04, 0.2), cell.robot.home)


def test_the_last_part_of_a_pick_is_straight_and_a_far_object_is_out_of_reach(cell, config, library):
    def reach_for(x):
        target = Detection(library.get("cup"), standing(x, 0.1), 1.0)
        grasps = access.rank_approaches(target, library.directions("cup", cell.gripper), np.zeros(3))[0].grasps[:4]
        workspace = Workspace(BOUNDS, fixtures=(TABLE,), objects=(target,))
        return planning.plan_pick(cell.robot, workspace, cell.robot.home, target, grasps, config)

    reach = reach_for(0.5)
    poses = np.array([planning.gripper_pose(cell.robot, q) for q in reach.insertion.positions])
    assert poses[-1] == pytest.approx(reach.grasp.T_world_gripper, abs=1e-3)
    assert np.ptp(poses[:, :2, 3], axis=0).max() < 5e-4 and poses[0, 2, 3] - poses[-1, 2, 3] >= 0.079
    with pytest.raises(NoPath, match="out of the arm's reach"):
        reach_for(1.2)


def test_the_robots_own_body_is_filtered_from_points(cell):
    hand = apply(planning.gripper_pose(cell.robot, cell.robot.home), np.array([0, 0.05, -0.08]))
    assert planning.body_filter(cell.robot, cell.robot.home)(np.array([hand, (0, 0, 0.2), (0.6, 0, 0.1)])).tolist() == [
        True,
        True,
        False,
    ]


def test_a_load_stays_upright_when_asked(cell, config):
    wall = Box.between((0.45, -0.02, 0), (0.8, 0.02, 0.3))
    bare = planner_in(cell, config)
    start, goal = above(bare, 0.55, -0.3, 0.1), above(bare, 0.55, 0.3, 0.1)
    planner = Planner(cell.robot, Workspace(BOUNDS, fixtures=(TABLE, wall)), config.motion, start, bare.pose(start))
    tilts = [np.arccos(min(-bare.pose(q)[2, 2], 1)) for q in planner.free_path(start, goal).positions]
    assert max(tilts) < config.motion.most_tilt_rad


@pytest.mark.parametrize("flipped", [False, True])
def test_a_delivery_keeps_its_posture_and_turns_the_camera_to_the_front(cell, config, library, flipped):
    bare, robot = planner_in(cell, config), cell.robot
    start = np.array([0.44, 0.81, -0.88, -1.63, -2.45, 4.19, 2.04]) if flipped else above(bare, 0.5, -0.2, 0.2)
    held, load = bare.pose(start), Load(library.get("can"), pose((0, 0, 0.09), axes_along((0, 0, -1))), 0.066)
    spots = [Grasp(pose((0.2, 0.55, 0.12), rotation((0, 0, yaw)) @ held[:3, :3]), 0.066, 0.08, 1) for yaw in range(6)]
    workspace = Workspace(BOUNDS, fixtures=(TABLE,), load=load)
    transit = planning.plan_delivery(robot, workspace, start, spots, config, held).transit
    assert (abs(transit.end[4]) > 1.5) == flipped
    if not flipped:
        before_leaving = [T for T in map(bare.pose, transit.positions) if T[1, 3] < -0.15]
        assert max((T[:3, :3] @ robot.T_gripper_camera[:3, 3])[1] for T in before_leaving) > 0.04


def test_a_running_path_bends_around_a_new_obstacle_or_else_backs_up(cell, config):
    bare, robot = planner_in(cell, config), cell.robot
    path = bare.free_path(above(bare, 0.4, -0.45, 0.2), above(bare, 0.4, 0.45, 0.2))
    middle = bare.pose(path.at(np.array(path.duration / 2)))[:3, 3]

    def with_post(height):
        return Workspace(BOUNDS, fixtures=(Box.between((*middle[:2] - 0.03, 0), (*middle[:2] + 0.03, height)),))

    assert planning.bend(robot, with_post(0.1), path, 0.1, middle * (1, 1, 0), config) is path
    bent = planning.bend(robot, with_post(0.21), path, 0.1, middle * (1, 1, 0), config)
    past = path.times <= 0.1
    assert (bent.positions[past] == path.positions[past]).all() and bent.end == pytest.approx(path.end)
    checker = Planner(robot, with_post(0.21), config.motion)
    assert checker.is_valid(bent) and not checker.is_valid(path)
    with pytest.raises(NoPath):
        planning.bend(robot, with_post(0.9), path, path.duration * 0.4, middle, config)
    back = planning.back_up(robot, with_post(0.9), path.until(path.duration * 0.48), config)
    assert Planner(robot, with_post(0.9), config.motion).is_free(back.end)


@pytest.mark.parametrize("seed", range(4))
def test_a_path_with_tiny_segments_is_not_slowed_to_a_crawl(cell, seed):
    rng, robot = np.random.default_rng(seed), cell.robot
    waypoints = list(
        robot.home + np.cumsum(rng.normal(size=(6, 7)) * [[0], [0.3], [1e-4], [0.3], [1e-3], [0.3]], axis=0)
    )
    path = timed_segments(waypoints, robot, 0.6)
    assert path.duration < 4 and path.end == pytest.approx(waypoints[-1])


def test_a_way_into_a_narrow_well_needs_no_search(cell, config):
    walls = [Box.between((0.35, y, 0), (0.7, y + 0.02, 0.2)) for y in (-0.16, 0.14)]
    planner = planner_in(cell, config, fixtures=(TABLE, *walls))
    start, goal = above(planner, 0.5, -0.35, 0.1), above(planner, 0.5, 0, 0.06)
    assert not planner.connects(start, goal) and planner.is_valid(planner.free_path(start, goal, tries=0))


def test_of_equal_grasps_the_one_with_least_turning_is_taken(cell, config, library):
    target, planner = Detection(library.get("can"), standing(0.5, 0), 1.0), planner_in(cell, config)
    start, workspace = above(planner, 0.5, 0, 0.25), Workspace(BOUNDS, fixtures=(TABLE,), objects=(target,))

    def turn_taken(quality_lined_up):
        grasps = [
            Grasp(pose((0.5, 0, 0.095), rotation((0, 0, turn)) @ planner.pose(start)[:3, :3]), 0.066, 0.08, quality)
            for turn, quality in ((1.5, 0.8), (0.0, quality_lined_up))
        ]
        return grasps.index(planning.plan_pick(cell.robot, workspace, start, target, grasps, config).grasp)

    assert (turn_taken(0.78), turn_taken(0.5)) == (1, 0)


def test_a_load_that_is_held_by_its_edge_is_lowered_slowly_from_higher_up(cell, config, library):
    planner = planner_in(cell, config)
    start = above(planner, 0.5, -0.1, 0.25)
    spot = Grasp(pose((0.5, 0.2, 0.12), planner.pose(start)[:3, :3]), 0.02, 0.04, 1)

    def speed_at_6_cm(lever):
        load = Load(library.get("ring"), pose((lever, 0, 0.01), axes_along((0, 0, -1))), 0.02)
        path = planning.plan_delivery(cell.robot, Workspace(BOUNDS, load=load), start, [spot], config).insertion
        heights = np.array([planner.pose(q)[2, 3] for q in path.positions])
        return 0.01 / np.ptp(path.times[np.abs(heights - 0.18) < 0.005])

    assert speed_at_6_cm(0.08) < 0.06 < speed_at_6_cm(0)


def test_a_way_over_a_wall_never_stops_and_beats_one_that_does(cell, config):
    planner = planner_in(cell, config, fixtures=(TABLE, Box.between((0.3, -0.02, 0), (0.8, 0.02, 0.25))))
    start, goal = above(planner, 0.5, -0.25, 0.1), above(planner, 0.5, 0.25, 0.1)
    path, corners = planner.free_path(start, goal), next(planner.search(start, goal))
    speeds = np.linalg.norm(np.diff(path.positions, axis=0), axis=1)
    assert speeds[15:-15].min() > 0.25 * speeds.max()
    assert path.duration < 0.85 * timed_segments(corners, cell.robot, config.motion.speed_scale).duration


@pytest.mark.parametrize("reach", [0.05, 0.4, 2.0])
def test_a_straight_curve_takes_the_least_time_that_the_limits_allow(cell, reach):
    robot, turn = cell.robot, reach * np.eye(7)[0]
    speed, acceleration = 0.6 * robot.velocity[0], 0.6 * robot.acceleration[0]
    least = (
        reach / speed + speed / acceleration if reach > speed**2 / acceleration else 2 * (reach / acceleration) ** 0.5
    )
    path = timed_spline(robot.home + np.outer([0, 0.3, 0.6, 1], turn), robot, 0.6)
    assert least * 0.99 < path.duration < least * 1.05


@pytest.mark.parametrize("upright", [False, True])
def test_the_search_finds_a_way_from_under_a_shelf(cell, config, upright):
    shelf, wall = Box.between((0.55, -0.6, 0.3), (0.9, 0.6, 0.32)), Box.between((0.5, -0.01, 0), (0.9, 0.01, 0.3))
    bare, sideways = planner_in(cell, config), axes_along((1, 0, -0.3), (0, -1, 0))
    start, goal = (next(bare.solutions(pose((0.7, y, 0.12), sideways), cell.robot.home, 8)) for y in (-0.25, 0.25))
    workspace = Workspace(BOUNDS, fixtures=(TABLE, shelf, wall))
    planner = Planner(cell.robot, workspace, config.motion, upright=bare.pose(start) if upright else None)
    with pytest.raises(NoPath, match="no collision-free path"):
        planner.free_path(start, goal, tries=0)
    path = planner.free_path(start, goal)
    assert not any(map(planner.world.scene.hasCollisions, path.positions))
    tilts = np.arccos(np.minimum(bare.pose(path.positions)[:, 2, :3] @ bare.pose(start)[2, :3], 1))
    assert not upright or tilts.max() < config.motion.most_tilt_rad
