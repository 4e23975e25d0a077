"""Measure the tables, and write them into docs/benchmarks.md and the README: python benchmarks/harness.py [TABLE ...]

Each result is kept in the cache, so an interrupted command goes on where it was. What has failed is tried again.
"""

import argparse
import signal
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from bt_grasp.files import cache_folder
from pages import Headline, Table, headlines_text, rewritten, rows_of, table_text
from store import SourceChanged, Store
from tables import FIRST_SEED, plan

ROOT = Path(__file__).resolve().parent.parent


def write(store: Store, tables: Sequence[Table], headlines: Sequence[Headline]) -> None:
    page, readme = store.root / "docs" / "benchmarks.md", store.root / "README.md"
    text = page.read_text()
    for table in tables:
        text = rewritten(text, table.name, partial(table_text, table, store))
        if table.picture and all(map(store.tried, table.jobs)):
            results = [[store.result(job) for job in part.jobs] for part in table.parts]
            page.with_name(f"{table.name}.svg").write_text(table.picture(results))
    page.write_text(text)
    readme.write_text(rewritten(readme.read_text(), "headlines", partial(headlines_text, headlines, store)))


def failures(store: Store, tables: Sequence[Table]) -> list[str]:
    parts = [part for table in tables for part in table.parts]
    lost = [str(job) for part in parts for job in part.jobs if store.result(job) is None]
    return list(dict.fromkeys(lost)) or [part.label for part in parts if not rows_of(part, store)]


def main() -> None:
    listed = "".join(f"\n  {table.name:12}{table.minutes:3} min" for table in plan(FIRST_SEED)[0])
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"tables:{listed}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="by default all, the most important first")
    parser.add_argument("--jobs", type=int, default=2, help="how many processes run at once")
    parser.add_argument("--trial", action="store_true", help="at a tiny size on other seeds; print, and write nothing")
    parser.add_argument("--write-only", action="store_true", help="measure nothing; mark what is of other builds")
    options = parser.parse_args()
    tables, headlines = plan(1, trial=True) if options.trial else plan(FIRST_SEED)
    by_name = {table.name: table for table in tables}
    if unknown := set(options.tables) - by_name.keys():
        parser.error(f"there is no table '{unknown.pop()}'; there are {', '.join(by_name)}")
    store, chosen = Store(ROOT, cache_folder() / "benchmarks"), [by_name[name] for name in options.tables or by_name]
    if options.trial:
        del store.environment["BT_GRASP_CACHE"]
    else:
        write(store, tables, headlines)
    if options.write_only:
        return
    print(f"results, and the logs of runs that are not clean, are kept in {store.folder}", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        for table in chosen:
            print(f"== {table.name}", file=sys.stderr)
            store.measure(table.jobs, options.jobs)
            print(table_text(table, store, ""), flush=True)
            if not options.trial:
                write(store, tables, headlines)
    except SourceChanged:
        sys.exit("the source changed while it was being measured; run the command again")
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command goes on from here")
    if failed := failures(store, chosen):
        sys.exit(f"these gave no figure: {', '.join(failed)}")


if __name__ == "__main__":
    main()
