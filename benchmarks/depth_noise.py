"""The flaws of real depth frames, beside those of the simulated depth camera, measured in one way.

python benchmarks/depth_noise.py
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library
from bt_grasp.perception.scene.frame_files import read_frame
from shared import data

SETS = ("ycbv", "osd", "linemod", "apc_shelf", "rutgers_packed")
SEEDS = range(8)
CELL = """
extends = "sim-fr3"
without = ["camera"]

[camera]
kind = "depth"
mount = "world"
position = [1.1, 0.0, 0.5]
rpy_deg = [-128, 0, 90]
width = 640
height = 480
focal_px = 600
"""
"""Like most of the real cameras, it looks at a table aslant, from about 0.75 m."""
FOCAL_PX = 600
"""Lengths in the image are given as a camera of this focal length would see them."""
TILES_PX, WIDEST_GAP_PX, EDGE_PX = (32, 64), 30, 4
JUMP_M, FARTHEST_M = 0.03, 1.5
COLUMNS = ("mm at 1 m, 32 px", "64 px", "blotch px", "edges holed %", "hole px", "edges flying %", "nearest m")


def closed(depth: Array) -> Array:
    """Without the grid of gaps, one pixel wide, that warping depth into a colour camera leaves in apc_shelf."""
    depth = depth.copy()
    for view in (depth, depth.T):
        gaps = np.isnan(view[1:-1]) & (np.abs(view[2:] - view[:-2]) < JUMP_M)
        view[1:-1][gaps] = view[2:][gaps]
    return depth


def flat_residuals(depth: Array, side: int) -> Array:
    """The flatter half of the whole tiles, each less its plane. In inverse depth, which is the error at 1 m."""
    rows, columns = (size // side for size in depth.shape)
    tiles = 1 / depth[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2)
    tiles = tiles[(tiles > 1 / FARTHEST_M).all(axis=(2, 3))].reshape(-1, side * side).astype(float)
    plane = np.linalg.qr(np.c_[np.indices((side, side)).reshape(2, -1).T, np.ones(side * side)])[0]
    residuals = tiles - tiles @ plane @ plane.T
    spreads = residuals.std(axis=1)
    return residuals[np.argsort(spreads)[: (len(spreads) + 1) // 2]].reshape(-1, side, side)


def blotch_px(residuals: Array) -> float:
    """The distance at which the noise's correlation has fallen to a half."""
    both = np.concatenate([residuals, residuals.swapaxes(1, 2)])
    lags = np.arange(both.shape[2] // 2)
    correlation = np.array([(both[..., lag:] * both[..., : both.shape[2] - lag]).mean() for lag in lags])
    return float(np.interp(-0.5, -np.minimum.accumulate(correlation / correlation[0]), lags))


def edges(depth: Array, zoom: float) -> Iterator[tuple[float, bool]]:
    """For each step between two level surfaces along a row: its hole's width, and whether a pixel floats in it."""
    reach = round(EDGE_PX * zoom)
    for line in depth[::4]:
        known = np.flatnonzero(line < FARTHEST_M)
        z, done = line[known], 0
        for at in np.flatnonzero(np.abs(z[2:] - z[:-2]) > JUMP_M / 2) + 1:
            if at < max(done, 2 * reach) or at + 2 * reach + 2 >= len(z):
                continue
            before, step, after = np.split(z[at - 2 * reach : at + 2 * reach + 2], [reach, 3 * reach + 2])
            jump, missing = after[0] - before[-1], known[at + reach + 1] - known[at - reach] - (2 * reach + 1)
            level = max(np.ptp(before), np.ptp(after)) < abs(jump) / 8
            if abs(jump) > JUMP_M and level and missing < WIDEST_GAP_PX * zoom:
                done = at + 2 * reach
                yield missing / zoom, bool((np.abs((step - before[-1]) / jump - 0.5) < 0.25).any())


def median(values: list[float]) -> float:
    return float(np.median(values)) if values else np.nan


def measure(frames: list[Frame]) -> list[float]:
    views = [(closed(frame.depth), frame.intrinsics.fx / FOCAL_PX) for frame in frames if frame.depth is not None]
    small, large = ([(flat_residuals(depth, round(side * zoom)), zoom) for depth, zoom in views] for side in TILES_PX)
    holes, flying = np.array([edge for view in views for edge in edges(*view)]).T
    return [
        *(1000 * median([flat.std() for flat, _ in tiles if len(flat)]) for tiles in (small, large)),
        median([blotch_px(flat) / zoom for flat, zoom in small if len(flat)]),
        100 * (holes > 0).mean(),
        holes[holes > 0].mean() if holes.any() else 0.0,
        100 * flying.mean(),
        min(float(np.nanquantile(depth, 0.01)) for depth, _ in views),
    ]


def simulated(level: str) -> Iterator[Frame]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "aslant.toml")).write_text(CELL)
        cell, library = read_cell(path), Library()
    for seed in SEEDS:
        connection = cell.connect(Request(library, seed=seed, wanted=("cup",), errors=level))
        yield connection.devices["camera"].capture()
        connection.close()


def show(name: str, values: list[float]) -> None:
    print(f"{name:22}" + "".join(f"{value:18.2f}" for value in values), flush=True)


def main() -> None:
    print(f"{'':22}" + "".join(f"{column:>18}" for column in COLUMNS))
    real = []
    for name in SETS:
        real.append(measure([read_frame(path.parent) for path in sorted(data(name).glob("*/depth.png"))]))
        show(name, real[-1])
    show("median of the sets", np.nanmedian(real, axis=0).tolist())
    for level in ("none", "typical", "harsh"):
        show(f"simulated, {level}", measure(list(simulated(level))))


if __name__ == "__main__":
    main()
