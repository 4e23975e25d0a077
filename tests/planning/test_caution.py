"""The last centimetres before a grasp, and the way out from between neighbours."""

from dataclasses import replace
from unittest.mock import MagicMock

import numpy as np
import pytest

from bt_grasp import DeviceError, access, perception, planning
from bt_grasp.access import parting
from bt_grasp.access.grasp import Grasp, WayOut
from bt_grasp.cell.guards import GuardedArm
from bt_grasp.geometry import pose
from bt_grasp.geometry.poses import axes_along, shifted
from bt_grasp.geometry.solids import Box
from bt_grasp.perception import Detection
from bt_grasp.perception.workspace import Cells, Load, Octree, Workspace
from bt_grasp.planning.caution import steady_carry
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Trajectory
from scenery import BOUNDS, frame_of, looking, standing

FROM_ABOVE = axes_along((0, 0, -1), (0, -1, 0))
GRASP = Grasp(pose((0.5, 0, 0.09), FROM_ABOVE), 0.066, 0.08, 1.0)


@pytest.fixture
def can(library):
    return Detection(library.get("can"), standing(0.5, 0), 1.0)


def positions(cell, path):
    return np.array([planning.gripper_pose(cell.robot, joints)[:3, 3] for joints in path.positions])


def approaches(cell, library, target):
    return access.rank_approaches(target, library.directions(target.name, cell.gripper), np.zeros(3))


def test_the_fingers_creep_from_before_they_could_touch_and_only_then(cell, config, can):
    workspace = replace(cell.fixtures, objects=(can,))
    path = planning.plan_pick(cell.robot, workspace, cell.robot.home, can, [GRASP], config).insertion
    heights = positions(cell, path)[:, 2]
    speeds, tips = -np.diff(heights) / np.diff(path.times), heights[1:] - 0.009
    assert speeds[tips < can.hull[:, 2].max() + 0.008].max() <= 1.05 * config.motion.touch_speed_m_s
    assert speeds.max() > 2.5 * config.motion.touch_speed_m_s


def test_fingers_that_pass_close_by_a_top_are_slowest_there(cell, config, library):
    carton = Detection(library.get("cereal-box"), standing(0.5, 0), 1.0)
    grasp = Grasp(pose((0.5, 0, 0.22), FROM_ABOVE), 0.055, 0.065, 1.0)
    workspace = replace(cell.fixtures, objects=(carton,))
    path = planning.plan_pick(cell.robot, workspace, cell.robot.home, carton, [grasp], config).insertion
    heights = positions(cell, path)[:, 2]
    speeds = -np.diff(heights) / np.diff(path.times)
    assert speeds[np.abs(heights[1:] - 0.009 - 0.24) < 0.004].max() <= 1.05 * config.motion.head_on_speed_m_s


def test_a_close_view_moves_the_grasp_and_its_paths_to_the_object(cell, config, can):
    workspace, off = replace(cell.fixtures, objects=(can,)), np.array([0.004, -0.007, 0])

    def seen(offset):
        frame = frame_of([(can.model.mesh, shifted(can.T_world_object, offset))], looking((0.36, 0.1, 0.25)))
        return perception.shift_seen(can, perception.make_view(frame, config, features=False), workspace, config)

    assert seen(off) == pytest.approx(off, abs=0.002) and not seen(0 * off).any()
    reach = planning.plan_pick(cell.robot, workspace, cell.robot.home, can, [GRASP], config)
    grasp = replace(reach.grasp, T_world_gripper=shifted(reach.grasp.T_world_gripper, off))
    inwards, out = planning.shifted_pick(cell.robot, workspace, can, grasp, (reach.insertion, reach.exit), off, config)
    assert inwards.start == pytest.approx(reach.transit.end) and out.end == pytest.approx(reach.exit.end)
    assert out.start == pytest.approx(inwards.end)
    way = positions(cell, inwards)
    assert way[way[:, 2] < 0.14, :2] - off[:2] - (0.5, 0) == pytest.approx(0, abs=0.0005)


def test_a_corrected_way_out_keeps_to_the_planned_one_though_the_elbow_has_swung_elsewhere(cell, config, can):
    workspace, off = replace(cell.fixtures, objects=(can,)), np.array([0.003, 0.002, 0])
    planner, T = Planner(cell.robot, workspace, config.motion), GRASP.T_world_gripper
    insertion = planning.plan_pick(cell.robot, workspace, cell.robot.home, can, [GRASP], config).insertion
    swung = planner.solve(planner.pose(insertion.end), insertion.end + np.array([0.7, 0, -0.7, 0, 0, 0, 0]))
    removal = planner.straight(planner.line(swung, np.array([-0.15, 0, 0.15])))
    grasp = replace(GRASP, T_world_gripper=shifted(T, off))
    _, out = planning.shifted_pick(cell.robot, workspace, can, grasp, (insertion, removal), off, config)
    assert np.abs(swung - insertion.end).max() > 0.3
    assert np.linalg.norm(positions(cell, out) - positions(cell, removal), axis=1).max() < 0.004


def test_a_sagging_load_is_righted_about_its_far_edge_and_its_middle_moves_no_further_than_asked(library):
    carton, T = Detection(library.get("carton"), standing(0.5, 0), 1.0), pose((0.49, 0, 0.12), axes_along((1, 0, 0)))
    step = access.righting_step(Workspace(BOUNDS, objects=(carton,)).picked(carton, T, 0.064).load, T, 0.008)
    assert step[:2] == pytest.approx((-0.012, 0)) and -0.042 / 0.12 < -step[2] / step[0] < 0


def test_an_object_parts_from_the_neighbour_that_it_touches(cell, config, library, can):
    carton = Detection(library.get("carton"), standing(0.5, 0.065), 1.0)
    workspace, straight = replace(cell.fixtures, objects=(can, carton)), approaches(cell, library, can)
    tight = access.between_neighbours(straight, can, workspace, config.access)
    assert tight[0].removal.aside == pytest.approx((0, -config.access.parting_m, 0), abs=0.0051)
    assert not access.object_visibility(workspace, can, straight[0], config.access).free
    assert access.object_visibility(workspace, can, tight[0], config.access).free
    alone = access.between_neighbours(straight, can, workspace.without(carton), config.access)
    assert not alone[0].removal.aside.any() and alone[0].way_out is WayOut.tight


def test_a_pinched_rim_takes_the_cups_foot_away_from_its_neighbour(cell, config, library):
    cup = Detection(library.get("cup"), standing(0.5, 0), 1.0)
    carton = Detection(library.get("carton"), standing(0.5, 0.068), 1.0)
    grasps = [grasp for approach in approaches(cell, library, cup) for grasp in approach.grasps]
    rims = [grasp for grasp in grasps if grasp.width < 0.01 and grasp.approach[2] < -0.99][::10]
    workspace = replace(cell.fixtures, objects=(cup, carton))
    assert len(rims) > 3
    for grasp in rims:
        approach = replace(approaches(cell, library, cup)[0], grasps=(grasp,))
        (drawing,) = access.off_neighbours([approach], cup, workspace, config.access)[0].grasps
        follows = drawing.T_world_gripper @ np.linalg.inv(grasp.T_world_gripper)
        assert -0.008 < (follows @ (0.5, 0, 0, 1))[1] < -0.004


@pytest.mark.parametrize(("lying", "gives_way"), [(True, True), (False, False)])
def test_a_thing_is_drawn_out_of_a_pile_only_if_nothing_that_it_touches_can_fall(
    cell, config, library, lying, gives_way
):
    ring, carton = library.get("ring"), library.get("carton")
    target = Detection(ring, standing(0.5, 0, z=-ring.hull[:, 2].min()), 1.0)
    other = Detection(ring, standing(0.55, 0, z=0.03), 1.0) if lying else Detection(carton, standing(0.57, 0), 1.0)
    workspace = Workspace(BOUNDS, objects=(target, other))
    found = access.out_of_a_pile(approaches(cell, library, target), target, workspace, config.heap)
    assert bool(found) == gives_way and all(way.way_out is WayOut.buried and way.vector[2] < -0.6 for way in found)


def test_only_what_blocks_the_target_is_to_be_moved(cell, config, library, can):
    box = library.get("cereal-box")
    walls = [Detection(box, standing(0.5, y), 1.0) for y in (-0.062, 0.062)]
    far = Detection(library.get("carton"), standing(0.72, 0.25), 1.0)
    workspace = replace(cell.fixtures, objects=(can, *walls, far))
    ways = access.every_way_out(approaches(cell, library, can)[:8], can, workspace, np.zeros(3), config.access)
    sets = [moved for moved, _, _ in access.ways_to_clear(workspace, can, ways, cell.gripper, config.access)]
    assert sets[0] and set(sets[0]) <= set(walls) and [len(s) for s in sets] == sorted(map(len, sets))


def test_the_grip_follows_the_weight_and_the_lever_within_the_cells_limits(cell, config, library, can):
    def force(weight, lever):
        return access.grip_force(can.model, pose((lever, 0, -0.0575)), weight, cell.gripper, config.motion)

    assert force(1, 0) == config.motion.least_grip_n and force(100, 0) == config.motion.grip_force_n
    assert force(10, 0) == pytest.approx(2 * 10 / (2 * 0.45)) and force(10, 0.1) == pytest.approx(2 * force(10, 0))
    cup = Detection(library.get("cup"), standing(0.5, 0), 1.0)
    every = approaches(cell, library, cup)
    by_handle = [
        [g for a in some for g in a.grasps if g.T_world_gripper[0, 3] > 0.548 and abs(g.T_world_gripper[1, 1]) > 0.9]
        for some in (every, access.steady(every, cup, config.access))
    ]
    assert by_handle[0] and not by_handle[1]


@pytest.mark.parametrize(("hangs", "slower"), [(0.02, False), (0.11, True)])
def test_only_a_load_that_hangs_far_below_the_pads_is_carried_more_slowly(cell, config, library, hangs, slower):
    planner, box = Planner(cell.robot, cell.fixtures, config.motion), library.get("cereal-box")
    path = planner.free_path(cell.robot.home, cell.robot.home + np.eye(7)[0])
    T = planner.pose(path.start)
    load = Load(box, np.linalg.inv(T) @ pose(T[:3, 3] + (0.02, 0, -hangs) - box.box.centre), 0.055)
    assert (steady_carry(planner, path, load, config).duration > path.duration) == slower


def test_unseen_space_where_the_arm_stands_does_not_trap_it_but_a_seen_thing_does(cell, config):
    home, goal = cell.robot.home, cell.robot.home + 0.8 * np.eye(7)[0]
    at_a_finger = Cells(planning.gripper_pose(cell.robot, home)[None, :3, 3], np.array([0.02]))

    def path(**cells):
        workspace = replace(cell.fixtures, octree=Octree(**cells))
        return Planner(cell.robot, workspace, config.motion, home).free_path(home, goal)

    assert path(unseen=at_a_finger).end == pytest.approx(goal)
    with pytest.raises(NoPath, match="collision at the start"):
        path(occupied=at_a_finger)


def test_an_object_between_a_wall_and_a_corner_is_not_parted_into_the_corner(cell, config, library, can):
    wall = Detection(library.get("cereal-box"), standing(0.5, 0.062), 1.0)
    corner = Cells(np.array([(0.5, -0.04, z) for z in (0.05, 0.055, 0.06)]), np.full(3, 0.005))
    workspace = replace(cell.fixtures, objects=(can, wall), octree=Octree(corner))
    tight = access.between_neighbours(approaches(cell, library, can), can, workspace, config.access)
    assert abs(tight[0].removal.aside[1]) < 0.002


def test_no_way_out_closes_a_gap_that_may_be_none(config):
    gaps = np.array([1, 2, 12, 8, 15, 15, 5, 4, 5, 14, 0, 15]) / 1000
    assert not parting._roomiest(gaps, config.access).any()
    gaps[[0, 1, 10]] = 0.015
    assert parting._roomiest(gaps, config.access) @ (np.cos(np.radians(210)), -0.5, 0) < -0.003


def test_a_path_with_uneven_samples_is_slowed_until_the_guard_accepts_it(cell):
    times = np.r_[0, np.arange(0.1, 0.505, 0.01)]
    path = Trajectory(times, cell.robot.home + np.outer(np.sin(np.pi * (times - 0.1).clip(0) / 0.8) ** 2, np.eye(7)[0]))
    arm = GuardedArm(MagicMock(), cell.robot, cell.fixtures.bounds, 1.0)
    with pytest.raises(DeviceError, match="refused"):
        arm.follow(path)
    arm.follow(planning.within_limits(path, cell.robot, 1.0))


def test_a_rising_stroke_climbs_a_ramp_and_then_goes_on_level_and_the_way_back_ends_at_the_start(cell, config):
    robot, planner = cell.robot, Planner(cell.robot, Workspace(BOUNDS), config.motion)
    stroke = planner.straight(planner.line(robot.home, np.array([0.06, 0, 0])))
    ramp = planning.rising_stroke(robot, Workspace(BOUNDS), stroke, robot.home, 0.012, config)
    way = np.array([planner.pose(joints)[:3, 3] for joints in ramp.positions]) - planner.pose(robot.home)[:3, 3]
    assert way[-1] == pytest.approx((0.06, 0, 0.012), abs=3e-4)
    assert way[:, 2] == pytest.approx(np.minimum(0.3 * way[:, 0], 0.012), abs=5e-4)
    back = planning.along_stroke(robot, stroke, ramp.end, 0.0, 0.05, 0.6)
    assert back.start == pytest.approx(ramp.end) and back.end == pytest.approx(robot.home, abs=1e-4)


def test_a_finger_that_goes_on_after_a_stop_meets_the_thing_again_at_a_creep(cell, config):
    robot, planner = cell.robot, Planner(cell.robot, Workspace(BOUNDS), config.motion)
    stroke = planner.straight(planner.line(robot.home, np.array([0.06, 0, 0])))
    ramp = planning.rising_stroke(robot, Workspace(BOUNDS), stroke, robot.home, 0.0, config)
    gone = np.array([planning.stroke_progress(robot, stroke, joints) for joints in ramp.positions])
    speeds = np.diff(gone) / np.diff(ramp.times)
    assert speeds[gone[1:] < 0.006].max() < 0.0052 < 0.008 < speeds.max()


def test_a_stroke_does_not_rise_into_a_roof_that_the_level_one_clears(cell, config):
    robot, planner = cell.robot, Planner(cell.robot, Workspace(BOUNDS), config.motion)
    stroke = planner.straight(planner.line(robot.home, np.array([0.09, 0, 0])))

    def under(height):
        return Workspace(BOUNDS, fixtures=(Box.between((-0.4, -0.4, height), (0.8, 0.4, height + 0.02)),))

    lowest = next(z for z in np.arange(0.6, 1.2, 0.005) if Planner(robot, under(z), config.motion).is_valid(stroke))
    assert planning.rising_stroke(robot, under(lowest), stroke, robot.home, 0.025, config) is None
    assert planning.rising_stroke(robot, under(lowest + 0.04), stroke, robot.home, 0.025, config)


def test_a_vessel_that_is_to_be_tilted_is_not_held_by_its_rim(cell, library):
    tumbler = Detection(library.get("tumbler"), standing(0.5, 0), 1.0)
    every = approaches(cell, library, tumbler)
    kept = access.level_first(every, tumbler, cell.gripper)
    highest = [max(grasp.T_world_gripper[2, 3] for one in some for grasp in one.grasps) for some in (every, kept)]
    assert highest[0] > 0.135 and 0.12 < highest[1] < 0.13


def test_an_arm_that_cannot_reach_further_back_rises_from_what_it_has_let_go(cell, config, library):
    joints = np.array([1.03, 1.32, -0.39, -0.96, 1.41, 0.98, -1.64])  # Stretched out, with the hand pointing inwards.
    x, y, z = planning.gripper_pose(cell.robot, joints)[:3, 3]
    workspace = Workspace(BOUNDS, objects=(Detection(library.get("can"), standing(x, y), 1.0),))
    path = positions(cell, planning.plan_rise(cell.robot, workspace, joints, config))
    assert np.abs(path[:, :2] - (x, y)).max() < 0.002 and path[-1, 2] > 0.115 > z
