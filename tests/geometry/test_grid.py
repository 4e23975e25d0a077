import numpy as np
import pytest

from bt_grasp.geometry.grid import group_cells
from bt_grasp.objects.model import NEAR_M


@pytest.mark.parametrize("span", [1, 6, 5000])
def test_cells_are_grouped_alike_whether_dense_or_sparse(span):
    cells = np.random.default_rng(0).integers(-span, span, (500, 3))
    distinct, places = group_cells(cells)
    np.testing.assert_array_equal(distinct, np.unique(cells, axis=0))
    np.testing.assert_array_equal(distinct[places], cells)


def test_the_grid_of_distances_agrees_with_the_nearest_point(library):
    model = library.get("mug")
    points = model.box.centre + np.random.default_rng(0).uniform(-0.09, 0.09, (3000, 3))
    true, given = model.surface_index.query(points)[0], model.distance_to_surface(points)
    assert np.abs(np.minimum(true, NEAR_M - 0.004) - np.minimum(given, NEAR_M - 0.004)).max() < 0.004
