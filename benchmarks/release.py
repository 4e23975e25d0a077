"""A task here and in release 730c505, on the same seeds: python benchmarks/release.py TASK FIRST_SEED LAST_SEED

That release cannot add errors to a cell, so neither side has them.
"""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import timed
from bt_grasp.files import cache_folder
from worker import Worker

RELEASE = "730c505"
ROOT = Path(__file__).parent.parent


def installed() -> Path:
    """A folder with the release's packages. It borrows its dependencies from this environment."""
    if not (site := cache_folder() / "benchmarks" / RELEASE).is_dir():
        site.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=site.parent) as source:
            archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            target = Path(source, "site")
            subprocess.run(
                [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, source], check=True
            )
            target.rename(site)
    return site


@cache
def process() -> Worker:
    """It ends when this one does."""
    return Worker({"PYTHONPATH": str(site := installed()), "BT_GRASP_CACHE": str(site / "cache")})


def run(task: str, seed: int) -> dict[str, Any]:
    return process().call("timed.run", (task, "none", True, seed))


def main(task: str, first: str, last: str) -> None:
    totals = {"release": 0.0, "here": 0.0}
    for seed in range(int(first), int(last) + 1):
        for side, one in (("release", run(task, seed)), ("here", timed.run(task, "none", True, seed))):
            totals[side] += one["task_s"]
            detail = "clean" if one["clean"] else f"{one['reason']} {one['truth']}"
            print(f"{seed} {side}: {one['task_s']:.1f} s, of which {one['compute_s']} waiting; {detail}", flush=True)
    print(f"{totals['here'] / totals['release']:.2f} times the release's time")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 4 else sys.exit(__doc__)
