"""The cell that a log's head describes."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from bt_grasp.cell.file import CellFile, CellTable
from bt_grasp.schema import validate


def cell_of(about: Mapping[str, Any], source: Path | str, changed: Mapping[str, Any] | None = None) -> CellFile:
    """With settings such as {"access.clearance_m": 0.01} changed. An error names `source`."""
    table = deepcopy(about["cell_file"])
    table["arm"]["urdf"] = about.get("urdf", table["arm"]["urdf"])
    for name, value in (changed or {}).items():
        group, _, key = name.removeprefix("settings.").partition(".")
        table["settings"].setdefault(group, {})[key] = value
    return CellFile(Path(about["cell_path"]), validate(table, CellTable, source))
