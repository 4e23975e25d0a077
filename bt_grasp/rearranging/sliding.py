"""How things slide on a level support when a fingertip pushes one of them slowly. Compiled by numba.

Friction on the support is an ellipsoidal limit surface, after Lynch, Maekawa and Tanie (1992). It is a guess, good
enough to choose a push by; where things really end up is seen afterwards.
"""

import numpy as np
from numba import njit

from bt_grasp.geometry.poses import Array

_STEP_M, _ROUNDS = 0.003, 6
"""Of the fingertip; and how often the contacts are resolved in each, enough for a chain of three."""
SPREAD = 0.45
"""Of an outline's mean square radius: that of the area within it, over which the support's friction acts."""
_FRICTION = 0.5
"""Between the fingertip and the thing."""


@njit(cache=True, fastmath=True)
def slide(outlines: Array, section: Array, tip: Array, direction: Array, spacing: float, count: int) -> Array:
    """Each thing's shift in x and y and its turn (count, things, 3), after each `spacing` metres of the fingertip.

    `outlines` (things, n, 2) are convex and anticlockwise, and turn about their means. The first is the one that is
    pushed, and `section` is its outline at the fingertip's height.
    """
    things, steps = len(outlines), round(spacing / _STEP_M)
    middles, spread, state = np.empty((things, 2)), np.empty(things), np.zeros((things, 3))
    radii = np.zeros(things)
    for n in range(things):
        middles[n, 0], middles[n, 1] = outlines[n, :, 0].mean(), outlines[n, :, 1].mean()
        spread[n] = SPREAD * (outlines[n, :, 0].var() + outlines[n, :, 1].var())
        for x, y in outlines[n]:
            radii[n] = max(radii[n], np.hypot(x - middles[n, 0], y - middles[n, 1]))
    now, touched, tip, found = outlines.copy(), section.copy(), tip.copy(), np.zeros((count, things, 3))
    allowed = np.zeros((things, things))  # Models of things that touch may overlap from the start.
    for a in range(things):
        for b in range(a):
            allowed[a, b] = max(_overlap(now[a], now[b])[0], 0.0)

    def give(n: int, x: float, y: float, fx: float, fy: float) -> None:
        cx, cy = middles[n, 0] + state[n, 0], middles[n, 1] + state[n, 1]
        turn = ((x - cx) * fy - (y - cy) * fx) / spread[n]
        _shift(now[n], cx, cy, fx, fy, turn)
        if n == 0:
            _shift(touched, cx, cy, fx, fy, turn)
        state[n, 0], state[n, 1], state[n, 2] = state[n, 0] + fx, state[n, 1] + fy, state[n, 2] + turn

    def lever(n: int, x: float, y: float, fx: float, fy: float) -> float:
        return (x - middles[n, 0] - state[n, 0]) * fy - (y - middles[n, 1] - state[n, 1]) * fx

    for step in range(count * steps):
        tip[0], tip[1] = tip[0] + direction[0] * spacing / steps, tip[1] + direction[1] * spacing / steps
        for _ in range(_ROUNDS):
            depth, nx, ny = _inside(touched, tip[0], tip[1])
            if depth > 1e-5:
                # The force that would keep the contact from slipping, within the friction cone.
                along, across = lever(0, tip[0], tip[1], nx, ny), lever(0, tip[0], tip[1], -ny, nx)
                nn, nt, tt = 1 + along**2 / spread[0], along * across / spread[0], 1 + across**2 / spread[0]
                vn, vt = direction[0] * nx + direction[1] * ny, direction[1] * nx - direction[0] * ny
                slope = min(max((nn * vt - nt * vn) / max(tt * vn - nt * vt, 1e-6), -_FRICTION), _FRICTION)
                size = depth / max(nn + slope * nt, 0.3)
                give(0, tip[0], tip[1], size * (nx - slope * ny), size * (ny + slope * nx))
            settled = True
            for a in range(things):
                for b in range(a):
                    dx, dy = (
                        middles[a, 0] + state[a, 0] - middles[b, 0] - state[b, 0],
                        middles[a, 1] + state[a, 1] - middles[b, 1] - state[b, 1],
                    )
                    if (state[a, 0] != 0 or state[b, 0] != 0) and dx * dx + dy * dy < (radii[a] + radii[b]) ** 2:
                        depth, x, y, nx, ny = _overlap(now[a], now[b])
                        if depth > allowed[a, b] + 1e-4:
                            soft = 2 + lever(a, x, y, nx, ny) ** 2 / spread[a] + lever(b, x, y, nx, ny) ** 2 / spread[b]
                            size, settled = (depth - allowed[a, b]) / soft, False
                            give(a, x, y, -size * nx, -size * ny)
                            give(b, x, y, size * nx, size * ny)
            if settled:
                break
        for n in range(things):  # Assigning whole arrays takes numba seconds to compile.
            for k in range(3):
                found[step // steps, n, k] = state[n, k]
    return found


@njit(cache=True, fastmath=True)
def _shift(points: Array, cx: float, cy: float, dx: float, dy: float, turn: float) -> None:
    cos, sin = np.cos(turn), np.sin(turn)
    for n in range(len(points)):
        x, y = points[n, 0] - cx, points[n, 1] - cy
        points[n, 0], points[n, 1] = cx + dx + cos * x - sin * y, cy + dy + sin * x + cos * y


@njit(cache=True, fastmath=True)
def _inward(outline: Array, n: int) -> tuple[float, float]:
    x, y = outline[n, 0] - outline[n - 1, 0], outline[n, 1] - outline[n - 1, 1]
    length = max(np.sqrt(x * x + y * y), 1e-12)
    return -y / length, x / length


@njit(cache=True, fastmath=True)
def _inside(outline: Array, x: float, y: float) -> tuple[float, float, float]:
    """How deep a point is, and the inward normal of the nearest edge."""
    best = 1e9, 0.0, 0.0
    for n in range(len(outline)):
        nx, ny = _inward(outline, n)
        depth = (x - outline[n, 0]) * nx + (y - outline[n, 1]) * ny
        if depth < best[0]:
            best = depth, nx, ny
    return best


@njit(cache=True, fastmath=True)
def _overlap(a: Array, b: Array) -> tuple[float, float, float, float, float]:
    """How deep two outlines are in each other, where, and the direction in which b must give way."""
    best = 1e9, 0.0, 0.0, 0.0, 0.0
    for sign, own, other in ((1.0, b, a), (-1.0, a, b)):
        for n in range(len(own)):
            (nx, ny), depth, x, y = _inward(own, n), -1e9, 0.0, 0.0
            for k in range(len(other)):
                inside = (other[k, 0] - own[n, 0]) * nx + (other[k, 1] - own[n, 1]) * ny
                if inside > depth:
                    depth, x, y = inside, other[k, 0], other[k, 1]
            if depth < best[0]:
                best = depth, x, y, sign * nx, sign * ny
                if depth < 0:
                    return best
    return best
