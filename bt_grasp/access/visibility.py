"""Object and gripper visibility: whether the object can be drawn out along a direction, and the gripper go in."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, Verdict
from bt_grasp.access.sweep import Obstacles, pixel_margin, sweep
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply
from bt_grasp.geometry.solids import hull_triangles
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Cells, Detection, Workspace
from bt_grasp.settings import AccessSettings

_MOST_CORRIDORS = 4


def object_visibility(workspace: Workspace, target: Detection, approach: Approach, settings: AccessSettings) -> Verdict:
    """The object is lifted off its support, and then leaves against the direction of approach."""
    shape = apply(target.T_world_object, object_solid(target.model, pixel_margin(settings.pixel_m)))
    lifted = shape + settings.lift_off_m * UP
    return judge_sweeps([lifted], approach.vector, workspace.locality_m, workspace.without(target), settings)


def gripper_visibility(
    workspace: Workspace, target: Detection, approach: Approach, gripper: GripperShape, settings: AccessSettings
) -> Verdict:
    """For each of the approach's grasps: the open gripper goes in, and comes out again after the lift-off."""
    entering = [gripper_solid(grasp, gripper, settings) for grasp in approach.grasps]
    shapes = [np.concatenate([shape, shape + settings.lift_off_m * UP]) for shape in entering]
    length = workspace.locality_m
    verdict = judge_sweeps(shapes, approach.vector, length, workspace.without(target), settings)
    # The fingers pass the target by the gap that its contact curves allow, so it is drawn with no clearance.
    passed = np.array([*verdict.free, *verdict.unseen], int)
    itself = Obstacles([(f"the {target.name} itself", apply(target.T_world_object, target.model.mesh.triangles))])
    grazes, blockers = sweep([entering[index] for index in passed], approach.vector, length, itself, settings.pixel_m)
    free, unseen = (tuple(i for i in indices if i not in passed[grazes]) for indices in (verdict.free, verdict.unseen))
    return Verdict(len(shapes), free, unseen, (*verdict.blockers, *blockers))


def corridors(
    workspace: Workspace, target: Detection, approaches: Iterable[Approach], settings: AccessSettings
) -> list[tuple[Array, float]]:
    """The vector and priority of the best few approaches that nothing seen so far blocks."""
    verdicts = ((approach, object_visibility(workspace, target, approach, settings)) for approach in approaches)
    hopeful = (approach for approach, verdict in verdicts if verdict.free or verdict.unseen)
    return [(approach.vector, approach.priority) for approach in islice(hopeful, _MOST_CORRIDORS)]


def judge_sweeps(
    shapes: Sequence[Array], direction: Array, length: float, workspace: Workspace, settings: AccessSettings
) -> Verdict:
    """Sweep shapes, already grown by the pixel margin, against all that is known, then against unseen space."""
    thin, octree = pixel_margin(settings.pixel_m), workspace.octree
    margin = thin + settings.clearance_m
    solids = [(box.name, box.grown(margin).triangles) for box in workspace.structure]
    solids += [(f"the {o.name}", apply(o.T_world_object, object_solid(o.model, margin))) for o in workspace.objects]
    known = Obstacles(solids, Cells(octree.occupied.centres, octree.occupied.sizes + 2 * margin))
    blocked, blockers = sweep(shapes, direction, length, known, settings.pixel_m)
    passed = np.flatnonzero(~blocked)
    unknown = Obstacles((), Cells(octree.unseen.centres, octree.unseen.sizes + 2 * thin), "unseen space")
    unseen, gaps = sweep([shapes[index] for index in passed.tolist()], direction, length, unknown, settings.pixel_m)
    return Verdict(len(shapes), tuple(passed[~unseen].tolist()), tuple(passed[unseen].tolist()), (*blockers, *gaps))


def gripper_solid(grasp: Grasp, gripper: GripperShape, settings: AccessSettings) -> Array:
    """The open gripper at a grasp, as triangles grown by the pixel margin."""
    return apply(grasp.T_world_gripper, _gripper_triangles(gripper, grasp.opening, pixel_margin(settings.pixel_m)))


@lru_cache(maxsize=512)
def _gripper_triangles(gripper: GripperShape, opening: float, margin: float) -> Array:
    return np.concatenate([box.grown(margin).triangles for box in gripper.boxes(opening)])


@kept_with_model
def object_solid(model: ObjectModel, margin: float) -> Array:
    """The object's convex parts as triangles, each grown by `margin`."""
    return np.concatenate([hull_triangles(part, margin) for part in model.parts])
