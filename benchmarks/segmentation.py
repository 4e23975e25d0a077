"""Unknown things on the real tables of osd: python benchmarks/segmentation.py tuning|held-out|all [--grasps]"""

import argparse
import statistics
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
from shared import HALVES, frames, sift_seconds

LEAST_PX, LEAST_F = 1000, 0.75


def f_measures(labels: Array, truth: Array) -> list[float]:
    """For each large enough object, with its best segment. In the truth, 0 has no depth and 1 is the table."""
    sizes, found = np.bincount(labels[truth > 0]), []
    for value in np.flatnonzero(np.bincount(truth.ravel())[2:] > LEAST_PX) + 2:
        shared = np.bincount(labels[truth == value], minlength=len(sizes))
        found.append(float((2 * shared / (sizes + shared.sum()))[1:].max(initial=0)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=HALVES)
    parser.add_argument(
        "--grasps", action="store_true", help="whether both contacts of the best grasp are nearest to one object"
    )
    options, cell = parser.parse_args(), read_cell(DEFAULT_CELL)
    settings, measures, costs, verdicts = cell.table.settings, [], [], []
    for folder in frames("osd", options.half):
        frame, truth = read_frame(folder), cv2.imread(str(folder / "mask.png"), cv2.IMREAD_UNCHANGED)
        began = time.process_time()
        workspace, segments = perception.segment_frame(frame, settings)
        labels = perception.label_image(workspace, segments, settings)
        costs.append((time.process_time() - began) / sift_seconds(frame.color))
        measures += (found := f_measures(labels, truth))
        line = f"{folder.name}: {sum(f >= LEAST_F for f in found)} of {len(found)}, {len(segments)} segments"
        if options.grasps:
            began, verdict = time.process_time(), "no grasp"
            if proposals := propose_grasps(workspace, segments, cell.gripper, settings):
                contacts = apply(invert(workspace.views[0].T_world_camera), contact_points(proposals[0].grasp))
                measured = (truth > 0) & np.isfinite(frame.depth)
                a, b = truth[measured][cKDTree(frame.intrinsics.point_map(frame.depth)[measured]).query(contacts)[1]]
                verdict = "on one object" if a == b > 1 else "on two, or the table"
            verdicts.append(verdict)
            line += f"; {verdict}, of {len(proposals)} in {time.process_time() - began:.1f} s"
        print(f"{line}; {costs[-1]:.1f} x SIFT", flush=True)
    print(f"{sum(f >= LEAST_F for f in measures)} of {len(measures)} objects have an F-measure of {LEAST_F}")
    print(f"median {statistics.median(costs):.1f} x SIFT, at most {max(costs):.1f}")
    for verdict in sorted(set(verdicts)):
        print(f"{verdict}: {verdicts.count(verdict)} of {len(verdicts)}")


if __name__ == "__main__":
    main()
