"""Which grasps of a thing are free, or would be in another arrangement."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, WayOut, stations
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.sweeps import hits
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.attempts import about, repeats_grasp
from bt_grasp.perception.workspace import Detection
from bt_grasp.rearranging.gaps import through_gaps
from bt_grasp.rearranging.grasps import Grasps, grasps_of
from bt_grasp.rearranging.sketch import FIXED, SHADOWS, STILL, THINGS, UNSEEN, Arrangement, Sketch, folded, moved_in
from bt_grasp.rearranging.swinging import swings
from bt_grasp.rearranging.ways import Ways, empty_legs, hanging, usable, ways_to

Directions = Callable[[Detection], Sequence[AccessDirection]]
"""A thing's stored access directions."""

_KEPT, _KEPT_ALIKE, _KEPT_MOVED = 80, 10, 90
"""Ways that stand for all in the search; of those, with the same things in them; and grasps of a moved thing."""
_MOST_POSTURES = 10
"""Grasps whose reach is worked out for one arrangement. Each takes milliseconds."""
_THREADED = 4
"""Grasps for which a way through the gaps is searched in full."""
_MOST_SWING = 1.5
"""Beyond this a load turns too far to be stood up again."""
_QUICK, _STEEPEST = 120, -0.6
"""Grasps that tell whether a thing might be picked; and the z of an approach that fits under most roofs."""
_ALIKE_M, _ALIKE = 0.03, np.cos(np.radians(20))
"""Grasps within both fail for the same reasons, so only the best is tried at first."""


@dataclass(frozen=True, eq=False)
class _Routes:
    """Whole ways, each as the poses of the hand and of the load, with what stands in it now."""

    poses: Array
    hand: Array
    load: Array
    opening: float
    bits: Array


def obstacles_in(bits: Array) -> Array:
    """How many things are in each way. Unseen space counts as half of one, and furniture as no end of them."""
    return np.where(bits & FIXED, np.inf, np.bitwise_count(folded(bits)) + 0.5 * (bits & UNSEEN != 0))


class Picks:
    def __init__(self, sketch: Sketch, directions: Directions) -> None:
        self.sketch, self._directions = sketch, directions
        self._grasps: dict[int, Grasps] = {}
        self._steady: dict[int, Grasps] = {}
        self._ways: dict[int, Ways] = {}
        self._routes: dict[int, _Routes] = {}

    def grasps(self, index: int) -> Grasps:
        """All but those in which it would swing, and those that have failed, whatever stands around."""
        if index not in self._grasps:
            sketch, thing = self.sketch, self.sketch.things[index]
            grasps = grasps_of(thing, self._directions(thing), sketch.robot.gripper, sketch.settings)
            centre, memory = thing.box.centre, sketch.settings.memory
            grasps = grasps[swings(sketch, index, grasps.poses, centre) < _MOST_SWING]
            failed = about(sketch.workspace.attempts, "grasp", centre, thing.model.radius)
            if failed := [old for old in failed if old.subject == thing.name or thing.box.contains(old.centre)]:
                grasps = grasps[np.array([not repeats_grasp(T, centre, failed, memory) for T in grasps.poses], bool)]
            self._grasps[index] = grasps
        return self._grasps[index]

    def ways(self, index: int, arrangement: Arrangement, few: bool = False) -> Ways:
        sketch, hull, motion = self.sketch, self.sketch.hull(index, arrangement), arrangement[index]
        if (now := not moved_in(arrangement)) and index in self._ways:
            return self._ways[index]
        grasps = self.grasps(index)
        grasps = usable(sketch, grasps.with_poses(motion @ grasps.poses), hull)
        if few and not now:
            grasps = grasps[np.unique(np.linspace(0, len(grasps) - 1, min(_KEPT_MOVED, len(grasps))).astype(int))]
        ways = ways_to(sketch, grasps, hull, arrangement, index, few and not now)
        if now:
            self._ways[index] = ways
        return ways

    def merits(self, index: int, grasps: Grasps, arrangement: Arrangement) -> Array:
        """A grasp's quality, less for a load that would swing in it, and for a hand that is turned or lies low."""
        sketch, thing = self.sketch, self.sketch.thing(index, arrangement)
        swing = swings(sketch, index, grasps.poses, thing.box.centre)
        approach = grasps.poses[:, :3, 2]
        ease = 0.75 - 0.25 * approach @ sketch.place.outward - 0.3 * np.maximum(approach[:, 2], -0.6)
        camera = (
            grasps.poses[:, 2, :3] @ sketch.robot.T_gripper_camera[:3, 3]
            - approach[:, 2] * sketch.robot.T_gripper_camera[2, 3]
        )
        return np.asarray(grasps.qualities * ease * np.where(camera < -0.02, 0.7, 1) / (1 + 3 * swing**2))

    def free(self, index: int, arrangement: Arrangement, ignored: int = 0) -> Iterator[Grasp]:
        """The grasps that have a free way and that the arm can reach: the best of each kind, and then the rest."""
        ways = self.ways(index, arrangement)
        free = ways.bits & ~ignored == 0
        order = np.argsort(-self.merits(index, ways.grasps, arrangement), stable=True)
        for n in _varied(ways.grasps.poses, order[free[order].any(axis=1)]):
            if grasp := ways.grasp(self.sketch.arm, n, ignored):
                yield grasp

    def threaded(self, index: int) -> Iterator[Grasp]:
        """Grasps where the hand fits but no simple way leads, each with a way that was searched for in full."""
        sketch, hull = self.sketch, self.sketch.hulls[index]
        grasps, others = usable(sketch, self.grasps(index), hull), sketch.solids(sketch.start, ~(1 << index))
        fits = np.zeros(len(grasps), bool)
        for opening, group in grasps.groups(sketch.robot.gripper.max_opening):
            back = np.zeros((len(group), 2, 4))
            back[:, 1, :3] = -min(sketch.settings.rearranging.standoffs_m) * grasps.poses[group, :3, 2]
            fits[group] = sketch.hits(sketch.hand(opening), stations(grasps.poses[group], back), others) == 0
        order = np.argsort(-self.merits(index, grasps, sketch.start), stable=True)
        for n in islice(
            (n for n in _varied(grasps.poses, order[fits[order]]) if sketch.arm.reaches(grasps.poses[n])), _THREADED
        ):
            if passage := through_gaps(sketch, index, grasps.poses[n], float(grasps.openings[n])):
                sizes = float(grasps.widths[n]), float(grasps.openings[n]), float(grasps.qualities[n])
                yield Grasp(grasps.poses[n], *sizes, passage=passage)

    def might_pick(self, index: int, arrangement: Arrangement) -> bool:
        """A quick guess, by the way in to a few steady grasps. It takes unseen space as free."""
        sketch = self.sketch
        if index not in self._steady:
            grasps = self.grasps(index)
            grasps = grasps[swings(sketch, index, grasps.poses, sketch.things[index].box.centre) < 1]
            grasps = grasps[grasps.poses[:, 2, 2] > _STEEPEST] if sketch.place.view_from is not None else grasps
            self._steady[index] = grasps[
                np.array([*islice(_varied(grasps.poses, np.arange(len(grasps))), _QUICK)], int)
            ]
        grasps = self._steady[index]
        poses, opening = arrangement[index] @ grasps.poses, sketch.robot.gripper.max_opening
        if sketch.place.view_from is not None:
            poses = poses[poses[:, :3, 2] @ sketch.place.outward < 0]
        others, ignored = sketch.unsure(arrangement, ~(1 << index), index), sketch.gone(arrangement) | SHADOWS | UNSEEN
        poses = poses[hits(sketch.hand(opening), poses[:, None], others, THINGS) == 0]
        if not len(poses):
            return False
        ways = stations(poses, empty_legs(sketch, poses, opening, few=True)[:, 0])
        return any(map(sketch.arm.reaches, poses[sketch.hits(sketch.hand(opening), ways, others, ignored) == 0]))

    def hindrances(self, index: int, arrangement: Arrangement) -> tuple[Array, Array]:
        """For some of its ways: the bits of what is in each, and its grasp's pose.

        Ways that are free as things stand are left out: the search is only asked once those have failed.
        """
        sketch = self.sketch
        if arrangement[index] is STILL:
            routes, moved = self._routes_of(index), moved_in(arrangement)
            solids = sketch.unsure(arrangement, moved)
            bits = routes.bits & ~sketch.gone(arrangement) | hits(sketch.hand(routes.opening), routes.hand, solids)
            bits |= hits(hanging(sketch, sketch.hulls[index]), routes.load, solids)
            return bits, routes.poses
        ways = self.ways(index, arrangement, few=True)
        costs = obstacles_in(ways.bits)
        bits, poses = np.take_along_axis(ways.bits, costs.argmin(axis=1)[:, None], 1)[:, 0], ways.grasps.poses
        order = np.argsort(costs.min(axis=1), stable=True)
        first = next(
            (n for n in range(min(len(order), _MOST_POSTURES)) if sketch.arm.reaches(poses[order[n]])), len(order)
        )
        return bits[order[first:]], poses[order[first:]]

    def _routes_of(self, index: int) -> _Routes:
        if index not in self._routes:
            sketch, ways = self.sketch, self.ways(index, self.sketch.start)
            ways = ways[(ways.bits != 0).all(axis=1)]
            costs, poses = obstacles_in(ways.bits), ways.grasps.poses
            merit = self.merits(index, ways.grasps, sketch.start)
            rows, pairs = np.unravel_index(np.argsort((costs - 0.3 * merit[:, None]).ravel(), stable=True), costs.shape)
            bits, alike, kept = ways.bits[rows, pairs], dict[int, list[int]](), list[int]()
            keys = folded(bits) | bits & UNSEEN
            for at in np.sort(np.unique(np.c_[rows, keys], axis=0, return_index=True)[1]).tolist():
                same = alike.setdefault(int(keys[at]), [])
                room = len(kept) < _KEPT and len(same) < _KEPT_ALIKE and not bits[at] & FIXED
                row, (first, second) = rows[at], divmod(pairs[at], ways.loaded.shape[1])
                legs = [ways.empty[row, first]], [ways.loaded[row, second]]
                if room and not _like(poses[row], poses[same]) and sketch.arm.follows(poses[row], *legs):
                    same.append(row)
                    kept.append(at)
            rows, (first, second) = rows[kept], np.divmod(pairs[kept], ways.loaded.shape[1])
            there_and_back = np.concatenate([ways.empty[rows, first][:, :0:-1], ways.loaded[rows, second]], axis=1)
            self._routes[index] = _Routes(
                poses[rows],
                stations(poses[rows], there_and_back),
                stations(np.eye(4), ways.loaded[rows, second][:, 1:]),
                float(ways.grasps.openings[rows].max(initial=0)),
                bits[kept],
            )
        return self._routes[index]


def _like(T: Array, others: Array) -> bool:
    near = np.linalg.norm(others[:, :3, 3] - T[:3, 3], axis=1) < _ALIKE_M
    return bool((near & (others[:, :3, 2] @ T[:3, 2] > _ALIKE) & (others[:, :3, 0] @ T[:3, 0] > _ALIKE)).any())


def _varied(poses: Array, order: Array) -> Iterator[int]:
    first, later = list[int](), []
    for n in order.tolist():
        if _like(poses[n], poses[first]):
            later.append(n)
        else:
            first.append(n)
            yield n
    yield from later


def winding_approaches(picks: Picks, target: Detection, most: int, hopeful: bool = False) -> list[Approach]:
    """One grasp each, with its passage, best first. `hopeful` takes unseen space as free."""
    if (index := picks.sketch.index(target)) is None:
        return []
    grasps = list(islice(picks.free(index, picks.sketch.start, (SHADOWS | UNSEEN) * hopeful), most))
    grasps = grasps or ([] if hopeful else list(picks.threaded(index)))
    return [_approach(grasp, 1 - n / (2 * most)) for n, grasp in enumerate(grasps)]


def approach_for(sketch: Sketch, target: Detection, grasp: Grasp) -> Approach | None:
    """The same for one given grasp, if it has a free way."""
    if (index := sketch.index(target)) is None:
        return None
    ways = ways_to(sketch, Grasps.of(grasp), sketch.hulls[index], sketch.start, index)
    return _approach(found, 1.0) if len(ways.grasps) and (found := ways.grasp(sketch.arm, 0)) else None


def _approach(grasp: Grasp, priority: float) -> Approach:
    return Approach(_name(grasp), grasp.approach, priority, (grasp,), way_out=WayOut.winding, passage=grasp.passage)


def _name(grasp: Grasp) -> str:
    x, y, z = grasp.approach
    return f"heading {np.degrees(np.arctan2(y, x)):.0f}, {np.degrees(np.arcsin(-z)):.0f} down"
