"""Finding a person among what the laser has seen and the map lacks."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from bt_grasp.cell.settings import BaseSettings
from bt_grasp.geometry.poses import UP, Array, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.navigation.floor import FloorMap, Location

_STRIDE_M = 0.25
"""Points with no wider gap between them are one thing, as are the legs of someone who stands."""
_LEG_M = 0.06
"""A leg's radius. The laser sees its near side, and the person's middle is this much further off."""
_TALL_M = 2.0
"""The laser does not tell, so a person is taken to be this tall."""


def find_person(location: Location, near: Array, settings: BaseSettings) -> Array | None:
    """x and y on the map of the thing nearest to `near` that is no wider than a person, if one is near enough."""
    within, wide = settings.person_within_m, settings.person_m
    points = location.obstacles[np.linalg.norm(location.obstacles - near[:2], axis=1) < within + wide]
    if len(points) < 2:  # One point may be a speck.
        return None
    labels = fcluster(linkage(points, "single"), _STRIDE_M, "distance")
    found = []
    for thing in (points[labels == label] for label in np.unique(labels)):
        gaps = np.linalg.norm(thing[:, None] - thing, axis=2)
        if 0 < gaps.max() <= wide:
            middle = thing[list(np.unravel_index(gaps.argmax(), gaps.shape))].mean(axis=0)
            found.append(middle + _LEG_M / 2 * unit(middle - location.pose[:2]))
    best = min(found, key=lambda middle: float(np.linalg.norm(middle - near[:2])), default=None)
    return best if best is not None and np.linalg.norm(best - near[:2]) < within else None


def person_box(floor: FloorMap, location: Location, position: Array, settings: BaseSettings) -> Box:
    """The room that a person takes up, in the frame of the arm's base, which it faces."""
    ground = min(box.corners[:, 2].min() for box in floor.furniture)
    x, y = position[:2] - location.pose[:2]
    T = pose((*position[:2], ground + _TALL_M / 2), rotation(np.arctan2(y, x) * UP))
    return Box(location.T_base_map @ T, np.array([settings.person_m, settings.person_m, _TALL_M]), "person")
