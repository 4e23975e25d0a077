"""Joining patches across the borders where their surface is flat or bends outwards."""

import heapq

import numpy as np

from bt_grasp.cell.settings import SegmentationSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.recognition.colour import chroma, likeness
from bt_grasp.perception.segmentation.patches import Patches

WORST = -2.0
"""A border's affinity runs from this to 1: a clear crease outweighs twice its length of smooth surface."""
_SURE = 0.17
"""A rise this far below a crease's is surely none."""
_USUAL_LIKENESS = 0.7
"""Of neighbouring patches on one printed pack. More alike favours a join, and less a cut."""
_BACK_TO_BACK = -0.5
"""The cosine between the two sides of a thin wall, which lie too near each other for either rise to be trusted."""
_DOUBT = 3
"""In pairs of points: a border this short counts half, so that long ones are joined first."""
_LEAST_BORDER = 1.5
"""Times the root of the smaller piece's points. Things that merely touch share a shorter one."""


def rises(patches: Patches, size: float) -> Array:
    """(pairs, 2): the sine of the angle by which each of two neighbours stands up from the other's plane."""
    a, b = patches.pairs.T
    offsets = patches.centres[b] - patches.centres[a]
    offsets /= np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), size)
    return np.column_stack([(patches.normals[a] * offsets).sum(axis=1), -(patches.normals[b] * offsets).sum(axis=1)])


def affinities(patches: Patches, settings: SegmentationSettings) -> Array:
    """For each pair: positive on one surface; negative at a crease, a step in depth, or a bend with a new colour."""
    (a, b), hue, both = patches.pairs.T, chroma(patches.colours), rises(patches, settings.patch_m)
    opposed = (patches.normals[a] * patches.normals[b]).sum(axis=1) < _BACK_TO_BACK
    rise = np.where(opposed, both.mean(axis=1), both.max(axis=1))
    crease = settings.crease + settings.colour_weight * (likeness(hue[a], hue[b]) - _USUAL_LIKENESS)
    return np.clip((crease - rise) / _SURE, WORST, 1)


def convex_pieces(patches: Patches, affinity: Array) -> Array:
    """Each patch's piece. Two join by the mean over their whole border, so that one smooth spot is no leak."""
    links: list[dict[int, tuple[float, int]]] = [{} for _ in range(len(patches))]
    for (a, b), length, value in zip(patches.pairs.tolist(), patches.borders.tolist(), affinity.tolist(), strict=True):
        links[a][b] = links[b][a] = length * value, length
    queue = [(-total / (n + _DOUBT), a, b, n) for a, own in enumerate(links) for b, (total, n) in own.items() if a < b]
    heapq.heapify(queue)
    parents, sizes = np.arange(len(patches)), patches.counts.tolist()
    while queue and queue[0][0] < 0:
        _, a, b, queued = heapq.heappop(queue)
        total, length = links[a].get(b, (0.0, 0))
        if length != queued or total < _LEAST_BORDER * min(sizes[a], sizes[b]) ** 0.5:
            continue
        a, b = (a, b) if len(links[a]) >= len(links[b]) else (b, a)
        parents[b], sizes[a] = a, sizes[a] + sizes[b]
        for other, (total, length) in links[b].items():
            del links[other][b]
            if other != a:
                before = links[a].get(other, (0.0, 0))
                total, length = links[a][other] = links[other][a] = total + before[0], length + before[1]
                heapq.heappush(queue, (-total / (length + _DOUBT), a, other, length))
        links[b] = {}
    while (parents != parents[parents]).any():
        parents = parents[parents]
    return parents
