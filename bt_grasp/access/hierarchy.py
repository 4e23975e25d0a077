"""Searching an object's oriented points for grasps, coarse to fine through three levels of voxels."""

from dataclasses import replace

import numpy as np

from bt_grasp.access.contacts import Hand, score_contacts
from bt_grasp.access.ranking import ease
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.objects.model import AccessDirection, ContactCurve, ObjectModel, OrientedPoints, kept_with_model

_ANGLES = ((0, 0), *((lean, azimuth) for lean in (20, 45, 70, 88) for azimuth in range(0, 360, 20)))
"""Of the approaches, in degrees: from straight down, and about the vertical. Grasps that share one are swept as one."""
_LEAN, _AZIMUTH = np.radians(_ANGLES).T
APPROACHES = np.column_stack([np.sin(_LEAN) * np.cos(_AZIMUTH), np.sin(_LEAN) * np.sin(_AZIMUTH), -np.cos(_LEAN)])
_EASE = np.array([ease(vector, np.zeros(3)) for vector in APPROACHES])
_LEAST_COHERENCE, _LOW_M = 0.9, 0.03
_LEVELS = ((4, 10), (2, 8))
"""Each level's voxel, in the finest ones; and how many of its best are opened."""
_APART = 0.35
_FEWEST, _FEW_GRASPS, _AMPLE = 3, 10, 200
_CLIMBS, _CLIMBERS, _STRIDE = 3, 2, 1.8
MOST_DIRECTIONS, MOST_GRASPS = 36, 60


def search_grasps(
    oriented: OrientedPoints, gripper: GripperShape, hierarchical: bool = True, support_gap: float = 0.0068
) -> Array:
    """Rows as `score_contacts` gives them, best first: by their quality and by how easy their direction is for an arm.

    Level A is the points; B and C have voxels twice and four times as large. One point stands for each voxel of C
    that holds many of one orientation. Only the best voxels are searched further, and then the best points' neighbours.
    """
    points, normals, volume = (np.array(a, float) for a in (oriented.points, oriented.normals, oriented.volume))
    low, high = gripper.finger_bounds
    palm = np.abs(np.vstack([box.corners for box in gripper.body if box.contains(box.centre * (0, 0, 1))])).max(axis=0)
    sizes = (
        gripper.max_opening,
        gripper.pad_size / 2,
        high[0],
        high[1] - low[1],
        high[2],
        gripper.palm,
        *palm[:2],
        support_gap,
    )
    hand, found, best = Hand(*map(float, sizes)), [], np.full(len(points), np.nan)
    centres = np.zeros_like(points)

    def score(chosen: Array) -> None:
        chosen = np.unique(chosen[np.isnan(best[chosen])])
        rows, sources = score_contacts(
            chosen, points, normals, oriented.measured, volume, oriented.voxel, APPROACHES, hand
        )
        best[chosen] = 0
        order = np.argsort(merits := merit(rows), kind="stable")
        best[sources[order]], centres[sources[order]] = merits[order], rows[order, 2:5]
        found.append(rows)

    def leaders(count: int, apart: float) -> list[int]:
        """The best points, of which no two give nearly the same grasp, as those under its two fingers do."""
        left, kept = np.flatnonzero(best > 0), list[int]()
        while len(left) and len(kept) < count:
            kept.append(left[best[left].argmax()])
            left = left[((centres[left] - centres[kept[-1]]) ** 2).sum(axis=1) > (apart * oriented.voxel) ** 2]
        return kept

    candidates = np.arange(len(points))
    for size, opened in _LEVELS if hierarchical else ():
        chosen, stands_for = _level(points[candidates], normals[candidates], size * oriented.voxel, size**2 // 2)
        score(candidates[chosen])
        # On a small or thin object, a coarse level may miss the few places that work.
        if len(leading := leaders(opened, _APART * size)) >= _FEWEST:
            candidates = candidates[np.isin(stands_for, stands_for[np.isin(candidates, leading)])]
    score(candidates)
    # The best place may lie just over the edge of a voxel that was opened.
    for _ in range(_CLIMBS if hierarchical else 0):
        for leader in leaders(_CLIMBERS, _STRIDE):
            near = ((points - points[leader]) ** 2).sum(axis=1) < (_STRIDE * oriented.voxel) ** 2
            score(np.flatnonzero(near & (normals @ normals[leader] > _LEAST_COHERENCE)))
    rows = np.vstack(found)
    return rows[np.argsort(-merit(rows), kind="stable")]


def merit(rows: Array) -> Array:
    return rows[:, 0] * _EASE[rows[:, 1].astype(int)]


def _level(points: Array, normals: Array, voxel: float, least: int) -> tuple[Array, Array]:
    """The middle point of each voxel with `least` points that face one way; and for each point, its voxel's."""
    axis = np.abs(normals).argmax(axis=1)
    facing = 2 * axis + (normals[np.arange(len(normals)), axis] > 0)
    group = group_cells(np.column_stack([np.floor(points / voxel).astype(np.int64), facing]))[1]
    counts = np.bincount(group)
    middles, ways = (np.column_stack([np.bincount(group, c) / counts for c in array.T]) for array in (points, normals))
    order = np.lexsort((np.linalg.norm(points - middles[group], axis=1), group))
    middle = order[np.cumsum(counts) - counts]
    return middle[(counts >= least) & (np.linalg.norm(ways, axis=1) > _LEAST_COHERENCE)], middle[group]


@kept_with_model
def directions_on_points(model: ObjectModel, gripper: GripperShape) -> tuple[AccessDirection, ...]:
    """The grasps of a model that has oriented points, as the access directions that a library object has."""
    rows, directions = search_grasps(model.oriented, gripper) if model.oriented else np.empty((0, 2)), []
    if model.oriented and len(rows) < _AMPLE:  # With so little choice, the one free grasp may be among those missed.
        rows = search_grasps(model.oriented, gripper, hierarchical=False)
    if model.oriented and len(rows) < _FEW_GRASPS and model.box.size[2] < _LOW_M:
        rows = search_grasps(_with_upright_sides(model.oriented), gripper)
    for number in list(dict.fromkeys(rows[:, 1].astype(int).tolist())):
        own, vector = rows[rows[:, 1] == number], APPROACHES[number]
        # Of grasps that are nearly the same, the best; so that those kept differ in what could block them.
        signs = np.sign(own[:, 5:8] @ unit((1, 0.618, 0.3)))[:, None]
        cells = np.floor(np.hstack([own[:, 2:5] / 0.008, signs * own[:, 5:8] / 0.17])).astype(np.int64)
        own = own[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        turn = group_cells(
            np.floor(np.sign(own[:, 5:8] @ unit((1, 0.618, 0.3)))[:, None] * own[:, 5:8] / 0.25).astype(int)
        )[1]
        place = np.array([(turn[:index] == turn[index]).sum() for index in range(len(own))])
        own = own[np.sort(np.argsort(place, kind="stable")[:MOST_GRASPS])]
        curves = tuple(ContactCurve(row[5:8], row[None, 2:5], row[8:9], row[9:10], row[:1]) for row in own)
        name = "-z" if number == 0 else "-z~{1}/{0}".format(*_ANGLES[number])
        directions.append(AccessDirection(name, vector, float(own[0, 0]), curves))
    return _varied(directions)


def _with_upright_sides(oriented: OrientedPoints) -> OrientedPoints:
    """Stereo blends the sides of a low thing into the table, so that they seem to slope. It is taken by its outline."""
    sides = np.abs(oriented.normals[:, 2:]) < 0.8
    return replace(oriented, normals=np.where(sides, unit(oriented.normals * (1, 1, 0)), oriented.normals))


def _varied(directions: list[AccessDirection]) -> tuple[AccessDirection, ...]:
    """A round object offers every direction; every other azimuth is then enough."""
    if len(directions) <= MOST_DIRECTIONS:
        return tuple(directions)
    kept: list[AccessDirection] = []
    for direction in directions:
        if all(direction.vector @ other.vector < np.cos(np.radians(19.9)) + 1e-9 for other in kept):
            kept.append(direction)
    return tuple(kept)
