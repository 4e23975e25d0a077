"""Telling apart the unrecognised things that stand on a workspace's surfaces."""

from dataclasses import dataclass, replace
from itertools import combinations

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from bt_grasp.cell.settings import Settings, ShapeSettings
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place
from bt_grasp.perception.reconstruction.oriented import oriented_points
from bt_grasp.perception.scene.cupboards import compartments
from bt_grasp.perception.workspace import Cloud, Workspace

_LEAST_PIECE = 15
"""Points. A smaller connected piece is more often a mismatch than a surface."""
_SHARED_FOOTPRINT = 0.3
"""Of a piece's footprint. Neighbours that only touch share less, though footprints are grown by a voxel."""
_ONE_SIDED = 0.55
"""The length of the mean normal, seen from above: near 1 for one wall, and near 0 for a whole thing."""
_TOP_SHARE = 0.85
"""Of a thing's height. Its top is what lies above this, which leaves out all but a neighbour that is as tall."""
_AS_TALL, _FILLED = 5, 0.92
"""Voxels; and the share of a common outline that two parts fill. Two cans that touch fill 0.88 of theirs."""
_AIRY = 0.75
"""The share of a surface that must be over air, or on a wall, for it to be no object. The rest may be hidden."""
_SPECK_SHARE, _SPECK_ABOVE_M = 0.05, 0.05
"""A piece that is so much smaller than a thing, and so far above it, is a mismatch rather than its top."""
_UNDERSIDE = -0.8
"""Nothing that stands shows a surface that faces down so squarely. It is a roof, and would join all under it."""


@dataclass(frozen=True, eq=False)
class Segment:
    """One thing's oriented points, and the height of the surface that it stands on."""

    cloud: Cloud
    support: float

    @property
    def centre(self) -> Array:
        low, high = self.cloud.points.min(axis=0), self.cloud.points.max(axis=0)
        return np.array([*(low + high)[:2] / 2, (self.support + high[2]) / 2])

    @property
    def under_top(self) -> Array:
        """At the centre's height, below the middle of its highest part."""
        points = self.cloud.points
        top = points[points[:, 2] > self.support + _TOP_SHARE * (points[:, 2].max() - self.support), :2]
        return np.array([*(top.min(axis=0) + top.max(axis=0)) / 2, self.centre[2]])

    def distance(self, position: Array) -> float:
        """Seen from above: from its outline, and a little from its middle, which decides between neighbours."""
        outside = -cv2.pointPolygonTest(_footprint(self.cloud.points, 0), position[:2].tolist(), True)
        return max(outside, 0.0) + 0.2 * float(np.linalg.norm(self.centre[:2] - position[:2]))


def segments_at(workspace: Workspace, place: Place, settings: Settings) -> list[Segment]:
    """The same as `find_segments`; but in a cupboard shelf by shelf, where nothing overhangs and low things touch."""
    if place.view_from is None or not (shelves := compartments(workspace, place)):
        return find_segments(workspace, place.box, settings)
    low = 2 * settings.shape.least_height_m  # A shelf is seen at a slant, and so is rougher than a table.
    shape = settings.shape.model_copy(update={"overhang_m": 0.0, "lowest_top_m": low, "least_height_m": low})
    found = (s for box in shelves for s in find_segments(workspace, box, settings.model_copy(update={"shape": shape})))
    # What stereo smears off the edge of a known object would seem to lie on it, and keep it from being moved.
    fringes = [known.box.grown(settings.octree.fringe_m) for known in workspace.objects if not known.model.oriented]
    return [s for s in found if not any(box.contains(s.cloud.points).mean() > _AIRY for box in fringes)]


def find_segments(workspace: Workspace, region: Box, settings: Settings) -> list[Segment]:
    """What stands in the region and is neither furniture nor one of the workspace's objects."""
    cloud, voxel = workspace.loose_points(settings.planes.tolerance_m), settings.shape.voxel_m
    cloud = cloud[region.contains(cloud.points, settings.shape.overhang_m)]
    for detection in workspace.objects + workspace.removed:
        cloud = cloud[~detection.explains(cloud, settings.octree.explained_m)]
    cloud, found = oriented_points(cloud, workspace.views, voxel), []
    cloud = cloud[cloud.normals[:, 2] > _UNDERSIDE]
    pieces = [piece[part] for piece in _pieces(cloud, voxel) for part in _under_each_top(cloud[piece], settings.shape)]
    for members in _joined(cloud, pieces, voxel):
        points = cloud.points[members]
        support = _support(points, workspace, settings)
        if (
            support is None
            or len(members) * voxel**2 < settings.shape.least_area_m2
            or _hangs(points, support, workspace, settings)
            or _floats(points, support, workspace, settings)
            or _lines_a_wall(points, workspace, settings)
        ):
            continue
        segment, height = Segment(cloud[members], support), points[:, 2].max() - support
        width = max(cv2.minAreaRect(points[:, :2].copy())[1])
        if (
            height > settings.shape.least_height_m
            and max(width, height) < settings.shape.largest_m
            and region.contains(segment.centre)
        ):
            found.append(segment)
    return found


def _pieces(cloud: Cloud, voxel: float) -> list[Array]:
    """Connected surfaces. Two that face each other are apart, however narrow the gap."""
    if not len(cloud):
        return []
    a, b = cKDTree(cloud.points).query_pairs(1.7 * voxel, output_type="ndarray").T
    opposed = np.einsum("ij,ij->i", cloud.normals[a], cloud.normals[b]) < -0.3
    labels = connected_components(coo_array((np.ones((~opposed).sum()), (a[~opposed], b[~opposed])), (len(cloud),) * 2))
    return [np.flatnonzero(labels[1] == label) for label in np.flatnonzero(np.bincount(labels[1]) >= _LEAST_PIECE)]


def _under_each_top(cloud: Cloud, settings: ShapeSettings) -> list[Array]:
    """Things that stand close together make one surface, but each has a top of its own. A wall goes with the taller."""
    voxel, least = settings.voxel_m, settings.least_top_m2
    level = np.flatnonzero(
        (cloud.normals[:, 2] > 0.7) & (cloud.points[:, 2] > cloud.points[:, 2].min() + settings.lowest_top_m)
    )
    tops = [cloud.points[level[top]] for top in _pieces(cloud[level], voxel) if len(top) * voxel**2 > least]
    if len(tops) < 2:
        return [np.arange(len(cloud))]
    behind = (cloud.points - 2 * voxel * cloud.normals)[:, :2]
    above = [np.maximum(cloud.points[:, 2] - top[:, 2].max(), 0) for top in tops]
    owners = np.argmin([cKDTree(top[:, :2]).query(behind)[0] + 3 * by for top, by in zip(tops, above, strict=True)], 0)
    return [np.flatnonzero(owners == owner) for owner in np.unique(owners)]


def _joined(cloud: Cloud, pieces: list[Array], voxel: float) -> list[Array]:
    """Pieces that stand over the same ground are one thing, such as a box's top and a side that a plain band parts."""
    things: list[Array] = []
    for piece in sorted(pieces, key=len, reverse=True):
        outline = _footprint(cloud.points[piece], voxel)
        shared = [shared_area(outline, _footprint(cloud.points[thing], voxel)) for thing in things]
        if (
            shared
            and not _is_speck_over(cloud.points[piece], cloud.points[things[np.argmax(shared)]])
            and (
                max(shared) > _SHARED_FOOTPRINT * cv2.contourArea(outline)
                or (max(shared) > 0 and _is_side_of(cloud[piece], cloud[things[np.argmax(shared)]]))
            )
        ):
            things[np.argmax(shared)] = np.r_[things[np.argmax(shared)], piece]
        else:
            things.append(piece)
    return _without_seams(cloud, things, voxel)


def _is_speck_over(piece: Array, thing: Array) -> bool:
    return bool(len(piece) < _SPECK_SHARE * len(thing) and piece[:, 2].min() > thing[:, 2].max() + _SPECK_ABOVE_M)


def _without_seams(cloud: Cloud, things: list[Array], voxel: float) -> list[Array]:
    """Two that are as tall, and that make one convex outline, are one box whose top was seen in patches."""
    for (first, a), (second, b) in combinations(enumerate(things), 2):
        if abs(cloud.points[a, 2].max() - cloud.points[b, 2].max()) < _AS_TALL * voxel:
            one, other, both = (_footprint(cloud.points[members], voxel) for members in (a, b, np.r_[a, b]))
            covered = cv2.contourArea(one) + cv2.contourArea(other) - (shared := shared_area(one, other))
            if shared > 0 and covered > _FILLED * cv2.contourArea(both):
                rest = (thing for n, thing in enumerate(things) if n not in (first, second))
                return _without_seams(cloud, [np.r_[a, b], *rest], voxel)
    return things


def shared_area(a: Array, b: Array) -> float:
    """Of two convex outlines, in square metres. OpenCV's tolerances are for pixels: in metres it often finds none."""
    return float(cv2.intersectConvexConvex(1000 * a, 1000 * b)[0]) / 1e6


def _is_side_of(piece: Cloud, thing: Cloud) -> bool:
    """A surface that faces one way only, and away from the thing that it touches, has nothing else behind it."""
    facing, away = piece.normals[:, :2].mean(axis=0), unit((piece.points.mean(axis=0) - thing.points.mean(axis=0))[:2])
    return bool(facing @ away > _ONE_SIDED)


def _footprint(points: Array, margin: float) -> Array:
    hull = cv2.convexHull(points[:, :2].astype(np.float32))
    return cv2.convexHull((hull + margin * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])).reshape(-1, 2).astype("f4"))


def _hangs(points: Array, support: float, workspace: Workspace, settings: Settings) -> bool:
    """What reaches up into a level surface, as the underside of a cupboard's roof does, is part of the furniture."""
    top = points[points[:, 2].argmax()]
    level = (box for box in workspace.structure if abs(box.T[2, 2]) > 0.95 and box.size.argmin() == 2)
    return any(
        box.centre[2] > support + settings.shape.least_height_m and box.contains(top, settings.planes.grid_m)
        for box in level
    )


def _floats(points: Array, support: float, workspace: Workspace, settings: Settings) -> bool:
    """Nothing holds up what has been seen to have only air beneath it: it is a patch of a roof, or a mismatch."""
    gap = np.percentile(points[:, 2], 2) - support
    if gap < settings.shape.lowest_top_m:
        return False
    under, through = points[:: len(points) // 60 + 1] * (1, 1, 0), np.zeros(1, bool)
    for share in (0.4, 0.7):
        probes = under + np.array([0, 0, support + share * gap])
        through = np.any(
            [view.sees_through(probes, settings.octree.seen_through_m) for view in workspace.views], axis=0
        )
        if through.mean() > _AIRY:
            return True
    return False


def _lines_a_wall(points: Array, workspace: Workspace, settings: Settings) -> bool:
    """A wall that is seen at a slant is measured badly, and some of its points stand off it."""
    walls = (replace(p, size=p.size + 4 * settings.planes.hollow_m) for p in workspace.planes if p.normal[2] < 0.5)
    near = np.any(
        [np.zeros(len(points), bool), *(wall.holds(points, settings.planes.hollow_m) for wall in walls)], axis=0
    )
    return bool(near.mean() > _AIRY)


def _support(points: Array, workspace: Workspace, settings: Settings) -> float | None:
    """The highest level surface under the points."""
    middle, heights = points.mean(axis=0), []
    for box in workspace.structure:
        top = box.centre + box.T[:3, 2] * box.size[2] / 2
        if box.T[2, 2] > 0.95 and box.contains(np.array([*middle[:2], box.centre[2]]), settings.planes.grid_m):
            heights.append(float(top[2] - (middle - top)[:2] @ box.T[:2, 2] / box.T[2, 2]))
    return max(
        (height for height in heights if height < points[:, 2].min() + settings.planes.tolerance_m), default=None
    )


def nearest_segment(segments: list[Segment], position: Array | None, within: float) -> Segment | None:
    """With no position, the tallest."""
    if position is None:
        return max(segments, key=lambda segment: segment.centre[2], default=None)
    near = [segment for segment in segments if segment.distance(position) < within]
    return min(near, key=lambda segment: segment.distance(position), default=None)
