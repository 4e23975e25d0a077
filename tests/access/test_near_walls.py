import numpy as np

from bt_grasp import access
from bt_grasp.access.grasp import Approach, Grasp, Packing
from bt_grasp.geometry.poses import apply, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Load, Workspace
from scenery import BOUNDS, TABLE, standing

ALONG_X, ALONG_Y = (axes_along((0, 0, -1), closing) for closing in ((1, 0, 0), (0, 1, 0)))


def test_a_hand_that_would_sit_on_a_wall_is_dropped_early(cell):
    wall = Box.between((0.57, -0.2, 0), (0.576, 0.2, 0.07))
    across, beside = (Grasp(pose((0.5, 0, 0.02), R), 0.02, 0.04, 1) for R in (ALONG_X, ALONG_Y))
    assert access.between_walls([across, beside], [TABLE, wall], cell.gripper, 0.003) == [beside]
    assert access.between_walls([], [wall], cell.gripper, 0.003) == []


def test_fingers_that_would_close_on_a_corner_are_refused(cell, config, library):
    target, grasp = (
        Detection(library.get("ring"), standing(0.8, 0), 1.0),
        Grasp(pose((0.5, 0, 0.05), ALONG_Y), 0.02, 0.06, 1),
    )

    def free(x):
        workspace = Workspace(BOUNDS, fixtures=(Box.between((x, -0.01, 0), (0.6, 0.01, 0.06), "wall"),))
        approach = Approach("-z", grasp.approach, 1, (grasp,))
        return bool(access.gripper_visibility(workspace, target, approach, cell.gripper, config.access).free)

    assert free(0.52) and not free(0.508)


def test_low_fingers_stay_inside_a_place_that_may_have_a_rim(cell, config, library):
    grasp, place = Grasp(pose((0.536, 0, 0.015), ALONG_X), 0.02, 0.05, 1), Box.between((0.3, 0.3, 0), (0.5, 0.5, 0.2))
    load = Load(library.get("ring"), invert(grasp.T_world_gripper) @ standing(0.5, 0), 0.02)
    spots = access.free_placements(Workspace(BOUNDS, load=load), load, grasp, place, cell.gripper, config, Packing.rows)
    for spot in [next(spots) for _ in range(12)]:
        corners = apply(spot.T_world_gripper, cell.gripper.corners(spot.opening))
        assert np.abs(corners[corners[:, 2] < 0.025, :2] - 0.4).max() < 0.1
