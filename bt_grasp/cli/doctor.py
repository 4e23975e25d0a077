"""`bt-grasp doctor` and `recover`."""

from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, say, say_json, stdout_reserved
from bt_grasp.errors import InputError


def doctor(
    cell: Annotated[str, Option(metavar="NAME|FILE", help="The cell to check.")] = DEFAULT_CELL,
    pull: Annotated[bool, Option("--pull", help="Check the force's sign: you pull the gripper down.")] = False,
    json: options.Json = False,
) -> None:
    """Check OpenGL, a cell's devices and its calibration, and say how to mend each. Nothing moves.

    Example: bt-grasp doctor --cell my-cell.toml
    """
    from bt_grasp.cell.doctor import examine

    findings = []
    with stdout_reserved(json):
        for finding in examine(cell, note if pull else None):
            findings.append(finding)
            if not json:
                say(
                    f"{finding.status:8}{finding.check:19}{finding.message}"
                    + f"\n{'':27}{finding.mend}" * bool(finding.mend)
                )
    if json:
        say_json([asdict(finding) for finding in findings])
    raise Exit(TASK_FAILED if any(finding.status == "error" for finding in findings) else 0)


def recover(cell: Annotated[str, Option(metavar="NAME|FILE", help="The cell whose arm has stopped.")]) -> None:
    """Clear the error that an arm's reflex has left, once you have seen that all is clear. Nothing moves.

    Example: bt-grasp recover --cell my-cell.toml
    """
    from bt_grasp.cell.file import read_cell
    from bt_grasp.devices import Request
    from bt_grasp.objects.library import Library

    connection = (cell_file := read_cell(cell)).connect(Request(Library()))
    try:
        if not hasattr(arm := connection.devices["arm"], "recover"):
            raise InputError("its driver cannot clear an arm's errors; do that at the controller", cell_file.path)
        arm.recover()
    finally:
        connection.close()
    say("the arm is ready")
