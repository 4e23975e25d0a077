"""KLT tracks through a sequence of images."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array

_RADIUS_PX = 6
"""Of a patch. A larger one matches more surely, and more often straddles an edge in depth."""
_OFFSETS = np.mgrid[-_RADIUS_PX : _RADIUS_PX + 1, -_RADIUS_PX : _RADIUS_PX + 1][::-1].reshape(2, -1).astype(np.float32)
"""A patch's pixels, as x and y from its middle."""
_MOST_CORRECTION_PX = 1.5
"""If the flow and the first patch disagree by more, one of them has slipped."""
_LEAST_CORRELATION = 0.88
"""With the first patch. Below it, the point is being covered, or was a highlight."""
_MOST_STRETCH = 1.5
"""Beyond this, a patch is seen too differently for an affine warp to place it well."""
_CORNER_QUALITY = 0.002
"""Of the strongest corner. It is low, so that bold print does not crowd out a table's faint grain."""


def track_features(images: Sequence[Array], most: int, progress: Callable[[str], None] = lambda text: None) -> Array:
    """Pixels (images, tracks, 2), NaN where a track is not seen. Up to `most` tracks are alive at a time.

    Flow from image to image drifts as the view turns. So each point is also matched, under an affine warp, with its
    patch in the image where it began (Shi and Tomasi).
    """
    spacing = max(0.4 * np.sqrt(images[0].shape[0] * images[0].shape[1] / most), 4)
    ids, warps, patches = np.empty(0, int), np.empty((0, 2, 3), np.float32), np.empty((0, _OFFSETS.shape[1]), "f4")
    seen, count, previous = [], 0, images[0]
    for number, image in enumerate(images, 1):
        progress(f"tracking features: image {number} of {len(images)}")
        grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.8)
        if len(ids):
            warps, alive = _match(smooth, _flow(previous, grey, warps), patches)
            ids, warps, patches = ids[alive], warps[alive], patches[alive]
        if len(new := _corners(grey, warps[:, :, 2], most - len(ids), spacing)):
            ids, count = np.r_[ids, count + np.arange(len(new))], count + len(new)
            warps, patches = np.vstack([warps, new]), np.vstack([patches, _normalised(_sample(smooth, new))[0]])
        seen.append((ids, warps[:, :, 2].copy()))
        previous = grey
    pixels = np.full((len(images), count, 2), np.nan, np.float32)
    for row, (ids, points) in zip(pixels, seen, strict=True):
        row[ids] = points
    return pixels[:, np.isfinite(pixels[..., 0]).sum(axis=0) >= min(3, len(images))]


def _corners(grey: Array, taken: Array, wanted: int, spacing: float) -> Array:
    """New points away from the `taken` ones, each as the warp (2, 3) that only shifts to it."""
    room = np.zeros(grey.shape, np.uint8)
    room[_RADIUS_PX + 2 : -_RADIUS_PX - 2, _RADIUS_PX + 2 : -_RADIUS_PX - 2] = 1
    for point in taken.round().astype(int).tolist():
        cv2.circle(room, point, int(spacing), 0, -1)
    found = cv2.goodFeaturesToTrack(grey, wanted, _CORNER_QUALITY, spacing, mask=room, blockSize=5) if wanted else None
    points = np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)
    return np.concatenate([np.tile(np.eye(2, dtype=np.float32), (len(points), 1, 1)), points[..., None]], axis=2)


def _flow(before: Array, after: Array, warps: Array) -> Array:
    points = np.ascontiguousarray(warps[:, :, 2])
    roughly = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.05)
    there = cv2.calcOpticalFlowPyrLK(before, after, points, None, winSize=(16, 16), maxLevel=4, criteria=roughly)[0]
    return np.concatenate([warps[:, :, :2], there.reshape(-1, 2, 1)], axis=2)


def _sample(image: Array, warps: Array) -> Array:
    x, y = (warps[:, axis, :2] @ _OFFSETS + warps[:, axis, 2:] for axis in (0, 1))
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _normalised(patches: Array) -> tuple[Array, Array]:
    centred = patches - patches.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True) + np.float32(1e-3)
    return centred / norms, norms


def _match(image: Array, warps: Array, patches: Array) -> tuple[Array, Array]:
    """Inverse-compositional Gauss-Newton steps on all the patches at once."""
    side, start = 2 * _RADIUS_PX + 1, warps[:, :, 2]
    gy, gx = (g.reshape(len(patches), 1, -1) for g in np.gradient(patches.reshape(-1, side, side), axis=(1, 2)))
    terms = np.vstack([_OFFSETS, np.ones((1, side * side), np.float32)])
    J = np.concatenate([gx * terms, gy * terms], axis=1)
    J -= J.mean(axis=2, keepdims=True)
    H = J @ J.transpose(0, 2, 1)
    # A plain corner looks the same at any scale, so the warp's linear part is damped.
    damping = 0.3 * (H[:, 2, 2] + H[:, 5, 5])[:, None, None] * np.diag([1, 1, 0, 1, 1, 0]) + 1e-6 * np.eye(6)
    inverse = np.linalg.inv(H + damping).astype(np.float32)
    for _ in range(4):
        error = _normalised(_sample(image, warps))[0] - patches
        warps = warps - warps[:, :, :2] @ (inverse @ (J @ error[..., None])).reshape(-1, 2, 3)
    points, stretches = warps[:, :, 2], np.linalg.svd(warps[:, :, :2], compute_uv=False)
    alive = (_normalised(_sample(image, warps))[0] * patches).sum(axis=1) > _LEAST_CORRELATION
    alive &= np.linalg.norm(points - start, axis=1) < _MOST_CORRECTION_PX
    alive &= (stretches[:, 0] < _MOST_STRETCH) & (stretches[:, 1] > 1 / _MOST_STRETCH)
    return warps, alive & ((points > _RADIUS_PX) & (points < np.array(image.shape[::-1]) - _RADIUS_PX)).all(axis=1)
