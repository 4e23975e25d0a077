"""Ways out for an object that touches its neighbours, or nearly."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from bt_grasp.access.grasp import Approach, Grasp, Removal, WayOut
from bt_grasp.access.ranking import with_detours
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.poses import UP, Array, apply, unit
from bt_grasp.perception.workspace import Detection, Workspace

_WAYS = np.array([(np.cos(angle), np.sin(angle), 0) for angle in np.radians(np.arange(0, 360, 30))])
"""Level directions. Between two of them, the gap that opens differs by a few percent."""
_WORTH_M = 0.001
"""A gap that widens by less has done so by the chance of the points."""
_OFF_CENTRE_M = 0.003
"""About the error of a pose. So much of a finger's gap is kept for that, and half of the rest may be used."""
_ALONGSIDE = 0.2
"""The share of its worth that a grasp along a neighbour keeps, for when there is no other."""
_BY_A_WALL, _MOST_LEAN = 0.6, 0.05
"""The same for a pinched wall, which moves the object more than a grasp across it; and its most lean, in radians."""
_LEAST_NEAR = 3
"""Points. One or two so near are the object's own fringe."""
_SIDE = 0.7
"""A surface whose normal rises or falls by less than this faces sideways."""
_NARROWEST = 12
"""The power by which gaps are summed: so high that a wider one only decides between equals."""
_ENOUGH = 3
"""Clearances. Further off, a neighbour plays no part."""


def between_neighbours(
    approaches: Iterable[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """Whichever way the gripper comes, the object leaves upwards, and first moves to where it has the most room."""
    gaps = _gaps(target, workspace, settings)
    removal = Removal(settings.lift_off_m, UP, _roomiest(gaps, settings))
    return [
        replace(a, removal=removal, way_out=WayOut.tight)
        for a in _drawing_away(approaches, _away(gaps, settings), target)
    ]


def off_neighbours(
    approaches: list[Approach], target: Detection, workspace: Workspace, settings: AccessSettings
) -> list[Approach]:
    """With the grasps set to draw the object away from its nearest neighbour, which may be nearer than it looks."""
    return _drawing_away(approaches, _away(_gaps(target, workspace, settings), settings), target)


def _drawing_away(approaches: Iterable[Approach], away: Array, target: Detection) -> list[Approach]:
    if not away.any():
        return list(approaches)
    return [replace(a, grasps=_drawing_grasps(a.grasps, away, target)) for a in approaches]


def _drawing_grasps(grasps: Sequence[Grasp], away: Array, target: Detection) -> tuple[Grasp, ...]:
    """Best first."""
    T = np.array([grasp.T_world_gripper for grasp in grasps]).reshape(-1, 4, 4)
    widths, openings, qualities = np.reshape([(g.width, g.opening, g.quality) for g in grasps], (-1, 3)).T
    offsets = np.clip(((openings - widths) / 2 - _OFF_CENTRE_M) / 2, 0, _OFF_CENTRE_M)
    # Fingers that pinch a rim or a handle do not have the object's middle between them.
    by_a_wall = np.abs(np.einsum("ij,ij->i", target.box.centre - T[:, :3, 3], T[:, :3, 1])) > widths
    for chosen, adapt in ((by_a_wall, partial(_swinging, foot=target.hull[:, 2].min())), (~by_a_wall, _drawing)):
        if chosen.any():
            T[chosen], worth = adapt(T[chosen], offsets[chosen], away)
            qualities[chosen] *= worth
    order = np.argsort(-qualities, kind="stable").tolist()
    return tuple(replace(grasps[n], T_world_gripper=T[n], quality=float(qualities[n])) for n in order)


def _swinging(T: Array, offsets: Array, away: Array, foot: float) -> tuple[Array, Array]:
    """A pinched wall lines up with the pads, so the whole object follows any error of the gripper, in every direction.

    So the gripper errs on purpose. It also leans, since a pull at the rim only tips the object and leaves its foot.
    Along the wall the foot follows best, so fingers that close towards the neighbour are worth less.
    """
    worth = _BY_A_WALL * (1 - (T[:, :3, 1] @ away) ** 2 / 2)
    leans = np.minimum(_OFF_CENTRE_M / np.maximum(T[:, 2, 3] - foot, _OFF_CENTRE_M), _MOST_LEAN)
    T[:, :3, :3] = Rotation.from_rotvec(np.outer(leans, np.cross(away, UP))).as_matrix() @ T[:, :3, :3]
    T[:, :3, 3] += np.outer(offsets, away)
    return T, worth


def _drawing(T: Array, offsets: Array, away: Array) -> tuple[Array, Array]:
    """Off centre by a little, so that the closing fingers draw the object away and not into its neighbour.

    Fingers that close along the neighbour cannot, and drag the object past it, so such a grasp is worth less.
    """
    along = T[:, :3, 1] @ away
    T[:, :3, 3] += (offsets * along)[:, None] * T[:, :3, 1]
    return T, _ALONGSIDE + (1 - _ALONGSIDE) * along**2


def every_way_out(
    approaches: list[Approach], target: Detection, workspace: Workspace, base: Array, settings: AccessSettings
) -> list[Approach]:
    """The straight approaches, and then the same with each other way out. `base` is where the arm stands."""
    detours = with_detours(target, approaches, base, settings)
    return [*approaches, *detours, *between_neighbours(approaches, target, workspace, settings)]


def _gaps(target: Detection, workspace: Workspace, settings: AccessSettings) -> Array:
    """In each of the level directions: how near the target's side is to what stands there, above its lifted base."""
    others, enough = workspace.without(target).objects, _ENOUGH * settings.clearance_m
    clouds = [workspace.octree.occupied.centres, *(apply(o.T_world_object, o.model.surface[0]) for o in others)]
    unknown = np.repeat([True, *(other.model.oriented is not None for other in others)], list(map(len, clouds)))
    points, T, (surface, normals) = np.vstack(clouds), target.T_world_object, target.model.surface
    near = target.box.contains(points, 2 * enough) & (points[:, 2] > target.hull[:, 2].min() + settings.lift_off_m)
    points, unknown, sides = points[near], unknown[near], np.abs(normals @ T[2, :3]) < _SIDE
    if not sides.any():
        return np.full(len(_WAYS), enough)
    # Seen from above, since the whole of the target rises past whatever stands beside it.
    surface, normals = apply(T, surface[sides]), normals[sides] @ T[:3, :3].T
    distances, nearest = cKDTree(surface[:, :2]).query(points[:, :2])
    outwards = normals[nearest] * np.sign(((points - target.box.centre) * normals[nearest])[:, :2].sum(axis=1))[:, None]
    # What views show of an unknown neighbour right beside the target is taken for the target's, so it may reach there.
    distances, ways = np.maximum(distances - settings.snug_m * unknown, 0), (outwards @ _WAYS.T).argmax(axis=1)
    gaps = np.full(len(_WAYS), enough)
    if (distances < enough).sum() >= _LEAST_NEAR:
        np.minimum.at(gaps, ways, distances)
    return gaps


def _away(gaps: Array, settings: AccessSettings) -> Array:
    """The level direction straight off what it touches, or nearly touches; zeros if there is nothing."""
    return unit(-((1 - gaps / (_ENOUGH * settings.clearance_m)) ** 4) @ _WAYS)


def _roomiest(gaps: Array, settings: AccessSettings) -> Array:
    """The shift that opens the narrowest gaps most. Between two neighbours, that is along them or none.

    A gap that looks narrower than the clearance may be none at all, so no shift closes one further.
    """
    enough = _ENOUGH * settings.clearance_m
    shifts = np.vstack([np.zeros(3), settings.parting_m / 2 * _WAYS, settings.parting_m * _WAYS])
    shifts = shifts[(gaps - shifts @ _WAYS.T > np.minimum(gaps, settings.clearance_m) - 1e-9).all(axis=1)]
    after = (gaps - shifts @ _WAYS.T)[:, gaps < enough]
    crowding = (np.maximum(enough - after, 0) ** _NARROWEST).sum(axis=1) ** (1 / _NARROWEST)
    return shifts[crowding.argmin()] if crowding.min() < crowding[0] - _WORTH_M else shifts[0]
