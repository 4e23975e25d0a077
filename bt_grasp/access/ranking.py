"""An object's stored access directions, placed in the world and weighted by how well an arm can use them."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from itertools import compress, islice, product
from weakref import WeakKeyDictionary

import numpy as np

from bt_grasp.access.grasp import Approach, Grasp, Removal, WayOut
from bt_grasp.cell.settings import AccessSettings, MemorySettings
from bt_grasp.geometry.gripper import HALF_TURN, GripperShape
from bt_grasp.geometry.poses import Array, apply, axes_along, pose, unit
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.attempts import about, repeats_grasp
from bt_grasp.perception.workspace import Detection, Workspace

MOST_CONTACTS = 200
"""Along one direction. The visibility test takes about a millisecond for each."""
MOST_DETOURS = 10
"""Directions that get detours. Each gets up to four, and the later ones are little but near copies."""
LEAST_QUALITY = 0.06
"""Below this are grasps of a corner or a sloping side, which slip."""
_MOST_POINTS, _OFF_M = 600, 0.002
"""Of the object, by which a jaw at its widest is tested; and how far it must stay from each."""
_ranked: WeakKeyDictionary[Detection, dict[Hashable, list[Approach]]] = WeakKeyDictionary()
"""Each way out starts from the same ranking."""


def rank_approaches(target: Detection, directions: Iterable[AccessDirection], base: Array) -> list[Approach]:
    """Best first. `base` is where the arm stands."""
    known = _ranked.setdefault(target, {})
    if (key := (tuple(directions), *base)) not in known:
        known[key] = _rank(target, key[0], base)
    return list(known[key])


def _rank(target: Detection, directions: Iterable[AccessDirection], base: Array) -> list[Approach]:
    T, outwards = target.T_world_object, unit((target.box.centre - base) * (1, 1, 0))
    approaches = []
    for direction in directions:
        vector = T[:3, :3] @ direction.vector
        # Every curve's best comes before any one's second best, so that the cut leaves each turn of the hand.
        contacts = sorted(
            ((index, curve) for curve in direction.curves for index in range(len(curve.points))), key=lambda c: c[0]
        )
        grasps, axes = (
            [],
            {curve: T[:3, :3] @ axes_along(direction.vector, curve.closing) for curve in direction.curves},
        )
        points = {curve: apply(T, curve.points) for curve in direction.curves}
        for index, curve in sorted(contacts[:MOST_CONTACTS], key=lambda contact: -contact[1].qualities[contact[0]]):
            T_world_gripper = pose(points[curve][index], axes[curve])
            size = float(curve.widths[index]), float(curve.openings[index]), float(curve.qualities[index])
            grasps += [Grasp(T_world_gripper, *size), Grasp(T_world_gripper @ HALF_TURN, *size)]
        approaches.append(Approach(direction.name, vector, direction.priority * ease(vector, outwards), tuple(grasps)))
    return sorted(approaches, key=lambda approach: -approach.priority)


def for_gripper(approaches: list[Approach], target: Detection, gripper: GripperShape) -> list[Approach]:
    """Without the grasps that are too narrow for it; and with a fixed finger brought close to the object.

    That finger does not come to the object, so closing pushes the object over to it.
    """
    if not (gripper.min_opening or gripper.fixed_finger):
        return approaches
    surface, kept = apply(target.T_world_object, target.model.surface[0]), []
    surface = surface[:: len(surface) // _MOST_POINTS + 1]
    for approach in approaches:
        grasps = [grasp for grasp in approach.grasps if grasp.width > gripper.min_opening + gripper.grip.pad_give_m]
        if gripper.fixed_finger and grasps:
            grasps = [_at_the_fixed_finger(grasp, gripper) for grasp in grasps]
            poses = np.array([grasp.T_world_gripper for grasp in grasps])
            local = (surface - poses[:, None, :3, 3]) @ poses[:, :3, :3]
            fingers = gripper.boxes(gripper.max_opening)[: 2 * len(gripper.finger)]
            grasps = list(compress(grasps, ~np.any([box.contains(local, _OFF_M) for box in fingers], axis=(0, 2))))
        kept += [replace(approach, grasps=tuple(grasps))] * bool(grasps)
    return kept


def _at_the_fixed_finger(grasp: Grasp, gripper: GripperShape) -> Grasp:
    aside = max((gripper.max_opening - grasp.width) / 2 - 2 * gripper.grip.least_gap_m, 0)
    return replace(grasp, T_world_gripper=grasp.T_world_gripper @ pose((0, aside, 0)), opening=gripper.max_opening)


def weighted(approaches: Iterable[Approach], reach: Callable[[Array, Array], float]) -> list[Approach]:
    """Best first again, once `reach` has said from 0 to 1 how well the arm can point that way at each best grasp."""
    factors = ((a, min(0.2 + 1.6 * reach(a.grasps[0].T_world_gripper[:3, 3], a.vector), 1)) for a in approaches)
    return sorted((replace(a, priority=a.priority * factor) for a, factor in factors), key=lambda a: -a.priority)


def good_enough(
    approaches: list[Approach], share: float, finger_gap: float = 0.0, quality: float = LEAST_QUALITY
) -> list[Approach]:
    """With only the grasps that have this share of the best one's quality, and this gap beside each open finger."""
    least = max(share * max((approach.grasps[0].quality for approach in approaches), default=0.0), quality)
    kept = (
        replace(a, grasps=tuple(g for g in a.grasps if g.quality >= least and g.opening - g.width >= 2 * finger_gap))
        for a in approaches
    )
    return [approach for approach in kept if approach.grasps]


def untried(
    approaches: list[Approach], target: Detection, workspace: Workspace, settings: MemorySettings
) -> list[Approach]:
    """Without the grasps that have failed on this object, even if it has been nudged since."""
    centre = target.box.centre
    failed = about(workspace.attempts, "grasp", centre, target.model.radius)
    failed = [old for old in failed if old.subject == target.name or target.box.contains(old.centre)]
    kept = (
        replace(a, grasps=tuple(g for g in a.grasps if not repeats_grasp(g.T_world_gripper, centre, failed, settings)))
        for a in approaches
    )
    return [approach for approach in (kept if failed else approaches) if approach.grasps]


def with_detours(
    target: Detection, approaches: Iterable[Approach], base: Array, settings: AccessSettings | None = None
) -> list[Approach]:
    """The approaches from the side again, each with only a short straight way in, and a way out in two legs.

    The object is lifted, over a lip say, and then leaves the way that the gripper came, or else level and towards
    the arm's `base`.
    """
    settings = settings or AccessSettings()
    detours, outwards = [], unit((target.box.centre - base) * (1, 1, 0))
    for approach in islice(
        (a for a in approaches if -0.8 < a.vector[2] < 0.1 and a.vector @ outwards > -0.35), MOST_DETOURS
    ):
        exits = {"back": -approach.vector} if approach.vector @ outwards > 0.5 else {}
        exits |= {"towards the robot": -outwards} if approach.vector @ outwards < 0.99 else {}
        for lift, (way, vector) in product(settings.detour_lifts_m, exits.items()):
            name = f"{approach.name}, then up {100 * lift:g} cm and {way}"
            detours.append(
                replace(
                    approach,
                    name=name,
                    removal=Removal(lift, vector),
                    reach=settings.detour_reach_m,
                    way_out=WayOut.lifted,
                )
            )
    return detours


def ease(vector: Array, outwards: Array) -> float:
    """1 from above, less from the robot's side, little from the far side, and next to nothing from below."""
    downwards = float(-vector[2])
    return (0.6 + 0.4 * downwards**3 if downwards > -0.2 else 0.05) * (1 + 0.5 * min(float(vector @ outwards) - 0.2, 0))
