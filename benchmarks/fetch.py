"""Clean rates of whole fetches in simulation.

python benchmarks/fetch.py cup 1000 1019      fetch-cup on the bundled scene
python benchmarks/fetch.py scans 1000 1029    a soup can, sugar box or mustard bottle among five unknown scans
python benchmarks/fetch.py mugs 1000 1059     one of six plain mugs and cups among five unknown scans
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

GSO_MUGS = ("ACE_Coffee_Mug_Kristen_16_oz_cup", "Threshold_Porcelain_Coffee_Mug_All_Over_Bead_White")
TARGETS: dict[str, tuple[str, ...]] = {
    "cup": ("cup",),
    "scans": ("005_tomato_soup_can", "004_sugar_box", "006_mustard_bottle"),
}
TARGETS["mugs"] = ("025_mug", "065-a_cups", "065-d_cups", "065-g_cups", *GSO_MUGS)
OTHERS = 5


def scene_text(target: str, seed: int) -> str:
    scans = sorted(path.name for path in data("ycb_meshes").iterdir() if path.is_dir() and path.name != target)
    others = np.random.default_rng(seed).choice(scans, OTHERS, replace=False)
    entries = [f'name = "{target}"', *(f'name = "{name}"\nmesh = {json.dumps(str(scan(name)))}' for name in others)]
    return 'layout = "table"\n' + "".join(f"\n[[object]]\n{entry}\n" for entry in entries)


def fetch(campaign: str, log_dir: Path, seed: int) -> dict[str, Any]:
    target = TARGETS[campaign][seed % len(TARGETS[campaign])]
    if campaign == "cup":
        result = run_tree("fetch-cup", seed=seed, log_dir=log_dir)
    else:
        (scene := log_dir / f"{campaign}-{seed}.toml").write_text(scene_text(target, seed))
        objects = scan_library(campaign, TARGETS[campaign]).folder
        result = run_tree("fetch", {"object": target}, scene=scene, seed=seed, objects=objects, log_dir=log_dir)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"seed": seed, "target": target, "clean": result.is_clean(target), "peak_mb": peak_mb, **result.to_json()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("campaign", choices=TARGETS)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--log-dir", type=Path, default=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
    options = parser.parse_args()
    options.log_dir.mkdir(parents=True, exist_ok=True)
    if options.campaign != "cup":
        scan_library(options.campaign, TARGETS[options.campaign])
    if options.jobs > 1:
        os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1", LP_NUM_THREADS="1", OMP_NUM_THREADS="1")
    results = []
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for run in pool.map(partial(fetch, options.campaign, options.log_dir), range(options.first, options.last + 1)):
            results.append(run)
            detail = "clean" if run["clean"] else f"{run['reason']} {run['truth']}"
            print(f"{run['seed']} {run['target']} {run['wall_s']:.0f} s: {detail}", flush=True)
    print(f"clean on {sum(run['clean'] for run in results)} of {len(results)}")
    medians = {key: statistics.median(run[key] for run in results) for key in ("wall_s", "robot_s", "compute_s")}
    print(f"medians: {medians}; wall over robot time {medians['wall_s'] / medians['robot_s']:.2f}")
    print(f"peak memory {max(run['peak_mb'] for run in results)} MB")


if __name__ == "__main__":
    main()
