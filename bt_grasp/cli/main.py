"""The `bt-grasp` command."""

import os
import sys
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from bt_grasp.cli import (
    calibrate,
    cells,
    clutter,
    doctor,
    evaluate,
    frames,
    logs,
    normals,
    objects,
    reach,
    reconstruct,
    replay,
    run,
    serve,
    survey,
    teach,
    trees,
    watch,
)
from bt_grasp.cli.output import BAD_INPUT, FAULT, INTERRUPTED, note, say, say_json
from bt_grasp.errors import InputError
from bt_grasp.executive.leaves import describe_fault

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    run.run,
    serve.serve,
    watch.watch,
    *trees.COMMANDS,
    *frames.COMMANDS,
    *clutter.COMMANDS,
    reconstruct.reconstruct,
    normals.normals,
    reach.reach,
    calibrate.calibrate,
    calibrate.calibration,
    doctor.doctor,
    doctor.recover,
    survey.survey,
    teach.teach,
    *logs.COMMANDS,
    replay.replay,
):
    app.command()(command)
app.command("eval")(evaluate.evaluate)
for plugin in entry_points(group="bt_grasp.commands"):
    app.command(plugin.name)(plugin.load())
app.add_typer(cells.app, name="cell")
app.add_typer(objects.app, name="objects")


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"bt-grasp {version('bt-grasp')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """A behaviour-tree task executive for robots that fetch things. Start with: bt-grasp run fetch-cup

    Exit codes: 0 success, 1 the task or check failed, 2 bad input, 3 device or internal fault, 130 interrupted.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("BT_GRASP_DEBUG"):
            raise
        code, message, evidence = describe_fault(error)
        note(f"error: {message}" + ("\nThis is a bug; BT_GRASP_DEBUG=1 shows the traceback." if evidence else ""))
        if "--json" in sys.argv:
            say_json({"error": {"code": code, "message": message}})
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAULT)
