"""Modelling and grasping objects that the library lacks: python benchmarks/unknown.py

temple   camera poses on templeRing from images and intrinsics, against the published ones
models   single-camera models of textured scans against their true surface; and the grasp search on each, with the
         hierarchy against without
"""

import json
import time

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp import run_tree
from bt_grasp.access.hierarchy import merit, search_grasps
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.settings import Settings
from bt_grasp.devices import Request
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import angle_between, apply, horn, invert, pose
from bt_grasp.objects.library import Library
from bt_grasp.perception.reconstruction.sfm.dense import reconstruct
from bt_grasp.perception.reconstruction.sfm.folder import read_sequence
from bt_grasp_hardware.sim.driver import build_simulation
from shared import data, logs, scan
from summaries import estimate, row, show

PRINTED = ("002_master_chef_can", "003_cracker_box", "004_sugar_box", "005_tomato_soup_can", "006_mustard_bottle")
PRINTED += ("007_tuna_fish_can", "008_pudding_box", "009_gelatin_box", "010_potted_meat_can", "021_bleach_cleanser")
PRINTED += ("035_power_drill", "077_rubiks_cube")
MODEL = """<root BTCPP_format="4"><BehaviorTree ID="model"><Sequence>
<SubTree ID="survey-places"/>
<SubTree ID="model-unknown-object" near="0.5,0" target="{target}"/>
</Sequence></BehaviorTree></root>"""


def temple() -> list[dict[str, str]]:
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
    what = f"{len(true)} views of templeRing from images alone: the worst camera, and reprojection"
    return [
        row(what, f"{degrees:.2f}° and {share:.2%} of the ring; {structure.error_px:.2f} px", "The published poses")
    ]


def figures(first_seed: int = 0, count: int = len(PRINTED)) -> list[dict[str, str]]:
    cell, errors, speedups, shares = read_cell("sim-fr3-mono"), [], [], []
    for seed in range(first_seed, first_seed + count):
        name, scene = PRINTED[seed % len(PRINTED)], logs() / f"model-{seed}.toml"
        scene.write_text(f'[[object]]\nname = "it"\nmesh = {json.dumps(str(scan(name)))}\nposition = [0.5, 0]\n')
        result = run_tree(MODEL, cell=cell.path, scene=scene, seed=seed, log_dir=None)
        if result.reason:
            print(f"{seed} {name}: {result.reason.message}")
            continue
        target = result.blackboard["target"]
        body = build_simulation(cell, Request(Library(), scene, seed))[0].data.body("item 0")
        surface = apply(pose(body.xpos, body.xmat.reshape(3, 3)), read_mesh(scan(name)).sample(0.0005, 400_000)[0])
        oriented = target.model.oriented
        distances = cKDTree(surface).query(apply(target.T_world_object, oriented.points))[0]
        errors.append(1000 * np.median(distances[oriented.measured]))
        search_grasps(oriented, cell.gripper)
        best, seconds = [], []
        for hierarchical in (True, False):
            began = time.process_time()
            best.append(merit(search_grasps(oriented, cell.gripper, hierarchical)).max(initial=0))
            seconds.append(time.process_time() - began)
        if best[1]:
            speedups.append(seconds[1] / seconds[0])
            shares.append(best[0] / best[1])
    error = f"{len(errors)} of {count} modelled; median {estimate(errors, '{:.2f} mm')}, and at worst {max(errors):.2f}"
    speed = f"median {estimate(speedups, '{:.1f} times')} as fast, and at least {min(speedups):.1f}"
    speed += f"; the best score is within 5% on {sum(share >= 0.95 for share in shares)}"
    speed += f", and at worst {min(shares):.2f} of it"
    return [
        row("Single-camera models of textured scans, in simulation: the error of the surface that was seen", error),
        row(
            f"The grasp search through the hierarchy, on the {len(shares)} with a grasp, on which it was tuned",
            speed,
            "The full search",
        ),
    ]


if __name__ == "__main__":
    show(temple() + figures())
