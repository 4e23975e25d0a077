"""Helpers for testing your own trees with pytest. None needs a robot, a simulator or OpenGL."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bt_grasp.executive.dry_run import DryRun, Outcomes, dry_run
from bt_grasp.executive.registry import SkillSource
from bt_grasp.executive.tree import Tree, load_tree

__all__ = ["DryRun", "assert_checks", "dry_run", "rehearse"]


def assert_checks(tree: Tree | str | Path, *, skills: Iterable[SkillSource] = (), stub: bool = False) -> None:
    """Fail the test, listing every error, unless the tree passes `bt-grasp check`."""
    __tracebackhide__ = True
    loaded = tree if isinstance(tree, Tree) else load_tree(tree, skills=skills)
    if errors := [str(problem) for problem in loaded.check(stub=stub) if problem.severity == "error"]:
        raise AssertionError("\n".join(errors))


def rehearse(
    tree: Tree | str | Path,
    outcomes: Outcomes | None = None,
    *,
    inputs: Mapping[str, Any] | None = None,
    skills: Iterable[SkillSource] = (),
) -> DryRun:
    """Load a tree and tick it to its end, with `outcomes` such as {"CheckGrasp": "FAILURE,SUCCESS"} for its leaves."""
    __tracebackhide__ = True
    run = dry_run(tree if isinstance(tree, Tree) else load_tree(tree, skills=skills), outcomes, inputs=inputs)
    if run.status == "RUNNING":
        raise AssertionError(f"the tree was still running after {len(run.ticks)} ticks")
    return run
