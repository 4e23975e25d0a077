"""Both stereo matchers against OpenCV's SGBM as its documentation sets it up, on the Middlebury pairs.

python benchmarks/stereo.py
"""

import json
import time
from functools import partial

import cv2
import numpy as np

from bt_grasp.cell.settings import StereoSettings
from bt_grasp.geometry.poses import Array
from bt_grasp.perception.depth.stereo import disparity
from bt_grasp.perception.scene.frame_files import read_color
from shared import data

BAD_PX = 2


def plain_sgbm(left: Array, right: Array, most: int) -> Array:
    matcher = cv2.StereoSGBM.create(0, -(-most // 16) * 16, 5, 8 * 3 * 25, 32 * 3 * 25, 1, 0, 10, 100, 2)
    found = matcher.compute(left, right) / 16
    return np.where(found > 0, found, np.nan)


def main() -> None:
    folder = data("middlebury_stereo")
    pairs, rows = json.loads((folder / "pairs.json").read_text()), []
    matchers = [partial(disparity, settings=StereoSettings(method=name)) for name in ("sgbm", "prism")] + [plain_sgbm]
    matchers[1](*[np.zeros((64, 64), np.uint8)] * 2, 8)  # Loads the compiled kernels.
    print(f"{'':12}sgbm: matched, bad, s;  prism: matched, bad, s;  plain: matched, bad, s")
    for pair in sorted(path for path in folder.iterdir() if path.is_dir()):
        if (pair / "disp_left.npz").exists():
            truth = np.load(pair / "disp_left.npz")["arr_0"]
        else:
            truth = cv2.imread(str(pair / "disp_left.png"), 0) / pairs[pair.name]["disparity_scale"]
        known, row = np.isfinite(truth) & (truth > 0), []
        for match in matchers:
            images, began = (read_color(pair / "left.png"), read_color(pair / "right.png")), time.perf_counter()
            errors = np.abs(match(*images, int(truth[known].max()) + 2) - truth)[known]
            matched = np.isfinite(errors)
            row += [matched.mean(), (errors[matched] > BAD_PX).mean(), time.perf_counter() - began]
        rows.append(row)
        print(f"{pair.name:12}", *(f"{value:7.3f}" for value in row))
    mean = np.mean(rows, axis=0)
    print(f"{'mean':12}", *(f"{value:7.3f}" for value in mean))
    for name, (_, bad, seconds) in zip(("sgbm", "prism"), mean[:6].reshape(2, 3), strict=True):
        print(f"{name}: bad share {bad / mean[7]:.2f} of the baseline's, in {seconds / mean[8]:.2f} of its time")


if __name__ == "__main__":
    main()
