"""Access directions as a TOML file that a user can edit."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from bt_grasp.files import warn_once
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.objects.model import AccessDirection, ContactCurve
from bt_grasp.schema import Table, Vector3, error_at, read_toml

_OFF_M, _NOT_METRES = 0.1, 2.0
"""From an object's bounds. The first is further than fingers are long, and the second than any object is."""


class _Curve(Table):
    closing: Vector3
    points: list[Vector3] = Field(min_length=1)
    widths: list[NonNegativeFloat]
    openings: list[PositiveFloat] | None = None
    qualities: list[NonNegativeFloat] | None = None

    @model_validator(mode="after")
    def _one_value_per_point(self) -> Self:
        for name in ("widths", "openings", "qualities"):
            if (values := getattr(self, name)) is not None and len(values) != len(self.points):
                raise ValueError(f"has {len(self.points)} points but {len(values)} {name}")
        return self


class _Direction(Table):
    name: str = Field(min_length=1)
    vector: Vector3
    priority: NonNegativeFloat = 1.0
    curve: list[_Curve] = Field(min_length=1)

    @model_validator(mode="after")
    def _closing_is_across(self) -> Self:
        if any(np.linalg.norm(np.cross(unit(self.vector), unit(curve.closing))) < 0.99 for curve in self.curve):
            raise ValueError("each curve's closing axis must be at right angles to the vector, and neither zero")
        return self


class _AccessFile(Table):
    format: int = 1
    direction: list[_Direction] = Field(default_factory=list)


def read_directions(path: Path, gripper: GripperShape, mesh: Mesh | None = None) -> tuple[AccessDirection, ...]:
    """They must suit the gripper; and lie at the `mesh`, if that is given."""
    bounds = (mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)) if mesh else (-np.inf, np.inf)

    def curve(given: _Curve, *location: int | str) -> ContactCurve:
        widths, points = np.array(given.widths), np.array(given.points)
        openings = np.array(given.openings or np.minimum(widths + 2 * gripper.grip.roomy_gap_m, gripper.max_opening))
        if (widest := max(widths.max(), openings.max())) > gripper.max_opening + 1e-4:
            cause = f"a grasp of {widest:g} m is wider than the gripper's {gripper.max_opening:g} m"
            raise error_at(path, location, cause)
        if given.openings and (openings < widths).any():
            raise error_at(path, (*location, "openings"), "each must be at least its point's width")
        if (far := np.abs(points - points.clip(*bounds)).max()) > _OFF_M:
            cause = f"one is {far:.3g} m off the object; they are in metres, in the mesh's own coordinates"
            error = error_at(path, (*location, "points"), cause)
            if far > _NOT_METRES:
                raise error
            warn_once(f"warning: {error}")
        qualities = np.array(given.qualities or np.linspace(1, 0.8, len(widths)))
        return ContactCurve(unit(given.closing), points, widths, openings, qualities)

    directions = []
    for number, given in enumerate(read_toml(path, _AccessFile).direction):
        curves = tuple(curve(one, "direction", number, "curve", n) for n, one in enumerate(given.curve))
        directions.append(AccessDirection(given.name, unit(given.vector), given.priority, curves))
    return tuple(sorted(directions, key=lambda direction: -direction.priority))


def format_directions(directions: Iterable[AccessDirection]) -> str:
    def numbers(array: Array) -> str:
        return json.dumps((np.round(array, 4) + 0.0).tolist())

    lines = ["# Metres, in the mesh's own coordinates. See docs/objects.md.", "format = 1"]
    for direction in directions:
        lines += ["", "[[direction]]", f"name = {json.dumps(direction.name, ensure_ascii=False)}"]
        lines += [f"vector = {numbers(direction.vector)}", f"priority = {direction.priority:.3f}"]
        for curve in direction.curves:
            lines += ["", "[[direction.curve]]"]
            lines += [f"{name} = {numbers(getattr(curve, name))}" for name in _Curve.model_fields]
    return "\n".join(lines) + "\n"
