"""Choosing a grasp by the reachability map: of an object that a person holds out, or of one that stands."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bt_grasp.access.grasp import Grasp, Removal
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, angle_between, invert, pose, unit
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.attempts import repeats_grasp
from bt_grasp.perception.workspace import Detection, Hand, Track, Workspace
from bt_grasp.planning.chasing import Chase
from bt_grasp.planning.map_paths import hand_capsules, joints_along, plan_on_map
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.reachability import ReachMap
from bt_grasp.planning.retreats import plan_retreat
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.rules import Match, grasp_rules, holding_hand, match_rules, upright_capsule
from bt_grasp.planning.timing import timed_line

_LEAST_PITCH = np.sin(np.radians(30))
"""A gripper that comes flatter than this could not set the object down."""
_NEAR_ENOUGH = np.radians(12)
"""An arm with five joints cannot point every way."""
_MOST_TRIED, _COMPARED = 24, 4
"""Each takes a plan, and the person is waiting."""


def choose_handover_grasp(
    robot: Robot,
    workspace: Workspace,
    reach: ReachMap,
    start: Array,
    target: Detection,
    directions: Iterable[AccessDirection],
    settings: Settings,
) -> Grasp:
    """The best of `handover_grasps`."""
    return handover_grasps(robot, workspace, reach, start, target, directions, settings)[0]


def handover_grasps(
    robot: Robot,
    workspace: Workspace,
    reach: ReachMap,
    start: Array,
    target: Detection,
    directions: Iterable[AccessDirection],
    settings: Settings,
    hand: Hand | None = None,
) -> list[Grasp]:
    """The best few that have not failed and that the arm has a way to. Quick ones count more.

    With no `hand` that was seen, it is guessed.
    """
    hand = hand or Hand(holding_hand(target.model, settings.tracking))
    rules = grasp_rules(target.model, directions, robot.gripper, hand, settings.tracking)
    if not rules:
        raise NoPath("it has no grasp that keeps clear of the hand")
    still, found = Trajectory(np.array([0.0, 0.02]), np.array([start, start])), []
    matches = match_rules(rules, target.T_world_object, reach, [np.eye(4)], _LEAST_PITCH)
    failed = [old for old in workspace.attempts if old.kind == "grasp" and old.picks == workspace.picks]
    matches = [
        m for m in matches if not repeats_grasp(m.grasp.T_world_gripper, target.box.centre, failed, settings.memory)
    ]
    for match in matches[:_MOST_TRIED]:
        with suppress(NoPath):
            chase = Chase(robot, workspace, reach, target, match.grasp, settings, hand)
            step = chase.step(Track(target, 0.0), still, 0.0)
            margin = np.minimum(step.trajectory.end - robot.lower, robot.upper - step.trajectory.end).min()
            merit = match.grasp.quality * min(margin / 0.4, 1) / (3 + step.trajectory.duration)
            removal = Removal(0.02, unit(-match.grasp.approach - unit(target.box.centre * (1, 1, 0))))
            found.append((merit, replace(match.grasp, removal=removal)))
        if len(found) == _COMPARED:
            break
    if not found:
        raise NoPath("the arm has no way to any grasp of it")
    return [grasp for _, grasp in sorted(found, key=lambda option: -option[0])]


def plan_handover(
    robot: Robot, workspace: Workspace, start: Array, target: Detection, grasp: Grasp, settings: Settings
) -> Trajectory:
    """The way out with the object, were it taken where it is now."""
    planner = Planner(robot, workspace, settings.motion)
    if not (options := planner.nearest_first(planner.solutions(grasp.T_world_gripper, start), start)):
        raise NoPath("the pose is out of the arm's reach")
    joints = options[0]
    return plan_retreat(
        robot, workspace.picked(target, grasp.T_world_gripper, grasp.width), joints, settings, grasp.removal
    )


def plan_by_map(
    robot: Robot,
    empty: Workspace,
    reach: ReachMap,
    target: Detection,
    directions: Iterable[AccessDirection],
    bases: Sequence[Array],
    settings: Settings,
) -> tuple[Match, Array, Trajectory]:
    """For an object at rest: the grasp and base, the gripper's curve in that base's frame, and the trajectory."""
    rules, error = (
        grasp_rules(target.model, directions, robot.gripper, None, settings=settings.tracking),
        NoPath("it has no grasp"),
    )
    for match in match_rules(rules, target.T_world_object, reach, bases)[: 4 * _MOST_TRIED]:
        T = invert(match.T_world_base)
        planner = Planner(
            robot, replace(empty, fixtures=tuple(box.moved(T) for box in empty.fixtures)), settings.motion
        )
        T_grasp, box = T @ match.grasp.T_world_gripper, target.box.moved(T)
        hand, T_before = hand_capsules(robot.gripper, match.grasp.opening), T_grasp @ pose((0, 0, -4 * reach.cell))
        try:
            curve = plan_on_map(
                reach, planner.pose(robot.home), T_before, hand, upright_capsule(box)[None], settings.tracking.weights
            ).curve
            curve = np.vstack([curve, np.linspace(curve[-1], np.r_[T_grasp[:3, 3], T_grasp[:3, 2]], 3)[1:]])
            waypoints = joints_along(planner, robot.home, curve, T_grasp)
            path = timed_line(
                np.array(waypoints),
                0.04 * len(waypoints),
                settings.tracking.far_speed_m_s,
                robot,
                settings.motion.speed_scale,
            )
            if angle_between(planner.pose(path.end), T_grasp) < _NEAR_ENOUGH and planner.is_valid(path):
                return match, curve, path
            error = NoPath("the arm cannot take up the grasp, or would collide on the way")
        except NoPath as cause:
            error = cause
    raise error
