"""SIFT features with 3-D positions, the same for a library object and for a camera's view."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, unit

_CONTRAST = 0.02
"""Half of OpenCV's default: labels seen at a slant, or in shade, are faint."""
_MOST_KEYPOINTS = 5000
"""Bounds the time on a busy image. The strongest are kept."""
_SAME_PLACE_M = 0.01
"""Features this near count as one place in the ratio test. It covers the error of their positions."""
_CLUSTER_SIZE, _CLUSTERS_PER_FEATURE = 250, 4
"""A query is compared with about a thousand features. Each is in several clusters, or near matches would be lost."""
_UNRELATED = 0.75
"""About the similarity of the best of many unrelated descriptors."""


@dataclass(frozen=True, eq=False)
class Features:
    points: Array
    descriptors: Array
    """(n, 128) bytes."""

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Array) -> "Features":
        return Features(self.points[chosen], self.descriptors[chosen])

    def moved(self, T: Array) -> "Features":
        return Features(apply(T, self.points), self.descriptors)

    @classmethod
    def none(cls) -> "Features":
        return cls(np.empty((0, 3), np.float32), np.empty((0, 128), np.uint8))

    @classmethod
    def joined(cls, parts: list["Features"]) -> "Features":
        return cls(np.concatenate([p.points for p in parts]), np.concatenate([p.descriptors for p in parts]))

    @cached_property
    def rooted(self) -> Array:
        """RootSIFT: unit vectors whose dot product compares the histograms better than their distance does."""
        rooted = self.descriptors.astype(np.float32)
        rooted /= np.maximum(rooted.sum(axis=1, keepdims=True), 1)
        return np.sqrt(rooted, out=rooted)

    @cached_property
    def index(self) -> tuple[Array, list[Array]]:
        """Cluster centres of the descriptors, and the features near each. A query is compared with one cluster only."""
        count = len(self) // _CLUSTER_SIZE
        if count <= _CLUSTERS_PER_FEATURE:
            return self.rooted[:1], [np.arange(len(self))]
        centres, sample = self.rooted[::_CLUSTER_SIZE][:count], self.rooted[::4]
        for _ in range(4):
            assigned = np.eye(count, dtype=np.float32)[(sample @ centres.T).argmax(axis=1)]
            centres = unit(assigned.T @ sample).astype(np.float32)
        similarity = self.rooted @ centres.T
        near = similarity >= np.partition(similarity, -_CLUSTERS_PER_FEATURE)[:, -_CLUSTERS_PER_FEATURE, None]
        return centres, [np.flatnonzero(column) for column in near.T]


def detect_features(color: Array, depth: Array, camera: Intrinsics, most: int = _MOST_KEYPOINTS) -> Features:
    """The features of an RGB image that have a depth, in the camera's frame."""
    return place_keypoints(*find_keypoints(color, np.isfinite(depth).astype(np.uint8), most), depth, camera)


def find_keypoints(color: Array, mask: Array | None = None, most: int = _MOST_KEYPOINTS) -> tuple[Array, Array]:
    """Pixels and descriptors. This needs no depth, so it can run beside the stereo matching."""
    import cv2

    sift = cv2.SIFT.create(most, 3, _CONTRAST, 10, 1.6, cv2.CV_8U, True)
    keypoints, descriptors = sift.detectAndCompute(cv2.cvtColor(color, cv2.COLOR_RGB2GRAY), mask)
    if not keypoints:
        return np.empty((0, 2), np.float32), np.empty((0, 128), np.uint8)
    # OpenCV's threads leave the order to chance.
    order = np.lexsort(np.array([(*keypoint.pt, keypoint.size, keypoint.angle) for keypoint in keypoints]).T)
    return cv2.KeyPoint.convert(keypoints)[order], descriptors[order]


def place_keypoints(pixels: Array, descriptors: Array, depth: Array, camera: Intrinsics) -> Features:
    u, v = np.minimum(pixels.round().astype(int), (camera.width - 1, camera.height - 1)).T
    features = Features(camera.back_project(pixels, depth[v, u]).astype(np.float32), descriptors)
    return features[np.isfinite(features.points[:, 2])]


def match_features(query: Features, stored: Features, ratio: float, most: int) -> tuple[Array, Array]:
    """Indices of up to `most` pairs, best first.

    A place on an object is stored once per rendered view, so the ratio test takes as the runner-up the best feature
    at another place.
    """
    if not len(query) or not len(stored):
        return np.empty(0, int), np.empty(0, int)
    centres, members = stored.index
    cell_of = (query.rooted @ centres.T).argmax(axis=1)
    nearest, ratios = np.zeros(len(query), int), np.ones(len(query))
    places = (stored.points - stored.points.mean(axis=0)).astype(np.float32)
    for cell, candidates in enumerate(members):
        if len(rows := np.flatnonzero(cell_of == cell)) and len(candidates):
            similarity = query.rooted[rows] @ stored.rooted.take(candidates, axis=0).T
            chosen, others = similarity.argmax(axis=1), places.take(candidates, axis=0)
            best = similarity[np.arange(len(rows)), chosen]
            hopeful = 1 - best < ratio**2 * (1 - _UNRELATED)  # No runner-up is worse than an unrelated one.
            rows, similarity, best, chosen = rows[hopeful], similarity[hopeful], best[hopeful], chosen[hopeful]
            reach = _SAME_PLACE_M**2 - (others[chosen] ** 2).sum(axis=1, keepdims=True)
            similarity[(others**2).sum(axis=1) - 2 * others[chosen] @ others.T < reach] = _UNRELATED
            nearest[rows] = candidates[chosen]
            ratios[rows] = np.sqrt(np.maximum(1 - best, 0) / np.maximum(1 - similarity.max(axis=1), 1e-9))
    kept = np.argsort(ratios, kind="stable")[: min(most, int((ratios < ratio).sum()))]
    return kept, nearest[kept]
