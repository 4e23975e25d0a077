"""The bundled tasks, each in its own scene: python benchmarks/bundled.py CAMPAIGN FIRST_SEED LAST_SEED

A campaign is a task; or a cell or a fault, and then the task is fetch-cup.
"""

import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bt_grasp import perception, run_tree
from bt_grasp.planning.chasing import Chase
from shared import logs, recorded, run_campaign
from timed import timed

TASKS = ("fetch-cup", "fetch-unknown", "take-mug", "deliver-to-person", "serve-drink", "clear-table")
TASKS += ("learn-object", "calibrate-hand-eye")
CELLS = ("sim-fr3-depth", "sim-ur5e")
FAULTS = ("obstacle-appears", "slip", "target-moved", "camera-dropout")


def run(campaign: str, errors: str, seed: int) -> dict[str, Any]:
    tracking, planning = list[float](), list[float]()
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(perception, "follow_contour", timed(perception.follow_contour, tracking)),
        patch.object(Chase, "step", timed(Chase.step, planning)),
    ):
        options: dict[str, Any] = {
            **{cell: {"cell": cell} for cell in CELLS},
            **{fault: {"faults": [fault]} for fault in FAULTS},
            "learn-object": {"inputs": {"object": "tin"}, "objects": Path(folder, "objects")},
            "calibrate-hand-eye": {"inputs": {"out": str(Path(folder, "cell.toml"))}},
        }.get(campaign, {})
        task = campaign if campaign in TASKS else "fetch-cup"
        result = run_tree(task, errors=errors, seed=seed, log_dir=logs(), **options)
    return recorded(result, seed, tracking_s=tracking, planning_s=planning)


if __name__ == "__main__":
    run_campaign(__doc__, (*TASKS, *CELLS, *FAULTS), run)
