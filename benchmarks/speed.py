"""How long a run takes to start, and how its work scales: python benchmarks/speed.py"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bt_grasp import build_tree, node
from bt_grasp.cell.file import read_cell
from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.poses import axes_along, invert, pose
from bt_grasp.gl.render import render
from bt_grasp.objects.library import Library
from bt_grasp.perception import build_octree, extract_planes, make_view, recognize_by_texture, register
from bt_grasp.testing import rehearse
from bt_grasp_hardware.sim.surfaces import WOOD, top_of
from summaries import estimate, ratio, row, show

FIRST_TICK = """
import os, sys
from bt_grasp.executive.runner import Runner
from bt_grasp.cli.main import main
Runner.tick = lambda self: os._exit(0)
sys.argv = ["bt-grasp", "run", "fetch-cup", "--log-dir", sys.argv[1]]
main()
"""
LIBRARIES = "import cv2, mujoco, OpenGL.GL, py_trees, pydantic, scipy.spatial"
CACHES = ("BT_GRASP_CACHE", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR")


def seconds_of(*arguments: str, **options: Any) -> tuple[float, bytes]:
    """Of a Python process; and its output."""
    began = time.perf_counter()
    output = subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options).stdout
    return time.perf_counter() - began, output


def figures(repeats: int = 3) -> list[dict[str, str]]:
    first, second, shares, ticks, imports = [], [], [], [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            where = {"cwd": folder, "env": os.environ | {name: f"{folder}/{name}" for name in CACHES}}
            for times in (first, second):
                seconds, output = seconds_of("-m", "bt_grasp", "run", "fetch-cup", "--json", **where)
                times.append(seconds)
            result = json.loads(output)
            shares.append(result["compute_s"] / (result["compute_s"] + result["robot_s"]))
            ticks.append(seconds_of("-c", FIRST_TICK, folder, **where)[0])
            imports.append(seconds_of("-c", LIBRARIES, **where)[0])
    return [
        row(
            f"`bt-grasp run fetch-cup` with empty caches, numba's too, {repeats} times: wall time",
            f"median {estimate(first, '{:.1f} s')}; {ratio(first, second)} the second run's",
            f"{estimate(second, '{:.1f} s')} for the second",
        ),
        row("Waiting in that second run, which is its process's first", f"median {estimate(shares, '{:.1%}')}"),
        row(
            "From that command to the first tick",
            f"median {estimate(ticks, '{:.1f} s')}",
            f"{ratio(ticks, imports)} importing the libraries",
        ),
    ]


def scaling() -> list[dict[str, str]]:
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
    rows = []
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
        figure = "{:.1f} times the time, and {:.1f} times the memory".format(*np.divide(*costs[::-1]))
        rows.append(row(f"Ten times the {name}, once", figure))
    return rows


if __name__ == "__main__":
    show(figures() + scaling())
