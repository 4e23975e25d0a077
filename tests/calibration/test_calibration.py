import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bt_grasp.calibration.files import UnitInDoubt, read_rig
from bt_grasp.calibration.hand_eye import solve_hand_eye
from bt_grasp.calibration.sightings import Degenerate, Sighting
from bt_grasp.geometry.poses import angle_between, invert, pose, rotation

MOUNT = pose((0.05, -0.03, 0.04), rotation((0.1, -0.2, 1.5)))
BOARD = pose((0.5, 0.1, 0.0), rotation((0, 0, 0.4)))


def sightings(axes=(1, 1, 1), fixed=False):
    rng = np.random.default_rng(0)
    hands = [
        pose(rng.normal((0.5, 0, 0.4), 0.08), rotation(rng.normal(0, 0.4, 3) * axes) @ rotation((np.pi, 0, 0)))
        for _ in range(12)
    ]
    seen = [invert(MOUNT) @ (hand if fixed else invert(hand)) @ BOARD for hand in hands]
    return [Sighting(hand, T @ pose(rng.normal(0, 0.0003, 3))) for hand, T in zip(hands, seen, strict=True)]


@pytest.mark.parametrize("fixed", [False, True])
def test_hand_eye_recovers_the_mount_and_reports_the_noise(fixed):
    result = solve_hand_eye(sightings(fixed=fixed), fixed)
    assert np.linalg.norm((result.T - MOUNT)[:3, 3]) < 0.001 and angle_between(result.T, MOUNT) < 0.002
    assert 0.0002 < result.residual_m < 0.001


@pytest.mark.parametrize("given", [sightings((0, 0, 1)), sightings((0, 0, 0)), sightings()[:2]])
def test_poses_that_do_not_determine_the_mount_are_refused(given):
    with pytest.raises(Degenerate):
        solve_hand_eye(given)


def test_a_wrong_sighting_is_left_out():
    given = sightings()
    given[3] = Sighting(given[3].T_base_hand, given[3].T_camera_board @ pose((0.05, 0, 0)))
    result = solve_hand_eye(given)
    assert result.used == len(given) - 1 and np.linalg.norm((result.T - MOUNT)[:3, 3]) < 0.001


def test_a_board_that_never_moves_in_the_image_is_refused():
    with pytest.raises(Degenerate, match="disagree"):
        solve_hand_eye([Sighting(s.T_base_hand, BOARD) for s in sightings()])


def test_the_published_result_for_a_real_franka(data, cli):
    found = cli("calibrate", data / "hand_eye" / "visp_franka", "--json").json
    assert np.linalg.norm(np.subtract(found["position"], (0.057715, -0.033925, -0.042277))) < 0.001
    ours, theirs = Rotation.from_rotvec([found["rotation_vector"], (0.001784, 0.009174, 1.581782)])
    assert np.degrees((ours * theirs.inv()).magnitude()) < 0.2


def test_real_pose_streams_at_different_rates(data, cli):
    hand, camera = (next((data / "hand_eye" / "ethz" / "robot_arm").glob(name)) for name in ("*hinge*", "*target*"))
    assert cli("calibrate", "--hand", hand, "--camera", camera, "--json").json["residual_mm"] < 5


@pytest.mark.parametrize(
    ("name", "unit", "baseline"),
    [
        ("ros_ps4", None, 0.0812),
        ("ros_side_by_side", None, 0.0549),
        ("ros_side_by_side/2022-12-15-16-50-41-camchain.yaml", None, 0.0591),
        ("opencv_thaytan", "mm", 0.0607),
        ("opencv_elp/intrinsics.yml", "in", 0.0624),
    ],
)
def test_real_calibration_files(data, name, unit, baseline):
    path = data / "calibration_yaml" / name
    rig = read_rig([path], unit=unit)
    assert rig.baseline_m == pytest.approx(baseline, abs=1e-4)
    white = np.full((rig.intrinsics.height, rig.intrinsics.width), 255, np.uint8)
    assert all(rig.rectify(white, camera).mean() > 200 for camera in (0, 1))
    if unit:
        with pytest.raises(UnitInDoubt, match=f"'{unit}'"):
            read_rig([path])
