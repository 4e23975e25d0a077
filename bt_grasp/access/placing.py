"""Where in a delivery place the load can be set down."""

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Grasp, Packing
from bt_grasp.access.sweep import pixel_margin
from bt_grasp.access.visibility import gripper_solid, judge_sweeps, object_solid
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load, Workspace

_PASSES = ((0.04, 0.015), (0.02, 0.002))
"""The spacing of the spots, and the room around the load beyond the usual clearance."""
_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_TIP_GAP_M = 0.002
_EDGE_M = 0.015
_RIM_M = 0.03
"""A place may have a rim that no camera has seen, so fingers that come this low must stay inside it."""


def free_placements(
    workspace: Workspace,
    load: Load,
    grasp: Grasp,
    place: Box,
    gripper: GripperShape,
    settings: Settings,
    packing: Packing = Packing.middle,
) -> Iterator[Grasp]:
    """Gripper poses that hold the load just above the floor of `place`, standing as it stood at `grasp`.

    The load and the gripper come straight down, and the open gripper leaves the way that it faces. Spots with room
    to spare come first, and then tight ones.
    """
    limits = settings.access
    T_object = grasp.T_world_gripper @ load.T_gripper_object
    hull = apply(T_object, load.model.hull)
    foot = np.array([*(hull[:, :2].min(axis=0) + hull[:, :2].max(axis=0)) / 2, hull[:, 2].min()])
    opening, taken = _release_opening(load, grasp, gripper), _taken(place, workspace)
    # The lowering ends before the fingers could meet the floor, even if that lets the load go a little above it.
    corners = apply(grasp.T_world_gripper, gripper.corners(opening))
    foot[2] = min(foot[2], corners[:, 2].min() - settings.motion.placing_error_m - _TIP_GAP_M)
    tips = corners[corners[:, 2] < foot[2] + _RIM_M]
    narrowest = min(cv2.minAreaRect(hull[:, :2].astype(np.float32))[1]) / 2
    for spacing, room in _PASSES:
        solid = apply(T_object, object_solid(load.model, pixel_margin(limits.pixel_m) + room))
        # The room around the load is sideways; below it there is only the floor, which it is meant to meet.
        solid[..., 2] = np.maximum(solid[..., 2], foot[2] + limits.lift_off_m)
        for spot in _spots(place, taken, spacing, narrowest + room, packing):
            # Turning the load as far as the arm's base turns leaves the wrist as it was.
            swing = np.arctan2(spot[1], spot[0]) - np.arctan2(foot[1], foot[0])
            above = spot + settings.motion.placing_error_m * UP
            moves = [pose(above, rotation(UP * (swing + turn))) @ pose(-foot) for turn in _TURNS]
            moves = [
                move
                for move in moves
                if _within(apply(move, hull), place) and _within(apply(move, tips), place, _TIP_GAP_M)
            ]
            options = [Grasp(move @ grasp.T_world_gripper, grasp.width, opening, grasp.quality) for move in moves]
            hands = [gripper_solid(option, gripper, limits) for option in options]
            shapes = [np.concatenate([hand, apply(move, solid)]) for hand, move in zip(hands, moves, strict=True)]
            for index in judge_sweeps(shapes, -UP, workspace.locality_m, workspace, limits).free:
                if judge_sweeps([hands[index]], options[index].approach, workspace.locality_m, workspace, limits).free:
                    yield options[index]


def _release_opening(load: Load, grasp: Grasp, gripper: GripperShape) -> float:
    """Wider than for the approach if the load allows, since one that has turned in the grip rocks back when let go."""
    surface = apply(load.T_gripper_object, load.model.surface[0][::3])
    for opening in np.minimum(grasp.opening + np.array([0.03, 0.02, 0.01]), gripper.max_opening):
        fingers = gripper.boxes(opening)[: 2 * len(gripper.finger)]
        if not any(box.contains(surface, 0.008).any() for box in fingers):
            return float(opening)
    return grasp.opening


def _taken(place: Box, workspace: Workspace) -> Array:
    """Seen from above, points on what stands in the place; and the arm's base, so that there is always one."""
    surfaces = (apply(other.T_world_object, other.model.surface[0][::20]) for other in workspace.objects)
    points = np.vstack([workspace.octree.occupied.centres, *surfaces])
    inner = Box(place.T, place.size - (2 * _EDGE_M, 2 * _EDGE_M, 0))
    return np.vstack([points[inner.contains(points)], np.zeros(3)])[:, :2]


def _spots(place: Box, taken: Array, spacing: float, radius: float, packing: Packing) -> Array:
    """Points on the floor with `radius` free around them, in the order to try them."""
    reach = np.maximum(place.size[:2] / 2 - _EDGE_M - radius, 0)
    flat = np.array(list(product(*(np.linspace(-r, r, 2 * int(np.ceil(r / spacing)) + 1) for r in reach))))
    spots = apply(place.T, np.column_stack([flat, np.full(len(flat), -place.size[2] / 2)]))
    room = cKDTree(taken).query(spots[:, :2])[0]
    keys = {Packing.middle: np.hypot(*flat.T), Packing.apart: -room, Packing.rows: -np.arange(len(flat))}
    order = np.argsort(keys[packing], kind="stable")
    return spots[order[room[order] > radius]]


def _within(points: Array, place: Box, edge: float = _EDGE_M) -> bool:
    return bool((np.abs(apply(invert(place.T), points)[:, :2]) <= place.size[:2] / 2 - edge).all())
