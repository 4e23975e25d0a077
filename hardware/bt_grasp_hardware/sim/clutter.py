"""Untidying a scene: objects laid on their sides, stacked, and pushed against each other."""

from collections.abc import Callable, Iterable

import cv2
import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from bt_grasp.geometry.poses import UP, Array, apply, axes_along, pose, rotation, unit
from bt_grasp_hardware.sim.errors import Errors, stream
from bt_grasp_hardware.sim.layouts import Layout
from bt_grasp_hardware.sim.placement import outline, too_near
from bt_grasp_hardware.sim.scene import Item

_PLAY_M = 0.0002
"""Left between things that touch, so that nothing starts inside another."""
_LYING_GAP_M, _LYING_WITHIN_M, _TRIES = 0.005, 0.25, 200
_FLAT_M, _STEADY_M, _SOLID = 0.002, 0.012, 0.85
"""A base has a top this flat, which reaches this far round its load's centre, and fills this share of its hull."""
_SOLE_M = 0.001
_LOW_STACK_M = 0.17
"""A stack is no higher than this or than the scene's tallest object, since the arm and a giver's hand start there."""


def untidy(items: list[Item], poses: list[Array], fixed: int, layout: Layout, errors: Errors, seed: int) -> list[Array]:
    """Each object's new `T_world_mesh`. The first `fixed` stay, and so does any whose position or yaw is given."""
    if not (items and (errors.lying_share or errors.stacked_share or errors.touching_share)):
        return poses
    loose = [n for n, item in enumerate(items) if n >= fixed and item.position is None and item.yaw is None]
    scene = _Clutter(items, poses, layout, loose)
    steps: list[tuple[str, float, Callable[[int, np.random.Generator], bool]]] = [
        ("lying", errors.lying_share, scene.lay_down),
        ("stacked", errors.stacked_share, scene.stack),
        ("touching", errors.touching_share, scene.push_together),
    ]
    for name, share, step in steps:
        rng = stream(seed, name)
        wanted = int(share * len(loose) + rng.random())
        for index in rng.permutation(loose).tolist():
            if wanted and index in scene.loose and step(index, rng):
                wanted -= 1
    return scene.poses


class _Clutter:
    """Each step says whether it could be done."""

    def __init__(self, items: list[Item], poses: list[Array], layout: Layout, loose: Iterable[int]) -> None:
        self.poses, self.loose, self._layout = list(poses), set(loose), layout
        self._upright = {index for index, item in enumerate(items) if item.upright}
        self._hulls = [_hull(np.concatenate(item.parts)) for item in items]
        self._corners = [hull.points[hull.vertices] for hull in self._hulls]
        self._volumes, self._centres = zip(*(_volume_and_centre(item) for item in items), strict=True)
        tallest = max([layout.height + _LOW_STACK_M, *(self._points(n)[:, 2].max() for n in range(len(items)))])
        undersides = (panel.corners[:, 2].min() for panel in layout.panels)
        roof = min((height for height in undersides if height > layout.height + _STEADY_M), default=np.inf)
        self._highest = min(tallest, roof - _FLAT_M)

    def lay_down(self, index: int, rng: np.random.Generator) -> bool:
        if index in self._upright:
            return False
        planes, centre = self._hulls[index].equations, self._centres[index]
        heights = -(planes[:, :3] @ centre + planes[:, 3])
        for face in np.argsort(heights):
            # An object rests on a face only if its centre of mass is over that face.
            under = centre + heights[face] * planes[face, :3]
            if abs(planes[face, 2]) < 0.5 and (planes[:, :3] @ under + planes[:, 3]).max() < 1e-6:
                break
        else:
            return False
        lying = pose(rotation=axes_along(-planes[face, :3]).T) @ pose(-under)
        spot, others = self._centre(index)[:2], [self._footprint(n) for n in self._others(index)]
        for spread in np.linspace(0, _LYING_WITHIN_M, _TRIES):
            position = (*(spot + rng.uniform(-spread, spread, 2)), self._layout.height + _PLAY_M)
            T = pose(position, rotation(UP * rng.uniform(0, 2 * np.pi))) @ lying
            footprint = outline(apply(T, self._corners[index]))
            if self._fits(index, T) and not any(too_near(footprint, other, _LYING_GAP_M) for other in others):
                self.poses[index] = T
                return True
        return False

    def stack(self, index: int, rng: np.random.Generator) -> bool:
        points = self._points(index)
        sole = outline(points[points[:, 2] < points[:, 2].min() + _SOLE_M])
        if cv2.pointPolygonTest(sole, tuple(self._centre(index)[:2]), True) < _STEADY_M:  # It would roll off.
            return False
        for base in rng.permutation(sorted(self.loose - {index})).tolist():
            points = self._points(base)
            height = points[:, 2].max()
            top, spot = outline(points[points[:, 2] > height - _FLAT_M]), self._centre(base)[:2]
            spot = spot + rng.uniform(-0.005, 0.005, 2)
            solid = self._volumes[base] > _SOLID * self._hulls[base].volume
            if not solid or cv2.pointPolygonTest(top, tuple(spot), True) < _STEADY_M:
                continue
            lift = height + _PLAY_M - self._points(index)[:, 2].min()
            T = pose((*(spot - self._centre(index)[:2]), lift)) @ self.poses[index]
            footprint = outline(apply(T, self._corners[index]))
            tall = [n for n in self._others(index) if n != base and self._points(n)[:, 2].max() > height - _FLAT_M]
            if self._fits(index, T) and not any(too_near(footprint, self._footprint(n), _FLAT_M) for n in tall):
                self.poses[index] = T
                self.loose -= {index, base}
                return True
        return False

    def push_together(self, index: int, rng: np.random.Generator) -> bool:
        """Towards its nearest neighbour, until it meets anything."""
        ways = {n: (self._centre(n) - self._centre(index)) * (1 - UP) for n in self._others(index)}
        if not ways:
            return False
        way = min(ways.values(), key=lambda way: float(way @ way))
        swept = outline(np.vstack([self._points(index), self._points(index) + way]))
        met = {n: self._travel(index, n, unit(way)) for n in ways if too_near(swept, self._footprint(n), _PLAY_M)}
        other = min(met, key=met.__getitem__)
        if met[other] > np.linalg.norm(way):
            return False
        T = pose(unit(way) * max(met[other] - _PLAY_M, 0)) @ self.poses[index]
        if not self._fits(index, T):
            return False
        self.poses[index] = T
        self.loose -= {index, other}
        return True

    def _travel(self, index: int, other: int, direction: Array) -> float:
        """How far one hull can go before it meets the other: the least travel at which a point lies in both."""
        moving, still = (self._hulls[n].equations @ np.linalg.inv(self.poses[n]) for n in (index, other))
        planes, slopes = np.vstack([moving, still]), np.r_[-moving[:, :3] @ direction, np.zeros(len(still))]
        free = [(None, None)] * 3
        found = linprog((0, 0, 0, 1), np.c_[planes[:, :3], slopes], -planes[:, 3], bounds=[*free, (0, None)])
        return float(found.fun) if found.success else np.inf

    def _fits(self, index: int, T: Array) -> bool:
        """Within the layout's area, and not too high."""
        points, (low, high) = apply(T, self._corners[index]), self._layout.area
        return bool(
            ((points[:, :2] >= low) & (points[:, :2] <= high)).all() and points[:, 2].max() <= self._highest + _PLAY_M
        )

    def _others(self, index: int) -> list[int]:
        """Not one that waits on the floor for a hand to take it."""
        return [n for n in range(len(self.poses)) if n != index and self._centre(n)[2] > self._layout.height]

    def _points(self, index: int) -> Array:
        return apply(self.poses[index], self._corners[index])

    def _centre(self, index: int) -> Array:
        return apply(self.poses[index], self._centres[index])

    def _footprint(self, index: int) -> Array:
        return outline(self._points(index))


def _hull(points: Array) -> ConvexHull:
    return ConvexHull(points, qhull_options="QJ")


def _volume_and_centre(item: Item) -> tuple[float, Array]:
    volume, moment = 0.0, np.zeros(3)
    for part in item.parts:
        inside = part.mean(axis=0)
        spokes = part[_hull(part).simplices] - inside
        volumes = np.abs(np.linalg.det(spokes)) / 6
        volume, moment = volume + volumes.sum(), moment + volumes @ (inside + spokes.sum(axis=1) / 4)
    return volume, moment / volume
