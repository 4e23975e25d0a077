"""Why nothing can be moved, for the person who has to help."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.rearranging.picks import Picks, obstacles_in
from bt_grasp.rearranging.pushes import pushes_of
from bt_grasp.rearranging.sketch import folded


@dataclass(frozen=True, eq=False)
class Immovable:
    name: str
    position: Array
    why: str


def immovable(picks: Picks, things: int) -> list[Immovable]:
    """For each of the things whose bits are given, what keeps it from being picked, and from being pushed."""
    sketch = picks.sketch
    return [
        Immovable(thing.name, thing.box.centre, f"{_why_not_picked(picks, n)}, and {_why_not_pushed(picks, n)}")
        for n, thing in enumerate(sketch.things)
        if things >> n & 1
    ]


def _why_not_picked(picks: Picks, index: int) -> str:
    sketch = picks.sketch
    if not len(picks.grasps(index)):
        return "no part of it fits the gripper without its swinging, or each grasp has failed"
    if not len(bits := picks.ways(index, sketch.start).bits.ravel()):
        return "the furniture leaves the hand no room at any grasp"
    if (easiest := bits[obstacles_in(bits).argmin()]) == 0:
        return "the arm cannot carry it from any free grasp"
    names = sketch.names(int(folded(easiest)) & ~(1 << index))
    return f"its easiest grasp is blocked by {' and '.join(f'the {name}' for name in names) or 'unseen space'}"


def _why_not_pushed(picks: Picks, index: int) -> str:
    if picks.sketch.has_pushed_enough:
        return "the moves that were tried have not helped"
    pushes = pushes_of(picks.sketch, index, picks.sketch.start)
    if not pushes:
        return "the fingers have no room to push it low enough"
    longest = max(np.linalg.norm(push.offset) for push in pushes) - picks.sketch.settings.rearranging.run_up_m
    return f"the longest push that there is room for, of {100 * longest:.0f} cm, does not help"
