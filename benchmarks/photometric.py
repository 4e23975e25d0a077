"""Photometric stereo on real images: python benchmarks/photometric.py"""

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.perception.depth.photometric.folder import FILE_AXES, read_lights, read_lit_images
from bt_grasp.perception.depth.photometric.lookup import LookupTable, sphere_normals
from bt_grasp.perception.depth.photometric.solver import solve_normals
from shared import data

CENTRE, RADIUS = np.array([244.5, 144.5]), 108.2
BLOCK_PX = 4


def report(what: str, found: Array, true: Array) -> None:
    errors = np.degrees(np.arccos(np.clip((found * true).sum(axis=1), -1, 1)))
    print(f"{what}: mean {np.nanmean(errors):.2f} degrees, on {np.isfinite(errors).mean():.1%} of the pixels")


def main() -> None:
    brightness = read_lit_images(data("uw_photometric") / "gray").brightness
    true = sphere_normals(brightness.shape, CENTRE, RADIUS)
    held_out = (np.indices(true.shape[:2]) // BLOCK_PX).sum(axis=0) % 2 == 1
    tested = held_out & np.isfinite(true[..., 0])
    for lights in (list(range(12)), [0, 4, 10]):
        table = LookupTable.of(brightness[~held_out][:, lights], true[~held_out])
        for look in (table.look_up, table.look_closely):
            report(
                f"grey sphere, {len(lights)} lights, {look.__name__}", look(brightness[tested][:, lights]), true[tested]
            )
    for name in ("bear", "cat"):
        images = read_lit_images(folder := data("diligent") / name)
        directions, true = read_lights(folder / "light_directions.txt", 12), np.load(folder / "normal_gt.npz")["normal"]
        for robust in (True, False):
            found = solve_normals(images.brightness[images.mask], directions, robust)
            report(f"{name}, {'robust' if robust else 'least squares'}", found * FILE_AXES, true[images.mask])


if __name__ == "__main__":
    main()
