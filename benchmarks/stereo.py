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
from summaries import estimate, ratio, row, show

BAD_PX = 2


def plain_sgbm(left: Array, right: Array, most: int) -> Array:
    matcher = cv2.StereoSGBM.create(0, -(-most // 16) * 16, 5, 8 * 3 * 25, 32 * 3 * 25, 1, 0, 10, 100, 2)
    found = matcher.compute(left, right) / 16
    return np.where(found > 0, found, np.nan)


def figures() -> list[dict[str, str]]:
    folder = data("middlebury_stereo")
    pairs, rows = json.loads((folder / "pairs.json").read_text()), []
    matchers = [partial(disparity, settings=StereoSettings(method=name)) for name in ("sgbm", "prism")] + [plain_sgbm]
    matchers[1](*[np.zeros((64, 64), np.uint8)] * 2, 8)  # Loads the compiled kernels.
    for pair in sorted(path for path in folder.iterdir() if path.is_dir()):
        if (pair / "disp_left.npz").exists():
            truth = np.load(pair / "disp_left.npz")["arr_0"]
        else:
            truth = cv2.imread(str(pair / "disp_left.png"), 0) / pairs[pair.name]["disparity_scale"]
        known, scores = np.isfinite(truth) & (truth > 0), []
        for match in matchers:
            images, began = (read_color(pair / "left.png"), read_color(pair / "right.png")), time.process_time()
            errors = np.abs(match(*images, int(truth[known].max()) + 2) - truth)[known]
            matched = np.isfinite(errors)
            scores.append([matched.mean(), (errors[matched] > BAD_PX).mean(), time.process_time() - began])
        rows.append(scores)
    sgbm, prism, plain = np.swapaxes(rows, 0, 1)

    def cell(scores: Array) -> str:
        matched, bad = (estimate(column, "{:.1%}", np.mean) for column in scores.T[:2])
        return f"{matched} get a value; {bad} of those are off by over {BAD_PX} px"

    return [
        row(f"The pixels of {len(rows)} Middlebury pairs", cell(sgbm), f"Plain SGBM: {cell(plain)}"),
        row("The same by PRISM", cell(prism), f"{ratio(prism[:, 2], plain[:, 2])} plain SGBM's time"),
    ]


if __name__ == "__main__":
    show(figures())
