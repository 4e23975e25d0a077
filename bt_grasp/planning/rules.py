"""Grasp rules: where an object may be taken and from which directions, matched against the reachability map."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numba import njit
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import TrackingSettings
from bt_grasp.geometry.gripper import HALF_TURN, GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.handles import turned_body
from bt_grasp.objects.model import AccessDirection, ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Hand
from bt_grasp.planning.reachability import ReachMap
from bt_grasp.planning.robot import NoPath

_ROOM = 1.75
"""In tremors: the gripper's gap from the object. Its own lag and the camera's error add to the sway."""
_SHIFTS = np.array([(x, 0.0, z) for z in (0, 0.5, 1, 1.5, 2) for x in (0, -1, 1)])
"""In tremors: deeper than the stored grasp, which was chosen for an object that stands still, and to either side."""
_ERRORS = np.array([(1.0, 0), (-1, 0), (0, 1), (0, -1)])
"""Across the pads and along the approach. Closing takes out an error from one finger towards the other."""
_THINNED = 5
"""One surface point in so many tells the gap to the gripper within half a millimetre."""
_ON_SURFACE_M = 0.0025
"""About the spacing of a model's surface points."""
_POINTS_PER_CURVE = 3
"""Its best few. The others differ little, and each is looked up in the map from every base."""
_ARM_BALLS = 16
"""Along a forearm, these are half a radius apart, and so leave no waist between them."""


@dataclass(frozen=True, eq=False)
class Match:
    """A rule's grasp in the world, and the base pose from which the map says that the arm can have it."""

    grasp: Grasp
    T_world_base: Array


@kept_with_model
def holding_hand(model: ObjectModel, settings: TrackingSettings | None = None) -> Array:
    """Where a person's hand and forearm are guessed to be, as a capsule: two ends and a radius, in the object's frame.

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


def hand_gap(hand: Hand, T_object_gripper: Array, boxes: Sequence[Box], back: float = 0.0) -> float:
    """Metres between a person's hand or forearm and the gripper's `boxes`, swept `back` along the way that it comes."""
    arm = np.linspace(hand.arm[:3], hand.arm[3:6], _ARM_BALLS)
    centres = apply(invert(T_object_gripper), np.vstack([arm, hand.balls[:, :3]]))
    return _gap(centres, np.r_[np.full(len(arm), hand.arm[6]), hand.balls[:, 3]], _swept(boxes, back))


def _swept(boxes: Sequence[Box], back: float) -> Array:
    """Rows of a low and a high corner. A gripper's boxes lie along its axes."""
    return np.array([(*box.centre - box.size / 2 - (0, 0, back), *box.centre + box.size / 2) for box in boxes])


@njit(cache=True, fastmath=True)
def _gap(centres: Array, radii: Array, bounds: Array) -> float:
    """The least distance from any of the balls to any of the boxes."""
    least = 1e9
    for n in range(len(centres)):
        for box in bounds:
            squared = 0.0
            for k in range(3):
                squared += max(box[k] - centres[n, k], centres[n, k] - box[k + 3], 0.0) ** 2
            least = min(least, np.sqrt(squared) - radii[n])
    return least


def grasp_rules(
    model: ObjectModel,
    directions: Iterable[AccessDirection],
    gripper: GripperShape,
    hand: Hand | Array | None,
    settings: TrackingSettings | None = None,
) -> list[Grasp]:
    """In the object's frame, best first: its stored grasps that leave room for a tremor, and keep off the `hand`.

    That is one that was seen, or a capsule.
    """
    settings, hand = settings or TrackingSettings(), Hand(hand) if isinstance(hand, np.ndarray) else hand
    if hand is None:
        return sorted(_stored(directions, settings.tremor_m), key=lambda rule: -rule.quality)
    rules = []
    for rule in _with_leeway(model, tuple(directions), gripper, settings.tremor_m):
        gap = hand_gap(hand, rule.T_world_gripper, gripper.boxes(rule.opening), settings.standoff_m)
        if (gap := gap - settings.tremor_m * bool(hand.seen)) > 0:  # A capsule has that margin in its radius.
            rules.append(replace(rule, quality=rule.quality * min(gap / settings.hand_gap_m, 1)))
    return sorted(rules, key=lambda rule: -rule.quality)


def _stored(directions: Iterable[AccessDirection], tremor: float) -> Iterator[Grasp]:
    for direction in directions:
        for curve in direction.curves:
            for n in np.flatnonzero(curve.openings - curve.widths >= 2 * tremor)[:_POINTS_PER_CURVE]:
                T = pose(curve.points[n], axes_along(direction.vector, curve.closing))
                if (quality := float(np.sqrt(curve.qualities[n]))) > 0:
                    yield Grasp(T, float(curve.widths[n]), float(curve.openings[n]), quality)


@kept_with_model
def _with_leeway(
    model: ObjectModel, directions: tuple[AccessDirection, ...], gripper: GripperShape, tremor: float
) -> list[Grasp]:
    """The stored grasps, moved and widened to where an error of the object's position does the least harm.

    Each is worth as much as the pads still cover when it is off, and less if the gripper comes near the object.
    It is worth much less if the weight twists it about the line between the pads, as at a handle: a cup then spills.
    """
    points, half, rules = model.surface[0], gripper.pad_size / 2, []
    radii = np.zeros(len(points[::_THINNED]))
    for rule in _stored(directions, tremor):
        local = apply(invert(rule.T_world_gripper), points)
        between = local[(np.abs(local) < (half + 2 * tremor, rule.width / 2 + tremor, half + 4 * tremor)).all(axis=1)]
        local = local[::_THINNED].copy()
        openings = np.minimum(rule.opening + tremor * np.arange(3), gripper.max_opening).tolist()
        bounds = [_swept(gripper.boxes(opening), 2 * model.radius) for opening in openings]
        shifts, best = tremor * _SHIFTS, replace(rule, quality=0.0)
        covers = _least_cover(between, shifts, tremor, half)
        for n in np.argsort(-covers, kind="stable"):
            if rule.quality * covers[n] <= best.quality:
                break
            gaps = [_gap(local - shifts[n], radii, boxes) for boxes in bounds]
            quality = rule.quality * float(covers[n]) * min(max(gaps) / (_ROOM * tremor), 1) ** 2
            if quality > best.quality:
                best = Grasp(rule.T_world_gripper @ pose(shifts[n]), rule.width, openings[np.argmax(gaps)], quality)
        T = best.T_world_gripper
        lever = np.cross(model.box.centre - T[:3, 3], UP) @ T[:3, 1] / gripper.pad_size
        rules += [replace(best, quality=best.quality / float(1 + lever**2))] if best.quality else []
    return rules


def _least_cover(points: Array, shifts: Array, error: float, half: float) -> Array:
    """For each shift of the gripper: the share of a pad that has one of the points before it, at the worst error."""
    steps = half * np.linspace(-0.75, 0.75, 4)
    pad = np.array(list(product(steps, steps)))
    spots = (shifts[:, None, None, ::2] + error * _ERRORS[:, None] + pad).reshape(-1, 2)
    covered = np.isfinite(cKDTree(points[:, ::2]).query(spots, distance_upper_bound=_ON_SURFACE_M)[0])
    return covered.reshape(len(shifts), len(_ERRORS), -1).mean(axis=2).min(axis=1)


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
