"""Taking hold of a handle in such a way that the arm can follow it all along."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose, rotation, shifted
from bt_grasp.perception.doors import FRINGE_M, Door
from bt_grasp.perception.workspace import Octree, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.door_way import DoorWay
from bt_grasp.planning.planner import LINE_STEP_M, Planner
from bt_grasp.planning.retreats import way_out
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_by_limits, timed_line
from bt_grasp.planning.world import World

_SPINS, _LEANS = np.radians([0, 15, -15, 30, -30, 45, -45, 60, -60]), np.radians([0, 25, -25, 42, -42, 55, -55])
"""Of the hand: round the bar, and along it. A door that opens wide can be followed only with much of both."""
_ALONG = (0.0, 0.35, -0.35)
"""Where the bar is held: shares of its length, from its middle."""
_POST_M = 0.05
"""The fingers keep clear of a post of this length at each end of the bar."""
_SHARES = (1.0, 0.93, 0.85)
"""Of its travel, by which a door is opened: all, or if the arm cannot, enough."""
_LEFT_OPEN = (0.0, 0.65)
"""Of its opening, to which a door is shut in one hold: wholly, or else so far that another hold can do the rest."""
_OTHER_POSTURES, _MOST_SEARCHES = 3, 4
"""Seeds for each hold; and the holds to which a free path is searched for, which is slow."""
_DEEPER_M, _NEAR_M = 0.003, 0.03
"""A bar lies this far behind the pads' middle, since a pull draws it out. The fingers creep for the last of the way."""
_LEAST_RAMP_S = 0.25
"""As on any other line."""
_MOST_BEND_RAD = 0.012
"""From one step of a joint to the next. More is a swerve from a limit, in which the arm strays from the door's way."""
_SPARE_RAD = 0.08
"""From the joints' limits, since the door will not go just where it is thought to."""


def plan_door(
    robot: Robot, workspace: Workspace, start: Array, door: Door, to_open: bool, settings: Settings
) -> tuple[Grasp, Trajectory, Trajectory, DoorWay]:
    """The hold, the free path to before it, the straight way in, and the way with the door. Raises NoPath."""
    others, rejected, searches = _without(workspace, door), Counter[str](), 0
    span = door.opening, door.travel if to_open else 0.0
    if blocker := _in_its_sweep(others, door, np.linspace(*span, 40), settings):
        raise NoPath(f"it would meet {blocker}")
    width = min(door.handle_m + 2 * settings.doors.finger_gap_m, robot.gripper.max_opening)
    planner, follower = (
        Planner(robot, workspace, settings.motion, start),
        _Follower(robot, others, door, width, settings),
    )
    for openings, T in _ways(door, to_open, robot, width):
        if not follower.can_hold(door.motion(openings[-1] - openings[0]) @ T, openings[-1], start):
            continue
        for joints in planner.solutions(T, start, _OTHER_POSTURES):
            try:
                way = DoorWay(openings, follower.postures(joints, openings), to_open)
                first, last = way.postures[[0, -1] if to_open else [-1, 0]]
                follower.require_way_off(last, way.goal)
                follower.require_way_off(first, door.opening)
                inwards = way_out(planner, first, -planner.pose(first)[:3, 2], settings)[::-1]
                searches += 1
                transit = planner.free_path(start, inwards[0], tries=2)
            except NoPath as error:
                rejected[str(error)] += 1
                if searches >= _MOST_SEARCHES:
                    raise NoPath(str(error), dict(rejected)) from error
            else:
                insertion = replace(_way_in(planner, inwards), pushes=door.bar.centre)
                return Grasp(planner.pose(first), door.handle_m, width, 1.0), transit, insertion, way
    raise NoPath(rejected.most_common(1)[0][0] if rejected else "the handle is out of reach", dict(rejected))


def door_stretch(
    robot: Robot, door: Door, way: DoorWay, joints: Array, to: float, speed_m_s: float, settings: Settings
) -> Trajectory:
    """From where the arm holds the handle until the door is at an opening, about the hinge as it is now thought to be.

    It keeps to the planned postures as far as that allows, since only those have been checked for collisions.
    """
    T, length = gripper_pose(robot, joints), abs(to - door.opening) * door.lever_m
    openings = np.linspace(door.opening, to, int(length / LINE_STEP_M) + 3)
    planned, waypoints = way.posture(openings), [joints]
    for opening, step in zip(openings[1:], np.diff(planned, axis=0), strict=True):
        waypoints.append(_reaching(robot, door.motion(opening - door.opening) @ T, waypoints[-1] + step, settings))
    ramp_s = max(speed_m_s / settings.doors.acceleration_m_s2, _LEAST_RAMP_S)
    path = timed_line(np.array(waypoints), max(length, 1e-4), speed_m_s, robot, settings.motion.speed_scale, ramp_s)
    return replace(path, pushes=door.bar.centre)


def small_step(robot: Robot, joints: Array, offset: Array, speed_m_s: float, settings: Settings) -> Trajectory:
    """Of a millimetre or so, by which a gripper gives way to what it touches. Nothing is checked."""
    end = _reaching(robot, shifted(gripper_pose(robot, joints), offset), joints, settings)
    length = max(float(np.linalg.norm(offset)), 1e-5)
    return timed_line(np.linspace(joints, end, 3), length, speed_m_s, robot, settings.motion.speed_scale)


def _reaching(robot: Robot, T: Array, seed: Array, settings: Settings) -> Array:
    if (joints := kinematics.solve(robot, T, seed, settings.motion.limit_margin_rad / 2, whole_steps=True)) is None:
        raise NoPath("the arm cannot follow the handle")
    return joints


class _Follower:
    """Checks the arm, and the gripper as wide as it is on a handle, against the door and against all else."""

    def __init__(self, robot: Robot, others: Workspace, door: Door, width: float, settings: Settings) -> None:
        narrow, clearance = (
            replace(robot, gripper=replace(robot.gripper, max_opening=width)),
            settings.motion.clearance_m,
        )
        self._robot, self._door, self._settings = robot, door, settings
        self._reach = Planner(robot, Workspace(others.bounds), settings.motion)
        self._others = World(narrow, others, clearance)
        self._itself = World(narrow, Workspace(others.bounds, fixtures=door.parts), clearance)

    def can_hold(self, T: Array, opening: float, seed: Array) -> bool:
        """A quick test, for the far end of the way, where most holds fail."""
        self._itself.move_first_fixture(*self._door.parts_at(opening))
        return not all(map(self._itself.collides, self._reach.solutions(T, seed, _OTHER_POSTURES)))

    def postures(self, joints: Array, openings: Array) -> Array:
        T, found = gripper_pose(self._robot, joints), [joints]
        self._require_free(joints, openings[0])
        for opening in openings[1:]:
            found.append(self._next(self._door.motion(opening - openings[0]) @ T, found[-1]))
            if len(found) > 2 and np.abs(found[-1] - 2 * found[-2] + found[-3]).max() > _MOST_BEND_RAD:
                raise NoPath("the arm cannot follow the handle all the way")
        for posture, opening in zip(found[::-1], openings[::-1], strict=True):
            self._require_free(posture, opening)
        return np.array(found)

    def require_way_off(self, joints: Array, opening: float) -> None:
        T, length = gripper_pose(self._robot, joints), self._settings.motion.least_standoff_m + 3.5 * LINE_STEP_M
        for back in np.arange(LINE_STEP_M, length, LINE_STEP_M):
            self._require_free(joints := self._next(T @ pose((0, 0, -back)), joints), opening)

    def _next(self, T: Array, last: Array) -> Array:
        joints = kinematics.solve(self._robot, T, last, _SPARE_RAD, whole_steps=True)
        if joints is None or np.abs(joints - last).max() > self._settings.motion.line_step_rad:
            raise NoPath("the arm cannot follow the handle all the way")
        return joints

    def _require_free(self, joints: Array, opening: float) -> None:
        self._itself.move_first_fixture(*self._door.parts_at(opening))
        if self._itself.collides(joints):
            raise NoPath("the arm would meet the door or itself")
        if self._others.collides(joints):
            raise NoPath("the arm would meet something, or unseen space, as it follows the handle")


def _ways(door: Door, to_open: bool, robot: Robot, width: float) -> Iterator[tuple[Array, Array]]:
    """The openings to go through, and the gripper's pose at the least of them."""
    for share in _SHARES if to_open else _LEFT_OPEN:
        low, high = (door.opening, share * door.travel) if to_open else (share * door.opening, door.opening)
        openings = np.linspace(low, high, int((high - low) * door.lever_m / LINE_STEP_M) + 3)
        yield from ((openings, T) for T in _holds(replace(door, opening=low), robot, width))


def _holds(door: Door, robot: Robot, width: float) -> Iterator[Array]:
    """Gripper poses with the bar between the pads, the squarest first."""
    bar, boxes = door.bar, robot.gripper.boxes(width)
    ends = apply(door.motion(door.opening), door.handle)
    posts = np.linspace(ends, ends - _POST_M * door.facing, 10).reshape(-1, 3)
    line = np.vstack([np.linspace(ends[0], ends[1], 60), posts])
    for spin, lean, along, side in sorted(product(_SPINS, _LEANS, _ALONG, (1, -1)), key=lambda h: np.abs(h[:3]).sum()):
        R = bar.T[:3, :3] @ rotation((0, 0, spin)) @ rotation((lean, 0, 0)) @ axes_along((0, -1, 0), (side, 0, 0))
        T = pose(apply(bar.T, np.array([0, 0, along * bar.size[2]])), R) @ pose((0, 0, _DEEPER_M))
        if not any(box.contains(apply(invert(T), line), door.handle_m / 2 + _DEEPER_M).any() for box in boxes):
            yield T


def _way_in(planner: Planner, way: list[Array]) -> Trajectory:
    motion, length = planner.settings, float(np.linalg.norm((planner.pose(way[0]) - planner.pose(way[-1]))[:3, 3]))
    speeds = np.where(np.linspace(length, 0, 50) < _NEAR_M, motion.touch_speed_m_s / 2, motion.gap_speed_m_s)
    return timed_by_limits(np.array(way), length, speeds, planner.robot, motion.speed_scale)


def _without(workspace: Workspace, door: Door) -> Workspace:
    """All that stays where it is."""

    def goes(points: Array) -> Array:
        return np.any([box.contains(points) for box in door.extent], axis=0)

    occupied, unseen = workspace.octree.occupied, workspace.octree.unseen
    return replace(
        workspace,
        doors=tuple(other for other in workspace.doors if other.name != door.name),
        fixtures=(*workspace.fixtures, *([door.cabinet] if door.cabinet else [])),
        planes=tuple(plane for plane in workspace.planes if not goes(plane.T[:3, 3])),
        objects=tuple(t for t in workspace.objects if not door.carries(t.box.centre) or _too_tall(t.hull, door)),
        octree=Octree(
            occupied[~goes(occupied.centres)], unseen if door.hinge is not None else unseen[~goes(unseen.centres)]
        ),
    )


def _too_tall(hull: Array, drawer: Door) -> bool:
    return bool(hull[:, 2].max() > drawer.inside.corners[:, 2].max())


def _in_its_sweep(others: Workspace, door: Door, openings: Array, settings: Settings) -> str | None:
    """What it would meet. What lies close round it when it is shut is its own furniture."""
    frame = [*replace(door, opening=0.0).boxes, *[door.inside] * (door.hinge is not None)]
    sweep = [box for opening in openings for box in replace(door, opening=float(opening)).moving]
    reach = np.vstack([box.corners for box in sweep])
    cells = {"something": others.octree.occupied.centres, "unseen space": others.octree.unseen.centres}
    for thing in others.objects:
        points = apply(thing.T_world_object, thing.model.surface[0][::5])
        if door.carries(thing.box.centre):
            return f"its cabinet with the {thing.name}, which is too tall"
        cells[f"the {thing.name}"] = np.vstack([cells.get(f"the {thing.name}", points[:0]), points])
    for name, points in reversed(cells.items()):
        points = points[((points > reach.min(axis=0)) & (points < reach.max(axis=0))).all(axis=1)]
        points = points[~np.any([box.contains(points, FRINGE_M) for box in frame], axis=0)]
        if (met := np.any([box.contains(points, settings.access.clearance_m) for box in sweep], axis=0)).any():
            return "{} at ({:.2f}, {:.2f}, {:.2f})".format(name, *points[met][0])
    return None
