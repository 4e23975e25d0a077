"""Clean rates of whole fetches in simulation: python benchmarks/fetch.py CAMPAIGN FIRST_SEED LAST_SEED

cup      fetch-cup on the bundled scene
scans    a soup can, sugar box or mustard bottle on the table, among five unknown scans
mugs     one of six plain mugs and cups on the table, among five unknown scans
shelf    the objects of `scans` on the shelf, among three unknown scans
fridge   the same in the fridge
blocked  the soup can deep on the shelf, close behind a known sugar box or mustard bottle
unknown  fetch-unknown on a graspable scan among three others, given its position to within 3 cm
"""

import argparse
import json
import os
import resource
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from bt_grasp import run_tree
from shared import data, scan, scan_library

GROCERIES = ("005_tomato_soup_can", "004_sugar_box", "006_mustard_bottle")
MUGS = ("025_mug", "065-a_cups", "065-d_cups", "065-g_cups", "ACE_Coffee_Mug_Kristen_16_oz_cup")
MUGS += ("Threshold_Porcelain_Coffee_Mug_All_Over_Bead_White",)
CAMPAIGNS = ("cup", "scans", "mugs", "shelf", "fridge", "blocked", "unknown")
TOO_WIDE = ("002_master_chef_can", "019_pitcher_base", "036_wood_block", "007_tuna_fish_can", "008_pudding_box")
"""On every level axis as they stand, and with no rim, for a gripper that opens 80 mm."""


def unknown_scene(seed: int) -> tuple[str, str, str]:
    """The target's name, the scene file's text, and the rough position."""
    rng, scans = (
        np.random.default_rng(seed),
        sorted(path.name for path in data("ycb_meshes").iterdir() if path.is_dir()),
    )
    graspable = [name for name in scans if name not in TOO_WIDE]
    target, position = graspable[seed % len(graspable)], rng.uniform((0.42, -0.2), (0.62, 0.2))
    names = [target, *rng.choice([name for name in scans if name != target], 3, replace=False)]
    entries = [f'[[object]]\nname = "{name}"\nmesh = {json.dumps(str(scan(name)))}\n' for name in names]
    entries[0] += f"position = {position.tolist()}\n"
    return target, "\n".join(entries), "{:.3f},{:.3f}".format(*position + rng.uniform(-0.02, 0.02, 2))


def scene_for(campaign: str, seed: int) -> tuple[str, str]:
    """The target's name, and the scene file's text."""
    rng, targets = np.random.default_rng(seed), MUGS if campaign == "mugs" else GROCERIES
    layout, target = campaign if campaign in ("shelf", "fridge") else "table", targets[seed % len(targets)]
    if campaign == "blocked":
        layout, target, y = "shelf", GROCERIES[0], rng.uniform(-0.15, 0.15)
        entries = [f'name = "{target}"\nposition = [0.80, {y}]']
        entries.append(f'name = "{GROCERIES[1 + seed % 2]}"\nposition = [0.70, {y + rng.uniform(-0.01, 0.01)}]')
    else:
        scans = sorted(path.name for path in data("ycb_meshes").iterdir() if path.is_dir() and path.name != target)
        others = rng.choice(scans, 5 if layout == "table" else 3, replace=False)
        entries = [f'name = "{target}"', *(f'name = "{name}"\nmesh = {json.dumps(str(scan(name)))}' for name in others)]
    return target, f'layout = "{layout}"\n' + "".join(f"\n[[object]]\n{entry}\n" for entry in entries)


def library_for(campaign: str) -> Path:
    return scan_library(*(("mugs", MUGS) if campaign == "mugs" else ("scans", GROCERIES))).folder


def fetch(campaign: str, cell: str | None, errors: str, log_dir: Path, seed: int) -> dict[str, Any]:
    shared: dict[str, Any] = {"cell": cell, "errors": errors, "seed": seed, "log_dir": log_dir}
    if campaign == "cup":
        target, result = "cup", run_tree("fetch-cup", **shared)
    elif campaign == "unknown":
        target, text, near = unknown_scene(seed)
        (scene := log_dir / f"{campaign}-{seed}.toml").write_text(text)
        result = run_tree("fetch-unknown", {"near": near}, scene=scene, **shared)
    else:
        target, text = scene_for(campaign, seed)
        (scene := log_dir / f"{campaign}-{seed}.toml").write_text(text)
        tree = "fetch-from-fridge" if campaign == "fridge" else "fetch"
        result = run_tree(tree, {"object": target}, scene=scene, objects=library_for(campaign), **shared)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"seed": seed, "target": target, "clean": result.is_clean(target), "peak_mb": peak_mb, **result.to_json()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("campaign", choices=CAMPAIGNS)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--cell")
    parser.add_argument("--errors", default="none")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--log-dir", type=Path, default=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
    options = parser.parse_args()
    options.log_dir.mkdir(parents=True, exist_ok=True)
    if options.campaign not in ("cup", "unknown"):
        library_for(options.campaign)
    if options.jobs > 1:
        os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1", LP_NUM_THREADS="1")
    results = []
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for run in pool.map(
            partial(fetch, options.campaign, options.cell, options.errors, options.log_dir),
            range(options.first, options.last + 1),
        ):
            results.append(run)
            detail = "clean" if run["clean"] else f"{run['reason']} {run['truth']}"
            print(f"{run['seed']} {run['target']} {run['wall_s']:.0f} s: {detail}", flush=True)
    clean, hit = sum(run["clean"] for run in results), sum(run["truth"]["collisions"] > 0 for run in results)
    print(f"{options.campaign}: clean on {clean} of {len(results)}; a collision in {hit}")
    print(f"the hardest was {max(run['truth']['peak_force_n'] for run in results)} N")
    medians = {
        key: round(statistics.median(run[key] for run in results), 1) for key in ("wall_s", "robot_s", "compute_s")
    }
    print(f"medians: {medians}; wall over robot time {medians['wall_s'] / medians['robot_s']:.2f}")
    print(f"peak memory {max(run['peak_mb'] for run in results)} MB")


if __name__ == "__main__":
    main()
