from types import SimpleNamespace

import numpy as np

from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.motion import MoveUntilContact


class Lowering(MoveUntilContact):
    """On an arm whose force follows a script, one value a tick, and which is moving until the script ends."""

    path = Trajectory(np.array([0.0, 1.0]), np.zeros((2, 7)))

    def __init__(self, cell, forces):
        self.forces, self.stopped = list(forces), False
        arm = SimpleNamespace(force=lambda: np.array([0, 0, self.forces[0]]), joints=lambda: np.zeros(7), moving=False)
        arm.follow, arm.elapsed, self.starts = self.begin, 0.2, 0
        arm.stop = lambda: setattr(self, "stopped", True)
        self.cell = SimpleNamespace(arm=arm, robot=cell.robot, settings=cell.table.settings)

    def begin(self, path):
        self.stopped, self.starts = False, self.starts + 1

    def way_left(self):
        return 0.07

    def at_rest(self):
        return self.stopped or len(self.forces) == 1

    def sleep(self, seconds):
        self.forces.pop(0)

    def wait_until(self, ready):
        while not ready():
            self.forces.pop(0)


def test_the_jolt_of_the_last_motion_is_not_taken_for_the_force_at_rest(cell):
    assert Lowering(cell, [-14, -10, -10, -10, -5, -10, -10]).follow_guarded() is None
    assert Lowering(cell, [-14, -10, -10, -10, -10, -1, -1]).follow_guarded() == 9


def test_a_jolt_far_above_the_support_does_not_end_the_lowering_but_a_touch_does(cell):
    for after, starts in ((-10, 2), (-3, 1)):
        (lowering := Lowering(cell, [-10] * 5 + [-1] + [after] * 8)).run()
        assert lowering.starts == starts
