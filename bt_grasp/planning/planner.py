"""Inverse kinematics, free paths and straight lines in one collision world. Every trajectory is validated."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise, product, takewhile
from math import cos

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.cell.settings import MotionSettings
from bt_grasp.geometry.poses import UP, Array, angle_between, invert, pose, rotation, shifted, unit
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.body import body_filter
from bt_grasp.planning.constraints import first_breach
from bt_grasp.planning.curves import timed_spline
from bt_grasp.planning.parts import box_row
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.rrt import Space, rrt_connect
from bt_grasp.planning.smoothing import quick_curves
from bt_grasp.planning.timing import speeds_along, timed_by_limits, timed_line, timed_segments
from bt_grasp.planning.world import COARSE_M, World

LINE_STEP_M = 0.01
"""Between the waypoints of a line. Over so short a step, moving the joints evenly strays far less than a clearance."""
_SAME_POSTURE_RAD = 0.01
"""Solutions this near are one posture, reached from two seeds."""
_TURN_WEIGHT_M = 0.02
"""A radian of error counts as this. It is small, so that the position wins."""
_TURN_ARM_M = 0.15
"""From the pads to the corners of the hand. It makes a length of a turn."""
_BRANCH_SEEDS = 24
"""From so many random postures, nearly all of an arm's eight branches are found."""
_LEAN_RAD_M = 4.0
"""For each metre of a line: by the time that it leans much, the fingers have let go of what they were round."""
_VIA_M = 0.06
"""Between the heights that are tried. Every pair of heights may cost a check of a path."""
_ARCHES = np.array([0, 8, 16, 26, 36]) / 30
"""Heights of the arches for an upright load, as shares of motion.rise_m. Each costs several inverse kinematics."""
_RRT_TRIES = ((1000, 1.0), (3000, 0.6), (6000, 0.4), (16_000, 0.4))
"""Rounds, and the longest edge in radians. A fresh start is often quicker than a larger tree."""
_LEVELLED_TILT, _SEARCH_TILT, _SHORTCUT_TILT = 0.4, 0.66, 0.98
"""Shares of the most tilt: of a search's nodes, of its edges, and of a shortcut, which is seldom found with less."""
_ROUGH_RAD, _DRAFT_RAD = 0.12, 0.04
"""Steps of checks that an exact one follows: to reject a path quickly; and of a search's edges and a curve's drafts."""


def _free_round_the_arm(workspace: Workspace, robot: Robot, joints: Array, settings: MotionSettings) -> Workspace:
    """Space that no view has cleared is free all the same where the arm is."""
    unseen, wide = workspace.octree.unseen, settings.model_copy(update={"body_padding_m": 2 * COARSE_M})
    own = body_filter(robot, joints, None, wide)(unseen.centres)
    return replace(workspace, octree=replace(workspace.octree, unseen=unseen[~own]))


def _length(a: Array, b: Array) -> float:
    return max(float(np.linalg.norm((a - b)[:3, 3])), _TURN_ARM_M * angle_between(a, b), 1e-4)


class Planner:
    """Effort is bounded by counts, never by time, so that a plan does not depend on the machine's load."""

    def __init__(
        self,
        robot: Robot,
        workspace: Workspace,
        settings: MotionSettings,
        start: Array | None = None,
        upright: Array | None = None,
    ) -> None:
        """If a new view has put `start` within the clearance of something, the arm plans without that clearance.

        `upright` is a gripper pose: free paths then keep the gripper, and so its load, tilted about as it is there.
        """
        self.robot, self.settings, self.locality_m = robot, settings, workspace.locality_m
        self._workspace, self.loaded = workspace, workspace.load is not None
        level = None if upright is None else pose(rotation=upright[:3, :3].T)
        self.upright, self.world = level is not None, World(robot, workspace, settings.clearance_m, level)
        self._up = np.array(UP, float) if upright is None else np.array(upright[2, :3], float)
        bounds = box_row(workspace.bounds.T, workspace.bounds.size / 2)
        self._constraints = (*kinematics.chain(robot), np.array([robot.lower, robot.upper], float), bounds)
        most = settings.check_step_rad
        self._step = float(np.clip(settings.clearance_m / settings.arm_reach_m, most / 8, most))
        if start is not None and self.world.collides(start):
            self.world = World(robot, workspace, 0.0, level)
            if self.world.collides(start):
                self.world = World(robot, _free_round_the_arm(workspace, robot, start, settings), 0.0, level)

    @cached_property
    def _inner(self) -> Robot:
        """With the range in which a free path has its corners. A curve keeps between its corners and its ends."""
        margin = self.settings.limit_margin_rad
        return replace(self.robot, lower=self.robot.lower + margin, upper=self.robot.upper - margin)

    def pose(self, joints: Array) -> Array:
        """`T_world_gripper`; or one for each of many postures (n, joints)."""
        return kinematics.frames(self.robot, joints)[..., -1, :, :]

    def solve(self, T_world_gripper: Array, seed: Array) -> Array | None:
        """The joints near `seed` that reach a pose, collisions aside."""
        return kinematics.solve(self.robot, T_world_gripper, seed, self.settings.limit_margin_rad)

    def approximate(self, T_world_gripper: Array, seed: Array) -> Array | None:
        """For an arm with fewer than six joints: the position exactly, and the orientation as nearly as it can."""
        joints, weights = seed, np.array([1, 1, 1, _TURN_WEIGHT_M, _TURN_WEIGHT_M, _TURN_WEIGHT_M])
        for _ in range(25):
            T = self.pose(joints)
            change = invert(T) @ T_world_gripper
            error = weights * np.r_[change[:3, 3], Rotation.from_matrix(change[:3, :3]).as_rotvec()]
            J = weights[:, None] * np.kron(np.eye(2), T[:3, :3].T) @ kinematics.jacobian(self.robot, joints)
            step = np.linalg.solve(J.T @ J + 1e-5 * np.eye(len(seed)), J.T @ error)
            joints = np.clip(joints + np.clip(step, -0.3, 0.3), self._inner.lower, self._inner.upper)
        return joints if np.linalg.norm(error[:3]) < self.settings.position_error_m else None

    def solutions(
        self, T_world_gripper: Array, current: Array, extra_seeds: int = 0, every_branch: bool = False
    ) -> Iterator[Array]:
        """From the home posture turned towards the pose, so that the arm does not wind itself up; then from others.

        An arm with no spare joint has no posture close by, but may have one with its wrist, elbow or shoulder flipped.
        """
        robot, rng = self.robot, np.random.default_rng(0)
        swing = np.arctan2(*T_world_gripper[1::-1, 3]) - np.arctan2(*self.pose(robot.home)[1::-1, 3])
        facing = kinematics.swung(robot, robot.home, swing)
        others = [
            np.clip(facing + rng.normal(0, 0.8, len(facing)), robot.lower, robot.upper) for _ in range(extra_seeds)
        ]
        if every_branch and len(facing) == kinematics.FULL_JOINTS:
            others = list(facing + rng.uniform(-np.pi, np.pi, (_BRANCH_SEEDS, len(facing))))
        if self.upright:  # The same posture, swung round.
            others.append(np.r_[facing[0], current[1:]])
        found: list[Array] = []
        for seed in (facing, current, *others):
            if (joints := self.solve(T_world_gripper, seed)) is None:
                continue
            if seed is not current:
                joints = kinematics.unwound(robot, joints, facing, self.settings.limit_margin_rad)
            if not any(np.abs(joints - other).max() < _SAME_POSTURE_RAD for other in found):
                found.append(joints)
                yield joints

    def nearest_first(self, options: Iterable[Array], current: Array) -> list[Array]:
        return sorted(options, key=lambda joints: self.effort(current, joints))

    def effort(self, start: Array, goal: Array) -> float:
        """About the seconds from `start` to `goal`, and a little for being far from home."""
        travel = np.abs(goal - start) / self.robot.velocity
        return float(travel.max() + 0.2 * travel.sum() + 0.05 * np.abs(goal - self.robot.home).sum())

    def is_free(self, joints: Array) -> bool:
        self.world.check_gripper(True)
        return not self.world.collides(joints)

    def arm_is_free(self, joints: Array) -> bool:
        self.world.check_gripper(False)
        return not self.world.collides(joints)

    def free_path(self, start: Array, goal: Array, tries: int | None = None) -> Trajectory:
        """`tries` cuts the search short, for a goal to which there are alternatives."""
        for joints, which in ((start, "start"), (goal, "goal")):
            if not self.is_free(joints):
                raise NoPath(f"the arm is in collision at the {which}")
        if np.abs(goal - start).max() < 1e-3:
            return Trajectory(np.array([0.0, 0.02]), np.array([start, start]))
        for waypoints in self.search(start, goal, tries):
            if (timed := next(filter(self.is_valid, self._timings(self._straightened(waypoints))), None)) is not None:
                return timed
        raise NoPath("no collision-free path was found")

    def _timings(self, waypoints: list[Array]) -> Iterator[Trajectory]:
        """The quickest first. The last stops at every corner, and so keeps exactly to the way that was found."""
        robot, scale = self.robot, self.settings.speed_scale
        if len(waypoints) > 2:
            exact, draft = (partial(self._first_fault, step=step) for step in (self._step, _DRAFT_RAD))
            for control in quick_curves(waypoints, exact, draft, self._inner, scale):
                yield timed_spline(control, robot, scale)
        yield timed_segments(waypoints, robot, scale)

    def line(self, start: Array, offset: Array) -> list[Array]:
        """Waypoints that move the gripper by `offset` without turning it, for as far as the arm can follow."""
        return list(self.along(start, offset))

    def along(self, start: Array, offset: Array) -> Iterator[Array]:
        """The waypoints of a `line`, each worked out when it is asked for."""
        return self.towards(start, shifted(self.pose(start), offset))

    def towards(self, start: Array, goal: Array) -> Iterator[Array]:
        """The same to a pose of the gripper, turning evenly on the way."""
        T, most = self.pose(start), self.settings.line_step_rad
        offset, turn = (goal - T)[:3, 3], Rotation.from_matrix(goal[:3, :3] @ T[:3, :3].T).as_rotvec()
        steps = max(int(np.ceil(_length(T, goal) / LINE_STEP_M - 1e-3)), 2)
        turns = Rotation.from_rotvec(np.outer(np.arange(steps + 1) / steps, turn)).as_matrix() @ T[:3, :3]
        yield (last := start)
        for step in range(1, steps + 1):
            between = pose(T[:3, 3] + offset * step / steps, turns[step])
            joints = kinematics.solve(self.robot, between, last, self.settings.limit_margin_rad, whole_steps=True)
            if joints is None and len(last) < kinematics.FULL_JOINTS:
                joints = self._leaning(between, last, float(np.linalg.norm(offset)) * step / steps)
            if joints is None or np.abs(joints - last).max() > most or not self.arm_is_free(joints):
                return
            yield (last := joints)

    def _leaning(self, T_world_gripper: Array, seed: Array, travelled: float) -> Array | None:
        """An arm with few joints may lean more as it gets away. No sweep has been tested for that, so it is here."""
        slack = min(kinematics.SLACK_RAD + _LEAN_RAD_M * travelled, self.settings.most_tilt_rad)
        joints = kinematics.solve(self.robot, T_world_gripper, seed, self.settings.limit_margin_rad, True, slack)
        return None if joints is None or self._tight_world.collides(joints) else joints

    @cached_property
    def _tight_world(self) -> World:
        return World(self.robot, self._workspace, self.settings.clearance_m / 4, open_only=True)

    def straight(self, waypoints: list[Array], speed: float | None = None) -> Trajectory:
        """Time the waypoints of a `line`. The gripper's own sweep must have passed a visibility test."""
        self.world.check_gripper(False)
        length = _length(self.pose(waypoints[0]), self.pose(waypoints[-1]))
        speed, scale = speed or self.settings.straight_speed_m_s, self.settings.speed_scale
        timed = timed_line(np.array(waypoints), length, speed, self.robot, scale)
        if len(waypoints) > 2 and timed.duration > 1 + length / speed:  # One awkward spot has slowed all of it.
            speeds = np.minimum(speeds_along(np.array(waypoints), length, self.robot, scale), speed)
            timed = min(
                timed, timed_by_limits(np.array(waypoints), length, speeds, self.robot, scale), key=lambda t: t.duration
            )
        if not self.is_valid(timed):
            raise NoPath("the arm would collide on the straight part")
        return timed

    def is_valid(self, trajectory: Trajectory) -> bool:
        """Within the joints' range and the cell's bounds, free of collisions and, if asked for, upright."""
        path = np.array(trajectory.positions, float, order="C")
        fits = path.shape[1:] == self.robot.home.shape and np.isfinite(path).all()
        return bool(fits) and self._first_fault(path, self._step, 1.0) is None

    def _first_fault(self, path: Array, step: float, tilt_share: float = _SHORTCUT_TILT) -> float | None:
        """A place where straight pieces between postures (n, joints) fail `is_valid`, as a fractional index."""
        if (breach := self._first_breach(path, tilt_share)) >= 0:
            return breach
        hit = self.world.first_hit(path, _ROUGH_RAD)
        return self.world.first_hit(path, step) if hit is None else hit

    def _first_breach(self, path: Array, tilt_share: float) -> float:
        """A path that starts with more than that share, as where a carry was cut short, may keep the tilt it has."""
        least, most = -2.0, self.settings.most_tilt_rad
        if self.upright:
            least = max(min(cos(tilt_share * most), self.pose(path[0])[2, :3] @ self._up - 1e-9), cos(most))
        return float(first_breach(path, *self._constraints, self._up, least))

    def search(self, start: Array, goal: Array, tries: int | None = None) -> Iterator[list[Array]]:
        """Collision-free waypoints: the straight line if it will do, then what RRT-Connect finds from several seeds."""
        if self.connects(start, goal):
            yield [start, goal]
        yield from (self._levelled_routes if self.upright else self._raised_routes)(start, goal)
        space = Space(self._free_share, partial(self.connects, tilt_share=_SHORTCUT_TILT), self._levelled)
        for seed, (rounds, stride) in enumerate(_RRT_TRIES[:tries]):
            if route := rrt_connect(self._inner, space, (start, goal), rounds, stride, seed):
                yield route

    def _raised_routes(self, start: Array, goal: Array) -> Iterator[list[Array]]:
        """Over what stands between, as most ways round clutter go: these take a hundredth of a search's time."""
        out, into = (list(takewhile(self.is_free, self._above(end))) for end in (start, goal))
        for first, last in sorted(product(range(len(out)), range(len(into))), key=sum)[1:]:
            if self.connects(out[first], into[last]):
                route = self._straightened([*out[: first + 1], *into[last::-1]])
                if all(self.connects(a, b) for a, b in pairwise(route)):
                    yield route
                    return

    def _above(self, joints: Array) -> Iterator[Array]:
        """The posture, and those with the gripper ever higher. An arm with few joints may lean on the way."""
        yield joints
        T, limits = self.pose(joints), self.settings
        for height in np.arange(_VIA_M, limits.rise_m + 1e-6, _VIA_M):
            raised = shifted(T, height * UP)
            found = kinematics.solve(self.robot, raised, joints, limits.limit_margin_rad, True, limits.most_tilt_rad)
            if found is None:
                return
            yield (joints := found)

    def _levelled_routes(self, start: Array, goal: Array) -> Iterator[list[Array]]:
        """The straight line with the load held level; then arches over it, which also draw in towards the base.

        Sampling under the tilt constraint is slow to find these, and gives ragged paths.
        """
        shares = np.linspace(0, 1, 9)[1:-1]
        for rise, draw_in in sorted(product(self.settings.rise_m * _ARCHES, (0.0, 0.2, 0.4)), key=sum):
            route = [start]
            for share in shares:
                joints, arch = start + share * (goal - start), np.sin(np.pi * share) ** 0.4
                T = self.pose(joints)
                up = T[:3, :3] @ self._up
                levelling = rotation(unit(np.cross(up, UP)) * np.arccos(np.clip(up[2], -1, 1)))
                position = T[:3, 3] + arch * np.array([*-draw_in * T[:2, 3], rise])
                via = self.solve(pose(position, levelling @ T[:3, :3]), joints)
                if via is None or not self.connects(route[-1], via):
                    break
                route.append(via)
            else:
                if self.connects(route[-1], goal):
                    yield [*route, goal]

    def _straightened(self, waypoints: list[Array]) -> list[Array]:
        kept, here = [waypoints[0]], 0
        while here < len(waypoints) - 1:
            ahead = range(len(waypoints) - 1, here + 1, -1)
            here = next((to for to in ahead if self.connects(waypoints[here], waypoints[to], _SHORTCUT_TILT)), here + 1)
            kept.append(waypoints[here])
        return kept

    def connects(self, start: Array, goal: Array, tilt_share: float = _SEARCH_TILT) -> bool:
        """Whether the straight move of the joints is free, in bounds, and within this share of the most tilt."""
        return self._first_fault(np.array([start, goal], float), self._step, tilt_share) is None

    def _free_share(self, start: Array, goal: Array) -> float:
        """1 if a rough check finds all of the straight move free. Else less: how far along it the first fault lies."""
        path, share = np.array([start, goal], float), 1.0
        if (breach := self._first_breach(path, _SEARCH_TILT)) >= 0:
            share, path[1] = breach, start + breach * (goal - start)
        hit = self.world.first_hit(path, _DRAFT_RAD)
        return share if hit is None else share * min(hit, 0.999)

    def _levelled(self, joints: Array) -> Array:
        """A posture close by, in which a load that is to stay upright is nearly so."""
        for _ in range(4 if self.upright else 0):
            up = self.pose(joints)[:3, :3] @ self._up
            if up[2] > np.cos(_LEVELLED_TILT * self.settings.most_tilt_rad):
                break
            J = kinematics.jacobian(self.robot, joints)[3:5]
            change = J.T @ np.linalg.solve(J @ J.T + 1e-3 * np.eye(2), (up[1], -up[0]))
            joints = np.clip(joints + change, self._inner.lower, self._inner.upper)
        return joints
