"""`bt-grasp reach`."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, progress_line, say_json, say_table
from bt_grasp.errors import InputError
from bt_grasp.files import write_file

if TYPE_CHECKING:
    from bt_grasp.geometry.poses import Array


def reach(
    cell: options.GripperCell = DEFAULT_CELL,
    name: Annotated[
        str | None, Option("--object", metavar="NAME", help="Choose a grasp of it, and plan a path.")
    ] = None,
    at: Annotated[str | None, Option(metavar="X,Y,Z", help="Where that object's origin is, in metres.")] = None,
    yaw: Annotated[float, Option(metavar="DEG", min=-360, max=360, help="How it is turned.")] = 0.0,
    base: Annotated[
        list[str] | None, Option(metavar="X,Y,Z", help="Another place where the arm's base could be; repeatable.")
    ] = None,
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the map, and the path.")] = None,
    objects: options.Objects = None,
    json: options.Json = False,
) -> None:
    """Build an arm's reachability map. With an object, choose a grasp and a base position, and plan the way there.

    Example: bt-grasp reach --cell so101 --object mug --at 0.28,0.1,0 --yaw 200 --base 0,0.1,0 --png reach.png
    """
    import numpy as np
    from PIL import Image

    from bt_grasp.cell.file import read_cell
    from bt_grasp.geometry.poses import UP, apply, invert, pose, rotation
    from bt_grasp.objects.library import Library
    from bt_grasp.perception.workspace import Detection
    from bt_grasp.planning.handover import plan_by_map
    from bt_grasp.planning.reach_picture import draw_reach
    from bt_grasp.planning.reachability import reach_map
    from bt_grasp.planning.robot import NoPath

    if (name is None) != (at is None):
        raise InputError("--object and --at go together")
    cell_file, bases = read_cell(cell), [pose(_position(text, "--base")) for text in ["0,0,0", *(base or ())]]
    with progress_line() as progress:
        found = reach_map(cell_file.robot, progress)
    reached = int(found.bits.any(axis=3).sum())
    about: dict[str, Any] = {
        "cell_m": round(found.cell, 4),
        "cells_reached": reached,
        "volume_m3": round(reached * found.cell**3, 3),
    }
    drawn: tuple[Any, ...] = (np.array([0, 0, found.origin[2] + found.cell * found.bits.shape[2] / 2]),)
    if name and at:
        library = Library.open(objects, note)
        target = Detection(library.get(name), pose(_position(at, "--at"), rotation(np.radians(yaw) * UP)), 1.0)
        directions, surface = (
            library.directions(name, cell_file.gripper),
            apply(target.T_world_object, target.model.surface[0][::8]),
        )
        try:
            match, curve, path = plan_by_map(
                cell_file.robot, cell_file.fixtures, found, target, directions, bases, cell_file.table.settings
            )
            about |= {
                "base": match.T_world_base[:3, 3].tolist(),
                "T_world_gripper": match.grasp.T_world_gripper.round(4).tolist(),
            }
            about |= {
                "quality": round(match.grasp.quality, 3),
                "joints": path.end.round(4).tolist(),
                "duration_s": round(path.duration, 2),
            }
            drawn = curve[-1, :3], curve, [apply(invert(match.T_world_base), surface)]
        except NoPath as error:
            about["reason"], drawn = f"no_path: {error}", (target.box.centre, None, [surface])
    if png:
        Image.fromarray(draw_reach(found, *drawn)).save(image := io.BytesIO(), "png")
        write_file(png, image.getvalue())
    if json:
        say_json(about)
    else:
        say_table(list(about.items()))
    raise Exit(TASK_FAILED if "reason" in about else 0)


def _position(text: str, flag: str) -> "Array":
    import numpy as np

    try:
        return np.asarray_chkfinite(text.split(","), float).reshape(3)
    except ValueError as error:
        raise InputError(f"{flag} takes three numbers X,Y,Z, not '{text}'") from error
