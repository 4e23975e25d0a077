"""The hand that holds an object out: what a view shows beside the object, and a guess for what it hides."""

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from bt_grasp.cell.settings import TrackingSettings
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array, apply, invert, sphere_directions, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.workspace import Detection, Hand, View

_CELL_M = 0.012
"""Points are merged at this size, which is less than a finger is thick."""
_LEAST_SHARE = 0.15
"""Of a cell's face. A cell that shows less surface holds only stray matches."""
_SKIN_M = 0.007
"""Stereo widens an object by this much along its outline. A finger on it is twice as thick."""
_FINGERTIP_M, _LEAST_FINGER = 0.035, 3
"""Stereo smooths a fingertip into the wall, so a finger may go on this far from so many cells that were seen."""
_LEAST_HAND = 15
"""Cells beside the object: two fingers' worth, which show how high it is held."""
_PALM_M = 0.08
"""Fingers, palm and wrist lie within this of the object. What is further off is the forearm."""
_FOREARM_M = 0.045
"""A forearm's radius, with room for its axis being fitted to its near side."""
_LEAST_ARM_M = 0.08
"""Less of a forearm than this does not tell which way it points."""
_ARM_WAYS = sphere_directions(300)
"""Twelve degrees apart, so that the nearest keeps a forearm within its radius."""


def see_hand(view: View, target: Detection, guess: Array, place: Box, settings: TrackingSettings) -> Hand:
    """From a view without the robot. `guess` is a capsule in the object's frame; it counts where the view is blind.

    What is lower than the `place` and not beside the object is taken to stand on the table.
    """
    cloud, faces = view.cloud, ConvexHull(target.model.hull).equations
    cloud = cloud[np.linalg.norm(cloud.points - target.box.centre, axis=1) < settings.forearm_m]
    local = apply(invert(target.T_world_object), cloud.points)
    points = _merged(local, cloud.area)
    off = _outside(points, faces)
    raised = apply(target.T_world_object, points)[:, 2] > place.corners[:, 2].min()
    near = points[(off > _SKIN_M) & (off < np.where(raised, _PALM_M, 2 * settings.hand_m))]
    arm = _forearm(near, points[raised & (off >= _PALM_M)], settings)
    guessed = _filling(guess, faces)
    # Stereo may smooth a finger into the wall behind it, so the space just before a surface is not cleared.
    hidden = guessed[~view.sees_through(apply(target.T_world_object, guessed), _CELL_M, bridged=True)]
    eye = apply(invert(target.T_world_object), view.T_world_camera[:3, 3])
    hidden = np.vstack([hidden, _unseen_fingers(target.model, guess, faces, eye, near)])
    if len(beside := near[_outside(near, faces) < _FINGERTIP_M]) >= _LEAST_HAND:
        # Thumb and fingers press against each other, so the hidden ones are no higher than those that show.
        hidden = hidden[hidden[:, 2] < np.percentile(beside[:, 2], 95) + _CELL_M / 2]
    centres = np.vstack([near, hidden])
    balls = np.column_stack([centres, np.full(len(centres), _CELL_M / 2)])
    return Hand(guess if arm is None else arm, balls, len(near))


def _merged(points: Array, areas: Array) -> Array:
    if not len(points):
        return points
    cell = group_cells(np.floor(points / _CELL_M).astype(np.int64))[1]
    shown = np.bincount(cell, areas)
    middles = np.column_stack([np.bincount(cell, areas * axis) / shown for axis in points.T])
    return middles[shown > _LEAST_SHARE * _CELL_M**2]


def _outside(points: Array, faces: Array) -> Array:
    """About how far from the object's hull. The hull rather than the surface, as stereo fills a handle's hole."""
    return (points @ faces[:, :3].T + faces[:, 3]).max(axis=1)


def _filling(capsule: Array, faces: Array) -> Array:
    """Points throughout the part of a capsule that is beside the object."""
    start, along, radius = capsule[:3], unit(capsule[3:6] - capsule[:3]), capsule[6]
    steps = np.arange(-radius - _PALM_M, radius + _PALM_M, _CELL_M)
    offsets = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    aside = offsets - np.maximum(offsets @ along, 0)[:, None] * along
    points = start + offsets[np.linalg.norm(aside, axis=1) < radius]
    off = _outside(points, faces)
    return points[(off > _CELL_M / 2) & (off < _PALM_M)]


def _unseen_fingers(model: ObjectModel, guess: Array, faces: Array, eye: Array, seen: Array) -> Array:
    """Where fingers may lie on the object's wall: behind it as guessed, and on from those that were `seen`."""
    points, normals = (values[np.abs(model.surface[1][:, 2]) < 0.5] for values in model.surface)
    behind = np.einsum("ij,ij->i", normals, eye - points) < 0
    spots, offsets, play = points + _CELL_M * normals, points + _CELL_M * normals - guess[:3], model.box.size[2] / 4
    offsets[:, 2] -= np.clip(offsets[:, 2], -play, play)  # A hand may be higher or lower than the guess.
    guessed = behind & (np.linalg.norm(offsets, axis=1) < guess[6])
    beside = cKDTree(seen).query(spots, [_LEAST_FINGER], distance_upper_bound=_FINGERTIP_M)[0][:, 0] < np.inf
    spots = _merged(spots[guessed | beside], np.full((guessed | beside).sum(), _CELL_M**2))
    return spots[_outside(spots, faces) > _SKIN_M]


def _forearm(near: Array, far: Array, settings: TrackingSettings) -> Array | None:
    """The line from the hand along which most was seen. It may have gaps, as plain skin shows only in places."""
    if not len(near) or not len(far):
        return None
    wrist = near[np.argsort(np.linalg.norm(near - np.median(far, axis=0), axis=1))[: len(near) // 4 + 1]].mean(axis=0)
    offsets = far - wrist
    along = offsets @ _ARM_WAYS.T
    on_line = (along > 0) & ((offsets**2).sum(axis=1)[:, None] - along**2 < _FOREARM_M**2)
    best = int(on_line.sum(axis=0).argmax())
    if not on_line[:, best].any() or along[on_line[:, best], best].max() < _LEAST_ARM_M:
        return None
    way = unit(offsets[on_line[:, best]].mean(axis=0))
    return np.r_[wrist, wrist + settings.forearm_m * way, _FOREARM_M]
