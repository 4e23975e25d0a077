"""Many of one thing, things that are dark or far, and things that were learned from frames."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.overlaps import boxes_overlap
from bt_grasp.geometry.poses import apply, invert, pose, rotation
from bt_grasp.objects.library import Library
from bt_grasp.objects.shapes import Package
from bt_grasp.perception.recognition.together import best_together, share_space
from bt_grasp.perception.scene.frame_files import read_frame, write_frame
from bt_grasp.perception.scene.recorded import model_frames
from bt_grasp.perception.workspace import Detection
from scenery import block, frame_of, looking, standing, workspace_of

SIZE = np.array([0.09, 0.06, 0.035])


@pytest.fixture(scope="module")
def brick(cell, tmp_path_factory):
    return Library(tmp_path_factory.mktemp("brick")).add("brick", block((0, 0, 0), SIZE)[0], cell.gripper)


def test_two_lesser_poses_beat_one_better_that_excludes_both():
    conflicts = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]], bool)
    chosen, losses = best_together(np.array([3.0, 2.0, 2.0]), conflicts)
    assert chosen.tolist() == [False, True, True] and losses[0] == 1


def test_boxes_overlap_where_a_point_is_in_both():
    rng = np.random.default_rng(0)
    poses = np.array([pose(rng.uniform(0, 0.2, 3), rotation(rng.normal(size=3))) for _ in range(14)])
    halves = rng.uniform(0.01, 0.09, (14, 3))
    sides = [np.vstack([T[:3, :3], -T[:3, :3]]) for T in map(invert, poses)]
    limits = [np.r_[h - T[:3, 3], h + T[:3, 3]] for T, h in zip(map(invert, poses), halves, strict=True)]
    for (a, b), found in np.ndenumerate(boxes_overlap(poses, halves)):
        if a < b:
            both = np.vstack([sides[a], sides[b]]), np.r_[limits[a], limits[b]]
            assert found == linprog(np.zeros(3), *both, bounds=(None, None)).success


def test_things_may_touch_but_not_reach_into_each_other(library, config):
    can = library.get("can")
    width, one = can.box.size[0], Detection(can, standing(0.5, 0), 1.0)
    for apart, shared in ((width, False), (width / 2, True)):
        assert share_space(one, Detection(can, standing(0.5 + apart, 0), 1.0), config.recognition) == shared


def test_boxes_packed_into_one_flat_surface_are_found_by_their_edges_whatever_their_colour(brick, config):
    T, rng = standing(0.45, -0.12, 0.4), np.random.default_rng(0)
    poses = [T @ pose(SIZE * (x, y, 0)) for x, y in product(range(2), range(3))]
    things = [(block((0, 0, 0), SIZE, tuple(rng.integers(20, 250, 3)))[0], at) for at in poses]
    found = perception.recognize(workspace_of([frame_of(things, looking((0.3, 0, 0.5)))], config), [brick], config)
    centres = cKDTree([apply(at, SIZE / 2) for at in poses]).query([one.box.centre for one in found])
    assert sorted(centres[1]) == list(range(6)) and centres[0].max() < 0.004


def test_boxes_that_stand_face_to_face_are_not_taken_for_one(brick, config):
    poses = [pose((0.45, 0.036 * n, 0), rotation((np.pi / 2, 0, 0))) for n in range(4)]
    things = [(block((0, 0, 0), SIZE, (60 * n + 30,) * 3)[0], T) for n, T in enumerate(poses)]
    found = perception.recognize(workspace_of([frame_of(things, looking((0.3, 0, 0.5)))], config), [brick], config)
    gaps, nearest = cKDTree([apply(T, SIZE / 2) for T in poses]).query([one.box.centre for one in found])
    assert sorted(nearest) == [0, 1, 2, 3] and gaps.max() < 0.004


def test_printed_boxes_whose_tops_make_a_plane_are_found_by_their_texture(library, config):
    box = library.get("cereal-box")
    axis = int(box.box.size.argmin())
    lying = pose(rotation=rotation(np.pi / 2 * np.eye(3)[1 - axis]))
    corners = apply(lying, box.hull)
    poses = [
        pose((0.33, -0.2, 0) - corners.min(axis=0) + np.ptp(corners, axis=0) * (x, y, 0)) @ lying
        for x, y in np.ndindex(2, 2)
    ]
    workspace = workspace_of([frame_of([(box.mesh, T) for T in poses], looking((0.35, 0, 0.7)))], config)
    assert any(plane.T[2, 3] > 0.03 for plane in workspace.planes)
    found = perception.recognize(workspace, [box], config)
    gaps, nearest = cKDTree([T[:3, 3] for T in poses]).query([one.T_world_object[:3, 3] for one in found])
    assert sorted(nearest) == [0, 1, 2, 3] and gaps.max() < 0.003


def test_a_card_with_a_box_s_outline_and_a_bare_table_are_no_box(brick, config):
    card = block((0.45, 0, 0), (0.45 + SIZE[0], SIZE[1], 0.008))
    assert not perception.recognize(workspace_of([frame_of([card], looking((0.4, 0, 0.5)))], config), [brick], config)


def test_more_instances_than_one_batch_holds(library, config):
    ring, spots = library.get("ring"), list(product((0.39, 0.5, 0.61), (-0.165, -0.055, 0.055, 0.165)))
    things = [(ring.mesh, standing(x, y, z=-ring.hull[:, 2].min())) for x, y in spots]
    found = perception.recognize(workspace_of([frame_of(things, looking((0.35, 0, 0.55)))], config), [ring], config)
    gaps, nearest = cKDTree(spots).query([one.box.centre[:2] for one in found])
    assert sorted(nearest) == list(range(12)) and gaps.max() < 0.003


@pytest.mark.parametrize(
    ("frame", "names", "least", "most_wrong"),
    [
        ("rutgers_packed/00000", ("dove", "toothpaste"), 8, 2),
        ("rutgers_packed/00023", ("dove", "toothpaste"), 6, 3),
        ("ycbv_more/0048_000001", ("052_extra_large_clamp",), 1, 0),
        ("linemod/lmo_000002_000003", ("duck", "holepuncher"), 2, 0),
    ],
)
def test_real_clutter(data, cell, config, tmp_path, frame, names, least, most_wrong):
    folder, library = data / frame, Library(tmp_path)
    models = [library.add(name, read_mesh(folder.parent / "models" / f"{name}.ply"), cell.gripper) for name in names]
    truth, right = json.loads((folder / "truth.json").read_text())["objects"], 0
    found = perception.recognize(model_frames([read_frame(folder)], config)[0], models, config)
    for one in found:
        tree = cKDTree(apply(one.T_world_object, vertices := one.model.mesh.vertices))
        poses = (np.array(entry["T_camera_object"]) for entry in truth if entry["name"] == one.name)
        right += min(tree.query(apply(T, vertices))[0].mean() for T in poses) < 0.01
    assert right >= least and len(found) - right <= most_wrong


def test_an_object_added_from_frames_with_no_poses_is_recognised_when_turned_and_moved(tmp_path, cli):
    (package := Package(0.55, 11)).block((0.08, 0.05, 0.12), "COCOA")
    mesh, other = package.mesh(), block((0.6, 0.12, 0), (0.66, 0.18, 0.08))
    for number, angle in enumerate(np.radians(range(0, 360, 45))):
        frame = frame_of(
            [(mesh, standing(0.5, 0)), other], looking((0.5 - 0.3 * np.cos(angle), 0.3 * np.sin(angle), 0.35))
        )
        write_frame(tmp_path / "views" / str(number), replace(frame, T_world_camera=None))
    added = cli("objects", "add", "views", "--name", "cocoa", "--objects", "mine", "--json").json
    assert sorted(added["size_m"]) == pytest.approx([0.05, 0.08, 0.12], abs=0.006)
    eye = looking((0.15, 0.1, 0.3))
    for name, T in (
        ("turned", standing(0.55, -0.08, 2.2)),
        ("lying", pose((0.5, 0.05, 0.025), rotation((np.pi / 2, 0, 0)))),
    ):
        write_frame(tmp_path / name, frame_of([(mesh, T), other], eye))
        (found,) = cli("recognize", name, "--object", "cocoa", "--objects", "mine", "--json").json
        middle = np.array([0, 0, 0.06])
        assert np.linalg.norm(apply(eye @ found["T_camera_object"], middle) - apply(T, middle)) < 0.005
    assert "shows no thing" in cli("objects", "add", "views", "--name", "x", "--at", "3,470", code=2).err
    assert "holds 0 frames" in cli("objects", "add", "mine", "--name", "x", code=2).err
