"""The global search: an upright object, tried at several depths behind each patch of the image."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from bt_grasp.cell.settings import TrackingSettings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, pose
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.recognition.contours.fitting import Edges, refine_contour, round_robin, turned_about
from bt_grasp.perception.recognition.contours.table import ContourTable

PATCH_PX = np.array([64, 48])
"""At half size."""
_DEPTH_RATIO = 1.045
"""From one depth to the next, so that a contour's size is never much more than 2% off."""
_YAWS = np.radians(np.arange(0, 360, 20))
"""Refining reaches 20 degrees, so one of these is always near enough."""
_SHORTLIST = 6
"""Candidates that are refined. The coarse response ranks the true one high, but not always first."""


def patch_rays(frame: Frame) -> Array:
    """Through the middle of each patch, at unit depth."""
    camera = frame.intrinsics
    middles = product(
        *(
            np.arange(step, side + step, 2 * step)
            for side, step in zip((camera.width, camera.height), PATCH_PX, strict=True)
        )
    )
    return camera.back_project(pixels := np.array(list(middles)), np.ones(len(pixels)))


def spots_in(region: Box, frame: Frame, T: Array, settings: TrackingSettings | None = None) -> list[Array]:
    """For each patch that looks into the region: positions (n, 3) along its ray, in the camera's frame."""
    near, far = (settings or TrackingSettings()).search_range_m
    depths = near * _DEPTH_RATIO ** np.arange(np.log(far / near) // np.log(_DEPTH_RATIO) + 1)
    spots = [depths[:, None] * ray for ray in patch_rays(frame)]
    spots = [points[region.contains(apply(T, points), 0.06 * points[:, 2])] for points in spots]
    return [points for points in spots if len(points)]


def search_contour(table: ContourTable, frame: Frame, spots: Sequence[Array], up: Array) -> tuple[float, Array]:
    """The best response near any of the spots, and its `T_camera_object`. `up` is in the camera's frame.

    A turned object is looked for without its handle, so one orientation is enough.
    """
    edges, found, R = Edges.of(frame, table.tint), [], axes_along(up)
    for points in spots:
        fits = []
        for point, yaw in product(points, _YAWS[:1] if table.turned else _YAWS):
            T = turned_about(pose(point - R @ table.centre, R), table.centre, yaw * UP)
            contour = table.seen_from(T, False)[::2].copy()
            fits.append(edges.halved.fit(T, contour, table.centre, PATCH_PX[1], PATCH_PX[0]))
        found += sorted(fits, key=lambda fit: -fit[0])[:2]
    found = [
        round_robin(table, edges.halved, T, (2.0, 2.0)) for _, T in sorted(found, key=lambda fit: -fit[0])[:_SHORTLIST]
    ]
    return (
        refine_contour(table, edges, max(found, key=lambda fit: fit[0])[1], any_turn=True)
        if found
        else (0.0, np.eye(4))
    )
