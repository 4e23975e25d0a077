"""`bt-grasp survey`."""

import io
import os
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bt_grasp.cell.lookup import bundled_cells, cell_tables, locate_cell
from bt_grasp.cli import options
from bt_grasp.cli.output import note, say, say_json, say_table, stdout_reserved
from bt_grasp.cli.run import exit_code, run_watched, summarise
from bt_grasp.errors import InputError
from bt_grasp.executive.tree import load_tree
from bt_grasp.files import read_text, write_file

if TYPE_CHECKING:
    from bt_grasp.commissioning.survey import Proposal


def survey(
    cell: Annotated[str, Option(metavar="NAME|FILE", help="The cell to survey. Its file is changed.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a cell that extends it instead.")] = None,
    scene: options.Scene = None,
    seed: options.Seed = 0,
    errors: options.Errors = "none",
    log_dir: options.LogDir = Path("logs"),
    yes: options.Yes = False,
    json: options.Json = False,
) -> None:
    """Move the wrist camera round the front of the arm, and write the table, places and bounds that it finds.

    The file as it was is kept beside it, and a picture shows the proposal from above.

    Example: bt-grasp survey --cell my.toml
    """
    from bt_grasp.cell.file import read_cell

    path, camera = locate_cell(cell), read_cell(cell).table.camera
    if camera is None or camera.mount != "gripper":
        raise InputError("has no camera on the wrist to survey with", path)
    if out is None and path in bundled_cells().values():
        raise InputError(f"'{cell}' is a bundled cell, which is not changed; give --out FILE")
    if (out and out.exists()) or not os.access((out or path).absolute().parent, os.W_OK):
        raise InputError("exists already, or its folder cannot be written; choose another --out", out or path)
    with stdout_reserved(json):
        tree = load_tree("survey-cell")
        result = run_watched(tree, {}, yes, cell=cell, scene=scene, seed=seed, errors=errors, log_dir=log_dir)
    proposal: Proposal | None = result.blackboard.get("proposal")
    written = _save(proposal, cell, out) if proposal else {}
    boxes = {"bounds": proposal.bounds, **proposal.places} if proposal else {}
    corners = {name: box.corners[[0, -1]].round(3).tolist() for name, box in boxes.items()}
    if json:
        say_json(result.to_json() | written | {"boxes": corners, "notes": proposal.notes if proposal else []})
    else:
        summarise(result)
        say_table([*((name, f"{low} to {high}") for name, (low, high) in corners.items()), *written.items()], "  ")
        for line in proposal.notes if proposal else ():
            note(line)
        say(f"Check the picture, and then: bt-grasp run fetch-cup --cell {out or cell}" * bool(proposal))
    raise Exit(exit_code(result))


def _save(proposal: "Proposal", cell: str, out: Path | None) -> dict[str, str]:
    import tomlkit
    from PIL import Image

    from bt_grasp.commissioning.cell_text import Said, toml_text
    from bt_grasp.commissioning.survey import draw_proposal
    from bt_grasp.commissioning.tables import PLACES

    path, files = locate_cell(cell), cell_tables(cell)
    if out:
        base = cell if path in bundled_cells().values() else os.path.relpath(path, out.absolute().parent)
        document, inherited, written = tomlkit.document().add("format", 1).add("extends", base), files[-1][1], {}
    else:
        names = (path.with_name(f"{path.name}.before-survey{f'-{n}' if n else ''}") for n in count())
        write_file(kept := next(name for name in names if not name.exists()), text := read_text(path))
        document, inherited, written = tomlkit.parse(text), files[-2][1] if files[1:] else {}, {"as_it_was": str(kept)}
    low, high = proposal.bounds.corners[[0, -1]]
    tables = {"bounds": {"low": low, "high": high}, "places": proposal.places, "fixtures": proposal.fixtures}
    tables["places"] = {name: Said(PLACES, box) if name == "table" else box for name, box in proposal.places.items()}
    for name, table in tomlkit.parse(toml_text("", tables)).items():
        document[name] = table
    if dropped := [name for name in tables if name in inherited and name not in document.get("without", ())]:
        document["without"] = [*document.get("without", ()), *dropped]
    write_file(file := out or path, tomlkit.dumps(document))
    Image.fromarray(draw_proposal(proposal)).save(image := io.BytesIO(), "png")
    write_file(picture := file.with_name(f"{file.stem}-survey.png"), image.getvalue())
    return {"cell": str(file), **written, "picture": str(picture)}
