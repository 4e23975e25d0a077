"""What the benchmarks share: the public data, a library of its scans, and the running of a campaign."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import cv2

from bt_grasp.cell.file import read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.files import cache_folder
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM", "LP_NUM_THREADS"), "1")
"""For the environment of processes that share the cores."""


def data(name: str) -> Path:
    folder = Path(os.environ.get("BT_GRASP_DATA", ""), name).resolve()
    if not folder.is_dir():
        sys.exit(f"this benchmark needs the data set '{name}'; set BT_GRASP_DATA to the folder that holds it")
    return folder


def scan(name: str) -> Path:
    """The mesh file of a YCB scan, or of a scanned mug."""
    if name[0].isdigit():
        return data("ycb_meshes") / name / "textured.obj"
    return next((data("gso_mugs") / name).rglob("model.obj"))


def scan_library(label: str, names: Iterable[str]) -> Library:
    return library_of(label, {name: scan(name) for name in names})


def library_of(label: str, meshes: dict[str, Path]) -> Library:
    """A library in the cache with these meshes, made as `objects add` makes it."""
    library = Library(cache_folder() / "benchmarks" / label)
    for name, path in meshes.items():
        if name not in library.own_names:
            print(f"adding {name}", file=sys.stderr)
            library.add(name, read_mesh(path), read_cell(DEFAULT_CELL).gripper)
    return library


HALVES = {"tuning": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}


def frames(name: str, half: str) -> list[Path]:
    """Every other frame of a set, in the order of their names."""
    return sorted(path.parent for path in data(name).glob("*/truth.json"))[HALVES[half]]


def sift_seconds(color: Array) -> float:
    """The baseline: the processor time of SIFT alone, at best."""
    times = []
    for _ in range(3):
        began = time.process_time()
        cv2.SIFT.create().detectAndCompute(cv2.cvtColor(color, cv2.COLOR_RGB2GRAY), None)
        times.append(time.process_time() - began)
    return min(times)


def run_campaign(
    description: str,
    campaigns: Sequence[str],
    one_run: Callable[[str, str, Path, int], dict[str, Any]],
    prepare: Callable[[str, range, Path], None] = lambda campaign, seeds, folder: None,
) -> None:
    """As the command line asks. `one_run` takes the campaign, the level of errors, the logs' folder and a seed."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("campaign", choices=campaigns)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--errors", default="typical")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--log-dir", type=Path, default=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
    options = parser.parse_args()
    options.log_dir.mkdir(parents=True, exist_ok=True)
    seeds, runs = range(options.first, options.last + 1), []
    prepare(options.campaign, seeds, options.log_dir)
    if options.jobs > 1:
        os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for run in pool.map(partial(one_run, options.campaign, options.errors, options.log_dir), seeds):
            runs.append(run)
            detail = "clean" if run["clean"] else f"{run['reason']} {run['truth']}"
            print(f"{run['seed']} {run.get('target', '')} {run['wall_s']:.0f} s: {detail}", flush=True)
    harmed = sum(bool(run["truth"]["collisions"] or run["truth"]["toppled"]) for run in runs)
    print(f"{options.campaign}: clean on {sum(run['clean'] for run in runs)} of {len(runs)}")
    print(f"a collision or a toppling in {harmed}; the hardest {max(run['truth']['peak_force_n'] for run in runs)} N")
    if handle := max(run["truth"].get("handle_force_n", 0) for run in runs):
        print(f"the greatest force on a handle: {handle} N")
    waiting = statistics.median(run["compute_s"] / (run["compute_s"] + run["robot_s"]) for run in runs)
    print(f"medians: {statistics.median(run['wall_s'] for run in runs):.1f} s of wall time; {waiting:.0%} waiting")
