import numpy as np
import pytest
from scipy.optimize import nnls

from bt_grasp.geometry.poses import pose
from bt_grasp.geometry.solids import Box
from bt_grasp.geometry.sweeps import hits, merged_boxes, packed, separation

CUBE = Box.between((-0.01,) * 3, (0.01,) * 3).corners


def least_distance(a, b):
    """By non-negative least squares, with heavy rows that make each hull's weights sum to one."""
    sums = 1e3 * np.array([[1] * len(a) + [0] * len(b), [0] * len(a) + [1] * len(b)])
    return nnls(np.vstack([np.hstack([a.T, -b.T]), sums]), np.r_[0, 0, 0, 1e3, 1e3])[1]


def test_distances_agree_with_a_quadratic_program():
    rng, apart = np.random.default_rng(0), 0
    for _ in range(150):
        a, b = (rng.normal(0, 0.03, (rng.integers(1, 14), 3)) + rng.normal(0, 0.03, 3) for _ in range(2))
        distance, direction = separation(a, b)
        assert distance == pytest.approx(least_distance(a, b), abs=5e-5)
        if distance > 1e-3:
            apart += 1
            assert (a @ direction).min() - (b @ direction).max() == pytest.approx(distance, abs=1e-4)
    assert 30 < apart < 130


def test_a_sweep_tells_all_that_lies_between_its_stations_and_within_the_margins():
    obstacles = packed(
        [CUBE + np.array(at) for at in ((0.1, 0, 0), (0.2, 0.024, 0), (0.3, 0.026, 0))], 0.005, [1, 2, 4]
    )
    ways = np.array([[pose((0, y, 0)), pose((0.4, y, 0))] for y in (0, 0.05, -0.1)])
    assert hits(packed([CUBE]), ways, obstacles).tolist() == [1 | 2, 4, 0]
    assert hits(packed([CUBE]), ways, obstacles, ignored=1).tolist() == [2, 4, 0]
    assert hits(packed([CUBE]), ways[:, :1], obstacles).tolist() == [0, 0, 0]


def test_merged_boxes_cover_the_same_cells_with_the_same_labels():
    grid = np.random.default_rng(0).choice(3, (3, 3, 3)).repeat(2, 0).repeat(3, 1)
    cells = np.argwhere(grid)
    boxes, covered = merged_boxes(np.c_[cells, cells + 1, grid[grid > 0]]), np.zeros_like(grid)
    for x, y, z, a, b, c, label in boxes:
        covered[x:a, y:b, z:c] += label
    assert (covered == grid).all() and len(boxes) <= len(cells) / 6
