"""Sightings in a JSON file, from a detector that runs somewhere else."""

from pathlib import Path

import numpy as np
from pydantic import Field

from bt_grasp.errors import InputError
from bt_grasp.perception.detectors.sightings import Sighting
from bt_grasp.perception.scene.frame_files import read_color
from bt_grasp.schema import Table, read_json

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
    for number, given in enumerate(read_json(path, _File).sightings, 1):
        mask = read_color(path.parent / given.mask).max(axis=2) if given.mask else None
        found.append(
            Sighting(given.name, np.array(given.T_camera_object) if given.T_camera_object else None, mask, given.box)
        )
        try:
            found[-1].check(width, height)
        except InputError as error:
            raise InputError(f"sightings[{number}]: {error}", path) from None
    return found
