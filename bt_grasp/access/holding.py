"""Holding a load: how hard it must be gripped, and where it will not swing."""

from dataclasses import replace

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, Side
from bt_grasp.cell.settings import AccessSettings, MotionSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, unit
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.workspace import Detection, Load

GRAVITY_M_S2 = 9.81
"""For weights."""
FROM_THE_SIDE = -0.8
"""Of the approach's z: more than 37 degrees from straight down. A load that turns then rocks against the palm."""
_HEAVIER = 1.2
"""Until it has been weighed, a thing is taken to be this much heavier than it should be: it may be fuller."""
_MOST_GUESSED_KG = 0.6
"""Large packs are mostly air."""
_MOST_FOR_TURNING = 2.0
"""Times the force that stops it sliding. A load that needs more is better let swing a little than crushed."""
_LEAST_LEFT = 0.2
"""Of the pads' friction, on a taper. Pads that are as poor as expected hold no steeper one at any force."""
_SAGGED = 0.65
"""The far edge of a foot that has swung is about this share as far ahead of the pads as it was."""
_SWING = 0.2
"""Of gravity: the sideways acceleration of a carry, which acts on a load that hangs below the pads or stands above."""


def expected_weight(model: ObjectModel, settings: MotionSettings) -> float:
    """In newtons, on the heavy side."""
    from scipy.spatial import ConvexHull  # Skills import this module, and tree tools import them.

    volume = sum(ConvexHull(part, qhull_options="QJ").volume for part in model.parts)
    return _HEAVIER * GRAVITY_M_S2 * (model.mass_kg or min(settings.density_kg_m3 * volume, _MOST_GUESSED_KG))


def steady(approaches: list[Approach], target: Detection, settings: AccessSettings) -> list[Approach]:
    """With only the grasps in which the object will not swing round the line between the pads, if it has any."""

    def lever(grasp: Grasp) -> float:
        T = grasp.T_world_gripper
        (x, y, _), closing = target.box.centre - T[:3, 3], T[:3, 1]
        return abs(float(x * closing[1] - y * closing[0]))

    kept = (replace(a, grasps=tuple(g for g in a.grasps if lever(g) <= settings.most_lever_m)) for a in approaches)
    return [approach for approach in kept if approach.grasps] or approaches


def from_side(approaches: list[Approach], side: Side) -> list[Approach]:
    return [a for a in approaches if side is Side.any or (a.vector[2] > FROM_THE_SIDE) == (side is Side.side)]


def level_first(approaches: list[Approach], target: Detection, gripper: GripperShape) -> list[Approach]:
    """The most level ones first, each with the grasps nearest to the middle first: as one holds a thing to tilt it.

    Pads that overhang its top would let it twist out, so those grasps are left out if there are others.
    """
    highest = target.hull[:, 2].max() - gripper.finger[0].size[0] / 2
    whole = (replace(a, grasps=tuple(g for g in a.grasps if g.T_world_gripper[2, 3] < highest)) for a in approaches)
    approaches = [approach for approach in whole if approach.grasps] or approaches

    def lever(grasp: Grasp) -> float:
        return round(float(np.linalg.norm(target.box.centre - grasp.T_world_gripper[:3, 3])), 2)

    ordered = sorted(approaches, key=lambda approach: round(abs(float(approach.vector[2])), 1))
    return [replace(approach, grasps=tuple(sorted(approach.grasps, key=lever))) for approach in ordered]


def steady_acceleration(offset: Array, settings: AccessSettings, most_lever: float = np.inf) -> float:
    """The most, sideways and in m/s^2, for a load whose middle is at `offset` from the pads, in the world's axes."""
    spare = min(settings.most_lever_m, most_lever) - np.hypot(*offset[:2])
    return GRAVITY_M_S2 * max(float(spare / max(abs(offset[2]), 1e-3)), _SWING / 2)


def righting_step(load: Load, T_world_gripper: Array, middle_m: float) -> Array:
    """The step that turns a sagging load about the far edge of its foot, and moves its middle by `middle_m`."""
    T, ahead = T_world_gripper @ load.T_gripper_object, unit(T_world_gripper[:3, 2] * (1, 1, 0))
    hull = apply(T, load.model.hull) - T_world_gripper[:3, 3]
    below, half = max(-hull[:, 2].min(), middle_m), np.ptp(hull[:, 2]) / 2
    return np.asarray(-middle_m * min(below / half, 2) * (ahead + _SAGGED * (hull @ ahead).max() / below * UP))


def grip_force(model: ObjectModel, T: Array, weight: float, gripper: GripperShape, settings: MotionSettings) -> float:
    """Newtons that keep a load from sliding and from turning. `T` is its pose from the pads, in the world's axes."""
    x, y, z = apply(T, model.box.centre)
    lever = np.hypot(x, y) + _SWING * abs(z)
    turning = min(np.hypot(1, lever / gripper.pad_size), _MOST_FOR_TURNING)
    friction = max(
        np.tan(np.arctan(settings.pad_friction) - _taper(model, T, gripper)), _LEAST_LEFT * settings.pad_friction
    )
    needed = settings.grip_safety * weight / (2 * friction) * turning
    return float(min(max(needed, settings.least_grip_n), settings.grip_force_n))


def _taper(model: ObjectModel, T: Array, gripper: GripperShape) -> float:
    """In radians: how much the sides narrow upwards at the height of the pads, which then slide off more easily."""
    points, rising = apply(T, model.surface[0]), model.surface[1] @ T[2, :3]
    sides = (np.abs(points[:, 2]) < gripper.pad_size / 2) & (np.abs(rising) < np.sqrt(0.5))
    sides &= np.hypot(points[:, 0], points[:, 1]) < gripper.max_opening / 2
    return float(np.arcsin(max(np.median(rising[sides]), 0))) if sides.any() else 0.0
