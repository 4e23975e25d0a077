"""`bt-grasp doctor`."""

from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, say, say_json, stdout_reserved


def doctor(
    cell: Annotated[str, Option(metavar="NAME|FILE", help="The cell to check.")] = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Check OpenGL, a cell's devices and its calibration, and say how to mend each. Nothing moves.

    Example: bt-grasp doctor --cell my-cell.toml
    """
    from bt_grasp.cell.doctor import examine

    findings = []
    with stdout_reserved(json):
        for finding in examine(cell):
            findings.append(finding)
            if not json:
                say(
                    f"{finding.status:8}{finding.check:19}{finding.message}"
                    + f"\n{'':27}{finding.mend}" * bool(finding.mend)
                )
    if json:
        say_json([asdict(finding) for finding in findings])
    raise Exit(TASK_FAILED if any(finding.status == "error" for finding in findings) else 0)
