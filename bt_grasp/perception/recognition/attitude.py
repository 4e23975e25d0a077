"""A part's pose from one region of a needle map: by its extended Gaussian image, then against depth."""

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.cell.settings import HeapSettings
from bt_grasp.geometry import icp
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose, unit
from bt_grasp.objects.model import SURFACE_SPACING_M, ObjectModel
from bt_grasp.perception.depth.needle_map import NeedleMap, Region
from bt_grasp.perception.recognition.egi import gaussian_image, match_images, prototypes
from bt_grasp.perception.recognition.needle_fit import fit_needles
from bt_grasp.perception.recognition.refinement import NORMAL_WEIGHT_M, oriented_index
from bt_grasp.perception.recognition.shape_model import shape_model
from bt_grasp.perception.workspace import Detection, View

_MATCHES, _REFINED, _POLISHED, _POINTS = 1500, 14, 2, 220
"""Poses kept at each stage, fewer as a stage costs more; and the points of the region that they are fitted to."""
_CONVINCING = 0.7
"""With a lower score, voting is tried too. Raising it costs only time."""
_REFERENCES, _PEAKS = 80, 6
"""Points that vote, and the poses taken from each. All lie on the part, so few are needed."""
_MATCHED, _FITTED, _POLISHED_TO, _COVERED = 2.0, 1.25, 0.875, 0.75
"""In depth tolerances: how far off a pose may be after each stage, and a point that the fitted part covers."""
_APART = np.cos(np.radians(20))
"""Poses that differ by a smaller turn would be fitted to the same end."""
_TURN_WEIGHT_M = 0.008
"""A normal that is off by a radian counts as a point that is off by this."""


def find_attitude(
    model: ObjectModel, region: Region, needles: NeedleMap, view: View, settings: HeapSettings | None = None
) -> Detection | None:
    """The pose that explains the region and its surroundings best. The score is the share of it that is borne out."""
    camera, table, settings = view.frame.intrinsics, prototypes(model), settings or HeapSettings()
    points = camera.back_project(region.pixels[:, ::-1], view.depth[tuple(region.pixels.T)])
    if (measured := np.isfinite(points[:, 2])).sum() < 30 or not len(table.images):
        return None
    middle = points[measured].mean(axis=0)
    sight, area = axes_along(middle, (0, 1, 0)), len(points) * (middle[2] / camera.fx) ** 2
    rows, rolls = match_images(gaussian_image(region.normals @ sight), area, table, _MATCHES)
    turns = sight @ Rotation.from_euler("z", rolls[:, None]).as_matrix() if len(rows) else np.empty((0, 3, 3))
    R, t = turns @ table.rotations[rows], middle - np.einsum("nij,nj->ni", turns, table.centres[rows])
    points, normals = points[measured], region.normals[measured]
    score, T = _best_fit(model, R, t, points, normals, needles, view, settings)
    if score < _CONVINCING:  # A shadow or a neighbour has cut the region, and so its image is no prototype's.
        voted = _voted(model, points, normals)
        other = _best_fit(model, voted[:, :3, :3], voted[:, :3, 3], points, normals, needles, view, settings)
        score, T = max((score, T), other, key=lambda fit: fit[0])
    return Detection(model, view.T_world_camera @ T, score) if score > 0 else None


def _voted(model: ObjectModel, points: Array, normals: Array) -> Array:
    """Poses by point-pair voting, which any piece of the surface serves."""
    table = shape_model(model).table
    points, normals = merge_oriented(points.astype(np.float32), normals.astype(np.float32), normals, table.step / 2)[:2]
    return table.vote(points, normals, np.arange(0, len(points), len(points) // _REFERENCES + 1), _PEAKS)


def _best_fit(
    model: ObjectModel,
    R: Array,
    t: Array,
    points: Array,
    normals: Array,
    needles: NeedleMap,
    view: View,
    settings: HeapSettings,
) -> tuple[float, Array]:
    """Of rough poses in the camera's frame: the likeliest are fitted to depth, and the best of those to the needles."""
    table, sight, tolerance = prototypes(model), unit(points.mean(axis=0)), settings.depth_tolerance_m

    def borne_out(R: Array, t: Array, within: float, every: int = 1) -> Array:
        rows = ((sight @ R) @ table.rotations[:, 2].T).argmax(axis=1)
        return _borne_out(R, t, table.points[rows, ::every], table.normals[rows, ::every], needles, view, within)

    if not len(R):
        return 0.0, np.eye(4)
    order, some = (
        np.argsort(-borne_out(R, t, _MATCHED * tolerance, 2)),
        np.linspace(0, len(points) - 1, _POINTS).astype(int),
    )
    chosen = order[_distinct(R[order])]
    R, t, covered = _fitted(model, R[chosen], t[chosen], points[some], normals[some], settings)
    order = np.argsort(-covered * borne_out(R, t, _FITTED * tolerance))
    best = order[_distinct(R[order])[:_POLISHED]]
    poses = np.array([fit_needles(model, pose(t[n], R[n]), needles, view, settings) for n in best])
    covered = np.mean([model.distance_to_surface(apply(invert(T), points[some])) < tolerance for T in poses], axis=1)
    scores = covered * borne_out(poses[:, :3, :3], poses[:, :3, 3], _POLISHED_TO * tolerance)
    return float(scores.max()), poses[scores.argmax()]


def _distinct(rotations: Array) -> list[int]:
    kept: list[int] = []
    for index, R in enumerate(rotations):
        if len(kept) < _REFINED and ((np.einsum("nij,ij->n", rotations[kept], R) - 1) / 2 < _APART).all():
            kept.append(index)
    return kept


def _borne_out(
    R: Array, t: Array, points: Array, normals: Array, needles: NeedleMap, view: View, within: float
) -> Array:
    """For each pose, by its probes: right in depth and normal counts 1, hidden 0, and seen through -2."""
    camera, turned = view.frame.intrinsics, R.transpose(0, 2, 1)
    points, normals = (points @ turned + t[:, None]).reshape(-1, 3), (normals @ turned).reshape(-1, 3)
    behind = camera.sample(view.depth, points) - points[:, 2]
    facing = np.einsum("ij,ij->i", camera.sample(needles.normals, points), normals)
    # In shadow only the depth speaks.
    right = np.where(np.isnan(facing), 0.4, np.clip((facing - 0.85) / 0.12, -0.5, 1))
    right = np.where(np.isnan(behind), np.where(np.isnan(facing), 0, right / 2), right * (np.abs(behind) < within))
    return (right - 2 * (behind > 2 * within)).reshape(len(R), -1).mean(axis=1)


def _fitted(
    model: ObjectModel, R: Array, t: Array, points: Array, normals: Array, settings: HeapSettings
) -> tuple[Array, Array, Array]:
    """ICP on all the poses at once, and the share of the points that each then covers.

    A flat face could slide in its plane. So a point beyond the face's edge pulls sideways, and normals pull too.
    """
    surface, surface_normals = model.surface
    misses: list[Array] = []

    def pairing(T_object_camera: Array, reach: float) -> tuple[Array, icp.Equations]:
        turn = T_object_camera[:, :3, :3].transpose(0, 2, 1)
        local, facing = points @ turn + T_object_camera[:, None, :3, 3], normals @ turn
        nearest = oriented_index(model).query(np.concatenate([local, NORMAL_WEIGHT_M * facing], axis=2), eps=0.3)[1]
        offsets, across = surface[nearest] - local, surface_normals[nearest]
        height = np.einsum("hnj,hnj->hn", offsets, across)
        aside = offsets - height[..., None] * across
        gap = np.linalg.norm(aside, axis=2) + 1e-9
        beyond = np.maximum(gap - 0.7 * SURFACE_SPACING_M, 0)
        misses.append(np.hypot(height, beyond))
        weights, centre = icp.robust_weights(misses[-1], reach), local.mean(axis=1)
        arms, alike = local - centre[:, None], np.einsum("hnj,hnj->hn", facing, across) > 0.9
        equations = icp.to_planes(arms, across, height, weights)
        equations += icp.to_planes(arms, aside / gap[..., None], beyond, weights * (beyond > 0))
        return centre, equations + icp.to_directions(facing, across, weights * alike * _TURN_WEIGHT_M**2)

    poses = np.linalg.inv([pose(*parts) for parts in zip(t, R, strict=True)])
    poses = np.linalg.inv(icp.align(poses, settings.reaches_m, pairing, icp.damping_for(0.3, model.radius)))
    return poses[:, :3, :3], poses[:, :3, 3], (misses[-1] < _COVERED * settings.depth_tolerance_m).mean(axis=1)
