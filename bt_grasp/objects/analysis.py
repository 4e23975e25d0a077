"""Working out an object's model from its mesh."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import trimesh

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.convex import convex_parts, outline
from bt_grasp.geometry.features import Features, detect_features
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, axes_along, invert, pose, sphere_directions
from bt_grasp.geometry.solids import Box
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel

VIEWS = 56
"""About 27 degrees apart, which is well within the change of viewpoint that SIFT survives."""
PIXELS_PER_METRE = 1500
"""What a wrist camera resolves at its working distance."""
FEATURES_PER_VIEW = 300
"""The strongest. More would slow every match, and a camera's image seldom shows the weaker ones."""
_STEEPEST = np.tan(np.radians(70))
"""On a surface more slanted than this, a feature will not be seen again."""


def analyse(
    name: str,
    mesh: Mesh,
    parts: tuple[Array, ...] | None = None,
    mass_kg: float | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> ObjectModel:
    box = smallest_box(mesh)
    progress(f"{name}: finding features in {VIEWS} rendered views")
    features = rendered_features(mesh, box)
    progress(f"{name}: splitting into convex parts")
    return ObjectModel(name, mesh, parts or convex_parts(mesh), box, features, mass_kg)


def smallest_box(mesh: Mesh) -> Box:
    """The oriented bounding box, with its axes in the order and sense of the nearest mesh axes."""
    axes = trimesh.bounds.oriented_bounds(outline(mesh.vertices))[0][:3, :3]
    # For a round or tapering object the least volume may lie at an odd tilt; the mesh's own z is then the better axis.
    flat = trimesh.bounds.oriented_bounds_2D(mesh.vertices[:, :2])[0]
    upright = np.eye(3)
    upright[:2, :2] = flat[:2, :2]
    volumes = [np.prod(np.ptp(mesh.vertices @ option.T, axis=0)) for option in (np.eye(3), upright, axes)]
    axes = (np.eye(3), upright, axes)[int(np.argmin(np.multiply(volumes, (1, 1.03, 1.12))))]
    z = axes[np.argmax(np.abs(axes[:, 2]))]
    y = max((axis for axis in axes if abs(axis @ z) < 0.5), key=lambda axis: abs(axis[1]))
    R = axes_along(z * np.copysign(1, z[2]), y * np.copysign(1, y[1]))
    local = mesh.vertices @ R
    return Box.between(local.min(axis=0), local.max(axis=0)).moved(pose(rotation=R))


def rendered_features(mesh: Mesh, box: Box) -> Features:
    if not mesh.textured:
        return Features.none()
    radius = float(np.linalg.norm(mesh.vertices - box.centre, axis=1).max())
    distance = max(0.5, 4 * radius)
    side = int(np.clip(2.1 * radius * PIXELS_PER_METRE, 160, 360))
    camera = Intrinsics.centred(side + 16, side + 16, side * distance / (2.1 * radius))

    def seen_from(direction: Array) -> Features:
        T_object_camera = pose(box.centre + distance * direction, axes_along(-direction))
        color, depth = render([(mesh, invert(T_object_camera))], camera, background=110)
        slope = np.hypot(*np.gradient(depth)) * camera.fx / distance
        usable = cv2.erode((slope < _STEEPEST).astype(np.uint8), np.ones((3, 3), np.uint8))
        color, depth = cv2.GaussianBlur(color, (0, 0), 0.6), np.where(usable, depth, np.nan)
        return detect_features(color, depth, camera, FEATURES_PER_VIEW).moved(T_object_camera)

    with ThreadPoolExecutor(os.cpu_count(), "features") as pool:
        return Features.joined(list(pool.map(seen_from, sphere_directions(VIEWS))))
