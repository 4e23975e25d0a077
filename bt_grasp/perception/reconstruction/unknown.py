"""Models of objects that the library lacks, made on the spot from the workspace's views."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.convex import outline
from bt_grasp.geometry.features import Features
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import SURFACE_SPACING_M, ObjectModel, OrientedPoints
from bt_grasp.perception.reconstruction.fusion import fused_mesh
from bt_grasp.perception.reconstruction.segments import Segment, find_segments
from bt_grasp.perception.reconstruction.volume import fill_volume
from bt_grasp.perception.workspace import Detection, Workspace

_VOLUME_SAMPLES = 400
"""Enough to place the centre of mass to a few percent of the size. Each grasp's balance sums over them."""
_UNHIDDEN = 8 / 3
"""In voxels: a face this near to a view's depth is what the view saw there. It covers the errors of both."""
_NOT_YET_THERE = 0.05
"""Of a thing's points: more than an outline's errors let a view see through."""
_IN_THE_CREASE = 2
"""Voxels by which a thing on another reaches below its lowest points: as much as is lost in the crease between them."""
_BULGE = 3
"""Voxels by which a hidden side may stand out: about as far as a jar does beyond its lid."""


def model_segment(segment: Segment, workspace: Workspace, settings: Settings, name: str = "") -> Detection:
    """The model stands on its origin, with z up."""
    voxel, cloud = settings.shape.voxel_m, segment.cloud
    # A view that saw through the thing was taken before that came to stand there.
    since = (v for v in workspace.views if v.current or v.sees_through(cloud.points, 2 * voxel).mean() < _NOT_YET_THERE)
    workspace = replace(workspace, views=tuple(since))
    deepest = _IN_THE_CREASE * voxel if segment.rests_on else np.inf
    foot = max(segment.support, float(cloud.points[:, 2].min()) - deepest)
    volume = fill_volume(cloud, workspace.views, voxel, foot, deepest)
    mesh = volume.mesh()
    (x, y), size, degrees = cv2.minAreaRect(mesh.vertices[:, :2].astype(np.float32))
    T = invert(pose((x, y, foot), rotation(np.radians(degrees) * UP)))
    mesh, cloud, centres = replace(mesh, vertices=apply(T, mesh.vertices)), cloud.moved(T), apply(T, volume.centres)
    normals = mesh.face_areas_and_normals[1]
    points, normals = merge_oriented(mesh.triangles.mean(axis=1), normals, normals, voxel)[:2]
    normals = unit(normals[cKDTree(points).query(points, 5)[1]].sum(axis=1))
    # Stereo rounds off edges, so the sides of a flat object have points but none that face their way.
    measured = cKDTree(np.hstack([cloud.points, 2 * voxel * cloud.normals]))
    guessed = measured.query(np.hstack([points, 2 * voxel * normals]))[0] > 1.7 * voxel
    oriented = OrientedPoints(
        np.vstack([cloud.points, _out_to_the_seen(points[guessed], normals[guessed], invert(T), workspace, voxel)]),
        np.vstack([cloud.normals, normals[guessed]]),
        np.arange(len(cloud) + guessed.sum()) < len(cloud),
        centres[np.random.default_rng(0).permutation(len(centres))[:_VOLUME_SAMPLES]],
        voxel,
    )
    box = Box.between((-size[0] / 2, -size[1] / 2, 0), (size[0] / 2, size[1] / 2, mesh.vertices[:, 2].max()))
    name = name or f"object at ({x:.2f}, {y:.2f})"
    model = ObjectModel(name, mesh, (outline(mesh.vertices),), box, Features.none(), oriented=oriented)
    return Detection(model, invert(T), float(oriented.measured.mean()))


def _out_to_the_seen(points: Array, normals: Array, T: Array, workspace: Workspace, voxel: float) -> Array:
    """Guessed sides, moved outwards through space that no view has cleared. `T` is their frame in the world.

    The hull of what was measured cuts across a hidden side, and would make a grasp seem to have room just there.
    """
    step, hidden = voxel * normals * (1, 1, 0), np.ones(len(points), bool)
    for _ in range(_BULGE):
        for view in workspace.views:
            hidden[hidden] = ~view.sees_through(apply(T, (points + step)[hidden]), voxel, bridged=True)
        points = points + step * hidden[:, None]
    return points


def remodel(target: Detection, workspace: Workspace, settings: Settings) -> Detection:
    """The same thing, from all the views that there are now; or as it was, if they no longer show it."""
    centre = target.box.centre
    segments = find_segments(workspace.without(target), target.box.grown(0.02), settings)
    nearest = min(segments, key=lambda segment: segment.distance(centre), default=None)
    return model_segment(nearest, workspace, settings, target.name) if nearest else target


def textured_mesh(target: Detection, workspace: Workspace) -> Mesh:
    """The views fused into a closed mesh in the target's frame.

    Each face is painted from the view that saw it best. One that no view saw gets the mean colour.
    """
    mesh, T = fused_mesh(target, workspace), target.T_world_object
    corners, normals = apply(T, mesh.triangles), mesh.face_areas_and_normals[1]
    # The small faces of a voxel mesh tilt every way, and would each choose another view.
    near = cKDTree(middles := corners.mean(axis=1)).query(middles, min(40, len(middles)))[1]
    normals = unit(normals[near].sum(axis=1)) @ T[:3, :3].T
    best, uv, crops, row = np.full(len(corners), 0.1), np.full((len(corners), 3, 2), 2.0), [], 4
    colours, voxel = [np.full((1, 3), 128)], target.model.oriented.voxel if target.model.oriented else SURFACE_SPACING_M
    for view in workspace.views:
        camera, local = view.frame.intrinsics, apply(invert(view.T_world_camera), corners)
        middle, pixels = local.mean(axis=1), camera.project(local)
        merit = np.einsum("ij,ij->i", unit(view.T_world_camera[:3, 3] - middles), normals) / np.abs(middle[:, 2])
        visible = np.abs(camera.sample(view.depth, middle) - middle[:, 2]) < _UNHIDDEN * voxel
        visible &= ((pixels > 0) & (pixels < (camera.width - 1, camera.height - 1))).all(axis=(1, 2))
        if (chosen := visible & (merit > best)).any():
            (left, top), (right, bottom) = (f(pixels[chosen], axis=(0, 1)).astype(int) for f in (np.min, np.max))
            crops.append(view.frame.color[top : bottom + 2, left : right + 2])
            colours.append(camera.sample(view.frame.color, middle[chosen]))
            best[chosen], uv[chosen] = merit[chosen], pixels[chosen] + (0.5 - left, 0.5 - top + row)
            row += len(crops[-1])
    width = max([4, *(crop.shape[1] for crop in crops)])
    plain = np.full((4, width, 3), np.vstack(colours).mean(axis=0), np.uint8)
    texture = np.vstack(
        [plain, *(np.pad(crop, ((0, 0), (0, width - crop.shape[1]), (0, 0)), "edge") for crop in crops)]
    )
    faces: Array = np.arange(mesh.faces.size).reshape(-1, 3)
    return Mesh(mesh.triangles.reshape(-1, 3), faces, uv.reshape(-1, 2) / texture.shape[1::-1], texture)
