"""Coarse shapes of the robot's links and of objects, small enough for every log."""

from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array, sphere_directions
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Workspace

DIRECTIONS = sphere_directions(100)
"""A shape keeps its farthest point along each: enough to know a link by, in a few kilobytes."""
_MOST_POINTS = 600
"""Of all of an object's convex parts together."""


class Shapes:
    """The messages of /workspace/objects. Each shape is in the first that needs it, and later ones give its number."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def message(self, workspace: Workspace) -> dict[str, Any]:
        things = [("seen", thing.model, thing.T_world_object) for thing in workspace.objects]
        things += [("remembered", thing.model, thing.T_world_object) for thing in workspace.remembered]
        things += [("held", load.model, load.T_gripper_object) for load in filter(None, [workspace.load])]
        shapes, objects = [], []
        for state, model, T in things:
            if (key := model.mesh.fingerprint) not in self._numbers:
                self._numbers[key] = len(self._numbers)
                shapes.append({"number": self._numbers[key], **_shape(model)})
            entry = {"name": model.name, "state": state, "library": not model.oriented, "shape": self._numbers[key]}
            objects.append(entry | {"T": T[:3].ravel().round(4).tolist()})
        return {"shapes": shapes, "objects": objects}


@kept_with_model
def _shape(model: ObjectModel) -> dict[str, Any]:
    parts = [part for part in model.parts if len(part) > 3] or [model.hull]
    directions = sphere_directions(int(np.clip(_MOST_POINTS // len(parts), 20, len(DIRECTIONS))))
    hulls = [coarse_hull(part, directions) for part in parts]
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in hulls)])
    return {
        "vertices": np.vstack([vertices for vertices, _ in hulls]).astype(float).round(4).ravel().tolist(),
        "faces": np.vstack([faces + first for (_, faces), first in zip(hulls, firsts, strict=False)]).ravel().tolist(),
    }


def coarse_hull(points: Array, directions: Array = DIRECTIONS) -> tuple[Array, Array]:
    """Vertices, and triangles that run anticlockwise from outside."""
    from scipy.spatial import ConvexHull

    vertices = points[np.unique((points @ directions.T).argmax(axis=0))]
    vertices = vertices if len(vertices) > 3 else points
    hull = ConvexHull(vertices, qhull_options="QJ")
    a, b, c = vertices[hull.simplices].transpose(1, 0, 2)
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) > 0
    return vertices, np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1])
