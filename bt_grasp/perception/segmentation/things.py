"""Making whole things of convex pieces: across what hides them, round a hollow, and with their small parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from bt_grasp.cell.settings import SegmentationSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.recognition.colour import chroma, likeness
from bt_grasp.perception.segmentation.convexity import WORST, affinities, convex_pieces, rises
from bt_grasp.perception.segmentation.patches import Patches, patches_of
from bt_grasp.perception.workspace import Cloud, View

_COMPARED, _FEWEST = 80, 3
"""Patches of a piece that stand for it; and the fewest that show a surface which could go on elsewhere."""
_IN_FRONT_M, _IN_FRONT, _MOST_IN_FRONT = 0.004, 0.15, 0.04
"""A patch is in front of another's plane by more than a length plus a slope; and the share of pairs that may be."""
_THROUGH_M, _MOST_THROUGH = 0.008, 0.2
"""A view that reaches this far beyond the gap between two pieces has seen it empty; and the share that may be."""
_SAME_PRINT = 0.5
"""The likeness of colours, for pieces that are not next to each other."""
_HOLLOW = 0.03
"""The mean rise within a piece. A solid has none above 0, so such a piece is the inside of something."""
_RIM_M = 0.02
"""The inside and the outside of a vessel end this near to each other, in height and across."""


def tell_apart(cloud: Cloud, heights: Array, views: Sequence[View], settings: SegmentationSettings) -> list[Array]:
    """The indices of each thing's points. `cloud` has about one a voxel, and their `heights` are above the support."""
    if not len(cloud):
        return []
    patches = patches_of(cloud, settings.patch_m, settings.touching_m)
    held, affinity = np.flatnonzero(patches.of_point >= 0), affinities(patches, settings)
    areas, tall = (np.bincount(patches.of_point[held], values[held]) for values in (cloud.area, heights))
    pieces = _Pieces(patches, convex_pieces(patches, affinity), tall / patches.counts, settings)
    pieces.join_across_gaps(views)
    pieces.join_hollows()
    pieces.join_small_parts(areas, affinity)
    return _members(patches, pieces.labels)


def convex_things(cloud: Cloud, settings: SegmentationSettings) -> list[Array]:
    """The same, but only by convexity. It is quicker, and needs no support."""
    if not len(cloud):
        return []
    patches = patches_of(cloud, settings.patch_m, settings.touching_m)
    return _members(patches, convex_pieces(patches, affinities(patches, settings)))


def _members(patches: Patches, labels: Array) -> list[Array]:
    held = np.flatnonzero(patches.of_point >= 0)
    order = np.argsort(of_point := labels[patches.of_point[held]], stable=True)
    return np.split(held[order], np.flatnonzero(np.diff(of_point[order])) + 1)


@dataclass(frozen=True, eq=False)
class _Pieces:
    patches: Patches
    labels: Array
    heights: Array
    settings: SegmentationSettings

    def join_across_gaps(self, views: Sequence[View]) -> None:
        """Those that make one convex shape, where something hides what is between them or it has no depth."""
        members = [self._some(int(label)) for label in np.flatnonzero(np.bincount(self.labels) >= _FEWEST)]
        boxes = [(self.patches.centres[m].min(axis=0), self.patches.centres[m].max(axis=0)) for m in members]
        gaps = sorted(
            (gap, a, b)
            for a, b in combinations(range(len(members)), 2)
            if np.maximum(boxes[a][0] - boxes[b][1], boxes[b][0] - boxes[a][1]).max() < self.settings.hidden_m
            and (gap := self._gap(members[a], members[b], views)) < np.inf
        )
        for _, a, b in gaps:
            one, other = self.labels[members[a][0]], self.labels[members[b][0]]
            if one != other and self._gap(self._some(one), self._some(other), views) < np.inf:
                self.labels[self.labels == other] = one

    def _some(self, label: int) -> Array:
        members = np.flatnonzero(self.labels == label)
        return members[:: len(members) // _COMPARED + 1]

    def _gap(self, a: Array, b: Array, views: Sequence[View]) -> float:
        """Between two sets of patches; infinite if they cannot be one thing."""
        centres, normals = self.patches.centres, self.patches.normals
        apart = cdist(centres[a], centres[b])
        if (gap := float(apart.min())) > self.settings.hidden_m:
            return np.inf
        for own, other, distances in ((a, b, apart), (b, a, apart.T)):
            above = normals[own] @ centres[other].T - (normals[own] * centres[own]).sum(axis=1, keepdims=True)
            if (above > _IN_FRONT_M + _IN_FRONT * distances).mean() > _MOST_IN_FRONT:
                return np.inf
        i, j = np.r_[np.arange(len(a)), apart.argmin(axis=0)], np.r_[apart.argmin(axis=1), np.arange(len(b))]
        nearest = np.argsort(apart[i, j], stable=True)[: max(2 * _FEWEST, len(i) // 3)]
        between = np.vstack([t * centres[a[i[nearest]]] + (1 - t) * centres[b[j[nearest]]] for t in (0.25, 0.5, 0.75)])
        if np.any([view.sees_through(between, _THROUGH_M) for view in views], axis=0).mean() > _MOST_THROUGH:
            return np.inf
        alike = likeness(chroma(self.patches.colours[a])[:, None], chroma(self.patches.colours[b]))
        same = max(np.percentile(alike, 80, axis=axis).mean() for axis in (0, 1)) > _SAME_PRINT
        return gap if same or gap < 2 * self.settings.patch_m else np.inf

    def join_hollows(self) -> None:
        """The inside of a vessel goes with what faces away from it at its rim."""
        patches, labels, (a, b) = self.patches, self.labels, self.patches.pairs.T
        rise = rises(patches, self.settings.patch_m).mean(axis=1)
        for label in np.flatnonzero(np.bincount(labels) >= _FEWEST):
            own = labels == label
            if (within := own[a] & own[b]).any() and np.average(rise[within], None, patches.borders[within]) > _HOLLOW:
                top, middle = self.heights[own].max(), patches.centres[own].mean(axis=0)
                tops = np.zeros(len(labels))
                np.maximum.at(tops, labels, self.heights)
                outer = ~own & (np.abs(tops[labels] - top) < _RIM_M) & (self.heights > top - 2 * _RIM_M)
                outer &= (patches.normals * (patches.centres - middle)).sum(axis=1) > 0
                outer[outer] = cdist(patches.centres[outer], patches.centres[own]).min(axis=1) < 2 * _RIM_M
                if outer.any():
                    labels[own] = np.bincount(labels[outer]).argmax()

    def join_small_parts(self, areas: Array, affinity: Array) -> None:
        """Each goes with the neighbour that it has the longest, smoothest border with, and the most alike colour."""
        labels, (a, b), hue = self.labels, self.patches.pairs.T, chroma(self.patches.colours)
        bonds = self.patches.borders * (affinity - 1.15 * WORST) * (0.3 + likeness(hue[a], hue[b]))
        sizes = np.bincount(labels, areas)
        for label in np.argsort(sizes, stable=True)[(sizes == 0).sum() :]:
            own = labels == label
            raised = self.heights[own].min() > _RIM_M
            if areas[own].sum() >= self.settings.part_m2[int(raised)] or own.all():
                continue
            if (border := own[a] != own[b]).any():
                labels[own] = np.bincount(np.where(own[a], labels[b], labels[a])[border], bonds[border]).argmax()
            elif raised:  # It cannot float, and stereo leaves gaps.
                gaps = cdist(self.patches.centres[own], self.patches.centres[~own]).min(axis=0)
                labels[own] = labels[~own][gaps.argmin()] if gaps.min() < 2 * self.settings.patch_m else label
