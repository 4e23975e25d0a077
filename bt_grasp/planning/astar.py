"""A* through the reachability map, from the grasp back to the hand. Compiled by numba."""

import heapq

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array

MOST_NODES = 4000
"""Bounds a search that must fit into one frame's time, and the arrays that it fills."""
TURN_CELLS = 6.0
"""A turn of a radian counts as a step of this many cells, before the weights."""
_SAME = np.cos(np.radians(7))
"""Within the spacing of the map's directions, the one that is wanted is as good as the one that is stored."""
_SAMPLES = 4
"""Steps along each of the hand's capsules. Spheres at these points stand for it."""


@njit(cache=True, fastmath=True)
def fingers_clear(position: Array, direction: Array, closing: Array, hand: Array, capsules: Array) -> bool:
    """`hand` has rows of y and z at both ends and a radius: the fingers and the palm, as capsules in its own frame."""
    lean = closing[0] * direction[0] + closing[1] * direction[1] + closing[2] * direction[2]
    across = 1 / np.sqrt(max(1 - lean * lean, 1e-6))
    for part in hand:
        for sample in range(_SAMPLES + 1):
            y = (part[0] + (part[2] - part[0]) * sample / _SAMPLES) * across
            z = part[1] + (part[3] - part[1]) * sample / _SAMPLES - y * lean
            for c in capsules:
                along = length = squared = 0.0
                for k in range(3):
                    offset = position[k] + y * closing[k] + z * direction[k] - c[k]
                    along, length, squared = (
                        along + offset * (c[k + 3] - c[k]),
                        length + (c[k + 3] - c[k]) ** 2,
                        squared + offset**2,
                    )
                share = min(max(along / (length + 1e-12), 0.0), 1.0)
                if squared - 2 * share * along + share * share * length < (part[4] + c[6]) ** 2:
                    return False
    return True


@njit(cache=True, fastmath=True)
def _apart(a: Array, b: Array) -> float:
    return np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@njit(cache=True, fastmath=True)
def search_map(
    bits: Array,
    directions: Array,
    cell: float,
    ends: Array,
    closing: Array,
    hand: Array,
    capsules: Array,
    weights: Array,
) -> tuple[Array, int]:
    """Rows of position and direction between the two `ends`, which are such rows too; and the nodes expanded.

    Positions are measured from the map's origin. `weights` are the paper's four: of the position and the direction in
    the cost, and then in the heuristic. Distance counts in cells. No rows means no way.
    """
    nodes, cost, parent = np.empty((27 * MOST_NODES, 6)), np.zeros(27 * MOST_NODES), np.full(27 * MOST_NODES, -1)
    best = np.full(bits.shape[:3], np.inf, np.float32)
    heap, count, expanded, goal = [(0.0, 0)], 1, 0, ends[1]
    for k in range(6):
        nodes[0, k] = ends[0, k]
    while heap and expanded < MOST_NODES:
        index = heapq.heappop(heap)[1]
        here = nodes[index]
        i, j, k = int(here[0] // cell), int(here[1] // cell), int(here[2] // cell)
        if index and best[i, j, k] < 0:
            continue
        if _apart(here, goal) < 1.5 * cell:
            length, node = 1, index
            while node >= 0:
                length, node = length + 1, parent[node]
            path = np.empty((length, 6))
            for row in range(length - 1, -1, -1):
                for k in range(6):
                    path[row, k] = goal[k] if row == length - 1 else nodes[index, k]
                index = index if row == length - 1 else parent[index]
            return path, expanded
        expanded += 1
        if index:
            best[i, j, k] = -1
        for a in range(max(i - 1, 0), min(i + 2, bits.shape[0])):
            for b in range(max(j - 1, 0), min(j + 2, bits.shape[1])):
                for c in range(max(k - 1, 0), min(k + 2, bits.shape[2])):
                    new = nodes[count]
                    new[0], new[1], new[2] = (a + 0.5) * cell, (b + 0.5) * cell, (c + 0.5) * cell
                    step, left = _apart(new, here) / cell, _apart(new, goal) / cell
                    if best[a, b, c] <= cost[index] + weights[0] * step:
                        continue
                    if not _choose_direction(bits[a, b, c], directions, here, goal, step / (step + left), new):
                        continue
                    cost[count] = cost[index] + weights[0] * step + weights[1] * _apart(new[3:], here[3:]) * TURN_CELLS
                    if cost[count] < best[a, b, c] and fingers_clear(new[:3], new[3:], closing, hand, capsules):
                        best[a, b, c], parent[count] = cost[count], index
                        estimate = weights[2] * left + weights[3] * _apart(new[3:], goal[3:]) * TURN_CELLS
                        heapq.heappush(heap, (cost[count] + estimate, count))
                        count += 1
    return np.empty((0, 6)), expanded


@njit(cache=True, fastmath=True)
def _choose_direction(bits: Array, directions: Array, here: Array, goal: Array, share: float, new: Array) -> bool:
    """Of the cell's directions, the nearest to an even turn towards the goal's."""
    x, y, z = (
        here[3] + share * (goal[3] - here[3]),
        here[4] + share * (goal[4] - here[4]),
        here[5] + share * (goal[5] - here[5]),
    )
    length, most, chosen = np.sqrt(x * x + y * y + z * z) + 1e-9, 0.5, -1
    for n in range(len(directions)):
        if bits[n >> 3] >> (n & 7) & 1:
            closeness = (directions[n, 0] * x + directions[n, 1] * y + directions[n, 2] * z) / length
            if closeness > most:
                most, chosen = closeness, n
    if most > _SAME:
        new[3], new[4], new[5] = x / length, y / length, z / length
    else:
        new[3], new[4], new[5] = directions[chosen, 0], directions[chosen, 1], directions[chosen, 2]
    return chosen >= 0
