"""Removal in two legs, clearing the way, and conservative sweeps."""

import sys
from pathlib import Path

import numpy as np

from bt_grasp import access
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Workspace
from scenery import BOUNDS, TABLE, standing

ROOF = Box.between((0.35, -0.3, 0.3), (0.9, 0.3, 0.32), "the roof")


def ranked(library, cell, target):
    return access.rank_approaches(target, library.directions(target.name, cell.gripper), np.zeros(3))


def test_an_object_behind_a_lip_leaves_only_by_being_lifted_over_it(library, cell, config):
    target = Detection(library.get("carton"), standing(0.6, 0), 1.0)
    lip = Box.between((0.5, -0.3, 0), (0.51, 0.3, 0.025), "the lip")
    front = next(approach for approach in ranked(library, cell, target) if approach.name == "+x")
    low, high = access.with_detours(target, [front], np.zeros(3))

    def way_out(approach, roof=ROOF):
        return access.object_visibility(
            Workspace(BOUNDS, fixtures=(TABLE, lip, roof), objects=(target,)), target, approach, config.access
        )

    assert way_out(front).why.startswith("blocked by the lip")
    assert way_out(low).free and way_out(high).free
    # A beam right above the carton stops the lift, though the way out from the lifted pose would pass it.
    beam = Box.between((0.55, -0.3, 0.215), (0.9, 0.3, 0.22), "a beam")
    assert way_out(low, beam).free and way_out(high, beam).why.startswith("blocked by a beam")


def test_the_fewest_blockers_are_found(library, cell, config):
    target = Detection(library.get("can"), standing(0.7, 0), 1.0)
    blocker = Detection(library.get("cereal-box"), standing(0.6, 0, np.pi / 2), 1.0)
    bystander = Detection(library.get("cup"), standing(0.82, 0.05), 1.0)
    walls = [Box.between((0.5, y, 0), (0.9, y + 0.02, 0.3), "a wall") for y in (-0.17, 0.15)]
    workspace = Workspace(BOUNDS, fixtures=(TABLE, ROOF, *walls), objects=(target, bystander, blocker))
    moved, _, grasps = next(
        access.ways_to_clear(workspace, target, ranked(library, cell, target), cell.gripper, config.access)
    )
    assert moved == (blocker,) and grasps[0].approach[0] > 0.7


def test_early_exit_tests_fewer_grasps_and_finds_the_same_best(library, cell, config):
    target = Detection(library.get("can"), standing(0.5, 0), 1.0)
    scene = Workspace(BOUNDS, fixtures=(TABLE,), objects=(target,)), target, ranked(library, cell, target)[0]
    full, quick = (access.gripper_visibility(*scene, cell.gripper, config.access, early) for early in (False, True))
    assert quick.free[0] == full.free[0] and quick.tested < full.tested / 4


def test_no_blocked_sweep_is_called_free(cell, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from visibility import check_cases

    tally = check_cases(cell, 250)
    sys.modules.pop("visibility")
    assert tally["grazing"] > 20 and tally["called free"] == 0
    assert tally["with margin to spare"] > 50 and tally["refused"] <= 1
