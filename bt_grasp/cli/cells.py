"""`bt-grasp cell new`."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from bt_grasp.cli import options
from bt_grasp.cli.output import note, say, say_json, say_table, stdout_reserved, steps
from bt_grasp.errors import InputError
from bt_grasp.files import new_folder, write_file

if TYPE_CHECKING:
    from bt_grasp.commissioning.new_cell import NewCell

PICTURE = "check.png"

_ABOUT = "Make a cell file for your own robot.\n\nExample: bt-grasp cell new my.toml --urdf robot.urdf"
app = Typer(no_args_is_help=True, help=_ABOUT, rich_markup_mode=None)


@app.command()
def new(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The cell file to write.")],
    urdf: Annotated[Path | None, Option(metavar="ROBOT", help="The robot's URDF or xacro file.")] = None,
    gripper_urdf: Annotated[Path | None, Option(metavar="GRIPPER", help="The gripper's, if it has its own.")] = None,
    flange: Annotated[str | None, Option(metavar="LINK", help="The arm's link that carries the gripper.")] = None,
    package_path: Annotated[list[Path] | None, Option(metavar="DIR", help="A folder that holds packages.")] = None,
    arg: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="An argument for xacro.")] = None,
    srdf: Annotated[Path | None, Option(metavar="FILE", help="By default one that lies near the URDF.")] = None,
    joint_limits: Annotated[Path | None, Option(metavar="FILE", help="Likewise, a joint_limits.yaml.")] = None,
    from_ros: Annotated[bool, Option("--from-ros", help="Write the real cell of the running ROS 2 robot.")] = False,
    ros: Annotated[list[str] | None, Option(metavar="KEY=NAME", help="Which of several topics or actions.")] = None,
    python: Annotated[str | None, Option(metavar="COMMAND", help="The Python that has rclpy.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the file, and its robot's folder.")] = False,
    json: options.Json = False,
) -> None:
    """Write a cell file from a robot's description: a simulated cell, or with --from-ros the real one. Nothing moves.

    Beside FILE.toml go the folder FILE-robot, with the description as it is used, and a picture to check it by.

    Example: bt-grasp cell new my.toml --urdf ur5e.urdf --gripper-urdf robotiq_2f_85.urdf
    """
    folder = file.with_name(f"{file.stem}-robot")
    if file.suffix != ".toml":
        raise InputError("is to be a cell file, so its name must end in .toml", file)
    if not (urdf or from_ros) or (not from_ros and (ros or python)):
        raise InputError("give the robot's description with --urdf, or --from-ros; --ros and --python go with that")
    for path in (path for path in (file, folder) if path.exists() and not force):
        raise InputError("exists already; choose another name, or give --force", path)
    for path in (path for path in package_path or () if not path.is_dir()):
        raise InputError("is no folder, so it cannot be a --package-path", path)
    with stdout_reserved(json), steps() as progress:
        progress("starting")
        from bt_grasp.commissioning.sources import Sources, running_robot, write_cell

        arguments = options.pairs([text.replace(":=", "=", 1) for text in arg or ()], "--arg", as_typed=True)
        sources = Sources(urdf, gripper_urdf, flange, tuple(package_path or ()), arguments, srdf, joint_limits)
        running = running_robot(python, options.pairs(ros, "--ros"), urdf is None, progress) if from_ros else None
        with new_folder(folder, replace=True) as draft:
            cell, text, notes = write_cell(sources, running, draft, folder.name, progress)
            _draw(cell, draft / PICTURE, not from_ros, progress)
        write_file(file, text)
    about = _summary(cell) | {"cell": str(file), "picture": str(folder / PICTURE)}
    if json:
        say_json(about | {"notes": notes})
        return
    say_table([(key, ", ".join(value) if isinstance(value, list) else value) for key, value in about.items()])
    for line in notes:
        note(line)
    task = "run fetch-cup" if _takes_a_cup(cell) else "run fetch --set object=matchbox"
    say(f"Check the picture, and then: bt-grasp {'survey' if from_ros else task} --cell {file}")


def _takes_a_cup(cell: "NewCell") -> bool:
    """Round its body, or by its rim."""
    shape = cell.hand.shape
    return not cell.workplace.is_small and (
        shape.max_opening > 0.077 or (shape.min_opening < 0.003 and not shape.fixed_finger)
    )


def _draw(cell: "NewCell", path: Path, with_places: bool, progress: Callable[[str], None]) -> None:
    from PIL import Image

    from bt_grasp.commissioning.picture import draw_cell

    progress("drawing")
    Image.fromarray(draw_cell(cell, with_places)).save(image := io.BytesIO(), "png")
    write_file(path, image.getvalue())


def _summary(cell: "NewCell") -> dict[str, Any]:
    from bt_grasp.commissioning.workplace import USUAL_REACH_M

    fingers = cell.anatomy.fingers
    sliding = fingers.description.moving_on(fingers.palm)[0].kind == "prismatic"
    return {
        "joints": list(cell.robot.joints),
        "flange": cell.robot.flange,
        "gripper": "one moving jaw" if fingers.one_is_fixed else "sliding fingers" if sliding else "linkage fingers",
        "gripper_joint": fingers.joint,
        "max_opening_m": round(float(fingers.widths[-1]), 4),
        "works_out_to_m": round(USUAL_REACH_M * cell.workplace.scale, 2),
    }
