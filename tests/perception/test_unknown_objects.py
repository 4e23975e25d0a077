import numpy as np
import pytest

from bt_grasp import access
from bt_grasp.access.hierarchy import directions_on_points, merit, search_grasps
from bt_grasp.geometry.poses import angle_between, apply, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.shapes import Package
from bt_grasp.perception import find_segments, model_segment
from bt_grasp.perception.reconstruction.sfm.sparse import recover_structure
from bt_grasp.perception.workspace import NoStructure
from scenery import CAMERA, block, frame_of, looking, standing, workspace_of


def tracks(eyes):
    rng = np.random.default_rng(0)
    points, poses = rng.uniform((0.42, -0.08, 0), (0.58, 0.08, 0.12), (150, 3)), np.array([looking(e) for e in eyes])
    pixels = np.array([CAMERA.project(apply(invert(T), points)) for T in poses])
    return poses, pixels + rng.normal(0, 0.2, pixels.shape)


def test_structure_from_motion_finds_the_cameras_and_not_their_mirror_image():
    poses, pixels = tracks([(0.5 - 0.3 * np.cos(a), 0.3 * np.sin(a), 0.3) for a in np.radians(range(0, 60, 5))])
    structure = recover_structure(pixels, CAMERA)
    assert structure.error_px < 0.35
    assert max(angle_between(poses[0] @ a, b) for a, b in zip(structure.poses, poses, strict=True)) < np.radians(0.3)


def test_a_camera_that_stands_still_gives_no_structure():
    with pytest.raises(NoStructure):
        recover_structure(tracks([(0.2, 0, 0.3)] * 10)[1], CAMERA)


def test_reconstruct_writes_a_model_of_the_real_temple(data, cli, tmp_path):
    import trimesh

    assert (
        cli("reconstruct", data / "temple_ring", "--out", "t.ply", "--distance", 0.55, "--json").json["reprojection_px"]
        < 0.5
    )
    points = trimesh.load(tmp_path / "t.ply").vertices
    assert len(points) > 10_000 and 0.08 < np.ptp(np.percentile(points, [5, 95], axis=0), axis=0).max() < 0.25


def modelled(size, config):
    thing = block((0.5 - size[0] / 2, -size[1] / 2, 0), (0.5 + size[0] / 2, size[1] / 2, size[2]))
    eyes = [(0.25, 0, 0.3), (0.62, 0.25, 0.3), (0.62, -0.25, 0.3)]
    workspace = workspace_of([frame_of([thing], looking(eye)) for eye in eyes], config)
    (segment,) = find_segments(workspace, Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3)), config)
    return model_segment(segment, workspace, config)


def test_a_bar_is_modelled_and_taken_across_its_middle(cell, config):
    target = modelled((0.04, 0.14, 0.06), config)
    assert sorted(target.model.box.size) == pytest.approx([0.04, 0.06, 0.14], abs=0.006)
    quick, full = (search_grasps(target.model.oriented, cell.gripper, way) for way in (True, False))
    assert merit(quick).max() > 0.95 * merit(full).max() and len(quick) < len(full) / 3
    T = target.T_world_object
    assert abs(apply(T, quick[0, 2:5])[1]) < 0.02 and abs((T[:3, :3] @ quick[0, 5:8])[0]) > 0.98


@pytest.mark.parametrize(("size", "graspable"), [((0.1, 0.1, 0.06), False), ((0.02, 0.12, 0.016), True)])
def test_what_fits_the_gripper(cell, config, size, graspable):
    assert bool(directions_on_points(modelled(size, config).model, cell.gripper)) == graspable


def jar(radius, eyes, config):
    package = Package(0.3, 7)
    package.turned([(0.7 * radius, 0.14), (radius, 0.11), (radius, 0)], "JAM")
    package.turned([(0, 0.14), (0.7 * radius, 0.14)])
    workspace = workspace_of([frame_of([(package.mesh(), standing(0.5, 0))], looking(eye)) for eye in eyes], config)
    (segment,) = find_segments(workspace, Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3)), config)
    return model_segment(segment, workspace, config)


def test_a_side_that_no_view_has_seen_is_not_modelled_short(config):
    target = jar(0.037, [(0.2, -0.12, 0.33), (0.2, 0.12, 0.33)], config)
    points = apply(target.T_world_object, target.model.oriented.points)
    body = points[(points[:, 2] > 0.04) & (points[:, 2] < 0.1)]
    assert body[:, 0].max() > 0.5 + 0.037 - 0.006 and body[:, 0].min() == pytest.approx(0.5 - 0.037, abs=0.0015)


def test_a_jar_that_is_too_wide_is_held_by_its_shoulder_and_harder(cell, config):
    target = jar(0.043, [(0.25, 0, 0.35), (0.62, 0.25, 0.35), (0.62, -0.25, 0.35)], config)
    curves = [curve for way in directions_on_points(target.model, cell.gripper) for curve in way.curves]
    assert curves and all(curve.points[0, 2] > 0.115 and curve.qualities[0] <= 0.5 for curve in curves)
    by_shoulder, by_body = (
        access.grip_force(target.model, pose((0, 0, -height)), 5.0, cell.gripper, config.motion)
        for height in (0.125, 0.07)
    )
    assert by_shoulder > 1.2 * by_body


def test_a_roof_does_not_join_what_stands_under_it(config):
    things = [block((0.47, y - 0.02, 0), (0.53, y + 0.02, 0.06)) for y in (-0.05, 0.05)]
    roof = block((0.45, -0.09, 0.22), (0.6, 0.09, 0.225))
    frames = [frame_of([*things, roof], looking((0.1, y, 0.16), (0.5, 0, 0.1))) for y in (-0.2, 0, 0.2)]
    segments = find_segments(workspace_of(frames, config), Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3)), config)
    low = sorted(round(float(s.centre[1]), 2) for s in segments if s.cloud.points[:, 2].max() < 0.07)
    assert low == [-0.05, 0.05]
