"""clear-table on VGN's objects, with a depth camera: python benchmarks/vgn.py SCENES FIRST_SEED LAST_SEED

packed   five that stand upright and close together
pile     five that were dropped on each other
"""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp import run_tree
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import UP, rotation
from bt_grasp_hardware.sim.placement import too_near
from shared import data, logs, recorded, run_campaign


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


def run(kind: str, errors: str, seed: int) -> dict[str, Any]:
    (scene := logs() / f"{kind}-{seed}.toml").write_text(SCENES[kind](seed))
    where = {"cell": "sim-fr3-depth", "scene": scene, "seed": seed, "errors": errors, "log_dir": logs()}
    result = run_tree("clear-table", observers=[attempts := Attempts()], **where)
    cleared = len(result.truth["delivered"] + result.truth.get("set_down", {}).get("aside", []))
    tried = attempts.counts["reach in"]
    counts = {"attempts": tried, "held": min(tried, attempts.counts["lower"], cleared), "cleared": cleared}
    return recorded(result, seed, clean=result.clean and cleared == 5, objects=5, **counts)


if __name__ == "__main__":
    run_campaign(__doc__, list(SCENES), run)
