"""Port values as JSON. Large arrays are described rather than stored."""

import dataclasses
import enum
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bt_grasp.access.grasp import Approach
from bt_grasp.geometry.camera import ImageSequence
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.estimates import Estimate
from bt_grasp.perception.workspace import Place, View, Workspace
from bt_grasp.planning.robot import Trajectory

_MOST_NUMBERS, _MOST_ITEMS, _DEEPEST = 32, 24, 6
"""Enough for a pose or a list of viewpoints; more would make the ports larger than the images."""


def to_json(value: Any, depth: int = 0) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, enum.Enum | ObjectModel):
        return value.name
    if isinstance(value, np.ndarray):
        return to_json(value.tolist(), 0) if value.size <= _MOST_NUMBERS else {"shape": list(value.shape)}
    if depth >= _DEEPEST:
        return type(value).__name__
    if isinstance(value, Workspace):
        counts: dict[str, Any] = {
            "views": value.views,
            "planes": value.planes,
            "occupied": value.octree.occupied,
            "unseen": value.octree.unseen,
            "attempts": value.attempts,
            "doubts": value.doubts,
        }
        objects = {"objects": sorted(o.name for o in value.objects), "load": value.load and value.load.model.name}
        value = {name: len(counted) for name, counted in counts.items()} | objects | {"errors": value.estimate}
    elif isinstance(value, Estimate):
        value = value.summary()
    elif isinstance(value, Place):
        return value.name
    elif isinstance(value, Approach):
        value = {"name": value.name, "vector": value.vector, "priority": value.priority, "grasps": len(value.grasps)}
    elif isinstance(value, Trajectory):
        value = {"duration_s": value.duration, "start": value.start, "end": value.end} | (
            {} if value.pushes is None else {"pushes": value.pushes}
        )
    elif isinstance(value, ImageSequence):
        value = {"frames": len(value.frames)}
    elif isinstance(value, View):
        value = {"T_world_camera": value.T_world_camera, "features": len(value.camera_features)}
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
    if isinstance(value, Mapping):
        return {str(key): to_json(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        most = (
            len(value)
            if all(isinstance(item, int | float | str) for item in value)
            else _MOST_ITEMS >> min(depth // 2, 3)
        )
        rest = [f"and {len(value) - most} more"] if len(value) > most else []
        return [to_json(item, depth + 1) for item in list(value)[:most]] + rest
    return str(value)[:200]
