"""The pushes that a fingertip can give a thing, each with where things should end up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.access.grasp import stations
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose
from bt_grasp.geometry.sweeps import hits, packed
from bt_grasp.rearranging.contacts import TIP_HEIGHTS_M, Contact, contacts_on, even_outline
from bt_grasp.rearranging.moves import Stroke
from bt_grasp.rearranging.sketch import FIXED, MOST_THINGS, SHADOWS, THINGS, UNSEEN, Arrangement, Sketch, own_bits
from bt_grasp.rearranging.sliding import SPREAD, slide
from bt_grasp.rearranging.ways import pruned

_SLANTS = np.radians([0, 25, -25])
"""Of a stroke from the surface's normal: as far as a fingertip keeps its hold."""
_SPACING_M, _SAME_TURN = 0.015, 0.2
"""Between the states of a push that are checked. Of pushes that end within both, the first stands for all."""
_ROUND = 1.2
"""The ratio of radii under which a thing's turn changes nothing."""
_SHARES, _LEAST_STEPS = np.array([0.55, 1]), 2
"""Of the longest push that there is room for. One of fewer steps is lost in the errors of the model."""
_HAND_GAP_M, _GAP_GROWTH = 0.003, 0.02
"""Between the hand and what the fingers push; and how much that grows for each metre, as the prediction drifts."""
_SPARE_WORTH = 0.15
"""A hand with room to go further is as good as one that touches lower by this share of the thing's thickness."""
_TIPS_AT, _MOST_RISE_M = 0.68, 0.025
"""The share of its thickness up to which a rising finger only rocks a thing; and the most that it rises."""
_PARTED_M = 0.025
"""On its way back, the hand is clear of what it has pushed after this."""
_ON_SUPPORT_M = 0.02
"""A thing's middle stays this far inside its support, however far the rest overhangs."""
_MOST_KG = 1.2
"""No more slides within the force limit, even if all is lighter than it looks."""
_ROUGH_M, _BEHIND_MOUTH_M = 0.026, 0.035
"""What is lower than the first may be the support's own noise. A lip is as low, so nothing comes nearer to the open."""
_SLENDER = 5.0
"""Times its thickness along a push. A taller thing falls over from a tilt of 11 degrees, so it is left alone."""
_MOST_MOVED, _STIRRED_M = 3, 0.002
"""Things that one push may move; and the least motion that counts."""


@dataclass(frozen=True, eq=False)
class Push:
    """`motions` are those of the things that it moves, by their index. `blind` is whether any goes out of sight."""

    index: int
    contact: Contact
    offset: Array
    motions: dict[int, Array]
    blind: bool
    mass_kg: float
    aside: Array
    """The station by which a slanted stroke starts off the contact's normal."""

    def strokes(self, sketch: Sketch, before: Arrangement) -> Iterator[Stroke]:
        """Those that the arm can make, and by which the hand can come back once things have moved."""
        contact, hand = self.contact, sketch.hand(self.contact.opening)
        moved = packed([apply(T, sketch.hull(n, before)) for n, T in self.motions.items()], _HAND_GAP_M)
        along = np.r_[self.offset, 0]
        for T, ways, height in zip(contact.poses, contact.ways_in, contact.heights, strict=True):
            back = np.outer((1 - _PARTED_M / np.linalg.norm(along), 0), along)
            if not sketch.arm.reaches(T) or hits(hand, stations(T, back)[None], moved)[0]:
                continue
            ways = np.concatenate([0 * ways[:, :1], ways[:, 1:] - self.aside], axis=1)
            free = [pruned(way) for way in ways[hits(hand, stations(T, ways), moved) == 0]]
            if chosen := sketch.arm.follows(T, [np.outer((0, 1), along)], free):
                rise = float(np.clip((_TIPS_AT - height) * contact.thickness, 0, _MOST_RISE_M))
                yield Stroke(T, free[chosen[1]], self.offset, rise)


def pushes_of(sketch: Sketch, index: int, arrangement: Arrangement) -> list[Push]:
    hull, thing = sketch.hull(index, arrangement), sketch.thing(index, arrangement)
    floor, top = float(hull[:, 2].min()), TIP_HEIGHTS_M[-2]
    beside = [n for n, motion in enumerate(arrangement) if motion is not None and n != index]
    bottoms = {n: sketch.hulls[n][:, 2].min() - floor for n in beside}
    above = sketch.solids(arrangement, sum(1 << n for n in beside if bottoms[n] > TIP_HEIGHTS_M[0]), 0.0)
    # What encloses another thing was modelled as one from several, which would not move as one.
    inner = packed([sketch.hull(n, arrangement).mean(axis=0, keepdims=True) for n in beside])
    if any(hits(packed([hull + sketch.margin * UP]), np.eye(4)[None, None], others)[0] for others in (above, inner)):
        return []
    surface = apply(thing.T_world_object, thing.model.surface[0][::3])
    if len(low := surface[surface[:, 2] < floor + top]) < 3:  # Only its top has been seen.
        return []
    shelf = _Shelf(sketch, arrangement, [index, *(n for n in beside if abs(bottoms[n]) < top)], even_outline(low))
    radii = np.linalg.norm((outline := even_outline(hull)) - outline.mean(axis=0), axis=1)
    found, oblong = dict[bytes, Push](), radii.max() > _ROUND * radii.min()
    for contact in contacts_on(sketch, index, arrangement, low):
        for push in (push for slant in _SLANTS for push in shelf.pushes(contact, slant)):
            T = push.motions[index]
            where = np.r_[
                apply(T, hull.mean(axis=0))[:2] / _SPACING_M, np.arctan2(T[1, 0], T[0, 0]) * oblong / _SAME_TURN
            ]
            found.setdefault((where.round() + 0.0).tobytes(), push)
    return list(found.values())


class _Shelf:
    """The things that stand on one level, by their indices in `order`. The first is pushed, at its `section`."""

    def __init__(self, sketch: Sketch, arrangement: Arrangement, order: list[int], section: Array) -> None:
        self._sketch, self._arrangement, self._order, self._section = sketch, arrangement, order, section
        self._hulls = [sketch.hull(n, arrangement) for n in order]
        self._outlines = np.array([even_outline(hull)[::2] for hull in self._hulls])
        self._middles = np.c_[self._outlines.mean(axis=1), np.full(len(order), self._hulls[0][:, 2].min())]
        self._reaches = np.c_[np.ones((len(order), 2)), np.sqrt(SPREAD * self._outlines.var(axis=1).sum(axis=1))]
        above_support = (np.c_[h[:, :2], np.maximum(h[:, 2], h[:, 2].min() + _ROUGH_M)] for h in self._hulls)
        self._raised = [packed([hull]) for hull in above_support]
        self._support, self._masses = sketch.support(self._hulls[0]), np.array([sketch.masses[n] for n in order])
        self._heights = np.array([np.ptp(hull[:, 2]) for hull in self._hulls])
        self._solids, self._gone = sketch.solids(arrangement), sketch.gone(arrangement)

    def pushes(self, contact: Contact, slant: float) -> Iterator[Push]:
        """One stroke at several lengths, up to that at which a thing meets the furniture or the hand meets anything."""
        limits, order = self._sketch.settings.rearranging, self._order
        direction = np.cos(slant) * contact.inward + np.sin(slant) * np.cross(UP, contact.inward)
        count = round(limits.longest_push_m / _SPACING_M)
        states = slide(self._outlines, self._section, contact.point[:2], direction[:2], _SPACING_M, count)
        # By the work done: a thing that turns about its far end takes less than half of the force.
        steps = np.linalg.norm(np.diff(states, axis=0, prepend=0 * states[:1]) * self._reaches, axis=2)
        felt, stirred = steps @ self._masses / _SPACING_M, steps.cumsum(axis=0) > _STIRRED_M
        slender = self._heights > _SLENDER * np.ptp(self._outlines @ direction[:2], axis=1)
        few = (stirred.sum(axis=1) <= _MOST_MOVED) & ~(stirred & slender).any(axis=1)
        count = int(_lasting((steps[:, 0] > _STIRRED_M) & few & (felt < _MOST_KG)))
        if count < _LEAST_STEPS:
            return
        motions = {n: self._motions(n, states[:count, n]) for n in np.flatnonzero(stirred[count - 1]).tolist()}
        sound, blind = np.ones(count, bool), np.zeros(count, bool)
        for n, motion in motions.items():
            met = self._sketch.hits(self._raised[n], motion[:, None], packed([]), self._gone) * stirred[:count, n]
            # One that starts close to a wall may still leave it.
            sound &= ((met & FIXED == 0) | (np.arange(count) < 1)) & self._supported(n, motion)
            blind |= met & (SHADOWS | UNSEEN) != 0
        # A step short of the furniture, which may be nearer than it seems, and would stop the finger with a knock.
        if (count := int(_lasting(sound) - (not sound.all()))) < _LEAST_STEPS:
            return
        aside = limits.run_up_m * (contact.inward - direction)
        poses = pose(aside) @ contact.poses
        offsets = (_SPACING_M * np.arange(1, count + 1) + limits.run_up_m)[:, None] * direction
        lasts = _lasting(self._hand_is_clear(contact, poses, offsets, motions))
        for last in np.unique(np.ceil(lasts.max() * _SHARES).astype(int)):
            if last >= _LEAST_STEPS:
                spare = np.minimum(lasts - last, _LEAST_STEPS) / _LEAST_STEPS
                able = np.flatnonzero(lasts >= last)
                able = able[np.argsort((contact.heights - _SPARE_WORTH * spare)[able], stable=True)]
                ways_in = tuple(contact.ways_in[n] for n in able)
                start = replace(
                    contact, inward=direction, poses=poses[able], ways_in=ways_in, heights=contact.heights[able]
                )
                ends = {order[n]: motion[last - 1] for n, motion in motions.items() if stirred[last - 1, n]}
                unseen, mass = bool(blind[:last].any()), float(felt[:last].max())
                yield Push(order[0], start, offsets[last - 1], ends, unseen, mass, np.r_[aside, 0])

    def _motions(self, n: int, states: Array) -> Array:
        legs = np.c_[states[:, :2], np.zeros(len(states)), states[:, 2]]
        return np.asarray(stations(pose(self._middles[n]), legs) @ pose(-self._middles[n]))

    def _supported(self, n: int, motions: Array) -> Array:
        if self._support is None:
            return np.zeros(len(motions), bool)
        middles = np.vstack([self._middles[n], motions[:, :3, :3] @ self._middles[n] + motions[:, :3, 3]])
        over = (np.abs(apply(invert(self._support.T), middles)) - self._support.size / 2)[:, :2].max(axis=1)
        in_place = self._sketch.place.box.contains(middles[1:], self._sketch.margin)
        if (place := self._sketch.place).view_from is not None:
            fronts = (place.outward @ motions[:, :3, :3] @ self._hulls[n].T).max(axis=1) + motions[
                :, :3, 3
            ] @ place.outward
            in_place &= fronts < max(
                self._sketch.mouth - _BEHIND_MOUTH_M, (self._hulls[n] @ place.outward).max() + _STIRRED_M
            )
        return np.asarray((over[1:] <= max(over[0], -_ON_SUPPORT_M)) & in_place)

    def _hand_is_clear(self, contact: Contact, poses: Array, offsets: Array, motions: dict[int, Array]) -> Array:
        """(poses, steps). Only what pushes may enter the space that was unseen behind the pushed thing."""
        sketch, pushed, count, opening = self._sketch, 1 << self._order[0], len(offsets), contact.opening
        hands = stations(poses[:, None], np.c_[offsets, np.zeros(count)][None]).reshape(-1, 1, 4, 4)
        ignored = self._gone & ~THINGS | sum(1 << self._order[n] for n in motions) | pushed << MOST_THINGS
        met = sketch.hits(sketch.hand(opening, "fingers"), hands, self._solids, ignored | own_bits(pushed))
        met |= sketch.hits(sketch.hand(opening, "body"), hands, self._solids, ignored)
        sides = np.repeat(np.sign(((contact.point - poses[:, :3, 3]) * poses[:, :3, 1]).sum(axis=1)), count)
        for side, idle in ((1, "-y finger"), (-1, "+y finger")) if opening else ():
            met[sides == side] |= sketch.hits(sketch.hand(opening, idle), hands[sides == side], self._solids, ignored)
        for n, motion in motions.items():
            relative = (np.linalg.inv(motion[:count]) @ hands.reshape(-1, count, 4, 4)).reshape(hands.shape)
            solid = packed(
                [self._hulls[n]], (sketch.margin if n else _HAND_GAP_M) + _GAP_GROWTH * _SPACING_M * count / 2
            )
            met |= hits(sketch.hand(opening, "all" if n else "body"), relative, solid, 1)
        return np.asarray(met.reshape(len(poses), count) == 0)


def _lasting(sound: Array) -> Array:
    """How many in a row are true, from the first, along the last axis."""
    return np.asarray(np.minimum.accumulate(sound, axis=-1).sum(axis=-1))
