import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.geometry.poses import shifted
from bt_grasp.planning import gripper_pose, reach_map
from bt_grasp.planning.map_paths import hand_capsules, plan_on_map
from bt_grasp.planning.rules import capsule_distance


@pytest.mark.parametrize("name", ["so101", "sim-fr3"])
def test_the_map_holds_what_the_arm_can_do_and_no_more(name):
    robot, rng = read_cell(name).robot, np.random.default_rng(1)
    poses = [gripper_pose(robot, rng.uniform(robot.lower, robot.upper)) for _ in range(100)]
    reach = reach_map(robot)
    assert np.mean([reach.quality(T[:3, 3], T[:3, 2]) > 0 for T in poses]) > 0.95
    furthest = max(poses, key=lambda T: np.linalg.norm(T[:3, 3]))[:3, 3]
    assert reach.quality(furthest, -furthest / np.linalg.norm(furthest)) == 0
    assert not reach.directions_at(1.5 * furthest).any()


def test_a_path_on_the_map_keeps_the_fingers_off_a_post(cell, config):
    robot = cell.robot
    start = shifted(gripper_pose(robot, robot.home), np.array([0.1, -0.25, -0.15]))
    goal, hand = shifted(start, np.array([0, 0.5, 0])), hand_capsules(robot.gripper, 0.04)
    middle = (start + goal)[:3, 3] / 2
    post = np.r_[middle + np.array([0, 0, 0.05]), middle - np.array([0, 0, 0.3]), 0.04]
    curve = plan_on_map(reach_map(robot), start, goal, hand, post[None], config.tracking.weights).curve
    assert np.allclose(curve[[0, -1], :3], [start[:3, 3], goal[:3, 3]])
    assert capsule_distance(curve[:, :3], post).min() > 0.01


def test_reach_plans_for_the_five_joint_arm(cli, tmp_path):
    cli(
        "reach",
        "--cell",
        "so101",
        "--object",
        "mug",
        "--at",
        "0.28,0.1,0",
        "--yaw",
        200,
        "--png",
        "reach.png",
        "--json",
    )
    assert (tmp_path / "reach.png").stat().st_size > 10_000
