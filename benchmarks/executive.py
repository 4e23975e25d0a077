"""A tick of a 1,000-node tree with logging on, against stock py_trees with none; and the tools' start-up.

python benchmarks/executive.py
"""

import statistics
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

BRANCHES, LEAVES = 111, 8


def median_s(function: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    def sequence(children: list[py_trees.behaviour.Behaviour]) -> py_trees.behaviour.Behaviour:
        return py_trees.composites.Sequence("sequence", memory=True, children=children)

    stock = sequence([sequence([py_trees.behaviours.Success("leaf") for _ in range(LEAVES)]) for _ in range(BRANCHES)])
    tree = build_tree(node("Sequence", *[node("Sequence", *[node("AlwaysSuccess")] * LEAVES)] * BRANCHES))
    with tempfile.TemporaryDirectory() as folder, RunLog(Path(folder), tree, {}) as log:
        runner = Runner(tree, BareCell(), observers=[log])
        log.on_start(runner.nodes)
        ours, theirs = median_s(runner.tick, 300), median_s(stock.tick_once, 300)
    print(f"{len(runner.nodes)} nodes: {1000 * ours:.2f} ms against {1000 * theirs:.2f} ms, {ours / theirs:.2f} x")
    run = partial(subprocess.run, check=True, capture_output=True)
    bare = median_s(partial(run, [sys.executable, "-c", "import py_trees"]), 7)
    for arguments in (["trees"], ["check", "fetch-cup"]):
        taken = median_s(partial(run, [sys.executable, "-m", "bt_grasp", *arguments]), 7)
        print(f"{' '.join(arguments)}: {taken:.2f} s, {taken / bare:.1f} x importing py_trees")


if __name__ == "__main__":
    main()
