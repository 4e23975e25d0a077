"""The ways in to a thing's grasps and out again with it, and what stands in each."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.access.grasp import Grasp, Passage, stations
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.geometry.sweeps import Shapes, hits, packed, separation
from bt_grasp.perception.workspace import Plane
from bt_grasp.rearranging.arm import Arm
from bt_grasp.rearranging.grasps import Grasps
from bt_grasp.rearranging.sketch import FIXED, MOST_THINGS, THINGS, Arrangement, Sketch

_FROM_BEHIND = 0.45
"""A cosine. No arm comes round to point further than this towards a cupboard's opening."""
_SIDESTEP_M, _LONGEST_M = 0.06, 0.4
"""A leg that backs out between neighbours: about a thing's width, and the most."""
_STRAIGHT = 0.9999
"""The cosine within which two legs are one line."""
_LEAST_SLOPE = 0.3
"""A cosine. A leg that leads less towards the opening than this cannot be followed into the open."""
_UPRIGHT = 0.3
"""Of its normal's z. A steeper plane is a wall or a lip, which things may stand against."""


@dataclass(frozen=True, eq=False)
class Ways:
    """For each grasp: the stations (n, ways, k, 4) of its `empty` and `loaded` ways, and the bits that each hits."""

    grasps: Grasps
    empty: Array
    loaded: Array
    hit_empty: Array
    hit_loaded: Array

    def __getitem__(self, chosen: Array) -> "Ways":
        return Ways(*(values[chosen] for values in vars(self).values()))

    @property
    def bits(self) -> Array:
        """(n, pairs): of each way in together with each way out."""
        return (self.hit_empty[:, :, None] | self.hit_loaded[:, None]).reshape(len(self.grasps), self.pairs)

    @property
    def pairs(self) -> int:
        return int(self.empty.shape[1] * self.loaded.shape[1])

    def grasp(self, arm: Arm, index: int, ignored: int = 0) -> Grasp | None:
        """With the first of its free ways that the arm can follow."""
        g = self.grasps
        kinds = (self.empty, self.hit_empty), (self.loaded, self.hit_loaded)
        free = [[pruned(way) for way in ways[index, bits[index] & ~ignored == 0]] for ways, bits in kinds]
        if not all(free) or (chosen := arm.follows(g.poses[index], *free)) is None:
            return None
        passage = Passage(*(ways[n] for ways, n in zip(free, chosen, strict=True)))
        sizes = float(g.widths[index]), float(g.openings[index]), float(g.qualities[index])
        return Grasp(g.poses[index], *sizes, passage=passage)


def pruned(legs: Array) -> Array:
    """Without the stations that lie on the straight line between their neighbours."""
    legs = legs[np.r_[True, np.abs(np.diff(legs, axis=0)).max(axis=1) > 1e-3]]
    steps = unit(np.diff(legs, axis=0))
    corner = ((steps[1:] * steps[:-1]).sum(axis=1) < _STRAIGHT) | (steps[1:, 3] != 0)
    return legs[np.r_[True, corner, True]] if len(legs) > 2 else legs


def usable(sketch: Sketch, grasps: Grasps, hull: Array) -> Grasps:
    """Those that the furniture leaves room for. In a cupboard, only those that can set it down again as it stands."""
    if sketch.place.view_from is not None:
        wrist = sketch.hand(sketch.robot.gripper.max_opening, "body").points
        lowest = (grasps.poses[:, 2, :3] @ wrist.T).min(axis=1) + grasps.poses[:, 2, 3]
        grasps = grasps[(grasps.poses[:, :3, 2] @ sketch.place.outward < _FROM_BEHIND) & (lowest > hull[:, 2].min())]
    clear = np.zeros(len(grasps), bool)
    for opening, group in grasps.groups(sketch.robot.gripper.max_opening):
        clear[group] = hits(sketch.hand(opening), grasps.poses[group, None], sketch.furniture, FIXED) == 0
    return grasps[clear]


def empty_legs(sketch: Sketch, poses: Array, opening: float, few: bool = False) -> Array:
    """(n, ways, 3, 4): back for a stand-off, along the hand or level, and then into the open, square to it or so on.

    A sloping hand that backs along itself passes over more, and one that backs level keeps the wrist off a roof.
    """
    back, standoffs = -poses[:, :3, 2], sketch.settings.rearranging.standoffs_m
    depth, level = _depths(sketch, poses, opening), unit(back * (1 - UP))
    if few:
        return _into_the_open(sketch, [standoffs[-1] * back], depth)[:, None]
    ways = [_into_the_open(sketch, [standoff * back], depth) for standoff in standoffs]
    ways += [_into_the_open(sketch, [standoffs[-1] * back], depth, way) for way in (back, level)]
    ways += [_into_the_open(sketch, [standoffs[0] * level], depth, way) for way in (None, level)]
    return np.stack(ways, axis=1)


def loaded_legs(sketch: Sketch, poses: Array, hull: Array, aside: Array, few: bool = False) -> Array:
    """(n, ways, 5, 4): off the support and away from what it touches, up, maybe back along the hand, and out."""
    outward, lifts = sketch.place.outward, sketch.settings.rearranging.lifts_m
    level = unit(-poses[:, :3, 2] * (1 - UP))
    depth = np.maximum(_depths(sketch, poses, sketch.robot.gripper.max_opening), sketch.mouth - (hull @ outward).min())
    off, ways = np.tile(aside + sketch.settings.access.lift_off_m * UP, (len(poses), 1)), []
    for lift in [lifts[len(lifts) // 2]] if few else lifts:
        up = off * (1 - UP) + np.maximum(off[:, 2:], lift) * UP
        ways += [_into_the_open(sketch, [off, up, up + step * level], depth) for step in (0, _SIDESTEP_M)[: 2 - few]]
        ways += [] if few else [_into_the_open(sketch, [off, up, up], depth, level)]
    return np.stack(ways, axis=1)


def _depths(sketch: Sketch, poses: Array, opening: float) -> Array:
    outward, points = sketch.place.outward, sketch.hand(opening).points
    return np.asarray(sketch.mouth - (outward @ poses[:, :3, :3] @ points.T).min(axis=1) - poses[:, :3, 3] @ outward)


def _into_the_open(sketch: Sketch, offsets: list[Array], depth: Array, direction: Array | None = None) -> Array:
    outward = sketch.place.outward
    direction = np.broadcast_to(outward if direction is None else direction, offsets[-1].shape)
    left, slope = np.maximum(depth - offsets[-1] @ outward, 0), direction @ outward
    fit = (slope > _LEAST_SLOPE) & (left < _LONGEST_M * slope)
    last = np.where(fit[:, None], direction / np.maximum(slope, _LEAST_SLOPE)[:, None], outward) * left[:, None]
    points = np.stack([0 * last, *offsets, offsets[-1] + last], axis=1)
    return np.concatenate([points, np.zeros((*points.shape[:2], 1))], axis=-1)


def parting(sketch: Sketch, hull: Array, arrangement: Arrangement, own: int = 0) -> Array:
    """The level step, as it is lifted, that gives a thing its clearance from what it touches."""
    step, low, high = np.zeros(3), hull.min(axis=0) - 2 * sketch.margin, hull.max(axis=0) + 2 * sketch.margin
    raised = hull + sketch.settings.access.lift_off_m * UP
    for index, motion in enumerate(arrangement):
        other = sketch.hull(index, arrangement)
        if motion is None or own >> index & 1 or (other.min(axis=0) > high).any() or (other.max(axis=0) < low).any():
            continue
        # Shrunk, since hulls that overlap have no direction between them.
        middle, shrunk = raised.mean(axis=0), 0.7
        if (away := unit(separation(middle + shrunk * (raised - middle), other)[1] * (1 - UP))).any():
            gap = separation(raised + _SIDESTEP_M / 3 * away, other)[0] - _SIDESTEP_M / 3
            gap -= (
                sketch.settings.access.snug_m
                * bool(sketch.things[index].model.oriented and gap < 2 * sketch.margin)
                / 2
            )
            step += max(1.2 * sketch.margin - gap - step @ away, 0) * away
    for wall in (plane for plane in sketch.workspace.planes if abs(plane.normal[2]) < _UPRIGHT):
        gaps = wall.height(raised)
        if -sketch.settings.access.snug_m < gaps.min() < 2 * sketch.margin and _faces(wall, raised):
            away = unit(wall.normal * (1 - UP))
            step += max(1.2 * sketch.margin - gaps.min() - step @ away, 0) * away
    if len(cells := sketch.cells_beside(hull)):
        step += sketch.margin * unit((hull.mean(axis=0) - cells.mean(axis=0)) * (1 - UP))
    return step * min(1, (2 * sketch.margin + sketch.settings.access.snug_m) / max(float(np.linalg.norm(step)), 1e-9))


def _faces(wall: Plane, hull: Array) -> bool:
    flat = apply(invert(wall.T), hull)[:, :2]
    return bool((flat.min(axis=0) < wall.size / 2).all() and (flat.max(axis=0) > -wall.size / 2).all())


def hanging(sketch: Sketch, hull: Array) -> Shapes:
    """A load's hull, reaching as much lower as it may sag."""
    sole = hull[:, 2:] < hull[:, 2].min() + sketch.settings.access.lift_off_m
    return packed([hull - sole * sketch.settings.rearranging.sag_m * UP])


def ways_to(
    sketch: Sketch, grasps: Grasps, hull: Array, arrangement: Arrangement, index: int | None, few: bool = False
) -> Ways:
    """`hull` is that of the thing `index`, or with None of a load that is to stand there. `few` tries one way each."""
    own, most = 0 if index is None else 1 << index, sketch.robot.gripper.max_opening
    others, gone = sketch.unsure(arrangement, THINGS & ~own, index), sketch.gone(arrangement)
    itself = packed([hull], sketch.settings.access.pixel_m, FIXED)
    at = np.zeros(len(grasps), np.int64)
    for opening, group in grasps.groups(most):
        at[group] = sketch.hits(sketch.hand(opening), grasps.poses[group, None], others, gone)
    grasps = grasps[at & FIXED == 0]
    empty = empty_legs(sketch, grasps.poses, most, few)
    loaded = loaded_legs(sketch, grasps.poses, hull, parting(sketch, hull, arrangement, own), few)
    hit_empty, hit_loaded = np.zeros(empty.shape[:2], np.int64), np.zeros(loaded.shape[:2], np.int64)
    # Many grasps share the load's way out, but for its length.
    routes = loaded[:, :, 1:].reshape(-1, *loaded[0, 0, 1:].shape) if len(grasps) else np.zeros((0, 4, 4))
    _, first, same = np.unique((routes / 0.004).round(), axis=0, return_index=True, return_inverse=True)
    rising, leaving = (stations(np.eye(4), routes[first][:, legs]) for legs in (slice(0, 2), slice(1, None)))
    by_load = sketch.hits(packed([hull]), rising, others, gone | own << MOST_THINGS)
    by_load |= sketch.hits(hanging(sketch, hull), leaving, others, gone | own << MOST_THINGS)
    hit_loaded |= by_load[same.ravel()].reshape(hit_loaded.shape)
    for opening, group in grasps.groups(most):
        hand, poses = sketch.hand(opening), grasps.poses[group, None]
        inward = stations(poses, empty[group]).reshape(-1, empty.shape[2], 4, 4)
        found = sketch.hits(hand, inward, others, gone) | hits(hand, inward[:, 1:], itself, FIXED)
        # A grasp is known to be free along its own approach, even where the fingers are within the hull.
        aslant = (unit(inward[:, 0, :3, 3] - inward[:, 1, :3, 3]) * inward[:, 0, :3, 2]).sum(axis=1) < _STRAIGHT
        found[aslant] |= hits(hand, inward[aslant, :2], itself, FIXED)
        hit_empty[group] = found.reshape(len(group), -1)
        rows, columns = np.nonzero((hit_loaded[group] & FIXED == 0) & (hit_empty[group] & FIXED == 0).any(1)[:, None])
        outward = stations(poses[rows, 0], loaded[group[rows], columns])
        hit_loaded[group[rows], columns] |= sketch.hits(hand, outward, others, gone)
    ways = Ways(grasps, empty, loaded, hit_empty, hit_loaded)
    return ways[(ways.bits & FIXED == 0).any(axis=1)]


def way_out_from(sketch: Sketch, T_world_gripper: Array, opening: float) -> list[Array]:
    """Stations that take the empty gripper into the open, past no more than it is close to already."""
    hand, solids = sketch.hand(opening), sketch.solids(sketch.start)
    legs = empty_legs(sketch, T_world_gripper[None], opening)[0]
    ways = stations(T_world_gripper, legs)
    near = int(sketch.hits(hand, ways[:1, :1], solids)[0])
    found = sketch.hits(hand, ways[:, :2], solids) & ~near | sketch.hits(hand, ways[:, 1:], solids)
    return [pruned(way) for way in legs[found == 0]]
