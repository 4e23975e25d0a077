"""Judging a pose by drawing the object there and comparing it with each view's depth, colour and edges."""

from collections import defaultdict
from dataclasses import dataclass, field

import cv2
import numpy as np

from bt_grasp.cell.settings import RecognitionSettings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.colour import brightness, chroma, likeness, plausible_exposure
from bt_grasp.perception.recognition.outlines import creases, edged, relief
from bt_grasp.perception.workspace import Detection, View, Workspace

_DRAWN_PX, _BORDER_PX = 80, 20
"""The size at which any object is compared, so that the cost is fixed; and the border searched for its spill."""
_MISALIGNMENT_PX = 3
"""At the drawn size. A camera's colour and depth, and a scan's texture and shape, are never quite aligned."""
_MOST_VIEWS = 4
"""Each costs a rendering, and older views add little."""
_DARK, _ALIKE_IN_THE_DARK = (30, 70), 0.75
"""The brightness below which a hue is only glare and noise, and above which it tells; and the likeness of two such."""
_SQUARE = np.ones((3, 3), np.uint8)
"""A pixel's neighbours."""


@dataclass(frozen=True)
class Agreement:
    depth: float
    """Of the object's measured and unhidden pixels, the share at the right depth rather than seen through."""
    seen: float
    """Of all its pixels, the share at the right depth, in the best view."""
    residual: float
    """The mean depth error of those, as a share of the tolerance."""
    spill: float
    """How much of the same surface runs on beyond its outline, against how much of it agrees."""
    colour: float
    gain: float
    """How much brighter the image is than the model."""
    pattern: float
    """The correlation of its texture with the image."""
    texture_contrast: float
    """How strong that texture is, in grey levels. A plain object cannot be expected to correlate."""
    sunk_m: float
    """How far it reaches through a plane."""
    seen_through: float
    """Of its pixels in the images, the share where the surface lies behind it."""
    settings: RecognitionSettings = field(default_factory=RecognitionSettings, repr=False)
    outline: float = 1.0
    """The share of its unhidden outline at which the depth drops or creases, or the image has an edge along it."""
    relief: float = 1.0
    """How much of its own curves and edges the depth shows, up to 1."""

    @property
    def score_with_matches(self) -> float:
        """From 0 to 1, for a pose that feature matches already vouch for.

        Other packs have the same letters, so a pattern that agrees only faintly needs the colours and the outline to.
        """
        backing = _ramp(self.colour, 0.3, 0.7) * _ramp(self.spill, 0.3, 0.04)
        looks = _ramp(self.pattern, -0.1, 0.45) * max(_ramp(self.pattern, 0.2, 0.45), backing)
        return self.depth**2 * _ramp(self.seen, 0, 0.22) * looks * _ramp(self.sunk_m / 2, *self.settings.sunk_m[::-1])

    @property
    def score(self) -> float:
        """From 0 to 1, for a pose with no other evidence: any one kind of disagreement can rule it out."""
        return float(np.prod([factor for factor, _ in self._factors]))

    @property
    def score_if_named(self) -> float:
        """From 0 to 1, for a pose of what a detector has named: only whether the depth is where the pose puts it."""
        fits = _ramp(self.depth, 0.6, 0.92) * _ramp(self.seen, 0.05, 0.3) * _ramp(self.residual, 0.5, 0.28)
        return fits * _ramp(self.sunk_m, *self.settings.sunk_m[::-1])

    @property
    def objection(self) -> str:
        """What speaks most against the pose."""
        return min(self._factors, key=lambda factor: factor[0])[1]

    @property
    def _factors(self) -> list[tuple[float, str]]:
        """Each ramp runs from a bad value to a good one. They were tuned with benchmarks/recognition.py."""
        texture_missing = _ramp(self.texture_contrast, 7, 14) * _ramp(self.pattern, 0.3, 0.1)
        return [
            (_ramp(self.depth, 0.72, 0.94), f"the camera sees through {1 - self.depth:.0%} of it"),
            (_ramp(self.seen, 0.1, 0.4), f"only {self.seen:.0%} of it is seen"),
            (_ramp(self.residual, 0.4, 0.2), "the surface there has another shape"),
            (_ramp(self.outline + self.relief, 1.3, 1.62), "its edges and curves do not show there"),
            (_ramp(self.spill, 0.3, 0.04), "the surface there runs on beyond its outline"),
            (_ramp(self.colour, 0.3, 0.7), "the colours there differ"),
            (float(plausible_exposure(self.gain)), f"the image there is {self.gain:.1f} times as bright"),
            (1 - 0.7 * texture_missing, "its texture is not there"),
            (
                _ramp(self.sunk_m, *self.settings.sunk_m[::-1]),
                f"it would be {1000 * self.sunk_m:.0f} mm deep in a plane",
            ),
        ]


@dataclass(frozen=True, eq=False)
class NearMiss:
    """A pose that was tried and refused."""

    guess: Detection
    why: str


def _ramp(value: float, bad: float, good: float) -> float:
    return float(np.clip((value - bad) / (good - bad), 0, 1))


def verify(
    model: ObjectModel, T_world_object: Array, workspace: Workspace, settings: RecognitionSettings | None = None
) -> Agreement:
    """Over the latest views that have the pose in sight. Pixels where something stands in front count neither way."""
    total: dict[str, float] = defaultdict(float)
    seen, used, settings = 0.0, 0, settings or RecognitionSettings()
    for view in reversed(workspace.views):
        if used < _MOST_VIEWS and (tally := _compare(model, T_world_object, view, workspace, settings)):
            seen, used = max(seen, tally["right"] / max(tally["drawn"], 1)), used + 1
            for key, value in tally.items():
                total[key] += float(value)
    right = max(total["right"], 1)
    means = {key: total[key] / right for key in ("residual", "spill", "colour", "gain", "pattern", "texture_contrast")}
    means["outline"] = total["edged"] / max(total["rim"], 1)
    means["relief"] = 1 - total["unexplained"] / max(total["curved"], 1e-12)
    sunk = float(workspace.sunk(apply(T_world_object, model.hull)))
    means["seen_through"] = total["wrong"] / max(total["in_frame"], 200)
    return Agreement(total["right"] / (right + total["wrong"]), float(seen), sunk_m=sunk, settings=settings, **means)


def _compare(
    model: ObjectModel, T_world_object: Array, view: View, workspace: Workspace, settings: RecognitionSettings
) -> dict[str, float]:
    """Pixel counts in one view, and sums over the pixels that are right. Empty if the object is out of sight."""
    camera, T = view.frame.intrinsics, invert(view.T_world_camera) @ T_world_object
    corners, size = camera.project(apply(T, model.hull)), (camera.width, camera.height)
    low, high = corners.min(axis=0), corners.max(axis=0)
    in_frame = np.prod((np.clip(high, 0, size) - np.clip(low, 0, size)) / (high - low + 1))
    if in_frame < 0.1:
        return {}
    step = max(1, round(np.sqrt(np.prod(high - low)) / _DRAWN_PX))
    left, top = np.clip(low - _BORDER_PX * step, 0, size).astype(int)
    right, bottom = np.clip(high + _BORDER_PX * step, 0, size).astype(int)
    window = camera.window(left, top, right, bottom, step)
    drawn, expected = render([(model.mesh, T)], window)
    measured, mask = view.depth[top:bottom:step, left:right:step], np.isfinite(expected).astype(np.uint8)
    loose, tolerance = np.isfinite(measured), settings.depth_tolerance_m
    points = apply(view.T_world_camera, window.point_map(measured).reshape(-1, 3))
    for plane in workspace.planes:
        if plane.size.max() > 2.2 * model.radius:  # Else the plane might be one of the object's faces.
            loose &= ~plane.holds(points, 1.5 * tolerance).reshape(loose.shape)
    inside = cv2.erode(mask, _SQUARE) > 0
    # On a slanted surface, a small sideways error is a large one in depth.
    slope = np.minimum(np.nan_to_num(np.hypot(*np.gradient(expected))), tolerance)
    error = (measured - expected) / (tolerance + 2 * view.noise * expected**2 + slope)
    agrees = inside & loose & (np.abs(error) <= 1)
    count = int(agrees.sum())
    tally = {
        "drawn": inside.sum() / in_frame,
        "in_frame": inside.sum(),
        "right": count,
        "wrong": (inside & (error > 1)).sum(),
    }
    if count < 30:
        return tally | {"right": 0}
    image = cv2.blur(view.frame.color[top:bottom, left:right], (step, step))[::step, ::step]
    beyond = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3) > _MISALIGNMENT_PX
    creased = creases(measured, window.fx)
    spill = _same_surface(agrees, loose & ~creased, measured, image, window.fx, settings) & beyond
    appearance = _appearance(drawn, image, agrees, settings) if model.mesh.textured else {"colour": 1.0, "gain": 1.0}
    sums = {key: value * count for key, value in appearance.items()}
    sums["rim"], sums["edged"] = edged(mask, agrees, measured, creased, image, 2 * tolerance)
    if view.frame.depth is not None:  # Stereo rounds off just the curves that this compares.
        sums["curved"], sums["unexplained"] = relief(agrees, measured, expected, window.fx, view.noise)
    return tally | sums | {"residual": np.abs(error[agrees]).sum(), "spill": spill.sum()}


def _same_surface(
    start: Array, allowed: Array, depth: Array, image: Array, focal_px: float, settings: RecognitionSettings
) -> Array:
    """The `allowed` pixels that can be reached from `start` without crossing an edge in depth or in colour."""
    filled = np.nan_to_num(depth)
    edge = 0.75 * settings.depth_tolerance_m + 5 * filled / focal_px
    allowed = allowed & ~start & (cv2.morphologyEx(filled, cv2.MORPH_GRADIENT, _SQUARE) < edge)
    known = chroma(image[start][:: max(start.sum() // 24, 1)])
    allowed[allowed] = (likeness(chroma(image[allowed])[:, None], known, settings) > 0.7).sum(axis=1) >= 6
    count, labels = cv2.connectedComponents((start | allowed).astype(np.uint8), connectivity=4)
    return (np.bincount(labels[start], minlength=count) > 0)[labels]


def _appearance(drawn: Array, image: Array, mask: Array, settings: RecognitionSettings) -> dict[str, float]:
    weight = mask.astype(np.float32)
    expected, seen = (
        cv2.blur(picture * weight[..., None], (5, 5))[mask] / cv2.blur(weight, (5, 5))[mask, None]
        for picture in (drawn, image)
    )
    gain = float(brightness(seen).sum() / brightness(expected).sum())
    dark = np.interp(np.maximum(brightness(seen), brightness(expected)), _DARK, (_ALIKE_IN_THE_DARK, 0))
    # The texture is compared in a band of scales that shading does not reach, at the best of a few small shifts.
    details = []
    for picture in (drawn, image):
        grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) * weight
        fine, broad = (
            cv2.GaussianBlur(grey, (0, 0), s) / (cv2.GaussianBlur(weight, (0, 0), s) + 1e-6) for s in (1.2, 5)
        )
        details.append((fine - broad) * weight)
    shifts = cv2.matchTemplate(np.pad(details[1], _MISALIGNMENT_PX), details[0], cv2.TM_CCORR)
    energies = [float((detail**2).sum()) + 1.0 for detail in details]
    return {
        "colour": float(np.maximum(likeness(chroma(expected * gain), chroma(seen), settings), dark).mean()),
        "gain": gain,
        "pattern": float(shifts.max() / np.sqrt(energies[0] * energies[1])),
        "texture_contrast": float(np.sqrt(energies[0] / mask.sum())),
    }
