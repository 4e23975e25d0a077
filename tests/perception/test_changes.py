"""A workspace stays true while things are picked, placed and knocked."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from bt_grasp import access, perception
from bt_grasp.access.grasp import Grasp, Packing
from bt_grasp.geometry import Box, pose
from bt_grasp.geometry.poses import axes_along
from bt_grasp.perception import Attempt, Detection, Place, Viewpoint
from scenery import frame_of, looking, standing, workspace_of

PLACE = Place(Box.between((0.35, -0.2, 0), (0.65, 0.2, 0.2), "table"))
EYE, SIDE = (0.35, 0, 0.6), (0.4, 0.15, 0.55)
FROM_ABOVE = axes_along((0, 0, -1), (0, 1, 0))


@pytest.fixture
def can(library):
    return Detection(library.get("can"), standing(0.5, -0.08), 1.0)


@pytest.fixture
def seen(can, config):
    workspace = workspace_of([frame_of([(can.model.mesh, can.T_world_object)], looking(EYE))], config, [PLACE.box])
    return replace(workspace, objects=(can,), surveyed={"table": 0.0})


def look(workspace, things, config, viewpoint=None):
    view = perception.make_view(frame_of(things, looking(SIDE)), config)
    workspace = perception.with_view(perception.after_moves(workspace), view, config, viewpoint)
    workspace = replace(workspace, planes=perception.extract_planes(workspace, config.planes))
    workspace = perception.check_objects(workspace, config)
    return replace(workspace, octree=perception.build_octree(workspace, config))


def holding(workspace, can):
    return workspace.picked(can, pose((0.5, -0.08, 0.09), FROM_ABOVE), 0.066)


def test_what_was_moved_is_known_where_it_was_put_and_leaves_no_ghost(seen, can, config):
    moved = holding(seen, can).released(pose((0.55, 0.1, 0.09), FROM_ABOVE))
    after = look(moved, [(can.model.mesh, standing(0.553, 0.1))], config)
    (known,) = after.objects
    assert known.box.centre[:2] == pytest.approx((0.553, 0.1), abs=0.001) and not len(after.octree.occupied)
    assert not perception.recognize_by_shape(after, [can.model], config)
    assert not can.box.contains(after.octree.unseen.centres).any()


def test_what_is_put_where_something_stood_is_an_obstacle(seen, can, config):
    after = look(replace(holding(seen, can), load=None), [(can.model.mesh, can.T_world_object)], config)
    assert can.box.contains(after.octree.occupied.centres, 0.01).sum() > 20


def test_an_object_that_a_view_sees_through_is_forgotten(seen, can, config):
    assert look(seen, [(can.model.mesh, can.T_world_object)], config).objects == (can,)
    assert look(seen, [], config).objects == ()


def test_a_place_is_surveyed_again_only_when_doubted_or_old(seen, can, config):
    def due(workspace, now, place=PLACE):
        return perception.due_survey(workspace, place, now, 300, config.scan)

    lost = perception.load_lost(holding(seen, can), pose((0.5, -0.08, 0.2)), config)
    far = Place(Box.between((0, 0.5, 0), (0.3, 0.7, 0.2), "table"))
    assert (lost.load, lost.objects, lost.picks) == (None, (can,), 0)
    assert (due(seen, 10), due(lost, 10, far), due(lost, 10).anew, due(seen, 400).anew) == (None, None, False, True)
    after = look(lost, [(can.model.mesh, standing(0.5, 0.02))], config, due(lost, 10))
    assert due(after, 20) is None and after.objects == ()
    hidden = np.array([[0.5, 0.02, 0.05]], np.float32)
    assert seen.views[0].sees_through(hidden, 0)[0] and not after.views[0].sees_through(hidden, 0)[0]
    assert [found.box.centre[1] for found in perception.recognize_by_texture(after, [can.model], config)] == [
        pytest.approx(0.02, abs=0.003)
    ]


def test_a_view_that_was_taken_or_unreachable_is_not_chosen_again_until_something_moves(seen, can, config):
    taken, failed, other = (
        Viewpoint("", np.array(eye), np.array((0.5, 0, 0.04))) for eye in (EYE, SIDE, (0.7, 0, 0.5))
    )
    tried = replace(seen, attempts=(Attempt("view", "", np.eye(4), failed.position, "no_path", ""),))
    assert [perception.is_new(view, tried, config.scan) for view in (taken, failed, other)] == [False, False, True]
    assert all(perception.is_new(view, holding(tried, can), config.scan) for view in (taken, failed))


def test_the_views_are_bounded_and_the_one_most_like_a_later_one_goes(seen, config):
    views = [replace(seen.views[0], T_world_camera=pose((x, 0, 0.5))) for x in (0, 1, 2, 3, 1.01)]
    few = config.model_copy(update={"memory": config.memory.model_copy(update={"most_views": 4})})
    assert perception.with_view(replace(seen, views=tuple(views[:4])), views[4], few).views == (views[0], *views[2:])


def test_space_that_only_a_dropped_view_cleared_stays_free_until_it_is_doubted(seen, can, config):
    few = config.model_copy(update={"memory": config.memory.model_copy(update={"most_views": 1})})
    elsewhere = replace(seen.views[0], T_world_camera=pose((3, 0, 0)))
    before, after = (perception.build_octree(w, few).unseen for w in (seen, perception.with_view(seen, elsewhere, few)))
    assert (after.sizes**3).sum() == pytest.approx((before.sizes**3).sum())
    later = perception.with_view(seen, elsewhere, few)
    anew = perception.with_view(later, elsewhere, few, perception.due_survey(later, PLACE, 400, 300, few.scan))
    assert (perception.build_octree(anew, few).unseen.sizes ** 3).sum() > 0.9 * np.prod(PLACE.box.size)


def test_a_spot_that_failed_is_not_offered_again_and_a_corner_comes_first(seen, can, cell, config):
    workspace = holding(look(seen, [(can.model.mesh, can.T_world_object)], config), can)
    grasp = Grasp(pose((0.5, -0.08, 0.09), FROM_ABOVE), 0.066, 0.08, 1.0)

    def spots(workspace, packing):
        found = access.free_placements(workspace, workspace.load, grasp, PLACE.box, cell.gripper, config, packing)
        return np.array([placement.T_world_gripper[:3, 3] for placement in islice(found, 20)])

    first = spots(workspace, Packing.middle)[0]
    failed = replace(workspace, attempts=(Attempt("placement", "can", np.eye(4), first, "contact", ""),))
    assert np.linalg.norm(spots(failed, Packing.middle) - first, axis=1).min() > 0.035
    assert first[:2] == pytest.approx((0.5, 0), abs=0.005)
    assert np.abs(spots(workspace, Packing.corner)[0, :2] - (0.5, 0)).min() > 0.09
