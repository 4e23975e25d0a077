"""What the benchmarks share: the public data, and a library of its scans."""

import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import cv2

from bt_grasp.cell.file import read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.files import cache_folder
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library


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
