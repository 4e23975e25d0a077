"""Going slowly where the errors of the model allow a touch or a load may swing, and correcting by a last look."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from bt_grasp.access.grasp import Grasp, stations
from bt_grasp.access.holding import FROM_THE_SIDE, GRAVITY_M_S2, expected_weight, steady_acceleration
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, shifted, unit
from bt_grasp.perception.workspace import Detection, Load, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.curves import timed_spline
from bt_grasp.planning.passages import Legs, timed
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.timing import slowed, timed_by_limits, within_limits

_HEAD_ON = 0.7
"""The cosine within which a surface faces the gripper. Off a steeper one, a finger glances."""
_STEP_M = 0.002
"""Between the positions at which the room is measured: less than any margin."""
_GRID = np.stack(np.meshgrid(np.linspace(-0.5, 0.5, 4), np.linspace(-0.5, 0.5, 12), 0.5), axis=-1).reshape(-1, 3)
"""Points on a box's front face, as shares of its size. On the hand they are under 2 cm apart."""
_HEAVIEST = 1.7
"""Times a load's expected weight, which is felt as it is lifted off."""
_FELT_S = 0.08
"""An acceleration must last about this long to turn a load between the pads."""
_LEVEL = np.array([np.cos(np.arange(4) * np.pi / 4), np.sin(np.arange(4) * np.pi / 4)])
"""Four directions. Limits along them make an octagon, which lies just within a circle."""
_NO_LIMIT = 1e4
"""Large, yet finite, as the timing needs."""


def careful_way_in(
    planner: Planner, legs: Legs, workspace: Workspace, target: Detection, grasp: Grasp, settings: Settings
) -> Trajectory:
    """The legs of a way to a grasp, with the last one timed as by `careful_insertion`."""
    last = careful_insertion(planner, legs[-1], workspace, target, grasp, settings)
    return timed(planner, legs[:-1]).then(last) if len(legs) > 1 else last


def careful_insertion(
    planner: Planner, way: list[Array], workspace: Workspace, target: Detection, grasp: Grasp, settings: Settings
) -> Trajectory:
    """The waypoints of a straight way to a grasp, timed so that the gripper creeps when its front is near anything.

    It is slowest as it passes a rim or a top, which it would meet head on.
    """
    travel = (planner.pose(way[-1]) - planner.pose(way[0]))[:3, 3]
    length, heading = float(np.linalg.norm(travel)), unit(travel) if grasp.passage else grasp.approach
    front = np.vstack([apply(box.T, _GRID * box.size) for box in planner.robot.gripper.boxes(grasp.opening)])
    back = np.linspace(length, 0, int(length / _STEP_M) + 2)
    points = apply(grasp.T_world_gripper, front) - back[:, None, None] * heading
    surfaces, facing = [workspace.octree.occupied.centres], [np.empty((0, 3))]
    for thing in (*workspace.without(target).objects, target):
        surface, normals = thing.model.surface
        surfaces.append(apply(thing.T_world_object, surface))
        facing.append(surfaces[-1][normals @ (heading @ thing.T_world_object[:3, :3]) < -_HEAD_ON])

    def within(margin: float, clouds: list[Array]) -> Array:
        near = np.isfinite(cKDTree(np.vstack(clouds)).query(points, distance_upper_bound=margin)[0])
        return np.any([near, *(box.contains(points, margin) for box in workspace.structure)], axis=(0, 2))

    motion, error = settings.motion, workspace.estimate.error_m or settings.calibration.mount_sigma[0]
    among = np.maximum.accumulate(within(motion.touch_within_m + 2 * error, surfaces))
    speeds = np.where(among, motion.touch_speed_m_s, motion.straight_speed_m_s)
    speeds = np.where(within(motion.head_on_within_m + 2 * error, facing), motion.head_on_speed_m_s, speeds)
    return timed_by_limits(np.array(way), length, speeds, planner.robot, motion.speed_scale)


def steady_carry(planner: Planner, path: Trajectory, load: Load, settings: Settings) -> Trajectory:
    """The path, slowed where need be so that a load that hangs far below the pads does not swing between them."""
    T, middle = planner.pose(path.start), apply(load.T_gripper_object, load.model.box.centre)
    mass, sideways = expected_weight(load.model, settings.motion) / GRAVITY_M_S2, T[2, 2] > FROM_THE_SIDE
    most_lever = settings.rearranging.most_moment_kg_m / mass if sideways else np.inf
    most = steady_acceleration(T[:3, :3] @ middle, settings.access, most_lever)

    def track(postures: Array) -> Array:
        return np.array([apply(planner.pose(joints), middle)[:2] for joints in postures])

    def evenly_slowed(timed: Trajectory) -> Trajectory:
        centres = track(timed.at(np.arange(-_FELT_S, timed.duration + 2 * _FELT_S, _FELT_S)))
        excess = np.linalg.norm(np.diff(centres, 2, axis=0), axis=1).max() / _FELT_S**2 / most
        return slowed(timed, float(np.sqrt(excess))) if excess > 1 else timed

    if (even := evenly_slowed(path)) is path:
        return path
    local = _within_acceleration(path, track, most, planner.robot, planner.settings.speed_scale)
    best = min(even, evenly_slowed(local), key=lambda timed: timed.duration)
    # Samples taken afresh overshoot the old ones a little, which at the end of a joint's range is too much.
    return replace(best, positions=np.clip(best.positions, planner.robot.lower, planner.robot.upper))


def _within_acceleration(
    path: Trajectory, track: Callable[[Array], Array], most: float, robot: Robot, scale: float
) -> Trajectory:
    """Along the same way, as quickly as keeps a point's level `track` within `most` m/s^2.

    The point's place along each of four directions is timed as one more joint, and so is the path's own clock.
    """
    times = np.linspace(0, path.duration, max(round(path.duration / _FELT_S), 4) + 1)
    way = CubicSpline(path.times, path.positions, bc_type="clamped")
    control = np.column_stack([way(times), track(way(times)) @ _LEVEL, times])
    sides = np.full(len(_LEVEL.T), most * np.cos(np.pi / 8) / scale)
    velocity, acceleration = (
        np.r_[robot.velocity, sides * _NO_LIMIT, 1 / scale],
        np.r_[robot.acceleration, sides, _NO_LIMIT],
    )
    timed = timed_spline(control, replace(robot, velocity=velocity, acceleration=acceleration), scale)
    return within_limits(Trajectory(timed.times, way(timed.positions[:, -1])), robot, scale)


def shifted_pick(
    robot: Robot,
    workspace: Workspace,
    target: Detection,
    grasp: Grasp,
    paths: tuple[Trajectory, Trajectory],
    shift: Array,
    settings: Settings,
) -> tuple[Trajectory, Trajectory]:
    """The insertion and the removal for a `target` and `grasp` that are `shift` metres from the planned ones.

    They start and end as before. A step aside comes first, or is part of a passage's first leg; the way out eases back
    onto the old one.
    """
    # The paths had their clearance, of which so small a shift may use some.
    room = max(settings.motion.clearance_m - float(np.linalg.norm(shift)), settings.motion.clearance_m / 4)
    (insertion, removal), motion = paths, settings.motion.model_copy(update={"clearance_m": room})
    planner = Planner(robot, workspace, motion)
    goal, legs = shifted(planner.pose(insertion.end), shift), [[insertion.start]]
    if grasp.passage:
        corners = list(stations(goal, grasp.passage.empty)[-2:0:-1])
    else:
        corners = [shifted(planner.pose(insertion.start), shift - grasp.approach * (shift @ grasp.approach))]
    for T in (*corners, goal):
        legs.append(way := list(planner.towards(legs[-1][-1], T)))
        if len(way) < 3 or np.abs(planner.pose(way[-1]) - T).max() > _STEP_M:
            raise NoPath("the arm cannot follow the corrected way in")
    shares = np.cos(np.clip(2 * removal.times / removal.duration - 1, 0, 1) * np.pi / 2) ** 2
    eased = removal.positions + np.outer(shares, way[-1] - removal.start)
    # A spare joint may have ended up elsewhere, and that difference does not carry over to other postures.
    wanted = [shifted(planner.pose(old), share * shift) for old, share in zip(removal.positions, shares, strict=True)]
    astray = max(np.linalg.norm((planner.pose(joints) - T)[:3, 3]) for joints, T in zip(eased, wanted, strict=True))
    if astray > settings.motion.clearance_m / 4:  # The least of its clearance that a shifted path keeps.
        for joints, T in zip(eased, wanted, strict=True):
            if (onto := kinematics.solve(robot, T, joints, motion.limit_margin_rad / 2, whole_steps=True)) is None:
                raise NoPath("the arm cannot follow the corrected way out")
            joints[:] = onto
    removal = within_limits(Trajectory(removal.times, eased), robot, motion.most_speed_scale)
    return careful_way_in(planner, legs[1:], workspace, target, grasp, settings), removal


def free_force(robot: Robot, path: Trajectory, load: Load | None, settings: Settings) -> float:
    """The change in force, in newtons, beyond which a free motion has met something."""
    motion, times = settings.motion, np.arange(-_FELT_S, path.duration + 2 * _FELT_S, _FELT_S)
    positions = np.array([gripper_pose(robot, joints)[:3, 3] for joints in path.at(times)])
    # A pause brakes as hard as the joints allow, whatever share of that the path uses.
    hardest = np.linalg.norm(np.diff(positions, 2, axis=0), axis=1).max() / _FELT_S**2 / motion.speed_scale
    weight = _HEAVIEST * expected_weight(load.model, motion) if load else 0.0
    return float(motion.free_force_n + weight + (motion.gripper_mass_kg + weight / GRAVITY_M_S2) * hardest)
