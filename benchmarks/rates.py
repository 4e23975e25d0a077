"""Measure the tables of rates, and write them into docs/benchmarks.md: python benchmarks/rates.py [TABLE ...]

Every run is kept in the cache under a digest of the source, so an interrupted command goes on where it was, and no
table mixes builds. Logs are kept of the runs that were not clean.
"""

import argparse
import hashlib
import json
import os
import re
import statistics
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import cupboards
import service
from bt_grasp.cli.campaign import wilson_interval
from bt_grasp.files import cache_folder
from shared import ONE_THREAD

ROOT = Path(__file__).resolve().parent.parent
SOURCE = (
    "bt_grasp",
    "skills",
    "hardware",
    "trees",
    "constraints.txt",
    "benchmarks/cupboards.py",
    "benchmarks/service.py",
)
FIRST_SEED = 88000
"""Move it on once anything has been tuned on these seeds."""

Run = dict[str, Any]


@dataclass(frozen=True)
class Row:
    label: str
    run: Callable[[str, str, Path, int], Run]
    campaign: str
    count: int

    @property
    def seeds(self) -> range:
        return range(FIRST_SEED, FIRST_SEED + self.count)


BASELINE = Row("`fetch-cup` on the table", cupboards.fetch, "cup", 30)
TABLES = {
    "service": [
        *(Row(f"`{task}`", service.run, task, 20) for task in ("set-table", "stack", "put-away", "pour-drink")),
        Row("`fetch-from-fridge` with the door", service.run, "fridge-door", 20),
        Row("The door alone, its hinge given 15 mm wrong", service.run, "wrong-hinge", 20),
    ],
    "cupboards": [
        BASELINE,
        *(Row(f"`{scene}`", cupboards.fetch, scene, 30) for scene in ("fridge", "shelf", "fridge-hidden")),
        Row("Six groceries on the shelf", cupboards.fetch, "groceries-shelf", 30),
        Row("Six groceries in the fridge", cupboards.fetch, "groceries-fridge", 30),
    ],
}


def source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for name in SOURCE for path in (ROOT / name, *(ROOT / name).rglob("*"))):
        if path.is_file() and not any(part == "__pycache__" or part.endswith(".egg-info") for part in path.parts):
            digest.update(bytes(path.relative_to(ROOT)) + path.read_bytes())
    return digest.hexdigest()[:12]


def kept(folder: Path, row: Row, seed: int) -> Path:
    return folder / f"{row.campaign}-{seed}.json"


def measure(folder: Path, row: Row, seed: int) -> str:
    run, path = row.run(row.campaign, "typical", folder / "logs", seed), kept(folder, row, seed)
    path.with_suffix(".part").write_text(json.dumps(run))
    path.with_suffix(".part").replace(path)
    if run["clean"]:
        Path(run["log"]).unlink()
    return f"{row.campaign} {seed}: {'clean' if run['clean'] else cause(run)}"


def measure_missing(folder: Path, rows: list[Row], jobs: int) -> None:
    """Seed by seed, so that every row, and the baseline, meets the same load on the machine."""
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    due = [(row, seed) for row in rows for seed in row.seeds if not kept(folder, row, seed).exists()]
    for row in {row for row, _ in due}:
        cupboards.add_to_libraries(row.campaign, row.seeds, folder / "logs")
    os.environ.update(ONE_THREAD)
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        runs = [pool.submit(measure, folder, *job) for job in sorted(due, key=lambda job: job[1])]
        for done, run in enumerate(as_completed(runs), 1):
            print(f"{done} of {len(due)}: {run.result()}", file=sys.stderr, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


def cause(run: Run) -> str:
    """Of a run that is not clean: why the task failed, or else what the judge holds against it."""
    if run["reason"]:
        return f"`{run['reason']['code']}`"
    faults = {"dropped": "a drop", "toppled": "a toppling", "spilled": "a spill", "collisions": "a collision"}
    found = (words for key, words in faults.items() if run["truth"].get(key))
    return next(found, "something moved" if run["truth"]["disturbed_mm"] >= 10 else "another fault")


def cells(row: Row, runs: list[Run], baseline_s: float) -> dict[str, str]:
    truths, clean = [run["truth"] for run in runs], sum(run["clean"] for run in runs)
    low, high = wilson_interval(clean, len(runs))
    causes = Counter(cause(run) for run in runs if not run["clean"])
    handle_n = max(truth.get("handle_force_n", 0) for truth in truths)
    return {
        "campaign": row.label,
        "clean": f"{clean} of {len(runs)} ({100 * low:.0f} to {high:.0%})",
        "the others": ", ".join(f"{why} ({count})" for why, count in causes.most_common()),
        "harm": str(sum(bool(truth["collisions"] or truth["toppled"]) for truth in truths)),
        "hardest contact": f"{max(truth['peak_force_n'] for truth in truths):.0f} N",
        "on a handle": f"{handle_n:.0f} N" if handle_n else "",
        "waiting": f"{statistics.median(run['compute_s'] / (run['compute_s'] + run['robot_s']) for run in runs):.0%}",
        "wall time": f"{statistics.median(run['wall_s'] for run in runs) / baseline_s:.1f}",
    }


def table(folder: Path, name: str) -> str:
    def runs(row: Row) -> list[Run]:
        return [json.loads(kept(folder, row, seed).read_text()) for seed in row.seeds]

    baseline_s = statistics.median(run["wall_s"] for run in runs(BASELINE))
    rows = [cells(row, runs(row), baseline_s) for row in TABLES[name]]
    heads = [head for head in rows[0] if any(row[head] for row in rows)]
    lines = [heads, ["---"] * len(heads), *([row[head] for head in heads] for row in rows)]
    about = f"By `rates.py {name}`, on seeds from {FIRST_SEED}. A wall time of 1 is {baseline_s:.1f} s."
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{about}\n"


def with_table(page: str, name: str, text: str) -> str:
    if not (old := re.search(f"<!-- rates: {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)):
        sys.exit(f"the page has no '<!-- rates: {name} -->' that an '<!-- end -->' follows")
    return page[: old.start(1)] + text + page[old.end(1) :]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)}; by default all")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "benchmarks.md")
    options = parser.parse_args()
    if unknown := set(names := options.tables or list(TABLES)) - TABLES.keys():
        parser.error(f"there is no table '{unknown.pop()}'")
    folder = cache_folder() / "benchmarks" / "rates" / source_digest()
    print(f"runs and logs are kept in {folder}", file=sys.stderr)
    for name in names:
        measure_missing(folder, list(dict.fromkeys([BASELINE, *TABLES[name]])), options.jobs)
        options.page.write_text(with_table(options.page.read_text(), name, table(folder, name)))


if __name__ == "__main__":
    main()
