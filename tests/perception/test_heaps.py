import cv2
import numpy as np
import pytest
import trimesh

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import angle_between, invert, pose, rotation, unit
from bt_grasp.gl.render import render
from bt_grasp.objects.analysis import analyse
from bt_grasp.perception import find_attitude, make_view
from bt_grasp.perception.depth.needle_map import NeedleMap, Region
from bt_grasp.perception.depth.photometric.folder import FILE_AXES
from bt_grasp.perception.depth.photometric.lookup import LookupTable, sphere_normals
from bt_grasp.perception.depth.photometric.solver import solve_normals
from bt_grasp.perception.depth.prism import prism
from bt_grasp.perception.recognition.regions import region_euler
from scenery import CAMERA, frame_of, looking

SPHERE = sphere_normals((200, 200), np.array([99.5, 99.5]), 95)
NORMALS = SPHERE[np.isfinite(SPHERE[..., 0])]


def lights(count):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return unit(np.column_stack([0.5 * np.cos(turns), 0.5 * np.sin(turns), -np.ones(count)]))


def glossy(normals, count):
    halfway = unit(lights(count) + np.array([0, 0, -1]))
    return 160 * np.maximum(normals @ lights(count).T, 0) + 80 * np.maximum(normals @ halfway.T, 0) ** 30


def degrees(found, true):
    return np.degrees(np.arccos(np.clip((found * true).sum(axis=-1), -1, 1)))


def test_a_table_reads_a_glossy_surface_and_refuses_a_cast_shadow():
    table, upper = LookupTable.of(glossy(NORMALS[::2], 3), NORMALS[::2]), NORMALS[1::2][NORMALS[1::2, 2] < -0.7]
    assert degrees(table.look_closely(glossy(upper, 3)), upper).mean() < 1
    assert np.isnan(table.look_up(glossy(upper[upper[:, 2] < -0.95], 3) * (1, 0.05, 1))[:, 0]).mean() > 0.95


def test_the_robust_solver_ignores_highlights_and_shadows():
    robust, plain = (degrees(solve_normals(glossy(NORMALS, 12), lights(12), way), NORMALS).mean() for way in (1, 0))
    assert robust < 0.8 * plain


def test_normals_of_real_images(data, cli, tmp_path):
    cli("normals", folder := data / "diligent" / "cat", "--out", "n.npy", "--png", "n.png")
    assert np.nanmean(degrees(np.load(tmp_path / "n.npy"), np.load(folder / "normal_gt.npz")["normal"])) < 8
    folder = data / "uw_photometric" / "gray"
    cli("normals", folder, "--sphere", folder, "--out", "n.npy")
    true = sphere_normals((found := np.load(tmp_path / "n.npy")).shape[:2], np.array([244.5, 144.5]), 108.2)
    assert np.nanmean(degrees(found * FILE_AXES, true)) < 4


def test_prism_matches_random_dots_whatever_the_gain_and_doubts_unrelated_ones():
    rng = np.random.default_rng(0)
    dots, other = (cv2.GaussianBlur(rng.integers(0, 255, (160, 340), np.uint8), (0, 0), 1) for _ in range(2))
    found, confidence = prism(dots[:, :300], dots[:, 23:323] // 2 + 40, 64)
    inner = np.s_[30:-30, 70:-30]
    assert np.abs(found[inner] - 23).max() < 0.5 and confidence[inner].min() > 0.7
    assert np.median(prism(dots[:, :300], other[:, :300], 64)[1]) < 0.4


@pytest.mark.parametrize(("hole", "euler"), [(0, 1), (2, 1), (15, 0)])
def test_the_euler_number_counts_holes_but_not_specks(hole, euler):
    radius = np.hypot(*np.indices((80, 80)) - 40)
    assert region_euler(np.argwhere((radius < 30) & (radius >= hole)), 30) == euler


@pytest.mark.parametrize("hidden", [0.0, 0.45])
def test_the_attitude_of_a_part_that_is_whole_or_half_in_shadow(config, hidden):
    ball = trimesh.creation.icosphere(3)
    x, y, z = ball.vertices.T
    lump = np.column_stack([0.06 * x, 0.03 * y * (1 + 0.4 * x) + 0.02 * x * x, 0.02 * z * (1 + 0.4 * y) + 0.01 * x * y])
    model, eye = analyse("lump", Mesh.plain(lump, ball.faces), (lump,)), looking((0.49, 0, 0.45))
    true = pose((0.5, 0.05, 0.06), rotation((0.4, 0.3, 0.2)))
    view = make_view(frame_of([(model.mesh, true)], eye), config, features=False)
    points = CAMERA.point_map(render([(model.mesh, invert(eye) @ true)], CAMERA)[1])
    normals = unit(np.cross(*np.gradient(points, axis=(0, 1)))).astype(np.float32)
    pixels = np.argwhere(normals[..., 2] < -0.5)
    pixels = pixels[pixels[:, 1] <= np.quantile(pixels[:, 1], 1 - hidden)]
    found = find_attitude(
        model, Region("it", pixels, normals[tuple(pixels.T)], 1, true[:3, 3]), NeedleMap(normals), view
    )
    assert np.degrees(angle_between(found.T_world_object, true)) < 2
