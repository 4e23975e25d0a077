"""Recognition on real frames: python benchmarks/recognition.py ycb|linemod|totes tuning|held-out|all

ycb       YCB-Video: the seven views of ycbv, and ycbv_more. Each frame is asked once for all that is in it
linemod   the same for LINEMOD's frames and its occluded one
totes     rutgers_packed: every instance of its two boxes

YCB-Video's frames are also asked for all that is absent, eight at a time. LINEMOD's show more than they list.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.objects.library import Library
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.recorded import model_frames
from bt_grasp.perception.workspace import Detection
from shared import HALVES, data, frames, library_of, scan, sift_seconds
from summaries import estimate, rate, row, show

WITHIN_M = 0.01
ASKED_AT_ONCE = 8


def data_set(name: str, half: str) -> tuple[list[Path], Library, list[str]]:
    """The frames, the library, and the names of the set's objects."""
    if name == "ycb":
        views = [f for f in frames("ycbv", "all") + frames("ycbv_more", "all") if not f.name.endswith("_000020")]
        meshes = {path.name: scan(path.name) for path in sorted(data("ycb_meshes").iterdir()) if path.is_dir()}
        folders, meshes = sorted(views, key=lambda f: f.name)[HALVES[half]], meshes | _models("ycbv_more")
    elif name == "linemod":  # The one occluded frame comes second, and so is held out.
        *plain, occluded = frames("linemod", "all")
        folders, meshes = [plain[0], occluded, *plain[1:]][HALVES[half]], _models("linemod")
    else:
        folders, meshes = frames("rutgers_packed", half), _models("rutgers_packed")
    return folders, library_of(name, meshes), list(meshes)


def _models(name: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((data(name) / "models").iterdir())}


def add_s(model: ObjectModel, T: Array, true: Any) -> float:
    """The mean distance from the mesh's vertices at the true pose to the nearest at the found one."""
    vertices = model.mesh.vertices[:: len(model.mesh.vertices) // 5000 + 1]
    return float(cKDTree(apply(T, model.mesh.vertices)).query(apply(np.array(true), vertices))[0].mean())


def matched(found: list[Detection], truth: list[dict[str, Any]]) -> list[int | None]:
    """For each find, best first: the true object that it is within reach of, if no better find has taken that."""
    taken: list[int | None] = []
    for one in found:
        errors = {
            n: add_s(one.model, one.T_world_object, entry["T_camera_object"])
            for n, entry in enumerate(truth)
            if entry["name"] == one.name and n not in taken
        }
        taken.append(min((n for n in errors if errors[n] <= WITHIN_M), key=errors.__getitem__, default=None))
    return taken


def counts(name: str, entry: dict[str, Any]) -> bool:
    """Whether an object is visible enough to be expected. In the totes, all that is annotated is."""
    return {"ycb": entry["visible_px"] >= 2000, "linemod": entry.get("visible_fraction", 0) > 0.5}.get(name, True)


def measure(name: str, half: str, most: int | None) -> tuple[Counter[str], list[float]]:
    """Counts; and the time of each question about eight objects, in multiples of SIFT's."""
    settings, total, costs = Settings(), Counter[str](), []
    folders, library, names = data_set(name, half)
    for number, folder in enumerate(folders[:most]):
        frame, truth = read_frame(folder), json.loads((folder / "truth.json").read_text())["objects"]
        present = list(dict.fromkeys(entry["name"] for entry in truth))
        absent = [other for other in names if other not in present] if name == "ycb" else []
        for asked in (present, *(absent[n : n + ASKED_AT_ONCE] for n in range(0, len(absent), ASKED_AT_ONCE))):
            models = [library.get(one) for one in asked]
            perception.prepare_models(models)
            if not number and asked is present:  # Compiled code is loaded on its first use.
                perception.recognize(model_frames([frame], settings)[0], models[:1], settings)
            began = time.process_time()
            found = perception.recognize(model_frames([frame], settings)[0], models, settings)
            cost = (time.process_time() - began) / sift_seconds(frame.color)
            costs += [cost] * (len(asked) == ASKED_AT_ONCE)
            if asked is not present:
                total.update({"questions about absent objects": len(asked), "false finds": len(found)})
                for one in found:
                    print(f"{folder.name}: FALSE FIND of {one.name}, score {one.score:.2f}")
                continue
            taken = matched(sorted(found, key=lambda one: -one.score), truth)
            expected = [n for n, entry in enumerate(truth) if counts(name, entry)]
            missed = Counter(truth[n]["name"] for n in expected if n not in taken)
            total.update({"objects": len(expected), "found": len(expected) - missed.total(), "finds": len(found)})
            total.update({"right": len(taken) - taken.count(None), "frames": 1})
            total["whose best find is right"] += bool(taken) and taken[0] is not None
            print(f"{folder.name}: {taken.count(None)} of {len(found)} wrong, missed {dict(missed)}, {cost:.0f} x SIFT")
    return total, costs


def figures(name: str, half: str, most: int | None = None) -> list[dict[str, str]]:
    total, costs = measure(name, half, most)
    title = {"ycb": "YCB-Video's objects", "linemod": "LINEMOD's mostly visible objects", "totes": "Boxes in totes"}[
        name
    ]
    which = "held-out frames" if half == "held-out" else "frames that were in view while tuning"
    right = rate(total["right"], total["finds"])
    right += f"; the best find in {total['whose best find is right']} of {total['frames']} frames"
    rows = [
        row(f"{title} within 10 mm ADD-S, in {total['frames']} {which}", rate(total["found"], total["objects"])),
        row("Finds there that are right", right),
    ]
    if asked := total["questions about absent objects"]:
        rows.append(row("False finds there, when asked for absent objects", rate(total["false finds"], asked)))
    if costs:
        figure = f"median {estimate(costs, '{:.0f} times')} the baseline, and at most {max(costs):.0f}"
        rows.append(row(f"Asking a frame for eight objects, from its images (n = {len(costs)})", figure, "SIFT alone"))
    return rows


if __name__ == "__main__":
    show(figures(*sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
