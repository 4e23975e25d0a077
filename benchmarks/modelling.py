"""One modelling cycle on real frames, against OpenCV's SIFT alone on the same frame.

python benchmarks/modelling.py
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp import perception
from bt_grasp.cell.settings import Settings
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.recorded import model_frames
from shared import data, scan_library
from summaries import estimate, ratio, row, show

TARGETS = {"0000": "009_gelatin_box", "0001": "004_sugar_box", "0002": "008_pudding_box", "0049": "004_sugar_box"}
TARGETS["0050"] = "003_cracker_box"
REPEATS = 5


def figures() -> list[dict[str, str]]:
    settings, library = Settings(), scan_library("ycb", TARGETS.values())
    seconds: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))

    @contextmanager
    def timed(step: str, video: str) -> Iterator[None]:
        began = time.process_time()
        yield
        seconds[step][video].append(time.process_time() - began)

    for video, name in TARGETS.items():
        first, frame = (read_frame(data("ycbv") / f"{video}_{number}") for number in ("000001", "000020"))
        earlier, model = model_frames([first], settings)[0], library.get(name)
        for _ in range(REPEATS):
            with timed("SIFT alone", video):
                cv2.SIFT.create().detectAndCompute(cv2.cvtColor(frame.color, cv2.COLOR_RGB2GRAY), None)
            with timed("features and points", video):
                view = perception.make_view(frame, settings)
            with timed("registration", video):
                workspace = replace(earlier, views=(perception.register(view, earlier, settings).view,))
            with timed("planes", video):
                workspace = replace(workspace, planes=perception.extract_planes(workspace, settings.planes))
            with timed("recognition", video):
                workspace = replace(workspace, objects=perception.recognize_by_texture(workspace, [model], settings))
            with timed("octree", video):
                perception.build_octree(workspace, settings, workspace.objects[0].box.centre)
    steps = {step: [statistics.median(times) for times in runs.values()] for step, runs in seconds.items()}
    sift, cycle = steps.pop("SIFT alone"), np.sum(list(steps.values()), axis=0)
    what = f"One modelling cycle after depth, on {len(TARGETS)} frames of YCB-Video"
    return [row(what, f"mean {estimate(1000 * cycle, '{:.0f} ms', np.mean)}", f"{ratio(cycle, sift)} SIFT alone")]


if __name__ == "__main__":
    show(figures())
