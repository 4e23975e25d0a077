"""The ways in which an object can lie on a flat surface."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.access.grasp import Grasp
from bt_grasp.geometry.poses import UP, Array, pose, rotation, unit
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Load

_STEEPEST = np.cos(np.radians(60))
_MOST_POSES = 3


@kept_with_model
def resting_ways(model: ObjectModel) -> Array:
    """The directions (n, 3), in the object's frame, that can point down while it lies still."""
    centre, found = model.surface[0].mean(axis=0), list[Array]()
    faces = ConvexHull(model.hull, qhull_options="QJ").equations
    heights = -(faces[:, :3] @ centre + faces[:, 3])
    for index in np.argsort(heights, kind="stable"):
        # It lies still where tipping any way would raise its centre of mass.
        down, near = faces[index, :3], faces[:, :3] @ faces[index, :3] > np.cos(np.radians(20))
        if heights[index] <= heights[near].min() and all(down @ other < 0.9 for other in found):
            found.append(down)
    return np.array(found)


def laid_down(load: Load, grasp: Grasp) -> list[Grasp]:
    """The grasp, tilted so that its load would lie still: the most upright gripper first, and last as it is."""
    T, options = grasp.T_world_gripper, []
    for down in resting_ways(load.model) @ (T @ load.T_gripper_object)[:3, :3].T:
        tilt = rotation(unit(np.cross(down, -UP)) * np.arccos(np.clip(-down[2], -1, 1)))
        options.append(replace(grasp, T_world_gripper=pose(T[:3, 3], tilt @ T[:3, :3])))
    options = sorted((option for option in options if -option.approach[2] > _STEEPEST), key=lambda o: o.approach[2])
    return [*options[:_MOST_POSES], grasp]
