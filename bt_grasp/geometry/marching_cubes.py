"""The surface where a grid of signed distances is zero."""

from functools import cache
from itertools import product

import numpy as np

from bt_grasp.geometry.poses import Array

_Edge = tuple[int, int]
"""Of a cube: a corner that is inside the surface, and one that is not."""
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_SIDES = (0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)
"""Each side's corners, anticlockwise from outside the cube."""
_OFF_THE_CORNER = 1e-3
"""In cells. Vertices that met on a corner would leave faces with no area."""


def marching_cubes(distances: Array) -> tuple[Array, Array]:
    """Vertices in cells, and faces. Negative is inside. The surface is closed unless it meets the grid's border."""
    inside, (x, y, z) = (distances < 0).astype(np.uint8), np.subtract(distances.shape, 1)
    cases = np.zeros_like(inside)
    for corner, (i, j, k) in enumerate(_CORNERS):
        cases[:x, :y, :z] |= inside[i : i + x, j : j + y, k : k + z] << corner
    cubes = np.flatnonzero((cases > 0) & (cases < 255))
    cases, offsets = cases.ravel()[cubes], _CORNERS @ (distances[0].size, distances.shape[2], 1)
    ends = [cubes[cases == case, None] + offsets[_triangles(case)].ravel() for case in np.unique(cases).tolist()]
    pairs = np.concatenate([np.zeros(0, np.int64), *map(np.ravel, ends)]).reshape(-1, 2)
    edges, faces = np.unique(pairs @ (distances.size, 1), return_inverse=True)
    inner, outer = (np.unravel_index(end, distances.shape) for end in np.divmod(edges, distances.size))
    share = np.clip(distances[inner] / (distances[inner] - distances[outer]), _OFF_THE_CORNER, 1 - _OFF_THE_CORNER)
    return (inner + share * np.subtract(outer, inner)).T, faces.reshape(-1, 3)


@cache
def _triangles(case: int) -> Array:
    """The edges (n, 3, 2) that hold the vertices, in a cube whose inside corners are the bits of `case`.

    On each side, the surface cuts off each run of outside corners. So the cube next door agrees with this one, and
    a thin wall that runs aslant gets no holes.
    """
    following: dict[_Edge, _Edge] = {}
    for side in _SIDES:
        steps = [(a, b) for a, b in zip(side, side[1:] + side[:1], strict=True) if (case >> a ^ case >> b) & 1]
        for (a, b), (c, d) in zip(steps, steps[1:] + steps[:1], strict=True):
            if case >> a & 1:
                following[d, c] = a, b
    triangles = []
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        # A diagonal that lay in a side might be drawn by the next cube too.
        loop = min((loop[n:] + loop[:n] for n in range(len(loop))), key=_diagonals_in_sides)
        triangles += [(loop[0], loop[n], loop[n + 1]) for n in range(1, len(loop) - 1)]
    return np.array(triangles)


def _diagonals_in_sides(fan: list[_Edge]) -> int:
    return sum({*fan[0], *edge} <= set(side) for edge in fan[2:-1] for side in _SIDES)
