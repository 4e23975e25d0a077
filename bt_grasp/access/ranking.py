"""An object's stored access directions, placed in the world and weighted by how well an arm can use them."""

from collections.abc import Iterable

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.geometry.gripper import HALF_TURN
from bt_grasp.geometry.poses import Array, apply, axes_along, pose, unit
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.workspace import Detection

MOST_CONTACTS = 120


def rank_approaches(target: Detection, directions: Iterable[AccessDirection], base: Array) -> list[Approach]:
    """Best first. `base` is where the arm stands."""
    T, outwards = target.T_world_object, unit((target.box.centre - base) * (1, 1, 0))
    approaches = []
    for direction in directions:
        vector = T[:3, :3] @ direction.vector
        grasps = [
            Grasp(pose(point, axes_along(vector, T[:3, :3] @ curve.closing)), float(width), float(opening), float(quality))
            for curve in direction.curves
            for point, width, opening, quality in zip(
                apply(T, curve.points), curve.widths, curve.openings, curve.qualities, strict=True
            )
        ]
        both_ways = tuple(
            Grasp(grasp.T_world_gripper @ turn, grasp.width, grasp.opening, grasp.quality)
            for grasp in sorted(grasps, key=lambda grasp: -grasp.quality)[:MOST_CONTACTS]
            for turn in (np.eye(4), HALF_TURN)
        )
        approaches.append(Approach(direction.name, vector, direction.priority * _ease(vector, outwards), both_ways))
    return sorted(approaches, key=lambda approach: -approach.priority)


def _ease(vector: Array, outwards: Array) -> float:
    """1 from above, less from the robot's side, little from the far side, and next to nothing from below."""
    downwards = float(-vector[2])
    return (0.6 + 0.4 * downwards if downwards > -0.2 else 0.05) * (1 + 0.5 * min(float(vector @ outwards) - 0.2, 0))
