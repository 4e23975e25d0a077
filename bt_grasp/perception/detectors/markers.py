"""Objects that carry AprilTag or ArUco markers, found through OpenCV."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import cv2
import numpy as np
from pydantic import Field, NonNegativeInt, field_validator, model_validator

from bt_grasp.errors import suggest
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert, pose, rotation, rotation_rpy
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.detectors.sightings import Sighting
from bt_grasp.schema import Table, Vector3, validate

FAMILIES = {name[5:].lower(): getattr(cv2.aruco, name) for name in dir(cv2.aruco) if name.startswith("DICT_")}
_CORNERS = np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)]) / 2
"""In OpenCV's order, for a side of 1: x runs right and y up on the print, and z out of it."""
_INSIDE = np.array([(x, y, 0) for x in np.linspace(-0.4, 0.4, 5) for y in np.linspace(-0.4, 0.4, 5)])
"""Points on a marker at which the depth is compared."""


class _Tag(Table):
    id: NonNegativeInt
    object: str | None = None
    """With none, it only marks a frame that poses can be from."""
    size_m: float = Field(gt=0.002, lt=2)
    """The side of the black square."""
    position: Vector3 | None = None
    rpy_deg: Vector3 = (0, 0, 0)
    """The marker's middle and axes in the mesh file's coordinates."""

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if self.object and self.position is None:
            raise ValueError("needs its position on the object")
        return self


class _Options(Table):
    family: str = "apriltag_36h11"
    tags: list[_Tag] = Field(min_length=1)

    @field_validator("family")
    @classmethod
    def _is_known(cls, family: str) -> str:
        if family.lower() not in FAMILIES:
            raise ValueError(f"unknown family '{family}'{suggest(family.lower(), FAMILIES, 30)}")
        return family.lower()


class Markers:
    """Each marker that is seen gives its object's pose."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        given, parameters = validate(dict(options), _Options, "[detectors.markers]"), cv2.aruco.DetectorParameters()
        parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        self._finder = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(FAMILIES[given.family]), parameters)
        self._tags = given.tags

    def __call__(self, frame: Frame, models: Sequence[ObjectModel]) -> Iterator[Sighting]:
        for tag, T in self._seen(frame):
            if tag.object and tag.position:
                yield Sighting(tag.object, T @ invert(pose(tag.position, rotation_rpy(*np.radians(tag.rpy_deg)))))

    @property
    def numbers(self) -> list[str]:
        return [str(tag.id) for tag in self._tags]

    def locate(self, number: str, frame: Frame) -> Array | None:
        """`T_camera_marker`, if the frame shows it."""
        return next((T for tag, T in self._seen(frame) if str(tag.id) == number), None)

    def _seen(self, frame: Frame) -> Iterator[tuple[_Tag, Array]]:
        corners, numbers, _ = self._finder.detectMarkers(cv2.cvtColor(frame.color, cv2.COLOR_RGB2GRAY))
        for pixels, number in zip(corners, () if numbers is None else numbers.ravel(), strict=True):
            for tag in (tag for tag in self._tags if tag.id == number):
                yield from ((tag, T) for T in _poses(pixels.reshape(4, 2), tag.size_m, frame))


def _poses(pixels: Array, size: float, frame: Frame) -> list[Array]:
    """A square fits its corners at two tilts. Depth decides between them; else a clearly better fit does."""
    camera = frame.intrinsics
    _, turns, shifts, errors = cv2.solvePnPGeneric(
        size * _CORNERS, pixels, camera.K, None, flags=cv2.SOLVEPNP_IPPE_SQUARE
    )
    poses = [pose(shift.ravel(), rotation(turn.ravel())) for turn, shift in zip(turns, shifts, strict=True)]
    if frame.depth is not None:
        points = [apply(T, size * _INSIDE) for T in poses]
        gaps = np.array([camera.sample(frame.depth, on) - on[:, 2] for on in points])
        if (known := np.isfinite(gaps).all(axis=0)).sum() > len(_INSIDE) / 3:
            return [poses[int(gaps[:, known].std(axis=1).argmin())]]
    return [T for T, error in zip(poses, errors.ravel(), strict=True) if error <= 2 * errors.min()]
