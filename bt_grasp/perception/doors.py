"""Doors and drawers: where their parts are at any opening, and how they are found to move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose, rotation, unit
from bt_grasp.geometry.solids import Box

FRINGE_M = 0.025
"""A door's smeared outline, and the error of its model, reach this far."""
_OPEN_SHARE, _SHUT_M = 0.8, 0.008
"""Of its travel, beyond which a door is open; and the way of its handle within which it is shut."""
_ROUGH_M = 0.008
"""Points this near to a door's parts are its own: its handle is found to a few millimetres, and the rest from that."""
_HINGE_SIGMAS, _SLIDE_FIRM_M = 0.015, 0.01
"""A held handle is placed this much better than a cell file places a hinge; and the travel that outweighs its slide."""


@dataclass(frozen=True, eq=False)
class Door:
    """It shuts the place whose box is `inside`. With no `hinge` it is a drawer, which slides along its `axis`.

    `parts`, the panel first, and `handle`, the two ends of its bar, are where they are when it is shut. `travel` and
    `opening` are in radians or in metres.
    """

    inside: Box
    parts: tuple[Box, ...]
    handle: Array
    handle_m: float
    axis: Array
    travel: float
    hinge: Array | None = None
    cabinet: Box | None = None
    opening: float = 0.0
    seen: bool = False
    """Until a view has shown its handle, it is only taken to be shut."""

    @property
    def name(self) -> str:
        return self.inside.name

    @property
    def lever_m(self) -> float:
        """How far the handle moves for a unit of the opening."""
        return float(np.linalg.norm(self.velocity(self.handle.mean(axis=0))))

    @property
    def is_open(self) -> bool:
        return self.opening > _OPEN_SHARE * self.travel

    @property
    def is_shut(self) -> bool:
        return self.opening * self.lever_m < _SHUT_M

    def motion(self, by: float) -> Array:
        """In the world, as it opens by so much."""
        if self.hinge is None:
            return pose(by * self.axis)
        return pose(self.hinge, rotation(by * self.axis)) @ pose(-self.hinge)

    def velocity(self, point: Array) -> Array:
        """Of a point that moves with it, as it opens at a unit rate."""
        return self.axis if self.hinge is None else np.cross(self.axis, point - self.hinge)

    def parts_at(self, opening: float) -> list[Box]:
        return [part.moved(self.motion(opening)) for part in self.parts]

    def carries(self, point: Array) -> bool:
        """Whether a point is in it, if it is a drawer."""
        return self.hinge is None and bool(self.inside.moved(self.motion(self.opening - self.travel)).contains(point))

    @cached_property
    def bar(self) -> Box:
        """The handle as it now stands, with its length along z."""
        start, end = apply(self.motion(self.opening), self.handle)
        size = np.array([self.handle_m, self.handle_m, np.linalg.norm(end - start) + self.handle_m])
        return Box(pose((start + end) / 2, axes_along(end - start, self.facing)), size, f"the {self.name}'s handle")

    @property
    def facing(self) -> Array:
        """From its panel out towards its handle."""
        panel = self.parts_at(self.opening)[0]
        normal = panel.T[:3, panel.size.argmin()]
        return normal * np.sign(normal @ (apply(self.motion(self.opening), self.handle[0]) - panel.centre))

    @cached_property
    def moving(self) -> list[Box]:
        """As they now stand. The handle's box reaches to the panel, and so takes in its posts."""
        parts, bar = self.parts_at(self.opening), self.bar
        posts = float((bar.centre - parts[0].centre) @ self.facing)
        return [*parts, Box(bar.T @ pose((0, -posts / 2, 0)), bar.size + np.array([0, posts, 0]), bar.name)]

    @property
    def boxes(self) -> list[Box]:
        return [*self.moving, *([self.cabinet] if self.cabinet else [])]

    @cached_property
    def extent(self) -> list[Box]:
        """Where all that moves with it may have been seen. A drawer's sides are not modelled, and count as a fringe."""
        body = [self.inside.grown(FRINGE_M)] if self.hinge is None and not self.is_shut else []
        return [box.grown(FRINGE_M) for box in (*self.moving, *body)]

    def explains(self, points: Array, noise: Array | float = 0.0) -> Array:
        return np.any([box.contains(points, np.maximum(noise, _ROUGH_M)) for box in self.boxes], axis=0)

    def shifted(self, offset: Array) -> "Door":
        """With its handle, and all its moving parts, that far from where they were thought to be."""
        shut = invert(self.motion(self.opening))[:3, :3] @ offset
        return replace(self, parts=tuple(part.moved(pose(shut)) for part in self.parts), handle=self.handle + shut)

    def fitted(self, track: Array) -> "Door":
        """As it is after a point of it has passed through these positions (n, 3), and with its hinge or slide to suit.

        A short track says little of either, so the cell file's guess counts too.
        """
        steps = track - track[0]
        if self.hinge is None:
            axis = unit((steps @ self.axis) @ steps + _SLIDE_FIRM_M**2 * self.axis)
            return self._at(self.opening + float(steps[-1] @ axis), axis=axis)
        across = axes_along(self.axis)[:, :2]
        radii = (track - self.hinge) @ across
        # Each position is as far from the true hinge as the first, which is linear in the hinge's error.
        lengths, slopes = (radii**2).sum(axis=1), 2 * (radii - radii[0])
        prior = 2 * self.lever_m * _HINGE_SIGMAS
        error = np.linalg.solve(slopes.T @ slopes + prior**2 * np.eye(2), slopes.T @ (lengths - lengths[0]))
        first, last = (complex(*radius - error) for radius in radii[[0, -1]])
        return self._at(self.opening + float(np.angle(last / first)), hinge=self.hinge + across @ error)

    def _at(self, opening: float, **joint: Array) -> "Door":
        """With another joint, about which the parts are drawn so as to stand where they do at the present opening."""
        door = replace(self, **joint)  # type: ignore[arg-type]
        T = door.motion(-self.opening) @ self.motion(self.opening)
        return replace(door, parts=tuple(p.moved(T) for p in self.parts), handle=apply(T, self.handle), opening=opening)
