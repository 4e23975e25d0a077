"""What is made of a cupboard from the front: its lip and roof, the shadows in it, and things that have moved."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp import perception
from bt_grasp.geometry.poses import axes_along, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place
from bt_grasp.perception.workspace import Plane
from scenery import block, frame_of, looking, workspace_of

FLOOR, ROOF = 0.12, 0.42
PLACE = Place(Box.between((0.55, -0.35, 0), (0.9, 0.35, 0.5), "fridge"), np.array([0.2, 0, 0.4]))
CARCASS = [
    block((0.6, -0.25, 0), (0.85, 0.25, FLOOR)),
    block((0.85, -0.27, 0), (0.87, 0.27, ROOF)),
    block((0.6, -0.27, 0), (0.85, -0.25, ROOF)),
    block((0.6, 0.25, 0), (0.85, 0.27, ROOF)),
    block((0.6, -0.27, ROOF), (0.87, 0.27, ROOF + 0.02)),
]


def frames_of(things, sides=(-0.3, 0, 0.3)):
    """From level with the roof, which then shows only its edge."""
    return [frame_of([*CARCASS, *things], looking((0.05, y, ROOF + 0.01), (0.7, 0, 0.25))) for y in sides]


def modelled(frames, config):
    workspace = workspace_of(frames, config, [PLACE.box])
    return perception.with_planes(workspace, workspace.planes, [PLACE], config.planes)


def is_solid(workspace, point):
    return any(box.contains(np.array(point)) for box in workspace.structure)


def test_a_lip_that_is_seen_in_part_spans_the_shelf_and_a_bare_edge_has_none(config):
    lipped = modelled(frames_of([block((0.6, -0.25, FLOOR), (0.608, 0.1, FLOOR + 0.025))]), config)
    assert is_solid(lipped, (0.604, 0.2, FLOOR + 0.018)) and not is_solid(lipped, (0.604, 0.2, FLOOR + 0.035))
    assert not is_solid(modelled(frames_of([]), config), (0.604, 0.2, FLOOR + 0.008))


def test_a_roof_is_known_by_its_edge_and_what_stands_under_it_ends_below_it(config):
    workspace = modelled(frames_of([block((0.625, -0.03, FLOOR), (0.67, 0.03, FLOOR + 0.15))]), config)
    (roof,) = (plane for plane in workspace.planes if plane.normal[2] < -0.9)
    assert roof.T[2, 3] == pytest.approx(ROOF, abs=0.005) and is_solid(workspace, (0.8, 0, ROOF + 0.01))
    (thing,) = perception.segments_at(workspace, PLACE, config)
    assert thing.cloud.points[:, 2].max() == pytest.approx(FLOOR + 0.15, abs=0.005)


@pytest.mark.parametrize(("half_width", "hides"), [(0.01, False), (0.08, True)])
def test_only_a_shadow_that_something_could_stand_in_is_an_obstacle(config, half_width, hides):
    workspace = modelled(frames_of([block((0.67, -half_width, FLOOR), (0.69, half_width, FLOOR + 0.18))]), config)
    unseen = perception.build_octree(workspace, config).unseen.centres
    assert Box.between((0.69, -0.1, FLOOR), (0.8, 0.1, FLOOR + 0.15)).contains(unseen).any() == hides


def test_a_thing_is_modelled_where_views_from_before_it_was_moved_saw_nothing(config):
    frames = [*frames_of([]), *frames_of([block((0.68, -0.03, FLOOR), (0.74, 0.03, FLOOR + 0.1))], [0.1])]
    workspace = modelled(frames, config)
    *old, new = workspace.views
    workspace = replace(workspace, views=(*(replace(view, current=False) for view in old), new))
    (segment,) = perception.segments_at(workspace, PLACE, config)
    hull = perception.model_segment(segment, workspace, config).hull
    assert np.ptp(hull, axis=0)[1:] == pytest.approx((0.06, 0.1), abs=0.01)


def test_the_front_below_a_lip_does_not_fill_the_room_behind_it(config):
    workspace = workspace_of(frames_of([block((0.6, -0.25, FLOOR), (0.608, 0.25, FLOOR + 0.025))]), config, [PLACE.box])
    front = Plane(pose((0.6, 0, 0.075), axes_along((-1, 0, 0), (0, 0, 1))), np.array([0.5, 0.15]))
    workspace = perception.with_planes(workspace, [front], [PLACE], config.planes)
    assert is_solid(workspace, (0.615, 0, FLOOR - 0.05)) and is_solid(workspace, (0.604, 0, FLOOR + 0.015))
    assert not is_solid(workspace, (0.617, 0, FLOOR + 0.015))
