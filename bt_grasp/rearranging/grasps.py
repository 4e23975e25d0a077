"""Many grasps of one thing, as arrays. To its stored ones come the same contacts, taken at other slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.gripper import HALF_TURN, GripperShape
from bt_grasp.geometry.poses import UP, Array, unit
from bt_grasp.geometry.sweeps import hits, packed
from bt_grasp.objects.model import AccessDirection, ObjectModel
from bt_grasp.perception.workspace import Detection
from bt_grasp.rearranging.sketch import small_hull

_SLOPES = np.radians([4, 15, 30, 45, 60, 75, 90, 105, 120, 135, 150, 165, 176])
"""Of the approach, round the closing axis from one level side to the other."""
_DEPTHS_M = (0.004, 0.0, -0.004)
"""Along the approach, the deepest first. The pads still cover the contact that was stored."""
_LEVEL = 0.2
"""A sine. Only a closing axis that is this near to level is swung about."""
_SAME_CONTACT, _SAME_GRASP = (0.008, 0.17), (0.02, 0.26)
"""Metres, and the difference of axes, within which only the best is kept."""
_ASKEW, _NEIGHBOURS = np.radians([7, 12]), 12
"""At which a grasp is worth half, of a library model and of a measured one; and the points that give a normal."""
_UNSURE_WIDTH_M = 0.007
"""Of the opening, kept spare for a thing that has been measured from its front only."""
_GOOD_SHARE = 0.35
"""Of the best grasp's quality. A worse one is not worth moving anything for."""
OPENING_STEP_M = 0.004
"""Openings are tested in groups, each as wide as its widest."""


@dataclass(frozen=True, eq=False)
class Grasps:
    poses: Array
    widths: Array
    openings: Array
    qualities: Array

    @classmethod
    def of(cls, grasp: Grasp) -> "Grasps":
        return cls(grasp.T_world_gripper[None], *np.array([[grasp.width], [grasp.opening], [grasp.quality]]))

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, chosen: Array) -> "Grasps":
        return Grasps(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Grasps") -> "Grasps":
        return Grasps(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def with_poses(self, poses: Array) -> "Grasps":
        return Grasps(poses, self.widths, self.openings, self.qualities)

    def groups(self, most: float) -> list[tuple[float, Array]]:
        """Each opening to test with, and the indices of its grasps."""
        steps = np.minimum(np.ceil(self.openings / OPENING_STEP_M - 1e-6) * OPENING_STEP_M, most)
        return [(float(step), np.flatnonzero(steps == step)) for step in np.unique(steps)]


def grasps_of(
    thing: Detection, directions: Sequence[AccessDirection], gripper: GripperShape, settings: Settings
) -> Grasps:
    """In the world, best first, each with both turns of the hand. None comes from below."""
    T, model = thing.T_world_object, thing.model
    if (key := (grasps_of, gripper, settings, (T[2, :3].round(1) + 0.0).tobytes())) not in model.derived:
        stored = _stored(directions)
        stored = stored[stored.widths < gripper.max_opening - _UNSURE_WIDTH_M * bool(model.oriented)]
        stored = replace(stored, qualities=stored.qualities * _squareness(stored, model))
        stored = stored.with_poses(T @ stored.poses)
        stored = stored[
            (stored.poses[:, 2, 2] < 0.1) & (stored.qualities >= _GOOD_SHARE * stored.qualities.max(initial=0))
        ]
        found = _distinct(stored + _swung(stored, small_hull(thing), gripper, settings), _SAME_GRASP, [1, 2])
        found = found[found.qualities >= _GOOD_SHARE * found.qualities.max(initial=0)]
        found += found.with_poses(found.poses @ HALF_TURN)
        model.derived[key] = found.with_poses(np.linalg.inv(T) @ found.poses)[np.argsort(-found.qualities, stable=True)]
    return model.derived[key].with_poses(T @ model.derived[key].poses)


def _stored(directions: Sequence[AccessDirection]) -> Grasps:
    curves = [(direction.vector, curve) for direction in directions for curve in direction.curves]
    counts = [len(curve.points) for _, curve in curves]
    z, y = (
        np.repeat(np.reshape(a, (-1, 3)), counts, 0) for a in ([v for v, _ in curves], [c.closing for _, c in curves])
    )
    points, widths, openings, qualities = (
        np.concatenate([empty, *(getattr(curve, name) for _, curve in curves)])
        for name, empty in zip(("points", "widths", "openings", "qualities"), (z[:0], [], [], []), strict=True)
    )
    return Grasps(gripper_poses(points, y, z), widths, openings, qualities)


def _squareness(grasps: Grasps, model: ObjectModel) -> Array:
    """From 0 to 1. Pads that are askew touch with their edges only, about which a load that is held sideways turns."""
    normals, closing = model.surface[1], grasps.poses[:, :3, 1]
    tips = grasps.poses[:, :3, 3] + np.multiply.outer(np.array([-0.5, 0.5]), grasps.widths[:, None] * closing)
    sides = unit(normals[model.surface_index.query(tips, _NEIGHBOURS)[1]].sum(axis=2))
    skew = np.arccos(np.abs((unit(sides[1] - sides[0]) * closing).sum(axis=1)).clip(0, 1))
    return np.asarray(1 / (1 + (skew / _ASKEW[int(model.oriented is not None)]) ** 4))


def gripper_poses(positions: Array, closing: Array, approach: Array) -> Array:
    x, poses = unit(np.cross(closing, approach)), np.tile(np.eye(4), (len(positions), 1, 1))
    poses[:, :3] = np.stack([x, np.cross(approach, x), approach, positions], axis=-1)
    return poses


def _distinct(grasps: Grasps, within: tuple[float, float], axes: list[int]) -> Grasps:
    grasps = grasps[np.argsort(-grasps.qualities, stable=True)]
    poses = np.where(
        (grasps.poses[:, :3, 1] @ (1, 0.618, 0.3) < 0)[:, None, None], grasps.poses @ HALF_TURN, grasps.poses
    )
    middle = poses[0, :3, 3] if len(poses) else 0
    keys = np.hstack([(poses[:, :3, 3] - middle) / within[0], *(poses[:, :3, axis] / within[1] for axis in axes)])
    return grasps[np.sort(np.unique(keys.round().astype(np.int8), axis=0, return_index=True)[1])]


def _swung(stored: Grasps, hull: Array, gripper: GripperShape, settings: Settings) -> Grasps:
    """Each level contact from each slope at which the hand clears the thing's hull, as deep as it can go."""
    contacts = _distinct(stored[np.abs(stored.poses[:, 2, 1]) < _LEVEL], _SAME_CONTACT, [1])
    contacts = contacts[np.repeat(np.arange(len(contacts)), len(_SLOPES))]
    closing, slopes = contacts.poses[:, :3, 1], np.resize(_SLOPES, len(contacts))[:, None]
    across = unit(np.cross(closing, UP))
    approach = np.cos(slopes) * across + np.sin(slopes) * np.cross(closing, across)
    poses, depths = gripper_poses(contacts.poses[:, :3, 3], closing, approach), np.full(len(contacts), np.nan)
    count, itself = 2 * len(gripper.finger), packed([hull])
    gaps = [gripper.grip.least_gap_m / 2] * count + [settings.rearranging.palm_gap_m] * len(gripper.body)
    for opening, group in contacts.groups(gripper.max_opening):
        hand = packed([box.corners for box in gripper.boxes(opening)][::-1], gaps[::-1])
        for depth in _DEPTHS_M:
            left = group[np.isnan(depths[group])]
            ways = np.repeat(poses[left, None], 2, axis=1)
            ways[..., :3, 3] += np.array([depth, -0.1])[:, None] * approach[left, None]
            # The hand's other turn has the camera on the other side, and the same must hold for it.
            depths[left[hits(hand, ways, itself, 1) | hits(hand, ways @ HALF_TURN, itself, 1) == 0]] = depth
    kept = np.isfinite(depths)
    poses[:, :3, 3] += np.nan_to_num(depths)[:, None] * approach
    inside = (poses[:, :3, 3] * approach).sum(axis=1) - (approach @ hull.T).min(axis=1)
    worth = np.clip(0.35 + inside / -gripper.palm, 0, 1) * np.where(depths < 0, 0.8, 1)
    openings = np.minimum(np.ceil(contacts.openings / OPENING_STEP_M - 1e-6) * OPENING_STEP_M, gripper.max_opening)
    return Grasps(poses, contacts.widths, openings, contacts.qualities * worth)[kept]
