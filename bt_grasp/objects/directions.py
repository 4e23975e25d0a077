"""Working out an object's access directions and contact curves for a parallel gripper.

Along each direction, and for each closing axis, the gripper is slid across the object and pushed in to several
depths. A place counts if the fingers and the palm clear the object on the way in, and the pads meet surfaces that
face them within the friction cone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, axes_along, unit
from bt_grasp.objects.model import AccessDirection, ContactCurve, ObjectModel

CLOSING_STEP = np.radians(10)
"""Half of the usual friction cone, so that no flat pair of faces falls between two closing axes."""
LEAN = np.radians(20)
"""Enough to take the wrist past a tall neighbour, while the pads still lie on the sides."""
SLIDE_STEP_M = 0.012
"""Between the grasps of a curve: less than a pad's width, so that they overlap."""
DEPTH_SHARES = (1.0, 0.65, 0.35)
"""Of the deepest insertion. The shallow ones serve when an obstacle, or the support, stops the fingers early."""
_LEAST_FACING_POINTS = 30
"""Under a square centimetre of surface. With less facing each pad, a closing axis is not worth sliding along."""
_OFF_THE_EDGE = 0.3
"""Of a pad's size. With its middle further from the object it holds by a corner, and loses that when the hand turns."""
MOST_CURVES, MOST_POINTS = 170, 21
"""For a direction, and on a curve. Each grasp costs an occlusion query whenever the direction is tested."""


@dataclass(frozen=True)
class _Contact:
    point: Array
    width: float
    opening: float
    quality: float


def work_out_directions(model: ObjectModel, gripper: GripperShape) -> tuple[AccessDirection, ...]:
    """The directions from which the gripper can take the object when nothing is in the way, best first."""
    points, normals = model.mesh.sample(0.0015, most=40_000)
    centre, facing = points.mean(axis=0), np.cos(np.radians(gripper.grip.friction_cone_deg))
    directions = []
    for name, vector, across, angles in _candidate_directions(model.box.T[:3, :3]):
        curves = []
        for angle in angles:
            R = axes_along(vector, np.cos(angle) * across + np.sin(angle) * np.cross(vector, across))
            if min((side * normals @ R[:, 1] > facing).sum() for side in (1, -1)) < _LEAST_FACING_POINTS:
                continue
            for contacts in _slide((points - centre) @ R, normals @ R, gripper):
                curves.append(_curve(contacts, R, centre))
        if curves:
            curves.sort(key=lambda curve: -curve.qualities[0])
            directions.append(AccessDirection(name, vector, float(curves[0].qualities[0]), tuple(curves[:MOST_CURVES])))
    return tuple(sorted(directions, key=lambda direction: -direction.priority))


def _candidate_directions(axes: Array) -> Iterator[tuple[str, Array, Array, Array]]:
    """Each one's name and vector, a closing axis, and the angles to turn that by.

    They run along the box's axes; halfway between each two, for round objects; and a little off each axis, which
    leans the wrist away from a tall neighbour.
    """
    every_angle = np.arange(0, np.pi - 1e-6, CLOSING_STEP)
    signed = [(f"{'+' if sign > 0 else '-'}{'xyz'[i]}", sign * axes[:, i], i) for i in range(3) for sign in (1, -1)]
    for name, vector, i in signed:
        first, second = axes[:, (i + 1) % 3], axes[:, (i + 2) % 3]
        yield name, vector, first, every_angle
        # A mesh's z is nearly always the way up in which the object stands.
        for azimuth in range(0, 360, 30 if name == "-z" else 90):
            lean = np.cos(np.radians(azimuth)) * first + np.sin(np.radians(azimuth)) * second
            yield f"{name}~{azimuth}", unit(vector + np.tan(LEAN) * lean), np.cross(vector, lean), np.zeros(1)
        for other_name, other, j in signed:
            if i < j:
                yield name + other_name, unit(vector + other), axes[:, 3 - i - j], every_angle[::3]


def _curve(contacts: list[_Contact], R: Array, centre: Array) -> ContactCurve:
    best = sorted(contacts, key=lambda contact: -contact.quality)[:MOST_POINTS]
    return ContactCurve(
        R[:, 1],
        np.array([contact.point for contact in best]) @ R.T + centre,
        np.array([contact.width for contact in best]),
        np.array([contact.opening for contact in best]),
        np.array([contact.quality for contact in best]),
    )


def _slide(points: Array, normals: Array, gripper: GripperShape) -> list[list[_Contact]]:
    """The contacts for one gripper orientation, grouped into curves. Points are in gripper axes about the centre."""
    order = np.argsort(points[:, 0])
    points, normals = points[order], normals[order]
    (low, high), least_gap, palm_gap = gripper.finger_bounds, gripper.grip.least_gap_m, gripper.grip.palm_gap_m
    hand = max(float(np.abs(box.corners[:, 0]).max()) for box in gripper.body if box.contains(box.centre * (0, 0, 1)))
    curves: dict[tuple[float, int, int], list[_Contact]] = {}
    steps = np.arange(np.ceil(points[0, 0] / SLIDE_STEP_M), np.floor(points[-1, 0] / SLIDE_STEP_M) + 1)
    for x in steps[np.argsort(np.abs(steps), kind="stable")][:MOST_POINTS] * SLIDE_STEP_M:
        reach = high[0] + least_gap
        edges = np.searchsorted(points[:, 0], [x - hand - least_gap, x - reach, x + reach, x + hand + least_gap])
        slab, slab_normals = points[edges[1] : edges[2]], normals[edges[1] : edges[2]]
        if len(slab) < 10:
            continue
        front, back = slab[:, 2].min(), slab[:, 2].max()
        # As deep as the palm allows, but no deeper than the middle: beyond it a grasp only gets worse.
        deepest = min(points[edges[0] : edges[3], 2].min() - gripper.palm - palm_gap, (front + back) / 2)
        for share in DEPTH_SHARES if deepest > front else ():
            z = front + share * (deepest - front)
            passed = slab[:, 2] < z + high[2] + least_gap
            if not passed.any():  # The fingers end behind the middle of their pads.
                continue
            overlap = min((z + high[2] - front) / (high[2] - low[2] - palm_gap), 1.0)
            for key, contact in _pinches(slab[passed], slab_normals[passed], x, z, overlap, gripper):
                curves.setdefault((share, *key), []).append(contact)
    return list(curves.values())


def _pinches(
    points: Array, normals: Array, x: float, z: float, overlap: float, gripper: GripperShape
) -> Iterator[tuple[tuple[int, int], _Contact]]:
    """Grasps of all that the fingers pass, or of one wall of it where a finger fits inside: a rim or a handle."""
    thickness, grip = gripper.finger_bounds[1][1], gripper.grip
    least_gap, cone, give = grip.least_gap_m, np.radians(grip.friction_cone_deg), grip.pad_give_m
    y = np.sort(points[:, 1])
    gaps = np.flatnonzero(np.diff(y) > thickness + 2 * least_gap)
    starts, ends = y[np.r_[0, gaps + 1]], y[np.r_[gaps, -1]]
    on_pad = (np.abs(points[:, 0] - x) < gripper.pad_size / 2) & (np.abs(points[:, 2] - z) < gripper.pad_size / 2)
    pad_points, pad_normals = points[on_pad], normals[on_pad]
    last = len(starts) - 1
    for first, final in {(0, last), *((wall, wall) for wall in range(last + 1))}:
        between = (pad_points[:, 1] >= starts[first]) & (pad_points[:, 1] <= ends[final])
        if between.sum() < 12:
            continue
        held, facing = pad_points[between], pad_normals[between]
        if np.hypot(held[:, 0] - x, held[:, 2] - z).min() > _OFF_THE_EDGE * gripper.pad_size:
            continue
        low, high = held[:, 1].min(), held[:, 1].max()
        middle, width = (low + high) / 2, high - low
        # What sticks out further than the contact would meet the fingers before the pads close.
        overhang = max(low - starts[first], ends[final] - high)
        room = min(
            gripper.max_opening / 2,
            middle - ends[first - 1] - thickness - least_gap if first else np.inf,
            starts[final + 1] - middle - thickness - least_gap if final < last else np.inf,
        )
        gap = room - width / 2 - overhang
        if gap < least_gap or overhang > grip.overhang_m:
            continue
        sides = (held[:, 1] < low + give) & (facing[:, 1] < 0), (held[:, 1] > high - give) & (facing[:, 1] > 0)
        if min(side.sum() for side in sides) < 4:
            continue
        alignment = min(abs(unit(facing[side].mean(axis=0))[1]) for side in sides)
        if alignment < np.cos(cone):
            continue
        squareness = 1 - 0.6 * np.arccos(min(alignment, 1.0)) / cone
        balance = 1 / (1 + (np.hypot(x, middle) / grip.lever_m) ** 2)
        quality = squareness * balance * (0.35 + 0.65 * overlap) * (0.8 + 0.2 * min(gap / grip.roomy_gap_m, 1.0))
        opening = width + 2 * (overhang + min(gap, grip.roomy_gap_m))
        yield (first, last - final), _Contact(np.array([x, middle, z]), width, opening, quality)
