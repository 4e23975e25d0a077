"""Finding cell files by name, cheaply enough for the tree tools."""

from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text
from bt_grasp.parsing import parse_toml

DEFAULT_CELL = "sim-fr3"
NO_CELL = "none"
DEVICES = ("arm", "gripper", "camera", "base", "laser", "lights")
MAX_BASES = 8
"""Deeper than any real chain of cell files, so it ends a cycle."""


def bundled_cells() -> dict[str, Path]:
    folders = [Path(entry.load().__file__).parent for entry in entry_points(group="bt_grasp.cells")]
    return {file.stem: file for folder in folders for file in sorted(folder.glob("*.toml"))}


def locate_cell(name: str | Path) -> Path:
    """A path as it is, or the file of a cell that an installed package provides."""
    path = Path(name)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    known = bundled_cells()
    if path.name not in known:
        raise InputError(f"there is no cell or file called '{name}'{suggest(path.name, [*known, NO_CELL])}")
    return known[path.name]


def device_names(cell: str | Path | None) -> tuple[str, ...]:
    """The devices that a cell's file has tables for."""
    if cell == NO_CELL:
        return ()
    return tuple(name for name in DEVICES if name in cell_tables(cell or DEFAULT_CELL)[-1][1])


def cell_tables(name: str | Path, depth: int = 0) -> list[tuple[Path, dict[str, Any]]]:
    """The cell's file after those that it `extends`, each with its tables laid over the one's before."""
    path = locate_cell(name)
    tables = parse_toml(read_text(path), path)
    if (base := tables.pop("extends", None)) is None:
        return [(path, tables)]
    if not isinstance(base, str) or depth >= MAX_BASES:
        raise InputError(f"'extends' must name one cell or file, with no cycle and at most {MAX_BASES} deep", path)
    try:
        files = cell_tables(path.parent / base if Path(base).suffix else base, depth + 1)
    except InputError as error:
        raise error if error.file else InputError(f"extends: {error}", path) from None
    below = dict(files[-1][1])
    for key in tables.pop("without", None) or ():
        if not isinstance(key, str) or below.pop(key, None) is None:
            raise InputError(f"without: the base has no table '{key}'{suggest(str(key), files[-1][1])}", path)
    return [*files, (path, overlaid(below, tables))]


def overlaid(below: Any, above: Any) -> Any:
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    if below.get("name") != above.get("name", below.get("name")):  # Another driver has other options.
        return above
    return below | {key: overlaid(below.get(key), value) for key, value in above.items()}
