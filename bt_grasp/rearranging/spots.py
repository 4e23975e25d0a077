"""Where a load can be set down in a place that is not open from above, and by which way."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bt_grasp.access.grasp import Grasp, Passage, stations
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, shifted, unit
from bt_grasp.geometry.sweeps import packed
from bt_grasp.perception.workspace import Detection, Load
from bt_grasp.rearranging.grasps import Grasps
from bt_grasp.rearranging.sketch import THINGS, Arrangement, Sketch, moved_in, own_bits, small_hull
from bt_grasp.rearranging.ways import ways_to

_SPACING_M, _TURNS = 0.025, np.radians([0, 25, -25, 50, -50])
"""Between the spots that are tried; and the load's turns at each, the least first."""
_TURN_COST_M = 0.08
"""A radian's turn is as bad as standing this far from where it should."""
_FACING_IN = -0.3
"""A cosine. A hand that heads less squarely into the place is turned, and the load with it."""
_BEHIND_MOUTH_M = 0.045
"""From where the open begins to where a load may stand."""
_NEAR_ENOUGH_M = 0.055
"""To the spot that the search has chosen for a thing."""
_MOST_TRIED = 60
"""Spots where both the load and the hand fit, and whose ways are then tested."""


def free_spots(
    sketch: Sketch,
    arrangement: Arrangement,
    hull: Array,
    grasp: Grasp,
    wanted: Array | None = None,
    index: int | None = None,
    within: float = np.inf,
) -> Iterator[tuple[Array, Grasp]]:
    """Motions that stand a load on a shelf, each with the grasp there and its passage.

    `hull` and `grasp` are those of the load as it might stand. Spots nearest to its middle's being at `wanted` come
    first, or with None those furthest from other things; none is further than `within` from it.
    `index` is the load's, if it is still one of the things.
    """
    own, place = 0 if index is None else 1 << index, sketch.place
    foot = np.r_[(hull.min(axis=0) + hull.max(axis=0))[:2] / 2, hull[:, 2].min()]
    feet = _feet(sketch, foot if wanted is None else wanted)
    feet = feet if wanted is None else feet[np.linalg.norm(feet - wanted, axis=1) < within]
    legs = np.array([(*(spot - foot), turn) for spot, turn in product(feet, _TURNS)]).reshape(-1, 4)
    motions = stations(pose(foot), legs) @ pose(-foot)
    raised = hull.copy()
    raised[:, 2] = np.maximum(raised[:, 2], foot[2] + 2 * sketch.margin)
    solids, gone = sketch.solids(arrangement, THINGS & ~own), own_bits(moved_in(arrangement) | own)
    fits = sketch.hits(packed([raised], sketch.settings.placing.tight_m * 2), motions[:, None], solids, gone) == 0
    # A lip is too low and too thin to be seen everywhere.
    fits &= (place.outward @ motions[:, :3, :3] @ hull.T).max(axis=1) + motions[
        :, :3, 3
    ] @ place.outward < sketch.mouth - _BEHIND_MOUTH_M
    hand = sketch.hand(grasp.opening)
    fits[fits] = sketch.hits(hand, (motions[fits] @ grasp.T_world_gripper)[:, None], solids, gone) == 0
    motions, spots = motions[fits], foot + legs[fits, :3]
    if wanted is None:
        others = np.array(
            [
                sketch.hull(n, arrangement).mean(axis=0)
                for n, m in enumerate(arrangement)
                if m is not None and n != index
            ]
            or [place.box.centre - place.outward]
        )
        costs = -np.linalg.norm((spots[:, None] - others)[..., :2], axis=2).min(axis=1)
    else:
        costs = np.linalg.norm(spots - wanted, axis=1)
    without = tuple(None if n == index else motion for n, motion in enumerate(arrangement))
    for motion in motions[np.argsort(costs + _TURN_COST_M * np.abs(legs[fits, 3]), stable=True)[:_MOST_TRIED]]:
        if sketch.arm.reaches(T := motion @ grasp.T_world_gripper):
            one = Grasps.of(replace(grasp, T_world_gripper=T))
            ways = ways_to(sketch, one, apply(motion, hull), without, None)
            if len(ways.grasps) and (placement := ways.grasp(sketch.arm, 0)):
                yield motion, placement


def _feet(sketch: Sketch, through: Array) -> Array:
    """A grid on each shelf of the place, with a line through a point."""
    place, found = sketch.place.box, [np.empty((0, 3))]
    reach = int(place.size[:2].max() / _SPACING_M)
    grid = through * (1 - UP) + _SPACING_M * np.array(
        list(product(range(-reach, reach + 1), range(-reach, reach + 1), [0]))
    )
    for plane in sketch.workspace.planes:
        if plane.normal[2] > 0.95 and place.contains(plane.T[:3, 3]):
            points = grid - np.outer(plane.height(grid) / plane.normal[2], UP)
            over = (np.abs(apply(invert(plane.T), points))[:, :2] < plane.size / 2 - _SPACING_M).all(axis=1)
            roofed = points[:, 2] < place.corners[-1, 2] - 4 * _SPACING_M
            found.append(points[over & roofed & place.contains(points)])
    return np.vstack(found)


def placements_within(sketch: Sketch, load: Load, grasp: Grasp, wanted: Detection | None) -> Iterator[Grasp]:
    """Gripper poses that hold the load just above a shelf, with their passages: near `wanted`, or far from all else.

    The load stands as it did at `grasp`, and is turned so that the gripper points into the place.
    """
    T, outward = grasp.T_world_gripper, sketch.place.outward
    if wanted is not None and wanted.model is load.model:
        heading = (wanted.T_world_object @ invert(load.T_gripper_object))[:2, 2]
    else:
        heading = -outward[:2]
    heading = heading if unit(heading) @ outward[:2] < _FACING_IN else -outward[:2]
    T = stations(T, np.array([[0, 0, 0, np.arctan2(*heading[::-1]) - np.arctan2(*T[1::-1, 2])]]))[0]
    hull = small_hull(Detection(load.model, T @ load.T_gripper_object, 1.0))
    foot = None if wanted is None else np.r_[wanted.box.centre[:2], wanted.hull[:, 2].min()]
    above = sketch.settings.motion.placing_error_m * UP
    # What is only moved over is in the way again anywhere else.
    stays = wanted is not None and sketch.place.box.contains(grasp.T_world_gripper[:3, 3])
    held = replace(grasp, T_world_gripper=T)
    for _, placement in free_spots(sketch, sketch.start, hull, held, foot, within=_NEAR_ENOUGH_M if stays else np.inf):
        assert placement.passage
        ways = (way - np.outer(np.arange(len(way)) > 0, np.r_[above, 0]) for way in vars(placement.passage).values())
        yield replace(placement, T_world_gripper=shifted(placement.T_world_gripper, above), passage=Passage(*ways))
