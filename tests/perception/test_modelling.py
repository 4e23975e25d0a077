from dataclasses import replace

import cv2
import numpy as np
import pytest

from bt_grasp import perception
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import angle_between, apply, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.depth.stereo import disparity
from bt_grasp.perception.scene.octree import without_specks
from bt_grasp.perception.workspace import Cloud, Detection
from scenery import TOP, block, frame_of, looking, standing, workspace_of

FRONT, SIDE, BACK = looking((0.25, 0, 0.4)), looking((0.35, 0.2, 0.4)), looking((0.75, 0, 0.4))
REGION = Box.between((0.4, -0.1, 0), (0.62, 0.1, 0.12))


def holds(cells, point):
    return bool((np.abs(cells.centres - point).max(axis=1) <= cells.sizes / 2).any())


def test_stereo_is_accurate_on_texture_and_silent_on_a_plain_patch(config):
    rng = np.random.default_rng(0)
    wall = cv2.GaussianBlur(rng.uniform(0, 255, (200, 360)).astype(np.float32), (0, 0), 1.2)
    wall[60:140, 150:270] = 128
    shifted = cv2.warpAffine(wall, np.array([[1, 0, -20.3], [0, 1, 0]]), (360, 200), flags=cv2.INTER_CUBIC)
    found = disparity(
        *((image + rng.normal(0, 1.5, wall.shape)).astype(np.uint8) for image in (wall, shifted)), 64, config.stereo
    )
    assert np.isfinite(found[:50, 30:330]).mean() > 0.97
    assert np.nanmean(np.abs(found[:50, 30:330] - 20.3)) < 0.08
    assert np.isfinite(found[78:122, 168:252]).mean() < 0.02


def test_the_table_is_a_plane_and_the_tops_of_objects_are_not(config):
    boxes = [block((x, y, 0), (x + 0.09, y + 0.09, 0.08)) for x in (0.32, 0.46, 0.6) for y in (-0.2, -0.05, 0.1)]
    (plane,) = workspace_of([frame_of(boxes, looking((0.45, 0, 0.7)))], config).planes
    assert plane.normal == pytest.approx([0, 0, 1], abs=0.003)
    assert plane.height(np.array([0.5, 0.0, 0.0])) == pytest.approx(0, abs=0.001)


def test_cells_are_occupied_empty_or_unseen_and_a_second_view_clears_the_shadow(config):
    things = [block((0.48, -0.04, 0), (0.52, 0.04, 0.1))]
    one, two = (
        workspace_of([frame_of(things, T) for T in poses], config, [REGION]) for poses in ([FRONT], [FRONT, BACK])
    )
    octree = perception.build_octree(one, config, np.array([0.5, 0, 0.05]))
    in_front, on_top, behind, within = (
        (0.445, 0.005, 0.055),
        (0.501, 0.001, 0.0999),
        (0.545, 0.005, 0.035),
        (0.505, 0.005, 0.045),
    )
    assert holds(octree.occupied, on_top) and holds(octree.unseen, behind)
    assert not holds(octree.occupied, in_front) and not holds(octree.unseen, in_front)
    unseen = perception.build_octree(two, config).unseen
    assert holds(unseen, within) and not holds(unseen, behind)


def test_cells_are_finer_near_the_focus(config):
    things = [block((0.48, y, 0), (0.52, y + 0.04, 0.1)) for y in (-0.2, 0.16)]
    workspace = workspace_of([frame_of(things, looking((0.3, 0, 0.55)))], config)
    cells = perception.build_octree(workspace, config, np.array([0.5, -0.15, 0.05])).occupied
    assert cells.sizes[cells.centres[:, 1] < 0].max() <= 0.01 < cells.sizes[cells.centres[:, 1] > 0].min()


def test_the_model_follows_an_object_that_is_moved(config):
    before, after = ([block((0.48, y, 0), (0.52, y + 0.04, 0.08))] for y in (-0.1, 0.06))
    workspace = workspace_of([frame_of(before, FRONT), frame_of(after, FRONT)], config)
    centres = perception.build_octree(workspace, config).occupied.centres
    assert (centres[centres[:, 2] > 0.03, 1] > 0).all() and len(centres) > 10


def test_a_recognised_objects_points_leave_the_octree(config, library):
    can, T = library.get("can"), standing(0.5, 0)
    workspace = workspace_of([frame_of([(can.mesh, T)], FRONT)], config)
    assert len(perception.build_octree(workspace, config).occupied) > 20
    assert len(perception.build_octree(replace(workspace, objects=(Detection(can, T, 1),)), config).occupied) == 0


@pytest.mark.parametrize(("from_m", "to_m", "kept"), [(0.009, 0.02, False), (0.03, 0.041, True)])
def test_a_smear_off_an_objects_edge_is_no_obstacle_but_the_same_patch_further_off_is(
    config, library, from_m, to_m, kept
):
    can = Detection(library.get("can"), standing(0.5, 0), 1)
    workspace = replace(workspace_of([frame_of([], FRONT)], config), objects=(can,))
    points = np.linspace((0.5, 0, from_m), (0.5, 0, to_m), 50) + np.array([0, 0, can.hull[:, 2].max()])
    cloud = Cloud(points, points, points, np.full(50, 2.5e-6), np.zeros(50))
    assert len(without_specks(cloud, workspace, config.octree.least_area_m2)) == 50 * kept


@pytest.mark.parametrize(("side", "kept"), [(0.012, False), (0.05, True)])
def test_beside_an_object_only_a_large_thing_counts_where_an_earlier_view_saw_nothing(config, library, side, kept):
    can, T = library.get("can"), standing(0.5, 0)
    thing = block((0.49, 0.055, 0.05), (0.5, 0.055 + side, 0.05 + side))
    frames = [frame_of([(can.mesh, T)], FRONT), frame_of([(can.mesh, T), thing], FRONT)]
    workspace = replace(workspace_of(frames, config), objects=(Detection(can, T, 1),))
    assert bool(len(perception.build_octree(workspace, config).occupied)) == kept


def position_error(T, truth):
    return np.linalg.norm(apply(T @ np.linalg.inv(truth), np.array([0.5, 0, 0])) - (0.5, 0, 0))


@pytest.mark.parametrize(
    "prior", [None, pose((0.008, -0.006, 0.004), rotation((0, 0.006, 0))) @ SIDE], ids=["none", "off"]
)
def test_registration_by_features(config, prior):
    view = perception.make_view(replace(frame_of([], SIDE), T_world_camera=prior), config)
    result = perception.register(view, workspace_of([frame_of([], FRONT)], config), config)
    assert result.method == "features"
    assert position_error(result.view.T_world_camera, SIDE) < 0.002
    assert angle_between(result.view.T_world_camera, SIDE) < 0.005


def test_a_bare_scene_falls_back_on_depth_and_needs_a_prior_if_it_is_flat(config):
    bare = Mesh.plain(TOP.vertices, TOP.faces)
    workspace, frame = workspace_of([frame_of([], FRONT, bare)], config), frame_of([], SIDE, bare)
    raised = perception.register(
        perception.make_view(replace(frame, T_world_camera=pose((0, 0, 0.006)) @ SIDE), config), workspace, config
    )
    assert (raised.method, position_error(raised.view.T_world_camera, SIDE) < 0.001) == ("depth", True)
    assert (
        perception.register(perception.make_view(replace(frame, T_world_camera=None), config), workspace, config).method
        is None
    )


def test_features_that_ride_along_with_the_camera_do_not_win(config, library):
    tool, held = library.get("cereal-box").mesh, pose((0.11, 0.1, 0.25), rotation((np.pi / 2, 0, 0)))
    things = [(library.get("carton").mesh, standing(0.5, 0.05)), block((0.45, 0.12, 0), (0.55, 0.2, 0.06))]
    first, second = (frame_of([*things, (tool, T @ held)], T) for T in (FRONT, SIDE))
    view = perception.make_view(replace(second, T_world_camera=None), config)
    result = perception.register(view, replace(workspace_of([first], config), planes=()), config)
    assert position_error(result.view.T_world_camera, SIDE) < 0.004


def test_the_next_view_looks_into_the_unseen_corridor(config, library):
    cup, T = library.get("cup"), standing(0.5, 0)
    wall = block((0.42, 0.07, 0), (0.58, 0.08, 0.28))
    region, target = Box.between((0.35, 0.09, 0), (0.65, 0.3, 0.2)), Detection(cup, T, 1)
    workspace = workspace_of([frame_of([(cup.mesh, T), wall], looking((0.5, -0.25, 0.4)))], config, [region])
    workspace = replace(workspace, objects=(target,))
    workspace = replace(workspace, octree=perception.build_octree(workspace, config, target.box.centre))
    ranked = perception.rank_viewpoints(workspace, target, [(np.array([0, -0.8, -0.6]), 1.0)], config.scan)
    sides = [viewpoint.position[1] for viewpoint in ranked]
    assert np.mean(sides[:8]) > 0.05 > 0 > np.mean(sides[-8:])
    alone = replace(workspace, octree=type(workspace.octree)())
    assert (
        perception.locality_radius(workspace, target, config.scan)
        > perception.locality_radius(alone, target, config.scan) + 0.1
    )


def test_the_open_front_of_a_cupboard_is_no_plane(config):
    edges = [
        ((0.6, -0.3, 0), (0.8, 0.3, 0.2)),
        ((0.6, -0.3, 0.4), (0.8, 0.3, 0.45)),
        ((0.8, -0.3, 0), (0.82, 0.3, 0.45)),
    ]
    edges += [((0.6, y, 0.2), (0.8, y + 0.05, 0.4)) for y in (-0.3, 0.25)]
    planes = workspace_of(
        [frame_of([block(*edge) for edge in edges], looking((-0.1, 0, 0.35), (0.6, 0, 0.22)))], config
    ).planes
    assert planes and not any(plane.slab.contains(np.array([0.605, 0, 0.3]), 0.01) for plane in planes)


def test_only_what_is_new_is_an_intruder(config):
    old, new = block((0.48, -0.15, 0), (0.53, -0.1, 0.08)), block((0.48, 0.1, 0), (0.53, 0.15, 0.08))
    workspace = workspace_of([frame_of([old], FRONT)], config)
    workspace = replace(workspace, octree=perception.build_octree(workspace, config))
    same, changed = (perception.make_view(frame_of(things, FRONT), config) for things in ([old], [old, new]))
    assert perception.find_new_obstacles(same, workspace) == []
    (box,) = perception.find_new_obstacles(changed, workspace)
    assert box.contains(new[0].vertices).all()


def test_the_tops_of_things_that_lie_round_an_object_are_no_plane_through_it(config, library):
    can = Detection(library.get("can"), standing(0.55, 0.05), 1.0)
    lying = [block((0.35, -0.15, 0), (0.5, 0.12, 0.05)), block((0.5, -0.15, 0), (0.62, 0, 0.05))]
    frame = frame_of([*lying, (can.model.mesh, can.T_world_object)], looking((0.3, 0, 0.6)))
    unaware = workspace_of([frame], config)
    aware = perception.extract_planes(replace(unaware, objects=(can,)), config.planes)
    assert [[round(plane.T[2, 3], 2) for plane in planes] for planes in (unaware.planes, aware)] == [[0, 0.05], [0]]
