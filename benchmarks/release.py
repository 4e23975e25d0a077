"""A task here and in an earlier release, on the same seeds: python benchmarks/release.py TASK FIRST_SEED LAST_SEED

Each has a process of its own, and they take turns, seed by seed. A first run of each is not counted, since it fills the
caches. `task_s` is all that the task took on the cell's clock, plus the computing for which that clock stood still.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

RELEASE = "730c505"
ROOT = Path(__file__).parent.parent


def serve(task: str, settings: list[str]) -> None:
    """Run the seeds that come on standard input, with whichever bt-grasp this process imports."""
    from bt_grasp import load_tree, run_tree
    from bt_grasp.executive.runner import Observer

    class Watch(Observer):
        def on_start(self, nodes: Any) -> None:
            self.nodes, self.views = nodes, {}

        def on_tick(self, tick: Any) -> None:
            self.clock_s = tick.time
            for index, side, values in tick.port_values:
                if side == "outputs" and self.nodes[index].element.type in ("TakeFrame", "KeepFrame", "CaptureView"):
                    node = self.nodes[index]
                    while node.parent and node.element.subtree != "fetch":
                        node = node.parent
                    self.views[node.name] = self.views.get(node.name, 0) + bool(values)

    tree, answers = load_tree(task), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        with tempfile.TemporaryDirectory() as folder:
            inputs = dict(setting.replace("TEMP", folder).split("=", 1) for setting in settings)
            objects = Path(folder, "objects") if tree.metadata.get("learns") else None
            result = run_tree(
                tree, inputs, seed=int(line), objects=objects, log_dir=folder, observers=[watch := Watch()]
            )
        extra = {"clean": result.is_clean(*tree.deliveries(inputs)), "views": watch.views}
        print(
            json.dumps(result.to_json() | extra | {"task_s": watch.clock_s + result.compute_s}),
            file=answers,
            flush=True,
        )


def installed(revision: str) -> Path:
    """A folder with that revision's packages. It borrows its dependencies from this environment."""
    site = Path(tempfile.gettempdir(), f"bt-grasp-{revision}")
    if not site.is_dir():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.run(["git", "archive", revision], cwd=ROOT, check=True, capture_output=True).stdout
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            subprocess.run(
                [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True
            )
    return site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task")
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--set", action="append", default=[], help="KEY=VALUE; TEMP stands for a new folder")
    parser.add_argument("--release", default=RELEASE)
    parser.add_argument("--only", choices=("here", "release"), help="for rates alone; no run is then left uncounted")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve(options.task, options.set)
    workers = {}
    for side in [options.only] if options.only else ["release", "here"]:
        environment = os.environ | ({"PYTHONPATH": str(installed(options.release))} if side == "release" else {})
        command, pipe = [sys.executable, *sys.argv, "--serve"], subprocess.PIPE
        workers[side] = subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True)
    results: dict[str, list[dict[str, Any]]] = {side: [] for side in workers}
    for number, seed in enumerate([*([] if options.only else [0]), *range(options.first, options.last + 1)]):
        for side, worker in workers.items():
            print(seed, file=worker.stdin, flush=True)
            run = json.loads(worker.stdout.readline())
            if number or options.only:
                results[side].append(run)
                detail = "clean" if run["clean"] else f"{run['reason']} {run['truth']}"
                left = f" {run['truth']} {run['summary']}" if "summary" in run else ""
                print(f"{seed} {side}: {run['task_s']:.1f} s, views {run['views']}, {detail}{left}", flush=True)
    for side, runs in results.items():
        workers[side].communicate()
        keys = "task_s", "robot_s", "compute_s", "wall_s"
        means = {key: round(statistics.mean(run[key] for run in runs), 2) for key in keys}
        medians = {key: round(statistics.median(run[key] for run in runs), 2) for key in keys}
        clean = sum(run["clean"] for run in runs)
        print(f"{options.task} {side}: clean on {clean} of {len(runs)}; means {means}; medians {medians}")


if __name__ == "__main__":
    main()
