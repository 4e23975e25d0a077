"""A view's flat regions, each redrawn as if it were seen squarely."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from bt_grasp.geometry.poses import UP, Array, axes_along, pose, rotation, unit
from bt_grasp.perception.workspace import View

CELL_M = 0.002
"""Of a chart: about two pixels at a bin's distance, and half of what a box may be out by."""
_STEP, _MOST_REGIONS = 3, 90
"""Pixels between the samples in which regions are grown; and seeds, the flattest first."""
_FLAT, _ALIGNED, _FACING = 0.93, 0.9, 0.25
"""The length of the mean normal at a seed; the cosine of a region's normals; and of its own to the line of sight."""
_LEAST_SAMPLES, _LEAST_M2 = 12, 8e-4
"""A smaller region gives no trustworthy plane."""
_IN_REGION, _ON, _OFF = 0.6, 1.0, 1.5
"""In tolerances: how near its plane a region's points are; a face's; and beyond which they are another surface."""
_MOST_ANGLES, _STRONG = 3, 0.45
"""Directions of edges that are tried in a region; and how strong each must be, between the weakest and the best."""
_DARK = 30
"""Added before the logarithm of the colours, so that noise in the dark is no edge."""


@dataclass(frozen=True, eq=False)
class FlatRegion:
    """In the camera's frame. Within `tolerance` of its plane, a point is on it."""

    centre: Array
    normal: Array
    points: Array
    area: float
    tolerance: float


@dataclass(frozen=True, eq=False)
class Chart:
    """Cells of a region's plane. `T` is the first cell in the camera's frame, with x along a row and z the normal."""

    T: Array
    heights: Array
    """Of what the camera measured through each cell, above the plane; NaN if nothing."""
    unmeasured: Array
    """In the image, but with no depth."""
    colours: Array
    own: Array
    tolerance: float

    @property
    def on(self) -> Array:
        return np.abs(self.heights) < _ON * self.tolerance

    @property
    def below(self) -> Array:
        return self.heights < -_OFF * self.tolerance

    @property
    def above(self) -> Array:
        return self.heights > _OFF * self.tolerance

    def transposed(self) -> "Chart":
        maps = (
            np.ascontiguousarray(np.swapaxes(m, 0, 1)) for m in (self.heights, self.unmeasured, self.colours, self.own)
        )
        heights, unmeasured, colours, own = maps
        return Chart(self.T[:, [1, 0, 2, 3]], heights, unmeasured, colours, own, self.tolerance)


def flat_regions(view: View, tolerance: float) -> list[FlatRegion]:
    """`tolerance` is widened where the view's noise asks for it."""
    camera = view.frame.intrinsics.window(0, 0, view.depth.shape[1], view.depth.shape[0], _STEP)
    depth = cv2.medianBlur(np.nan_to_num(view.depth), 3)[::_STEP, ::_STEP]
    free, points = depth > 0, camera.point_map(np.where(depth > 0, depth, np.nan))
    normals = np.nan_to_num(unit(np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1))))
    normals = cv2.blur(normals.astype(np.float32), (3, 3))
    flatness, found = np.linalg.norm(cv2.blur(normals, (5, 5)), axis=2) * free, []
    points, normals = np.nan_to_num(points), unit(normals).astype(np.float32)
    tolerances = np.maximum(tolerance, 2.5 * view.noise * depth**2)
    for _ in range(_MOST_REGIONS):
        row, column = seed = np.unravel_index(flatness.argmax(), flatness.shape)
        if flatness[seed] < _FLAT:
            break
        centre, normal = points[seed], normals[seed]
        for _ in range(3):
            on = free & (np.abs(points @ normal - centre @ normal) < _IN_REGION * tolerances)
            on &= normals @ normal > _ALIGNED
            on[seed] = True
            labels = cv2.connectedComponents(on.view(np.uint8), connectivity=4)[1]
            if len(own := points[on := labels == labels[seed]]) < _LEAST_SAMPLES:
                break
            centre = own.mean(axis=0)
            fitted = np.linalg.eigh((own - centre).T @ (own - centre))[1][:, 0]
            normal = fitted * np.sign(fitted @ normal)
        free &= ~on
        flatness[cv2.dilate(on.view(np.uint8), None) > 0] = 0
        flatness[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = 0
        facing = float(-normal @ unit(centre))
        area = float(((own[:, 2] / camera.fx) ** 2).sum()) / max(facing, _FACING)
        if len(own) >= _LEAST_SAMPLES and facing > _FACING and area > _LEAST_M2:
            found.append(FlatRegion(centre.astype(float), normal.astype(float), own, area, float(tolerances[seed])))
    return found


def charts(view: View, region: FlatRegion, margin: float) -> Iterator[Chart]:
    """One for each direction in which the region's outline and print mostly run, reaching `margin` beyond it."""
    chart = _chart(view, region, R := axes_along(region.normal), 5 * CELL_M)
    around = cv2.dilate(chart.own.view(np.uint8), np.ones((5, 5), np.uint8))
    level = ~chart.above & ~chart.below & np.isfinite(chart.heights)
    votes = _directions(level | chart.above, 2.5, 6, around) + _directions(level, 2.5, 3, around)
    votes = ndimage.gaussian_filter1d(
        votes + _directions(chart.colours.mean(axis=2), 1.2, 12, chart.own), 1.5, mode="wrap"
    )
    strong = votes > votes.min() + _STRONG * np.ptp(votes)
    peaks = np.flatnonzero(strong & (votes == ndimage.maximum_filter1d(votes, 9, mode="wrap")))
    for degrees in peaks[np.argsort(-votes[peaks], stable=True)][:_MOST_ANGLES]:
        yield _chart(view, region, R @ rotation(np.radians(degrees) * UP), margin)


def _directions(image: Array, blur: float, gain: float, where: Array) -> Array:
    """For each degree of a quarter turn, how much edge runs that way or across it."""
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), blur)
    x, y = cv2.Scharr(smooth, -1, 1, 0) / 32, cv2.Scharr(smooth, -1, 0, 1) / 32
    cosine, sine = (cv2.GaussianBlur(part, (0, 0), 2) for part in (x * x - y * y, 2 * x * y))
    degrees = np.degrees(np.arctan2(sine, cosine) / 2).round().astype(int) % 90
    return np.bincount(degrees.ravel(), (np.minimum(gain * np.hypot(cosine, sine) ** 0.5, 1) * where).ravel(), 90)


def _chart(view: View, region: FlatRegion, R: Array, margin: float) -> Chart:
    if "charted" not in view.memo:
        colours = cv2.GaussianBlur(np.log(view.frame.color.astype(np.float32) + _DARK), (0, 0), 0.7)
        view.memo["charted"] = np.nan_to_num(view.depth), colours
    flat = (region.points - region.centre) @ R[:, :2]
    low = flat.min(axis=0) - margin
    (width, height), origin = (
        ((flat.max(axis=0) + margin - low) / CELL_M).astype(int) + 1,
        region.centre + R[:, :2] @ low,
    )
    to_pixels = view.frame.intrinsics.K @ np.column_stack([R[:, :2] * CELL_M, origin])
    depth, colours = (
        cv2.warpPerspective(image, to_pixels, (width, height), flags=way | cv2.WARP_INVERSE_MAP, borderValue=-1)
        for image, way in zip(view.memo["charted"], (cv2.INTER_NEAREST, cv2.INTER_LINEAR), strict=True)
    )
    expected = origin[2] + CELL_M * (R[2, 0] * np.arange(width) + R[2, 1] * np.arange(height)[:, None])
    heights = np.where(depth > 0, (depth / np.maximum(expected, 1e-3) - 1) * (R[:, 2] @ origin), np.nan)
    own, cells = np.zeros((height, width), np.uint8), ((flat - low) / CELL_M + 0.5).astype(int)
    own[cells[:, 1], cells[:, 0]] = 1
    spacing = int(_STEP * region.centre[2] / view.frame.intrinsics.fx / CELL_M)
    own = cv2.dilate(own, np.ones((2 * spacing + 3,) * 2, np.uint8))
    return Chart(pose(origin, R), heights.astype(np.float32), depth == 0, colours, own > 0, region.tolerance)
