"""Planning the gripper and its load through the gaps in full: A* over level steps and turns."""

import heapq
from collections.abc import Callable
from itertools import count, product

import numpy as np

from bt_grasp.access.grasp import Passage, stations
from bt_grasp.geometry.poses import UP, Array, invert
from bt_grasp.geometry.sweeps import packed
from bt_grasp.rearranging.sketch import MOST_THINGS, Sketch
from bt_grasp.rearranging.ways import hanging, parting, pruned

_STEP = np.array([0.02, 0.02, 0.025, np.radians(12)])
"""In x, y, z and the turn. Over such a turn the hand's corners stray a millimetre from the hull of both ends."""
_STEPS = np.array(
    [(x, y, 0, 0) for x, y in product((-1, 0, 1), repeat=2) if x or y] + [(0, 0, 1, 0), (0, 0, 0, 1), (0, 0, 0, -1)]
)
"""To the neighbours."""
_COSTS = np.linalg.norm(_STEPS, axis=1)
"""Of each. A turn is as dear as a step."""
_MOST_TURNS, _MOST_NODES, _GREED = 5, 120, 2.5
"""The arm can follow about 60 degrees; a search that needs more nodes is in a pocket; and the heuristic's weight."""


def through_gaps(sketch: Sketch, index: int, T_world_gripper: Array, opening: float) -> Passage | None:
    """Both ways between a grasp of a thing and the open, or None."""
    T, hull, hand, limits = T_world_gripper, sketch.hulls[index], sketch.hand(opening), sketch.settings
    every, others, own = (
        sketch.solids(sketch.start),
        sketch.solids(sketch.start, ~(1 << index)),
        1 << index + MOST_THINGS,
    )
    load = hanging(sketch, hull)

    def loaded(ways: Array) -> Array:
        return sketch.hits(hand, ways, others) | sketch.hits(load, ways @ invert(T), others, own)

    off = np.r_[parting(sketch, hull, sketch.start, 1 << index) + limits.access.lift_off_m * UP, 0]
    first = np.array(
        [0 * off, off, off + np.r_[(limits.rearranging.lifts_m[0] + limits.rearranging.sag_m) * UP / 2, 0]]
    )
    rising = stations(T, first)[None]
    if sketch.hits(hand, rising, others)[0] or sketch.hits(packed([hull]), rising[:, 1:] @ invert(T), others, own)[0]:
        return None
    points = np.vstack([hand.points, (hull - T[:3, 3]) @ T[:3, :3]])
    if (out := _search(sketch, T, first[-1], points, loaded)) is None:
        return None
    back = np.r_[-min(limits.rearranging.standoffs_m) * T[:3, 2], 0]
    inward = _search(sketch, T, back, hand.points, lambda ways: sketch.hits(hand, ways, every))
    return None if inward is None else Passage(pruned(np.vstack([0 * back, inward])), pruned(np.vstack([first, out])))


def _search(sketch: Sketch, T: Array, start: Array, points: Array, hits: Callable[[Array], Array]) -> Array | None:
    """Stations from `start` until all the `points`, which are in the gripper's frame, are in the open."""
    outward, order = sketch.place.outward, count()
    queue, came = [(0.0, 0, 0.0, np.inf, (0, 0, 0, 0), (0, 0, 0, 0))], dict[tuple[int, ...], tuple[int, ...]]()
    while queue and len(came) < _MOST_NODES:
        _, _, cost, left, node, before = heapq.heappop(queue)
        if node in came:
            continue
        came[node] = before
        if left <= 0:
            path: list[tuple[int, ...]] = [node]
            while any(path[-1]):
                path.append(came[path[-1]])
            return _straightened(start + _STEP * np.array(path[::-1]), T, hits)
        nexts = node + _STEPS
        ways = stations(T, start + _STEP * np.stack([np.broadcast_to(node, nexts.shape), nexts], axis=1))
        lefts = sketch.mouth - (outward @ ways[:, 1, :3, :3] @ points.T).min(axis=1) - ways[:, 1, :3, 3] @ outward
        for n in np.flatnonzero((hits(ways) == 0) & (np.abs(nexts[:, 3]) <= _MOST_TURNS)):
            further = cost + _COSTS[n]
            entry = further + _GREED * lefts[n] / _STEP[0], next(order), further, lefts[n], tuple(nexts[n]), node
            heapq.heappush(queue, entry)
    return None


def _straightened(legs: Array, T: Array, hits: Callable[[Array], Array]) -> Array:
    """The arm stops at each corner, so steps between two turns are joined where a straight leg is free."""
    kept = [0]
    while (here := kept[-1]) < len(legs) - 1:
        ahead = np.flatnonzero(legs[here + 2 :, 3] == legs[here, 3]) + here + 2
        free = hits(stations(T, np.stack([np.broadcast_to(legs[here], legs[ahead].shape), legs[ahead]], axis=1))) == 0
        kept.append(int(ahead[free].max(initial=here + 1)))
    return legs[kept]
