"""The set of plain boxes that explains a view best."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry.overlaps import boxes_overlap
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.recognition.boxes.faces import FlatRegion, charts, flat_regions
from bt_grasp.perception.recognition.boxes.placing import Placer, Placing
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.together import best_together
from bt_grasp.perception.workspace import Detection, View, Workspace

_FILLED, _THINNEST_M = 0.88, 0.012
"""The share of its bounding box that a box fills, where a can has 0.79; and the least size that depth resolves."""
_LEAST_SHARE = 0.25
"""Of a face's area, that a region must have."""
_PROBE_M, _SIDE_SEEN, _SIDE_SEEN_THROUGH = 0.008, 1.3, -5.1
"""Between the probes on a box's other faces; and the worth of each, as a placing's is counted."""
_GIVE = 1.125
"""In depth tolerances: how far each of two boxes may reach into the other. Cardboard gives, and poses are out."""
_RIVAL_M = 0.009
"""A placing whose corners are further off than this, on average, is another answer rather than the same."""
_MOST_PLACINGS = 2500
"""The best. Each is tested against every other."""
_DOUBT = (30, 130)
"""Added to a box's lead over its best rival, above and below the line: with no lead it keeps a quarter of its merit."""
_EVEN = 0.155
"""The merit that scores one half. From the usual least score up, about six boxes in seven are right."""


@kept_with_model
def is_plain_box(model: ObjectModel) -> bool:
    volume = sum(ConvexHull(part, qhull_options="QJ").volume for part in model.parts)
    return not model.mesh.textured and volume > _FILLED * model.box.size.prod() and model.box.size.min() > _THINNEST_M


def find_boxes(workspace: Workspace, models: Sequence[ObjectModel], settings: RecognitionSettings) -> list[Detection]:
    """In the latest view, with no two in the same space. A score is low where another answer fits nearly as well."""
    view = workspace.views[-1]
    regions = [r for r in flat_regions(view, settings.depth_tolerance_m) if not _is_known(r, workspace, settings)]
    placings = [placing for region in regions for placing in _placings(view, region, models)]
    placings = [
        p for model in models for p in _with_other_faces([p for p in placings if p.model is model], view, settings)
    ]
    placings = sorted(_with_room(placings, workspace, settings), key=lambda placing: -placing.worth)[:_MOST_PLACINGS]
    if not placings:
        return []
    poses, sizes = np.array([p.T for p in placings]), np.array([p.model.box.size for p in placings])
    conflicts = boxes_overlap(poses, np.maximum(sizes / 2 - _GIVE * settings.depth_tolerance_m, 0.001))
    chosen, losses = best_together(np.array([p.worth for p in placings]), conflicts)
    corners, found = _corners(poses, sizes), []
    cloud = replace(workspace.without_lesser_planes(), views=(view,)).loose_points(settings.depth_tolerance_m)
    close = settings.model_copy(update={"reaches_m": settings.reaches_m[len(settings.reaches_m) // 2 :]})
    for index in np.flatnonzero(chosen):
        placing, others = placings[index], np.flatnonzero(conflicts[index])
        apart = np.linalg.norm(corners[others][:, :, None] - corners[index], axis=3).min(axis=2).mean(axis=1)
        lead = max(losses[others[apart > _RIVAL_M]].min(initial=placing.worth), 0)
        merit = max(placing.pinned, 0) * (lead + _DOUBT[0]) / (lead + _DOUBT[1])
        T = view.T_world_camera @ placing.T @ invert(placing.model.box.T)
        T = refine(placing.model, T, cloud, settings=close)
        found.append(Detection(placing.model, T, float(merit / (merit + _EVEN))))
    return found


def _corners(poses: Array, sizes: Array) -> Array:
    signs = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
    return np.asarray((signs * sizes[:, None]) @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3])


def _is_known(region: FlatRegion, workspace: Workspace, settings: RecognitionSettings) -> bool:
    points = apply(workspace.views[-1].T_world_camera, region.points[:: len(region.points) // 100 + 1])
    known = ~workspace.bounds.contains(points)
    for solid in workspace.without_lesser_planes().structure:
        known |= solid.contains(points, 1.5 * settings.depth_tolerance_m)
    return bool(known.mean() > 0.8)


def _placings(view: View, region: FlatRegion, models: Sequence[ObjectModel]) -> Iterator[Placing]:
    faces = [
        (model, a, b, model.box.size[a] * model.box.size[b]) for model in models for a, b in permutations(range(3), 2)
    ]
    if faces := [face for face in faces if region.area > _LEAST_SHARE * face[3]]:
        for placer in map(Placer, charts(view, region, 0.01 + max(face[0].box.size.max() for face in faces) / 2)):
            for model, along, down, area in faces:
                yield from placer.placings(model, along, down, int(4 + 5 * region.area / area))


@kept_with_model
def _probes(model: ObjectModel) -> tuple[Array, Array]:
    """Points and normals on the faces of its bounding box, clear of the edges."""
    points, normals, half = [], [], model.box.size / 2
    for axis, sign in np.ndindex(3, 2):
        spans = [np.linspace(0.005 - h, h - 0.005, max(round(2 * h / _PROBE_M) - 1, 2)) for h in half]
        spans[axis] = np.array([(2 * sign - 1) * half[axis]])
        points.append(np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 3))
        normals.append(np.tile((2 * sign - 1) * np.eye(3)[axis], (len(points[-1]), 1)))
    return np.vstack(points).astype(np.float32), np.vstack(normals).astype(np.float32)


def _with_other_faces(placings: list[Placing], view: View, settings: RecognitionSettings) -> list[Placing]:
    """Each one's worth, with what the view shows where its sides would be."""
    if not placings:
        return []
    (points, normals), poses = _probes(placings[0].model), np.array([p.T for p in placings], np.float32)
    sides = normals[:, [p.axis for p in placings]].T == 0
    turns = poses[:, :3, :3].transpose(0, 2, 1)
    points = points @ turns + poses[:, None, :3, 3]
    depth, towards = points[..., 2], -np.einsum("...i,...i->...", points, normals @ turns)
    heights = (
        1 - view.frame.intrinsics.sample(view.depth, points.reshape(-1, 3)).reshape(depth.shape) / depth
    ) * towards
    heights /= np.maximum(settings.depth_tolerance_m, 2.5 * view.noise * depth**2)
    gains = (
        (_SIDE_SEEN * (np.abs(heights) < 1) + _SIDE_SEEN_THROUGH * (heights < -2)) * sides * (towards > 0.2 * depth)
    ).sum(1)
    return [replace(p, worth=p.worth + gain) for p, gain in zip(placings, gains, strict=True) if p.worth + gain > 0]


def _with_room(placings: list[Placing], workspace: Workspace, settings: RecognitionSettings) -> list[Placing]:
    """Those that neither reach through furniture nor take the place of a known object."""
    if not placings:
        return []
    poses = workspace.views[-1].T_world_camera @ np.array([p.T for p in placings])
    corners = _corners(poses, np.array([p.model.box.size for p in placings]))
    free = workspace.without_lesser_planes().sunk(corners) < settings.sunk_m[0]
    for fixture in workspace.fixtures:
        inner = corners + (poses[:, None, :3, 3] - corners) * 0.4
        free &= ~fixture.contains(np.concatenate([inner, poses[:, None, :3, 3]], axis=1)).any(axis=1)
    for known in workspace.objects:
        free &= ~known.model.encloses(apply(invert(known.T_world_object), poses[:, :3, 3]))
    return [placing for placing, fits in zip(placings, free, strict=True) if fits]
