"""Recognising library objects by their shape and colour, for those with no texture to match."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings, Settings
from bt_grasp.geometry import icp
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.colour import brightness, chroma, likeness, plausible_exposure
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.shape_model import Probes, ShapeModel, shape_model
from bt_grasp.perception.recognition.texture import distinct
from bt_grasp.perception.recognition.verification import verify
from bt_grasp.perception.workspace import Cloud, Detection, View, Workspace

_REFERENCES, _PEAKS = 160, 3
"""Scene points that vote, and the poses taken from each. More find smaller objects in clutter, and take longer."""
_MOST_SCENE_POINTS = 2500
"""Each is paired with every reference, so only those most like the object in colour are kept."""
_ALIGNED, _VERIFIED = 60, 5
"""Poses that get the batched ICP; and those that are refined and drawn, which costs far more for each."""
_MOST_VIEWS = 3
"""Every pose is probed in each, so only the latest are used."""
_VOTED, _ROUGH, _FINE = 3.0, 1.5, 1.25
"""In depth tolerances: how far off a pose may be after voting, after the batched ICP, and after a quick refinement."""
_MOST_CONTRADICTED = 0.08
"""If the best turn has more than this share of the handle seen through, the object has none, and is another."""
_SEEN_THROUGH_COST = 0.7
"""Against 1 for a probe that agrees. Less, since a rough pose's outline spills over the true one."""
_DAMPING = np.diag([0.003] * 3 + [0.5] * 3)
"""As firm as half a probe at 8 cm from the centre: it holds a pose that has hardly any pairs."""


def recognize_by_shape(
    workspace: Workspace, models: Iterable[ObjectModel], settings: Settings
) -> tuple[Detection, ...]:
    """Every instance that the views show, best first. Surface that an object in the workspace explains is not searched.

    Any pose is considered, so an object that leans or stands on another is found too.
    """
    cloud = workspace.loose_points(settings.planes.tolerance_m)
    for detection in workspace.objects:
        cloud = cloud[~detection.explains(cloud, settings.octree.explained_m)]
    found = [detection for model in models for detection in _instances(model, workspace, cloud, settings)]
    return distinct(found, settings.recognition)


def _instances(model: ObjectModel, workspace: Workspace, cloud: Cloud, settings: Settings) -> Iterator[Detection]:
    shape, views = shape_model(model), workspace.views[-_MOST_VIEWS:]
    limits = settings.recognition
    poses, deepest = _hypotheses(shape, cloud, limits), limits.sunk_m[1] + 2.5 * limits.depth_tolerance_m
    poses = poses[
        workspace.sunk(model.hull[::8] @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]) < deepest
    ]
    if not len(poses):
        return
    poses = _best_distinct(poses, _fit(shape.probes, poses, views, _VOTED, limits), model, 0.5 * model.radius, _ALIGNED)
    if not len(poses):
        return
    poses = _aligned(shape.probes, poses, views, limits.rough_reaches_m)
    poses = _best_distinct(
        poses, _fit(shape.probes, poses, views, _ROUGH, limits), model, 0.7 * model.radius, _VERIFIED
    )
    recent = workspace.views[-2 * _MOST_VIEWS :]
    for T in poses:
        variants = refine(model, T, cloud, quick=True, settings=limits) @ shape.symmetries
        fits = _fit(shape.probes, variants, recent, _FINE, limits)
        if shape.telltales:
            # The body fits about as well either way round, so its noise must not outvote the handle.
            near_best = fits > 0.7 * fits.max()
            telling = _fit(shape.telltales, variants, recent, _ROUGH, limits)
            if not near_best.any() or telling[near_best].max() < -_MOST_CONTRADICTED * len(shape.telltales.points):
                continue
            fits = np.where(near_best, telling + fits * (0.3 if model.mesh.textured else 0.02), -np.inf)
        T = refine(model, variants[fits.argmax()], cloud, settings=limits)
        if (score := verify(model, T, workspace, limits).score) >= limits.least_score:
            yield Detection(model, T, score)


def _hypotheses(shape: ShapeModel, cloud: Cloud, limits: RecognitionSettings) -> Array:
    if len(cloud) < 50:
        return np.empty((0, 4, 4))
    cloud = cloud.thinned(30_000)
    points, normals, colours, counts = merge_oriented(cloud.points, cloud.normals, cloud.colours, shape.table.step)
    weights = np.minimum(counts / np.median(counts), 1.0) ** 2
    if shape.probes.chromas is not None:
        # The tenth of the object's surface that is most like a point's colour says how likely it is to be on it.
        alike = likeness(chroma(colours)[:, None], shape.probes.chromas[None, :100], limits)
        weights *= np.sort(alike, axis=1)[:, -10:].mean(axis=1) ** 2
    kept = np.argsort(-weights, kind="stable")[: min(int((weights > 0.03).sum()), _MOST_SCENE_POINTS)]
    if len(kept) < 10:
        return np.empty((0, 4, 4))
    chances = weights[kept] / weights[kept].sum()
    references = np.random.default_rng(0).choice(len(kept), min(_REFERENCES, len(kept)), replace=False, p=chances)
    return shape.table.vote(points[kept], normals[kept], references, _PEAKS)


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


def _fit(probes: Probes, poses: Array, views: Sequence[View], slack: float, limits: RecognitionSettings) -> Array:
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


def _aligned(probes: Probes, poses: Array, views: Sequence[View], reaches: Sequence[float]) -> Array:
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


def _best_distinct(poses: Array, fits: Array, model: ObjectModel, apart: float, most: int) -> Array:
    """The best poses, of which no two put the object's box, or a symmetric twin of it, within `apart` of each other."""
    symmetries = shape_model(model).symmetries
    symmetries = symmetries[:: 4 if len(symmetries) > 40 else 1]
    corners = np.vstack([model.box.corners[[0, 3, 5, 6]].T, np.ones(4)])
    placed = (poses @ corners)[:, :3]
    kept: list[int] = []
    alive = fits > 0.3 * fits.max()
    while alive.any() and len(kept) < most:
        kept.append(best := int(np.where(alive, fits, -np.inf).argmax()))
        twins = (poses[best] @ symmetries @ corners)[:, :3]
        alive &= ((placed[:, None] - twins) ** 2).sum(axis=2).max(axis=2).min(axis=1) > apart**2
    return poses[kept]
