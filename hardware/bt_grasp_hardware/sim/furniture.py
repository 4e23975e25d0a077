"""Where the furniture truly stands, against where the cell file has it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.geometry.poses import UP, Array, angle_between, apply, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.errors import Errors, sign, stream
from bt_grasp_hardware.sim.layouts import Layout

_ON_THE_TABLE_M = 0.02
"""A place whose floor is within this of the table's top rises and falls with it."""


def standing_still(cell: CellFile) -> dict[str, Any]:
    """A mobile cell's own fixtures move with it."""
    return cell.table.map.furniture if cell.table.map else cell.table.fixtures


class Displacements:
    """Rigid motions in the world frame, each from where a piece is said to be to where it is.

    The table is off in all six freedoms. What stands on it takes its height and tilt, and slides and turns on it by
    as much as makes up the same error. A map's other pieces slide and turn on the floor.
    """

    def __init__(self, cell: CellFile, layout: Layout, errors: Errors, seed: int) -> None:
        self._seed, self._shift_m = seed, errors.furniture_error_mm / 1000
        self._turn = float(np.radians(errors.furniture_error_deg))
        pieces: dict[str, list[Box]] = {"cupboard": list(layout.panels)} if layout.panels else {}
        for name, bounds in standing_still(cell).items():
            pieces.setdefault(_piece(name), []).append(bounds.box())
        table = pieces.pop("table")[0]
        self._top = table.centre + UP * table.size[2] / 2
        shift, turn = unit(stream(seed, "table").normal(size=(2, 3))) * [[self._shift_m], [self._turn]]
        self.T_rest = _about(self._top, shift * UP, turn * (1 - UP))
        """Of what only rests on the table: its height and tilt."""
        self._pieces = {"table": self.T_rest @ _about(self._top, shift * (1 - UP), turn * UP)}
        for name, boxes in pieces.items():
            self._pieces[name] = self._slid(name, boxes, np.eye(4) if cell.floor and name != "tray" else self.T_rest)
        self.T_support = self._pieces["cupboard"] if layout.panels else self.T_rest
        """Of the scene's objects."""

    def of(self, name: str) -> Array:
        """Of a fixture, or of the `cupboard`."""
        return self._pieces[_piece(name)]

    def rise(self, spot: Array) -> float:
        """By how much the table's top is higher than said, at this x and y."""
        return float(apply(self.T_rest, np.array([*spot[:2], self._top[2]]))[2] - self._top[2])

    def with_true_places(self, cell: CellFile) -> CellFile:
        """For dropping parts into the bin, and for the judge. A place is still a box along the axes."""
        if cell.floor:
            return cell
        places = {}
        for name, place in cell.table.places.items():
            floor = np.array([*place.box().centre[:2], place.low[2]])
            T = self._pieces.get(name, self.T_rest) if abs(floor[2] - self._top[2]) < _ON_THE_TABLE_M else np.eye(4)
            shift = apply(T, floor) - floor
            places[name] = place.model_copy(update={"low": tuple(place.low + shift), "high": tuple(place.high + shift)})
        return replace(cell, table=cell.table.model_copy(update={"places": places}))

    def _slid(self, name: str, boxes: list[Box], T_under: Array) -> Array:
        corners, rng = np.vstack([box.corners for box in boxes]), stream(self._seed, f"furniture {name}")
        foot = np.array([*(corners.min(axis=0) + corners.max(axis=0))[:2] / 2, corners[:, 2].min()])
        rise, tilt = apply(T_under, foot)[2] - foot[2], angle_between(T_under[:3, :3], np.eye(3))
        shift = np.sqrt(max(self._shift_m**2 - rise**2, 0)) * unit(np.r_[rng.normal(size=2), 0])
        return T_under @ _about(foot, shift, sign(rng) * np.sqrt(max(self._turn**2 - tilt**2, 0)) * UP)


def _piece(fixture: str) -> str:
    """A bin's floor and walls are one body."""
    return "bin" if fixture.startswith("bin") else fixture


def _about(pivot: Array, shift: Array, turn: Array) -> Array:
    R = rotation(turn)
    return pose(pivot - R @ pivot + shift, R)
