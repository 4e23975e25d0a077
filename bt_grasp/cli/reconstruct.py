"""`bt-grasp reconstruct`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, progress_line, say, say_json
from bt_grasp.errors import InputError
from bt_grasp.files import write_file


def reconstruct(
    folder: Annotated[Path, Argument(help="Images of one camera moving round an object, in the order of their names.")],
    out: Annotated[Path, Option(metavar="F.ply", help="The oriented points, with colours.")],
    intrinsics: Annotated[
        str | None, Option(metavar="FX,FY,CX,CY", help="In pixels, if the folder has no calibration file.")
    ] = None,
    distance: Annotated[
        float | None, Option(metavar="M", min=0.01, help="From the first camera to the object; it sets the scale.")
    ] = None,
    volume: Annotated[Path | None, Option(metavar="F.ply", help="Also write the filled volume, as a mesh.")] = None,
    cell: options.GripperCell = DEFAULT_CELL,
    json: options.Json = False,
) -> None:
    """Find camera poses and a dense model from a sequence of images. Both are in the first camera's frame.

    Example: bt-grasp reconstruct photos --intrinsics 1520,1526,302,247 --distance 0.55 --out model.ply
    """
    import numpy as np

    from bt_grasp.cell.file import read_cell
    from bt_grasp.geometry.mesh_files import mesh_ply, points_ply
    from bt_grasp.perception.reconstruction.sfm.folder import read_sequence, reconstruct_sequence
    from bt_grasp.perception.reconstruction.volume import fill_volume
    from bt_grasp.perception.workspace import NoStructure

    for path in filter(None, (out, volume)):
        if path.suffix.lower() != ".ply":
            raise InputError("must be a .ply file", path)
    settings, (paths, frames) = read_cell(cell).table.settings, read_sequence(folder, intrinsics)
    try:
        with progress_line() as progress:
            structure, cloud, views, voxel = reconstruct_sequence(frames, distance, settings, progress)
    except NoStructure as error:
        note(f"no_texture: {error}")
        if json:
            say_json({"cameras": [], "reason": {"code": "no_texture", "message": str(error)}})
        raise Exit(TASK_FAILED) from error
    write_file(out, points_ply(cloud.points, cloud.normals, cloud.colours))
    if volume:
        coarse = max(voxel, float(np.ptp(cloud.points, axis=0).max()) / 150)
        write_file(volume, mesh_ply(fill_volume(cloud, views, coarse, None).mesh()))
    if distance is None:
        note("warning: images alone give no scale, so the unit is the distance to the object; see --distance")
    about: dict[str, Any] = {"out": str(out), "points": len(cloud), "tracks": len(structure.points)}
    about |= {"reprojection_px": round(structure.error_px, 3), "metric": distance is not None, "reason": None}
    cameras = [
        {"image": str(p), "T_first_camera": T.round(7).tolist()} for p, T in zip(paths, structure.poses, strict=True)
    ]
    if json:
        return say_json(about | {"cameras": cameras})
    say(f"wrote {out}: {len(cloud)} points from {len(paths)} images; reprojection error {structure.error_px:.2f} px")
