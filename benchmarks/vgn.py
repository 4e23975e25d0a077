"""clear-table on VGN's objects, with a depth camera: python benchmarks/vgn.py SCENES FIRST_SEED LAST_SEED

packed   five that stand upright and close together
pile     five that were dropped on each other
"""

import argparse
import json
import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp import run_tree
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import UP, rotation
from bt_grasp_hardware.sim.placement import too_near
from shared import data


def packed_scene(seed: int) -> str:
    """As VGN draws them: scaled by 0.7 to 0.9, anywhere in a 14 cm square where they touch no other."""
    rng, meshes = np.random.default_rng(seed), sorted(data("vgn_objects").glob("packed/*_visual.obj"))
    entries, taken = [], []
    while len(entries) < 5:
        entries, taken = [], []
        for _ in range(60):
            path, scale, yaw = meshes[rng.integers(len(meshes))], rng.uniform(0.7, 0.9), rng.uniform(0, 360)
            position, points = rng.uniform(-0.07, 0.07, 2) + np.array([0.52, 0]), scale * read_mesh(path).vertices
            points = (points - (points.min(axis=0) + points.max(axis=0)) / 2) @ rotation(np.radians(yaw) * UP).T
            outline = points[:, :2][ConvexHull(points[:, :2]).vertices] + position
            if len(entries) < 5 and not any(too_near(outline, other, 0.002) for other in taken):
                taken.append(outline)
                entry = f'name = "thing {len(taken)}"\nmesh = {json.dumps(str(path))}\nscale = {scale}\n'
                entries.append(f"[[object]]\n{entry}position = {position.tolist()}\nyaw_deg = {yaw}\n")
    return "\n".join(entries)


def pile_scene(seed: int) -> str:
    """As VGN draws them: scaled by 0.8 to 1, and dropped one after another."""
    rng, meshes = np.random.default_rng(seed), sorted(data("vgn_objects").glob("pile/*_visual.obj"))
    entries = (
        f'[[object]]\nname = "thing {n}"\nmesh = {json.dumps(str(meshes[rng.integers(len(meshes))]))}\n'
        f"scale = {rng.uniform(0.8, 1)}\n"
        for n in range(1, 6)
    )
    return 'layout = "pile"\n\n' + "\n".join(entries)


SCENES = {"packed": packed_scene, "pile": pile_scene}


class Attempts(Observer):
    """A reach for a grasp is an attempt. It has held if its load is lowered, and the judge finds it moved."""

    def on_start(self, nodes: Sequence[Node]) -> None:
        self.nodes, self.counts = nodes, Counter[str]()

    def on_tick(self, tick: Tick) -> None:
        self.counts.update(self.nodes[index].name for index, status, _ in tick.changes if status == "RUNNING")


def clear(kind: str, errors: str, log_dir: Path, seed: int) -> tuple[dict[str, int], str]:
    (scene := log_dir / f"{kind}-{seed}.toml").write_text(SCENES[kind](seed))
    where = {"cell": "sim-fr3-depth", "scene": scene, "seed": seed, "errors": errors, "log_dir": log_dir}
    result = run_tree("clear-table", observers=[attempts := Attempts()], **where)
    cleared = result.truth["delivered"] + result.truth.get("set_down", {}).get("aside", [])
    tried = attempts.counts["reach in"]
    counts = {"attempts": tried, "held": min(tried, attempts.counts["lower"], len(cleared)), "objects": 5}
    counts |= {"cleared": len(cleared), "dropped": len(result.truth["dropped"])}
    counts["collisions"] = result.truth["collisions"]
    return counts, f"{seed} {result.wall_s:.0f} s {counts} {result.truth} {result.reason and result.reason.message}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", choices=SCENES)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--errors", default="typical")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--log-dir", type=Path, default=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
    options, total = parser.parse_args(), Counter[str]()
    options.log_dir.mkdir(parents=True, exist_ok=True)
    if options.jobs > 1:
        os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1", LP_NUM_THREADS="1")
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        work = partial(clear, options.scenes, options.errors, options.log_dir)
        for counts, line in pool.map(work, range(options.first, options.last + 1)):
            total.update(counts)
            print(line, flush=True)
    print(dict(total))


if __name__ == "__main__":
    main()
