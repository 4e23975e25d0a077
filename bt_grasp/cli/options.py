"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_grasp.cell.lookup import bundled_cells
from bt_grasp.errors import InputError
from bt_grasp.executive.forest import documents_in, search_path
from bt_grasp.executive.values import argument

DEFAULT_PORT = 8300
"""Of serve and watch. No common development tool has it."""


def _tree_names(incomplete: str) -> list[str]:
    names = [tree.id for folder in search_path(())[:-1] for document in documents_in(folder) for tree in document.trees]
    return [name for name in sorted({*names, *map(str, Path().glob("*.xml"))}) if name.startswith(incomplete)]


def _cell_names(incomplete: str) -> list[str]:
    return [name for name in [*bundled_cells(), *map(str, Path().glob("*.toml"))] if name.startswith(incomplete)]


TreeName = Annotated[str, Argument(help="A tree's name or file.", autocompletion=_tree_names)]
Json = Annotated[bool, Option("--json", help="Print one JSON value on standard output, and nothing else.")]
Objects = Annotated[Path | None, Option(metavar="DIR", help="Your object library, which adds to the bundled one.")]
Skills = Annotated[list[Path] | None, Option("--skills", metavar="FILE", help="A Python file with your own skills.")]
TreePath = Annotated[list[Path] | None, Option(metavar="DIR", help="A folder in which to find trees by their ID.")]
Main = Annotated[str | None, Option(metavar="ID", help="The tree to use, of a file that has several.")]
Inputs = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Fill one of the tree's input ports.")]
Stub = Annotated[bool, Option("--stub", help="Take unknown nodes and subtrees on trust.")]
Cell = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="The cell; by default the tree's own, or sim-fr3.", autocompletion=_cell_names),
]
GripperCell = Annotated[str, Option("--cell", metavar="NAME|FILE", help="The cell whose gripper and settings to use.")]
Faults = Annotated[
    list[str] | None,
    Option(
        "--fault",
        metavar="NAME",
        help="In simulation: slip, target-moved, camera-dropout, camera-dead, gripper-jam, estop or obstacle-appears.",
    ),
]
Errors = Annotated[
    str, Option(metavar="none|typical|harsh", help="In simulation: how far the cell differs from its file.")
]
Scene = Annotated[str | None, Option(metavar="NAME|FILE", help="What stands in a simulated cell.")]
Seed = Annotated[int, Option(min=0, help="Places the scene's objects, and draws the noise.")]
Yes = Annotated[bool, Option("--yes", help="Move a real robot without asking first.")]
Realtime = Annotated[bool, Option("--realtime", help="Let the simulation move on while skills compute.")]
Viewer = Annotated[bool, Option("--viewer", help="Open a 3-D window.")]
Groot2 = Annotated[
    int | None, Option(min=0, max=65535, metavar="PORT", help="Let Groot2 watch, on loopback. Its usual port is 1667.")
]
LogDir = Annotated[Path, Option(metavar="DIR", help="The folder of run logs.")]


def pairs(given: list[str] | None, flag: str, as_typed: bool = False) -> dict[str, str]:
    parsed = {}
    for text in given or ():
        key, separator, value = text.partition("=")
        if not separator or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not '{text}'")
        parsed[key.strip()] = value if as_typed else argument(value)
    return parsed


def pixel(text: str, width: float = math.inf, height: float = math.inf) -> tuple[int, int]:
    """The value of --at."""
    try:
        u, v = (round(float(part)) for part in text.split(","))
    except (ValueError, OverflowError):
        raise InputError(f"--at needs a column and a row, such as 320,240, not '{text}'") from None
    if not (0 <= u < width and 0 <= v < height):
        raise InputError(f"--at {text} is outside the image, which is {width} by {height} pixels")
    return u, v
