"""Where a fingertip can be put to a thing's side, low enough not to tip it, and how the hand gets there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import stations
from bt_grasp.geometry.gripper import HALF_TURN
from bt_grasp.geometry.poses import UP, Array, pose, rotation, unit
from bt_grasp.geometry.sweeps import hits, packed
from bt_grasp.planning.robot import Robot
from bt_grasp.rearranging.grasps import gripper_poses
from bt_grasp.rearranging.sketch import THINGS, Arrangement, Sketch
from bt_grasp.rearranging.sliding import SPREAD
from bt_grasp.rearranging.ways import empty_legs

_YAWS_OPEN, _YAWS_CLOSED = np.radians([35, -35, 18, -18, 54, -54]), np.radians([88, -88, 66, -66, 10, -10])
"""Of the hand from the surface's normal, the best first. Square on, both fingers would touch, and knock twice as hard.

An open finger is nearer to the hand's end, which then clears a broad face. Closed ones fit into a gap beside a thing.
"""
_SLOPES = np.radians([28, 20, 42, 10, 60, 88])
"""Of the hand, down from level."""
_BLADES = np.radians(
    list(product((22, 42, 56), (76, -76, 95, -95, 114, -114), (60, -60, 74, -74, 106, -106, 120, -120)))
)
"""Slopes, yaws and rolls of an open hand with one finger below the other, which leans away from what that pushes.

It is then less than half as wide, and so gets between neighbours, and round a thing to draw it forward.
"""
_STEEP, _FACING_OUT = -0.85, 0.1
"""Of the approach: its z beyond which the camera fits on either side, and how far it may point back at the robot."""
TIP_HEIGHTS_M = np.array([0.011, 0.027, 0.043, 0.06, 0.08])
"""Of the fingers' lowest corner over the support: from as low as is safe, to over a lip and low neighbours."""
_CORNERS = 40
"""Points round an outline by which it is known to the prediction. Each is pushed with one of the two openings."""
_UNSURE_SHAPE = 1.3
"""Times its least thickness: the most that an unknown thing counts for."""
_CLOSEST_M = 0.007
"""Of points that are closer, half will do."""
_HOLLOW_M, _BELOW_TOP_M = 0.005, 0.008
"""A surface this far inside the outline, as beside a cup's handle, is not pushed; nor one this near to the top."""
_MOST_EASE = 1.2
"""A thing that should turn easily may be held by a neighbour, and then tips as if pushed at its middle."""
_MOST_POSES = 12
"""For one contact, spread over all that fit."""
_LOW_FINGER_M = 0.025
"""A hand that would touch further above its lowest corner does so with its upper finger."""
_SAME_FRONT_M = 0.003
"""Corners of the fingertips that are about this near to the foremost share the contact."""


@dataclass(frozen=True, eq=False)
class Contact:
    """The gripper can come to each of the `poses` by any of its `ways_in`, and is then a run-up from the `point`.

    `heights` are those at which each would touch, as shares of the thing's `thickness` along the push.
    """

    point: Array
    inward: Array
    opening: float
    poses: Array
    ways_in: tuple[Array, ...]
    heights: Array
    thickness: float


def even_outline(points: Array) -> Array:
    """A convex outline, anticlockwise, by points that are evenly spaced along it."""
    corners = cv2.convexHull(points[:, :2].astype(np.float32))[:, 0].astype(float)
    closed = np.vstack([corners, corners[:1]])
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1))]
    return np.column_stack([np.interp(np.linspace(0, along[-1], _CORNERS, False), along, side) for side in closed.T])


def contacts_on(sketch: Sketch, index: int, arrangement: Arrangement, low: Array) -> Iterator[Contact]:
    """`low` are the points of the thing's surface at the heights where it may be pushed."""
    hull, limits = sketch.hull(index, arrangement), sketch.settings.rearranging
    section, surface, floor = even_outline(low), cKDTree(low[:, :2]), hull[:, 2].min()
    ahead = -sketch.place.outward if sketch.place.view_from is not None else unit(hull.mean(axis=0) * (1 - UP))
    tangents = unit(np.roll(section, -1, axis=0) - np.roll(section, 1, axis=0))
    # Pushed near its end, a thing turns at a lower force, and so can be pushed higher up.
    ease = np.sqrt(1 + ((section - section.mean(axis=0)) * tangents).sum(axis=1) ** 2 / (SPREAD * section.var(0).sum()))
    # A thing tips over the edge that is nearest along the push, even if that lies aslant.
    foot, normals = even_outline(hull), np.c_[tangents[:, 1], -tangents[:, 0]]
    leads = normals / ((foot - foot.mean(axis=0)) @ normals.T).max(axis=0)[:, None]
    # A model made on the spot may be of several things, or wider than the thing's foot.
    thickest = (
        _UNSURE_SHAPE * 2 / np.linalg.norm(leads, axis=1).max() if sketch.things[index].model.oriented else np.inf
    )
    small = np.linalg.norm(section[1] - section[0]) < _CLOSEST_M
    solids, gone = sketch.solids(arrangement), sketch.gone(arrangement)
    # No last look corrects a push, as it does a grasp, so the thing may be nearer than it seems.
    nearer = sketch.solids(arrangement, 1 << index, 0.8 * limits.run_up_m)
    for n, point in enumerate(section):
        if (small and n % 4 > 1) or surface.query(point)[0] > _HOLLOW_M:
            continue
        inward, opening = np.r_[-tangents[n, 1], tangents[n, 0], 0], sketch.robot.gripper.max_opening * (n % 2)
        hand, (hands, heights) = sketch.hand(opening), _hands(sketch.robot, opening, limits.run_up_m)
        thickness = min(2 / float((leads @ inward[:2]).max()), thickest)
        highest = min(limits.tipping_share * thickness * min(ease[n], _MOST_EASE), np.ptp(hull[:, 2]) - _BELOW_TOP_M)
        poses = pose((*point, floor), np.c_[inward, np.cross(UP, inward), UP]) @ hands
        inwards = (poses[:, :3, 2] @ ahead > -_FACING_OUT) | (poses[:, 2, 2] < _STEEP)
        kept = np.flatnonzero(inwards & (heights < highest))
        kept = kept[hits(hand, poses[kept, None], solids, THINGS) == 0]
        kept = kept[hits(sketch.hand(opening, "body"), poses[kept, None], nearer, THINGS) == 0]
        kept = _some(kept[sketch.hits(hand, poses[kept, None], packed([]), gone) == 0], 2 * _MOST_POSES)
        if not len(kept):
            continue
        legs = empty_legs(sketch, poses[kept], opening)
        ways = stations(poses[kept, None], legs).reshape(-1, legs.shape[2], 4, 4)
        free = (sketch.hits(hand, ways, solids, gone) == 0).reshape(legs.shape[:2])
        if len(rows := _some(np.flatnonzero(free.any(axis=1)), _MOST_POSES)):
            ways_in = tuple(legs[row, free[row]] for row in rows)
            kept, site = kept[rows], np.r_[point, floor + TIP_HEIGHTS_M[1]]
            yield Contact(site, inward, opening, poses[kept], ways_in, heights[kept] / thickness, thickness)


def _some(rows: Array, most: int) -> Array:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


@lru_cache(maxsize=8)
def _hands(robot: Robot, opening: float, run_up: float) -> tuple[Array, Array]:
    """Gripper poses before a contact at the origin, whose inward normal is x; and the height at which each touches."""
    gripper = robot.gripper
    fingers = np.vstack([box.corners for box in gripper.boxes(opening)[: 2 * len(gripper.finger)]])
    tips = fingers[np.isclose(fingers[:, 2], fingers[:, 2].max(), atol=_SAME_FRONT_M / 3)]
    hands = _aimed(*np.array(list(product(_SLOPES, _YAWS_OPEN if opening else _YAWS_CLOSED))).T)
    # The camera is on top; and with a steep hand, on either side.
    hands = hands @ (np.eye(4) if hands[0, 2, 0] * robot.T_gripper_camera[0, 3] >= 0 else HALF_TURN)
    hands = np.concatenate([hands, hands[hands[:, 2, 2] < _STEEP] @ HALF_TURN])
    if opening:
        rolls = np.array([pose(rotation=rotation(roll * UP)) for roll in _BLADES[:, 2]])
        hands = np.concatenate([hands, _aimed(*_BLADES.T[:2]) @ rolls])
    corners, lowest = tips @ hands[:, :3, :3].transpose(0, 2, 1), (hands[:, 2, :3] @ fingers.T).min(axis=1)
    front = corners[..., 0].max(axis=1)
    weights = np.exp((corners[..., 0] - front[:, None]) / _SAME_FRONT_M)
    touching = (corners * weights[..., None]).sum(axis=1) / weights.sum(axis=1)[:, None]
    hands[:, :3, 3] = np.c_[-front - run_up, -touching[:, 1], -lowest]
    above = touching[:, 2] - lowest
    hands, above = np.tile(hands[above < _LOW_FINGER_M], (len(TIP_HEIGHTS_M), 1, 1)), above[above < _LOW_FINGER_M]
    hands[:, 2, 3] += np.repeat(TIP_HEIGHTS_M, len(above))
    return hands, np.add.outer(TIP_HEIGHTS_M, above).ravel()


def _aimed(slopes: Array, yaws: Array) -> Array:
    """With the fingers side by side."""
    level = np.outer(np.cos(yaws), (1, 0, 0)) + np.outer(np.sin(yaws), (0, 1, 0))
    approach = np.cos(slopes)[:, None] * level - np.outer(np.sin(slopes), UP)
    return gripper_poses(0 * level, np.cross(UP, level), approach)
