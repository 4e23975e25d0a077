import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull

from bt_grasp.errors import InputError
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.convex import convex_parts
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import apply, horn, pose, rotation, sphere_directions
from bt_grasp.geometry.solids import hull_triangles
from bt_grasp.gl.render import render
from bt_grasp.objects.bundled import cup
from bt_grasp.perception.scene.triangles import rigid_consensus
from scenery import block


@pytest.mark.parametrize("seed", range(5))
def test_horn_recovers_a_pose_and_the_triangle_constraint_finds_it_among_wrong_pairs(seed):
    rng = np.random.default_rng(seed)
    T, source = pose(rng.normal(size=3), rotation(rng.normal(size=3) * 2)), rng.uniform(0, 0.2, (200, 3))
    target = apply(T, source)
    assert horn(source[:3], target[:3]) == pytest.approx(T)
    target[15:] = rng.permutation(target[15:])
    found, fits = rigid_consensus(source, target + rng.normal(0, 0.0005, target.shape), 0.005)
    assert fits[:15].all() and fits.sum() < 20
    assert np.abs(apply(found, source) - apply(T, source)).max() < 0.003


def test_a_grown_hull_is_grown_by_the_margin_in_every_direction():
    grown = hull_triangles(np.zeros((1, 3)), 0.01).reshape(-1, 3)
    reach = (grown @ sphere_directions(500).T).max(axis=0)
    assert reach.min() >= 0.01 - 1e-9 and reach.max() < 0.0127


def test_rendered_depth_and_pixels_agree_with_the_camera_model():
    camera = Intrinsics(200, 100, 300, 310, 90.0, 60.0)
    depth = render([block((0.01, -0.05, 0.5), (0.05, 0.02, 0.5001))], camera)[1]
    rows, columns = np.nonzero(np.isfinite(depth))
    low, high = camera.project(np.array([[0.01, -0.05, 0.5], [0.05, 0.02, 0.5]]))
    assert [columns.min(), rows.min(), columns.max(), rows.max()] == pytest.approx([*low, *high], abs=1)
    assert np.nanmedian(depth) == pytest.approx(0.5, abs=1e-4)


def test_convex_parts_leave_a_cup_hollow_and_its_wall_solid(tmp_path, monkeypatch):
    monkeypatch.setenv("BT_GRASP_CACHE", str(tmp_path))
    faces = [ConvexHull(part, qhull_options="QJ").equations for part in convex_parts(cup().mesh)]

    def covered(radius, z):
        angles = np.linspace(0, 2 * np.pi, 60)
        ring = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(60, z), np.ones(60)])
        return np.any([(ring @ part.T).max(axis=1) < 5e-4 for part in faces], axis=0).mean()

    assert (covered(0.026, 0.07), covered(0.01, 0.04)) == (0, 0)
    assert min(covered(0.033, 0.07), covered(0.015, 0.003)) > 0.9


def test_a_bottle_is_as_wide_at_its_neck_as_its_mesh(tmp_path, monkeypatch):
    monkeypatch.setenv("BT_GRASP_CACHE", str(tmp_path))
    profile = [(0, 0), (0.03, 0), (0.03, 0.15), (0.02, 0.153), (0.02, 0.18), (0, 0.18)]
    trimesh.creation.revolve(profile, sections=48).export(tmp_path / "bottle.stl")
    faces = [
        ConvexHull(part, qhull_options="QJ").equations for part in convex_parts(read_mesh(tmp_path / "bottle.stl"))
    ]
    assert not any((part @ (0.024, 0, 0.162, 1)).max() < 0 for part in faces)


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "glb"])
def test_mesh_files_and_their_units(tmp_path, suffix):
    trimesh.creation.box((60, 40, 100)).export(path := tmp_path / f"boîte 1.{suffix}")
    with pytest.raises(InputError, match="100 m across; state its unit"):
        read_mesh(path)
    assert np.ptp(read_mesh(path, "mm").vertices, axis=0) == pytest.approx([0.06, 0.04, 0.1])


def test_vertex_colours_become_a_texture(tmp_path):
    ball = trimesh.creation.icosphere(2, 0.03)
    ball.visual.vertex_colors = np.where(ball.vertices[:, 2:] > 0, (255, 0, 0, 255), (0, 0, 255, 255))
    ball.export(tmp_path / "ball.ply")
    mesh = read_mesh(tmp_path / "ball.ply")
    top = mesh.sample(0.004)[0][:, 2] > 0.015
    assert (mesh.sample_colours(0.004)[top] == (255, 0, 0)).all()


@pytest.mark.parametrize("content", [b"", b"v 1 2\nf 9 9 9", b"\xff\x00" * 99, b"v 0 0 0\nv .1 0 0\nv 0 .1 0\nf 1 2 3"])
def test_a_broken_mesh_is_named(tmp_path, content):
    (path := tmp_path / "bad.obj").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.obj: "):
        read_mesh(path)


@pytest.mark.parametrize("material", [None, "newmtl a\nmap_Kd étiquette.png\n"])
def test_a_mesh_with_a_hole_and_a_missing_texture_is_read_with_a_warning(tmp_path, capsys, material):
    faces = "f 1/1 3/1 2/1\nf 1/1 2/1 4/1\nf 1/1 4/1 3/1\n"
    (path := tmp_path / "boîte 1.obj").write_text(
        f"mtllib a.mtl\nusemtl a\nv 0 0 0\nv .1 0 0\nv 0 .1 0\nv 0 0 .1\nvt 0 0\n{faces}"
    )
    if material:
        (tmp_path / "a.mtl").write_text(material)
    assert len(read_mesh(path).faces) == 3
    assert f"refers to '{'étiquette.png' if material else 'a.mtl'}'" in capsys.readouterr().err
