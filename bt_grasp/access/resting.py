"""The ways in which an object can lie on a flat surface."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import HeapSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation, unit
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Load

_STEEPEST, _TIPS_THAT_WAY = np.cos(np.radians([65, 50]))
"""A gripper that leans more would meet the surface; a load that is tilted more may tip to another side."""
_LEAN_COST_M, _UNTURNED_COST_M = 0.01, 0.005
"""A level gripper, and a load that is not turned to lie flat, are as bad as these falls."""
_KEPT_OFF_M = 0.01
"""Fingers that reach below their load stop about this far above the surface, by its error and their opening wider."""
_MOST_POSES = 4
"""Each is tried at many spots and postures, which is slow."""


@kept_with_model
def resting_ways(model: ObjectModel, settings: HeapSettings | None = None) -> Array:
    """The directions (n, 3), in the object's frame, that can point down while it lies still."""
    centre, found = model.surface[0].mean(axis=0), list[Array]()
    topples = (settings or HeapSettings()).topples_m
    faces = ConvexHull(model.hull, qhull_options="QJ").equations
    heights = -(faces[:, :3] @ centre + faces[:, 3])
    for index in np.argsort(heights, kind="stable"):
        # It lies still where tipping any way would raise its centre of mass.
        down, near = faces[index, :3], faces[:, :3] @ faces[index, :3] > np.cos(np.radians(20))
        if heights[index] <= min(heights[near].min(), heights.min() + topples) and all(
            down @ other < 0.9 for other in found
        ):
            found.append(down)
    return np.array(found)


_UNDERHAND = 0.9
"""Of the closing axis's z: one finger is then under the other."""


def laid_down(load: Load, grasp: Grasp, gripper: GripperShape, settings: HeapSettings | None = None) -> list[Grasp]:
    """The grasp, tilted wholly or partly to where its load would lie still: the least fall and lean first."""
    settings = settings or HeapSettings()
    T, options, model = grasp.T_world_gripper, [], load.model
    hull, centre = apply(load.T_gripper_object, model.hull), apply(load.T_gripper_object, model.surface[0].mean(axis=0))
    fingers = gripper.corners(grasp.opening)
    for down, share in product(resting_ways(model, settings) @ load.T_gripper_object[:3, :3].T, (1.0, 0.7, 0.4, 0.0)):
        pointing = T[:3, :3] @ down
        R = rotation(unit(np.cross(pointing, -UP)) * share * np.arccos(np.clip(-pointing[2], -1, 1))) @ T[:3, :3]
        height = max(((centre - hull) @ R[2]).max(), ((centre - fingers) @ R[2]).max() + _KEPT_OFF_M)
        fall = height - ((hull - centre) @ down).max()
        cost = max(fall, settings.harmless_fall_m) + _LEAN_COST_M * (1 + R[2, 2]) + _UNTURNED_COST_M * (1 - share)
        if -R[2, 2] > _STEEPEST and -(R @ down)[2] > _TIPS_THAT_WAY:
            options.append((cost, replace(grasp, T_world_gripper=pose(T[:3, 3], R))))
    return [*(option for _, option in sorted(options, key=lambda option: option[0])[:_MOST_POSES]), grasp]


def stood_up(load: Load, grasp: Grasp) -> Grasp:
    """The grasp, tilted so that its load's z axis is vertical."""
    T = grasp.T_world_gripper
    up = (T @ load.T_gripper_object)[:3, 2]
    tilt = rotation(unit(np.cross(up, UP)) * np.arccos(np.clip(up[2], -1, 1)))
    return replace(grasp, T_world_gripper=pose(T[:3, 3], tilt @ T[:3, :3]))


def on_edge(load: Load, grasp: Grasp) -> Grasp:
    """With a finger under it, a load cannot be laid down: the grasp is turned to point down. Any other is kept."""
    T = grasp.T_world_gripper
    above_foot = T[2, 3] - apply(T @ load.T_gripper_object, load.model.hull)[:, 2].min()
    if abs(T[2, 1]) < _UNDERHAND or above_foot > grasp.opening / 2:
        return grasp
    # About the axis across the pads, so that the side which faced away from the hand comes to lie level.
    R = (T @ load.T_gripper_object @ load.model.box.T)[:3, :3]
    far = max((*R.T, *-R.T), key=lambda side: float(side @ grasp.approach))
    turn = rotation(unit(np.cross(far, -UP)) * np.arccos(np.clip(-far[2], -1, 1)))
    return replace(grasp, T_world_gripper=pose(T[:3, 3], turn @ T[:3, :3]))
