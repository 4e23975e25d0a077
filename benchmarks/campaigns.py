"""The rows that are made of a campaign's runs. A run is a result as JSON, or None if it did not finish."""

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from bt_grasp.cli.campaign import wilson_interval
from bt_grasp.results import harms
from summaries import estimate, rate, ratio, row, tally

Run = dict[str, Any]
Row = dict[str, str]
HARMS = {
    "dropped": "a drop",
    "toppled": "a toppling",
    "spilled": "a spill",
    "crushed": "a crushing",
    "collision": "a collision",
    "wrong_object": "the wrong object",
    "disturbed": "something moved",
}
"""The gravest first."""


def cause(run: Run | None) -> str:
    """Of a run that is not clean: why the task failed, or else what the judge holds against it."""
    if run is None:
        return "did not finish"
    if run["reason"]:
        return f"`{run['reason']['code']}`"
    return next((words for harm, words in HARMS.items() if harm in harms(run["truth"])), "not all done")


def clean(runs: Sequence[Run | None]) -> str:
    return rate(sum(bool(run and run["clean"]) for run in runs), len(runs))


def others(runs: Sequence[Run | None]) -> str:
    return tally([cause(run) for run in runs if not (run and run["clean"])])


def waiting(run: Run) -> float:
    return run["compute_s"] / (run["compute_s"] + run["robot_s"])


def hardest_contact(runs: Sequence[Run]) -> str:
    peak_n = max(run["truth"]["peak_force_n"] for run in runs)
    touched = sum(any("the hand" in pair.split(" and ") for pair in run["truth"].get("hit", ())) for run in runs)
    return f"{peak_n:.0f} N" + f"; **the person's hand was touched in {touched}**" * bool(touched)


def rates(label: str, given: list[Run | None]) -> list[Row]:
    runs = [run for run in given if run]
    handle_n = max(run["truth"].get("handle_force_n", 0) for run in runs)
    cells = {
        "campaign": label,
        "clean": clean(given),
        "the others": others(given),
        "harm": str(sum(any(run["truth"][key] for key in ("collisions", "toppled", "dropped")) for run in runs)),
        "hardest contact": hardest_contact(runs),
        "on a handle": f"{handle_n:.0f} N" if handle_n else "",
        "moving": f"{statistics.median(run['robot_s'] for run in runs):.0f} s",
        "waiting": f"{statistics.median(map(waiting, runs)):.0%}",
        "`cell new`": f"{runs[0]['making_s']:.0f} s" if "making_s" in runs[0] else "",
    }
    return [cells]


def clearing(label: str, given: list[Run | None]) -> list[Row]:
    runs = [run for run in given if run]
    total = {key: sum(run[key] for run in runs) for key in ("attempts", "held", "cleared", "objects")}
    degrees = [error for run in runs for error in run.get("attitude_errors_deg", ())]
    cells = {
        "campaign": label,
        "clean scenes": clean(given),
        "the others": others(given),
        "objects moved": rate(total["cleared"], total["objects"]),
        "attempts that held": rate(total["held"], total["attempts"]),
        "attitude within 5°": rate(sum(error < 5 for error in degrees), len(degrees)) if degrees else "",
        "dropped": str(sum(len(run["truth"]["dropped"]) for run in runs)),
        "collisions": str(sum(run["truth"]["collisions"] for run in runs)),
        "hardest contact": hardest_contact(runs),
    }
    return [cells]


def waiting_shares(label: str, runs: list[Run]) -> list[Row]:
    shares = [waiting(run) for run in runs]
    late = estimate(shares, "{:.1%}", lambda values: np.percentile(values, 90))
    seconds = [statistics.median(run[key] for run in runs) for key in ("compute_s", "robot_s")]
    figure = f"median {estimate(shares, '{:.1%}')}; 90th percentile {late}"
    return [
        row(f"{label}, {len(runs)} seeds", figure, "medians of {:.1f} s waiting and {:.1f} s moving".format(*seconds))
    ]


def against_release(release: str, runs: list[Run]) -> list[Row]:
    """The first half are this build's, and the second the release's on the same seeds."""
    ours, theirs = runs[: len(runs) // 2], runs[len(runs) // 2 :]
    rows = []
    for key, what in (("task_s", "the whole task, moving and waiting"), ("wall_s", "wall time")):
        here, there = ([run[key] for run in side] for side in (ours, theirs))
        figure = f"{ratio(here, there)} the release's; mean {estimate(here, '{:.1f} s', np.mean)}"
        baseline = f"{estimate(there, '{:.1f} s', np.mean)} in {release}"
        rows.append(row(f"`fetch-cup` with no errors, {len(ours)} seeds: {what}", figure, baseline))
    return [*rows, row("Clean runs among those", clean(ours), f"{clean(theirs)} in {release}")]


def logging_cost(runs: list[Run]) -> list[Row]:
    """The first half have a log, and the second are the same seeds without."""
    logged, bare, rows = runs[: len(runs) // 2], runs[len(runs) // 2 :], []
    for key, what in (("task_s", "the task's time"), ("processor_s", "processor time")):
        more, less = ([run[key] for run in side] for side in (logged, bare))
        figure = ratio(more, less, "{:+.1%}", less=1)
        what = f"What a log adds to {what}: `fetch-cup`, {len(bare)} seeds"
        rows.append(row(what, figure, f"mean {np.mean(less):.1f} s without"))
    share = ratio([run["codec_s"] for run in bare], [run["processor_s"] for run in bare], "{:.1%} of processor time")
    return [*rows, row("Compressing and restoring their frames, which is done with or without a log", share)]


def log_growth(runs: list[Run]) -> list[Row]:
    first, second = np.array([run["log_halves_mb"] for run in runs]).T
    what = f"A long task's log: its second half by the clock, in {len(runs)} runs of `pick-from-bin`"
    return [row(what, f"{ratio(second, first)} the size of the first", f"mean {first.mean():.1f} MB in the first")]


def memory(runs: list[Run]) -> list[Row]:
    return [row("Peak memory of the process that ran these", f"{max(run['peak_mb'] for run in runs)} MB")]


def frame_times(runs: list[Run]) -> list[Row]:
    rows = []
    for name in ("tracking", "planning"):
        ms = [1000 * seconds for run in runs for seconds in run[f"{name}_s"]]
        figure = f"median {estimate(ms, '{:.1f} ms')}; 99th percentile {np.percentile(ms, 99):.1f} ms"
        rows.append(row(f"A frame of `take-mug`: {name}, {len(ms):,} times", figure, "33 ms at 30 Hz"))
    return rows


def named_causes(runs: list[Run]) -> list[Row]:
    failed = [run for run in runs if run["reason"]]
    instead = tally([f"`{run['expected']}` as `{run['cause']}`" for run in failed if run["cause"] != run["expected"]])
    named = rate(sum(run["cause"] == run["expected"] for run in failed), len(failed))
    what = f"`explain` names the one gross error, in those of {len(runs)} runs that fail"
    return [row(what, named + f"; it gives {instead}" * bool(instead))]


def drawing(scales: Sequence[float], campaigns: list[list[Run | None]]) -> str:
    """An SVG of the clean rate at each size of the errors."""

    def at(scale: float, share: float) -> str:
        return f"{70 + 400 * scale / max(scales):.0f} {230 - 200 * share:.0f}"

    def label(scale: float, share: float, shift: str, text: str) -> str:
        return f'<text transform="translate({at(scale, share)}) translate({shift})">{text}</text>'

    counts = [(sum(bool(run and run["clean"]) for run in runs), len(runs)) for runs in campaigns]
    parts = ['<rect width="510" height="285" fill="white"/>']
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts += [f'<path d="M{at(0, share)}H470" stroke="#ddd"/>', label(0, share, "-32 4", f"{share:.0%}")]
    line = "L".join(at(scale, good / runs) for scale, (good, runs) in zip(scales, counts, strict=True))
    parts.append(f'<path d="M{line}" fill="none" stroke="#1f6fb2" stroke-width="2"/>')
    for scale, (good, runs) in zip(scales, counts, strict=True):
        low, high = wilson_interval(good, runs)
        parts.append(f'<path d="M{at(scale, low)}L{at(scale, high)}" stroke="#1f6fb2"/>')
        parts.append(f'<circle transform="translate({at(scale, good / runs)})" r="4" fill="#1f6fb2"/>')
        parts.append(label(scale, 0, "0 20", f"{scale:g}"))
    parts.append('<text x="270" y="274">all errors, in multiples of harsh</text>')
    parts.append('<text x="270" y="16">fetch-cup: clean runs, with 95% intervals</text>')
    head = 'xmlns="http://www.w3.org/2000/svg" width="510" height="285" font-family="sans-serif" font-size="13"'
    return f'<svg {head} text-anchor="middle">\n' + "\n".join(parts) + "\n</svg>\n"
