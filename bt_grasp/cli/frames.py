"""The commands that work on recorded frames, through the same library code as the skills."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, say, say_json, say_table
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import write_file

if TYPE_CHECKING:
    from bt_grasp.cell.settings import Settings
    from bt_grasp.perception.recognition.verification import NearMiss
    from bt_grasp.perception.workspace import Detection, Workspace

Frames = Annotated[list[Path], Argument(metavar="FRAME...", help="Folders with images and their calibration.")]


def _workspace(frames: list[Path], settings: "Settings") -> "Workspace":
    from bt_grasp.perception.scene.frame_files import read_frame
    from bt_grasp.perception.scene.recorded import model_frames

    workspace, registrations = model_frames([read_frame(folder) for folder in frames], settings)
    for folder, registration in zip(frames, registrations, strict=True):
        if registration is None:
            note(f"warning: {folder} has no pose and shares too little with the other frames; it is left out")
    return workspace


def _in_first_camera(workspace: "Workspace", T_world: Any) -> list[list[float]]:
    from bt_grasp.geometry.poses import invert

    return (invert(workspace.views[0].T_world_camera) @ T_world).round(6).tolist()


def _position(T: list[list[float]]) -> str:
    return f"({T[0][3]:.3f}, {T[1][3]:.3f}, {T[2][3]:.3f}) m in the camera's frame"


def recognize(
    frame: Annotated[Path, Argument(help="A folder with images and their calibration.")],
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = None,
    names: Annotated[
        list[str] | None, Option("--object", metavar="NAME...", help="What to look for; else all.")
    ] = None,
    objects: options.Objects = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the finds, and the best refused guesses.")] = None,
    sightings: Annotated[
        Path | None, Option(metavar="FILE", help="Poses, masks or boxes from your own detector.")
    ] = None,
) -> None:
    """Find library objects in a frame, and say how near the best guess came for each that is not found.

    Example: bt-grasp recognize frames/0001 --object soup sugar --objects my-objects
    """
    from bt_grasp import perception
    from bt_grasp.cell.file import read_cell
    from bt_grasp.objects.library import Library
    from bt_grasp.perception import pictures
    from bt_grasp.perception.detectors.files import read_sightings

    library, cell_file, refused = Library.open(objects, note), read_cell(cell), list[perception.NearMiss]()
    models = [library.get(name) for name in dict.fromkeys([*(names or ()), *(more or ())] or library.names)]
    settings, detectors = cell_file.table.settings, list(cell_file.detectors)
    workspace = _workspace([frame], settings)
    if sightings:
        given = read_sightings(sightings, *workspace.views[0].depth.shape[::-1])
        for name in sorted({one.name for one in given} - set(library.names)):
            note(f"warning: {sightings}: the object library has no {name!r}{suggest(name, library.names)}")
        detectors.append(lambda frame, models: given)
    found = perception.recognize(workspace, models, settings, refused, detectors)
    missing = {
        model.name: max((miss for miss in refused if miss.guess.model is model), key=_nearness, default=None)
        for model in models
        if all(one.model is not model for one in found)
    }
    if png:
        guesses = [miss.guess for miss in missing.values() if miss and miss.guess.score > 0]
        write_file(png, pictures.png(pictures.draw_detections(workspace.views[0], found, guesses)))
    listed: list[dict[str, Any]] = [
        {"name": o.name, "score": round(o.score, 3), "T_camera_object": _in_first_camera(workspace, o.T_world_object)}
        for o in found
    ]
    misses = [(name, _why_not(miss, workspace, settings)) for name, miss in missing.items()]
    if json:
        for name, why in misses:
            note(f"{name}: {why}")
        return say_json(listed)
    say_table(
        [*((e["name"], f"score {e['score']:.2f}, at {_position(e['T_camera_object'])}") for e in listed), *misses]
    )


def _nearness(miss: "NearMiss") -> float:
    return miss.guess.score


def _why_not(miss: "NearMiss | None", workspace: "Workspace", settings: "Settings") -> str:
    if miss is None:
        return "not found: no surface that is left over has its size and colour"
    where, needed = _position(_in_first_camera(workspace, miss.guess.T_world_object)), settings.recognition.least_score
    return (
        f"not found: the best guess, at {where}, scores {miss.guess.score:.2f} of the {needed:.2f} needed; {miss.why}"
    )


def access(
    frames: Frames,
    name: Annotated[str, Option("--object", metavar="NAME", help="The library object to grasp.")],
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the model, the directions and the grasp.")] = None,
    objects: options.Objects = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Test each of an object's access directions, and choose a grasp. Poses are in the first frame's camera.

    Example: bt-grasp access frames/0001 frames/0002 --object soup --png access.png
    """
    from dataclasses import replace

    from bt_grasp import perception
    from bt_grasp.access import rank_approaches
    from bt_grasp.access.picture import draw_access
    from bt_grasp.access.survey import best_finding, survey
    from bt_grasp.cell.file import read_cell
    from bt_grasp.objects.library import Library
    from bt_grasp.perception import pictures
    from bt_grasp.perception.scene.recorded import focus_on

    library, cell_file = Library.open(objects, note), read_cell(cell)
    model, gripper, settings = library.get(name), cell_file.gripper, cell_file.table.settings
    workspace = _workspace(frames, settings)
    found: tuple[Detection, ...] = perception.recognize(workspace, [model], settings, None, cell_file.detectors)
    if not found:
        note(f"not_found: there is no {name} in {'this frame' if len(frames) == 1 else 'these frames'}")
        if json:
            say_json({"directions": [], "grasp": None, "reason": "not_found"})
        raise Exit(TASK_FAILED)
    workspace, target = focus_on(replace(workspace, objects=found), found[0], settings)
    approaches = rank_approaches(target, library.directions(name, gripper), workspace.views[0].T_world_camera[:3, 3])
    findings = survey(workspace, target, approaches, gripper, settings.access)
    chosen = best_finding(findings)
    grasp: dict[str, Any] | None = None
    if chosen and chosen.grasp:
        grasp = {"T_camera_gripper": _in_first_camera(workspace, chosen.grasp.T_world_gripper)}
        grasp |= {"width_m": chosen.grasp.width, "quality": chosen.grasp.quality}
        grasp |= {"direction": chosen.approach.name, "unseen": chosen.unseen}
    if png:
        write_file(png, pictures.png(draw_access(workspace, target, findings, chosen, gripper)))
    if json:
        listed = [
            {"name": f.approach.name, "accessible": bool(f.grasp), "unseen": f.unseen, "why": f.why} for f in findings
        ]
        say_json({"directions": listed, "grasp": grasp, "reason": None if grasp else "no_access"})
    else:
        say_table([(finding.approach.name, finding.why) for finding in findings])
        if grasp:
            size = f"{1000 * grasp['width_m']:.0f} mm wide, quality {grasp['quality']:.2f}"
            say(f"grasp along {grasp['direction']} at {_position(grasp['T_camera_gripper'])}, {size}")
        else:
            say("no_access: no direction is free")
    raise Exit(0 if grasp else TASK_FAILED)


def register(frames: Frames, cell: options.GripperCell = DEFAULT_CELL, json: options.Json = False) -> None:
    """Find each frame's camera pose relative to the first, from the features that the frames share.

    Example: bt-grasp register frames/*
    """
    from bt_grasp.cell.file import read_cell
    from bt_grasp.perception.scene.frame_files import read_frame
    from bt_grasp.perception.scene.recorded import model_frames

    workspace, results = model_frames([read_frame(folder) for folder in frames], read_cell(cell).table.settings)
    listed: list[dict[str, Any]] = [
        {
            "frame": str(folder),
            "T_first_camera": result and _in_first_camera(workspace, result.view.T_world_camera),
            "matches": result.matches if result else 0,
        }
        for folder, result in zip(frames, results, strict=True)
    ]
    if json:
        say_json(listed)
    else:
        say_table(
            [
                (e["frame"], f"{e['matches']} matches", _position(T) if (T := e["T_first_camera"]) else "fits nowhere")
                for e in listed
            ]
        )
    raise Exit(TASK_FAILED if None in results else 0)


def stereo(
    left: Annotated[Path, Argument(help="The left image of a rectified pair.")],
    right: Annotated[Path, Argument(help="The right image.")],
    max_disparity: Annotated[int, Option(min=1, max=2048, help="In pixels.")],
    out: Annotated[Path, Option(metavar="F.npy", help="Disparity in pixels, NaN where unknown.")],
    method: Annotated[str | None, Option(help="The matcher, sgbm or prism; by default the cell's.")] = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Match a stereo pair.

    Example: bt-grasp stereo left.png right.png --max-disparity 64 --out disparity.npy
    """
    import numpy as np

    from bt_grasp.cell.file import read_cell
    from bt_grasp.perception.depth.stereo import disparity
    from bt_grasp.perception.scene.frame_files import read_color

    if method not in (None, "sgbm", "prism"):
        raise InputError(f"unknown method '{method}'; choose from sgbm, prism")
    settings = read_cell(cell).table.settings.stereo
    images = read_color(left), read_color(right)
    if images[0].shape != images[1].shape:
        raise InputError(f"is not the same size as {left}", right)
    found = disparity(*images, max_disparity, settings.model_copy(update={"method": method or settings.method}))
    np.save(buffer := io.BytesIO(), found)
    write_file(out, buffer.getvalue())
    share = float(np.isfinite(found).mean())
    if json:
        say_json({"out": str(out), "matched": round(share, 4)})
    else:
        say(f"wrote {out}: {share:.0%} of the pixels have a disparity")


COMMANDS = (recognize, access, register, stereo)
