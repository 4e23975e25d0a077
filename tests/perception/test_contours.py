from dataclasses import replace

import numpy as np
import pytest

from bt_grasp.geometry.poses import apply, invert, shifted
from bt_grasp.geometry.solids import Box
from bt_grasp.perception import follow_contour, search_part
from bt_grasp.perception.recognition.contours.fitting import Edges, refine_contour, turned_about
from bt_grasp.perception.recognition.contours.response import normalised_sobel
from bt_grasp.perception.recognition.contours.table import contour_table
from bt_grasp.perception.workspace import Detection, Track
from scenery import block, frame_of, looking, standing

EYE, MUG = looking((0.45, -0.35, 0.3)), standing(0.5, 0, np.radians(190))


@pytest.fixture(scope="module")
def mug(library):
    return library.get("mug")


def test_the_sobel_image_does_not_depend_on_contrast():
    step = (np.indices((40, 40))[1] > 20).astype(np.uint8)
    strong, faint = (np.abs(normalised_sobel(60 + step * height)).max() for height in (180, 60))
    assert faint == pytest.approx(strong, rel=0.15)


def test_refinement_converges_from_far_off(mug):
    table, true = contour_table(mug), invert(EYE) @ MUG
    start = shifted(turned_about(true, table.centre, np.radians([10, -8, 7])), np.array([0.02, -0.02, 0.02]))
    response, T = refine_contour(table, Edges.of(frame_of([(mug.mesh, MUG)], EYE), table.tint), start)
    assert response > 0.6 and (np.abs(apply(T - true, table.centre)) < (0.002, 0.002, 0.01)).all()


def test_a_handle_is_never_put_on_the_persons_side(mug):
    frame = frame_of([(mug.mesh, standing(0.5, 0, 0.2))], EYE)
    found = search_part(mug, frame, Box.between((0.45, -0.05, 0.02), (0.55, 0.05, 0.08)), 0, 1)
    assert found.T_world_object[0, 0] < 0.25


def test_a_track_holds_behind_the_gripper_and_is_lost_when_the_mug_goes(mug, config):
    corners = (0.40, -0.10, 0.115), (0.60, -0.07, 0.25)
    frame, track = frame_of([(mug.mesh, MUG), block(*corners)], EYE), Track(Detection(mug, MUG, 1.0), 0.0)
    knowing, unaware = (follow_contour(track, frame, 0.04, config.tracking, b) for b in ([Box.between(*corners)], []))
    assert knowing.misses == 0 and knowing.target.score > unaware.target.score + 0.1
    assert follow_contour(replace(track, misses=3), frame_of([], EYE), 0.04, config.tracking).misses == 4
