"""The motions of a fetch. Near the target and the place they are straight; between those they are free."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice, product

import numpy as np
from scipy.interpolate import CubicSpline

from bt_grasp.access.grasp import Grasp
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, apply, pose, rotation
from bt_grasp.perception.workspace import Detection, Load, Workspace
from bt_grasp.planning import passages
from bt_grasp.planning.blending import blended
from bt_grasp.planning.caution import careful_way_in, steady_carry
from bt_grasp.planning.planner import LINE_STEP_M, Planner
from bt_grasp.planning.postures import handiest_first, postures
from bt_grasp.planning.retreats import plan_retreat, way_out
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import timed_by_limits

_MOST_SEARCHES = 3
"""A search that fails takes seconds, and the goals after it lie close to its own."""
_PLACEMENTS_COMPARED = 8
"""One spot's turns."""
_ASLANT = 0.2
"""Radians by which a load may have turned between the pads on the way."""
_SPEED_STEP_M = 0.002
"""Between the heights at which a lowering's speed is set."""


@dataclass(frozen=True, eq=False)
class Reach:
    """`transit` is the free path to the stand-off; `insertion` is the straight line from there to `grasp`.

    `exit` is the way from there into the open again: with the load after a pick, and without it after a placement.
    """

    grasp: Grasp
    transit: Trajectory
    insertion: Trajectory
    exit: Trajectory
    way: passages.Legs = field(default_factory=list, repr=False)
    """The waypoints of the insertion."""


def plan_joints(
    robot: Robot, workspace: Workspace, start: Array, goal: Array, settings: Settings, upright: Array | None = None
) -> Trajectory:
    """A free path between two postures, in radians, tilted as the gripper pose `upright` if given. Raises NoPath."""
    return Planner(robot, workspace, settings.motion, start, upright).free_path(start, goal)


def plan_pick(
    robot: Robot,
    workspace: Workspace,
    start: Array,
    target: Detection,
    grasps: Iterable[Grasp],
    settings: Settings,
    plain: bool = False,
) -> Reach:
    """The best of the grasps that the arm can reach, and can also withdraw from with the target.

    Of nearly equal ones, that with which the gripper is most nearly lined up. With `plain`, only a good
    grasp in a posture near to the home one will do.
    """
    planner = Planner(robot, workspace, settings.motion, start)
    grasps = handiest_first(list(grasps), planner.pose(start))

    def can_leave(grasp: Grasp, joints: Array) -> Trajectory:
        picked = workspace.picked(target, grasp.T_world_gripper, grasp.width)
        if grasp.passage is None:
            return plan_retreat(robot, picked, joints, settings, grasp.removal)
        legs = passages.follow(planner, joints, grasp.passage.loaded, Planner(robot, picked, settings.motion))
        return passages.timed_way_out(planner, legs)

    reach = _first_reach(planner, start, grasps, lambda grasp: -grasp.approach, can_leave, settings, plain)
    return replace(reach, insertion=careful_way_in(planner, reach.way, workspace, target, reach.grasp, settings))


def plan_delivery(
    robot: Robot,
    workspace: Workspace,
    start: Array,
    placements: Iterable[Grasp],
    settings: Settings,
    upright: Array | None = None,
) -> Reach:
    """The first placement that the arm can lower its load to, and withdraw from. The lowering ends in a slow creep."""
    planner = Planner(robot, workspace, settings.motion, start, upright)

    def creep(joints: Array, further: float = 0.0) -> list[Array]:
        if len(last := planner.line(joints, -(2 * settings.motion.placing_error_m + further) * UP)) < 3:
            raise NoPath("the arm cannot lower its load all the way")
        return last

    def can_leave(placement: Grasp, joints: Array) -> Trajectory:
        creep(joints)
        if placement.passage:
            empty = Planner(robot, workspace.released(placement.T_world_gripper), settings.motion)
            return passages.timed(empty, passages.follow(empty, joints, placement.passage.empty))
        return plan_retreat(robot, workspace.released(placement.T_world_gripper), joints, settings, None)

    def effort(placement: Grasp) -> float:
        return min(
            (planner.effort(start, q) for q in planner.solutions(placement.T_world_gripper, start)), default=np.inf
        )

    # Of the first few, the one that needs the least turning of the wrist.
    rest = iter(placements)
    first = list(islice(rest, _PLACEMENTS_COMPARED))
    look = _look_ahead(planner, start, first[0].T_world_gripper[:3, 3]) if first else None
    start = start if look is None else look.end
    placements = chain(sorted(first, key=effort), rest)
    reach = _first_reach(planner, start, placements, lambda placement: UP, can_leave, settings)
    transit = reach.transit if look is None else blended(planner, look, reach.transit)
    transit = steady_carry(planner, transit, workspace.load, settings) if workspace.load else transit
    # Any load may hang a little low, and a wide one a little aslant.
    radius = float(np.linalg.norm(workspace.load.model.box.size[:2])) / 2 if workspace.load else 0.0
    slowly = sag_allowance(workspace.load, reach.grasp, settings) + settings.motion.touch_within_m + _ASLANT * radius
    last = creep(reach.insertion.end, _unseen_foot(robot, workspace.load, reach.grasp, settings))
    if reach.grasp.passage:
        lowering = reach.insertion.then(planner.straight(last, settings.motion.creep_speed_m_s))
    else:
        lowering = _lowering(planner, reach.way[0], last, slowly)
    return Reach(reach.grasp, transit, lowering, reach.exit)


def sag_allowance(load: Load | None, placement: Grasp, settings: Settings) -> float:
    """In metres. A load that is held far from its middle may have swung down, and then meets its support early."""
    lever = placement.T_world_gripper[:2, :3] @ apply(load.T_gripper_object, load.model.box.centre) if load else 0
    swung = settings.placing.sag_per_lever * max(float(np.linalg.norm(lever)) - settings.placing.firm_lever_m, 0.0)
    return max(swung, load.early_m if load else 0.0)


def _unseen_foot(robot: Robot, load: Load | None, placement: Grasp, settings: Settings) -> float:
    """How much lower than modelled the load may have to go. A model made on the spot is filled down to the support,
    though the thing may have stood on another; so the creep goes on until it touches, or the fingers nearly do."""
    if load is None or not load.model.oriented:
        return 0.0
    T, opening = placement.T_world_gripper, placement.opening
    above = (
        apply(T, robot.gripper.corners(opening))[:, 2].min()
        - apply(T @ load.T_gripper_object, load.model.hull)[:, 2].min()
    )
    return max(float(above) - settings.motion.placing_error_m - settings.access.clearance_m, 0.0)


def _lowering(planner: Planner, way: list[Array], creep: list[Array], sag: float) -> Trajectory:
    """One motion down `way` and on through `creep`. It is slow from `sag` metres above where they meet."""
    waypoints, motion = [*way, *creep[1:]], planner.settings
    depths = np.array([-planner.pose(joints)[2, 3] for joints in waypoints])
    even = np.linspace(depths[0], depths[-1], int(np.ptp(depths) / _SPEED_STEP_M) + 2)
    left = depths[len(way) - 1] - even - _SPEED_STEP_M
    speeds = np.select(
        [left <= 0, left <= sag], [motion.creep_speed_m_s, motion.touch_speed_m_s], motion.straight_speed_m_s
    )
    evenly = CubicSpline(depths, waypoints)(np.linspace(depths[0], depths[-1], len(waypoints)))
    return timed_by_limits(evenly, float(np.ptp(depths)), speeds, planner.robot, motion.speed_scale)


def _look_ahead(planner: Planner, start: Array, destination: Array) -> Trajectory | None:
    """Rise, and turn the camera's side of the gripper to the front: a wrist camera is blind behind its load."""
    T = planner.pose(start)
    sight = T[:3, :3] @ (planner.robot.T_gripper_camera @ (0, 0, 0.3, 1))[:3]
    turn = float(np.angle(complex(*(destination - T[:3, 3])[:2]) * complex(*sight[:2]).conjugate()))
    for share, rise in product((1.0, 0.65, 0.3), (0.16, 0.08)):
        via = pose(T[:3, 3] + rise * UP, rotation(share * turn * UP) @ T[:3, :3])
        for joints in planner.nearest_first(planner.solutions(via, start), start):
            if planner.connects(start, joints):
                with suppress(NoPath):
                    return planner.free_path(start, joints, tries=0)
    return None


def _first_reach(
    planner: Planner,
    start: Array,
    grasps: Iterable[Grasp],
    outwards: Callable[[Grasp], Array],
    can_leave: Callable[[Grasp, Array], Trajectory],
    settings: Settings,
    plain: bool = False,
) -> Reach:
    rejected: Counter[str] = Counter()
    searches = 0
    for grasp, joints in postures(planner, start, grasps, rejected, plain):
        try:
            if not planner.arm_is_free(joints):
                raise NoPath("the arm would collide there")
            if grasp.passage:
                legs = passages.follow(planner, joints, grasp.passage.loaded if planner.loaded else grasp.passage.empty)
            else:
                legs = [way_out(planner, joints, outwards(grasp), settings, grasp.reach)]
            insertion = _way_in(planner, passages.backwards(legs))
            leaving = can_leave(grasp, joints)
            searches += 1
            transit = planner.free_path(start, legs[-1][-1], tries=2 + (searches == _MOST_SEARCHES))
            return Reach(grasp, transit, insertion, leaving, passages.backwards(legs))
        except NoPath as error:
            rejected[str(error)] += 1
        if searches >= _MOST_SEARCHES:
            break
    raise NoPath(rejected.most_common(1)[0][0] if rejected else "there is no free spot", dict(rejected))


def _way_in(planner: Planner, legs: passages.Legs) -> Trajectory:
    """A load comes down slowly."""
    if len(legs) == 1:
        return planner.straight(legs[0])
    motion, rises = planner.settings, ((planner.pose(leg[-1]) - planner.pose(leg[0]))[2, 3] for leg in legs)
    speeds = [motion.touch_speed_m_s if rise < -LINE_STEP_M / 2 else motion.gap_speed_m_s / 2 for rise in rises]
    return passages.timed(planner, legs, speeds)
