"""Unknown things on the real tables of osd: python benchmarks/segmentation.py [tuning|held-out|all]"""

import sys
import time

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.access.proposals import contact_points, propose_grasps
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.scene.frame_files import read_frame
from shared import frames, sift_seconds
from summaries import estimate, rate, row, show

LEAST_PX, LEAST_F = 1000, 0.75


def f_measures(labels: Array, truth: Array) -> list[float]:
    """For each large enough object, with its best segment. In the truth, 0 has no depth and 1 is the table."""
    sizes, found = np.bincount(labels[truth > 0]), []
    for value in np.flatnonzero(np.bincount(truth.ravel())[2:] > LEAST_PX) + 2:
        shared = np.bincount(labels[truth == value], minlength=len(sizes))
        found.append(float((2 * shared / (sizes + shared.sum()))[1:].max(initial=0)))
    return found


def figures(half: str = "held-out", most: int | None = None) -> list[dict[str, str]]:
    cell = read_cell(DEFAULT_CELL)
    settings, measures, costs, on_one = cell.table.settings, [], [], []
    for folder in frames("osd", half)[:most]:
        frame, truth = read_frame(folder), cv2.imread(str(folder / "mask.png"), cv2.IMREAD_UNCHANGED)
        began = time.process_time()
        workspace, segments = perception.segment_frame(frame, settings)
        labels = perception.label_image(workspace, segments, settings)
        costs.append((time.process_time() - began) / sift_seconds(frame.color))
        measures += f_measures(labels, truth)
        if proposals := propose_grasps(workspace, segments, cell.gripper, settings):
            contacts = apply(invert(workspace.views[0].T_world_camera), contact_points(proposals[0].grasp))
            measured = (truth > 0) & np.isfinite(frame.depth)
            a, b = truth[measured][cKDTree(frame.intrinsics.point_map(frame.depth)[measured]).query(contacts)[1]]
            on_one.append(bool(a == b > 1))
    what = f"Unknown objects of over {LEAST_PX:,} pixels with an F-measure of {LEAST_F}"
    return [
        row(f"{what}, in {len(costs)} {half} frames of OSD", rate(sum(f >= LEAST_F for f in measures), len(measures))),
        row(
            "The time for such a frame",
            f"median {estimate(costs, '{:.1f} times')} the baseline, and at most {max(costs):.1f}",
            "SIFT alone",
        ),
        row(
            "Its best grasp has both contacts on one object",
            f"{rate(sum(on_one), len(costs))}; {len(costs) - len(on_one)} with no grasp",
        ),
    ]


if __name__ == "__main__":
    show(figures(*sys.argv[1:2]))
