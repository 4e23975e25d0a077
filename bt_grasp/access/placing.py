"""Where in a delivery place the load can be set down."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.access.sweep import pixel_margin
from bt_grasp.access.visibility import gripper_solid, judge_sweeps, object_solid
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load, Workspace
from bt_grasp.settings import Settings

_SPOT_SPACING_M = 0.04
_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_TIP_GAP_M = 0.0015
_EDGE_M = 0.015
_ELBOW_ROOM_M = 0.015


def free_placements(
    workspace: Workspace,
    load: Load,
    grasp: Grasp,
    place: Box,
    gripper: GripperShape,
    settings: Settings,
    spread: bool = False,
) -> Iterator[Grasp]:
    """Gripper poses that hold the load just above the floor of `place`, standing as it stood at `grasp`.

    The load and the gripper come straight down, and the open gripper leaves the way that it faces. The middle of the
    place comes first; with `spread`, whatever is furthest from all that stands there, which leaves room for more.
    """
    limits = settings.access
    T_object = grasp.T_world_gripper @ load.T_gripper_object
    hull = apply(T_object, load.model.hull)
    foot = np.array([*(hull[:, :2].min(axis=0) + hull[:, :2].max(axis=0)) / 2, hull[:, 2].min()])
    # Fingers that reach below the load would meet the floor first, so it is let go from that much higher.
    if (tips := apply(grasp.T_world_gripper, gripper.corners(grasp.opening))[:, 2].min()) < foot[2] + _TIP_GAP_M:
        foot[2] = tips - settings.motion.placing_error_m - _TIP_GAP_M
    solid = apply(T_object, object_solid(load.model, pixel_margin(limits.pixel_m) + _ELBOW_ROOM_M))
    # The room around the load is sideways; below it there is only the floor, which it is meant to meet.
    solid[..., 2] = np.maximum(solid[..., 2], foot[2] + limits.lift_off_m)
    opening = _release_opening(load, grasp, gripper)
    spots = _spots(place, workspace)
    for spot in _spread(spots, place, workspace) if spread and spots else spots:
        # Turning the load as far as the arm's base turns leaves the wrist as it was.
        swing = np.arctan2(spot[1], spot[0]) - np.arctan2(foot[1], foot[0])
        above = spot + settings.motion.placing_error_m * UP
        moves = [pose(above, rotation(UP * (swing + turn))) @ pose(-foot) for turn in _TURNS]
        moves = [move for move in moves if _within(apply(move, hull), place)]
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


def _spots(place: Box, workspace: Workspace) -> list[Array]:
    """Points on the floor, from the middle outwards, less those on which something stands."""
    reach = np.floor(place.size[:2] / 2 / _SPOT_SPACING_M)
    steps = sorted(product(*(np.arange(-n, n + 1) for n in reach)), key=lambda step: np.hypot(*step))
    spots = apply(place.T, np.array([(x * _SPOT_SPACING_M, y * _SPOT_SPACING_M, -place.size[2] / 2) for x, y in steps]))
    for detection in workspace.objects:
        spots = spots[~detection.box.contains(spots, 2 * _ELBOW_ROOM_M)]
    return list(spots)


def _spread(spots: list[Array], place: Box, workspace: Workspace) -> list[Array]:
    cells = workspace.octree.occupied.centres
    taken = np.vstack([cells[place.contains(cells, -_EDGE_M)], *(other.box.corners for other in workspace.objects)])
    taken = np.vstack([taken[place.contains(taken, _EDGE_M)], np.zeros(3)])[:, :2]
    return sorted(spots, key=lambda spot: -np.linalg.norm(taken - spot[:2], axis=1).min())


def _within(points: Array, place: Box) -> bool:
    return bool((np.abs(apply(invert(place.T), points)[:, :2]) <= place.size[:2] / 2 - _EDGE_M).all())
