"""Modelling and grasping objects that the library lacks: python benchmarks/unknown.py WHAT [FIRST_SEED LAST_SEED]

temple   camera poses on templeRing from images and intrinsics, against the published ones
models   single-camera models of textured scans against their true surface; and the grasp search on each, with the
         hierarchy against without
packed   clear-table on VGN's packed scenes, with a depth camera
"""

import argparse
import json
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from bt_grasp import run_tree
from bt_grasp.access.hierarchy import merit, search_grasps
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.settings import Settings
from bt_grasp.devices import Request
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import UP, angle_between, apply, horn, invert, pose, rotation
from bt_grasp.objects.library import Library
from bt_grasp.perception.reconstruction.sfm.dense import reconstruct
from bt_grasp.perception.reconstruction.sfm.folder import read_sequence
from bt_grasp_hardware.sim.driver import build_simulation
from bt_grasp_hardware.sim.placement import too_near
from shared import data, scan

PRINTED = ("002_master_chef_can", "003_cracker_box", "004_sugar_box", "005_tomato_soup_can", "006_mustard_bottle")
PRINTED += ("007_tuna_fish_can", "008_pudding_box", "009_gelatin_box", "010_potted_meat_can", "021_bleach_cleanser")
PRINTED += ("035_power_drill", "077_rubiks_cube")
MODEL = """<root BTCPP_format="4"><BehaviorTree ID="model"><Sequence>
<SubTree ID="survey-places"/>
<SubTree ID="model-unknown-object" near="0.5,0" target="{target}"/>
</Sequence></BehaviorTree></root>"""
SCRATCH = Path(tempfile.gettempdir(), "bt-grasp-benchmarks")


def temple(seeds: range) -> None:
    folder = data("temple_ring")
    rows = [np.array(line.split()[10:], float) for line in (folder / "templeR_par.txt").read_text().splitlines()[1:]]
    true = np.array([invert(pose(row[9:], row[:9].reshape(3, 3))) for row in rows])
    structure = reconstruct(read_sequence(folder, None)[1], Settings(), 0)[0]
    ours, theirs = structure.poses[:, :3, 3], true[:, :3, 3]
    scale = np.sqrt(theirs.var(axis=0).sum() / ours.var(axis=0).sum())
    T = horn(scale * ours, theirs)
    degrees = max(np.degrees(angle_between(T @ a, b)) for a, b in zip(structure.poses, true, strict=True))
    a, b, c = theirs[[0, len(theirs) // 2, -1]]
    diameter = np.prod(np.linalg.norm([a - b, b - c, c - a], axis=1)) / np.linalg.norm(np.cross(b - a, c - a))
    share = np.linalg.norm(apply(T, scale * ours) - theirs, axis=1).max() / diameter
    print(f"worst camera: {degrees:.2f} degrees, {share:.2%} of the diameter; reprojection {structure.error_px:.2f} px")


def models(seeds: range) -> None:
    cell, errors, speedups, shares = read_cell("sim-fr3-mono"), [], [], []
    for seed in seeds:
        name, scene = PRINTED[seed % len(PRINTED)], SCRATCH / f"model-{seed}.toml"
        scene.write_text(f'[[object]]\nname = "it"\nmesh = {json.dumps(str(scan(name)))}\nposition = [0.5, 0]\n')
        result = run_tree(MODEL, cell=cell.path, scene=scene, seed=seed, log_dir=None)
        if result.reason:
            print(f"{seed} {name}: {result.reason.message}")
            errors.append(np.inf)
            continue
        target = result.blackboard["target"]
        body = build_simulation(cell, Request(Library(), scene, seed))[0].data.body("item 0")
        surface = apply(pose(body.xpos, body.xmat.reshape(3, 3)), read_mesh(scan(name)).sample(0.0005, 400_000)[0])
        oriented = target.model.oriented
        distances = cKDTree(surface).query(apply(target.T_world_object, oriented.points))[0]
        errors.append(1000 * np.median(distances[oriented.measured]))
        line = f"{seed} {name}: median {errors[-1]:.2f} mm, {1000 * np.median(distances):.2f} with the hidden sides"
        search_grasps(oriented, cell.gripper)
        best, seconds = [], []
        for hierarchical in (True, False):
            began = time.process_time()
            best.append(merit(search_grasps(oriented, cell.gripper, hierarchical)).max(initial=0))
            seconds.append(time.process_time() - began)
        if best[1]:
            speedups.append(seconds[1] / seconds[0])
            shares.append(best[0] / best[1])
            line += f"; search {speedups[-1]:.1f} times as fast ({1000 * seconds[0]:.0f} ms), best {shares[-1]:.3f}"
        print(line, flush=True)
    print(f"median error {statistics.median(errors):.2f} mm, worst {max(errors):.2f} mm")
    print(
        f"speed-up: median {statistics.median(speedups):.1f}, least {min(speedups):.1f}; worst share {min(shares):.3f}"
    )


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


class Attempts(Observer):
    """A reach for a grasp is an attempt. It has held if the load gets as far as being lowered."""

    def on_start(self, nodes: Sequence[Node]) -> None:
        self.nodes, self.counts = nodes, Counter[str]()

    def on_tick(self, tick: Tick) -> None:
        self.counts.update(self.nodes[index].name for index, status, _ in tick.changes if status == "RUNNING")


def packed(seeds: range) -> None:
    total = Counter[str]()
    for seed in seeds:
        (scene := SCRATCH / f"packed-{seed}.toml").write_text(packed_scene(seed))
        attempts = Attempts()
        result = run_tree(
            "clear-table", cell="sim-fr3-depth", scene=scene, seed=seed, log_dir=SCRATCH, observers=[attempts]
        )
        counts = {"attempts": attempts.counts["reach in"], "held": attempts.counts["lower"], "objects": 5}
        cleared = result.truth["delivered"] + result.truth.get("set_down", {}).get("aside", [])
        total.update(counts | {"cleared": len(cleared), "collisions": result.truth["collisions"]})
        print(seed, f"{result.wall_s:.0f} s", counts, result.truth, result.reason and result.reason.message, flush=True)
    print(dict(total))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("temple", "models", "packed"))
    parser.add_argument("seeds", type=int, nargs="*", default=[0, 11])
    options = parser.parse_args()
    SCRATCH.mkdir(exist_ok=True)
    globals()[options.what](range(options.seeds[0], options.seeds[-1] + 1))
