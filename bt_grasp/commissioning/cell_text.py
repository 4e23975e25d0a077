"""Tables with comments, as TOML that people can read."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box

_WIDTH = 118
"""Of a line, as in the bundled cell files."""


@dataclass(frozen=True)
class Said:
    """A value or a table, with a comment above it."""

    comment: str
    value: Any


def toml_text(comment: str, tables: Mapping[str, Any]) -> str:
    """Empty tables, empty lists and None are left out."""
    lines = [*_commented(comment), "format = 1"]
    for name, table in tables.items():
        heading, table = (_commented(table.comment), table.value) if isinstance(table, Said) else ([], table)
        if entries := [line for key, value in table.items() for line in _entry(key, value)]:
            lines += ["", *heading, f"[{name}]", *entries]
    return "\n".join(lines) + "\n"


def mounted(T: Array) -> dict[str, Any]:
    """A pose as a cell file has it."""
    rpy = Rotation.from_matrix(T[:3, :3]).as_euler("xyz", degrees=True, suppress_warnings=True)
    return {"position": T[:3, 3], "rpy_deg": rpy.round(3)}


def as_toml(value: Any) -> str:
    if isinstance(value, Box):
        return as_toml({"low": value.corners[0], "high": value.corners[-1]})
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, str | bool | int):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(round(float(value), 4) + 0.0)


def _commented(text: str) -> list[str]:
    plain = ("".join(c if c.isprintable() else " " for c in part) for part in text.split("\n"))
    return [f"# {line}" for part in plain for line in textwrap.wrap(part, _WIDTH - 2)]


def _entry(key: str, value: Any) -> list[str]:
    if isinstance(value, Said):
        return [*_commented(value.comment), *entry] if (entry := _entry(key, value.value)) else []
    if value is None or (isinstance(value, list | tuple) and not value):
        return []
    if len(line := f"{key} = {as_toml(value)}") <= _WIDTH or not isinstance(value, list | tuple):
        return [line]
    rows = [""]
    for item in (f" {as_toml(item)}," for item in value):
        rows += [""] * (len(rows[-1] + item) > _WIDTH - 3 or (bool(rows[-1]) and item.startswith(" {")))
        rows[-1] += item
    return [f"{key} = [", *(f"   {row}" for row in rows if row), "]"]
