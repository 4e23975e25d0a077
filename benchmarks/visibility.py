"""Visibility against an exact swept-volume test; and its speed, against stepping through the planner's checker.

python benchmarks/visibility.py
"""

import time
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from bt_grasp.access.grasp import Grasp
from bt_grasp.access.visibility import gripper_solid, judge_sweeps
from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.geometry.poses import Array, pose, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Octree, Workspace
from summaries import estimate, rate, ratio, row, show

LENGTH_M, SPARE_M = 0.2, 0.006
BOUNDS = Box(np.eye(4), np.full(3, 9.0))


def gap(swept: Array, obstacle: Array) -> float:
    """A lower bound on the distance between two convex hulls, which is above 0 exactly if they are apart."""
    difference = (swept[:, None] - obstacle).reshape(-1, 3)
    return float(ConvexHull(difference, qhull_options="QJ").equations[:, 3].max())


def draw_case(cell: CellFile, rng: np.random.Generator) -> tuple[Grasp, Box, bool, float]:
    """A grasp and a wire, plate or octree cell near its sweep; and the exact gap. A third just graze it."""
    T = pose(rng.uniform(-0.3, 0.3, 3), Rotation.random(rng=rng).as_matrix())
    grasp, is_cell = Grasp(T, 0.0, float(rng.uniform(0.02, 0.08)), 1.0), bool(rng.random() < 0.3)
    parts = [box.moved(T).corners for box in cell.gripper.boxes(grasp.opening)]
    parts = [np.vstack([corners, corners - LENGTH_M * grasp.approach]) for corners in parts]
    size = np.full(3, rng.choice([0.005, 0.01, 0.02])) if is_cell else 10 ** rng.uniform([-5, -5, -2], [-1.5, -1, -0.7])
    near = T[:3, :3] @ rng.uniform([-0.09, -0.15, -0.28], [0.11, 0.15, 0.06]) + T[:3, 3]
    obstacle = Box(pose(near, None if is_cell else Rotation.random(rng=rng).as_matrix()), size, "it")
    gaps = [gap(part, obstacle.corners) for part in parts]
    if min(gaps) > 0 and rng.random() < 0.5:
        nearest = parts[int(np.argmin(gaps))]
        towards = unit(nearest.mean(axis=0) - near)
        wanted = rng.uniform(-2e-4, 1e-5)
        for _ in range(8):
            obstacle = obstacle.moved(pose(towards * (gap(nearest, obstacle.corners) - wanted)))
        gaps = [gap(part, obstacle.corners) for part in parts]
    return grasp, obstacle, is_cell, min(gaps)


def check_cases(cell: CellFile, count: int) -> dict[str, int]:
    """Blocked sweeps are tested with no clearance at all, which is the harder case."""
    settings, rng = cell.table.settings.access, np.random.default_rng(0)
    bare = settings.model_copy(update={"clearance_m": 0.0})
    tally = dict.fromkeys(("blocked", "grazing", "called free", "with margin to spare", "refused"), 0)
    for _ in range(count):
        grasp, obstacle, is_cell, exact = draw_case(cell, rng)
        octree = Octree(Cells(obstacle.centre[None], obstacle.size[:1])) if is_cell else Octree()
        workspace = Workspace(BOUNDS, fixtures=() if is_cell else (obstacle,), octree=octree)
        used = bare if exact <= 0 else settings
        free = bool(
            judge_sweeps([gripper_solid(grasp, cell.gripper, used)], grasp.approach, LENGTH_M, workspace, used).free
        )
        roomy = exact > settings.clearance_m + SPARE_M / 2
        for key, counted in zip(
            tally, (exact <= 0, -5e-4 < exact <= 0, exact <= 0 and free, roomy, roomy and not free), strict=True
        ):
            tally[key] += counted
    return tally


def compare_speed(cell: CellFile, scenes: int) -> list[dict[str, str]]:
    from bt_grasp import access, planning
    from bt_grasp.geometry.poses import shifted
    from bt_grasp.objects.library import Library
    from bt_grasp.perception.workspace import Detection
    from bt_grasp.planning.planner import Planner
    from bt_grasp.planning.robot import NoPath

    library, settings, robot = Library(), cell.table.settings, cell.robot
    times, solved = [], dict.fromkeys(("with", "without"), 0)
    for seed in (0, *range(scenes)):  # The first is not counted, since it loads compiled code.
        times.append(seconds := dict.fromkeys(("analysis", "stepping", "checks alone", "with", "without"), 0.0))
        rng, target = np.random.default_rng(seed), Detection(library.get("can"), pose((0.5, 0, 0)), 1.0)
        cells = []
        for angle in np.linspace(0, 2 * np.pi, 6)[:5] + rng.uniform(0, 1, 5):
            corner = (0.5, 0) + rng.uniform(0.11, 0.16) * np.array([np.cos(angle), np.sin(angle)]) - 0.03
            column = np.array(list(product(range(6), range(6), range(rng.integers(8, 22)))))
            cells.append((column + (*np.floor(corner / 0.01), 0) + 0.5) * 0.01)
        octree = Octree(Cells(np.vstack(cells), np.full(sum(map(len, cells)), 0.01)))
        workspace = Workspace(BOUNDS, fixtures=(cell.table.fixtures["table"].box(),), objects=(target,), octree=octree)
        approach = access.rank_approaches(target, library.directions("can", cell.gripper), np.zeros(3))[0]
        access.object_visibility(workspace, target, approach, settings.access)
        began = time.perf_counter()
        access.object_visibility(workspace, target, approach, settings.access)
        access.gripper_visibility(workspace, target, approach, cell.gripper, settings.access)
        seconds["analysis"] += time.perf_counter() - began

        near = settings.motion.model_copy(update={"clearance_m": settings.access.clearance_m})
        planner, began = Planner(robot, workspace.without(target), near), time.perf_counter()
        for grasp in approach.grasps:
            joints = robot.home
            for back in np.arange(workspace.locality_m, 0, -0.002):
                if (joints := planner.solve(shifted(grasp.T_world_gripper, -back * grasp.approach), joints)) is None:
                    break
                checking = time.perf_counter()
                collides = planner.world.collides(joints)
                seconds["checks alone"] += time.perf_counter() - checking
                if collides:
                    break
        seconds["stepping"] += time.perf_counter() - began

        began = time.perf_counter()
        access.object_visibility(workspace, target, approach, settings.access)
        free = access.gripper_visibility(
            workspace, target, approach, cell.gripper, settings.access, early_exit=True
        ).free
        try:
            planning.plan_pick(robot, workspace, robot.home, target, approach.chosen(free), settings)
            solved["with"] += len(times) > 1
        except NoPath:
            pass
        seconds["with"] += time.perf_counter() - began
        began, planner = time.perf_counter(), Planner(robot, workspace.without(target), near)
        for grasp in approach.grasps:
            try:
                goal = next(filter(planner.is_free, planner.solutions(grasp.T_world_gripper, robot.home, 8)))
                planner.free_path(robot.home, goal)
            except (NoPath, StopIteration):
                continue
            solved["without"] += len(times) > 1
            break
        seconds["without"] += time.perf_counter() - began
    ms = {key: [1000 * seconds[key] for seconds in times[1:]] for key in times[0]}
    stepping, checks = (ratio(ms[key], ms["analysis"], "{:.1f} times") for key in ("stepping", "checks alone"))
    return [
        row(
            f"Analysis of {len(approach.grasps)} gripper poses, in {scenes} scenes",
            f"mean {estimate(ms['analysis'], '{:.0f} ms', np.mean)}",
            f"Stepping every 2 mm takes {stepping} as long; {checks}, leaving out the steps' IK",
        ),
        row(
            "Planning a pick there with the analysis",
            f"mean {estimate(ms['with'], '{:.0f} ms', np.mean)}; {solved['with']} solved",
            f"Without it, {ratio(ms['without'], ms['with'], '{:.1f} times')} as long; {solved['without']} solved",
        ),
    ]


def figures(cases: int = 10_000, scenes: int = 8) -> list[dict[str, str]]:
    tally, exact = check_cases(cell := read_cell("sim-fr3"), cases), "An exact swept-volume test"
    return [
        row(
            f"Blocked sweeps called free; {tally['grazing']:,} of them just graze",
            rate(tally["called free"], tally["blocked"]),
            exact,
        ),
        row("Sweeps with 3 mm to spare that are refused", rate(tally["refused"], tally["with margin to spare"]), exact),
        *compare_speed(cell, scenes),
    ]


if __name__ == "__main__":
    show(figures())
