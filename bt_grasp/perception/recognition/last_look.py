"""How far an object stands from its model, by one close view."""

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry import icp
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.recognition.refinement import NORMAL_WEIGHT_M, oriented_index
from bt_grasp.perception.workspace import Detection, View, Workspace

_POINTS, _LEAST_POINTS = 800, 100
"""Enough to average a glance's noise out; and fewer may be one wrong patch."""
_FIRM = 0.04
"""The share of the points that must face along a direction for a shift along it to count half."""
_LEAST_SHIFT_M, _LEAST_SHARE = 0.002, 0.6
"""A smaller shift is within the glance's own error. With fewer of the nearby points on it, the fit is wrong."""


def shift_seen(target: Detection, view: View, workspace: Workspace, settings: Settings) -> Array:
    """In the world, and level, since it stands on its support. Zeros if the view shows too little, or no real shift."""
    reaches, T = settings.recognition.reaches_m, invert(target.T_world_object)
    cloud = workspace.off_structure(view, settings.planes.tolerance_m)
    cloud = cloud[target.box.contains(cloud.points, reaches[0])].thinned(_POINTS).moved(T)
    (surface, normals), shift, found = target.model.surface, np.zeros(3), np.zeros(1, bool)
    for reach in reaches:
        query = np.hstack([cloud.points - shift, NORMAL_WEIGHT_M * cloud.normals])
        distance, nearest = oriented_index(target.model).query(
            query, distance_upper_bound=np.hypot(reach, NORMAL_WEIGHT_M)
        )
        if (found := np.isfinite(distance)).sum() < _LEAST_POINTS:
            return np.zeros(3)
        facing = normals[nearest[found]]
        gaps = np.einsum("ij,ij->i", cloud.points[found] - surface[nearest[found]], facing)
        weighted = facing.T * icp.robust_weights(gaps - facing @ shift, reach)
        shift = np.linalg.solve(weighted @ facing + _FIRM * found.sum() * np.eye(3), weighted @ gaps)
    level = (apply(target.T_world_object, shift) - target.T_world_object[:3, 3]) * (1, 1, 0)
    return level if found.mean() > _LEAST_SHARE and np.linalg.norm(level) > _LEAST_SHIFT_M else np.zeros(3)
