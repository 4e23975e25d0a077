"""The service tasks: python benchmarks/service.py CAMPAIGN FIRST_SEED LAST_SEED

set-table, stack, put-away, pour-drink   that task in its own scene
fridge-door   fetch-from-fridge in the kitchen
wrong-hinge   the fridge's door is opened and shut, with its hinge given 15 mm off in a direction that the seed draws
"""

from pathlib import Path
from typing import Any

import numpy as np

from bt_grasp import load_tree, read_cell, run_tree
from shared import logs, recorded, run_campaign

CAMPAIGNS = ("set-table", "stack", "put-away", "pour-drink", "fridge-door", "wrong-hinge")
HINGE_ERROR_M = 0.015
OPEN_AND_SHUT = """<root BTCPP_format="4"><BehaviorTree ID="open-and-shut">
  <Sequence><SubTree ID="open-door"/><SubTree ID="return-home"/><SubTree ID="close-door"/></Sequence>
</BehaviorTree><TreeNodesModel><SubTree ID="open-and-shut">
  <MetadataFields><Metadata scene="kitchen" achieves="fridge closed"/></MetadataFields>
</SubTree></TreeNodesModel></root>"""


def cell_with_wrong_hinge(seed: int) -> Path:
    door, angle = read_cell("sim-fr3").table.layouts["kitchen"]["fridge"].door, np.random.default_rng(seed).random()
    assert door and door.hinge
    hinge = door.hinge + HINGE_ERROR_M * np.array([np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle), 0])
    path = logs() / f"wrong-hinge-{seed}.toml"
    path.write_text(f'extends = "sim-fr3"\nlayouts.kitchen.fridge.door.hinge = {hinge.tolist()}\n')
    return path


def run(campaign: str, errors: str, seed: int) -> dict[str, Any]:
    options: dict[str, Any] = {"errors": errors, "seed": seed, "log_dir": logs()}
    if campaign == "wrong-hinge":
        result = run_tree(load_tree(OPEN_AND_SHUT), cell=cell_with_wrong_hinge(seed), **options)
    elif campaign == "fridge-door":
        result = run_tree("fetch-from-fridge", scene="kitchen", **options)
    else:
        result = run_tree(campaign, **options)
    return recorded(result, seed)


if __name__ == "__main__":
    run_campaign(__doc__, CAMPAIGNS, run)
