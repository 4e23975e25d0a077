"""Fetching from cupboards: python benchmarks/cupboards.py CAMPAIGN FIRST_SEED LAST_SEED

shelf, fridge, fridge-rows, fridge-hidden, fridge-two-shelves   the can from that bundled scene
groceries-shelf, groceries-fridge   six scanned groceries, of which the library has only the one that is asked for
cup                                 fetch-cup on the table, as the baseline for the wall time
"""

import argparse
import json
import os
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from bt_grasp import run_tree
from shared import scan, scan_library

GROCERIES = ("005_tomato_soup_can", "004_sugar_box", "006_mustard_bottle", "003_cracker_box", "010_potted_meat_can")
"""Those that fit the gripper. The seed chooses the target among them."""
TOO_WIDE = "002_master_chef_can"
BUNDLED = ("shelf", "fridge", "fridge-rows", "fridge-hidden", "fridge-two-shelves")
CAMPAIGNS = (*BUNDLED, "groceries-shelf", "groceries-fridge", "cup")
NAMES = dict(zip((*GROCERIES, TOO_WIDE), ("soup", "sugar", "mustard", "crackers", "meat", "coffee"), strict=True))


def setting(campaign: str, seed: int, folder: Path) -> tuple[str, dict[str, Any]]:
    """The target's name, and the scene and library to run with."""
    if campaign in BUNDLED:
        return "can", {"scene": campaign}
    target = GROCERIES[seed % len(GROCERIES)]
    entries = [f'name = "{target}"']
    entries += [f'name = "{name}"\nmesh = {json.dumps(str(scan(key)))}' for key, name in NAMES.items() if key != target]
    text = f'layout = "{campaign.split("-")[1]}"\n' + "".join(f"\n[[object]]\n{entry}\n" for entry in entries)
    (scene := folder / f"{campaign}-{seed}.toml").write_text(text)
    return target, {"scene": scene, "objects": scan_library(target, [target]).folder}


def fetch(campaign: str, errors: str, log_dir: Path, seed: int, **options: Any) -> dict[str, Any]:
    options |= {"errors": errors, "seed": seed, "log_dir": log_dir}
    if campaign == "cup":
        target, result = "cup", run_tree("fetch-cup", **options)
    else:
        target, where = setting(campaign, seed, log_dir)
        result = run_tree("fetch-from-fridge", {"object": target}, **where, **options)
    return {"seed": seed, "target": target, **result.to_json()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("campaign", choices=CAMPAIGNS)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--errors", default="typical")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--log-dir", type=Path, default=Path(tempfile.gettempdir(), "bt-grasp-benchmarks"))
    options = parser.parse_args()
    options.log_dir.mkdir(parents=True, exist_ok=True)
    seeds, runs = range(options.first, options.last + 1), []
    for seed in seeds[: len(GROCERIES)] if options.campaign.startswith("groceries") else ():
        setting(options.campaign, seed, options.log_dir)
    if options.jobs > 1:
        os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1", LP_NUM_THREADS="1")
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for run in pool.map(partial(fetch, options.campaign, options.errors, options.log_dir), seeds):
            runs.append(run)
            detail = "clean" if run["clean"] else f"{run['reason']} {run['truth']}"
            print(f"{run['seed']} {run['target']} {run['wall_s']:.0f} s: {detail}", flush=True)
    harmed = sum(bool(run["truth"]["collisions"] or run["truth"]["toppled"]) for run in runs)
    print(f"{options.campaign}: clean on {sum(run['clean'] for run in runs)} of {len(runs)}")
    print(f"a collision or a toppling in {harmed}; the hardest {max(run['truth']['peak_force_n'] for run in runs)} N")
    waiting = statistics.median(run["compute_s"] / (run["compute_s"] + run["robot_s"]) for run in runs)
    print(f"medians: {statistics.median(run['wall_s'] for run in runs):.1f} s of wall time; {waiting:.0%} waiting")


if __name__ == "__main__":
    main()
