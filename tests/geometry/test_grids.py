"""Between grids of signed distances, meshes and depth images."""

import numpy as np
import pytest
import trimesh

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.distance_grids import fuse_depths, signed_distances
from bt_grasp.geometry.marching_cubes import marching_cubes
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import pose

CELLS = np.moveaxis(np.indices((30, 32, 34)), 0, -1)
SHELL = np.abs(np.linalg.norm(CELLS - (14, 15, 16), axis=-1) - 9) - 3
"""A hollow ball, with radii of 6 and 12, whose surface passes through points of the grid."""


def test_marching_cubes_gives_a_hollow_balls_two_surfaces_facing_out():
    vertices, faces = marching_cubes(SHELL)
    assert np.abs(np.linalg.norm(vertices - (14, 15, 16), axis=1) - 9) == pytest.approx(3, abs=0.03)
    solid = trimesh.Trimesh(vertices, faces)
    assert solid.is_watertight and solid.area_faces.min() > 0
    assert solid.volume == pytest.approx(4 / 3 * np.pi * (12**3 - 6**3), rel=0.01)


def test_every_kind_of_cube_joins_its_neighbours():
    noise = np.pad(np.random.default_rng(0).normal(size=(30, 31, 32)), 1, constant_values=1)
    solid = trimesh.Trimesh(*marching_cubes(noise))
    assert solid.is_watertight and solid.is_winding_consistent and solid.volume > 0


def test_an_empty_grid_has_no_surface():
    assert [array.shape for array in marching_cubes(np.ones((3, 3, 3)))] == [(0, 3), (0, 3)]


@pytest.mark.parametrize("step", [1, 2 / 3])
def test_signed_distances_from_a_hollow_ball(step):
    vertices, faces = marching_cubes(SHELL)
    shape, origin = (int(30 / step),) * 3, np.array([0.1, 0.2, 0.3])
    found = signed_distances(Mesh.plain(origin + 0.01 * vertices, faces), origin, shape, 0.01 * step, 0.02)
    radii = np.linalg.norm(step * np.moveaxis(np.indices(shape), 0, -1) - (14, 15, 16), axis=-1)
    assert np.abs(found - 0.01 * (np.abs(radii - 9) - 3).clip(-2, 2)).max() < 0.001


def test_fusion_averages_the_views_that_see_a_point_or_just_before_it():
    camera = Intrinsics.centred(40, 30, 50)
    walls = [(0.5, np.eye(4)), (0.604, pose((0, 0, -0.1))), (np.nan, np.eye(4))]
    views = [(np.full((30, 40), depth, np.float32), camera, T) for depth, T in walls]
    points = np.array([(0, 0, 0.3), (0, 0, 0.5), (0, 0, 0.512), (0, 0, 0.6), (1, 0, 0.5), (0, 0, -0.5)])
    distances, counts = fuse_depths(views, points, 0.01)
    assert counts.tolist() == [2, 2, 1, 0, 0, 0]
    assert distances == pytest.approx([0.01, 0.002, -0.008, 0, 0, 0], abs=1e-6)
