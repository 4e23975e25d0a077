"""Camera poses and sparse points: factorisation to start, then one image after another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.perception.reconstruction.sfm.adjustment import adjust, reprojection, triangulate
from bt_grasp.perception.reconstruction.sfm.factorisation import factorise
from bt_grasp.perception.workspace import NoStructure

LEAST_TRACKS = 25
"""Several times what a pose needs, so that wrong tracks show up."""
LEAST_PARALLAX = np.radians(3)
"""With less, the error of a point's depth is over twenty times that across the ray."""
WORST_ERROR_PX, USUAL_ERROR_PX = 1.2, 0.3
"""A good track is found to a fraction of a pixel. One that is four times as far off has slipped."""
_FIRST_IMAGES, _FIRST_TRACKS = 10, 200
"""For the start: enough images to show depth, and few enough tracks that several guesses can be adjusted."""
_ADJUSTED_EVERY, _WINDOW = 6, 12
"""Images. Windows overlap by half, which holds the drift at a cost that does not grow with the sequence."""
_TRACKS_PER_IMAGE = 70
"""In the last adjustment: enough to hold the poses. More would only cost time."""


@dataclass(frozen=True, eq=False)
class Structure:
    """Poses `T_world_camera`, points, and the pixels (images, points, 2) of each; NaN where it was not seen."""

    poses: Array
    points: Array
    pixels: Array
    error_px: float
    """The root mean square reprojection error."""

    def aligned(self, known: Array) -> "Structure":
        """Scaled, turned and moved onto roughly known poses, such as an arm's. That is where the scale comes from."""
        U, _, Vt = np.linalg.svd((known[:, :3, :3] @ self.poses[:, :3, :3].transpose(0, 2, 1)).sum(axis=0))
        ours, theirs = self.poses[:, :3, 3] @ (U @ Vt).T, known[:, :3, 3]
        spread = ours - ours.mean(axis=0)
        scale = float((spread * theirs).sum() / (spread**2).sum())
        T, poses = pose(theirs.mean(axis=0) - scale * ours.mean(axis=0), U @ Vt), self.poses.copy()
        poses[:, :3, 3] *= scale
        return replace(self, poses=T @ poses, points=apply(T, scale * self.points))


def recover_structure(
    pixels: Array, camera: Intrinsics, progress: Callable[[str], None] = lambda text: None
) -> Structure:
    """In the first camera's frame, at the scale that puts its median point at a depth of 1."""
    rays, px = (pixels - (camera.cx, camera.cy)) / (camera.fx, camera.fy), 1 / camera.fx
    poses = _start(rays, px)
    while (count := len(poses)) < len(rays):
        progress(f"finding camera poses: image {count + 1} of {len(rays)}")
        visible = rays[: count + 1, np.isfinite(rays[count, :, 0])]
        points, good = _points(poses, visible[:count], px)
        poses = np.vstack([poses, [_locate(points[good], visible[count, good], poses[-1], px, count)]])
        if count % _ADJUSTED_EVERY == 0:
            recent, window = poses[-_WINDOW:], rays[: count + 1][-_WINDOW:]
            window = window[:, np.isfinite(window[-1, :, 0])]
            points, good = _points(recent, window, px)
            good = _some(good, _FIRST_TRACKS * 2)
            poses[-_WINDOW:] = adjust(recent, points[good], window[:, good], USUAL_ERROR_PX * px, 3, len(recent) // 3)[
                0
            ]
    progress("adjusting the bundle")
    for _ in range(2):
        points, good = _points(poses, rays, px)
        good = _some(good, _TRACKS_PER_IMAGE * len(poses))
        poses = adjust(poses, points[good], rays[:, good], USUAL_ERROR_PX * px, 6)[0]
    points, good = _points(poses, rays, px)
    points = points[good]
    error = float(np.sqrt(np.nanmean(reprojection(poses, points, rays[:, good]) ** 2)) / px)
    points, poses = apply(poses[0], points), poses[0] @ np.linalg.inv(poses)
    scale = np.median(points[np.isfinite(pixels[0, good, 0]), 2])
    poses[:, :3, 3] /= scale
    return Structure(poses, points / scale, pixels[:, good], error)


def _points(poses: Array, rays: Array, px: float) -> tuple[Array, Array]:
    """Every track's point, and whether it can be trusted."""
    points, parallax = triangulate(poses, rays)
    worst = np.nan_to_num(reprojection(poses, points, rays)).max(axis=0)
    return points, (parallax > LEAST_PARALLAX) & (worst < WORST_ERROR_PX * px)


def _some(chosen: Array, most: int) -> Array:
    """Enough tracks to hold the poses; more would only cost time."""
    return np.flatnonzero(chosen)[:: max(int(chosen.sum()) // most, 1)]


def _start(rays: Array, px: float) -> Array:
    """The poses of the first images: as many as keep a good share of the first one's tracks."""
    lasting = np.cumprod(np.isfinite(rays[..., 0]), axis=0).astype(bool)
    enough = lasting.sum(axis=1) >= max(0.3 * lasting[0].sum(), LEAST_TRACKS)
    if enough.sum() < 3:
        raise NoStructure(
            "too few features last through the first three images; they need texture, and steps of under 10 degrees"
        )
    # A camera that starts slowly needs more images to show any depth.
    for count in sorted({min(n * _FIRST_IMAGES, int(enough.sum())) for n in (1, 2, 4, 8)}):
        shared = rays[:count, lasting[count - 1]]
        shared = shared[:, :: max(shared.shape[1] // _FIRST_TRACKS, 1)]
        results = []
        for poses in _guesses(shared, px):
            points = triangulate(poses, shared)[0]
            for scale in (10, 1):
                poses, points = adjust(poses, points, shared, scale * px, 15)
            results.append((np.minimum(reprojection(poses, points, shared), WORST_ERROR_PX * px).mean(), poses))
        poses = min(results, key=lambda result: result[0])[1]
        if _points(poses, shared, px)[1].mean() > 0.5:
            return poses
    raise NoStructure("the first images show no depth; the camera must move sideways, and the scene stand still")


def _guesses(rays: Array, px: float) -> Iterator[Array]:
    """By factorisation, of the middle of the image, where perspective is weakest.

    That fails on a flat scene, for which the essential matrix of the first and last image stands in.
    """
    yield from factorise(rays[:, np.argsort(np.linalg.norm(rays[0], axis=1))[: max(rays.shape[1] // 3, 20)]])
    E = cv2.findEssentialMat(rays[0], rays[-1], np.eye(3), cv2.RANSAC, 0.999, px)[0]
    if E is not None and len(E):
        R, t = cv2.recoverPose(E[:3], rays[0], rays[-1], np.eye(3))[1:3]
        turn = cv2.Rodrigues(R)[0]
        yield np.array([pose(s * t.ravel(), cv2.Rodrigues(s * turn)[0]) for s in np.linspace(0, 1, len(rays))])


def _locate(points: Array, rays: Array, last: Array, px: float, index: int) -> Array:
    if len(points) >= LEAST_TRACKS:
        turn, shift = cv2.Rodrigues(last[:3, :3])[0], last[:3, 3:].copy()
        for _ in range(2):
            turn, shift = cv2.solvePnPRefineLM(points, np.ascontiguousarray(rays), np.eye(3), None, turn, shift)
            T = pose(shift.ravel(), cv2.Rodrigues(turn)[0])
            errors = reprojection(T[None], points, rays[None])[0]
            points, rays = (array[errors <= max(3 * np.median(errors), px)] for array in (points, rays))
        if np.median(errors) < WORST_ERROR_PX * px:
            return T
    raise NoStructure(
        f"the features are lost at image {index + 1}; it is blurred, plain or too far from the one before"
    )
