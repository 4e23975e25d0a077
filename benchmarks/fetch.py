"""Fetching scans of real things from the table: python benchmarks/fetch.py CAMPAIGN FIRST_SEED LAST_SEED

scans         a soup can, sugar box or mustard bottle, among five unknown scans
mugs          one of six plain mugs and cups, among five unknown scans
unknown       fetch-unknown on a graspable scan among three others, given its position to within 3 cm
unknown-mono  the same with a single camera
"""

import json
from typing import Any

import numpy as np

from bt_grasp import run_tree
from shared import data, logs, recorded, run_campaign, scan, scan_library

GROCERIES = ("005_tomato_soup_can", "004_sugar_box", "006_mustard_bottle")
MUGS = ("025_mug", "065-a_cups", "065-d_cups", "065-g_cups", "ACE_Coffee_Mug_Kristen_16_oz_cup")
MUGS += ("Threshold_Porcelain_Coffee_Mug_All_Over_Bead_White",)
CAMPAIGNS = ("scans", "mugs", "unknown", "unknown-mono")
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


def known_scene(targets: tuple[str, ...], seed: int) -> tuple[str, str]:
    """The target's name, and the scene file's text."""
    rng, target = np.random.default_rng(seed), targets[seed % len(targets)]
    scans = sorted(path.name for path in data("ycb_meshes").iterdir() if path.is_dir() and path.name != target)
    others = rng.choice(scans, 5, replace=False)
    entries = [f'name = "{target}"', *(f'name = "{name}"\nmesh = {json.dumps(str(scan(name)))}' for name in others)]
    return target, 'layout = "table"\n' + "".join(f"\n[[object]]\n{entry}\n" for entry in entries)


def run(campaign: str, errors: str, seed: int) -> dict[str, Any]:
    scene = logs() / f"{campaign}-{seed}.toml"
    options: dict[str, Any] = {"scene": scene, "errors": errors, "seed": seed, "log_dir": logs()}
    if campaign.startswith("unknown"):
        target, text, near = unknown_scene(seed)
        scene.write_text(text)
        cell = "sim-fr3-mono" if campaign == "unknown-mono" else None
        result = run_tree("fetch-unknown", {"near": near}, cell=cell, **options)
    else:
        target, text = known_scene(targets := MUGS if campaign == "mugs" else GROCERIES, seed)
        scene.write_text(text)
        result = run_tree("fetch", {"object": target}, objects=scan_library(campaign, targets).folder, **options)
    return recorded(result, seed, target=target, clean=result.is_clean(target))


if __name__ == "__main__":
    run_campaign(__doc__, CAMPAIGNS, run)
