"""Sightings in a JSON file, from a detector that runs somewhere else."""

from pathlib import Path

import numpy as np
from pydantic import Field

from bt_grasp.errors import InputError
from bt_grasp.perception.detectors.sightings import Sighting
from bt_grasp.perception.scene.frame_files import read_color
from bt_grasp.schema import Table, error_at, read_json

Row = tuple[float, float, float, float]


class _Sighting(Table):
    name: str
    T_camera_object: tuple[Row, Row, Row, Row] | None = None
    mask: str | None = None
    box: Row | None = None


class _File(Table):
    format: int = 1
    sightings: list[_Sighting] = Field(max_length=200)


def read_sightings(path: Path, width: int, height: int) -> list[Sighting]:
    """For an image of this size. A mask is an image beside the file, which is not black on the object."""
    found = []
    for number, given in enumerate(read_json(path, _File).sightings):
        try:
            mask = read_color(path.parent / given.mask.replace("\\", "/")).max(axis=2) if given.mask else None
            T = np.array(given.T_camera_object) if given.T_camera_object else None
            found.append(Sighting(given.name, T, mask, given.box))
            found[-1].check(width, height)
        except InputError as error:
            raise error_at(path, ("sightings", number), str(error)) from None
    return found
