"""Which joints are a gripper's fingers, which way they close, and how far apart they stand."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bt_grasp.description.model import Description, Joint, Mimic
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, angle_between, apply, axes_along, invert, pose, unit

_SPACING_M = 0.001
"""Between the points by which a link is measured."""
_TIP_M, _HINGED_TIP_M = 0.02, 0.035
"""The length of the fingers over which their gap counts. Hinged ones make a wedge, and a load needs room in it."""
_MOST_WEDGE_RAD = 0.75
"""Hinged fingers that open further no longer reach round what they could hold."""
_FINGER_JOINTS = 3
"""The most in a row. A longer branch is a limb."""
_OPENING_M = (0.008, 0.4)
"""Less is the wobble of a wrist, and more is no gripper."""
_STEPS, _WIDTHS = 25, 9
"""Positions at which the stroke is searched for its ends, and then measured."""


class NoFingers(Exception):
    """Says why the joints on a link are not a gripper's."""


@dataclass(frozen=True, eq=False)
class Fingers:
    """In `description`, all of them follow `joint`. `widths` are at even steps of it, from `closed` to `open`.

    `sides` are the links of each finger, the one on the +y side first. A finger that is part of the palm has none.
    """

    description: Description
    palm: str
    joint: str
    closed: float
    open: float
    widths: Array
    sides: tuple[list[str], list[str]]
    R_palm_gripper: Array

    @property
    def one_is_fixed(self) -> bool:
        return not self.sides[1]


def finger_joints(description: Description, palm: str) -> list[Joint]:
    """The short branches on a link. One that turns all the way round is a screw or a wheel."""

    def is_a_finger(joint: Joint) -> bool:
        links = description.below(joint.child)
        deepest = max(sum(j.moves for j in description.path_to(link)) for link in links)
        short = deepest - sum(j.moves for j in description.path_to(palm)) <= _FINGER_JOINTS
        spins = joint.kind == "revolute" and not joint.mimic and joint.upper - joint.lower > 1.9 * np.pi
        return short and not spins and any(description.links[link].shapes for link in links)

    return list(filter(is_a_finger, description.moving_on(palm)))


def measure_fingers(description: Description, palm: str) -> Fingers:
    """Of the gripper whose fingers hang from `palm`, or from what is fixed to it. Raises NoFingers."""
    if not (roots := finger_joints(description, palm)):
        raise NoFingers("nothing on it moves")
    surfaces = Surfaces(description, palm)
    R = _axes(surfaces, roots)
    tips = [_tip(surfaces.of(description.below(root.child), _midway(description, roots)) @ R) for root in roots]
    longest_first = np.argsort([-round(tip[2], 3) for tip in tips], kind="stable")
    roots, tips = [roots[n] for n in longest_first], [tips[n] for n in longest_first]
    if len(roots) == 1:
        fixed = _tip(surfaces.of(description.below(palm, rigid=True), {}) @ R)
        R, signs = R * ((1, 1, 1) if tips[0][1] > fixed[1] else (-1, -1, 1)), [1.0]
    else:
        across = np.array(tips)[:, 1]
        signs = np.sign(across - (across.min() + across.max()) / 2).tolist()
    first, second = (
        [
            link
            for root, sign in zip(roots, signs, strict=True)
            if sign == side
            for link in description.below(root.child)
        ]
        for side in (1, -1)
    )
    if not first or (len(roots) > 1 and not second):
        raise NoFingers("its moving parts do not face each other")
    description, leader = _coupled(surfaces, roots, signs, R)
    stroke = _Stroke(replace(surfaces, description=description), leader, (first, second), R)
    closed, opened = stroke.ends()
    widths = np.maximum([stroke.gap(position) for position in np.linspace(closed, opened, _WIDTHS)], 0)
    if not _OPENING_M[0] < widths[-1] - widths[0] < _OPENING_M[1]:
        unit_hint = "; is that in millimetres?" * bool(widths[-1] > 1)
        raise NoFingers(f"its fingers would open by {widths[-1] - widths[0]:.3f} m{unit_hint}")
    return Fingers(description, palm, leader.name, closed, opened, widths, (first, second), R)


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Points on a gripper's links, in the frame of its palm."""

    description: Description
    palm: str

    @cached_property
    def _points(self) -> dict[str, Array]:
        points = {}
        for name in self.description.below(self.palm):
            meshes = [Mesh.plain(shape.vertices, shape.faces) for shape in self.description.links[name].shapes]
            samples = [mesh.sample(_SPACING_M, 30_000)[0] for mesh in meshes]
            points[name] = np.vstack([np.empty((0, 3)), *samples, *(mesh.vertices for mesh in meshes)])
        return points

    def poses(self, positions: dict[str, float]) -> dict[str, Array]:
        poses = self.description.poses(positions)
        return {name: invert(poses[self.palm]) @ poses[name] for name in self._points}

    def of(self, links: list[str], positions: dict[str, float]) -> Array:
        poses = self.poses(positions)
        return np.vstack([np.empty((0, 3)), *(apply(poses[name], self._points[name]) for name in links)])


def _midway(description: Description, roots: list[Joint]) -> dict[str, float]:
    leaders = (description.joint(root.mimic.joint) if root.mimic else root for root in roots)
    return {joint.name: (joint.lower + joint.upper) / 2 for joint in leaders}


def _middle(points: Array) -> Array:
    if not len(points):
        raise NoFingers("it has no shape")
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _tip(points: Array) -> Array:
    """The middle of what lies furthest along z."""
    return _middle(points[points[:, 2] > points[:, 2].max(initial=-np.inf) - _TIP_M / 4])


def _axes(surfaces: Surfaces, roots: list[Joint]) -> Array:
    """The gripper's in the palm's frame, but for the sign of y."""
    description, positions = surfaces.description, _midway(surfaces.description, roots)
    poses, moving = surfaces.poses(positions), [link for root in roots for link in description.below(root.child)]
    body = surfaces.of(description.below(surfaces.palm, rigid=True), {})
    axis, hinges = poses[roots[0].child][:3, :3] @ roots[0].axis, np.array([poses[r.child][:3, 3] for r in roots])
    if roots[0].kind == "prismatic":
        rough = _middle(surfaces.of(moving, positions)) - _middle(body if len(body) else hinges)
    elif len(roots) > 1:
        rough = _middle(surfaces.of(moving, positions)) - _middle(hinges)
    else:  # A single jaw points forwards when it is closed, which is when its tip is nearest to the other.
        ends = [surfaces.of(moving, {roots[0].name: end}) for end in (roots[0].lower, roots[0].upper)]
        tips = [points[np.linalg.norm(np.cross(points - hinges[0], axis), axis=1).argmax()] for points in ends]
        rough = min(tips, key=lambda tip: np.linalg.norm(body - tip, axis=1).min(initial=np.inf)) - hinges[0]
    rough, own = unit(rough - axis * (rough @ axis)), poses[roots[0].parent][:3, :3].T
    # Makers draw a gripper along an axis of its frame, though its mass may lie to one side.
    nearest = max((*own, *-own), key=lambda option: float(option @ rough))
    forward = unit(nearest - axis * (nearest @ axis)) if nearest @ rough > np.cos(np.radians(35)) else rough
    if not forward.any():
        raise NoFingers("its moving parts point nowhere")
    return axes_along(forward, axis if roots[0].kind == "prismatic" else np.cross(forward, axis))


def _coupled(surfaces: Surfaces, roots: list[Joint], signs: list[float], R: Array) -> tuple[Description, Joint]:
    """Finger joints that the description leaves free close together, and keep the pads parallel."""
    description, positions = surfaces.description, _midway(surfaces.description, roots)
    leader, poses = description.joint(next(iter(positions))), surfaces.poses(positions)

    def axis(joint: Joint) -> Array:
        return poses[joint.child][:3, :3] @ joint.axis

    def opens(root: Joint, sign: float) -> float:
        outwards = axis(root) if root.kind == "prismatic" else np.cross(axis(root), R[:, 2])
        return float(np.sign(sign * outwards @ R[:, 1]))

    own = roots[0].mimic or Mimic(leader.name)
    leader_opens, changed = opens(roots[0], signs[0]) * np.sign(own.multiplier), []
    for root, sign in zip(roots, signs, strict=True):
        mimic = root.mimic or Mimic(leader.name)
        if root.name != leader.name and (root.mimic is None or mimic.joint != leader.name):
            factor = opens(root, sign) * leader_opens * abs(own.multiplier)
            shut = root.lower if opens(root, sign) > 0 else root.upper
            offset = shut - factor * (leader.lower if leader_opens > 0 else leader.upper)
            changed.append(
                replace(root, mimic=(mimic := Mimic(leader.name, factor, offset * (root.kind == "prismatic"))))
            )
        for tip in description.moving_on(root.child):
            if tip.mimic is None and tip.name != leader.name:
                factor = -mimic.multiplier * round(float(axis(tip) @ axis(root))) * (tip.kind == root.kind)
                changed.append(replace(tip, mimic=Mimic(leader.name, factor)))
    return description.with_joints(changed), leader


@dataclass(frozen=True, eq=False)
class _Stroke:
    surfaces: Surfaces
    leader: Joint
    sides: tuple[list[str], list[str]]
    R: Array

    def ends(self) -> tuple[float, float]:
        """Closed is where the fingers meet, if that is before the joint's limit."""
        positions = np.linspace(self.leader.lower, self.leader.upper, _STEPS)
        positions = positions[:: 1 if self.gap(positions[0]) < self.gap(positions[-1]) else -1]
        gaps = [self.gap(positions[0])]
        for position in positions[1:]:
            met = positions[max(int(np.searchsorted(gaps, 0)) - 1, 0)]
            if self._wedge(position, met) > _MOST_WEDGE_RAD or not gaps[-1] < (gap := self.gap(position)) < np.inf:
                break
            gaps.append(gap)
        if len(gaps) < 2 or gaps[-1] <= 0:
            raise NoFingers("its moving parts do not close on anything")
        return float(np.interp(0, gaps, positions[: len(gaps)])), float(positions[len(gaps) - 1])

    def gap(self, position: float) -> float:
        """Between the fingertips. It is negative if they have crossed, and infinite if they do not face each other."""
        first, second = self._points(position)
        tips = first[:, 2].max(), second[:, 2].max()
        length = _HINGED_TIP_M if self._is_hinged else min(_TIP_M, np.ptp(first[:, 2]) / 3)
        first, second = (points[points[:, 2] > max(tips) - length] for points in (first, second))
        if not (len(first) and len(second)):
            return np.inf
        low, high = max(first[:, 0].min(), second[:, 0].min()), min(first[:, 0].max(), second[:, 0].max())
        first, second = (p[np.abs(p[:, 0] - (low + high) / 2) <= (high - low) / 2 + 1e-4] for p in (first, second))
        return float(first[:, 1].min(initial=np.inf) - second[:, 1].max(initial=-np.inf))

    @cached_property
    def _is_hinged(self) -> bool:
        return self._wedge(self.leader.lower, self.leader.upper) > _MOST_WEDGE_RAD / 4

    @cached_property
    def _pad(self) -> str:
        middle = {self.leader.name: (self.leader.lower + self.leader.upper) / 2}
        heights = {link: (self.surfaces.of([link], middle) @ self.R)[:, 2] for link in self.sides[0]}
        return max(heights, key=lambda link: heights[link].max(initial=-np.inf))

    def _wedge(self, a: float, b: float) -> float:
        turn = angle_between(*(self.surfaces.poses({self.leader.name: position})[self._pad] for position in (a, b)))
        return turn * (2 if self.sides[1] else 1)

    def _points(self, position: float) -> tuple[Array, Array]:
        links = self.sides[0], self.sides[1] or self.surfaces.description.below(self.surfaces.palm, rigid=True)
        first, second = (
            apply(pose(rotation=self.R.T), self.surfaces.of(s, {self.leader.name: position})) for s in links
        )
        return first, second
