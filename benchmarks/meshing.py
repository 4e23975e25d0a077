"""The mesh that learn-object stores, against the true surface of scans, beside the voxel model that it starts from.

python benchmarks/meshing.py

Each scan is drawn from where the task looks, for a noisy stereo pair and for a depth camera. The error is the mean
distance from each surface to the other.
"""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.gl.render import render
from bt_grasp.perception.scene.viewpoints import around
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp_hardware.sim.surfaces import WOOD, top_of
from shared import scan
from summaries import estimate, row, show

NAMES = ("003_cracker_box", "005_tomato_soup_can", "006_mustard_bottle", "009_gelatin_box", "011_banana")
NAMES += ("024_bowl", "025_mug", "035_power_drill")
CAMERA, BASELINE_M = Intrinsics.centred(960, 600, 600), 0.06
TABLE = top_of(Box.between((0.1, -0.4, -0.04), (0.9, 0.4, 0)), WOOD, 1200)
SPACE = Box.between((0.2, -0.3, 0), (0.8, 0.3, 0.4))


def frame_of(mesh: Mesh, T_world_camera: Array, stereo: bool, rng: np.random.Generator) -> Frame:
    """The pose that it reports is about half a millimetre off."""

    def shot(T: Array) -> tuple[Array, Array]:
        color, depth = render([(TABLE, invert(T)), (mesh, invert(T))], CAMERA)
        noisy = cv2.GaussianBlur(color, (0, 0), 0.6) + rng.normal(0, 2, color.shape)
        return noisy.clip(0, 255).astype(np.uint8), depth + rng.normal(0, 0.003, depth.shape) * depth**2

    (color, depth), reported = shot(T_world_camera), T_world_camera @ pose(rng.normal(0, 0.0003, 3))
    if stereo:
        return Frame(color, CAMERA, None, shot(T_world_camera @ pose((BASELINE_M, 0, 0)))[0], BASELINE_M, reported)
    return Frame(color, CAMERA, depth, T_world_camera=reported)


def modelled(name: str, stereo: bool) -> tuple[Mesh, Detection | None, Workspace]:
    mesh, settings, rng = read_mesh(scan(name)), Settings(), np.random.default_rng(0)
    vertices = mesh.vertices @ rotation(0.5 * UP).T
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    mesh = replace(mesh, vertices=vertices + np.array([0.5, 0, 0]) - (*(low + high)[:2] / 2, low[2]))
    centre = np.array([0.5, 0, (high - low)[2] / 2])
    eyes = around("", centre, [(0, 80)], settings.scan.overview_height_m)
    eyes += around("", centre, [(-115, 52), (115, 52), (0, 48)], settings.scan.distance_m)
    frames = [frame_of(mesh, pose(e.position, axes_along(centre - e.position, -UP)), stereo, rng) for e in eyes]
    workspace = Workspace(SPACE.grown(0.2), views=tuple(perception.make_view(f, settings) for f in frames))
    workspace = replace(workspace, planes=perception.extract_planes(workspace, settings.planes))
    segment = perception.nearest_segment(perception.find_segments(workspace, SPACE, settings), centre, 0.1)
    return mesh, segment and perception.model_segment(segment, workspace, settings), workspace


def error_mm(mesh: Mesh, T_world_mesh: Array, true: Mesh) -> float:
    ours, theirs = apply(T_world_mesh, mesh.sample(0.0005, 300_000)[0]), true.sample(0.0005, 300_000)[0]
    distances = np.r_[cKDTree(theirs).query(ours[::20])[0], cKDTree(ours).query(theirs[::20])[0]]
    return 1000 * distances.mean()


def figures(count: int = len(NAMES)) -> list[dict[str, str]]:
    rows = []
    for stereo, camera in ((False, "a depth camera"), (True, "passive stereo")):
        errors = []
        for name in NAMES[:count]:
            true, target, workspace = modelled(name, stereo)
            if target is not None:
                meshes = perception.textured_mesh(target, workspace), target.model.mesh
                errors.append([error_mm(mesh, target.T_world_object, true) for mesh in meshes])
        stored, voxels = (estimate(column, "{:.2f} mm", np.mean) for column in np.transpose(errors))
        what = f"A learned object's stored mesh with {camera}, on scans that it was tuned on"
        rows.append(row(what, f"{len(errors)} of {count} found; mean error {stored}", f"{voxels} without fusion"))
    return rows


if __name__ == "__main__":
    show(figures())
