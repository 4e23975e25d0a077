"""Judging a pose by drawing the object there and comparing it with what each view measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.workspace import View

_TOLERANCE_M = 0.005
_DRAWN_PX = 110
_MOST_VIEWS = 5
_ENOUGH_SEEN = 0.25


@dataclass(frozen=True)
class Agreement:
    """Each from 0 to 1."""

    depth: float
    """Of the object's measured and unhidden pixels, the share at the right depth rather than seen through."""
    seen: float
    """Of all its pixels, the share at the right depth, in the best view."""
    pattern: float
    """The correlation of the print on it with the image."""

    @property
    def score(self) -> float:
        return self.depth**2 * min(self.seen / _ENOUGH_SEEN, 1.0) * min(0.3 + 1.4 * self.pattern, 1.0)


def verify(model: ObjectModel, T_world_object: Array, views: Sequence[View]) -> Agreement:
    """Pixels where something stands in front of the object count neither way."""
    right = wrong = seen = pattern = 0.0
    used = 0
    for view in reversed(views):
        camera, T = view.frame.intrinsics, invert(view.T_world_camera) @ T_world_object
        corners = camera.project(apply(T, model.box.corners))
        left, top = np.clip(corners.min(axis=0), 0, (camera.width, camera.height)).astype(int)
        end, bottom = np.clip(corners.max(axis=0) + 1, 0, (camera.width, camera.height)).astype(int)
        if min(end - left, bottom - top) < 8 or corners.min() < -1e5:
            continue
        step = max(1, round(np.sqrt((end - left) * (bottom - top)) / _DRAWN_PX))
        drawn, expected = render([(model.mesh, T)], camera.window(left, top, end, bottom, step))
        measured = view.depth[top:bottom:step, left:end:step]
        inside = cv2.erode(np.isfinite(expected).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
        behind, tolerance = measured - expected, _TOLERANCE_M + 2 * view.noise * expected**2
        agrees = inside & (np.abs(behind) <= tolerance)
        right, wrong = right + agrees.sum(), wrong + (inside & (behind > tolerance)).sum()
        seen = max(seen, agrees.sum() / max(inside.sum(), 1))
        if agrees.sum() > 30:
            image = cv2.blur(view.frame.color[top:bottom, left:end], (step, step))[::step, ::step]
            pattern += agrees.sum() * _correlation(drawn, image, agrees)
        if (used := used + 1) == _MOST_VIEWS:
            break
    return Agreement(float(right / max(right + wrong, 1)), float(seen), float(max(pattern / max(right, 1), 0)))


def _correlation(drawn: Array, image: Array, mask: Array) -> float:
    """Of the two images' detail, in a band of scales that neither shading nor a small pose error reaches."""
    weight = mask.astype(np.float32)

    def detail(color: Array) -> Array:
        grey = cv2.cvtColor(color, cv2.COLOR_RGB2GRAY) * weight
        fine, broad = (
            cv2.GaussianBlur(grey, (0, 0), s)[mask] / cv2.GaussianBlur(weight, (0, 0), s)[mask] for s in (1.2, 6)
        )
        return fine - broad

    a, b = detail(drawn), detail(image)
    return float(a @ b / np.sqrt((a @ a + 1) * (b @ b + 1)))
