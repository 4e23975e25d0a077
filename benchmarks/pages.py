"""Tables, and the writing of them between a page's markers."""

import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from store import Job, Store

Row = dict[str, str]
NOT_MEASURED = "**not measured**: the benchmark failed"
EARLIER = " (an earlier build)"


@dataclass(frozen=True)
class Part:
    """Some rows of a table. `rows` takes the results of `jobs`, in their order."""

    label: str
    jobs: Sequence[Job]
    rows: Callable[[list[Any]], list[Row]]
    counts_failures: bool = False
    """Whether `rows` takes None for a run that gave no result, and counts it against the rate."""


@dataclass(frozen=True)
class Table:
    name: str
    minutes: int
    """Roughly, on two cores, after the tables before it."""
    parts: Sequence[Part]
    picture: Callable[[list[list[Any]]], str] | None = None
    """Takes each part's results, and gives the text of NAME.svg."""

    @property
    def jobs(self) -> list[Job]:
        return [job for part in self.parts for job in part.jobs]


@dataclass(frozen=True)
class Headline:
    """For the README: one cell of a part's rows."""

    label: str
    part: Part
    column: str = "clean"
    row: int = 0


def rows_of(part: Part, store: Store) -> list[Row] | None:
    results = [store.result(job) for job in part.jobs]
    if results.count(None) > (len(results) - 1 if part.counts_failures else 0):
        return None
    try:
        return part.rows(results)
    except Exception:
        traceback.print_exc()
        return None


def markdown(rows: Sequence[Row]) -> str:
    """Without the columns that are empty."""
    heads = [head for head in {head: 0 for row in rows for head in row} if any(row.get(head) for row in rows)]
    lines = [heads, ["---"] * len(heads), *([row.get(head, "") for head in heads] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def table_text(table: Table, store: Store, old: str) -> str:
    """From the store, once all its jobs have been tried. Until then it keeps its figures, and says whose they are."""
    command = f"`make bench ONLY={table.name}`, about {table.minutes} min"
    if all(map(store.tried, table.jobs)):
        found = [rows_of(part, store) for part in table.parts]
        first, second, *_ = next((rows[0] for rows in found if rows), ("what", "figure"))
        rows = [
            row
            for part, rows in zip(table.parts, found, strict=True)
            for row in rows or [{first: part.label, second: NOT_MEASURED}]
        ]
        seeds = [job.seed for job in table.jobs if job.seed is not None]
        where = f", on seeds from {min(seeds)}" if seeds else ""
        return f"{markdown(rows)}\n\nMeasured on build `{store.build}`{where}: {command}.\n"
    build = re.search(r"(?:Measured on|are of) build `(\w+)`", old)
    if build and build[1] == store.build and "Measured on" in old:
        return old
    figures = re.sub(r"\n*^(Measured on|\*\*Not measured on) build .*\n?", "", old, flags=re.MULTILINE).strip()
    whose = f"these figures are of {f'build `{build[1]}`' if build else 'earlier builds'}; " if figures else ""
    return f"{figures}\n\n**Not measured on build `{store.build}`**: {whose}{command}.\n".lstrip()


def headlines_text(headlines: Sequence[Headline], store: Store, old: str) -> str:
    """A figure that this build lacks stays, and is marked."""
    before, rows = dict(re.findall(r"^\| (.*?) \| (.*) \|$", old, re.MULTILINE)), []
    for headline in headlines:
        figure = before.get(headline.label, "not measured")
        if all(map(store.tried, headline.part.jobs)) and (found := rows_of(headline.part, store)):
            figure = found[headline.row][headline.column]
        elif f"`{store.build}`" not in old and figure != "not measured":
            figure = figure.removesuffix(EARLIER) + EARLIER
        rows.append({"what": headline.label, "figure": figure})
    return f"{markdown(rows)}\n\nOf build `{store.build}`, unless marked.\n"


def rewritten(page: str, name: str, change: Callable[[str], str]) -> str:
    if not (old := re.search(f"<!-- table: {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)):
        raise LookupError(f"the page has no '<!-- table: {name} -->' that an '<!-- end -->' follows")
    return page[: old.start(1)] + change(old[1]) + page[old.end(1) :]
