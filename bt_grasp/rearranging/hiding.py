"""Where an object that has not been seen could still be, and what would show it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Grasp, stations
from bt_grasp.cell.settings import ScanSettings
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.geometry.sweeps import hits, packed, separation
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.places import Viewpoint
from bt_grasp.perception.scene.cupboards import compartments
from bt_grasp.perception.scene.viewpoints import around, is_new
from bt_grasp.rearranging.effort import Estimate
from bt_grasp.rearranging.sketch import SHADOWS, UNSEEN, Arrangement, Sketch, crosses, moved_in

_SPACING_M = 0.015
"""Between the positions that are tried: less than the room to spare behind a box that just hides a can."""
_CORE = 0.7
"""Of an object's width and height: the part that no view may have seen through. The rest allows for any shape."""
_ANGLES = tuple(product((-50, -28, 0, 28, 50), (10, 25, 38)))
"""Azimuths and elevations, in degrees, from which a cupboard is looked into."""
_LEAST_SHARE = 0.12
"""Of the hiding spots. A view that would show fewer is not worth its time while something can be moved."""
_ENOUGH, _MOVES = 0.5, 4.0
"""The share of the spots that may stay hidden after the moves of one plan; and how many moves they all are worth."""
_PER_NEIGHBOUR, _ROOM_M, _CLOSE = 1.0, 0.12, 0.5
"""Moves for a thing that touches the one that hides most; the gap at which it counts no more; and what is close."""
_LANE, _CLEAR = 6.0, 0.15
"""Moves for that thing's staying before the spots, and what is clear. Half way aside, a wall may keep it there."""
_MOST_SPOTS = 150
"""That stand for all in the search."""

_POINT = packed([np.zeros((1, 3))])
"""Swept, it is a line of sight."""


@dataclass(frozen=True, eq=False)
class Hiding:
    """Each of the `spots` (n, 3) is the middle of an object that would fit there. `radius` is half of its width."""

    spots: Array
    radius: float


def hiding_spots(sketch: Sketch, model: ObjectModel) -> Hiding:
    """On each level surface of the place, standing or lying: where it would overlap nothing and be in no view."""
    thin, middle, tall = np.sort(model.box.size)
    upright = float(np.ptp(model.hull[:, 2]))
    feet, spots = _surfaces(sketch), []
    ring = _CORE * thin / 2 * np.array([(np.cos(a), np.sin(a), 0) for a in np.radians(np.arange(0, 360, 60))])
    # A thing of about its size that has not been recognised may be the object itself.
    larger = sum(1 << n for n, o in enumerate(sketch.things) if not o.model.oriented or _is_larger(o.box, model.box))
    solids = sketch.solids(sketch.start, larger, 0.0)
    for height, length in ((upright, thin), (thin, tall)):
        core = np.vstack([ring + share * height * UP for share in (0.25, 0.5, _CORE + 0.1)])
        for turn in np.radians([0, 45, 90, 135]) if length > 1.3 * thin else [0.0]:
            along = _CORE * (length - thin) / 2 * np.array([np.cos(turn), np.sin(turn), 0])
            points, left = np.vstack([core - along, core + along]) if length > thin else core, feet
            shape, poses = packed([points]), _at(left)
            left = left[hits(shape, poses, solids) | hits(shape, poses, sketch.furniture) == 0]
            for view in sketch.workspace.views:
                through = view.sees_through((left[:, None] + points).reshape(-1, 3), sketch.margin, bridged=True)
                left = left[through.reshape(len(left), len(points)).sum(axis=1) < 2]
            if len(cleared := sketch.workspace.cleared.centres) and len(left):
                gaps = cKDTree(cleared).query(left[:, None] + points, distance_upper_bound=_SPACING_M / 2)[0]
                left = left[np.isfinite(gaps).sum(axis=1) < 2]
            spots.append(left + height / 2 * UP)
    return Hiding(np.vstack(spots), float(middle) / 2)


def _is_larger(box: Box, than: Box) -> bool:
    return bool((np.sort(box.size) > np.sort(than.size) + 2 * _SPACING_M).any())


def _surfaces(sketch: Sketch) -> Array:
    place, found = sketch.place.box, [np.empty((0, 3))]
    rooms = (compartments(sketch.workspace, sketch.place) if sketch.place.view_from is not None else []) or [place]
    low, high = place.corners.min(axis=0), place.corners.max(axis=0)
    grid = np.array(list(product(*(np.arange(low[n], high[n], _SPACING_M) for n in (0, 1)), [0.0])))
    for slab in sketch.workspace.structure:
        normal, top = slab.T[:3, 2], slab.centre + slab.T[:3, 2] * slab.size[2] / 2
        if normal[2] > 0.95:
            points = grid + np.outer((top - grid) @ normal / normal[2], UP)
            above = points + 2 * _SPACING_M * UP
            inside = slab.contains(points, _SPACING_M / 4) & np.any(
                [room.contains(above, -_SPACING_M) for room in rooms], axis=0
            )
            # The space under a cupboard's floor is its plinth.
            found.append(points[inside & (sketch.place.view_from is None or slab not in sketch.workspace.fixtures)])
    return np.vstack(found)


def unseen_on(sketch: Sketch, index: int, grasps: Iterable[Grasp]) -> Hiding:
    """The unseen cells on the ways to and from some grasps of a thing."""
    cells, swept = sketch.workspace.octree.unseen, []
    for grasp in grasps:
        assert grasp.passage
        hand, T = sketch.hand(grasp.opening), grasp.T_world_gripper
        parts = [hand.points[first:end] for first, end in pairwise(hand.starts)]
        for way, shapes in (
            (grasp.passage.empty, parts),
            (grasp.passage.loaded, [*parts, apply(invert(T), sketch.hulls[index])]),
        ):
            swept += [
                np.vstack([apply(a, part), apply(b, part)]) for a, b in pairwise(stations(T, way)) for part in shapes
            ]
    return Hiding(cells.centres[hits(_POINT, _at(cells.centres), packed(swept, 2 * sketch.margin)) != 0], 0.0)


def _at(*positions: Array) -> Array:
    """Ways (n, stations, 4, 4) through positions (n, 3), with no turn."""
    ways = np.tile(np.eye(4), (len(positions[0]), len(positions), 1, 1))
    ways[..., :3, 3] = np.stack(np.broadcast_arrays(*positions), axis=1)
    return ways


def _in_sight(sketch: Sketch, spots: Array, eye: Array, arrangement: Arrangement) -> Array:
    hidden = np.zeros(len(spots), bool)
    things = (sketch.thing(n, arrangement).box for n, motion in enumerate(arrangement) if motion is not None)
    for box in (*things, *sketch.workspace.structure):
        hidden |= crosses(box, spots, eye)
    return ~hidden


def revealing_views(sketch: Sketch, hiding: Hiding, settings: ScanSettings) -> list[Viewpoint]:
    """Viewpoints by how many of the spots each would show, each counted without those that the earlier ones do."""
    if not len(hiding.spots):
        return []
    spots, options = hiding.spots[:: len(hiding.spots) // (2 * _MOST_SPOTS) + 1], {}
    solids = sketch.solids(sketch.start, margin=0.0)
    cells = np.unique((spots / (0.5 * settings.distance_m)).round(), axis=0, return_inverse=True)[1].ravel()
    for cell in np.argsort(-np.bincount(cells))[:4]:
        for viewpoint in around(
            "a hiding place", spots[cells == cell].mean(axis=0), _ANGLES, 1.1 * settings.distance_m
        ):
            if is_new(viewpoint, sketch.workspace, settings) and not sketch.place.box.contains(
                viewpoint.position, 0.06
            ):
                ways = _at(
                    spots + (hiding.radius + sketch.margin) * unit(viewpoint.position - spots), viewpoint.position
                )
                ahead = unit(spots - viewpoint.position) @ unit(viewpoint.look_at - viewpoint.position) > 0.87
                met = sketch.hits(_POINT, ways, solids, SHADOWS | UNSEEN)
                options[viewpoint] = ahead & (met == 0)
    chosen, left = [], np.ones(len(spots), bool)
    while (
        options
        and (options[best := max(options, key=lambda v: (options[v] & left).sum())] & left).mean() > _LEAST_SHARE
    ):
        chosen.append(best)
        left &= ~options.pop(best)
    return chosen


class Uncovered:
    """The goal that most of the hiding spots can be seen from the place's opening."""

    kept = 0

    def __init__(self, sketch: Sketch, hiding: Hiding) -> None:
        place, self._sketch, self._radius = sketch.place, sketch, hiding.radius
        # No move shows more of a thing that stands in sight and has only not been recognised.
        taken = np.any(
            [np.zeros(len(hiding.spots)), *(thing.box.contains(hiding.spots) for thing in sketch.things)], axis=0
        )
        spots = hiding.spots if taken.all() else hiding.spots[~taken]
        self._spots = spots[:: len(spots) // _MOST_SPOTS + 1]
        angles = [(azimuth, 25 if place.view_from is not None else 60) for azimuth in (-28, 0, 28)]
        self._eyes = [v.position for v in around("", self._spots.mean(axis=0), angles, sketch.settings.scan.distance_m)]
        self._shown = self._share_shown(sketch.start)
        self._cover = max(
            range(len(sketch.things)),
            key=lambda n: crosses(sketch.things[n].box, self._spots, self._eyes[1]).sum(),
            default=None,
        )
        covers = ((n, o.box.grown(hiding.radius)) for n, o in enumerate(sketch.things))
        self._concerns = sum(1 << n for n, box in covers if crosses(box, self._spots, self._eyes[1]).any())

    def __call__(self, arrangement: Arrangement) -> Estimate:
        # What is in sight already, as far as the models tell, is hidden by something that they lack.
        gained = np.maximum(self._share_shown(arrangement) - self._shown, 0)
        for index, motion in enumerate(arrangement):
            if motion is not None and moved_in(arrangement) >> index & 1:  # It would drive the object before it.
                gained[self._sketch.thing(index, arrangement).box.contains(self._spots, self._radius / 2)] = -0.5
        left = 1 - float(gained.mean())
        crowding, lane = self._crowding(arrangement), self._before_them(arrangement)
        close = sum(1 << n for n, share in crowding.items() if share > _CLOSE)
        return Estimate(
            _MOVES * left + _LANE * lane + _PER_NEIGHBOUR * sum(crowding.values()),
            left < _ENOUGH and lane < _CLEAR,
            self._concerns | close,
        )

    def _before_them(self, arrangement: Arrangement) -> float:
        """From 0 to 1: how far the thing that hides most would still be in the hand's way to the spots."""
        sketch, cover = self._sketch, self._cover
        if cover is None or arrangement[cover] is None or sketch.place.view_from is None:
            return 0.0
        across = np.cross(UP, sketch.place.outward)
        sides, spots = sketch.hull(cover, arrangement) @ across, self._spots @ across
        return float(np.clip(np.minimum(sides.max() - spots, spots - sides.min()) / (2 * _ROOM_M) + 0.5, 0, 1).mean())

    def _crowding(self, arrangement: Arrangement) -> dict[int, float]:
        """From 0 to 1: how closely each thing stands by the one that hides most. A finger must get between them."""
        sketch, cover = self._sketch, self._cover
        if cover is None or arrangement[cover] is None:
            return {}
        others = (n for n, motion in enumerate(arrangement) if motion is not None and n != cover)
        gaps = {n: separation(sketch.hull(n, arrangement), sketch.hull(cover, arrangement))[0] for n in others}
        return {n: max(1 - gap / _ROOM_M, 0) for n, gap in gaps.items()}

    def _share_shown(self, arrangement: Arrangement) -> Array:
        seen = np.mean([_in_sight(self._sketch, self._spots, eye, arrangement) for eye in self._eyes], axis=0)
        return np.asarray(np.minimum(1.5 * seen, 1))
