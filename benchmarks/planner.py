"""The planner on MotionBenchMaker, against OMPL's RRT-Connect with roboplan's collision checks.

python benchmarks/planner.py [EVERY]        needs the extra `bench`; EVERY takes only each nth problem

The problems are posed for the Panda, which has the FR3's links; so the FR3 gets the Panda's limits, and no camera.
Timed trajectories are checked independently, in MuJoCo. Times are of the processor, and exclude building either world.
OMPL's wheel has no headers to compile a checker against, so it calls Python. That is measured, and taken off its time.
"""

import json
import sys
import time
from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import mujoco
import numpy as np
from ompl import base, geometric, util
from roboplan import core
from scipy.spatial.transform import Rotation
from scipy.stats import bootstrap

from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.cli.campaign import wilson_interval
from bt_grasp.geometry.poses import Array, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.body import robot_scene
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from bt_grasp.planning.urdf import GRIPPER_LINK, fixed_links
from shared import data

LOWER = np.array([-2.9671, -1.8326, -2.9671, -3.1416, -2.9671, -0.0873, -2.9671])
UPPER = np.array([2.9671, 1.8326, 2.9671, 0.0873, 2.9671, 3.8223, 2.9671])
OMPL_LIMIT_S = 1.0
"""Far above its median. A search that is cut short counts as this long, which can only flatter OMPL."""
CLEARANCE_M = 0.0005
OPENING_M = 0.13
"""Of the fingers in the model that the problems come with. At a real hand's 0.08, most goals in the cage collide."""
CYLINDER_BOXES = 8
"""Their union is a prism of twice as many sides, whose corners stand out by 2% of the radius."""
Obstacles = list[dict[str, Any]]


def placed(obstacle: dict[str, Any]) -> Array:
    return pose(obstacle["position"], Rotation.from_quat(obstacle["quat_xyzw"]).as_matrix())


def as_boxes(obstacle: dict[str, Any]) -> list[Box]:
    """The planner knows only boxes."""
    if obstacle["type"] == "box":
        return [Box(placed(obstacle), np.array(obstacle["size"]))]
    width, angle = 2 * obstacle["radius"], np.pi / CYLINDER_BOXES
    size = np.array([width, width * np.tan(angle / 2), obstacle["length"]])
    return [Box(placed(obstacle) @ pose(rotation=rotation((0, 0, n * angle))), size) for n in range(CYLINDER_BOXES)]


def collides_in_mujoco(cell: CellFile, obstacles: Obstacles, postures: Array) -> bool:
    """With the maker's meshes for the hand too, and true cylinders."""
    spec = mujoco.MjSpec.from_file(str(cell.resolve(cell.driver_options["mjcf"])))
    spec.meshdir = str(cell.resolve(cell.driver_options["meshes"]))
    for geom in [geom for geom in spec.geoms if not geom.contype]:
        spec.delete(geom)
    for mesh in [mesh for mesh in spec.meshes if all(geom.meshname != mesh.name for geom in spec.geoms)]:
        spec.delete(mesh)
    for given in obstacles:
        is_box = given["type"] == "box"
        size = np.divide(given["size"], 2) if is_box else (given["radius"], given["length"] / 2, 0)
        kind = mujoco.mjtGeom.mjGEOM_BOX if is_box else mujoco.mjtGeom.mjGEOM_CYLINDER
        spec.worldbody.add_geom(type=kind, size=size, pos=given["position"], quat=np.roll(given["quat_xyzw"], 1))
    state = mujoco.MjData(model := spec.compile())
    for joints in postures:
        state.qpos[:] = (*joints, OPENING_M / 2, OPENING_M / 2)
        mujoco.mj_kinematics(model, state)
        mujoco.mj_collision(model, state)
        if (state.contact.dist < -1e-4).any():
            return True
    return False


def is_within_limits(robot: Robot, path: Trajectory) -> bool:
    velocity = np.diff(path.positions, axis=0) / np.diff(path.times)[:, None]
    acceleration = np.diff(velocity, axis=0) / np.diff(path.times)[1:, None]
    within = (np.abs(velocity) <= robot.velocity).all() and (np.abs(acceleration) <= robot.acceleration).all()
    return bool(within and (path.positions >= LOWER).all() and (path.positions <= UPPER).all())


def ompl_scene(robot: Robot, obstacles: Obstacles) -> Any:
    """The same robot and clearance. A cylinder is one shape here, since many boxes would slow OMPL."""
    scene, names = robot_scene(robot, robot.gripper.boxes(OPENING_M)), [f"obstacle {n}" for n in range(len(obstacles))]
    for name, given in zip(names, obstacles, strict=True):
        where = np.asfortranarray(placed(given)), np.ones(4)
        if given["type"] == "box":
            scene.addBoxGeometry(name, "universe", core.Box(*np.add(given["size"], 2 * CLEARANCE_M)), *where)
        else:
            shape = core.Cylinder(given["radius"] + CLEARANCE_M, given["length"] + 2 * CLEARANCE_M)
            scene.addCylinderGeometry(name, "universe", shape, *where)
    scene.setCollisions([*product(fixed_links(robot), names), *combinations(names, 2)], False)
    return scene


def ompl_run(scene: Any, step: float, start: Array, goal: Array) -> tuple[float, int, bool]:
    """The seconds of a search, its checks, and whether it found a path."""
    space, bounds = base.RealVectorStateSpace(7), base.RealVectorBounds(7)
    for joint in range(7):
        bounds.setLow(joint, LOWER[joint])
        bounds.setHigh(joint, UPPER[joint])
    space.setBounds(bounds)
    setup, checks = geometric.SimpleSetup(space), [0]

    def is_free(state: Any) -> bool:
        checks[0] += 1
        return not scene.hasCollisions(np.array(state[0:7]))

    setup.setStateValidityChecker(is_free)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(step / space.getMaximumExtent())
    ends = [space.allocState(), space.allocState()]
    for state, joints in zip(ends, (start, goal), strict=True):
        state[0:7] = joints.tolist()
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(information))
    began = time.process_time()
    setup.solve(OMPL_LIMIT_S)
    return time.process_time() - began, checks[0], setup.haveExactSolutionPath()


def empty_scene(robot: Robot) -> Any:
    """With no pair to check. A check in it costs the call through Python and the kinematics: an upper bound."""
    scene = ompl_scene(robot, [])
    links = [*(f"fr3_link{n}" for n in range(8)), GRIPPER_LINK]
    scene.setCollisions(list(combinations(links, 2)), False)
    return scene


def why_invalid(cell: CellFile, planner: Planner, obstacles: Obstacles, ends: Array) -> str | None:
    if (ends < LOWER).any() or (ends > UPPER).any():
        return "beyond the joints' range"
    if all(map(planner.is_free, ends)):
        return None
    if collides_in_mujoco(cell, obstacles, ends):
        return "colliding in MuJoCo too"
    return "only by the gripper's boxes" if all(map(planner.arm_is_free, ends)) else "only by the arm's hulls"


def measure(every: int) -> tuple[list[dict[str, float]], Counter[str]]:
    """A record of each valid problem, and why the others are invalid."""
    util.setLogLevel(util.LogLevel.LOG_NONE)
    util.RNG.setSeed(1)
    cell = read_cell("sim-fr3")
    gripper = replace(cell.gripper, finger=(), body=tuple(cell.gripper.boxes(OPENING_M)[:-1]))  # Always open.
    robot = replace(cell.robot, lower=LOWER, upper=UPPER, gripper=gripper)
    settings = cell.table.settings.motion.model_copy(update={"clearance_m": CLEARANCE_M})
    records, invalid, empty = [], Counter[str](), empty_scene(robot)
    for problem in json.loads((data("motion_bench_maker") / "panda.json").read_text())["problems"][::every]:
        obstacles, ends = problem["obstacles"], np.array([problem["start"], problem["goal"]], float)
        boxes = tuple(box for obstacle in obstacles for box in as_boxes(obstacle))
        planner = Planner(robot, Workspace(Box(np.eye(4), np.full(3, 9.0)), fixtures=boxes), settings)
        if cause := why_invalid(cell, planner, obstacles, ends):
            invalid[cause] += 1
            continue
        began, path = time.process_time(), None
        try:
            path = planner.free_path(*ends)
        except NoPath:
            print("unsolved:", problem["scenario"], problem["index"], file=sys.stderr)
        ours, began = time.process_time() - began, time.process_time()
        next(planner.search(*ends), None)
        search = time.process_time() - began
        seconds, checks, found = ompl_run(ompl_scene(robot, obstacles), settings.check_step_rad, *ends)
        idle, calls, _ = ompl_run(empty, settings.check_step_rad, *ends)
        record = {"ours": ours, "search": search, "solved": path is not None, "unsound": False}
        if path is not None:
            samples = path.at(np.r_[np.arange(0, path.duration, 0.002), path.duration])
            record["unsound"] = collides_in_mujoco(cell, obstacles, samples) or not is_within_limits(robot, path)
        records.append(record | {"gross": seconds, "net": seconds - checks * idle / calls, "found": found})
    return records, invalid


def _rate(count: int, total: int) -> str:
    low, high = wilson_interval(count, total)
    return f"{count} of {total} ({low:.1%} to {high:.1%})"


def _interval(statistic: Any, *samples: Array) -> tuple[float, float, float]:
    low, high = bootstrap(samples, statistic, paired=True, method="percentile", rng=0).confidence_interval
    return statistic(*samples), low, high


def _median(seconds: Array) -> str:
    return "{:.1f} ms ({:.1f} to {:.1f})".format(*_interval(np.median, 1000 * seconds))


def _ratio(ours: Array, theirs: Array) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*_interval(lambda a, b: np.median(a) / np.median(b), ours, theirs))


def figures(every: int = 1) -> list[dict[str, str]]:
    """The rows of the docs' table. Brackets hold 95% intervals."""
    records, invalid = measure(every)
    count, of = len(records), {key: np.array([record[key] for record in records]) for key in records[0]}
    rows = [
        (
            "MotionBenchMaker problems whose start or goal is invalid for the FR3",
            f"{invalid.total()} of {count + invalid.total()}: " + ", ".join(f"{n} {c}" for c, n in invalid.items()),
            "",
        ),
        (
            "Valid problems solved",
            _rate(of["solved"].sum(), count),
            f"OMPL's RRT-Connect, within {OMPL_LIMIT_S:.0f} s: {_rate(of['found'].sum(), count)}",
        ),
        ("Trajectories that collide in MuJoCo or breach a limit", _rate(of["unsound"].sum(), of["solved"].sum()), ""),
        (
            f"Median time to search, shorten, time and validate, on {count} problems",
            f"{_median(of['ours'])}; {_ratio(of['ours'], of['net'])} of OMPL's",
            f"OMPL's search alone, with roboplan's checks: {_median(of['net'])} once its calls through Python are taken"
            f" off, and {_median(of['gross'])} with them",
        ),
        (
            f"Median time to search alone, on {count} problems",
            f"{_median(of['search'])}; {_ratio(of['search'], of['net'])} of OMPL's",
            "The same",
        ),
    ]
    return [dict(zip(("what", "figure", "baseline"), row, strict=True)) for row in rows]


if __name__ == "__main__":
    for row in figures(int(sys.argv[1]) if len(sys.argv) > 1 else 1):
        print(*filter(None, row.values()), sep="\n    ")
