"""Samples as the cells of a table, each with its size and its 95% interval."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bt_grasp.cli.campaign import wilson_interval

RESAMPLES = 2000


def row(what: str, figure: str, baseline: str = "") -> dict[str, str]:
    return {"what": what, "figure": figure, "baseline": baseline}


def show(rows: Sequence[dict[str, str]]) -> None:
    for one in rows:
        print(" | ".join(one.values()))


def rate(count: int, total: int) -> str:
    """With Wilson's interval."""
    if not total:
        return "0 of 0"
    low, high = wilson_interval(count, total)
    digits = int(total >= 200)
    return f"{count:,} of {total:,} ({100 * low:.{digits}f} to {high:.{digits}%})"


def estimate(values: Any, form: str, statistic: Callable[[Any], Any] = np.median) -> str:
    """With a bootstrap's interval. `values` has a number or a row for each sample, and `form` is as "{:.1f} s"."""
    values = np.asarray(values, float)
    draws = np.random.default_rng(0).integers(len(values), size=(RESAMPLES, len(values)))
    low, high = np.percentile([statistic(values[draw]) for draw in draws], (2.5, 97.5), method="nearest")
    number = form[: form.index("}") + 1]
    return f"{form.format(statistic(values))} ({number.format(low)} to {number.format(high)})"


def ratio(ours: Sequence[float], theirs: Sequence[float], form: str = "{:.2f} times", less: float = 0) -> str:
    """Of the sums of paired samples."""
    return estimate(np.c_[ours, theirs], form, lambda pairs: pairs[:, 0].sum() / pairs[:, 1].sum() - less)


def tally(names: Sequence[str]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in Counter(names).most_common())
