"""Object and gripper visibility: whether the object can be drawn out along a direction, and the gripper go in."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress, islice, product
from weakref import WeakKeyDictionary

import numpy as np

from bt_grasp.access.grasp import Approach, Blocker, Grasp, Verdict, WayOut, stations
from bt_grasp.access.sweep import Obstacles, pixel_margin, sweep
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.geometry.solids import hull_triangles
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.workspace import Cells, Detection, Octree, Workspace

_MOST_CORRIDORS = 4
"""Each costs a sweep, and a next view can serve only a few."""
_CLOSING = np.array(list(product((0, 0.5, 1), np.linspace(0, 1, 21), np.linspace(0, 1, 9))))
"""Points in the box that the fingers sweep as they close, as shares of its sides."""
_BATCHES = (16, 80)
"""Grasps come best first, and a free one is usually among the first few. More batches would slow each refusal."""
_Leg = tuple[Array, Array, float]
"""How far the shape is moved, and the direction and length of the sweep."""
_verdicts: WeakKeyDictionary[Workspace, dict[Hashable, Verdict]] = WeakKeyDictionary()
"""Many directions share one way out."""


def object_visibility(
    workspace: Workspace, target: Detection, approach: Approach, settings: AccessSettings, snug: bool = False
) -> Verdict:
    """Whether the object can leave: lifted off its support, and then out of the locality sphere.

    With `snug` it may slide along its neighbours, so only what overhangs it is in the way.
    """
    if approach.passage:
        solid = apply(target.T_world_object, object_solid(target.model, pixel_margin(settings.pixel_m)))
        rest, T = workspace.without(target), approach.grasps[0].T_world_gripper
        cells = rest.octree.occupied
        rest = replace(
            rest, octree=replace(rest.octree, occupied=cells[~target.box.contains(cells.centres, cells.sizes)])
        )
        return _judge_passage([solid], T, [approach.passage.loaded[1:]], rest, settings)
    snug, legs = snug or approach.way_out is WayOut.tight, _way_out(approach, workspace, settings)
    known = _verdicts.setdefault(workspace, {})
    if (key := (target, snug, settings, np.hstack([part for leg in legs for part in leg]).tobytes())) not in known:
        shape = object_solid(target.model, pixel_margin(settings.pixel_m))
        if snug:
            box = target.model.box
            narrowing = np.clip(1 - 2 * (settings.clearance_m + settings.snug_m) / box.size, 0.3, 1)
            shape = apply(box.T, apply(invert(box.T), shape) * narrowing)
        known[key] = _judge_legs([apply(target.T_world_object, shape)], legs, workspace.without(target), settings)
    return known[key]


def gripper_visibility(
    workspace: Workspace,
    target: Detection,
    approach: Approach,
    gripper: GripperShape,
    settings: AccessSettings,
    early_exit: bool = False,
) -> Verdict:
    """For each of the approach's grasps: whether the open gripper can go in, and leave as the object does.

    With `early_exit`, testing ends soon after the first free grasp: enough to know that a far object is worth the trip.
    """
    if approach.passage:  # It was made for its one grasp, with the fingers clear of the target.
        (grasp,), ways = approach.grasps, (approach.passage.empty, approach.passage.loaded)
        hand = gripper_solid(grasp, gripper, settings)
        return _judge_passage([hand], grasp.T_world_gripper, ways, workspace.without(target), settings)
    if early_exit:
        for end in (end for end in _BATCHES if 2 * end < len(approach.grasps)):
            first = replace(approach, grasps=approach.grasps[:end])
            if (verdict := gripper_visibility(workspace, target, first, gripper, settings)).free:
                return verdict
    shapes = [gripper_solid(grasp, gripper, settings) for grasp in approach.grasps]
    length = approach.reach or workspace.locality_m
    verdict = gripper_sweeps(shapes, approach, workspace.without(target), settings)
    # The fingers pass the target by the gap that its contact curves allow, so it is drawn with no clearance.
    passed = [*verdict.free, *verdict.unseen]
    itself = Obstacles([(f"the {target.name} itself", apply(target.T_world_object, target.model.mesh.triangles))])
    grazes, blockers = sweep([shapes[index] for index in passed], approach.vector, length, itself, settings.pixel_m)
    out, (low, high) = set(compress(passed, grazes)), gripper.finger_bounds
    for index, fixture in product(passed, workspace.fixtures):  # As when one finger goes down outside a bin's wall.
        grasp = approach.grasps[index]
        near = fixture.contains(grasp.T_world_gripper[:3, 3], grasp.opening)
        corner, size = (
            np.array([low[0], -grasp.opening / 2, low[2]]),
            np.array([high[0] - low[0], grasp.opening, high[2] - low[2]]),
        )
        if (
            near
            and fixture.contains(apply(grasp.T_world_gripper, corner + _CLOSING * size), settings.clearance_m / 2).any()
        ):
            out.add(index)
            blockers = [*blockers[:3], Blocker(f"the {fixture.name}", grasp.T_world_gripper[:3, 3])]
    free, unseen = (tuple(i for i in indices if i not in out) for indices in (verdict.free, verdict.unseen))
    return Verdict(len(shapes), free, unseen, (*verdict.blockers, *blockers))


def gripper_sweeps(shapes: list[Array], approach: Approach, workspace: Workspace, settings: AccessSettings) -> Verdict:
    """The gripper's solids on their way in and out, against a workspace that lacks the target."""
    way_in = 0 * UP, approach.vector, approach.reach or workspace.locality_m
    return _judge_legs(shapes, [way_in, *_way_out(approach, workspace, settings)], workspace, settings)


def _judge_passage(
    shapes: list[Array], T_world_gripper: Array, ways: Iterable[Array], workspace: Workspace, settings: AccessSettings
) -> Verdict:
    """The shapes along the long, straight legs of some ways. Turns and short steps are left to their planner.

    A sweep's length counts from the hindmost part of a shape, so it is cut by as much as the foremost lies ahead.
    """
    verdict = Verdict(len(shapes), tuple(range(len(shapes))), (), ())
    for way in ways:
        for T, step in zip(stations(T_world_gripper, way), np.diff(way, axis=0), strict=False):
            moved, direction = [apply(T @ invert(T_world_gripper), shape) for shape in shapes], -unit(step[:3])
            length = float(np.linalg.norm(step[:3]) - max(np.ptp(shape @ direction) for shape in moved))
            if verdict.free and not step[3] and length > 0:
                verdict = judge_sweeps(moved, direction, length, workspace, settings)
    return verdict


def _way_out(approach: Approach, workspace: Workspace, settings: AccessSettings) -> list[_Leg]:
    """The legs of the removal. Each is tested backwards, as a sweep that ends where the leg starts."""
    off, removal = settings.lift_off_m, approach.removal
    if removal is None:
        return [(off * UP, approach.vector, workspace.locality_m)]
    outwards = removal.first_leg, -removal.vector, workspace.locality_m
    return [outwards, (off * UP, -UP, removal.lift - off)] if removal.lift > off else [outwards]


def _judge_legs(shapes: list[Array], legs: list[_Leg], workspace: Workspace, settings: AccessSettings) -> Verdict:
    """Each shape's worst verdict over the legs."""
    alive, unseen = list(range(len(shapes))), set[int]()
    blockers: tuple[Blocker, ...] = ()
    if len(legs) == 2 and legs[0][1] is legs[1][1]:  # Along one line, one drawing of the surroundings serves both.
        moves = [leg[0] for leg in legs[: 1 if legs[0][1][2] < -0.9995 else 2]]  # Straight up is the same sweep.
        shapes, legs = [np.concatenate([shape + move for move in moves]) for shape in shapes], [(0 * UP, *legs[0][1:])]
    for move, direction, length in legs:
        verdict = judge_sweeps([shapes[index] + move for index in alive], direction, length, workspace, settings)
        unseen |= {alive[place] for place in verdict.unseen}
        alive = [alive[place] for place in sorted(verdict.free + verdict.unseen)]
        blockers = (*blockers, *verdict.blockers) if alive else (*verdict.blockers, *blockers)
        if not alive:
            break
    return Verdict(
        len(shapes), tuple(i for i in alive if i not in unseen), tuple(i for i in alive if i in unseen), blockers
    )


def corridors(
    workspace: Workspace, target: Detection, approaches: Iterable[Approach], settings: AccessSettings
) -> list[tuple[Array, float]]:
    """The vector and priority of the best few approaches that nothing seen so far blocks."""
    verdicts = ((approach, object_visibility(workspace, target, approach, settings)) for approach in approaches)
    hopeful = (approach for approach, verdict in verdicts if verdict.free or verdict.unseen)
    return [(approach.vector, approach.priority) for approach in islice(hopeful, _MOST_CORRIDORS)]


def any_hope(
    workspace: Workspace,
    target: Detection,
    approaches: Iterable[Approach],
    gripper: GripperShape,
    settings: AccessSettings,
) -> bool:
    """Whether some grasp would be free if all unseen space turned out to be."""
    seen = replace(workspace, octree=Octree(workspace.octree.occupied))
    return any(free_grasps(seen, target, approaches, gripper, settings))


def free_grasps(
    workspace: Workspace,
    target: Detection,
    approaches: Iterable[Approach],
    gripper: GripperShape,
    settings: AccessSettings,
) -> Iterator[list[Grasp]]:
    """The first few of each approach that has any."""
    for approach in approaches:
        if object_visibility(workspace, target, approach, settings).free:
            free = gripper_visibility(workspace, target, approach, gripper, settings, early_exit=True).free
            if free:
                yield approach.chosen(free)


def judge_sweeps(
    shapes: Sequence[Array], direction: Array, length: float, workspace: Workspace, settings: AccessSettings
) -> Verdict:
    """Sweep shapes, already grown by the pixel margin, against all that is known, then against unseen space."""
    thin, octree = pixel_margin(settings.pixel_m), workspace.octree
    margin = thin + settings.clearance_m
    solids = [(box.name, box.grown(margin).triangles) for box in workspace.structure]
    solids += [(f"the {o.name}", apply(o.T_world_object, object_solid(o.model, margin))) for o in workspace.objects]
    margin = margin if settings.cell_clearance_m is None else thin + settings.cell_clearance_m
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
