"""Small trees, each after a kind of fault that users of BehaviorTree.CPP, Groot2 or py_trees have reported."""

from pathlib import Path

import pytest

from bt_grasp import load_tree, run_tree
from bt_grasp.testing import dry_run

CASES = Path(__file__).parent.parent / "fixtures" / "trees"
OTHERWISE = {"stub-unknown-decorator", "slow-guard-delay", "run-once-loses-reason"}


def case(name):
    return load_tree(CASES / f"{name}.xml", skills=CASES.glob(f"{name}.py"))


@pytest.mark.parametrize("name", sorted({path.stem for path in CASES.glob("*.xml")} - OTHERWISE))
def test_it_succeeds_each_time(name, capsys):
    tree, cell = case(name), "sim-fr3" if name == "cleanup-while-braking" else "none"
    for _ in range(2):
        result = run_tree(tree, cell=cell, log_dir=None)
        assert result.status == "SUCCESS", result.reason
        assert ("cleanup ended" in capsys.readouterr().out) == (name == "long-cleanup-cut")


def test_an_unknown_decorator_is_stubbed():
    assert dry_run(case("stub-unknown-decorator"), stub=True).status == "SUCCESS"


def test_a_delay_is_no_guard():
    assert [(problem.line, problem.severity) for problem in case("slow-guard-delay").check()] == [(5, "error")]


def test_a_remembered_failure_keeps_its_reason():
    assert run_tree(case("run-once-loses-reason"), cell="none", log_dir=None).reason.code == "not_found"
