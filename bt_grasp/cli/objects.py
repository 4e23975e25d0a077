"""`bt-grasp objects`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import note, say, say_json, say_table, stdout_reserved
from bt_grasp.errors import InputError
from bt_grasp.files import plain_name

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Manage the objects that the robot knows.")


@app.command()
def add(
    mesh: Annotated[Path, Argument(help="An OBJ, STL, PLY or GLB file; or a folder of RGB-D frames of the object.")],
    name: Annotated[str, Option(help="What trees and scenes will call it.")],
    objects: options.Objects = None,
    unit: Annotated[str | None, Option(help="The mesh's unit, if it is not metres: mm, cm or in.")] = None,
    mass: Annotated[float | None, Option(metavar="KG", min=0.001, max=100, help="For the simulation.")] = None,
    access: Annotated[Path | None, Option(metavar="FILE", help="Your own access directions.")] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite an entry of this name.")] = False,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
    at: Annotated[str | None, Option(metavar="U,V", help="With frames: a pixel of the object in the first.")] = None,
) -> None:
    """Work out an object's features, convex parts and access directions from its mesh, or from a few views of it.

    Example: bt-grasp objects add scans/soup/textured.obj --name soup --objects my-objects
    """
    from bt_grasp import perception
    from bt_grasp.cell.file import read_cell
    from bt_grasp.geometry.mesh_files import read_mesh
    from bt_grasp.objects.library import Library

    with stdout_reserved(json):
        plain_name(name, "an object")
        library, cell_file = Library(objects, note), read_cell(cell)
        if (unit if mesh.is_dir() else at) is not None:
            raise InputError("--unit goes with a mesh file, and --at with a folder of frames")
        if mesh.is_dir():
            pixel = None if at is None else options.pixel(at)
            shape, T = perception.mesh_from_frames(mesh, cell_file.table.settings, pixel, note)
            note(f"modelled the thing at ({T[0, 3]:.3f}, {T[1, 3]:.3f}, {T[2, 3]:.3f}) m in the first camera's frame")
        else:
            shape = read_mesh(mesh, unit)
        model = library.add(name, shape, gripper := cell_file.gripper, access=access, mass_kg=mass, replace=replace)
        note(f"{name}: drawing its contours")
        perception.prepare_models([model])
    if not model.mesh.textured:
        note(f"warning: {mesh} has no texture, or its texture file is missing, so the object has no features")
    if not library.directions(name, gripper):
        note(f"warning: no part of {name} fits the gripper; it can be recognised, but not picked")
    show(name, objects, False, cell, json)


@app.command("list")
def list_objects(objects: options.Objects = None, json: options.Json = False) -> None:
    """List the bundled objects and yours.

    Example: bt-grasp objects list --objects my-objects
    """
    from bt_grasp.objects.library import Library

    library = Library.open(objects)
    rows = [(name, str(library.folder / name) if name in library.own_names else "bundled") for name in library.names]
    if json:
        say_json([{"name": name, "source": source} for name, source in rows])
    else:
        say_table(rows)


@app.command()
def show(
    name: Annotated[str, Argument(help="A library name.")],
    objects: options.Objects = None,
    access: Annotated[bool, Option("--access", help="Print the access directions as a file to edit.")] = False,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Describe one object.

    Example: bt-grasp objects show cup --access > access.toml
    """
    from bt_grasp.cell.file import read_cell
    from bt_grasp.objects.access_file import format_directions
    from bt_grasp.objects.library import Library

    if access and json:
        raise InputError("--access prints TOML, so it does not go with --json")
    library = Library.open(objects, note)
    model, directions = library.get(name), library.directions(name, read_cell(cell).gripper)
    if access:
        return say(format_directions(directions).rstrip())
    listed = [
        {"name": d.name, "priority": d.priority, "contacts": sum(len(curve.points) for curve in d.curves)}
        for d in directions
    ]
    about: dict[str, Any] = {
        "name": name,
        "folder": str(library.entry(name)),
        "size_m": model.box.size.round(4).tolist(),
    }
    about |= {"features": len(model.features), "convex_parts": len(model.parts)}
    if json:
        return say_json(about | {"directions": listed})
    say_table([(key.replace("_", " "), value) for key, value in about.items()])
    say_table([("direction", "priority", "contacts"), *(tuple(entry.values()) for entry in listed)], indent="  ")
