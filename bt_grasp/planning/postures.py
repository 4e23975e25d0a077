"""The order in which grasps, and the arm's postures for each, are tried."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.geometry.poses import Array, angle_between, invert
from bt_grasp.planning.planner import Planner

MOST_CANDIDATES = 60
"""Grasps that are tried. It bounds the time that a refusal takes."""
_OTHER_POSTURES = 8
"""A spare joint lets the elbow and the wrist swing round a tall neighbour."""
_MOST_PLAIN, _GOOD_SHARE = 30, 0.7
"""A plain posture is worth a somewhat worse grasp: one among this many, with this share of the best quality."""
_HALF_TURN_COST, _ASIDE_COST, _ASIDE_M = 0.3, 0.1, 0.03
"""As shares of the best grasp's quality: for a half turn of the wrist, and for a step aside of this much or more."""


def handiest_first(grasps: list[Grasp], T_world_gripper: Array) -> list[Grasp]:
    best = max((grasp.quality for grasp in grasps), default=0.0)

    def merit(grasp: Grasp) -> float:
        T = invert(T_world_gripper) @ grasp.T_world_gripper
        turn, aside = angle_between(T, np.eye(4)) / np.pi, min(np.hypot(*T[:2, 3]) / _ASIDE_M, 1)
        return float(grasp.quality - best * (_HALF_TURN_COST * turn + _ASIDE_COST * aside))

    return sorted(grasps, key=merit, reverse=True)


def postures(
    planner: Planner, start: Array, grasps: Iterable[Grasp], rejected: Counter[str], plain: bool
) -> Iterator[tuple[Grasp, Array]]:
    """First the good grasps that the arm can take in a plain posture, and then all in any. A flipped wrist comes last.

    It cannot flip back with its load upright; so such a load counts flips from where the arm is, not from home.
    """
    limits = planner.settings
    usual, most = (start, limits.upright_flip_rad) if planner.upright else (planner.robot.home, limits.flip_rad)
    flipped, seen, tried = [], list[Grasp](), set[bytes]()
    rest = islice(grasps, MOST_CANDIDATES)
    for grasp in islice(rest, _MOST_PLAIN):
        seen.append(grasp)
        if grasp.quality >= _GOOD_SHARE * seen[0].quality:
            for joints in planner.nearest_first(planner.solutions(grasp.T_world_gripper, start), start):
                if min(np.abs(joints - usual)[1:-1].max(), 2 * np.abs(joints - start).max()) < limits.plain_rad:
                    tried.add(joints.tobytes())
                    yield grasp, joints
    if plain:
        rejected["no plain posture will do"] += 1
        return
    for grasp in chain(seen, rest):
        options = planner.nearest_first(planner.solutions(grasp.T_world_gripper, start, _OTHER_POSTURES, True), start)
        if not options:
            rejected["the pose is out of the arm's reach"] += 1
        for joints in options:
            if joints.tobytes() in tried:
                continue
            if np.abs(joints - usual)[1:-1].max() < most:
                yield grasp, joints
            else:
                flipped.append((grasp, joints))
    yield from flipped
