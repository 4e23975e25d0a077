from dataclasses import replace

import numpy as np
import pytest

from bt_grasp import perception
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.depth.gaps import bridge_gaps
from bt_grasp.perception.workspace import Cells, Workspace
from scenery import BOUNDS, TABLE, block, frame_of, looking

FOCAL_PX, BASELINE_M = 150, 0.06


@pytest.mark.parametrize(
    ("left", "right", "width", "baseline", "filled"),
    [
        (0.5, 0.6, 2, 0, 0.5),
        (0.5, 0.6, 3, 0, np.nan),
        (0.6, 0.3, 15, BASELINE_M, 0.3),
        (0.6, 0.3, 22, BASELINE_M, np.nan),
        (0.3, 0.6, 15, BASELINE_M, np.nan),
        (0.6, 0.3, 15, 0, np.nan),
        (np.nan, 0.3, 1, BASELINE_M, np.nan),
    ],
)
def test_only_narrow_gaps_and_stereo_shadows_are_bridged(left, right, width, baseline, filled):
    depth = np.tile([left] * 3 + [np.nan] * width + [right] * 3, (4, 1))
    np.testing.assert_array_equal(bridge_gaps(depth, FOCAL_PX, baseline)[:, 3:-3], np.full((4, width), filled))


def test_a_crack_in_the_depth_leaves_no_unseen_space_but_a_black_thing_does(config):
    region = Box.between((0.42, -0.08, 0), (0.58, 0.08, 0.2))

    def unseen(width):
        frame = frame_of([], looking((0.48, 0, 0.6)))
        frame.depth[200:280, 320 : 320 + width] = np.nan
        workspace = Workspace(BOUNDS, (region,), (TABLE,), (perception.make_view(frame, config),))
        return len(perception.build_octree(workspace, config).unseen)

    assert unseen(8) == 0 < unseen(24)


def test_a_speck_of_unseen_space_is_no_obstacle_but_a_pocket_is(config):
    region = Box.between((0.42, -0.08, 0), (0.58, 0.08, 0.2))
    grid = np.mgrid[0.425:0.58:0.01, -0.075:0.08:0.01, 0.005:0.2:0.01].reshape(3, -1).T

    def unseen(side):
        cleared = grid[~Box.between((0.5, 0, 0.1), (0.5 + side, side, 0.1 + side)).contains(grid)]
        workspace = Workspace(BOUNDS, (region,), (TABLE,), cleared=Cells(cleared, np.full(len(cleared), 0.01)))
        return len(perception.build_octree(workspace, config).unseen)

    assert unseen(0.01) == unseen(0.02) == 0 < unseen(0.03)


def test_a_lone_patch_of_depth_is_no_intruder_but_a_thing_is(config):
    frame = frame_of([block((0.48, -0.02, 0), (0.52, 0.02, 0.1))], looking((0.48, 0, 0.9)))
    patches = (np.indices(frame.depth.shape) % 30 < 22).all(axis=0)
    whole, patchy = (
        perception.find_new_obstacles(perception.make_view(given, config), Workspace(BOUNDS, fixtures=(TABLE,)))
        for given in (frame, replace(frame, depth=np.where(patches, frame.depth, np.nan)))
    )
    assert len(whole) == 1 and not patchy
