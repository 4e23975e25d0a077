"""Cutting a needle map into smooth regions, and choosing among them."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.cell.settings import HeapSettings
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, axes_along, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.depth.needle_map import NeedleMap, Region, Shading
from bt_grasp.perception.depth.photometric.lookup import LookupTable, sphere_normals
from bt_grasp.perception.workspace import View

CREASE = np.cos(np.radians(26))
"""Normals two pixels apart that differ by more than this are on different surfaces."""
_MOST_REGIONS = 10
"""Each costs a fit, and the later ones are mostly covered by other parts."""
_FRINGE_PX = 2
"""What the test for creases and the opening take off the edge of a region."""


def calibrate_on_sphere(shading: Shading, camera: Intrinsics, centre: Array, radius: float) -> LookupTable:
    """`centre` is in the camera's frame, as well as the calibration knows it; the sphere's outline corrects it."""
    pixel, size = camera.project(centre), camera.fx * radius / centre[2]
    brightest = shading.brightness.max(axis=2)
    rows, columns = np.indices(brightest.shape)
    near = np.hypot(columns - pixel[0], rows - pixel[1]) < 1.25 * size
    if near.any() and (lit := near & (brightest > 0.2 * np.percentile(brightest[near], 90))).any():
        found, found_size = cv2.minEnclosingCircle(np.argwhere(lit)[:, ::-1].astype(np.float32))
        pixel = np.array(found) if abs(found_size / size - 1) < 0.08 else pixel
    normals = sphere_normals(brightest.shape, pixel, size) @ axes_along(centre, (0, 1, 0)).T
    return LookupTable.of(shading.brightness, normals)


def needle_map(shading: Shading, table: LookupTable) -> NeedleMap:
    return NeedleMap(table.look_up(cv2.GaussianBlur(shading.brightness, (3, 3), 0)))


def smooth_regions(normals: Array) -> tuple[Array, Array]:
    """Labels, 0 on creases, outlines and shadows; and each label's count of pixels."""
    smooth = np.zeros(normals.shape[:2], np.uint8)
    pairs = (normals[2:, 1:-1], normals[:-2, 1:-1]), (normals[1:-1, 2:], normals[1:-1, :-2])
    smooth[1:-1, 1:-1] = np.all([np.einsum("ijk,ijk->ij", a, b) > CREASE for a, b in pairs], axis=0)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(
        cv2.morphologyEx(smooth, cv2.MORPH_OPEN, None), connectivity=4
    )
    return labels, stats[:, cv2.CC_STAT_AREA]


def find_regions(
    needles: NeedleMap,
    view: View,
    place: Box,
    euler: int,
    tried: Sequence[Array] = (),
    settings: HeapSettings | None = None,
) -> list[Region]:
    """The regions in a place, the likeliest to be a free part first: large, and with the Euler number of a whole one.

    Those near where a pick has been `tried` in vain come last.
    """
    settings = settings or HeapSettings()
    camera, (labels, counts), found = view.frame.intrinsics, smooth_regions(needles.normals), []
    pixel_m2 = (apply(invert(view.T_world_camera), place.centre)[2] / camera.fx) ** 2
    for label in np.flatnonzero(counts * pixel_m2 > settings.least_region_m2)[1:]:
        pixels = np.argwhere(labels == label)
        points = camera.back_project(pixels[:, ::-1], view.depth[tuple(pixels.T)])
        if np.isfinite(points[:, 2]).mean() < 0.3:
            continue
        centre = apply(view.T_world_camera, np.nanmedian(points, axis=0))
        if place.contains(centre, -settings.depth_tolerance_m / 2):
            number = region_euler(pixels, settings.least_hole_m2 / pixel_m2)
            name = f"the region at ({centre[0]:.2f}, {centre[1]:.2f})"
            found.append(Region(name, pixels, needles.normals[tuple(pixels.T)], number, centre))

    def order(region: Region) -> tuple[int, float]:
        failures = sum(np.linalg.norm((region.centre - spot)[:2]) < settings.tried_within_m for spot in tried)
        return int(failures), -len(region.pixels) * (2 if region.euler == euler else 1)

    return sorted(found, key=order)[:_MOST_REGIONS]


def region_euler(pixels: Array, least_hole_px: float) -> int:
    """One less the number of holes, not counting specks."""
    pixels = pixels - pixels.min(axis=0) + 1
    outside = np.ones(pixels.max(axis=0) + 2, np.uint8)
    outside[tuple(pixels.T)] = 0
    _, labels, stats, _ = cv2.connectedComponentsWithStats(outside)
    solid = np.pad((outside == 0) | (stats[labels, cv2.CC_STAT_AREA] < least_hole_px), 1).astype(np.uint8)
    pieces, gaps = cv2.connectedComponents(solid, connectivity=4)[0] - 1, cv2.connectedComponents(1 - solid)[0] - 1
    return int(pieces - (gaps - 1))  # One gap is all that lies around.


def refine_region(region: Region, shading: Shading, table: LookupTable) -> Region:
    """The fine pass over a region and its fringe."""
    mask = np.zeros(shading.brightness.shape[:2], np.uint8)
    mask[tuple(region.pixels.T)] = 1
    pixels = np.argwhere(cv2.dilate(mask, None, iterations=_FRINGE_PX))
    normals = table.look_closely(shading.brightness[tuple(pixels.T)])
    known = np.isfinite(normals[:, 0])
    return replace(region, pixels=pixels[known], normals=normals[known])
