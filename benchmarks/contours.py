"""The contour tracker, and planning through the reachability map: python benchmarks/contours.py

converge  refinement from 35 mm and 15 degrees off, on rendered handovers and on YCB-Video's mug
kernel    the contour kernel against the same sum in NumPy
weights   A* with the paper's four weight settings, on the SO-101 and the FR3
"""

import json
import time
import timeit
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, angle_between, apply, invert, pose, shifted, unit
from bt_grasp.gl.context import load_gl
from bt_grasp.objects.library import Library
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.contours.fitting import Edges, refine_contour, turned_about
from bt_grasp.perception.recognition.contours.response import add_responses, normalised_sobel
from bt_grasp.perception.recognition.contours.table import contour_table
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.planning.body import gripper_pose
from bt_grasp.planning.map_paths import hand_capsules, plan_on_map
from bt_grasp.planning.reachability import reach_map
from bt_grasp.planning.robot import NoPath
from bt_grasp_hardware.sim.camera import SimCamera
from bt_grasp_hardware.sim.driver import build_simulation
from shared import data, scan_library
from summaries import estimate, rate, row, show

OFF_M, OFF_RAD = 0.035, np.radians(15)
LIMITS = ((5, 10, 5, 7.5), (5, 10, 5, 180))
"""The second leaves out the turn about the mug's axis, which nothing shows while its handle is hidden."""
WEIGHTS = ((1, 0.5, 1, 0.5), (1, 0, 1, 0), (0, 0, 1, 1), (0, 0, 1, 0))


def rendered(seeds: range) -> Iterator[tuple[ObjectModel, Frame, Array]]:
    load_gl()
    cell, library = read_cell("sim-handover"), Library()
    for seed in seeds:
        simulation, options, _ = build_simulation(cell, Request(library, "handover", seed, ("mug",)))
        given, body, eye = cell.table.camera, simulation.data.body("item 0"), simulation.data.camera("left")
        arguments = given.intrinsics, given.kind, given.baseline_m, options, seed, simulation.lock
        camera = SimCamera(simulation.model, simulation.data, *arguments)
        T_world_camera = pose(eye.xpos, eye.xmat.reshape(3, 3) * (1, -1, -1))
        frame = replace(camera.capture(), T_world_camera=T_world_camera)
        yield library.get("mug"), frame, invert(T_world_camera) @ pose(body.xpos, body.xmat.reshape(3, 3))
        camera.close()


def real() -> Iterator[tuple[ObjectModel, Frame, Array]]:
    for folder in sorted(path for path in data("ycbv").iterdir() if path.is_dir()):
        for entry in json.loads((folder / "truth.json").read_text())["objects"]:
            if entry["name"] == "025_mug":
                yield (
                    scan_library("mugs", ["025_mug"]).get("025_mug"),
                    read_frame(folder),
                    np.array(entry["T_camera_object"]),
                )


def converge(seeds: range, real_tries: int) -> list[dict[str, str]]:
    rng, rows = np.random.default_rng(seeds[0]), []
    for name, cases, tries in (
        ("The real mug's contour, with one camera", real(), real_tries),
        ("A rendered mug's in clutter, with two", rendered(seeds), 10),
    ):
        errors = []
        for model, frame, true in cases:
            edges = Edges.of(frame, (table := contour_table(model)).tint)
            for shift, turn in unit(rng.normal(size=(tries, 2, 3))):
                T = refine_contour(
                    table, edges, shifted(turned_about(true, table.centre, OFF_RAD * turn), OFF_M * shift)
                )[1]
                x, y, z = 1000 * apply(T - true, table.centre)
                tilt = np.arccos(min(T[:3, 2] @ true[:3, 2], 1))
                errors.append((np.hypot(x, y), abs(z), *np.degrees([tilt, angle_between(T, true)])))
        whole, but_the_turn = (
            rate(int((np.array(errors) < limits).all(axis=1).sum()), len(errors)) for limits in LIMITS
        )
        what = f"{name}: starts from 35 mm and 15° off that converge, in {len(errors) // tries} frames"
        rows.append(row(what, f"{but_the_turn}; with its turn too, {whole}"))
    return rows


def kernel() -> list[dict[str, str]]:
    rng, speedups = np.random.default_rng(0), []
    sobel, angles = normalised_sobel(rng.integers(0, 255, (480, 640), np.uint8)), rng.uniform(0, 7, 160)
    contour = np.column_stack([rng.uniform(100, 380, (160, 2)), np.cos(angles), np.sin(angles)])
    for size in (8, 16, 48):

        def plain(size: int = size) -> Array:
            x, y = np.floor(contour[:, :2] + 0.5).astype(int).T[..., None, None] - size // 2
            cns = sobel[:, y + np.arange(size)[:, None], x + np.arange(size)]
            return ((contour[:, 2, None, None] * cns[0] + contour[:, 3, None, None] * cns[1]) ** 2).sum(axis=0)

        def compiled(size: int = size) -> Array:
            add_responses(sobel, contour, block := np.zeros((size, size), np.float32))
            return block

        np.testing.assert_allclose(compiled(), plain(), rtol=1e-4)
        slow, quick = (min(timeit.repeat(function, number=20, repeat=9)) / 20 for function in (plain, compiled))
        speedups.append(f"{slow / quick:.0f}")
    what = "The contour kernel, for blocks of 8, 16 and 48 shifts a side, at best of 9"
    return [row(what, f"{', '.join(speedups)} times as fast", "NumPy")]


def figures(first_seed: int = 0, scenes: int = 3, real_tries: int = 50) -> list[dict[str, str]]:
    return converge(range(first_seed, first_seed + scenes), real_tries) + kernel()


def weights(seed: int = 0, count: int = 100) -> list[dict[str, str]]:
    """From home to poses that the arm can take, with a post half way."""
    table = []
    for name in ("so101", "sim-fr3"):
        robot, rng = read_cell(name).robot, np.random.default_rng(seed)
        reach, home, hand = reach_map(robot), gripper_pose(robot, robot.home), hand_capsules(robot.gripper, 0.04)
        goals = [
            gripper_pose(robot, np.clip(robot.home + rng.normal(0, 0.7, len(robot.home)), robot.lower, robot.upper))
            for _ in range(400)
        ]
        goals, rows = [T for T in goals if np.linalg.norm((T - home)[:3, 3]) > 12 * reach.cell][:count], []
        for goal in goals:
            middle, costs = (goal + home)[:3, 3] / 2, []
            post = np.array([np.r_[middle, middle - (0, 0, 0.3), reach.cell]])
            with suppress(NoPath):
                for setting in (WEIGHTS[0], *WEIGHTS):
                    began, path = time.process_time(), plan_on_map(reach, home, goal, hand, post, setting)
                    seconds, (raw, smooth) = (
                        time.process_time() - began,
                        (np.diff(p, axis=0) for p in (path.nodes, path.curve)),
                    )
                    bends = (unit(smooth[1:, :3]) * unit(smooth[:-1, :3])).sum(axis=1)
                    turning = np.degrees(
                        [np.linalg.norm(raw[:, 3:], axis=1).sum(), np.arccos(np.clip(bends, -1, 1)).sum()]
                    )
                    costs.append((1000 * seconds, *turning))
                rows.append(costs[1:])
        for setting, costs in zip(WEIGHTS, np.swapaxes(rows, 0, 1), strict=True):
            cells = {
                "robot": f"`{name}`, {len(rows)} of {len(goals)} goals",
                "cost and heuristic weights": ", ".join(map(str, setting)),
            }
            for (head, form), column in zip(
                {"time": "{:.1f} ms", "turned": "{:.0f}°", "bent": "{:.0f}°"}.items(), costs.T, strict=True
            ):
                cells[head] = estimate(column, form, np.mean)
            table.append(cells)
    return table


if __name__ == "__main__":
    show(figures() + weights())
