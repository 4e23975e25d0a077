"""The planner on MotionBenchMaker, against OMPL's RRT-Connect with the same collision checker.

python benchmarks/planner.py [EVERY]        needs the extra `bench`; EVERY takes only each nth problem

The problems are posed for the Panda, which has the FR3's links; so the FR3 gets the Panda's limits, and no camera.
Timed trajectories are checked independently, in MuJoCo.
"""

import json
import statistics
import sys
import time
from dataclasses import replace
from typing import Any

import mujoco
import numpy as np
from ompl import base, geometric, util
from roboplan import core
from scipy.spatial.transform import Rotation

from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.geometry.poses import Array, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import NoPath, Robot, Trajectory
from shared import data

LOWER = np.array([-2.9671, -1.8326, -2.9671, -3.1416, -2.9671, -0.0873, -2.9671])
UPPER = np.array([2.9671, 1.8326, 2.9671, 0.0873, 2.9671, 3.8223, 2.9671])
OMPL_LIMIT_S = 10.0


def placed(obstacle: dict[str, Any]) -> Array:
    return pose(obstacle["position"], Rotation.from_quat(obstacle["quat_xyzw"]).as_matrix())


def as_boxes(obstacle: dict[str, Any]) -> list[Box]:
    """The planner knows boxes. A cylinder becomes four of them, whose union is a little larger than it."""
    if obstacle["type"] == "box":
        return [Box(placed(obstacle), np.array(obstacle["size"]))]
    size = np.array([2 * obstacle["radius"], 2 * obstacle["radius"] * np.tan(np.pi / 8), obstacle["length"]])
    turns = [pose(rotation=Rotation.from_euler("z", n * np.pi / 4).as_matrix()) for n in range(4)]
    return [Box(placed(obstacle) @ turn, size) for turn in turns]


def is_sound(cell: CellFile, robot: Robot, obstacles: list[dict[str, Any]], path: Trajectory) -> bool:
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
    for joints in path.at(np.arange(0, path.duration, 0.002)):
        state.qpos[:] = (*joints, 0.04, 0.04)
        mujoco.mj_kinematics(model, state)
        mujoco.mj_collision(model, state)
        if (state.contact.dist < -1e-4).any():
            print(
                "collides:",
                *(model.body(model.geom_bodyid[g]).name for g in state.contact.geom[state.contact.dist.argmin()]),
            )
            return False
    velocity = np.diff(path.positions, axis=0) / np.diff(path.times)[:, None]
    acceleration = np.diff(velocity, axis=0) / np.diff(path.times)[1:, None]
    within = (np.abs(velocity) <= robot.velocity).all() and (np.abs(acceleration) <= robot.acceleration).all()
    return bool(within and (path.positions >= LOWER).all() and (path.positions <= UPPER).all())


def ompl_seconds(planner: Planner, start: Array, goal: Array) -> float:
    space, bounds = base.RealVectorStateSpace(7), base.RealVectorBounds(7)
    for joint in range(7):
        bounds.setLow(joint, LOWER[joint])
        bounds.setHigh(joint, UPPER[joint])
    space.setBounds(bounds)
    setup, scene = geometric.SimpleSetup(space), planner.world.scene
    setup.setStateValidityChecker(lambda state: not scene.hasCollisions(np.array(state[0:7])))
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(planner.settings.check_step_rad / space.getMaximumExtent())
    ends = [space.allocState(), space.allocState()]
    for state, joints in zip(ends, (start, goal), strict=True):
        state[0:7] = joints.tolist()
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(information))
    began = time.perf_counter()
    setup.solve(OMPL_LIMIT_S)
    return time.perf_counter() - began


def main(every: int) -> None:
    util.setLogLevel(util.LogLevel.LOG_NONE)
    cell = read_cell("sim-fr3")
    gripper = replace(cell.gripper, finger=(), body=tuple(cell.gripper.boxes(0.08)[:-1]))  # Always open.
    robot = replace(cell.robot, lower=LOWER, upper=UPPER, gripper=gripper)
    settings = cell.table.settings.motion.model_copy(update={"clearance_m": 0.001})
    problems = json.loads((data("motion_bench_maker") / "panda.json").read_text())["problems"][::every]
    seconds: dict[str, list[float]] = {"search": [], "search, shorten, time and validate": [], "OMPL": []}
    invalid = solved = unsound = 0
    for problem in problems:
        boxes = tuple(box for obstacle in problem["obstacles"] for box in as_boxes(obstacle))
        planner = Planner(robot, Workspace(Box(np.eye(4), np.full(3, 9.0)), fixtures=boxes), settings)
        start, goal = np.array(problem["start"], float), np.array(problem["goal"], float)
        if not all(
            planner.is_free(q) and core.Scene.isValidConfiguration(planner.world.scene, q) for q in (start, goal)
        ):
            invalid += 1
            continue
        began = time.perf_counter()
        next(planner.search(start, goal), None)
        seconds["search"].append(time.perf_counter() - began)
        seconds["OMPL"].append(ompl_seconds(planner, start, goal))
        try:
            began, path = time.perf_counter(), planner.free_path(start, goal)
        except NoPath:
            print("unsolved:", problem["scenario"], problem["index"], flush=True)
            continue
        seconds["search, shorten, time and validate"].append(time.perf_counter() - began)
        solved, unsound = solved + 1, unsound + (not is_sound(cell, robot, problem["obstacles"], path))
    print(f"{len(problems)} problems, {invalid} invalid for this model; solved {solved} of {len(problems) - invalid}")
    print(f"{unsound} trajectories collide or breach a limit in the independent check")
    for name, times in seconds.items():
        ratio = statistics.median(times) / statistics.median(seconds["OMPL"])
        print(f"{name}: median {1000 * statistics.median(times):.0f} ms, {ratio:.2f} of OMPL's")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
