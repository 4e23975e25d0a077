"""Emptying heaps of eight parts in simulation: python benchmarks/bins.py PART FIRST_SEED LAST_SEED

PART is `ring`, or the name of a mesh in VGN's pile set, such as boot_poisson_005, which the robot gets as a mesh alone.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from bt_grasp import run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.files import cache_folder
from bt_grasp.geometry.mesh_files import read_mesh
from bt_grasp.geometry.poses import angle_between, apply, pose
from bt_grasp.objects.library import Library
from bt_grasp_hardware.sim import driver
from bt_grasp_hardware.sim.judge import BLOW_N
from shared import data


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
                self.counts[f"by {getattr(self.latest['strategy'], 'name', self.latest['strategy'])}"] += 1
                self.errors.append(self.error())

    def error(self) -> float:
        target, bodies = self.latest["target"], [self.simulations[-1].data.body(f"item {n}") for n in range(8)]
        poses = [pose(body.xpos, body.xmat.reshape(3, 3)) for body in bodies]
        true = min(poses, key=lambda T: np.linalg.norm(apply(T, target.model.box.centre) - target.box.centre))
        if target.name == "ring":
            return float(np.degrees(np.arccos(min(abs(true[:3, 2] @ target.T_world_object[:3, 2]), 1))))
        return float(np.degrees(angle_between(true, target.T_world_object)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part")
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--cell", default="sim-bin")
    parser.add_argument("--errors", default="none")
    options, build, simulations = parser.parse_args(), driver.build_simulation, list[Any]()
    library = Library(cache_folder() / "benchmarks" / "parts")
    library.folder.mkdir(parents=True, exist_ok=True)
    if options.part not in library.names:
        mesh = read_mesh(data("vgn_objects") / "pile" / f"{options.part}_visual.obj")
        library.add(options.part, mesh, read_cell("sim-bin").gripper)

    def keep(*arguments: Any) -> Any:
        simulations[:] = [(built := build(*arguments))[0]]
        return built

    total, errors, logs = Counter[str](), [], Path(tempfile.gettempdir(), "bt-grasp-benchmarks")
    for seed in range(options.first, options.last + 1):
        picks, inputs = Picks(simulations), {"object": options.part}
        with patch.object(driver, "build_simulation", keep):
            result = run_tree(
                "pick-from-bin",
                inputs,
                cell=options.cell,
                errors=options.errors,
                seed=seed,
                objects=library.folder,
                log_dir=logs,
                observers=[picks],
            )
        truth = result.truth
        counts = {
            "attempts": picks.counts["reach in"],
            "held": picks.counts["lower"],
            "cleared": len(truth["delivered"]),
        }
        blows = sum(strike["peak_force_n"] > BLOW_N for strike in truth.get("strikes", []))
        counts |= {"contacts": truth["collisions"], "blows": blows, "dropped": len(truth["dropped"]), "parts": 8}
        total.update(counts | {name: count for name, count in picks.counts.items() if name.startswith("by ")})
        errors += picks.errors
        detail = truth.get("hit", ""), result.reason.message if result.reason else "", result.log.name
        print(seed, f"{result.wall_s:.0f} s", counts, np.round(picks.errors).tolist(), *detail, flush=True)
    print(dict(total))
    print(f"attitude within 5 degrees: {np.sum(np.array(errors) < 5)} of {len(errors)}; median {np.median(errors):.1f}")


if __name__ == "__main__":
    main()
