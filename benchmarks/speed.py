"""Where fetch-cup's time and memory go: python benchmarks/speed.py WHAT [FIRST_SEED LAST_SEED]

start    from the command to the first tick, against importing the libraries that it cannot do without
fetches  many in one process: the share of time spent waiting, wall time against the robot's, and memory
scaling  time and memory with ten times the points, views, library objects and tree nodes
"""

import argparse
import gc
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bt_grasp import build_tree, node, run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import axes_along, invert, pose
from bt_grasp.gl.render import render
from bt_grasp.objects.library import Library
from bt_grasp.perception import build_octree, extract_planes, make_view, recognize_by_texture, register
from bt_grasp.testing import rehearse
from bt_grasp_hardware.sim.surfaces import WOOD, top_of

FIRST_TICK = """
import os, sys
from bt_grasp.executive.runner import Runner
from bt_grasp.cli.main import main
Runner.tick = lambda self: os._exit(0)
sys.argv = ["bt-grasp", "run", "fetch-cup", "--log-dir", sys.argv[1]]
main()
"""
LIBRARIES = "import cv2, mujoco, OpenGL.GL, py_trees, pydantic, scipy.spatial"


def start(seeds: range) -> None:
    seconds: dict[str, list[float]] = {FIRST_TICK: [], LIBRARIES: []}
    with tempfile.TemporaryDirectory() as folder:
        for script in [FIRST_TICK, LIBRARIES] * 5:
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", script, folder], check=True, capture_output=True)
            seconds[script].append(time.perf_counter() - began)
    ours, bare = map(statistics.median, seconds.values())
    print(f"first tick after {ours:.2f} s, {ours / bare:.1f} times importing the libraries")


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def fetches(seeds: range) -> None:
    rows = []
    for seed in seeds:
        result = run_tree("fetch-cup", seed=seed, log_dir=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
        times, clean = (result.wall_s, result.robot_s, result.compute_s), result.is_clean("cup")
        detail = "clean" if clean else result.to_json()
        del result
        gc.collect()
        rows.append((*times, clean, resident_mb()))
        print(seed, np.round(times, 1), f"{rows[-1][-1]:.0f} MB", detail, flush=True)
    wall, robot, compute, clean, memory = np.array(rows).T
    print(f"clean on {clean.sum():.0f} of {len(rows)}; median wall time {np.median(wall):.1f} s")
    for name, shares in (("waiting", compute / (compute + robot)), ("wall over robot time", wall / robot)):
        print(f"{name}: least, median and most {np.percentile(shares, [0, 50, 100]).round(2)}")
    fifths = [round(float(np.median(part))) for part in np.array_split(memory, min(5, len(memory)))]
    print(f"MB after a run, by fifths: {fifths}; peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}")


def scaling(seeds: range) -> None:
    cell, can = read_cell("sim-fr3"), Library().get("can")
    settings, empty = cell.table.settings, replace(cell.fixtures, regions=(cell.table.places["table"].box(),))
    things = [(top_of(cell.table.fixtures["table"].box(), WOOD, 1200), np.eye(4)), (can.mesh, pose((0.5, 0, 0)))]

    def frame(side: float, zoom: float) -> Frame:
        camera = Intrinsics.centred(round(640 * zoom), round(400 * zoom), 500 * zoom)
        T = pose((0.25, side, 0.35), axes_along((0.25, -side, -0.3), (-1, 0, -1)))
        color, depth = render([(mesh, invert(T) @ at) for mesh, at in things], camera)
        return Frame(color, camera, depth, T_world_camera=T)

    def model(frames: list[Frame], objects: int) -> None:
        workspace = empty
        for given in frames:
            view = register(make_view(given, settings), workspace, settings).view
            workspace = replace(workspace, views=(*workspace.views, view))
        workspace = replace(workspace, planes=extract_planes(workspace, settings.planes))
        found = recognize_by_texture(workspace, [can, *others[: objects - 1]], settings)
        assert found
        build_octree(replace(workspace, objects=found), settings)

    def tick(count: int) -> None:
        rehearse(build_tree(node("Sequence", *[node("Sequence", *[node("AlwaysSuccess")] * 9)] * (count // 10))))

    others = [replace(Library().get("carton"), name=f"carton {number}") for number in range(40)]
    jobs: dict[str, Callable[[int], Callable[[], None]]] = {
        "points": lambda n: partial(model, [frame(0, n**0.5)], 1),
        "views": lambda n: partial(model, [frame(side, 1) for side in np.linspace(-0.2, 0.2, 2 * n)], 1),
        "library objects": lambda n: partial(model, [frame(0, 1)], 4 * n),
        "tree nodes": lambda n: partial(tick, 2000 * n),
    }
    for name, job in jobs.items():
        costs = []
        for work in (job(1), job(10)):
            tracemalloc.start()
            work()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            began = time.process_time()
            work()
            costs.append((time.process_time() - began, peak))
        print("ten times the {}: {:.1f} times the time, {:.1f} the memory".format(name, *np.divide(*costs[::-1])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("start", "fetches", "scaling"))
    parser.add_argument("seeds", type=int, nargs="*", default=[0, 49])
    options = parser.parse_args()
    globals()[options.what](range(options.seeds[0], options.seeds[-1] + 1))
