"""Finding cell files by name, cheaply enough for the tree tools."""

import tomllib
from importlib.metadata import entry_points
from pathlib import Path

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text

DEFAULT_CELL = "sim-fr3"
NO_CELL = "none"
DEVICES = ("arm", "gripper", "camera")


def locate_cell(name: str | Path) -> Path:
    """A path as it is, or the file of a cell that an installed package provides."""
    path = Path(name)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    folders = [Path(entry.load().__file__).parent for entry in entry_points(group="bt_grasp.cells")]
    known = {file.stem: file for folder in folders for file in folder.glob("*.toml")}
    if path.name not in known:
        raise InputError(f"there is no cell or file called '{name}'{suggest(path.name, [*known, NO_CELL])}")
    return known[path.name]


def device_names(cell: str | Path | None) -> tuple[str, ...]:
    """The devices that a cell's file has tables for."""
    if cell == NO_CELL:
        return ()
    path = locate_cell(cell or DEFAULT_CELL)
    try:
        tables = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {error}", path) from error
    return tuple(name for name in DEVICES if name in tables)
