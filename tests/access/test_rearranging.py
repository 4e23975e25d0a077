"""The search over pushes and picks, in a cupboard whose contents are known exactly."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from bt_grasp import rearranging
from bt_grasp.access.grasp import stations
from bt_grasp.geometry.poses import apply, axes_along, invert, pose, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.geometry.sweeps import separation
from bt_grasp.perception.places import Place
from bt_grasp.perception.workspace import Cells, Detection, Octree, Plane, Workspace
from bt_grasp.planning import passages
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath
from bt_grasp.rearranging.contacts import even_outline
from bt_grasp.rearranging.pushes import pushes_of
from bt_grasp.rearranging.sliding import slide
from scenery import BOUNDS, standing

FLOOR = 0.22
CUPBOARD = Place(Box.between((0.55, -0.4, 0), (0.95, 0.4, 0.64), "fridge"), np.array([0.22, 0, 0.5]))
PANELS = (
    Box.between((0.6, -0.32, 0), (0.92, -0.3, 0.56)),
    Box.between((0.6, 0.3, 0), (0.92, 0.32, 0.56)),
    Box.between((0.92, -0.32, 0), (0.94, 0.32, 0.56)),
    Box.between((0.6, -0.32, 0.56), (0.94, 0.32, 0.58)),
    Box.between((0.6, -0.3, 0), (0.608, 0.3, FLOOR + 0.025)),
)
BROADSIDE = np.pi / 2


@pytest.fixture
def stock(cell, config, library):
    def stock(*things, panels=()):
        objects = tuple(Detection(library.get(name), standing(x, y, yaw, FLOOR), 1.0) for name, x, y, yaw in things)
        shelf = Plane(pose((0.76, 0, FLOOR)), np.array([0.32, 0.6]))
        workspace = Workspace(BOUNDS, fixtures=(*PANELS, *panels), planes=(shelf,), objects=objects)
        return picks_in(workspace), objects[0] if objects else None

    def picks_in(workspace):
        sketch = rearranging.Sketch(workspace, CUPBOARD, cell.robot, config)
        return rearranging.Picks(sketch, lambda thing: library.directions(thing.name, cell.gripper))

    stock.picks_in = picks_in
    return stock


def plan(picks, target):
    return rearranging.plan_moves(picks, rearranging.FreeWay(picks, picks.sketch.index(target)))


def test_a_push_at_the_middle_slides_a_box_and_one_at_its_end_turns_it_and_a_neighbour_goes_along():
    box = even_outline(Box.between((0, -0.08, 0), (0.05, 0.08, 1)).corners)
    middle, end = (slide(box[None], box, np.array([0, y]), np.array([1.0, 0]), 0.015, 4)[-1, 0] for y in (0.0, 0.07))
    assert middle == pytest.approx((0.06, 0, 0), abs=0.002)
    assert end[2] < -0.4 and end[0] < 0.03
    both = slide(np.array([box, box + np.array([0.07, 0])]), box, np.zeros(2), np.array([1.0, 0]), 0.015, 4)
    assert both[0, 1, 0] == 0 and both[-1, 1, 0] == pytest.approx(0.04, abs=0.008)


def test_a_winding_way_keeps_the_hand_and_the_load_clear_and_ends_in_the_open(stock, cell):
    picks, can = stock(("can", 0.8, 0.0, 0), ("cereal-box", 0.66, 0.14, BROADSIDE))
    approaches = rearranging.winding_approaches(picks, can, 3)
    assert approaches and all(a.vector[2] > -0.9 for a in approaches)
    others = [picks.sketch.workspace.objects[1].hull, *(panel.corners for panel in PANELS)]
    for (grasp,) in (a.grasps for a in approaches):
        hand, T = [box.corners for box in cell.gripper.boxes(grasp.opening)], grasp.T_world_gripper
        for way, shapes in ((grasp.passage.empty, hand), (grasp.passage.loaded, [*hand, apply(invert(T), can.hull)])):
            poses = stations(T, np.vstack([np.linspace(a, b, 8) for a, b in pairwise(way)]))
            assert min(separation(apply(at, part), o)[0] for at in poses for part in shapes for o in others) > 0.003
            assert max(apply(poses[-1], part)[:, 0].max() for part in shapes) < 0.6


def test_what_can_be_picked_is_picked_rather_than_pushed_and_then_the_way_is_free(stock):
    picks, can = stock(("can", 0.85, 0.0, 0), ("carton", 0.75, 0.0, 0))
    assert not rearranging.winding_approaches(picks, can, 1)
    move = plan(picks, can)[0]
    assert (move.thing.name, move.strokes, move.then) == ("carton", (), ())
    after = replace(picks.sketch.workspace, objects=(can, *move.outcome))
    assert rearranging.winding_approaches(stock.picks_in(after), can, 1)


def test_the_blocker_of_a_blocker_goes_first(stock):
    picks, can = stock(("can", 0.87, 0.0, 0), ("carton", 0.78, 0.0, 0), ("carton", 0.69, 0.0, 0))
    move = plan(picks, can)[0]
    assert move.thing.box.centre[0] == pytest.approx(0.69, abs=0.01) and len(move.then) == 1


def test_a_box_that_stands_broadside_is_turned_until_it_can_be_picked(stock):
    _, box = stock(("cereal-box", 0.72, 0.0, BROADSIDE))
    box = replace(box, model=replace(box.model, mass_kg=0.1, derived={}))
    picks = stock.picks_in(replace(stock()[0].sketch.workspace, objects=(box,)))
    assert not rearranging.winding_approaches(picks, box, 1)
    for _ in range(3):
        (box,) = plan(picks, box)[0].outcome
        picks = stock.picks_in(replace(picks.sketch.workspace, objects=(box,)))
        if rearranging.winding_approaches(picks, box, 1):
            return
    raise AssertionError("three pushes did not turn it far enough")


def test_no_push_drives_a_thing_into_a_wall_or_off_the_shelf_or_is_high_enough_to_tip_it(stock):
    picks, carton = stock(("carton", 0.84, 0.2, 0.3))
    pushes = pushes_of(picks.sketch, 0, picks.sketch.start)
    assert len(pushes) > 3
    for push in pushes:
        hull = apply(push.motions[0], carton.hull)
        assert hull[:, 0].max() < 0.92 and hull[:, 1].max() < 0.3 and hull[:, 0].min() > 0.608
        fingers = picks.sketch.hand(push.contact.opening, "fingers").points
        assert all(apply(T, fingers)[:, 2].min() < FLOOR + 0.05 for T in push.contact.poses)


def test_when_nothing_can_be_moved_it_says_why_not(stock):
    slot = [Box.between((0.61, y, FLOOR), (0.92, y + 0.02, 0.56)) for y in (-0.056, 0.036)]
    picks, can = stock(("can", 0.85, 0.0, 0), panels=slot)
    assert plan(picks, can) == []
    (stuck,) = rearranging.immovable(picks, 1)
    assert stuck.name == "can" and "leaves the hand no room" in stuck.why and "no room to push" in stuck.why


def test_what_encloses_another_thing_is_not_pushed(stock):
    picks, _ = stock(("cereal-box", 0.72, 0.0, 0))
    assert pushes_of(picks.sketch, 0, picks.sketch.start)
    picks, _ = stock(("cereal-box", 0.72, 0.0, 0), ("cup", 0.72, 0.0, 0))
    box = next(n for n, thing in enumerate(picks.sketch.things) if thing.name == "cereal-box")
    assert not pushes_of(picks.sketch, box, picks.sketch.start)


def test_what_has_been_seen_only_near_its_top_is_not_pushed(stock):
    picks, box = stock(("cereal-box", 0.72, 0.0, 0))
    high = apply(box.T_world_object, box.model.surface[0])[:, 2] > FLOOR + 0.1
    vars(model := copy(box.model))["surface"] = tuple(part[high] for part in box.model.surface)
    picks = stock.picks_in(replace(picks.sketch.workspace, objects=(replace(box, model=model),)))
    assert pushes_of(picks.sketch, 0, picks.sketch.start) == []


def test_a_long_box_that_would_swing_is_not_taken_by_its_end_and_a_carton_is_taken_above_its_middle(stock):
    picks, box = stock(("cereal-box", 0.72, 0.0, 0))
    assert not rearranging.winding_approaches(picks, box, 1)
    picks, carton = stock(("carton", 0.72, 0.0, 0))
    (best,) = rearranging.winding_approaches(picks, carton, 1)
    assert best.grasps[0].T_world_gripper[2, 3] > carton.box.centre[2]


def test_the_arm_can_follow_the_winding_ways_that_are_offered(stock, cell, config):
    offered = []
    for x, y in ((0.7, 0.15), (0.8, 0.0), (0.85, -0.1)):
        picks, _ = stock(("can", x, y, 0))
        planner = Planner(cell.robot, picks.sketch.workspace, config.motion)
        offered += [(planner, grasp) for grasp in islice(picks.free(0, picks.sketch.start), 0, 60, 6)]

    def follows(planner, grasp):
        for joints in planner.solutions(grasp.T_world_gripper, cell.robot.home, 8):
            with suppress(NoPath):
                return all(passages.follow(planner, joints, way) for way in vars(grasp.passage).values())
        return False

    assert len(offered) == 30 and sum(follows(*each) for each in offered) >= 27


def test_a_leaning_hand_pushes_where_a_flat_one_has_no_room(stock):
    picks, _ = stock(("carton", 0.75, 0.15, 0))
    rightwards = [p for p in pushes_of(picks.sketch, 0, picks.sketch.start) if unit(p.offset)[1] < -0.85]
    strokes = [stroke for push in rightwards for stroke in push.strokes(picks.sketch, picks.sketch.start)]
    assert strokes and all(abs(stroke.T_world_gripper[2, 1]) > 0.4 for stroke in strokes)


def test_what_stands_against_a_lip_parts_from_it_as_it_is_lifted(stock):
    picks, can = stock(("can", 0.643, 0.0, 0))
    lip = Plane(pose((0.608, 0, FLOOR + 0.0125), axes_along((1, 0, 0), (0, 0, 1))), np.array([0.6, 0.025]))
    workspace = picks.sketch.workspace
    (best,) = rearranging.winding_approaches(
        stock.picks_in(replace(workspace, planes=(*workspace.planes, lip))), can, 1
    )
    assert 0.005 < best.passage.loaded[1, 0] < 0.012 and best.passage.loaded[-1, 0] < -0.05


def test_the_finger_that_does_not_push_keeps_out_of_the_shadow_of_what_is_pushed(stock, cell):
    picks, _ = stock(("cereal-box", 0.72, 0.0, BROADSIDE))
    shadow = np.mgrid[0.765:0.9:0.01, -0.075:0.08:0.01, FLOOR + 0.015 : 0.45 : 0.01].reshape(3, -1).T
    unseen = Octree(unseen=Cells(shadow, np.full(len(shadow), 0.01)))
    sketch = stock.picks_in(replace(picks.sketch.workspace, octree=unseen)).sketch
    pushes = [push for push in pushes_of(sketch, 0, sketch.start) if push.contact.opening]
    assert any(abs(push.offset[1]) > 0.1 for push in pushes)
    for push in pushes:
        for T in push.contact.poses:
            tips = [box.moved(pose(push.offset) @ T) for box in cell.gripper.boxes(push.contact.opening)[:4]]
            pushing = (push.contact.point - T[:3, 3]) @ T[:3, 1]
            idle = [box for box in tips if (box.centre - push.offset - T[:3, 3]) @ T[:3, 1] * pushing < 0]
            assert len(idle) == 2 and not any(box.contains(shadow).any() for box in idle)
