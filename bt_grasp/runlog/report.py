"""A run's log as one HTML file that needs no network."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.scenery import Scenery
from bt_grasp.runlog.writer import transforms_for
from bt_grasp.web.pages import page

MOST_SAMPLES, MOST_CHANGES = 1500, {"image": 120, "lens": 120, "tests": 120, "occupied": 40, "unseen": 20, "shapes": 0}
"""Of a plot or a layer, and of the larger layers. The report is one file; these keep it small enough to send."""


def report_html(log: Log) -> str:
    explanation, tree = explain(log), _tree(log)
    data = {
        "tree": log.tree,
        "status": log.status,
        "began": f"{log.began:%Y-%m-%d %H:%M:%S}",
        "about": {key: log.about.get(key) for key in ("cell", "scene", "seed", "inputs", "versions")},
        "result": log.result,
        "cause": explanation.cause and explanation.cause.to_json(),
        "advice": explanation.advice,
        "incidents": [incident.to_json() for incident in explanation.incidents],
        "immovable": (log.reason and log.reason.evidence.get("immovable")) or [],
        "layers": _layers(log, tree["duration"]),
        **tree,
        **_joints(log),
    }
    return page("report", data)


def _tree(log: Log) -> dict[str, Any]:
    progress, changes, spans = log.progress(), [], []
    nodes = progress.to_json()
    for moment in log.moments():
        for change in moment.changes:
            progress.apply(moment.time, [change])
            (index, status, failure), node = change, progress.nodes[change[0]]
            changes.append([round(moment.time, 3), index, status, *([failure.message] if failure else [])])
            if status != "RUNNING" and not node.children:
                why = failure.message if failure else ""
                spans.append([node.name, round(node.began, 3), round(moment.time, 3), status, why])
    return {"nodes": nodes, "changes": changes, "spans": spans, "duration": max(round(progress.time, 3), 0.1)}


def _layers(log: Log, duration: float) -> dict[str, list[tuple[float, Any]]]:
    """Each layer's changes with their times. The run is cut into equal parts, and each part keeps its last."""
    scenery, kept = Scenery(), defaultdict[str, dict[int, tuple[float, Callable[[], Any]]]](dict)
    for topic, time, message in _messages(log):
        for name, make in scenery.see(topic, message).items():
            part = int(min(time / duration, 1) * (most := MOST_CHANGES.get(name, MOST_SAMPLES)))
            kept[name][part] = (min(round(time, 3), duration) if most else 0.0), make
    return {name: [(time, make()) for time, make in changes.values()] for name, changes in kept.items()}


def _messages(log: Log) -> Iterator[tuple[str, float, Any]]:
    """A log with no links gets them worked out, unless that would mean reading a file of the user's that it names."""
    derivable = log.about.get("cell_file") and not log.about.keys() & {"views", "urdf"}
    derive = transforms_for(log.about) if derivable else None
    for topic, time, message in log.messages(*Scenery.TOPICS, *("/devices/state", "/joints/planned") * bool(derive)):
        yield topic, time, message
        for derived, made, _ in derive(topic, round(time * 1e9), message) if derive else ():
            yield derived, time, made


def _joints(log: Log) -> dict[str, Any]:
    measured, planned = [], []
    began = 0.0
    for topic, time, message in log.messages("/devices/state", "/joints/planned"):
        if topic == "/devices/state":
            measured.append([round(value, 4) for value in (time, *message["joints"], *_hand(message))])
        else:
            began = time if message["event"] == "follow" else began
            samples = zip(message["times"][::3], message["positions"][::3], strict=True)
            planned.append([[round(began + offset, 3), *joints] for offset, joints in samples])
    names = log.about["cell_file"]["arm"]["joints"] if measured else []
    return {"measured": measured[:: len(measured) // MOST_SAMPLES + 1], "planned": planned, "joints": names}


def _hand(state: dict[str, Any]) -> tuple[float, float]:
    """The gripper's width, and the force on it."""
    return state["width"], math.hypot(*state["force"][:3])
