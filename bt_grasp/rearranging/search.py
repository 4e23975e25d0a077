"""The cheapest sequence of pushes and picks after which a goal is met, by best-first search over arrangements."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Protocol

import numpy as np

from bt_grasp.geometry.poses import Array, unit
from bt_grasp.perception.attempts import about
from bt_grasp.rearranging.effort import Estimate
from bt_grasp.rearranging.moves import Move
from bt_grasp.rearranging.picks import Picks
from bt_grasp.rearranging.pushes import Push, pushes_of
from bt_grasp.rearranging.sketch import SHADOWS, STILL, THINGS, UNSEEN, Arrangement, Sketch, changed, moved_in
from bt_grasp.rearranging.spots import free_spots
from bt_grasp.rearranging.swinging import swings

_PUSH, _PICK, _TAKE_OUT = 2.0, 1.2, 2.0
"""What a move costs, by its time and by how often it does not do what it should. What is taken out must go back."""
_PER_METRE, _PER_NEIGHBOUR, _BLIND = 1.0, 1.0, 0.2
"""More for a push that is long, for each neighbour that it drives along, and for ending in unseen space."""
_PER_METRE_IN, _PER_METRE_NEARER = 10.0, 14.0
"""And for driving a thing deeper into a cupboard, or closer up to the target. Neither can be undone from the front."""
_LOOK = 0.7
"""More for a pick whose way has yet to be seen to be free."""
_EASY_KG, _PER_KG = 0.35, 3.0
"""And for the mass beyond what always slides."""
_LOW, _PER_HEIGHT = 0.5, 3.0
"""And for touching above this share of a thing's thickness, where it tips against the finger and jams."""
_GREED = 2.0
"""The weight of what is left against what is spent. The plan is made afresh after each move, so near enough will do."""
_WORTH_STAYING = 0.2
"""How much more may be left to do, with a thing set down in its own place, than with it taken out."""
_WORTH_FREEING, _FREED = 0.4, 0.25
"""What its removal must save, for a thing to be pushed free; and what is then left of that saving."""
_ROOMY_M = 0.2
"""Between the middles of two things, at which the hand fits beside either."""
_LEAST_GAIN = 0.1
"""In moves. A plan that promises less is not worth its risk."""
_ALIKE_M = 0.03
"""Arrangements in which nothing differs by more have much the same moves, so only the first is looked into."""
_LEAST_TRIALS = 45
"""Finding that an arrangement has few moves takes as long as trying this many."""
_MOST_STROKES = 5
"""For one push, in case other things are in the arm's way."""
_MOST_FIRST_MOVES, _SPOTS_TRIED = 5, 4
"""Alternatives that are given, in case the arm cannot make the best; and spots that are compared for one pick."""


class Goal(Protocol):
    kept: int
    """The bits of the things that may be pushed, but not picked."""

    def __call__(self, arrangement: Arrangement) -> Estimate: ...


@dataclass(frozen=True, eq=False)
class _Node:
    arrangement: Arrangement
    spent: float
    estimate: Estimate
    parent: "_Node | None" = None
    step: Push | int | None = None
    """A push, or the index of a thing that is picked. Whether the arm can do it is found out when its turn comes."""
    moves: tuple[Move, ...] = ()

    @property
    def rank(self) -> float:
        return self.spent + _GREED * self.estimate.left


def plan_moves(picks: Picks, goal: Goal) -> list[Move]:
    """First moves, the most promising first. If no whole plan is found, those that bring the goal nearer."""
    sketch, order = picks.sketch, count()
    root = _Node(sketch.start, 0.0, replace(goal(sketch.start), met=False))
    queue, reached, expanded = [(0.0, next(order), root)], list[_Node](), list[Arrangement]()
    # Beyond what hides a thing, little is known that a long plan could rest on.
    trials = sketch.settings.rearranging.most_trials / (1 if goal.kept else 2)
    while queue and not (reached and reached[-1].estimate.met):
        node = heapq.heappop(queue)[2]
        if node.parent and not node.moves:
            if made := _made(picks, goal, node):
                heapq.heappush(queue, (made.rank, -next(order), made))
            continue
        reached += [node] if node.parent else []
        if trials <= 0:
            break
        if any(_alike(sketch, node.arrangement, other) for other in expanded):
            continue
        expanded.append(node.arrangement)
        children = [] if node.estimate.met else _children(picks, goal, node)
        trials -= max(len(children), _LEAST_TRIALS)
        for child in children:
            heapq.heappush(queue, (child.rank, next(order), child))
    reached.sort(key=lambda node: (not node.estimate.met, node.estimate.left + node.spent / (2 * _GREED)))
    spare = (n if n.moves else _made(picks, goal, n) for _, _, n in sorted(queue) if n.parent is root)
    useful = (
        n for nodes in (reached, spare) for n in nodes if n and n.estimate.left < root.estimate.left - _LEAST_GAIN
    )
    firsts: dict[Move, Move] = {}
    for node in useful:
        firsts.setdefault(node.moves[0], replace(node.moves[0], then=tuple(move.name for move in node.moves[1:])))
        if len(firsts) == _MOST_FIRST_MOVES:
            break
    return list(firsts.values())


def _alike(sketch: Sketch, a: Arrangement, b: Arrangement) -> bool:
    if moved_in(a) != moved_in(b) or any((one is None) != (other is None) for one, other in zip(a, b, strict=True)):
        return False
    return all(np.abs(sketch.hull(n, a) - sketch.hull(n, b)).max() < _ALIKE_M for n in range(len(a)))


def _children(picks: Picks, goal: Goal, node: _Node) -> list[_Node]:
    """By moves of the things that are in the way. If none of those helps, of all: they may be in the way of those."""
    present = [n for n, motion in enumerate(node.arrangement) if motion is not None]
    children = []
    for index in present:
        if not goal.kept >> index & 1 and not _has_failed(picks.sketch, index, picks.sketch.things[index].box.centre):
            after = changed(node.arrangement, {index: None})
            children.append(_Node(after, node.spent + _PICK, goal(after), node, index))
    for among in () if picks.sketch.has_pushed_enough else (node.estimate.concerns, THINGS & ~node.estimate.concerns):
        pushed = [c for n in present if among >> n & 1 for c in _pushed(picks, goal, node, n)]
        children += pushed
        if any(child.estimate.met or child.estimate.left < node.estimate.left - 0.5 for child in pushed):
            break
    if any(child.estimate.met for child in children if isinstance(child.step, Push)):
        return children
    # A push that does little by itself may let a thing be picked that is in the way.
    gains = {c.step: node.estimate.left - c.estimate.left for c in children if isinstance(c.step, int)}
    stuck = [n for n, gain in gains.items() if gain > _WORTH_FREEING and not picks.might_pick(n, node.arrangement)]
    return [_looking_ahead(picks, goal, child, stuck) for child in children]


def _looking_ahead(picks: Picks, goal: Goal, node: _Node, stuck: list[int]) -> _Node:
    """With less left to do, if its push frees one of the things that could not be picked."""
    left = node.estimate.left
    for index in stuck if isinstance(node.step, Push) else ():
        if picks.might_pick(index, node.arrangement):
            left = min(left, _FREED + goal(changed(node.arrangement, {index: None})).left)
    return replace(node, estimate=replace(node.estimate, left=left))


def _has_failed(sketch: Sketch, index: int, site: Array) -> bool:
    """Whether a move at about this point has been tried on the thing where it stands."""
    within = sketch.settings.memory.same_within_m
    tried = about(sketch.workspace.attempts, "move", sketch.things[index].box.centre, within)
    return any(np.linalg.norm(old.T[:3, 3] - site) < 2 * within for old in tried)


def _pushed(picks: Picks, goal: Goal, node: _Node, index: int) -> Iterator[_Node]:
    for push in pushes_of(picks.sketch, index, node.arrangement):
        if node.arrangement[index] is not STILL or not _has_failed(picks.sketch, index, push.contact.point):
            after = changed(node.arrangement, dict(push.motions))
            cost = _PUSH + _PER_METRE * float(np.linalg.norm(push.offset)) + _PER_NEIGHBOUR * (len(push.motions) - 1)
            cost += _packing(picks.sketch, goal.kept, node.arrangement, after, push.motions)
            cost += _PER_KG * max(push.mass_kg - _EASY_KG, 0) + _PER_HEIGHT * max(push.contact.heights[0] - _LOW, 0)
            yield _Node(after, node.spent + cost + _BLIND * push.blind, goal(after), node, push)


def _packing(sketch: Sketch, kept: int, before: Arrangement, after: Arrangement, moved: Iterable[int]) -> float:
    middles = np.array([[sketch.hull(n, state).mean(axis=0) for n in range(len(state))] for state in (before, after)])
    inwards = np.maximum((middles[0] - middles[1]) @ sketch.place.outward, 0)
    cost = _PER_METRE_IN * sum(inwards[n] * (1 + (kept >> n & 1)) for n in moved)
    if kept:
        apart = np.minimum(np.linalg.norm(middles - middles[:, [kept.bit_length() - 1]], axis=2), _ROOMY_M)
        cost += _PER_METRE_NEARER * sum(max(apart[0, n] - apart[1, n], 0) for n in moved)
    return float(cost)


def _made(picks: Picks, goal: Goal, node: _Node) -> _Node | None:
    """The node with its move, if the arm can make that."""
    sketch, parent, step = picks.sketch, node.parent, node.step
    if parent is None or step is None:
        return None
    if isinstance(step, Push):
        if not (
            strokes := tuple(islice(step.strokes(sketch, parent.arrangement), 1 if parent.parent else _MOST_STROKES))
        ):
            return None
        outcome = tuple(sketch.thing(n, node.arrangement) for n in step.motions)
        move = Move(
            _describe(picks, step, parent.arrangement), sketch.things[step.index], outcome, step.contact.point, strokes
        )
        return replace(node, moves=(*parent.moves, replace(move, mass_kg=step.mass_kg, opening=step.contact.opening)))
    thing, hull = sketch.thing(step, parent.arrangement), sketch.hull(step, parent.arrangement)
    for unseen in (0, SHADOWS | UNSEEN):
        found = picks.free(step, parent.arrangement, unseen)
        if grasp := next(
            (g for g in found if swings(sketch, step, g.T_world_gripper[None], thing.box.centre) < 1), None
        ):
            break
    else:
        return None
    node = replace(node, spent=node.spent + _LOOK * bool(unseen))
    # Only as the last move: what stays in a crowded place is soon in the way again.
    if sketch.place.view_from is not None and goal.kept and node.estimate.met:
        for motion, _ in islice(free_spots(sketch, parent.arrangement, hull, grasp, None, step), _SPOTS_TRIED):
            estimate = goal(after := changed(parent.arrangement, {step: motion}))
            as_good = estimate.met and estimate.left < node.estimate.left + _WORTH_STAYING
            if as_good and sketch.travel(step, after) > _ROOMY_M / 2:
                move = Move(f"move the {thing.name} over", sketch.things[step], (sketch.thing(step, after),))
                return replace(node, arrangement=after, estimate=estimate, moves=(*parent.moves, move))
    move, spent = Move(f"set the {thing.name} aside", sketch.things[step]), node.spent + _TAKE_OUT - _PICK
    return replace(node, spent=spent if sketch.place.view_from is not None else node.spent, moves=(*parent.moves, move))


def _describe(picks: Picks, push: Push, before: Arrangement) -> str:
    thing, motion = picks.sketch.thing(push.index, before), push.motions[push.index]
    centre: Array = thing.box.centre
    shift, turn = motion[:3, :3] @ centre + motion[:3, 3] - centre, np.arctan2(motion[1, 0], motion[0, 0])
    if abs(turn) * np.sort(thing.box.size)[1] / 2 > np.linalg.norm(shift):
        return f"turn the {thing.name} by {abs(np.degrees(turn)):.0f} degrees"
    away, far = unit(shift) @ unit(centre * (1, 1, 0)), f"{100 * np.linalg.norm(shift):.0f} cm"
    return (
        f"draw the {thing.name} {far} forward"
        if away < -0.5
        else f"push the {thing.name} {far} {'back' if away > 0.7 else 'aside'}"
    )
