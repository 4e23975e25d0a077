"""The mesh that is stored for a learned object, and the pose graph."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.geometry.poses import apply, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.library import Library
from bt_grasp.perception.scene.pose_graph import adjust_views
from scenery import block, frame_of, looking, standing, workspace_of

EYES = [(0.5 - 0.28 * np.cos(a), 0.28 * np.sin(a), 0.33) for a in np.radians(range(0, 360, 60))]


def test_the_stored_mesh_is_closed_stands_on_its_origin_and_is_truer_than_the_voxels(cell, config, library, tmp_path):
    cup, T = library.get("cup").mesh, standing(0.5, 0, 0.7)
    workspace = workspace_of([frame_of([(cup, T)], looking(eye)) for eye in EYES[::2]], config)
    (segment,) = perception.find_segments(workspace, Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3)), config)
    target = perception.model_segment(segment, workspace, config)
    stored = perception.textured_mesh(target, workspace)
    solid = trimesh.Trimesh(stored.vertices, stored.faces)
    assert solid.is_watertight and solid.volume > 0 and stored.textured
    assert stored.vertices[:, 2].min() == pytest.approx(0, abs=1e-4)
    assert len(stored.faces) < 1.3 * len(target.model.mesh.faces)
    true = cKDTree(apply(T, cup.sample(0.0005, 200_000)[0]))
    before, after = (
        true.query(apply(target.T_world_object, mesh.sample(0.003)[0]))[0] for mesh in (target.model.mesh, stored)
    )
    assert after.mean() < before.mean() and np.median(after) < 0.001
    (own := Library(tmp_path)).add("learned", stored, cell.gripper)
    assert own.directions("learned", cell.gripper)


def test_the_pose_graph_closes_a_ring_and_leaves_a_stranger_alone(config):
    things = [block((0.45, 0.02, 0), (0.55, 0.1, 0.06)), block((0.4, -0.12, 0), (0.46, -0.05, 0.12))]
    true = [*map(looking, EYES), looking((0.5, 0, 0.3), (0.5, 1, 1))]
    views = [perception.make_view(frame_of(things, T), config) for T in true]
    drift = pose((0.001, -0.0008, 0.0005), rotation((0, 0, 0.001)))
    views = [replace(v, T_world_camera=np.linalg.matrix_power(drift, n) @ true[n]) for n, v in enumerate(views)]
    *ring, stranger = adjust_views(views, config)
    assert ring[0].T_world_camera == pytest.approx(true[0])
    assert max(np.linalg.norm((view.T_world_camera - T)[:3, 3]) for view, T in zip(ring, true, strict=False)) < 0.001
    assert stranger.T_world_camera == pytest.approx(true[-1], abs=0.01)
