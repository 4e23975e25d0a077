"""The commands for unknown things in a recorded frame."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, say, say_json, say_table
from bt_grasp.files import write_file

OneFrame = Annotated[Path, Argument(help="A folder with images and their calibration.")]


def segment(
    frame: OneFrame,
    out: Annotated[Path, Option(metavar="LABELS.png", help="One value per object, from 1; 0 elsewhere.")],
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the objects on the image too.")] = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Tell apart the things in a frame, with no model of any, and say what rests on what.

    Example: bt-grasp segment frames/0001 --out labels.png --png things.png
    """
    import numpy as np

    from bt_grasp import perception
    from bt_grasp.cell.file import read_cell
    from bt_grasp.perception import pictures
    from bt_grasp.perception.scene.frame_files import read_frame

    settings, recorded = read_cell(cell).table.settings, read_frame(frame)
    workspace, segments = perception.segment_frame(recorded, settings)
    labels = perception.label_image(workspace, segments, settings)
    write_file(out, pictures.png(labels.astype(np.uint8) if len(segments) < 256 else labels))
    if png:
        write_file(png, pictures.png(pictures.draw_labels(recorded.color, labels)))
    if not workspace.planes:
        note("warning: no support shows in this frame, so parts of furniture may be among the things")
    listed: list[dict[str, Any]] = [
        {"label": n, "pixels": int((labels == n).sum()), "rests_on": [below + 1 for below in thing.rests_on]}
        for n, thing in enumerate(segments, 1)
    ]
    if json:
        return say_json(listed)
    say(f"wrote {out}: {len(listed)} things")
    on = {e["label"]: "on " + ", ".join(map(str, e["rests_on"])) if e["rests_on"] else "" for e in listed}
    say_table([(e["label"], f"{e['pixels']} pixels", on[e["label"]]) for e in listed], indent="  ")


def grasps(
    frame: OneFrame,
    at: Annotated[str | None, Option(metavar="U,V", help="Only on the thing at this pixel: column, row.")] = None,
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the things and the best grasp of each.")] = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Propose grasps on unknown things, best first, with a free way in. The labels are those of `segment`.

    Example: bt-grasp grasps frames/0001 --at 320,240 --png grasps.png
    """
    from bt_grasp import perception
    from bt_grasp.access.picture import draw_grasps
    from bt_grasp.access.proposals import propose_grasps
    from bt_grasp.cell.file import read_cell
    from bt_grasp.geometry.poses import invert
    from bt_grasp.perception import pictures
    from bt_grasp.perception.scene.frame_files import read_frame

    cell_file, recorded = read_cell(cell), read_frame(frame)
    settings, pixel = cell_file.table.settings, None if at is None else options.pixel(at, *recorded.color.shape[1::-1])
    workspace, segments = perception.segment_frame(recorded, settings)
    labels = perception.label_image(workspace, segments, settings)
    only = perception.label_at(labels, *pixel) - 1 if pixel else None
    nothing = only == -1 or not segments
    found = [] if nothing else propose_grasps(workspace, segments, cell_file.gripper, settings, only)
    if png:
        write_file(png, pictures.png(draw_grasps(workspace.views[0], labels, found, cell_file.gripper)))
    T = invert(workspace.views[0].T_world_camera)
    listed: list[dict[str, Any]] = [
        {"label": p.index + 1, "T_camera_gripper": (T @ p.grasp.T_world_gripper).round(6).tolist()}
        | {"width_m": round(p.grasp.width, 4), "quality": round(p.grasp.quality, 3), "covered": p.covered}
        for p in found
    ]
    if json:
        say_json(listed)
    else:
        say_table([_row(entry) for entry in listed])
    if not found:
        where = f"at {at}" if at else "in this frame"
        note(f"not_found: there is no thing {where}" if nothing else f"no_access: no grasp {where} fits and is free")
    raise Exit(0 if found else TASK_FAILED)


def _row(entry: dict[str, Any]) -> tuple[str, ...]:
    x, y, z = (row[3] for row in entry["T_camera_gripper"][:3])
    name = f"thing {entry['label']}" + ", under another" * entry["covered"]
    size = f"{1000 * entry['width_m']:.0f} mm wide"
    return name, f"quality {entry['quality']:.2f}", size, f"at ({x:.3f}, {y:.3f}, {z:.3f}) m in the camera's frame"


COMMANDS = (segment, grasps)
