"""What the benchmarks share: the public data, a library of its scans, and the running of a campaign."""

import argparse
import fcntl
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import cv2

from bt_grasp.cell.file import read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.files import cache_folder
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library
from bt_grasp.results import RunResult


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


def library_of(label: str, meshes: dict[str, Path], cell: str = DEFAULT_CELL) -> Library:
    """A library in the cache with these meshes, made as `objects add` makes it."""
    library = Library(cache_folder() / "benchmarks" / label)
    library.folder.mkdir(parents=True, exist_ok=True)
    with (library.folder.parent / f"{label}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for name, path in meshes.items():
            if name not in library.own_names:
                print(f"adding {name}", file=sys.stderr)
                library.add(name, read_mesh(path), read_cell(cell).gripper)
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


def logs() -> Path:
    """The folder for the runs' logs, and for the scene and cell files that they name."""
    (folder := cache_folder() / "benchmarks" / "logs").mkdir(parents=True, exist_ok=True)
    return folder


def recorded(result: RunResult, seed: int, **more: Any) -> dict[str, Any]:
    """A run as JSON. Its log is kept only if it is not clean."""
    if result.clean and result.log:
        result.log.unlink()
    return {"seed": seed, **result.to_json(), **more}


def run_campaign(description: str, campaigns: Sequence[str], run: Callable[[str, str, int], dict[str, Any]]) -> None:
    """On the seeds that the command line gives. `run` takes the campaign, the level of errors and a seed."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("campaign", choices=campaigns)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--errors", default="typical")
    options, clean = parser.parse_args(), 0
    for seed in (seeds := range(options.first, options.last + 1)):
        clean += (one := run(options.campaign, options.errors, seed))["clean"]
        detail = "clean" if one["clean"] else f"{one['reason']} {one['truth']} {one['log']}"
        print(f"{seed}: {one['robot_s']:.1f} s moving, {one['compute_s']:.1f} s waiting; {detail}", flush=True)
    print(f"{options.campaign}: clean on {clean} of {len(seeds)}")
