"""`bt-grasp eval`."""

import csv
import io
import re
import signal
from collections import Counter, defaultdict
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from bt_grasp.cell.lookup import NO_CELL, device_names
from bt_grasp.cli import options
from bt_grasp.cli.output import INTERRUPTED, note, say, say_json, say_table, stdout_reserved
from bt_grasp.errors import InputError
from bt_grasp.executive.tree import load_tree
from bt_grasp.files import write_file

MOST_RUNS = 100_000
"""Weeks of computing, so a larger range is a slip of the finger."""
Result = dict[str, Any]


def evaluate(
    tree: options.TreeName,
    seeds: Annotated[str, Option(metavar="A-B", help="B is included.")],
    jobs: Annotated[int, Option(min=1, help="Local processes.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")] = None,
    cell: options.Cell = None,
    scenes: Annotated[list[str] | None, Option("--scene", metavar="NAME|FILE", help="Each gets every seed.")] = None,
    faults: options.Faults = None,
    each_fault: Annotated[
        bool, Option("--each-fault", help="Give each fault runs of its own, not all at once.")
    ] = False,
    errors: options.Errors = "none",
    inputs: options.Inputs = None,
    objects: options.Objects = None,
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    log_dir: options.LogDir = Path("logs"),
    realtime: Annotated[bool, Option("--realtime", help="Let the simulation move on while skills compute.")] = False,
    csv_file: Annotated[Path | None, Option("--csv", metavar="FILE", help="Write a row per run.")] = None,
    json: options.Json = False,
) -> None:
    """Run a tree on many seeds, scenes and faults. The same command resumes an interrupted campaign.

    Example: bt-grasp eval fetch-cup --seeds 0-19 --jobs 2 --csv runs.csv
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from bt_grasp.cell.file import read_cell
    from bt_grasp.cli.campaign import Journal, Trial, run_locally, run_on_cluster, wilson_interval

    bounds, given = re.fullmatch(r"(\d+)(?:-(\d+))?", seeds), options.pairs(inputs, "--set")
    if not bounds or not 0 <= int(bounds[2] or bounds[1]) - int(bounds[1]) < MOST_RUNS:
        raise InputError(f"--seeds takes a range such as 0-19, of up to {MOST_RUNS} seeds, not '{seeds}'")
    with stdout_reserved(json):
        loaded = load_tree(tree, skills=skills or (), tree_path=tree_path or ())
    loaded.require_sound(given, device_names(cell or loaded.default("cell")))
    if cell and cell != NO_CELL and not read_cell(cell).simulated:
        raise InputError("is a real robot's cell, and eval runs unattended and needs the simulator's judge", cell)
    groups = [(fault,) for fault in faults] if faults and each_fault else [tuple(faults or ())]
    folders = (tuple(str(path.resolve()) for path in paths or ()) for paths in (skills, tree_path))
    shared = (
        _absolute(cell),
        tuple(given.items()),
        objects and str(objects.resolve()),
        *folders,
        str(log_dir.resolve()),
        realtime,
        errors,
    )
    numbers = range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1)
    trials = [
        Trial(str(_absolute(tree)), seed, _absolute(scene), group, *shared)  # type: ignore[arg-type]
        for scene, group, seed in product(scenes or [""], groups, numbers)
    ]
    journal, console = Journal(trials), Console(stderr=True)
    left = [trial for trial in trials if trial.key not in journal.results]
    if len(left) < len(trials):
        note(f"resuming: {len(trials) - len(left)} of {len(trials)} runs are in {journal.path}")
    for number in (signal.SIGINT, signal.SIGTERM):  # A shell starts its background jobs with SIGINT ignored.
        signal.signal(number, signal.default_int_handler)
    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not console.is_terminal
    )
    try:
        with bar, closing(run_on_cluster(left, scheduler) if scheduler else run_locally(left, jobs)) as finished:
            task = bar.add_task("runs", total=len(trials), completed=len(trials) - len(left))
            for trial, result in finished:
                if "refused" in result:
                    raise InputError(result["refused"])
                journal.add(trial, result)
                bar.advance(task)
                if not console.is_terminal:
                    note(f"{len(journal.results)} of {len(trials)}: seed {trial.seed} {_verdict(result)}")
    except KeyboardInterrupt:
        note(f"interrupted after {len(journal.results)} of {len(trials)} runs; the same command goes on from there")
        raise Exit(INTERRUPTED) from None
    results = [journal.results[trial.key] for trial in trials]
    if csv_file:
        write_file(csv_file, _as_csv(results))
    journal.path.unlink(missing_ok=True)
    clean = sum(result["clean"] for result in results)
    failures: dict[str, list[str]] = defaultdict(list)
    seconds: Counter[str] = Counter()
    for result in results:
        seconds.update(result["skill_s"])
        if not result["clean"]:
            failures[_verdict(result)].append(result["log"])
    low, high = wilson_interval(clean, len(results))
    per_run = {name: round(total / len(results), 3) for name, total in seconds.most_common()}
    if json:
        summary = {
            "runs": len(results),
            "clean": clean,
            "interval": [low, high],
            "failures": failures,
            "skill_s": per_run,
        }
        return say_json(summary | {"results": results})
    say(f"clean on {clean} of {len(results)} runs: {clean / len(results):.0%}, 95% interval {low:.0%} to {high:.0%}")
    for cause, logs in sorted(failures.items(), key=lambda group: -len(group[1])):
        say(f"{cause}: {len(logs)}")
        say_table([(log,) for log in logs], indent="  ")
    say("real seconds a run, by skill")
    say_table([(name, f"{mean:.2f}") for name, mean in list(per_run.items())[:10]], indent="  ")


def _absolute(name: str | None) -> str | None:
    return str(Path(name).resolve()) if name and Path(name).is_file() else name or None


def _verdict(result: Result) -> str:
    from bt_grasp.results import harms

    if result["clean"] or result["status"] != "SUCCESS":
        return "clean" if result["clean"] else str(result["cause"])
    missed = "not_delivered" if all(result["truth"].get("goals", {}).values()) else "goal_not_met"
    return next(iter(harms(result["truth"])), missed)


def _as_csv(results: list[Result]) -> str:
    def cell(value: Any) -> Any:
        text = ";".join(value) if isinstance(value, list) else value
        # A spreadsheet would take these for the start of a formula.
        return f"'{text}" if isinstance(text, str) and text.startswith(("=", "+", "-", "@", "\t", "\r")) else text

    columns = [
        "seed",
        "scene",
        "faults",
        "clean",
        "status",
        "cause",
        "code",
        "message",
        "wall_s",
        "robot_s",
        "compute_s",
    ]
    columns += ["delivered", "dropped", "collisions", "disturbed_mm", "log"]
    columns += ["toppled", "spilled", "crushed", "wrong", "pushed", "peak_force_n"]
    writer = csv.writer(buffer := io.StringIO())
    writer.writerow(columns)
    for result in results:
        flat = result | (result["reason"] or {}) | (result["truth"] or {})
        writer.writerow([cell(flat.get(column)) for column in columns])
    return buffer.getvalue()
