"""Photometric stereo on real images: python benchmarks/photometric.py"""

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.perception.depth.photometric.folder import FILE_AXES, read_lights, read_lit_images
from bt_grasp.perception.depth.photometric.lookup import LookupTable, sphere_normals
from bt_grasp.perception.depth.photometric.solver import solve_normals
from shared import data
from summaries import row, show

CENTRE, RADIUS = np.array([244.5, 144.5]), 108.2
BLOCK_PX = 4


def error(found: Array, true: Array) -> str:
    errors = np.degrees(np.arccos(np.clip((found * true).sum(axis=1), -1, 1)))
    return f"mean {np.nanmean(errors):.2f}°, on {np.isfinite(errors).sum():,} of {len(errors):,} pixels"


def figures() -> list[dict[str, str]]:
    brightness = read_lit_images(data("uw_photometric") / "gray").brightness
    true = sphere_normals(brightness.shape, CENTRE, RADIUS)
    held_out = (np.indices(true.shape[:2]) // BLOCK_PX).sum(axis=0) % 2 == 1
    tested = held_out & np.isfinite(true[..., 0])
    table = LookupTable.of(brightness[~held_out], true[~held_out])
    fine, coarse = (error(look(brightness[tested]), true[tested]) for look in (table.look_closely, table.look_up))
    rows = [
        row("Normals of the grey sphere's held-out pixels, by lookup table", fine, f"Without the fine pass: {coarse}")
    ]
    for name in ("bear", "cat"):
        images = read_lit_images(folder := data("diligent") / name)
        directions, true = read_lights(folder / "light_directions.txt", 12), np.load(folder / "normal_gt.npz")["normal"]
        robust, plain = (
            error(solve_normals(images.brightness[images.mask], directions, robust) * FILE_AXES, true[images.mask])
            for robust in (True, False)
        )
        rows.append(row(f"Normals of DiLiGenT's {name}, by the robust solver", robust, f"Least squares: {plain}"))
    return rows


if __name__ == "__main__":
    show(figures())
