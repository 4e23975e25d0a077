"""A run's log as one HTML file that needs no network.

The page gets its data as JSON and builds itself with `textContent`, so no text from the log is ever read as markup.
"""

import base64
import json
from importlib.resources import files
from typing import Any

import numpy as np

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.foxglove import read_pose
from bt_grasp.runlog.reader import Log

MOST_IMAGES, MOST_ROUNDS, MOST_CELLS, MOST_SAMPLES = 40, 12, 4000, 1500
"""The report is one HTML file. These keep it small enough to send, and quick to draw."""


def report_html(log: Log) -> str:
    explanation = explain(log)
    data = {
        "tree": log.tree,
        "status": log.status,
        "began": f"{log.began:%Y-%m-%d %H:%M:%S}",
        "about": {key: log.about.get(key) for key in ("cell", "scene", "seed", "inputs", "versions")},
        "result": log.result,
        "cause": explanation.cause and explanation.cause.to_json(),
        "advice": explanation.advice,
        "incidents": [incident.to_json() for incident in explanation.incidents],
        **_tree(log),
        **_scenes(log),
        **_joints(log),
    }
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("report.html", "report.js"))
    return page.replace("/*script*/", script).replace("/*data*/", text)


def _tree(log: Log) -> dict[str, Any]:
    progress, spans = log.progress(), []
    nodes: list[dict[str, Any]] = [
        {"name": n.name, "type": n.type, "parent": n.parent and n.parent.index, "status": "IDLE", "runs": 0, "why": ""}
        for n in progress.nodes
    ]
    for moment in log.moments():
        for change in moment.changes:
            progress.apply(moment.time, [change])
            (index, status, failure), node = change, progress.nodes[change[0]]
            nodes[index] |= {"status": status, "runs": nodes[index]["runs"] + (status != "RUNNING")}
            nodes[index]["why"] = failure.message if failure else ""
            if status != "RUNNING" and not node.children:
                spans.append([node.name, round(node.began, 3), round(moment.time, 3), status, nodes[index]["why"]])
    return {"nodes": nodes, "spans": spans, "duration": max(progress.time, 0.1)}


def _scenes(log: Log) -> dict[str, Any]:
    """Each view's image with the objects recognised by the time of the next; and the model at each round of tests."""
    images: list[dict[str, Any]] = []
    rounds: list[dict[str, Any]] = []
    latest: dict[str, Any] = {}
    boxes: list[tuple[str, Box]] = []
    seen_from: tuple[Intrinsics, Array] | None = None
    views = str(log.about.get("views", "/tf"))
    topics = "/camera/color", "/camera/calibration", views, "/workspace/occupied", "/workspace/unseen"
    changed = True
    for topic, time, message in log.messages(*topics, "/workspace/solids", "/access"):
        latest[topic] = message
        if topic == "/workspace/solids":
            boxes = [(str(entity["id"]), _box(entity["cubes"][0])) for entity in message["entities"]]
        elif topic == views:
            given, seen_from = latest["/camera/calibration"], None
            if len(images) < MOST_IMAGES:
                camera = Intrinsics(given["width"], given["height"], *(float(given["K"][n]) for n in (0, 4, 2, 5)))
                seen_from = camera, invert(read_pose(message["translation"], message["rotation"]))
                jpeg = base64.b64encode(base64.b64decode(latest["/camera/color"]["data"])).decode()
                images.append({"time": time, "jpeg": jpeg, "size": [camera.width, camera.height]})
        elif topic == "/access":
            if changed:
                rounds = [*rounds[1 - MOST_ROUNDS :], _model(time, latest, boxes)]
            rounds[-1]["tests"][f"{message['target']} {message['direction']}"] = message
        changed = topic != "/access" and (changed or topic == "/workspace/occupied")
        if seen_from and topic in (views, "/workspace/solids"):
            camera, T = seen_from
            found = [
                (name.partition(": ")[2], apply(T, box.corners)) for name, box in boxes if name.startswith("object")
            ]
            outlines = [
                [name, camera.project(corners).round(1).tolist()]
                for name, corners in found
                if corners[:, 2].min() > 0.01
            ]
            images[-1]["objects"] = (
                outlines if len(outlines) >= len(images[-1].get("objects", ())) else images[-1]["objects"]
            )
    stuck = log.reason.evidence.get("immovable") if log.reason else None
    if (stuck or not rounds) and "/workspace/occupied" in latest:
        rounds.append(_model(time if stuck else 0.0, latest, boxes) | {"immovable": stuck or []})
    return {"images": images, "rounds": rounds}


def _box(cube: dict[str, Any]) -> Box:
    return Box(read_pose(**cube["pose"]), np.array([float(cube["size"][axis]) for axis in "xyz"]))


def _model(time: float, latest: dict[str, Any], boxes: list[tuple[str, Box]]) -> dict[str, Any]:
    model = {"time": time, "tests": {}, "boxes": [[name, box.corners.round(4).tolist()] for name, box in boxes]}
    for name in ("occupied", "unseen"):
        cells = np.frombuffer(base64.b64decode(latest.get(f"/workspace/{name}", {}).get("data", "")), "<f4").reshape(
            -1, 4
        )
        model[name] = cells[:: len(cells) // MOST_CELLS + 1].astype(float).round(4).tolist()
    return model


def _joints(log: Log) -> dict[str, Any]:
    measured, planned = [], []
    began = 0.0
    for topic, time, message in log.messages("/devices/state", "/joints/planned"):
        if topic == "/devices/state":
            measured.append([round(value, 4) for value in (time, *message["joints"], message["width"])])
        else:
            began = time if message["event"] == "follow" else began
            samples = zip(message["times"][::3], message["positions"][::3], strict=True)
            planned.append([[round(began + offset, 3), *joints] for offset, joints in samples])
    names = log.about["cell_file"]["arm"]["joints"] if measured else []
    return {"measured": measured[:: len(measured) // MOST_SAMPLES + 1], "planned": planned, "joints": names}
