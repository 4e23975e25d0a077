"""Emptying heaps of eight parts: python benchmarks/bins.py CAMPAIGN FIRST_SEED LAST_SEED

ring        by photometric stereo and depth
ring-depth  by depth alone
boot        one of VGN's objects, which the robot gets as a mesh alone
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from mcap.reader import make_reader

from bt_grasp import run_tree
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.geometry.poses import angle_between, apply, pose
from bt_grasp_hardware.sim import driver
from shared import data, library_of, logs, recorded, run_campaign

CAMPAIGNS, PARTS, BOOT = ("ring", "ring-depth", "boot"), 8, "boot_poisson_005"


class Picks(Observer):
    """Counts attempts, and compares each chosen part's attitude with the simulator's."""

    def __init__(self, simulations: list[Any]) -> None:
        self.simulations, self.counts, self.errors = simulations, Counter[str](), list[float]()
        self.latest: dict[str, Any] = {}

    def on_start(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes

    def on_tick(self, tick: Tick) -> None:
        for _, _, values in tick.port_values:
            self.latest |= values
        for name in (self.nodes[index].name for index, status, _ in tick.changes if status == "RUNNING"):
            self.counts[name] += 1
            if name == "weigh the empty gripper":
                self.errors.append(self.error())

    def error(self) -> float:
        target, bodies = self.latest["target"], [self.simulations[-1].data.body(f"item {n}") for n in range(PARTS)]
        poses = [pose(body.xpos, body.xmat.reshape(3, 3)) for body in bodies]
        true = min(poses, key=lambda T: np.linalg.norm(apply(T, target.model.box.centre) - target.box.centre))
        if target.name == "ring":
            return float(np.degrees(np.arccos(min(abs(true[:3, 2] @ target.T_world_object[:3, 2]), 1))))
        return float(np.degrees(angle_between(true, target.T_world_object)))


def log_halves_mb(log: Path) -> list[float]:
    """What the file holds of each half of the run's time."""
    with log.open("rb") as file:
        summary = make_reader(file).get_summary()
    middle = (summary.statistics.message_start_time + summary.statistics.message_end_time) / 2
    first = min(chunk.chunk_start_offset for chunk in summary.chunk_indexes if chunk.message_end_time > middle)
    return [first / 1e6, (log.stat().st_size - first) / 1e6]


def run(campaign: str, errors: str, seed: int) -> dict[str, Any]:
    build, picks = driver.build_simulation, Picks([])
    options: dict[str, Any] = {"cell": "sim-bin-depth" if campaign == "ring-depth" else "sim-bin", "errors": errors}
    if campaign == "boot":
        meshes = {BOOT: data("vgn_objects") / "pile" / f"{BOOT}_visual.obj"}
        options |= {"inputs": {"object": BOOT}, "objects": library_of("parts", meshes, "sim-bin").folder}

    def keep(*arguments: Any) -> Any:
        picks.simulations.append((built := build(*arguments))[0])
        return built

    with patch.object(driver, "build_simulation", keep):
        result = run_tree("pick-from-bin", seed=seed, log_dir=logs(), observers=[picks], **options)
    cleared = len(result.truth["delivered"])
    counts = {"attempts": picks.counts["reach in"], "held": picks.counts["lower"], "cleared": cleared, "objects": PARTS}
    more = {"attitude_errors_deg": picks.errors, "log_halves_mb": log_halves_mb(result.log)}
    return recorded(result, seed, clean=result.clean and cleared == PARTS, **counts, **more)


if __name__ == "__main__":
    run_campaign(__doc__, CAMPAIGNS, run)
