"""Objects that differ from their library entries."""

from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp_hardware.sim.errors import Errors, colour_gains, factor, stream
from bt_grasp_hardware.sim.scene import Item


def vary(item: Item, T: Array, errors: Errors, seed: int) -> tuple[Item, Array]:
    """The true object, and its `T_world_mesh` with its foot where it was. Objects of one name differ alike."""
    exponent = stream(seed, f"mass of {item.name}").uniform(-1, 1)
    item = replace(item, mass_kg=item.mass_kg * errors.object_mass_factor**exponent)
    if errors.object_colour_error_percent:
        gains = colour_gains(stream(seed, f"colour of {item.name}"), errors.object_colour_error_percent)
        item = replace(item, mesh=replace(item.mesh, texture=cv2.transform(item.mesh.texture, np.diag(gains))))
    if errors.object_size_error_percent:
        scale = factor(seed, f"size of {item.name}", errors.object_size_error_percent)
        points = apply(T, np.concatenate(item.parts))
        foot = np.array([*(points.min(axis=0) + points.max(axis=0))[:2] / 2, points[:, 2].min()])
        mesh = replace(item.mesh, vertices=scale * item.mesh.vertices)
        item = replace(item, mesh=mesh, parts=tuple(scale * part for part in item.parts))
        T = pose(foot + scale * (T[:3, 3] - foot), T[:3, :3])
    return item, T
