"""Reaching for a grasp that moves: a new trajectory every frame, each going on smoothly from the one before."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import Settings, TrackingSettings
from bt_grasp.geometry.poses import Array, angle_between, apply, axes_along, invert, pose, shifted
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Hand, Track, Workspace
from bt_grasp.planning.map_paths import hand_capsules, joints_along, plan_on_map
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.reachability import ReachMap
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.rules import capsule_distance, hand_gap, holding_hand, upright_capsule
from bt_grasp.planning.timing import SAMPLE_S

_ACROSS_FINGERS = 0.6
"""An error from one finger towards the other matters less: closing takes it out."""
_FUNNEL = 5.0
"""The gripper stays back by this many times its error across the approach."""
_SETTLING = 9.0
"""Per second: near the end, the speed is this times the way left, so that the arm comes to rest without chatter."""
_COMING_TO_REST_S = 3 / _SETTLING
"""From the last frame until the arm stands and the fingers can close. The hand drifts on meanwhile."""
_MOST_SAMPLES, _KEPT_S = 1200, 0.3
"""Twelve seconds, which is longer than any reach; and how much of the past is kept, for an arm that lags."""


def hand_boxes(target: Detection, settings: TrackingSettings | None = None, hand: Hand | None = None) -> list[Box]:
    """The person's forearm for the arm's planner: that of the `hand` that was seen, or else a guess."""
    capsule = hand.arm if hand else holding_hand(target.model, settings)
    start, end = apply(target.T_world_object, capsule[:6].reshape(2, 3))
    size = np.array([2 * capsule[6], 2 * capsule[6], np.linalg.norm(end - start)])
    return [Box(pose((start + end) / 2, axes_along(end - start, (0, 0, 1))), size, "the person's arm")]


@dataclass(frozen=True, eq=False)
class Step:
    trajectory: Trajectory
    arrived: bool


class Chase:
    """Keeps one collision world, in which only the person's arm moves."""

    def __init__(
        self,
        robot: Robot,
        workspace: Workspace,
        reach: ReachMap,
        target: Detection,
        grasp: Grasp,
        settings: Settings,
        hand: Hand | None = None,
    ) -> None:
        self._person = hand or Hand(holding_hand(target.model, settings.tracking))
        self._boxes = robot.gripper.boxes(grasp.opening)
        fixtures = (*hand_boxes(target, hand=self._person), *workspace.fixtures)
        self._planner = Planner(robot, replace(workspace, fixtures=fixtures, planes=()), settings.motion)
        self._reach, self._settings, self._hand = reach, settings, hand_capsules(robot.gripper, grasp.opening)
        self._T_object_gripper = invert(target.T_world_object) @ grasp.T_world_gripper

    def step(self, track: Track, running: Trajectory, at: float) -> Step:
        """The trajectory that leaves the `running` one at the time `at`, with the same position and velocity."""
        planner, limits, target = self._planner, self._settings.tracking, track.target
        planner.world.move_first_fixture(hand_boxes(target, hand=self._person)[0])
        before, start = running.at(np.array([at - SAMPLE_S, at]))
        T_now = planner.pose(start)
        T_grasp = shifted(target.T_world_object, limits.lead_s * track.velocity) @ self._T_object_gripper
        x, y, z = apply(invert(T_grasp), T_now[:3, 3])
        aside, turn = float(np.hypot(x, _ACROSS_FINGERS * y)), angle_between(T_now, T_grasp)
        near, straight = limits.arrived_m, limits.arrived_rad
        back = float(np.clip(_FUNNEL * (aside - near) + 0.5 * max(turn - straight, 0), 0, limits.standoff_m))
        if arrived := aside < near and abs(z) < near and turn < straight:
            T_grasp = shifted(T_grasp, _COMING_TO_REST_S * track.velocity)
        T_goal, capsules = T_grasp @ pose((0, 0, -back)), self._capsules(target)
        if back < limits.standoff_m:
            curve = np.linspace(T_now[:3, [3, 2]].T.ravel(), T_goal[:3, [3, 2]].T.ravel(), 3)
        else:
            curve = plan_on_map(self._reach, T_now, T_goal, self._hand, capsules, limits.weights).curve
        path = np.array(joints_along(planner, start, curve, T_goal))
        room = np.min([capsule_distance(curve[:, :3], capsule) for capsule in capsules[:-1]], axis=0)
        for joints in path[1:][room[1:] < limits.slowing_m[1]]:
            T_object_gripper = invert(target.T_world_object) @ planner.pose(joints)
            if hand_gap(self._person, T_object_gripper, self._boxes) <= 0:
                raise NoPath("the person's hand is in the way")
        speeds = np.interp(room, limits.slowing_m, (limits.near_speed_m_s, limits.far_speed_m_s))
        ratios = np.linalg.norm(np.diff(path, axis=0), axis=1) / (
            np.linalg.norm(np.diff(curve[:, :3], axis=0), axis=1) + 1e-4
        )
        robot, scale = planner.robot, self._settings.motion.speed_scale
        positions = _pursue(
            path,
            ratios * np.minimum(speeds[1:], speeds[:-1]),
            (start - before) / SAMPLE_S,
            scale * robot.velocity,
            scale * robot.acceleration,
        )
        ahead = Trajectory(SAMPLE_S * np.arange(len(positions)), positions)
        if not planner.is_valid(ahead):
            raise NoPath("the way to it is not free")
        # Only the recent past is kept, so that the trajectory does not grow with every frame.
        recent = at - SAMPLE_S * np.arange(int(_KEPT_S / SAMPLE_S), 0, -1)
        past = np.r_[0.0, recent[recent > 1e-6]] if at > 0 else np.empty(0)
        joined = Trajectory(
            np.r_[past, at + ahead.times], np.vstack([running.at(past).reshape(len(past), len(start)), positions])
        )
        return Step(joined, arrived)

    def _capsules(self, target: Detection) -> Array:
        """The person's arm, the bulk of their hand, and last the object itself. The search is slow among many."""
        T, arm, balls = target.T_world_object, self._person.arm, self._person.balls[:, :3]
        capsules = [np.r_[apply(T, arm[:6].reshape(2, 3)).ravel(), arm[6]]]
        if len(balls):
            middle = balls.mean(axis=0)
            capsules.append(np.r_[np.tile(apply(T, middle), 2), np.linalg.norm(balls - middle, axis=1).mean()])
        return np.array([*capsules, upright_capsule(target.box)])


@njit(cache=True)
def _pursue(path: Array, speeds: Array, velocity: Array, most_velocity: Array, most_acceleration: Array) -> Array:
    """Joint positions that chase a point running ahead along the path, within the limits, until at rest at its end."""
    joints, lengths = path.shape[1], np.zeros(len(path))
    for n in range(1, len(path)):
        for k in range(joints):
            lengths[n] += (path[n, k] - path[n - 1, k]) ** 2
        lengths[n] = lengths[n - 1] + np.sqrt(lengths[n]) + 1e-9
    positions, v, wanted = np.empty((_MOST_SAMPLES, joints)), velocity.copy(), np.empty(joints)
    q, along, piece, braking = path[0].copy(), 0.0, 0, 0.6 * most_acceleration.min()
    for count in range(_MOST_SAMPLES):
        speed = gap = 0.0
        for k in range(joints):
            positions[count, k], speed = q[k], speed + v[k] ** 2
        while True:
            share = (along - lengths[piece]) / (lengths[piece + 1] - lengths[piece])
            gap = 0.0
            for k in range(joints):
                wanted[k] = path[piece, k] + share * (path[piece + 1, k] - path[piece, k]) - q[k]
                gap += wanted[k] ** 2
            if along >= lengths[-1] or np.sqrt(gap) > 0.02 + 0.15 * np.sqrt(speed):
                break
            along = min(along + 0.005, lengths[-1])
            while piece < len(path) - 2 and along > lengths[piece + 1]:
                piece += 1
        left = np.sqrt(gap) + lengths[-1] - along
        if count > 1 and left < 1e-3 and speed < 1e-4:
            return positions[: count + 1]
        scale = min(speeds[piece], np.sqrt(2 * braking * left), _SETTLING * left) / (np.sqrt(gap) + 1e-12)
        share = 1.0
        for k in range(joints):
            scale = min(scale, most_velocity[k] / (abs(wanted[k]) + 1e-12))
        for k in range(joints):
            share = min(share, most_acceleration[k] * SAMPLE_S / (abs(scale * wanted[k] - v[k]) + 1e-12))
        for k in range(joints):
            v[k] += share * (scale * wanted[k] - v[k])
            q[k] += v[k] * SAMPLE_S
    return positions
