"""RRT-Connect (Kuffner and LaValle 2000), which keeps what is free of a blocked edge."""

from collections.abc import Callable

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot

_KEPT_SHARE, _LEAST_RAD = 0.6, 0.05
"""Of the free part of a blocked edge, so that the new node has room round it; and the shortest edge worth a node."""


class _Tree:
    def __init__(self, root: Array, most: int) -> None:
        self.nodes, self.parents = np.empty((most + 1, len(root))), [-1]
        self._half_squares = np.empty(most + 1)
        self.nodes[0], self._half_squares[0] = root, root @ root / 2

    def nearest(self, joints: Array) -> int:
        count = len(self.parents)
        return int((self._half_squares[:count] - self.nodes[:count] @ joints).argmin())

    def add(self, joints: Array, parent: int) -> int:
        node = len(self.parents)
        self.nodes[node], self._half_squares[node] = joints, joints @ joints / 2
        self.parents.append(parent)
        return node

    def to_root(self, node: int) -> list[Array]:
        way = []
        while node >= 0:
            way.append(self.nodes[node].copy())
            node = self.parents[node]
        return way


def rrt_connect(
    robot: Robot,
    ends: tuple[Array, Array],
    free_share: Callable[[Array, Array], float],
    allowed: Callable[[Array], Array],
    rounds: int,
    stride: float,
    seed: int,
) -> list[Array] | None:
    """Waypoints from one end to the other, if so many `rounds` find any. A tree explores by `stride` radians at most.

    `free_share` tells how much of the straight way from one posture to another is free, from 0 to 1.
    `allowed` moves a posture to a near one that meets the path's constraints.
    """
    first, second = (_Tree(end, rounds) for end in ends)
    for target in np.random.default_rng(seed).uniform(robot.lower, robot.upper, (rounds, len(robot.lower))):
        # The smaller tree is the one that is hemmed in.
        tree, other = (first, second) if len(first.parents) < len(second.parents) else (second, first)
        near = tree.nearest(target)
        way = target - tree.nodes[near]
        new, _ = _grow(tree, near, allowed(tree.nodes[near] + way * min(stride / (way @ way) ** 0.5, 1)), free_share)
        if new is None:
            continue
        met, arrived = _grow(other, other.nearest(tree.nodes[new]), tree.nodes[new], free_share)
        if met is not None and arrived:
            route = [*tree.to_root(new)[::-1], *other.to_root(met)[1:]]
            return route if tree is first else route[::-1]
    return None


def _grow(tree: _Tree, node: int, goal: Array, free_share: Callable[[Array, Array], float]) -> tuple[int | None, bool]:
    """The new node, if any, and whether it is at the goal."""
    share = free_share(tree.nodes[node], goal)
    if share == 1:
        return tree.add(goal, node), True
    way = _KEPT_SHARE * share * (goal - tree.nodes[node])
    return (tree.add(tree.nodes[node] + way, node) if way @ way > _LEAST_RAD**2 else None), False
