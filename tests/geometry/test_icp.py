import numpy as np
import pytest

from bt_grasp.geometry import icp
from bt_grasp.geometry.pose_graph import Edge, optimise_pose_graph
from bt_grasp.geometry.poses import angle_between, apply, invert, pose, rotation, sphere_directions, unit

AXES = np.array([0.03, 0.05, 0.08])
POINTS = sphere_directions(300) * AXES + (0.5, 0, 0.1)
NORMALS = unit(sphere_directions(300) / AXES)
OFF = pose((0.004, -0.003, 0.002), rotation((0.01, -0.02, 0.015)))
DAMPING = icp.damping_for(1e-3, 0.05)


def onto(targets, normals):
    def pairing(poses, reach):
        moved = POINTS @ np.swapaxes(poses[..., :3, :3], -1, -2) + poses[..., None, :3, 3]
        gaps, centre = ((targets - moved) * normals).sum(axis=-1), moved.mean(axis=-2)
        arms, weights = moved - centre[..., None, :], icp.robust_weights(gaps, reach)
        return centre, icp.to_planes(arms, np.broadcast_to(normals, arms.shape), gaps, weights)

    return pairing


def test_a_batch_gives_what_each_pose_gives_alone():
    starts, reaches = np.array([OFF, invert(OFF), np.eye(4)]), [0.02] * 5
    found = icp.align(starts, reaches, onto(POINTS, NORMALS), DAMPING)
    assert found == pytest.approx(np.tile(np.eye(4), (3, 1, 1)), abs=1e-6)
    assert icp.align(OFF, [0.02], onto(POINTS, NORMALS), DAMPING) == pytest.approx(
        icp.align(starts, [0.02], onto(POINTS, NORMALS), DAMPING)[0]
    )


def test_a_patch_of_wrong_pairs_hardly_pulls():
    targets = POINTS + 0.02 * NORMALS * (np.arange(len(POINTS)) < 30)[:, None]
    T = icp.align(OFF, (0.02, 0.01, 0.005, 0.004, 0.004), onto(targets, NORMALS), DAMPING)
    assert np.abs(apply(T, POINTS) - POINTS).max() < 0.0002


def test_what_a_plane_leaves_free_stays_unless_another_term_holds_it():
    start, flat = pose((0.01, 0, 0.005)), onto(POINTS, np.array([0.0, 0, 1]))

    def with_features(T, reach):
        (centre, equations), moved = flat(T, reach), apply(T, POINTS[::50])
        return centre, equations + icp.to_points(moved - centre, POINTS[::50] - moved, 1.0)

    assert icp.align(start, [0.02] * 4, flat, DAMPING)[:3, 3] == pytest.approx([0.01, 0, 0], abs=1e-6)
    assert icp.align(start, [0.02] * 4, with_features, DAMPING) == pytest.approx(np.eye(4), abs=1e-6)


def test_directions_turn_onto_their_targets():
    equations = icp.to_directions(NORMALS, NORMALS @ OFF[:3, :3].T, np.ones(len(NORMALS)))
    assert angle_between(equations.motion(np.zeros(3), DAMPING), OFF) < 1e-4


def test_with_no_pairs_the_pose_stays():
    assert icp.align(OFF, [0.02], lambda poses, reach: None, DAMPING) is OFF


def test_a_pose_graph_takes_out_drift_and_drops_a_false_link():
    true = [pose((np.cos(a), np.sin(a), 0), rotation((0, 0, a))) for a in np.radians(range(0, 360, 45))]
    drifted = [T @ np.linalg.matrix_power(OFF, n) for n, T in enumerate(true)]
    pairs = [(n, (n + step) % 8) for n in range(8) for step in (1, 2)]
    edges = [Edge(a, b, invert(true[b]) @ true[a], 1000 * np.eye(6), doubtful=b != a + 1) for a, b in pairs]
    edges.append(Edge(0, 4, pose((0.2, 0, 0)) @ invert(true[4]) @ true[0], 1000 * np.eye(6), doubtful=True))
    assert np.array(optimise_pose_graph(drifted, edges, 0.006)) == pytest.approx(np.array(true), abs=2e-4)
