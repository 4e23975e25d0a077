"""Grasp rules: where an object may be taken and from which directions, matched against the reachability map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import TrackingSettings
from bt_grasp.geometry.gripper import HALF_TURN, GripperShape
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.handles import turned_body
from bt_grasp.objects.model import AccessDirection, ObjectModel, kept_with_model
from bt_grasp.planning.reachability import ReachMap
from bt_grasp.planning.robot import NoPath

_PALM_GAP = 1.75
"""In tremors. Along the approach, the gripper's own lag adds to the sway."""
_CENTRING = ((1, 0, 1), (1, 0, 0.5), (1, 0, 0), (0.5, 0, 0), (0, 0, 0))
"""Shares of the way to the contact's middle, along the gripper's axes, in the order in which they are tried."""
_POINTS_PER_CURVE = 3
"""Its best few. The others differ little, and each is looked up in the map from every base."""


@dataclass(frozen=True, eq=False)
class Match:
    """A rule's grasp in the world, and the base pose from which the map says that the arm can have it."""

    grasp: Grasp
    T_world_base: Array


@kept_with_model
def holding_hand(model: ObjectModel, settings: TrackingSettings | None = None) -> Array:
    """Where a person's hand and forearm are taken to be, as a capsule: two ends and a radius, in the object's frame.

    They hold the body from the side away from the handle. An object with no handle is taken to be held from below.
    """
    settings = settings or TrackingSettings()
    body, centre = turned_body(model.mesh), model.box.centre
    if body is None or body.handle is None:
        foot = np.array([*centre[:2], model.hull[:, 2].min()])
        return np.r_[foot, foot - (0, 0, settings.forearm_m), model.box.size[:2].max() / 2 + settings.hand_m]
    middle, radius = np.array([*body.axis, centre[2]]), float(body.radii.max())
    return np.r_[
        middle - 0.6 * radius * body.handle, middle - settings.forearm_m * body.handle, radius + settings.hand_m
    ]


def upright_capsule(box: Box) -> Array:
    half = box.T[:3, 2] * box.size[2] / 4
    return np.r_[box.centre - half, box.centre + half, box.size[:2].min() / 2]


def capsule_distance(points: Array, capsule: Array) -> Array:
    start, along = capsule[:3], capsule[3:6] - capsule[:3]
    share = np.clip((points - start) @ along / (along @ along + 1e-12), 0, 1)
    return np.linalg.norm(points - start - share[..., None] * along, axis=-1) - capsule[6]


def grasp_rules(
    model: ObjectModel,
    directions: Iterable[AccessDirection],
    gripper: GripperShape,
    hand: Array | None,
    settings: TrackingSettings | None = None,
) -> list[Grasp]:
    """In the object's frame, best first: its stored grasps that leave room for a tremor, and keep off the `hand`."""
    settings = settings or TrackingSettings()
    rules, tremor = [], settings.tremor_m
    for direction in directions:
        for curve in direction.curves:
            for n in np.flatnonzero(curve.openings - curve.widths >= 2 * tremor)[:_POINTS_PER_CURVE]:
                T = pose(curve.points[n], axes_along(direction.vector, curve.closing))
                quality, opening = float(np.sqrt(curve.qualities[n])), float(curve.openings[n])
                if hand is not None:
                    T, opening = _with_leeway(model, T, gripper, opening, tremor)
                    gap = capsule_distance(apply(T, gripper.corners(opening)), hand).min()
                    quality *= min(gap / settings.hand_gap_m, 1)
                if quality > 0:
                    rules.append(Grasp(T, float(curve.widths[n]), opening, quality))
    return sorted(rules, key=lambda rule: -rule.quality)


def _with_leeway(
    model: ObjectModel, T: Array, gripper: GripperShape, opening: float, tremor: float
) -> tuple[Array, float]:
    """For an object that moves: wider, and with the pads centred on what they touch, if the fingers still pass it."""
    wider = min(opening + 2 * tremor, gripper.max_opening)
    fingers = np.concatenate([box.corners for box in gripper.boxes(wider)[: 2 * len(gripper.finger)]])
    local, half = apply(invert(T), model.surface[0]), gripper.pad_size / 2
    touched = local[(np.abs(local) < (1.5 * half, opening / 2, 1.5 * half)).all(axis=1)]
    for shares in _CENTRING if len(touched) else ():
        shift = touched.mean(axis=0) * shares
        if any(box.contains(local - shift, _PALM_GAP * tremor).any() for box in gripper.body) and shift[2]:
            continue
        moved = T @ pose(shift)
        closed = apply(moved, fingers * (1, 0, 1) + np.outer(np.sign(fingers[:, 1]), (0, opening / 2, 0)))
        if model.distance_to_surface(np.vstack([apply(moved, fingers), closed])).min() > tremor:
            return moved, wider
    return T, opening


def match_rules(
    rules: Sequence[Grasp], T_world_object: Array, reach: ReachMap, bases: Sequence[Array], least_pitch: float = -1.0
) -> list[Match]:
    """The rules that the arm can reach from one of the `bases`, best first, with the fingers either way round.

    `least_pitch` is the sine of the least downward slope of the gripper. A level one could not set its load down.
    """
    matches = []
    for rule in rules:
        T = T_world_object @ rule.T_world_gripper
        if -T[2, 2] < least_pitch:
            continue
        local = [invert(base) @ T for base in bases]
        qualities = [reach.quality(option[:3, 3], option[:3, 2]) for option in local]
        if quality := rule.quality * np.sqrt(max(qualities)):
            base = bases[int(np.argmax(qualities))]
            matches += [
                Match(Grasp(T @ turn, rule.width, rule.opening, quality), base) for turn in (np.eye(4), HALF_TURN)
            ]
    if not matches:
        raise NoPath("no grasp of it is within the arm's reach")
    return sorted(matches, key=lambda match: -match.grasp.quality)
