"""`bt-grasp normals`."""

import io
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_grasp.cli import options
from bt_grasp.cli.output import say, say_json
from bt_grasp.errors import InputError
from bt_grasp.files import write_file


def normals(
    folder: Annotated[Path, Argument(help="One image for each light, and perhaps a mask.")],
    out: Annotated[Path | None, Option(metavar="F.npy", help="The normals; NaN where unknown.")] = None,
    png: Annotated[Path | None, Option(metavar="FILE", help="Draw the needle map.")] = None,
    sphere: Annotated[
        Path | None, Option(metavar="DIR", help="A sphere of the same material under the same lights, with its mask.")
    ] = None,
    lights: Annotated[
        Path | None, Option(metavar="FILE", help="x y z for each light; by default FOLDER/light_directions.txt.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Photometric stereo: by a lookup table from a sphere, or by a robust fit to known lights.

    Lights and normals have x right, y up and z towards the camera.

    Example: bt-grasp normals part --sphere sphere --out normals.npy --png needles.png
    """
    import numpy as np
    from PIL import Image

    from bt_grasp.perception.depth.photometric.folder import FILE_AXES, read_lights, read_lit_images, sphere_table
    from bt_grasp.perception.depth.photometric.needles import draw_needles
    from bt_grasp.perception.depth.photometric.solver import solve_normals

    if sphere and lights:
        raise InputError("give --sphere or --lights, not both")
    if not (out or png):
        raise InputError("give --out for the normals, or --png for the needle map")
    images, lights = read_lit_images(folder), lights or folder / "light_directions.txt"
    *shape, count = images.brightness.shape
    mask, found = np.ones(shape, bool) if images.mask is None else images.mask, np.full((*shape, 3), np.nan, np.float32)
    if sphere:
        if (calibration := read_lit_images(sphere)).brightness.shape[2] != count:
            raise InputError(f"holds {calibration.brightness.shape[2]} images, but {folder} holds {count}", sphere)
        found[mask] = sphere_table(calibration).look_closely(images.brightness[mask])
    elif lights.exists():
        found[mask] = solve_normals(images.brightness[mask], read_lights(lights, count))
    else:
        raise InputError("does not exist; give the lights' directions with --lights, or a sphere with --sphere", lights)
    if out:
        np.save(buffer := io.BytesIO(), (found * FILE_AXES).astype(np.float32))
        write_file(out, buffer.getvalue())
    if png:
        Image.fromarray(draw_needles(found)).save(buffer := io.BytesIO(), "png")
        write_file(png, buffer.getvalue())
    share, method = float(np.isfinite(found[mask, 0]).mean()), "lookup" if sphere else "robust"
    if json:
        return say_json({"out": out and str(out), "png": png and str(png), "method": method, "known": round(share, 4)})
    say(f"wrote {' and '.join(map(str, filter(None, (out, png))))}: {share:.0%} of the pixels have a normal")
    if sphere and share < 0.5:
        say("The rest are in shadow, or are not of the sphere's material.")
