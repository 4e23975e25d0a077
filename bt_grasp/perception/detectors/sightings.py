"""What an outside detector reports, and the poses that the depth makes of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.errors import InputError
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.shape import poses_among
from bt_grasp.perception.recognition.together import compatible
from bt_grasp.perception.recognition.verification import Agreement, NearMiss, verify
from bt_grasp.perception.workspace import Cloud, Detection, View, Workspace

_GROWN_PX = 4
"""A mask is widened by this, since colour and depth are never quite aligned."""
_MEASURED, _MOST_SEEN_THROUGH = 0.3, 0.15
"""With less depth on it than the first, as on glass, a given pose stands unless the second is seen through."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """One instance of a library object in a frame. Give its pose, a mask or a box: the first of those counts."""

    name: str
    T_camera_object: Array | None = None
    """(4, 4) in metres, of the mesh file's own coordinates."""
    mask: Array | None = None
    """The size of the image, true on the object."""
    box: tuple[float, float, float, float] | None = None
    """Left, top, right and bottom, in pixels."""

    def check(self, width: int, height: int) -> None:
        """Raise InputError unless it is usable in an image of this size."""
        if self.T_camera_object is not None:
            T = np.asarray(self.T_camera_object, float)
            rigid = T.shape == (4, 4) and np.isfinite(T).all() and np.linalg.det(T[:3, :3]) > 0
            fault = "" if rigid and np.allclose(T[:3, :3] @ T[:3, :3].T, np.eye(3), atol=0.02) else "no rigid 4x4 pose"
            fault = fault or ("" if 0 < T[2, 3] < 20 else f"a distance of {T[2, 3]:g}, which is not in metres")
        elif self.mask is not None:
            fault = "" if np.shape(self.mask) == (height, width) else f"a mask that is not {width} by {height} pixels"
        elif self.box is not None:
            box = np.asarray(self.box, float)
            usable = box.shape == (4,) and np.isfinite(box).all() and (box[:2] < box[2:]).all()
            fault = "" if usable else "a box that is not left, top, right, bottom"
        else:
            fault = "no pose, mask or box"
        if fault:
            raise InputError(f"the sighting of '{self.name}' has {fault}")


class Detector(Protocol):
    def __call__(self, frame: Frame, models: Sequence[ObjectModel]) -> Iterable[Sighting]:
        """Sightings of other objects than the `models` are ignored."""


def detect(
    detectors: Iterable[Detector],
    workspace: Workspace,
    models: Sequence[ObjectModel],
    settings: Settings,
    refused: list[NearMiss] | None = None,
) -> tuple[Detection, ...]:
    """What the detectors see in the workspace's latest view, and the depth bears out."""
    views = workspace.views[-1:]
    sightings = [sighting for view in views for detector in detectors for sighting in detector(view.frame, models)]
    return confirm_sightings(workspace, sightings, models, settings, refused) if sightings else ()


def confirm_sightings(
    workspace: Workspace,
    sightings: Iterable[Sighting],
    models: Sequence[ObjectModel],
    settings: Settings,
    refused: list[NearMiss] | None = None,
) -> tuple[Detection, ...]:
    """Of sightings in the latest view. The detector is trusted on what a thing is, and the depth on where."""
    view, named, limits = workspace.views[-1], {model.name: model for model in models}, settings.recognition
    cloud, found = workspace.loose_points(settings.planes.tolerance_m), []
    for sighting in (sighting for sighting in sightings if sighting.name in named):
        sighting.check(view.frame.intrinsics.width, view.frame.intrinsics.height)
        model = named[sighting.name]
        if sighting.T_camera_object is None:
            poses = poses_among(model, workspace, cloud[_within(sighting, cloud, view)], settings)
            tried = [(T, verify(model, T, workspace, limits), True) for T in poses]
        else:
            tried = [_from_pose(model, np.array(sighting.T_camera_object, float), workspace, cloud, settings)]
        if not tried:
            continue
        T, agreement, measured = max(tried, key=lambda one: one[1].score_if_named + one[1].score)
        score = (
            agreement.score_if_named if measured else limits.least_score * (agreement.seen_through < _MOST_SEEN_THROUGH)
        )
        if score >= limits.least_score:
            found.append(Detection(model, T, score))
        elif refused is not None:
            refused.append(NearMiss(Detection(model, T, score), replace(agreement, colour=1.0, gain=1.0).objection))
    return tuple(compatible(found, [one.score for one in found], limits))


def _from_pose(
    model: ObjectModel, T_camera_object: Array, workspace: Workspace, cloud: Cloud, settings: Settings
) -> tuple[Array, Agreement, bool]:
    view, limits, (u, _, vt) = workspace.views[-1], settings.recognition, np.linalg.svd(T_camera_object[:3, :3])
    T_camera_object[:3, :3], T_camera_object[3] = u @ vt, (0, 0, 0, 1)
    depths = view.frame.intrinsics.sample(view.depth, apply(T_camera_object, model.surface[0][::20]))
    T, measured = view.T_world_camera @ T_camera_object, bool(np.isfinite(depths).mean() > _MEASURED)
    if measured:  # One image tells the distance only to a few percent, so the first steps reach further.
        rough = limits.model_copy(update={"reaches_m": tuple(2 * reach for reach in limits.rough_reaches_m)})
        T = refine(model, refine(model, T, cloud, settings=rough), cloud, settings=limits)
    return T, verify(model, T, workspace, limits), measured


def _within(sighting: Sighting, cloud: Cloud, view: View) -> Array:
    camera = view.frame.intrinsics
    mask = np.zeros((camera.height, camera.width), np.float32)
    if sighting.mask is not None:
        mask[np.asarray(sighting.mask) != 0] = 1
    elif sighting.box is not None:
        left, top, right, bottom = np.clip(sighting.box, 0, max(mask.shape)).round().astype(int)
        mask[top : bottom + 1, left : right + 1] = 1
    mask = cv2.dilate(mask, None, iterations=_GROWN_PX)
    return camera.sample(mask, apply(invert(view.T_world_camera), cloud.points)) > 0
