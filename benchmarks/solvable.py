"""Which of the scenes of six groceries have any pick at all, given their true geometry and no unseen space.

python benchmarks/solvable.py

This tells failures of perception from scenes that no straight reach of this gripper can solve.
"""

import numpy as np

from bt_grasp import access, planning
from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.features import Features
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.analysis import smallest_box
from bt_grasp.objects.library import Library
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp.planning.robot import NoPath
from bt_grasp_hardware.sim.model import Furniture
from bt_grasp_hardware.sim.placement import place
from bt_grasp_hardware.sim.scene import read_scene
from cupboards import setting
from summaries import rate, row, show


def true_workspace(cell: CellFile, request: Request) -> Workspace:
    """The target is the first object."""
    contents, placing, _ = np.random.default_rng(request.seed).spawn(3)
    path, layout, items = read_scene(request, contents)
    poses, table = place(items, layout, Furniture.of(cell).table, placing, path), Furniture.of(cell).table
    models = [ObjectModel(item.name, item.mesh, item.parts, smallest_box(item.mesh), Features.none()) for item in items]
    objects = tuple(Detection(model, T, 1.0) for model, T in zip(models, poses, strict=True))
    panels = (Box(panel.T, panel.size, "the furniture") for panel in layout.panels)
    return Workspace(cell.table.bounds.box(), fixtures=(table, *panels), objects=objects)


def way_to_pick(cell: CellFile, library: Library, workspace: Workspace) -> str | None:
    target, settings, base = workspace.objects[0], cell.table.settings, np.zeros(3)
    ranked = access.rank_approaches(target, library.directions(target.name, cell.gripper), base)
    for approach in [*ranked, *access.with_detours(target, ranked, base)]:
        if access.object_visibility(workspace, target, approach, settings.access).free:
            free = access.gripper_visibility(workspace, target, approach, cell.gripper, settings.access).free
            try:
                planning.plan_pick(cell.robot, workspace, cell.robot.home, target, approach.chosen(free), settings)
            except NoPath:
                continue
            return approach.name
    return None


def figures(first_seed: int = 0, count: int = 15) -> list[dict[str, str]]:
    cell, rows = read_cell("sim-fr3"), []
    for layout, words in (("shelf", "on the shelf"), ("fridge", "in the fridge")):
        solvable = 0
        for seed in range(first_seed, first_seed + count):
            target, where = setting(f"groceries-{layout}", seed)
            request = Request(library := Library(where["objects"]), where["scene"], seed, (target,))
            solvable += bool(way_to_pick(cell, library, true_workspace(cell, request)))
        rows.append(
            row(
                f"Scenes of six groceries {words} that have a straight pick, given their true geometry",
                rate(solvable, count),
            )
        )
    return rows


if __name__ == "__main__":
    show(figures())
