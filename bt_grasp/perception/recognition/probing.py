"""Trying many poses at once, by a few hundred points on the object rather than by drawing it."""

from collections.abc import Sequence

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry import icp
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.perception.recognition.colour import brightness, chroma, likeness, plausible_exposure
from bt_grasp.perception.recognition.shape_model import Probes
from bt_grasp.perception.workspace import View

VOTED, ROUGH, FINE = 3.0, 1.5, 1.25
"""In depth tolerances: how far off a pose may be after voting, after the batched ICP, and after a quick refinement."""
_GRAZING, _HALO_M = 0.4, 0.012
"""The cosine to the line of sight within which a probe is on the outline; and how far out from there is looked at."""
_SEEN_THROUGH_COST = 0.7
"""Against 1 for a probe that agrees. Less, since a rough pose's outline spills over the true one."""
_DAMPING = np.diag([0.003] * 3 + [0.5] * 3)
"""As firm as half a probe at 8 cm from the centre: it holds a pose that has hardly any pairs."""


def _probe(probes: Probes, poses: Array, view: View) -> tuple[Array, Array, Array, Array]:
    """Per pose and probe, in the camera's frame: the point, its normal, its pixel, and how far behind it the view's
    surface is along that ray; NaN if the probe faces away or nothing was measured."""
    T, camera = (invert(view.T_world_camera) @ poses).astype(np.float32), view.frame.intrinsics
    turn = np.ascontiguousarray(T[:, :3, :3].transpose(0, 2, 1))
    points, normals = probes.points @ turn + T[:, None, :3, 3], probes.normals @ turn
    pixels = (camera.project(points) + 0.5).astype(np.int32)
    u, v = pixels[..., 0], pixels[..., 1]
    usable = (u >= 0) & (u < camera.width) & (v >= 0) & (v < camera.height)
    usable &= np.einsum("...i,...i->...", points, normals) < -0.25 * points[..., 2]
    index = np.where(usable, v * camera.width + u, 0)
    return points, normals, index, np.where(usable, view.depth.take(index) - points[..., 2], np.nan)


def probe_fit(probes: Probes, poses: Array, views: Sequence[View], slack: float, limits: RecognitionSettings) -> Array:
    """A quick measure of each pose: probes that lie on surface of their colour, less those that were seen through."""
    total, tolerance = np.zeros(len(poses)), slack * limits.depth_tolerance_m
    for view in views:
        points, _, index, behind = _probe(probes, poses, view)
        error = behind / (tolerance + view.noise * points[..., 2] ** 2)
        agreement = np.where(np.abs(error) < 1, 1 - error**2, 0)
        if probes.chromas is not None:
            colours = view.frame.color.reshape(-1, 3).take(index, axis=0)
            agreement *= 0.1 + 0.9 * likeness(chroma(colours), probes.chromas, limits)
            gain = (agreement * brightness(colours)).sum(axis=1) / (agreement @ probes.brightness + 1e-6)
            agreement *= plausible_exposure(gain)[:, None]
        total += agreement.sum(axis=1) - _SEEN_THROUGH_COST * (error > 1.5).sum(axis=1)
    return total


def aligned(probes: Probes, poses: Array, views: Sequence[View], reaches: Sequence[float]) -> Array:
    """A few steps of point-to-plane ICP for all the poses at once, pairing each probe with the pixel under it."""
    centre = probes.points.mean(axis=0)

    def pairing(T_object_world: Array, reach: float) -> tuple[Array, icp.Equations]:
        poses = np.linalg.inv(T_object_world)
        weights, pulls = np.zeros((2, len(poses), len(probes.points)))
        for view in views:
            points, normals, _, behind = _probe(probes, poses, view)
            paired = np.abs(behind) < reach
            gaps = np.where(paired, -behind / points[..., 2] * np.einsum("...i,...i->...", points, normals), 0)
            trust = paired * icp.robust_weights(gaps, reach)
            weights, pulls = weights + trust, pulls + trust * gaps
        return centre, icp.to_planes(probes.points - centre, probes.normals, pulls / (weights + 1e-12), weights)

    return np.linalg.inv(icp.align(np.linalg.inv(poses), reaches, pairing, _DAMPING))


def standing_out(probes: Probes, poses: Array, view: View) -> Array:
    """For each pose, the share of its outline that has air beside it. One sunk in a surface has little."""
    T = (invert(view.T_world_camera) @ poses).astype(np.float32)
    turn = np.ascontiguousarray(T[:, :3, :3].transpose(0, 2, 1))
    halo = (probes.points + np.float32(_HALO_M) * probes.normals) @ turn + T[:, None, :3, 3]
    rim = np.abs(np.einsum("...i,...i->...", halo, probes.normals @ turn)) < _GRAZING * halo[..., 2]
    covered = np.zeros(rim.shape, bool)
    covered[rim] = view.frame.intrinsics.sample(view.depth, halo[rim]) < halo[..., 2][rim] + _HALO_M / 4
    return np.asarray((rim & ~covered).sum(axis=1) / np.maximum(rim.sum(axis=1), 1))
