"""Searching an object's oriented points for grasps, coarse to fine through three levels of voxels."""

from dataclasses import replace

import numpy as np

from bt_grasp.access.contacts import Hand, score_contacts
from bt_grasp.access.ranking import ease
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.objects.model import AccessDirection, ContactCurve, ObjectModel, OrientedPoints, kept_with_model

_ANGLES = ((0, 0), *((lean, azimuth) for lean in (20, 45, 70, 88) for azimuth in range(0, 360, 20)))
"""Of the approaches, in degrees: from straight down, and about the vertical. Grasps that share one are swept as one."""
_LEAN, _AZIMUTH = np.radians(_ANGLES).T
APPROACHES = np.column_stack([np.sin(_LEAN) * np.cos(_AZIMUTH), np.sin(_LEAN) * np.sin(_AZIMUTH), -np.cos(_LEAN)])
"""The same, as unit vectors."""
_EASE = np.array([ease(vector, np.zeros(3)) for vector in APPROACHES])
"""Of each, for an arm."""
_LEAST_COHERENCE = 0.9
"""The length of the mean normal of points that face one way. A voxel on an edge has less, and takes no pad."""
_NORMAL_ERROR_DEG = 12
"""Added to the friction cone, since single normals scatter. Their mean is then judged for squareness."""
_GAP_SHARE = 2 / 3
"""Of the gripper's least gap. The outermost of noisy points already stand off the true surface."""
_LEVELS = ((4, 10), (2, 8))
"""Each level's voxel, in the finest ones; and how many of its best are opened."""
_APART = 0.35
"""In a level's voxels: grasps nearer than this are the same one, found from each of its two fingers."""
_FEWEST, _FEW_GRASPS, _AMPLE = 3, 10, 200
"""Counts of grasps below which the search widens: a level keeps all, sides are stood up, and all points are tried."""
_CLIMBS, _CLIMBERS, _STRIDE = 3, 2, 1.8
"""Rounds, points, and voxels around each: as far as the diagonal neighbours. More would undo what the levels save."""
_BLENDED = 0.8
"""A sine. Stereo blends the sides of a low thing into the table, so that they seem to slope this much."""
_MOST_TAPER, _TAPER_WORTH = 0.5, 0.5
"""A thing that is too wide elsewhere is held where it tapers, by up to 30 degrees; and what such a grasp is worth."""
MOST_DIRECTIONS, MOST_GRASPS = 36, 60
"""Each direction costs a drawing of the surroundings, and each of its grasps an occlusion query."""


def search_grasps(
    oriented: OrientedPoints, gripper: GripperShape, hierarchical: bool = True, support_gap: float | None = None
) -> Array:
    """Rows as `score_contacts` gives them, best first: by their quality and by how easy their direction is for an arm.

    Level A is the points; B and C have voxels twice and four times as large. One point stands for each voxel of C
    that holds many of one orientation. Only the best voxels are searched further, and then the best points' neighbours.
    """
    points, normals, volume = (np.array(a, float) for a in (oriented.points, oriented.normals, oriented.volume))
    (low, high), grip = gripper.finger_bounds, gripper.grip
    palm = np.abs(np.vstack([box.corners for box in gripper.body if box.contains(box.centre * (0, 0, 1))])).max(axis=0)
    sizes = (
        gripper.max_opening,
        gripper.pad_size / 2,
        high[0],
        high[1] - low[1],
        high[2],
        gripper.palm,
        *palm[:2],
        AccessSettings().support_gap_m if support_gap is None else support_gap,
        _GAP_SHARE * grip.least_gap_m,
        grip.roomy_gap_m,
        grip.palm_gap_m,
        grip.overhang_m,
        grip.lever_m,
        np.cos(np.radians(grip.friction_cone_deg + _NORMAL_ERROR_DEG)),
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
def directions_on_points(
    model: ObjectModel, gripper: GripperShape, settings: AccessSettings | None = None
) -> tuple[AccessDirection, ...]:
    """The grasps of a model that has oriented points, as the access directions that a library object has."""
    settings = settings or AccessSettings()
    gap = settings.support_gap_m
    rows, directions = search_grasps(model.oriented, gripper, True, gap) if model.oriented else np.empty((0, 2)), []
    if model.oriented and len(rows) < _AMPLE:  # With so little choice, the one free grasp may be among those missed.
        rows = search_grasps(model.oriented, gripper, False, gap)
    if model.oriented and len(rows) < _FEW_GRASPS and model.box.size[2] < settings.low_m:
        rows = search_grasps(_with_upright_sides(model.oriented, _BLENDED), gripper, True, gap)
    elif model.oriented and (rows[:, 0] > _TAPER_WORTH / 4).sum() < _FEW_GRASPS:
        tapered = search_grasps(_with_upright_sides(model.oriented, _MOST_TAPER), gripper, False, gap)
        tapered[:, 0] *= _TAPER_WORTH
        rows = (rows := np.vstack([rows.reshape(-1, tapered.shape[1]), tapered]))[np.argsort(-merit(rows))]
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


def _with_upright_sides(oriented: OrientedPoints, steepest: float) -> OrientedPoints:
    """Surfaces that lean by less than an angle, whose sine is given, count as upright."""
    sides = np.abs(oriented.normals[:, 2:]) < steepest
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
