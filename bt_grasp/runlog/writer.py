"""Logging a run's tree, ports and workspace model. `recording` logs its devices; docs/logs.md describes the format."""

import platform
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache, lru_cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bt_grasp.access.grasp import Approach
from bt_grasp.errors import InputError
from bt_grasp.executive.node import Node
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.executive.status import Failure
from bt_grasp.executive.tree import Tree
from bt_grasp.files import warn_once
from bt_grasp.perception.workspace import Detection, View, Workspace
from bt_grasp.runlog import foxglove
from bt_grasp.runlog.mcap_file import Derive, Listener, LogFile
from bt_grasp.runlog.reader import FORMAT
from bt_grasp.runlog.shapes import Shapes
from bt_grasp.runlog.values import to_json

if TYPE_CHECKING:
    from bt_grasp.cell.file import CellFile

_LIBRARIES = ("bt-grasp", "mujoco", "numpy", "opencv-python-headless", "py_trees", "roboplan", "scipy")
_STRUCTURE, _OBJECT, _FREE, _BLOCKED = (
    (0.8, 0.75, 0.65, 0.5),
    (0.2, 0.5, 0.9, 0.6),
    (0, 0.6, 0.3, 1),
    (0.85, 0.15, 0.15, 1),
)
"""RGBA, for Foxglove's markers."""
_VIEWS = "/tf/view"
"""A log's head names it. Where one does not, the views' poses are on /tf."""


class RunLog(Observer):
    def __init__(
        self,
        folder: Path,
        tree: Tree,
        about: Mapping[str, Any],
        cell: "CellFile | None" = None,
        listener: Listener | None = None,
    ) -> None:
        head = {"format": FORMAT, "versions": _versions(), "tree": tree.name, **_describe_tree(tree), "views": _VIEWS}
        self.file = LogFile(
            folder, tree.name, transforms_for(about, cell) if about.get("cell_file") else None, listener
        )
        self._began, self._time = time.perf_counter(), 0.0
        self.file.write("/run", 0, head | dict(about) | {"inputs": to_json(about.get("inputs", {}))})
        self._last: Workspace | None = None
        self._shapes = Shapes()
        self._testing: dict[int, tuple[Approach, Detection]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.file.close()

    def on_start(self, nodes: Sequence[Node]) -> None:
        self._began = time.perf_counter()

    def on_tick(self, tick: Tick) -> None:
        self._time = tick.time
        for index, direction, values in tick.port_values:
            self.file.write("/ports", tick.time, {"tick": tick.number, "index": index, direction: to_json(values)})
            by_type = {type(value): value for value in values.values()}
            if direction == "inputs" and Approach in by_type and Detection in by_type:
                self._testing[index] = by_type[Approach], by_type[Detection]
            if direction == "outputs" and View in by_type:
                self._foxglove(
                    _VIEWS, "FrameTransform", foxglove.transform, by_type[View].T_world_camera, foxglove.VIEW
                )
            if direction == "outputs" and Workspace in by_type:
                self.write_workspace(by_type[Workspace])
        for entry in tick.dialogue:
            self.file.write("/dialogue", tick.time, {"text": entry} if isinstance(entry, str) else asdict(entry))
        if tick.changes:
            # A failure is passed up through its ancestors; it is stored once, for the node where it began.
            failures = {id(failure): (index, failure) for index, _, failure in reversed(tick.changes) if failure}
            message = {"tick": tick.number, "wall": round(time.perf_counter() - self._began, 4)}
            reasons = [{"index": index, **_describe(failure)} for index, failure in reversed(failures.values())]
            self.file.write(
                "/tree", tick.time, message | {"changes": [c[:2] for c in tick.changes], "failures": reasons}
            )
        for index, status, failure in tick.changes if self._testing else ():
            if status != "RUNNING" and index in self._testing:
                self._write_access_test(index, *self._testing.pop(index), status, failure)

    def on_state(self, state: str, time: float) -> None:
        self._time = time
        self.file.write("/state", time, {"state": state})

    def write_result(self, result: Mapping[str, Any], reason: Failure | None) -> None:
        self.file.write("/result", self._time, {**result, "reason": reason and _describe(reason)})

    def _foxglove(self, topic: str, schema: str, make: Callable[..., Any], *arguments: Any) -> None:
        stamp = self.file.began_ns + round(self._time * 1e9)
        self.file.write(topic, self._time, partial(make, stamp, *arguments), foxglove.schemas()[schema])

    def write_workspace(self, workspace: Workspace) -> None:
        last, self._last = self._last, workspace
        if last is None or workspace.octree is not last.octree:
            self._foxglove("/workspace/occupied", "PointCloud", foxglove.cloud, workspace.octree.occupied)
            self._foxglove("/workspace/unseen", "PointCloud", foxglove.cloud, workspace.octree.unseen)
        if last is None or any(
            getattr(workspace, key) != getattr(last, key) for key in ("planes", "fixtures", "objects")
        ):
            boxes = [("structure", box, _STRUCTURE) for box in workspace.structure]
            boxes += [("object", detection.box, _OBJECT) for detection in workspace.objects]
            entities = [
                (f"{kind} {n}: {box.name}", foxglove.cube(box, colour)) for n, (kind, box, colour) in enumerate(boxes)
            ]
            self._foxglove("/workspace/solids", "SceneUpdate", foxglove.markers, entities, True)
        if last is None or any(getattr(workspace, k) != getattr(last, k) for k in ("objects", "remembered", "load")):
            self.file.write("/workspace/objects", self._time, partial(self._shapes.message, workspace))

    def _write_access_test(
        self, index: int, approach: Approach, target: Detection, status: str, failure: Failure | None
    ) -> None:
        centre, free = target.box.centre, status == "SUCCESS"
        test = {
            "index": index,
            "target": target.name,
            "centre": centre,
            "direction": approach.name,
            "vector": approach.vector,
        }
        verdict = {"free": free, "why": failure.message if failure else "", **(failure.evidence if failure else {})}
        self.file.write("/access", self._time, to_json(test | verdict))
        arrow = foxglove.arrow(
            centre - (target.model.radius + 0.1) * approach.vector, approach.vector, _FREE if free else _BLOCKED
        )
        self._foxglove("/access/markers", "SceneUpdate", foxglove.markers, [(approach.name, arrow)], False)


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@lru_cache(maxsize=8)
def _describe_tree(tree: Tree) -> dict[str, Any]:
    return {"xml": tree.to_xml(), "nodes": _nodes(tree)}


def transforms_for(about: Mapping[str, Any], cell: "CellFile | None" = None) -> Derive | None:
    # A run with no robot need not load the planner's modules.
    from bt_grasp.runlog.cells import cell_of
    from bt_grasp.runlog.transforms import Transforms

    try:
        return Transforms(cell or cell_of(about, about["cell_path"]))
    except (InputError, OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        warn_once(f"warning: the log will not place the robot or its images: {error}")
        return None


def _nodes(tree: Tree) -> list[dict[str, Any]]:
    numbers = {instance: number for number, instance in enumerate(tree.expand().walk())}
    return [
        {
            "name": instance.element.name,
            "type": instance.element.type,
            "parent": numbers[instance.parent] if instance.parent else None,
            "ports": to_json(instance.element.ports | instance.element.conditions),
            "file": Path(instance.element.file).name,
            "line": instance.element.line,
        }
        for instance in numbers
    ]


def _describe(failure: Failure) -> dict[str, Any]:
    return {**failure.to_json(), "evidence": to_json(failure.evidence)}
