"""Fetching from cupboards: python benchmarks/cupboards.py CAMPAIGN FIRST_SEED LAST_SEED

shelf, fridge, fridge-rows, fridge-hidden, fridge-two-shelves   the can from that bundled scene
groceries-shelf, groceries-fridge   six scanned groceries, of which the library has only the one that is asked for
"""

import json
from typing import Any

from bt_grasp import run_tree
from shared import logs, recorded, run_campaign, scan, scan_library

GROCERIES = ("005_tomato_soup_can", "004_sugar_box", "006_mustard_bottle", "003_cracker_box", "010_potted_meat_can")
"""Those that fit the gripper. The seed chooses the target among them."""
TOO_WIDE = "002_master_chef_can"
BUNDLED = ("shelf", "fridge", "fridge-rows", "fridge-hidden", "fridge-two-shelves")
CAMPAIGNS = (*BUNDLED, "groceries-shelf", "groceries-fridge")
NAMES = dict(zip((*GROCERIES, TOO_WIDE), ("soup", "sugar", "mustard", "crackers", "meat", "coffee"), strict=True))


def setting(campaign: str, seed: int) -> tuple[str, dict[str, Any]]:
    """The target's name, and the scene and library to run with."""
    if campaign in BUNDLED:
        return "can", {"scene": campaign}
    target = GROCERIES[seed % len(GROCERIES)]
    entries = [f'name = "{target}"']
    entries += [f'name = "{name}"\nmesh = {json.dumps(str(scan(key)))}' for key, name in NAMES.items() if key != target]
    text = f'layout = "{campaign.split("-")[1]}"\n' + "".join(f"\n[[object]]\n{entry}\n" for entry in entries)
    (scene := logs() / f"{campaign}-{seed}.toml").write_text(text)
    return target, {"scene": scene, "objects": scan_library(target, [target]).folder}


def run(campaign: str, errors: str, seed: int) -> dict[str, Any]:
    target, where = setting(campaign, seed)
    result = run_tree("fetch-from-fridge", {"object": target}, errors=errors, seed=seed, log_dir=logs(), **where)
    return recorded(result, seed, target=target)


if __name__ == "__main__":
    run_campaign(__doc__, CAMPAIGNS, run)
