"""Choosing the poses that explain a scene best together, with no two in the same space."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numba import njit

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.perception.recognition.texture import distinct
from bt_grasp.perception.workspace import Detection

_ROUNDS = 8
"""Through all the candidates. The choice seldom changes after the third."""
_MOST_INSIDE = 0.12
"""The share of one's surface that may lie deep inside another. A handle through a neighbour is about as much."""


def best_together(worths: Array, conflicts: Array) -> tuple[Array, Array]:
    """Which candidates to keep for the greatest sum of worths; and for each other one, what forcing it in would lose.

    A local search: a candidate throws out those that it conflicts with, and the gaps are filled with the best that fit.
    """
    order = np.argsort(-worths, stable=True)
    chosen, losses = _search(worths[order].astype(float), np.ascontiguousarray(conflicts[order][:, order]))
    return chosen[back := np.argsort(order)], losses[back]


@njit(cache=True)
def _search(worths: Array, conflicts: Array) -> tuple[Array, Array]:
    count = len(worths)
    chosen, blocked, losses = np.zeros(count, np.bool_), np.zeros(count, np.int32), np.zeros(count)
    for _ in range(_ROUNDS):
        changed = False
        for forced in range(count):
            if chosen[forced]:
                continue
            trial, blocking, gain = chosen.copy(), blocked.copy(), worths[forced]
            trial[forced] = True
            blocking += conflicts[forced]
            for other in range(count):
                if chosen[other] and conflicts[forced, other]:
                    trial[other], gain = False, gain - worths[other]
                    blocking -= conflicts[other]
            for other in range(count):
                if not trial[other] and not blocking[other]:
                    trial[other], gain = True, gain + worths[other]
                    blocking += conflicts[other]
            losses[forced] = -gain
            if gain > 1e-9:
                chosen, blocked, changed = trial, blocking, True
        if not changed:
            break
    return chosen, losses


def compatible(found: Sequence[Detection], worths: Sequence[float], settings: RecognitionSettings) -> list[Detection]:
    """The same for detections of any shape, best score first."""
    conflicts = np.zeros((len(found), len(found)), bool)
    for (a, one), (b, other) in combinations(enumerate(found), 2):
        conflicts[a, b] = conflicts[b, a] = share_space(one, other, settings)
    chosen = best_together(np.array(worths), conflicts)[0] if conflicts.any() else np.ones(len(found), bool)
    return sorted((found[index] for index in np.flatnonzero(chosen).tolist()), key=lambda one: -one.score)


def share_space(a: Detection, b: Detection, settings: RecognitionSettings) -> bool:
    """Whether they claim the same surface, or one reaches into the other."""
    if np.linalg.norm(a.box.centre - b.box.centre) > a.model.radius + b.model.radius:
        return False
    for one, other in ((a, b), (b, a)):
        points = apply(np.linalg.solve(other.T_world_object, one.T_world_object), one.model.surface[0][::40])
        if len(near := points[other.model.box.contains(points)]) > _MOST_INSIDE * len(points):
            (surface, normals), nearest = other.model.surface, other.model.surface_index.query(near, eps=0.5)[1]
            depths = ((surface[nearest] - near) * normals[nearest]).sum(axis=1)
            if (depths > 1.5 * settings.depth_tolerance_m).sum() > _MOST_INSIDE * len(points):
                return True
    return len(distinct((a, b), settings)) == 1
