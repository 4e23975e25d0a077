"""The harness that measures and writes the tables, on a small project of its own."""

import re
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parent.parent
SCRIPT = """
import os, pathlib, time
from beside import ANSWER

def note(*words):
    with open(pathlib.Path(__file__).parent.parent / "calls", "a") as file:
        print(*words, file=file)

def figures():
    note("figures")
    print("what a script prints is no result")
    return [{"what": "the answer", "figure": ANSWER, "baseline": ""}]

def run(crashes_at, seed):
    note("run", seed)
    if seed == crashes_at:
        os._exit(1)
    truth = dict(collisions=int(seed == 3), dropped=[], toppled=[], disturbed_mm=0, peak_force_n=float(seed == 3))
    return dict(clean=seed != 3, reason=None, truth=truth, robot_s=9, compute_s=1)

def broken():
    note("broken")
    raise ValueError

def hangs():
    time.sleep(600)

def edits():
    (pathlib.Path(__file__).parent.parent / "bt_grasp" / "robot.py").write_text("changed")
    return []
"""


@pytest.fixture(scope="module")
def bench():
    before = set(sys.modules)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        names = "campaigns", "harness", "pages", "store", "summaries", "tables"
        yield SimpleNamespace(**{name: import_module(name) for name in names})
    for name in set(sys.modules) - before:
        if (ROOT / "benchmarks" / f"{name}.py").exists():
            del sys.modules[name]


@pytest.fixture
def project(bench, tmp_path):
    files = {
        "bt_grasp/robot.py": "first",
        "benchmarks/toy.py": SCRIPT,
        "benchmarks/beside.py": "ANSWER = '42'",
        "benchmarks/other.py": "",
        "docs/benchmarks.md": "Before\n<!-- table: rates -->\n| old | 1 |\n<!-- end -->\n"
        "Between\n<!-- table: answers -->\n| old | 2 |\n<!-- end -->\nAfter\n",
        "README.md": "<!-- table: headlines -->\n| Fetches | 1 of 2 |\n<!-- end -->\n",
        "calls": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    Job, Part, Table = bench.store.Job, bench.pages.Part, bench.pages.Table

    def plan(crashes_at=-1, scripts=("figures",)):
        runs = [Job("toy.run", (crashes_at,), seed) for seed in range(4)]
        fetches = Part("toy", runs, partial(bench.campaigns.rates, "toy"), counts_failures=True)
        answers = [Part(name, [Job(f"toy.{name}")], lambda results: results[0]) for name in scripts]
        return [Table("rates", 1, [fetches]), Table("answers", 1, answers)], [bench.pages.Headline("Fetches", fetches)]

    def store():
        return bench.store.Store(tmp_path, tmp_path / "cache")

    def make(*names, **options):
        """Measures and writes those tables, and gives the calls that this took."""
        (tmp_path / "calls").write_text("")
        (tables, headlines), opened = plan(**options), store()
        opened.measure([job for table in tables if table.name in names for job in table.jobs], 2)
        bench.harness.write(opened, tables, headlines)
        return sorted((tmp_path / "calls").read_text().splitlines())

    def read(name="docs/benchmarks.md"):
        return (tmp_path / name).read_text()

    return SimpleNamespace(root=tmp_path, plan=plan, store=store, make=make, read=read)


def test_a_table_is_written_between_its_markers_with_its_build_and_the_others_are_marked(project):
    project.make("rates")
    build = project.store().build
    assert project.read() == (
        "Before\n<!-- table: rates -->\n"
        "| campaign | clean | the others | harm | hardest contact | moving | waiting |\n" + "| --- " * 7 + "|\n"
        "| toy | 3 of 4 (30 to 95%) | a collision (1) | 1 | 1 N | 9 s | 10% |\n\n"
        f"Measured on build `{build}`, on seeds from 0: `make bench ONLY=rates`, about 1 min.\n"
        "<!-- end -->\nBetween\n<!-- table: answers -->\n| old | 2 |\n\n"
        f"**Not measured on build `{build}`**: these figures are of earlier builds; "
        "`make bench ONLY=answers`, about 1 min.\n<!-- end -->\nAfter\n"
    )
    assert "| Fetches | 3 of 4 (30 to 95%) |" in project.read("README.md")


def test_an_interrupted_table_keeps_its_old_figures_and_goes_on_where_it_was(project):
    project.store().measure(project.plan()[0][0].jobs[:3], 1)
    assert project.make() == []
    assert "| old | 1 |" in project.read() and "| Fetches | 1 of 2 (an earlier build) |" in project.read("README.md")
    assert project.make("rates") == ["run 3"]
    assert project.make("rates") == [] and "3 of 4" in project.read()


@pytest.mark.parametrize(
    ("changed", "calls"),
    [
        ("README.md", []),
        ("benchmarks/other.py", []),
        ("bt_grasp/__pycache__/robot.pyc", []),
        ("benchmarks/toy.py", ["figures"]),
        ("benchmarks/beside.py", ["figures"]),
        ("bt_grasp/robot.py", ["figures"]),
        ("trees/new.xml", ["figures"]),
    ],
)
def test_only_a_change_to_the_product_or_to_the_script_voids_a_result(project, changed, calls):
    project.make("answers")
    (project.root / changed).parent.mkdir(exist_ok=True)
    with (project.root / changed).open("a") as file:
        file.write("\n")
    assert project.make("answers") == calls


def test_figures_of_another_build_stay_and_name_it(project):
    project.make("rates", "answers")
    first = project.store().build
    for source in ("second", "third"):
        (project.root / "bt_grasp/robot.py").write_text(source)
        project.make("answers")
    rates, answers = project.read().split("Between")
    build = project.store().build
    assert "3 of 4" in rates and f"**Not measured on build `{build}`**: these figures are of build `{first}`" in rates
    assert rates.count("build `") == 2 and f"Measured on build `{build}`" in answers
    assert "| Fetches | 3 of 4 (30 to 95%) (an earlier build) |" in project.read("README.md")


def test_an_empty_cache_leaves_the_figures_of_this_build_as_they_are(project):
    project.make("rates", "answers")
    pages = project.read(), project.read("README.md")
    (project.root / "cache").rename(project.root / "elsewhere")
    project.make()
    assert (project.read(), project.read("README.md")) == pages


def test_what_fails_stops_nothing_else_is_shown_and_is_tried_again(bench, project):
    options = {"crashes_at": 1, "scripts": ("broken", "figures")}
    project.make("rates", "answers", **options)
    assert "| toy | 2 of 4 (15 to 85%) | did not finish (1), a collision (1) |" in project.read()
    assert "| broken | **not measured**: the benchmark failed |\n| the answer | 42 |" in project.read()
    assert bench.harness.failures(project.store(), project.plan(**options)[0]) == ["toy.run-1-1", "toy.broken"]
    assert project.make("rates", "answers", **options) == ["broken", "run 1"]


def test_a_script_that_hangs_is_given_up(bench, project, monkeypatch):
    monkeypatch.setattr(bench.store, "SCRIPT_WITHIN_S", 0.1)
    project.make("answers", scripts=("hangs",))
    assert "| hangs | **not measured**" in project.read()


def test_nothing_is_kept_of_a_source_that_changed_meanwhile(bench, project):
    store, job = project.store(), bench.store.Job("toy.edits")
    with pytest.raises(bench.store.SourceChanged):
        store.measure([job], 1)
    assert not store.tried(job)


def test_estimates_have_intervals(bench):
    assert bench.summaries.rate(9, 10) == "9 of 10 (60 to 98%)"
    assert bench.summaries.ratio([1, 2, 3], [2, 4, 6]) == "0.50 times (0.50 to 0.50)"
    median, low, high = map(float, re.findall(r"\d+", bench.summaries.estimate(range(101), "{:.0f} s")))
    assert median == 50 and 38 <= low <= 42 and 58 <= high <= 62


def test_the_picture_has_a_point_at_each_rate(bench):
    picture = bench.campaigns.drawing((0, 1), [[{"clean": True}], [{"clean": True}, {"clean": False}, None, None]])
    points = [point.get("transform") for point in ElementTree.fromstring(picture).findall("{*}circle")]
    assert points == ["translate(70 30)", "translate(470 180)"]


def test_the_pages_have_a_place_for_each_table_and_each_job_a_function(bench):
    tables, headlines = bench.tables.plan(0)
    marked = re.findall(r"<!-- table: (\w+) -->", (ROOT / "docs" / "benchmarks.md").read_text())
    assert sorted(marked) == sorted(table.name for table in tables)
    assert "<!-- table: headlines -->" in (ROOT / "README.md").read_text()
    assert all(any(headline.part in table.parts for table in tables) for headline in headlines)
    for script, function in {tuple(job.function.split(".")) for table in tables for job in table.jobs}:
        assert f"\ndef {function}(" in (ROOT / "benchmarks" / f"{script}.py").read_text(), (script, function)
