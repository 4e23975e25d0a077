"""How much has to be done before a thing can be picked: a measure that falls smoothly, to lead the search."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import UP, Array, unit
from bt_grasp.rearranging.picks import Picks
from bt_grasp.rearranging.sketch import UNSEEN, Arrangement, folded
from bt_grasp.rearranging.swinging import swings

_BLOCKER, _PER_METRE, _MOST_PER_BLOCKER = 0.6, 7.0, 2.0
"""In moves: for a thing in a way at all, for how far it must go to be out of it, and at the most."""
_NO_ROOM = 2.0
"""Times that, for each metre by which it would have to go through a wall."""
_UNSEEN, _SIDEWAYS, _TURNING = 0.5, 0.6, 1.6
"""For a way through unseen space, for a hand that is turned square to the opening, and for turning the thing as far."""
_SWING = 0.2
"""For a grasp in which the thing would swing as far as does harm."""
_DOUBT, _SPARE_WAYS = 0.5, 5
"""For having no other way as good, should the prediction be wrong; and how many would be enough."""
_UNPROVEN, _SHARE_OF_FRONT = 0.8, 0.3
"""The way straight in from the front is only imagined. It counts this much more, and this share of it always."""
_CLUTTER = 0.15
"""For a thing anywhere on the same shelf. Where no move shows progress, one that makes room is the best bet."""
_GOOD_SHARE, _UNDER_THE_HAND_M = 0.5, 0.05
"""Of the best grasp's quality; and how much lower than the thing's top a neighbour must be for the hand to pass."""
_SAME_LEVEL_M = 0.12
"""Things whose feet are further apart in height stand on different shelves."""
_ANGLES = np.radians(np.arange(0, 360, 30))
"""From the place's outward direction, in which a thing might be moved out of a way."""


@dataclass(frozen=True)
class Estimate:
    """`left` is about how many moves remain, and `concerns` the bits of the things that most need one."""

    left: float
    met: bool
    concerns: int


class FreeWay:
    """The goal that a thing can be picked."""

    def __init__(self, picks: Picks, index: int) -> None:
        self._picks, self._index, self.kept = picks, index, 1 << index
        sketch = picks.sketch
        self._roofed = sketch.place.view_from is not None
        self._outward = sketch.place.outward if self._roofed else -unit(sketch.place.box.centre * (1, 1, 0))
        self._across = np.cross(UP, self._outward)
        angles = _ANGLES[np.cos(_ANGLES) < 0.1] if self._roofed else _ANGLES
        self._directions = np.outer(self._outward, np.cos(angles)) + np.outer(self._across, np.sin(angles))
        self._hand = sketch.hand(sketch.robot.gripper.max_opening).points
        support = sketch.support(sketch.hulls[index]) or sketch.place.box
        self._sides = np.array([self._outward, -self._outward, self._across, -self._across]).T
        self._walls = (support.corners @ self._sides).max(axis=0)
        floors = np.array([hull[:, 2].min() for hull in sketch.hulls])
        self._on_its_level = np.flatnonzero(np.abs(floors - floors[index]) < _SAME_LEVEL_M).tolist()
        grasps = picks.grasps(index)
        good = grasps.poses[grasps.qualities >= _GOOD_SHARE * grasps.qualities.max(initial=0)]
        self._closing = good[np.abs(good[:, 2, 1]) < 0.5, :3, 1]

    def __call__(self, arrangement: Arrangement) -> Estimate:
        sketch, index = self._picks.sketch, self._index
        hulls = [sketch.hull(n, arrangement) for n in range(len(arrangement))]
        reach = (hulls[index] @ self._directions).max(axis=0)
        front, in_front = self._from_the_front(arrangement, hulls)
        clutter = _SHARE_OF_FRONT * front + _CLUTTER * sum(arrangement[n] is not None for n in self._on_its_level)
        bits, poses = self._picks.hindrances(index, arrangement)
        if not len(bits):
            return Estimate(front + _UNPROVEN + _DOUBT + clutter, False, in_front | self.kept)
        hands = (self._hand @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]) @ self._directions
        blocks = folded(bits)[:, None] >> np.arange(len(hulls)) & 1
        costs = (blocks * self._clearing(np.maximum(hands.max(axis=1), reach), hulls)).sum(axis=1)
        swing = swings(sketch, index, poses, sketch.thing(index, arrangement).box.centre)
        costs += _UNSEEN * (bits & UNSEEN != 0) + _SWING * swing
        costs += _SIDEWAYS * self._roofed * (poses[:, :3, 2] @ self._across) ** 2
        order = np.argsort(costs, stable=True)[:_SPARE_WAYS]
        spare = np.minimum(np.r_[costs[order], np.full(_SPARE_WAYS, np.inf)][1:_SPARE_WAYS] - costs.min(), 1).mean()
        left = min(costs.min() + _DOUBT * spare, front + _UNPROVEN + _DOUBT) + clutter
        concerns = int(np.bitwise_or.reduce(folded(bits[order]))) | in_front | self.kept
        return Estimate(float(left), bool((bits == 0).any()), concerns)

    def _clearing(self, reaches: Array, hulls: list[Array]) -> Array:
        """(ways, things): the cost of moving each out of each way, which reaches so far in each of the directions."""
        rears = np.array([(hull @ self._directions).min(axis=0) for hull in hulls])
        gaps = self._walls - np.array([(hull @ self._sides).max(axis=0) for hull in hulls])
        rooms = (np.maximum(gaps, 0)[:, :, None] / np.maximum(self._sides.T @ self._directions, 1e-3)).min(axis=1)
        depths = np.maximum(reaches[:, None] - rears, 0)
        travel = (depths + _NO_ROOM * np.maximum(depths - rooms, 0)).min(axis=2)
        return np.asarray(np.minimum(_BLOCKER + _PER_METRE * travel, _MOST_PER_BLOCKER))

    def _from_the_front(self, arrangement: Arrangement, hulls: list[Array]) -> tuple[float, int]:
        """The cost of turning the thing to face the opening and clearing a lane for the hand, and what is in that.

        In the open the lane is a ring round it, and a thing that no level grasp spans must be brought to the edge.
        """
        sketch, own, motion = self._picks.sketch, hulls[self._index], arrangement[self._index]
        middle, half = own.mean(axis=0), float(np.abs(self._hand[:, 1]).max()) + 2 * sketch.margin
        if self._roofed:
            facing = np.abs(self._closing @ np.asarray(motion)[:3, :3].T @ self._across).max(initial=0)
            cost = _TURNING * float(np.arccos(min(facing, 1.0)) / (np.pi / 2))
            lane = middle - sketch.robot.gripper.palm * self._outward + np.outer((-half, half), self._across)
        else:
            cost = 0.0 if len(self._closing) else _PER_METRE * float(self._walls[0] - middle @ self._outward)
            lane = middle + half * self._directions.T
        reaches = np.array([(points @ self._directions).max(axis=0) for points in (np.vstack([lane, own]), own)])
        clearing, bits = self._clearing(reaches, hulls) - _BLOCKER, 0
        for n, hull in enumerate(hulls):
            if arrangement[n] is not None and n != self._index and n in self._on_its_level:
                low = int(hull[:, 2].max() < own[:, 2].max() - _UNDER_THE_HAND_M)
                cost, bits = (
                    cost + clearing[low, n] + min(clearing[low, n], _BLOCKER / 2),
                    bits | (1 << n) * (clearing[low, n] > 0),
                )
        return float(cost), int(bits)
