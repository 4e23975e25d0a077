from dataclasses import replace

import numpy as np
import pytest

from bt_grasp import access
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Detection, Octree, Workspace
from scenery import BOUNDS, TABLE, standing


@pytest.fixture
def scene(library, cell, config):
    target = Detection(library.get("cup"), standing(0.5, 0), 1.0)
    ranked = access.rank_approaches(target, library.directions("cup", cell.gripper), np.zeros(3))

    def verdicts(name, fixtures=(), octree=None):
        workspace = Workspace(BOUNDS, fixtures=(TABLE, *fixtures), objects=(target,), octree=octree or Octree())
        approach = next(approach for approach in ranked if approach.name == name)
        way_out = access.object_visibility(workspace, target, approach, config.access)
        return way_out, access.gripper_visibility(workspace, target, approach, cell.gripper, config.access), approach

    return ranked, verdicts


def test_on_a_bare_table_the_top_comes_first_the_side_is_free_and_the_underside_is_not(scene):
    ranked, verdicts = scene
    assert ranked[0].name == "-z"
    assert all(verdict.free for name in ("-z", "+x") for verdict in verdicts(name)[:2])
    assert verdicts("+z")[0].why.startswith("blocked by the table")


def test_a_lid_blocks_the_top_only_within_the_locality_sphere(scene):
    near, far = (Box.between((0.3, -0.2, z), (0.7, 0.2, z + 0.01), "the lid") for z in (0.2, 0.6))
    blocker = scene[1]("-z", [near])[0].blockers[0]
    assert (blocker.name, blocker.position[2]) == ("the lid", pytest.approx(0.21, abs=0.01))
    assert scene[1]("-z", [far])[0].free


def test_walls_let_the_object_out_but_leave_only_grasps_along_the_gap(scene):
    walls = [Box.between((0.2, y, 0), (0.8, y + 0.01, 0.25), "a wall") for y in (-0.085, 0.075)]
    way_out, way_in, approach = scene[1]("-z", walls)
    assert way_out.free and 0 < len(way_in.free) < way_in.tested
    assert all(abs(approach.grasps[index].T_world_gripper[0, 1]) > 0.7 for index in way_in.free)


def test_a_wire_far_thinner_than_a_pixel_is_not_missed(scene):
    for y in np.linspace(0, 0.0005, 5):
        assert not scene[1]("-z", [Box.between((0.3, y, 0.15), (0.7, y + 1e-5, 0.15001), "a wire")])[0].free


def test_unseen_space_is_not_free_and_is_told_apart(scene):
    above = Cells(np.array([[0.5, 0, 0.2]]), np.array([0.04]))
    unseen, occupied = (scene[1]("-z", octree=octree)[0] for octree in (Octree(unseen=above), Octree(above)))
    assert (unseen.free, unseen.unseen, occupied.free, occupied.unseen) == ((), (0,), (), ())


def test_a_placement_keeps_clear_of_what_is_on_the_tray(scene, library, cell, config):
    tray, grasp = cell.table.places["tray"].box(), scene[0][0].grasps[0]
    cup = Detection(library.get("cup"), standing(0.5, 0), 1.0)
    carton = Detection(library.get("carton"), standing(*tray.centre[:2], z=0.004), 1.0)
    workspace = replace(Workspace(BOUNDS, objects=(cup, carton)).picked(cup, grasp.T_world_gripper, grasp.width))
    placement = next(access.free_placements(workspace, workspace.load, grasp, tray, cell.gripper, config))
    placed = workspace.released(placement.T_world_gripper).objects[-1]
    assert tray.contains(placed.hull, 0.001).all() and placed.T_world_object[2, 2] == pytest.approx(1)
    assert not carton.box.contains(np.vstack([placed.hull, placed.box.corners]), 0.003).any()
