"""Telling apart the unrecognised things that stand on a workspace's surfaces."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings, ShapeSettings
from bt_grasp.geometry.poses import UP, Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place
from bt_grasp.perception.reconstruction.oriented import oriented_points
from bt_grasp.perception.scene.cupboards import compartments
from bt_grasp.perception.segmentation.stacking import resting_on
from bt_grasp.perception.segmentation.things import tell_apart
from bt_grasp.perception.workspace import Cloud, Workspace

_TOP_SHARE = 0.85
"""Of a thing's height. Its top is what lies above this, which leaves out all but a neighbour that is as tall."""
_AIRY = 0.75
"""The share of a surface that must be over air, or on a wall, for it to be no object. The rest may be hidden."""
_UNDERSIDE = -0.8
"""Nothing that stands shows a surface that faces down so squarely. It is a roof, and would join all under it."""


@dataclass(frozen=True, eq=False)
class Segment:
    """One thing's oriented points, and the height of the surface that it stands on."""

    cloud: Cloud
    support: float
    rests_on: tuple[int, ...] = ()
    """Of the segments that it was found with: those that it lies on or leans over."""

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
        outside = -cv2.pointPolygonTest(
            cv2.convexHull(self.cloud.points[:, :2].astype(np.float32)), position[:2].tolist(), True
        )
        return max(outside, 0.0) + 0.2 * float(np.linalg.norm(self.centre[:2] - position[:2]))


def segments_at(workspace: Workspace, place: Place, settings: Settings) -> list[Segment]:
    """The same as `find_segments`; but in a cupboard shelf by shelf, where nothing overhangs and low things touch."""
    if place.view_from is None or not (shelves := compartments(workspace, place)):
        return find_segments(workspace, place.box, settings)
    low = 2 * settings.shape.least_height_m  # A shelf is seen at a slant, and so is rougher than a table.
    shape = settings.shape.model_copy(update={"overhang_m": 0.0, "floating_m": low, "least_height_m": low})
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
    cloud = oriented_points(cloud, workspace.views, voxel)
    cloud, things = cloud[cloud.normals[:, 2] > _UNDERSIDE], []
    heights = cloud.points[:, 2] - _supports(cloud.points, workspace, settings)
    for members in tell_apart(cloud, np.nan_to_num(heights), workspace.views, settings.segmentation):
        points = cloud.points[members]
        support = float(_supports(np.r_[points[:, :2].mean(axis=0), points[:, 2].min()][None], workspace, settings)[0])
        if (
            np.isnan(support)
            or not is_a_thing(segment := Segment(cloud[members], support), settings.shape)
            or _hangs(points, support, workspace, settings)
            or _lines_a_wall(points, workspace, settings)
        ):
            continue
        things.append(segment)
    lying = resting_on([thing.cloud.points for thing in things])
    held = (t for t, on in zip(things, lying, strict=True) if on or not _floats(t, workspace, settings))
    return stacked([thing for thing in held if region.contains(thing.centre)])


def is_a_thing(segment: Segment, settings: ShapeSettings) -> bool:
    """Rather than the support's noise, or furniture."""
    points = segment.cloud.points
    height, width = points[:, 2].max() - segment.support, max(cv2.minAreaRect(points[:, :2].copy())[1])
    large = segment.cloud.area.sum() >= settings.least_area_m2 and height > settings.least_height_m
    return bool(large and max(width, float(np.ptp(points[:, 2]))) < settings.largest_m)


def stacked(segments: list[Segment]) -> list[Segment]:
    """Each with what it rests on."""
    found = resting_on([segment.cloud.points for segment in segments])
    return [replace(segment, rests_on=tuple(others)) for segment, others in zip(segments, found, strict=True)]


def _hangs(points: Array, support: float, workspace: Workspace, settings: Settings) -> bool:
    """What reaches up into a level surface, as the underside of a cupboard's roof does, is part of the furniture."""
    top = points[points[:, 2].argmax()]
    level = (box for box in workspace.structure if abs(box.T[2, 2]) > 0.95 and box.size.argmin() == 2)
    return any(
        box.centre[2] > support + settings.shape.least_height_m and box.contains(top, settings.planes.grid_m)
        for box in level
    )


def _floats(segment: Segment, workspace: Workspace, settings: Settings) -> bool:
    """Nothing holds up what has been seen to have only air beneath it: it is a patch of a roof, or a mismatch."""
    points, support = segment.cloud.points, segment.support
    gap = np.percentile(points[:, 2], 2) - support
    if gap < settings.shape.floating_m:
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


def _supports(points: Array, workspace: Workspace, settings: Settings) -> Array:
    """The height of the highest level surface under each point; NaN if there is none."""
    heights = np.full(len(points), np.nan)
    for box in (box for box in workspace.structure if box.T[2, 2] > 0.95):
        top = box.centre + box.T[:3, 2] * box.size[2] / 2
        height = top[2] - (points - top)[:, :2] @ box.T[:2, 2] / box.T[2, 2]
        over = box.contains(points * (1, 1, 0) + box.centre * UP, settings.planes.grid_m)
        heights = np.fmax(
            heights, np.where(over & (height < points[:, 2] + settings.planes.tolerance_m), height, np.nan)
        )
    return heights


def nearest_segment(segments: list[Segment], position: Array | None, within: float) -> Segment | None:
    """With no position, the tallest."""
    if position is None:
        return max(segments, key=lambda segment: segment.centre[2], default=None)
    near = [segment for segment in segments if segment.distance(position) < within]
    return min(near, key=lambda segment: segment.distance(position), default=None)
