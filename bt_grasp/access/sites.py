"""Finding the site at a position, or on, in or beside another object."""

import cv2
import numpy as np

from bt_grasp.access.free_spots import footprint
from bt_grasp.access.site import Site
from bt_grasp.geometry.poses import UP, Array, apply, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Workspace

_FLAT_M, _LEVEL = 0.005, 0.98
"""Points this near to the top or bottom are part of it, as a pose is a little aslant; and a level surface's normal."""
_STEADY_M = 0.01
"""What bears a load must reach this far round its middle: as far as it may be set down wrong."""
_HOLLOW_M = 0.015
"""A vessel's floor is at least this far below its rim."""
_SNAP_M = 0.03
"""A typed height is taken to mean a surface this near to it."""


def sole(hull: Array) -> tuple[Array, float]:
    """The middle (2,) and the radius of the part on which a convex hull stands."""
    middle, radius = cv2.minEnclosingCircle(hull[hull[:, 2] < hull[:, 2].min() + _FLAT_M, :2].astype(np.float32))
    return np.array(middle), radius


def mouth(hull: Array) -> tuple[Array, float]:
    """The middle (3,) and the radius of its top."""
    middle, radius = sole(hull * (1, 1, -1))
    return np.array([*middle, hull[:, 2].max()]), radius


def on_top(other: Detection, sole_m: float) -> Site | None:
    """None if a sole of this radius would not stand steadily there."""
    (top, _), points = mouth(other.hull), _level_points(other)
    bearing = points[(points[:, 2] > top[2] - _FLAT_M) & (np.linalg.norm((points - top)[:, :2], axis=1) < sole_m)]
    if len(bearing) < 3:
        return None
    steady = cv2.pointPolygonTest(footprint(bearing).astype(np.float32), top[:2].tolist(), True)
    return Site(f"on the {other.name}", top) if steady >= min(_STEADY_M, sole_m / 2) else None


def inside(other: Detection) -> Site | None:
    """None if it is not open from above."""
    top, _ = mouth(other.hull)
    floor = max(_heights(other, top), default=top[2])
    return Site(f"in the {other.name}", np.array([*top[:2], floor])) if floor < top[2] - _HOLLOW_M else None


def may_spill(thing: Detection) -> bool:
    """Whether it is a vessel that stands open from above. No camera tells for sure that one is empty."""
    return inside(thing) is not None


def beside(other: Detection, place: Box | None) -> Site:
    foot = np.array([*other.box.centre[:2], other.hull[:, 2].min()])
    return Site(f"beside the {other.name}", foot, footprint(other.hull - foot), place)


def support_near(workspace: Workspace, position: Array) -> Array | None:
    """The position, raised or lowered onto the highest level surface that is near."""
    heights = [height for thing in workspace.objects for height in _heights(thing, position)]
    for box in workspace.structure:
        up = box.T[:3, axis := np.abs(box.T[2, :3]).argmax()] * np.sign(box.T[2, axis])
        point = position + UP * (box.size[axis] / 2 - (position - box.centre) @ up) / up[2]
        heights += [point[2]] if up[2] > _LEVEL and box.contains(point, _FLAT_M) else []
    near = [height for height in heights if abs(height - position[2]) < _SNAP_M]
    return np.array([*position[:2], max(near)]) if near else None


def _level_points(thing: Detection) -> Array:
    points, normals = thing.model.surface
    return apply(thing.T_world_object, points[unit(normals) @ thing.T_world_object[2, :3] > _LEVEL])


def _heights(thing: Detection, position: Array) -> list[float]:
    """Of its level surfaces over or under a position."""
    points = _level_points(thing)
    return points[np.linalg.norm((points - position)[:, :2], axis=1) < _STEADY_M, 2].tolist()
