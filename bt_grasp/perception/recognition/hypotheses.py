"""Rough poses of an object among unexplained points: voted for thing by thing, aligned, and ranked."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bt_grasp.cell.settings import RecognitionSettings, Settings
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.colour import chroma, likeness
from bt_grasp.perception.recognition.probing import FINE, ROUGH, VOTED, aligned, probe_fit, standing_out
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.shape_model import Probes, shape_model
from bt_grasp.perception.segmentation.things import convex_things
from bt_grasp.perception.workspace import Cloud, Workspace

_REFERENCES, _PEAKS = 500, 2
"""Scene points that vote, and the poses taken from each. More find smaller objects in clutter, and take longer."""
_MOST_SCENE_POINTS, _VOXEL_M = 3000, 0.005
"""Each is paired with every reference, so only the likeliest are kept; and the spacing for telling things apart."""
_FIRST_PROBES, _PIECE_POINTS = 130, 60
"""On the object and on the thing that a pose was voted from, for the first look at every pose."""
_ALIGNED, _BATCH = 60, 10
"""Poses that get the batched ICP; and those that are then refined one by one and ranked together."""
_NOISIEST = 2.5
"""In depth tolerances. Depth that scatters more, as it does far away, shows no shape."""
_TOO_LARGE = (1.2, 2.5)
"""In the object's diameters: from what size a thing is less likely to be it, and at what size hardly at all."""
MOST_VIEWS = 3
"""Every pose is probed in each, so only the latest are used."""


@dataclass(frozen=True, eq=False)
class Clutter:
    """The unexplained points, and a coarser set of them that is split into things."""

    cloud: Cloud
    coarse: Cloud
    piece: Array
    extents: Array
    samples: Array
    """(things, n, 3): points all over each."""

    @classmethod
    def of(cls, cloud: Cloud, settings: Settings) -> "Clutter":
        coarse = (
            cloud[cloud.sigma < _NOISIEST * settings.recognition.depth_tolerance_m].thinned(60_000).merged(_VOXEL_M)
        )
        things = convex_things(coarse, settings.segmentation)
        spread = [coarse.points[own[np.linspace(0, len(own) - 1, _PIECE_POINTS).astype(int)]] for own in things]
        samples = np.array(spread, np.float32).reshape(-1, _PIECE_POINTS, 3)
        extents = 2 * np.percentile(np.linalg.norm(samples - samples.mean(axis=1, keepdims=True), axis=2), 95, axis=1)
        piece = np.repeat(np.arange(len(things)), [len(own) for own in things])
        return cls(cloud, coarse[np.concatenate([np.empty(0, int), *things])], piece, extents, samples)

    def explained(self, model: ObjectModel, poses: Array, pieces: Array, within: float) -> Array:
        """For each pose, the share of its thing that lies on the object."""
        local = (self.samples[pieces] - poses[:, None, :3, 3]) @ poses[:, :3, :3]
        return np.asarray((model.distance_to_surface(local.reshape(-1, 3)) < within).reshape(len(poses), -1).mean(1))


def candidates(
    model: ObjectModel, workspace: Workspace, scene: Clutter, limits: RecognitionSettings
) -> Iterator[Array]:
    """Batches of distinct poses, the best first: by how much of the object is borne out, and of its thing."""
    shape, views, tolerance = shape_model(model), workspace.views[-MOST_VIEWS:], limits.depth_tolerance_m

    def best(poses: Array, pieces: Array, probes: Probes, slack: float, apart: float) -> tuple[Array, Array]:
        if not len(poses):
            return poses, pieces
        fits = probe_fit(probes, poses, views, slack, limits) * (0.1 + standing_out(probes, poses, views[-1]))
        fits *= 0.25 + scene.explained(model, poses, pieces, (1 + slack) * tolerance) ** 2
        return poses[kept := _best_distinct(poses, fits, model, apart * model.radius, _ALIGNED)], pieces[kept]

    poses, pieces = _hypotheses(model, scene, limits)
    hulls = model.hull[::8] @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
    standing = workspace.sunk(hulls) < limits.sunk_m[1] + 2.5 * tolerance
    poses, pieces = best(poses[standing], pieces[standing], shape.probes.first(_FIRST_PROBES), VOTED, 0.35)
    if len(poses):
        poses, pieces = best(
            aligned(shape.probes, poses, views, limits.rough_reaches_m), pieces, shape.probes, ROUGH, 0.5
        )
    for first in range(0, len(poses), _BATCH):
        batch = [refine(model, T, scene.coarse, quick=True, settings=limits) for T in poses[first : first + _BATCH]]
        yield best(np.array(batch), pieces[first : first + _BATCH], shape.probes, FINE, 0.3)[0]


def _hypotheses(model: ObjectModel, scene: Clutter, limits: RecognitionSettings) -> tuple[Array, Array]:
    """Poses, and the thing that each was voted from."""
    shape, cloud, none = shape_model(model), scene.coarse, (np.empty((0, 4, 4)), np.empty(0, int))
    if len(cloud) < 20:
        return none
    # Things are moved far apart, so that no cell holds two.
    apart = np.column_stack([cloud.colours, cloud.sigma, cloud.area, scene.piece, cloud.points])
    shifted = cloud.points + np.outer(scene.piece, (1024 * shape.table.step, 0, 0))
    _, normals, means, counts = merge_oriented(shifted, cloud.normals, apart, shape.table.step)
    colours, sigma, areas, piece, points = means[:, :3], means[:, 3], means[:, 4] * counts, means[:, 5], means[:, 6:]
    piece = piece.round().astype(int)
    weights = np.minimum(areas / np.median(areas), 1.0) ** 2 * np.minimum(limits.depth_tolerance_m / sigma, 1.0) ** 2
    weights *= np.interp(scene.extents / (2 * model.radius), _TOO_LARGE, (1, 0.05))[piece]
    if shape.probes.chromas is not None:
        # The tenth of the object's surface that is most like a point's colour says how likely it is to be on it.
        alike = likeness(chroma(colours)[:, None], shape.probes.chromas[None, :100], limits)
        weights *= np.sort(alike, axis=1)[:, -10:].mean(axis=1) ** 2
    kept = np.argsort(-weights, kind="stable")[: min(int((weights > 0.02).sum()), _MOST_SCENE_POINTS)]
    if len(kept) < 10:
        return none
    chances = weights[kept] / np.sqrt(np.bincount(piece)[piece[kept]] + 20)
    count = min(_REFERENCES, len(kept) // 2 + 5)
    references = np.random.default_rng(0).choice(len(kept), count, replace=False, p=chances / chances.sum())
    poses = shape.table.vote(points[kept], normals[kept], references, _PEAKS, piece[kept])
    return poses, np.repeat(piece[kept][references], _PEAKS)


def _best_distinct(poses: Array, fits: Array, model: ObjectModel, apart: float, most: int) -> Array:
    """The indices of the best poses, of which no two put the object's box, or a symmetric twin, within `apart`."""
    symmetries = shape_model(model).symmetries
    symmetries = symmetries[:: 4 if len(symmetries) > 40 else 1]
    corners = np.vstack([model.box.corners[[0, 3, 5, 6]].T, np.ones(4)])
    placed = (poses @ corners)[:, :3].reshape(len(poses), -1)
    squares = (placed**2).sum(axis=1)
    kept: list[int] = []
    alive = fits > max(0.2 * fits.max(), 0)
    while alive.any() and len(kept) < most:
        kept.append(best := int(np.where(alive, fits, -np.inf).argmax()))
        twins = (poses[best] @ symmetries @ corners)[:, :3].reshape(len(symmetries), -1)
        alive &= squares + ((twins**2).sum(axis=1) - 2 * placed @ twins.T).min(axis=1) > 4 * apart**2
    return np.array(kept, int)
