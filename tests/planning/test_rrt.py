from itertools import pairwise

import numpy as np

from bt_grasp.planning.rrt import Space, rrt_connect


def test_an_edge_that_only_the_rough_check_passes_is_in_no_route(cell):
    def connects(a, b):
        """A wall of no thickness across the first joint, with a gap where the second is high."""
        return a[0] * b[0] > 0 or (a + (b - a) * a[0] / (a[0] - b[0]))[1] > 1

    ends = tuple(cell.robot.home + side * np.eye(7)[0] for side in (-1, 1))
    route = rrt_connect(cell.robot, Space(lambda a, b: 1.0, connects, lambda q: q), ends, 1000, 1.0, 0)
    assert not connects(*ends) and all(connects(a, b) for a, b in pairwise(route))
    np.testing.assert_array_equal([route[0], route[-1]], ends)
