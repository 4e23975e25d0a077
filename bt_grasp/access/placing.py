"""Where in a delivery place the load can be set down."""

from collections.abc import Iterator

import numpy as np

from bt_grasp.access.free_spots import Floor, footprint, squarely, turned
from bt_grasp.access.grasp import Blocker, Grasp, Packing
from bt_grasp.access.site import Site
from bt_grasp.access.sites import sole
from bt_grasp.access.sweep import pixel_margin
from bt_grasp.access.visibility import gripper_solid, judge_sweeps, object_solid
from bt_grasp.cell.settings import AccessSettings, Settings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load, Workspace

_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
"""From the turn that leaves the wrist as it was, the least first."""
_ASKEW = np.radians([0, 22, -22])
_COARSE_M, _FINE_M = 0.03, 0.01
"""Between the spots that are tried: where there is a choice, and where every centimetre counts."""
_TIP_GAP_M = 0.002
"""Kept under and beside the fingertips, beyond the errors that the settings allow for."""


def free_placements(
    workspace: Workspace,
    load: Load,
    grasp: Grasp,
    place: Box,
    gripper: GripperShape,
    settings: Settings,
    packing: Packing = Packing.middle,
    yaw: float | None = None,
) -> Iterator[Grasp]:
    """Gripper poses that hold the load just above the floor of `place`, standing as it stood at `grasp`.

    The load and the gripper come straight down, and the open gripper leaves the way that it faces. Spots with room
    to spare come first, and then tight ones. `yaw` is that of the load's x axis in the world, if it matters.
    """
    limits, placing = settings.access, settings.placing
    T_object = grasp.T_world_gripper @ load.T_gripper_object
    hull = apply(T_object, load.model.hull)
    foot = np.array([*(hull[:, :2].min(axis=0) + hull[:, :2].max(axis=0)) / 2, hull[:, 2].min()])
    opening = _release_opening(load, grasp, gripper)
    corners = apply(grasp.T_world_gripper, gripper.corners(opening))
    foot[2] = min(foot[2], _under_the_fingers(corners, workspace, settings))
    floor = Floor(workspace, place, settings, float(np.linalg.norm((corners - foot)[:, :2], axis=1).max()))
    T_world_floor, T_foot_world = invert(floor.T_floor_world), pose(rotation=floor.T_floor_world[:3, :3]) @ pose(-foot)
    # A thing that was modelled on the spot may be shallower than its model, and is then lowered further.
    lowest = corners[:, 2].min() if load.model.oriented else foot[2]
    outline, tips = (
        footprint(apply(T_foot_world, hull)),
        apply(T_foot_world, corners[corners[:, 2] < lowest + placing.rim_m]),
    )
    hand = apply(T_foot_world @ grasp.T_world_gripper, _along_edges(gripper.boxes(opening)))
    # Turning the load as far as the arm's base turns leaves the wrist as it was.
    swing = np.arctan2(place.centre[1], place.centre[0]) - np.arctan2(foot[1], foot[0])
    passes = [(_COARSE_M, placing.roomy_m, swing + _TURNS), (_FINE_M, placing.tight_m, swing + _TURNS)]
    # Between walls, the hand may fit only if it is square to them, or in a corner nearly so.
    passes.append((_FINE_M, placing.tight_m, np.add.outer(_ASKEW, squarely(footprint(hand))).ravel()))
    if packing is Packing.corner:
        passes = [(_FINE_M, room, squarely(outline)) for room in (placing.roomy_m / 2, placing.tight_m)]
    if yaw is not None:
        passes = [(spacing, room, _turn_to(yaw, T_object)) for spacing, room, _ in passes[:2]]
    failed = [old.centre[:2] for old in workspace.attempts if old.kind == "placement"]
    for spacing, room, turns in passes:
        solid = _with_room(load, T_object, room, foot[2], limits)
        for spot, fitting in floor.spots(outline, spacing, room, packing, turns):
            above = np.array([*spot, settings.motion.placing_error_m])
            if any(
                np.linalg.norm(apply(T_world_floor, above)[:2] - old) < 2 * settings.memory.same_within_m
                for old in failed
            ):
                continue
            inside = (np.abs(spot + turned(tips, fitting)[..., :2]) <= place.size[:2] / 2 - _TIP_GAP_M).all(axis=(1, 2))
            fitting = fitting[inside & floor.is_clear(above + turned(hand, fitting))]
            moves = [T_world_floor @ pose(above, rotation(UP * turn)) @ T_foot_world for turn in fitting]
            options = [Grasp(move @ grasp.T_world_gripper, grasp.width, opening, grasp.quality) for move in moves]
            yield from _visible(options, [apply(move, solid) for move in moves], workspace, gripper, limits)


def placements_at(
    workspace: Workspace,
    load: Load,
    grasp: Grasp,
    site: Site,
    gripper: GripperShape,
    settings: Settings,
    yaw: float | None = None,
    blockers: list[Blocker] | None = None,
) -> Iterator[Grasp]:
    """The same for one site, with the middle of the load's sole on it; or for the spots round it, if it is beside.

    What is in the way is added to `blockers`.
    """
    T_object, opening = grasp.T_world_gripper @ load.T_gripper_object, _release_opening(load, grasp, gripper)
    hull, corners = apply(T_object, load.model.hull), apply(grasp.T_world_gripper, gripper.corners(opening))
    foot = np.array([*sole(hull)[0], min(hull[:, 2].min(), _under_the_fingers(corners, workspace, settings))])
    swing = np.arctan2(*site.foot[1::-1]) - np.arctan2(*foot[1::-1])
    turns = swing + _TURNS if yaw is None else _turn_to(yaw, T_object)
    solid = _with_room(load, T_object, settings.placing.tight_m, foot[2], settings.access)
    for spots in site.spots(turned(footprint(hull - foot), turns), settings.placing):
        above = settings.motion.placing_error_m * UP
        moves = [pose(spot + above, rotation(turns[turn] * UP)) @ pose(-foot) for spot, turn in spots]
        options = [Grasp(move @ grasp.T_world_gripper, grasp.width, opening, grasp.quality) for move in moves]
        loads = [apply(move, solid) for move in moves]
        yield from _visible(options, loads, workspace, gripper, settings.access, blockers)


def _turn_to(yaw: float, T_world_object: Array) -> Array:
    return np.array([yaw - np.arctan2(*T_world_object[1::-1, 0])])


def _under_the_fingers(corners: Array, workspace: Workspace, settings: Settings) -> float:
    """The lowering ends before the fingers could meet the floor, even if that lets the load go a little above it."""
    gap = _TIP_GAP_M + (workspace.estimate.error_m or 0.0)
    return float(corners[:, 2].min() - settings.motion.placing_error_m - gap)


def _with_room(load: Load, T_world_object: Array, room: float, foot: float, settings: AccessSettings) -> Array:
    """The room around the load is sideways; below it there is only the floor, which it is meant to meet."""
    solid = apply(T_world_object, object_solid(load.model, pixel_margin(settings.pixel_m) + room))
    solid[..., 2] = np.maximum(solid[..., 2], foot + settings.lift_off_m)
    return solid


def _visible(
    options: list[Grasp],
    loads: list[Array],
    workspace: Workspace,
    gripper: GripperShape,
    settings: AccessSettings,
    blockers: list[Blocker] | None = None,
) -> Iterator[Grasp]:
    def free(shapes: list[Array], direction: Array) -> tuple[int, ...]:
        verdict = judge_sweeps(shapes, direction, workspace.locality_m, workspace, settings)
        if blockers is not None:
            blockers.extend(verdict.blockers)
        return verdict.free

    hands = [gripper_solid(option, gripper, settings) for option in options]
    for index in free([np.concatenate(both) for both in zip(hands, loads, strict=True)], -UP) if options else ():
        option = options[index]
        retraces = option.approach @ -UP > 0.9995  # Leaving upwards is the sweep that has just passed.
        if retraces or free([hands[index]], option.approach):
            yield option


def _along_edges(boxes: list[Box]) -> Array:
    """Points on the boxes' edges and faces, for the quick test."""
    triangles = np.concatenate([box.triangles for box in boxes])
    return np.linspace(triangles[:, 0], triangles[:, 1], 5).reshape(-1, 3)


def _release_opening(load: Load, grasp: Grasp, gripper: GripperShape) -> float:
    """Wider than for the approach if the load allows, since one that has turned in the grip rocks back when let go."""
    surface = apply(load.T_gripper_object, load.model.surface[0][::3])
    for opening in np.minimum(grasp.opening + np.array([0.03, 0.02, 0.01]), gripper.max_opening):
        fingers = gripper.boxes(opening)[: 2 * len(gripper.finger)]
        if not any(box.contains(surface, 0.008).any() for box in fingers):
            return float(opening)
    return grasp.opening
