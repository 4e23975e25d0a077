"""Recognition on the real frames of YCB-Video: objects within 10 mm ADD-S, false finds, and time against SIFT alone.

python benchmarks/recognition.py [--false] [--others]
"""

import argparse
import json
import time

import cv2
import numpy as np
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import apply
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.recorded import model_frames
from shared import data, scan_library

WITHIN_M = 0.01
LEAST_VISIBLE_PX = 2000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--false", action="store_true", help="also ask each frame for every object that is not in it")
    parser.add_argument("--others", action="store_true", help="the five frames _000020, rather than the seven views")
    options, settings = parser.parse_args(), Settings()
    names = sorted(path.name for path in data("ycb_meshes").iterdir() if path.is_dir())
    library = scan_library("ycb", names)
    right = present = false = absent = 0
    for folder in sorted(path for path in data("ycbv").iterdir() if path.is_dir()):
        if folder.name.endswith("_000020") != options.others:
            continue
        frame = read_frame(folder)
        workspace = model_frames([frame], settings)[0]
        truth = {entry["name"]: entry for entry in json.loads((folder / "truth.json").read_text())["objects"]}
        began = time.perf_counter()
        cv2.SIFT.create().detectAndCompute(cv2.cvtColor(frame.color, cv2.COLOR_RGB2GRAY), None)
        sift_s = time.perf_counter() - began
        for name in names if options.false else truth:
            model, began = library.get(name), time.perf_counter()
            found = perception.recognize(workspace, [model], settings)
            cost = f"{(time.perf_counter() - began) / sift_s:.1f} x SIFT"
            if name not in truth:
                absent, false = absent + 1, false + bool(found)
                if found:
                    print(f"{folder.name} {name}: FALSE FIND, score {found[0].score:.2f}")
            elif truth[name]["visible_px"] >= LEAST_VISIBLE_PX:
                present, result = present + 1, "MISSED"
                if found:
                    true_points = apply(np.array(truth[name]["T_camera_object"]), model.mesh.vertices)
                    error = cKDTree(apply(found[0].T_world_object, model.mesh.vertices)).query(true_points)[0].mean()
                    right += error <= WITHIN_M
                    result = f"{1000 * error:.1f} mm, score {found[0].score:.2f}" + " WRONG" * int(error > WITHIN_M)
                print(f"{folder.name} {name}: {result}, {cost}", flush=True)
    print(f"{right} of {present} within {1000 * WITHIN_M:g} mm ADD-S; {false} false finds in {absent} questions")


if __name__ == "__main__":
    main()
