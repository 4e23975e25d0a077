"""Whether a task's goals are met, by where things truly are at its end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.goals import TaskGoal
from bt_grasp.files import warn_once
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.beads import within
from bt_grasp_hardware.sim.doors import SimDoor
from bt_grasp_hardware.sim.placement import outline, too_near

CLOSED_M, BESIDE_M, POURED_SHARE = 0.005, 0.06, 0.9
_LEVEL_M = 0.01


@dataclass(frozen=True, eq=False)
class Thing:
    """An object in the world. It has `settled` if it is at rest and clear of the robot, and a cup is upright."""

    name: str
    points: Array
    centre: Array
    settled: bool
    touches: set[int]
    beads: Array
    """Where those that it held at the start now are."""

    @property
    def bottom(self) -> float:
        return float(self.points[:, 2].min())

    @property
    def top(self) -> float:
        return float(self.points[:, 2].max())


def check_goals(goals: Sequence[TaskGoal], objects: Sequence[str], cell: CellFile, layout: str) -> None:
    """Refuse one that nothing could meet. A door that is missing only warns: a task may be asked for any place."""
    places = cell.table.places_with(layout)
    known = [*objects, *places]
    for goal in goals:
        closed, to_a_place = goal.relation == "closed", goal.relation in ("in", "on")
        for name in [goal.subject] if closed else [goal.subject, goal.other]:
            if not name or (closed and name == "*"):  # A port that was left blank, or every door.
                continue
            if name not in known:
                cause = f"names '{name}', which is no object or place{suggest(name, known)}"
            elif name not in objects and not closed and (name == goal.subject or not to_a_place):
                cause = f"needs an object where it has the place '{name}'"
            else:
                if closed and not (name in places and places[name].door):
                    warn_once(f"warning: the goal '{goal}' cannot be met, since '{name}' has no door")
                continue
            raise InputError(f"the goal '{goal}' {cause}", goal.file, goal.line)


def is_met(goal: TaskGoal, things: Sequence[Thing], places: Mapping[str, Box], doors: Sequence[SimDoor]) -> bool:
    """Of several objects of one name, any will do."""
    if goal.relation == "closed":
        named = [door for door in doors if goal.subject in ("*", door.leaf.name)]
        return bool(named or goal.subject == "*") and all(door.gap_m <= CLOSED_M for door in named)
    subjects = [thing for thing in things if thing.name == goal.subject and thing.settled]
    if goal.relation in ("in", "on") and goal.other in places:
        drawer = next((door for door in doors if door.leaf.name == goal.other and door.leaf.inside), None)
        holds = drawer.holds if drawer else places[goal.other].contains
        return any(holds(thing.centre) for thing in subjects)
    others = [(index, thing) for index, thing in enumerate(things) if thing.name == goal.other and thing.settled]
    return any(_stands(goal.relation, one, *other) for one in subjects for other in others if other[1] is not one)


def _stands(relation: str, one: Thing, index: int, other: Thing) -> bool:
    if relation == "beside":
        level = abs(one.bottom - other.bottom) < _LEVEL_M
        nested = any(
            within(a.points, np.array([[*b.centre[:2], a.centre[2]]]))[0] for a, b in permutations((one, other))
        )
        return level and not nested and too_near(outline(one.points), outline(other.points), BESIDE_M)
    if relation == "poured into":
        return bool(len(one.beads) and within(other.points, one.beads).mean() >= POURED_SHARE)
    if relation == "on":
        return index in one.touches and min(one.touches) >= 0 and one.bottom > other.top - _LEVEL_M
    return index in one.touches and bool(within(other.points, np.array([[*one.centre[:2], one.bottom]]))[0])


def has_spilled(thing: Thing, things: Sequence[Thing]) -> bool:
    """Whether any of its beads is in no vessel."""
    return bool(len(thing.beads)) and not np.any([within(t.points, thing.beads) for t in things], axis=0).all()
