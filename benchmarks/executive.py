"""A tick of a 1,000-node tree with logging on, against stock py_trees with none; and the tools' start-up.

python benchmarks/executive.py
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import py_trees

from bt_grasp import build_tree, node
from bt_grasp.executive.cell import BareCell
from bt_grasp.executive.runner import Runner
from bt_grasp.runlog.writer import RunLog
from summaries import estimate, row, show

BRANCHES, LEAVES = 111, 8


def seconds(function: Callable[[], object], repeats: int) -> list[float]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return times


def figures() -> list[dict[str, str]]:
    def sequence(children: list[py_trees.behaviour.Behaviour]) -> py_trees.behaviour.Behaviour:
        return py_trees.composites.Sequence("sequence", memory=True, children=children)

    stock = sequence([sequence([py_trees.behaviours.Success("leaf") for _ in range(LEAVES)]) for _ in range(BRANCHES)])
    tree = build_tree(node("Sequence", *[node("Sequence", *[node("AlwaysSuccess")] * LEAVES)] * BRANCHES))
    with tempfile.TemporaryDirectory() as folder, RunLog(Path(folder), tree, {}) as log:
        runner = Runner(tree, BareCell(), observers=[log])
        log.on_start(runner.nodes)
        ours, theirs = seconds(runner.tick, 300), seconds(stock.tick_once, 300)
    ms, stock_ms = (estimate([1000 * one for one in times], "{:.2f} ms") for times in (ours, theirs))
    rows = [
        row(
            f"A tick of {len(runner.nodes):,} nodes with logging, {len(ours)} times",
            f"median {ms}",
            f"{stock_ms} for stock py_trees, without",
        )
    ]
    run = partial(subprocess.run, check=True, capture_output=True)
    bare = estimate(seconds(partial(run, [sys.executable, "-c", "import py_trees"]), 7), "{:.2f} s")
    for command in ("trees", "check fetch-cup"):
        taken = estimate(seconds(partial(run, [sys.executable, "-m", "bt_grasp", *command.split()]), 7), "{:.2f} s")
        rows.append(row(f"`bt-grasp {command}`, 7 times", f"median {taken}", f"{bare} to import py_trees"))
    return rows


if __name__ == "__main__":
    show(figures())
