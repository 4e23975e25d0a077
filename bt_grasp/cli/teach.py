"""`bt-grasp teach`."""

import re
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bt_grasp.cell.lookup import bundled_cells, locate_cell
from bt_grasp.cli import options
from bt_grasp.cli.keys import listening
from bt_grasp.cli.output import say
from bt_grasp.cli.run import confirm, exit_code, stopping_on_signals, summarise
from bt_grasp.errors import InputError
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import build_tree, node
from bt_grasp.files import read_text, write_file

if TYPE_CHECKING:
    from bt_grasp.geometry.poses import Array

_KEYS = "w/s a/d r/f: along x, y, z   i/k j/l u/o: about x, y, z   +/-: the step   Enter: save   q: stop"


def teach(
    names: Annotated[list[str], Argument(metavar="NAME...", help="The waypoints, in the order of saving them.")],
    cell: Annotated[Path, Option(metavar="FILE", help="Your cell file, to which they are added.")],
    guided: Annotated[bool, Option("--guided", help="You move the arm by hand; no key moves it.")] = False,
    scene: options.Scene = None,
    seed: options.Seed = 0,
    viewer: Annotated[bool, Option("--viewer", help="Open a 3-D window.")] = False,
    log_dir: options.LogDir = Path("logs"),
    yes: options.Yes = False,
) -> None:
    """Jog the arm from the keyboard, or guide it by hand, and save where its gripper is as named waypoints.

    A jog keeps clear of the cell's fixtures and stops at a touch. It knows of nothing else: watch the arm.

    Example: bt-grasp teach above-sink ready --cell my.toml
    """
    from bt_grasp.cell.file import read_cell
    from bt_grasp.cli.jogging import jogging
    from bt_grasp.running import run_tree

    for name in (name for name in names if not re.fullmatch(r"[^\W\d][\w-]*", name)):
        raise InputError(
            f"'{name}' cannot name a waypoint: start with a letter, and go on with letters, digits, _ or -"
        )
    if (path := locate_cell(cell)) in bundled_cells().values():
        raise InputError(
            f"'{cell}' is a bundled cell, which is not changed; give a file that says extends = \"{cell}\""
        )
    keys, supervisor = SimpleQueue[str](), Supervisor()
    skill = jogging(keys, names, guided, lambda name, T: _save(path, name, T))
    # The question comes first, since the keys are then no longer read as lines.
    agreed = (
        yes or read_cell(path).simulated or confirm(f"This can move the robot of '{path.stem}'. Is the cell clear?")
    )
    with listening(lambda key: supervisor.stop() if key == "q" else keys.put(key)) as heard:
        if not heard:
            raise InputError("teach needs a terminal, whose keys it reads")
        say("Enter: save   q: stop" if guided else _KEYS)
        with stopping_on_signals(supervisor):
            result = run_tree(
                build_tree(node(skill), "teach", skills=[skill]),
                cell=path, scene=scene, seed=seed, viewer=viewer, log_dir=log_dir, supervisor=supervisor,
                confirm=lambda question: agreed,
            )  # fmt: skip
    if result.reason:
        summarise(result)
    raise Exit(exit_code(result))


def _save(path: Path, name: str, T_world_gripper: "Array") -> str:
    """Says what it has done, with a pose that it has replaced."""
    import tomlkit

    from bt_grasp.commissioning.cell_text import as_toml, mounted

    document, entry = tomlkit.parse(read_text(path)), as_toml(mounted(T_world_gripper))
    waypoints = document.setdefault("waypoints", tomlkit.table())
    old = f"; it was {as_toml(waypoints[name].unwrap())}" if name in waypoints else ""
    waypoints[name] = tomlkit.value(entry)
    write_file(path, tomlkit.dumps(document))
    return f"saved {name} = {entry}{old}"
