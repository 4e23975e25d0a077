"""RRT-Connect (Kuffner and LaValle 2000), which keeps what is free of a blocked edge.

Edges are checked roughly as the trees grow, and exactly once they are part of a route.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Robot

_KEPT_SHARE, _LEAST_RAD = 0.6, 0.15
"""Of the free part of a blocked edge, so that the new node has room round it; and the shortest edge worth a node."""
_RELENTING = 0.98
"""That length shrinks to this share with each edge in a row that a tree is denied, as at the end of a tight gap."""
_PATIENCE = 8
"""After so many in a row, targets are drawn round the tree's own nodes."""


class Space(NamedTuple):
    free_share: Callable[[Array, Array], float]
    """Roughly how much of the straight way from one posture to another is free, from 0 to 1."""
    connects: Callable[[Array, Array], bool]
    """Whether all of it certainly is."""
    allowed: Callable[[Array], Array]
    """Moves a posture to a near one that meets the path's constraints."""


class _Tree:
    def __init__(self, root: Array, most: int) -> None:
        self.nodes, self.parents = np.empty((most + 1, len(root))), [-1]
        self._half_squares, self._certain = np.empty(most + 1), {0}
        self._lost, self._least = set[int](), _LEAST_RAD
        self.nodes[0], self._half_squares[0] = root, root @ root / 2

    def __len__(self) -> int:
        return len(self.parents) - len(self._lost)

    @property
    def is_stuck(self) -> bool:
        return self._least < _LEAST_RAD * _RELENTING**_PATIENCE

    def nearest(self, joints: Array) -> int:
        count = len(self.parents)
        return int((self._half_squares[:count] - self.nodes[:count] @ joints).argmin())

    def add(self, joints: Array, parent: int) -> int:
        node = len(self.parents)
        self.nodes[node], self._half_squares[node] = joints, joints @ joints / 2
        self.parents.append(parent)
        return node

    def to_root(self, node: int) -> list[int]:
        way = [node]
        while way[-1]:
            way.append(self.parents[way[-1]])
        return way

    def holds(self, node: int, space: Space) -> bool:
        """Whether the way from the root is certainly free. If not, no more grows from beyond its first bad edge."""
        for child in self.to_root(node)[::-1]:
            if child not in self._certain and not space.connects(self.nodes[self.parents[child]], self.nodes[child]):
                self._lost.add(child)
                for later in range(child + 1, len(self.parents)):
                    if self.parents[later] in self._lost:
                        self._lost.add(later)
                self._half_squares[list(self._lost)] = np.inf
                return False
            self._certain.add(child)
        return True

    def grow(self, node: int, goal: Array, space: Space) -> tuple[int | None, bool]:
        """The new node, if any, and whether it is at the goal."""
        share = space.free_share(self.nodes[node], goal)
        way = _KEPT_SHARE * share * (goal - self.nodes[node])
        if share < 1 and way @ way <= self._least**2:
            self._least *= _RELENTING
            if share == 0:  # The node itself may be in collision, and would then hide those behind it for good.
                self.holds(node, space)
            return None, False
        self._least = _LEAST_RAD
        return self.add(goal if share == 1 else self.nodes[node] + way, node), share == 1


def rrt_connect(
    robot: Robot, space: Space, ends: tuple[Array, Array], rounds: int, stride: float, seed: int
) -> list[Array] | None:
    """Waypoints from one end to the other, if so many `rounds` find any. A tree explores by up to `stride` radians."""
    first, second = (_Tree(end, rounds) for end in ends)
    rng = np.random.default_rng(seed)
    for target in rng.uniform(robot.lower, robot.upper, (rounds, len(robot.lower))):
        # The smaller tree is the one that is hemmed in.
        tree, other = (first, second) if len(first) < len(second) else (second, first)
        if tree.is_stuck:  # From near the end of the joints' range, nearly all targets lie the same way.
            target = np.clip(rng.normal(tree.nodes[rng.integers(len(tree.parents))], stride), robot.lower, robot.upper)
        near = tree.nearest(target)
        way = target - tree.nodes[near]
        new, _ = tree.grow(near, space.allowed(tree.nodes[near] + way * min(stride / (way @ way) ** 0.5, 1)), space)
        if new is None:
            continue
        met, arrived = other.grow(other.nearest(tree.nodes[new]), tree.nodes[new], space)
        if met is not None and arrived and tree.holds(new, space) and other.holds(met, space):
            route = [*tree.nodes[tree.to_root(new)[::-1]], *other.nodes[other.to_root(met)[1:]]]
            return route if tree is first else route[::-1]
    return None
