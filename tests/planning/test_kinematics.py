import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.planning import gripper_pose, kinematics


@pytest.mark.parametrize("name", ["sim-fr3", "sim-ur5e"])
def test_a_solution_reaches_the_pose_by_the_planners_own_model_and_keeps_off_the_limits(name):
    robot, rng, solved = read_cell(name).robot, np.random.default_rng(0), 0
    for _ in range(40):
        goal = np.clip(robot.home + rng.normal(0, 0.5, len(robot.home)), robot.lower + 0.1, robot.upper - 0.1)
        T = gripper_pose(robot, goal)
        if (joints := kinematics.solve(robot, T, goal + rng.normal(0, 0.2, len(goal)), 0.05)) is not None:
            solved += 1
            assert np.abs(gripper_pose(robot, joints) - T).max() < 1e-3
            assert (joints >= robot.lower + 0.049).all() and (joints <= robot.upper - 0.049).all()
    assert solved >= 38
    T[0, 3] = 2.0
    assert kinematics.solve(robot, T, robot.home, 0.05) is None
