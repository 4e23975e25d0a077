"""Paths for the gripper through the reachability map, smoothed by Bézier curves, and the joints that follow them."""

from dataclasses import dataclass

import numpy as np

from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, pose, rotation, unit
from bt_grasp.planning.astar import fingers_clear, search_map
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.reachability import DIRECTIONS, ReachMap
from bt_grasp.planning.robot import NoPath

_SPACING_M, _SPACING_RAD = 0.04, 0.2
"""Between the points of a curve. Each costs an inverse kinematics in every frame of a chase."""
_OFF_DIRECTION = np.cos(np.radians(12))
"""A little more than the spacing of the map's directions, so that a few always count."""


@dataclass(frozen=True, eq=False)
class MapPath:
    """Rows of position and direction from the hand to the goal: as A* found them, and smoothed."""

    nodes: Array
    curve: Array
    expanded: int


def hand_capsules(gripper: GripperShape, opening: float) -> Array:
    """The two fingers and the palm, as `fingers_clear` takes them."""
    (low, high), body = gripper.finger_bounds, np.vstack([box.corners for box in gripper.body])
    radius, thick = (high[1] - low[1]) / 2, np.abs(body[:, 0]).max()
    y, wide, back = opening / 2 + radius, max(np.abs(body[:, 1]).max() - thick / 2, 0), gripper.palm - thick
    return np.array(
        [
            (y, high[2] - radius, y, low[2], radius),
            (-y, high[2] - radius, -y, low[2], radius),
            (-wide, back, wide, back, thick),
        ]
    )


def plan_on_map(
    reach: ReachMap, T_from: Array, T_to: Array, hand: Array, capsules: Array, weights: tuple[float, ...]
) -> MapPath:
    """`capsules` (n, 7) are the obstacles. Everything is in the frame of the arm's base."""
    shift, closing = np.r_[reach.origin, 0, 0, 0], T_to[:3, 1].copy()
    ends = np.array([np.r_[T[:3, 3], T[:3, 2]] for T in (T_to, T_from)])
    moved = capsules - np.r_[reach.origin, reach.origin, 0]
    nodes, expanded = search_map(
        reach.bits, DIRECTIONS, reach.cell, ends - shift, closing, hand, moved, np.array(weights, float)
    )
    if not len(nodes):
        raise NoPath("the reachability map has no free way")
    nodes = nodes[::-1] + shift
    # The grid's steps would shift from frame to frame, so only the nodes that the way needs are kept.
    kept = [0]
    while kept[-1] < len(nodes) - 1:
        ahead = range(len(nodes) - 1, kept[-1] + 1, -1)
        kept.append(
            next((n for n in ahead if _straight(nodes[kept[-1] : n + 1], reach, closing, hand, capsules)), kept[-1] + 1)
        )
    return MapPath(nodes, _bezier(nodes[kept]), expanded)


def _straight(nodes: Array, reach: ReachMap, closing: Array, hand: Array, capsules: Array) -> bool:
    """Whether the line from the first node to the last is free, and within reach all along."""
    line = np.linspace(nodes[0], nodes[-1], len(nodes) + 1)[1:-1]
    line[:, 3:] = unit(line[:, 3:])
    near = line[:, 3:] @ DIRECTIONS.T > _OFF_DIRECTION
    return all(
        fingers_clear(row[:3], row[3:], closing, hand, capsules) and reach.directions_at(row[:3])[wanted].any()
        for row, wanted in zip(line, near, strict=True)
    )


def _bezier(corners: Array) -> Array:
    """Quadratic curves that join at the middles of the sides, with the corners as their control points."""
    joins = np.vstack([corners[0], (corners[1:-2] + corners[2:-1]) / 2, corners[-1]])
    controls, pieces = corners[1:-1] if len(corners) > 2 else corners.mean(axis=0, keepdims=True), [corners[:1]]
    for start, control, end in zip(joins[:-1], controls, joins[1:], strict=True):
        change = np.abs(control - start) + np.abs(end - control)
        count = int(max(np.linalg.norm(change[:3]) / _SPACING_M, np.linalg.norm(change[3:]) / _SPACING_RAD)) + 1
        t = np.arange(1, count + 1)[:, None] / count
        pieces.append((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)
    curve = np.vstack(pieces)
    return np.hstack([curve[:, :3], unit(curve[:, 3:])])


def joints_along(planner: Planner, start: Array, curve: Array, T_to: Array) -> list[Array]:
    """From `start`, with the gripper's roll turning evenly to the goal's. The map leaves the roll to the wrist."""
    frames = [planner.pose(start)[:3, :3]]
    for direction in curve[1:, 3:]:
        axis = np.cross(frames[-1][:, 2], direction)
        frames.append(
            rotation(unit(axis) * np.arctan2(np.linalg.norm(axis), frames[-1][:, 2] @ direction)) @ frames[-1]
        )
    left = frames[-1].T @ T_to[:3, :3]
    roll, waypoints = np.arctan2(left[1, 0], left[0, 0]), [start]
    most = planner.settings.map_step_rad + abs(roll) / (len(curve) - 1)
    for share, row, R in zip(np.linspace(0, 1, len(curve))[1:], curve[1:], frames[1:], strict=True):
        T = pose(row[:3], R @ rotation((0, 0, share * roll)))
        joints = planner.solve(T, waypoints[-1]) if len(start) >= 6 else planner.approximate(T, waypoints[-1])
        if joints is None or np.abs(joints - waypoints[-1]).max() > most:
            raise NoPath("the arm cannot follow the way that the map gives")
        waypoints.append(joints)
    return waypoints
