"""What a workspace is still good for once its task has ended, and people may have moved things."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.objects.library import Library
from bt_grasp.perception.scene.door_views import with_door
from bt_grasp.perception.scene.known_objects import with_objects
from bt_grasp.perception.scene.octree import build_octree
from bt_grasp.perception.workspace import Detection, Workspace


def whereabouts(workspace: Workspace) -> dict[str, Any]:
    """Where the library's objects were last known to be, and how far each door was open, as plain values."""
    known = with_objects(replace(workspace, objects=()), (o for o in workspace.objects if not o.model.oriented))
    things = (*known.objects, *known.remembered)
    return {
        "objects": [{"name": thing.name, "T": thing.T_world_object.ravel().tolist()} for thing in things],
        "doors": {door.name: door.opening for door in workspace.doors if not door.is_shut},
    }


def from_whereabouts(known: Mapping[str, Any], empty: Workspace, library: Library, settings: Settings) -> Workspace:
    """Every place is unseen again, and so is the space around an object that was in none."""
    things = [
        Detection(library.get(entry["name"]), np.array(entry["T"], float).reshape(4, 4), 1.0)
        for entry in known["objects"]
        if entry["name"] in library.names
    ]
    places = (*empty.regions, *(door.inside for door in empty.doors))
    strays = [thing.box for thing in things if not any(place.contains(thing.box.centre) for place in places)]
    strays = [box for box in strays if not any(door.carries(box.centre) for door in empty.doors)]
    workspace = replace(empty, regions=(*empty.regions, *(box.grown(settings.octree.fringe_m) for box in strays)))
    for door in empty.doors:
        if door.name in known["doors"]:
            workspace = with_door(workspace, replace(door, opening=float(known["doors"][door.name])), settings)
    return replace(workspace, remembered=tuple(things), octree=build_octree(workspace, settings))


def distrusted(workspace: Workspace) -> Workspace:
    """The whole of it, but each place and door is looked at again before use, and nothing counts as tried."""
    return replace(
        workspace,
        surveyed=dict.fromkeys(workspace.surveyed, -np.inf),
        doors=tuple(replace(door, seen=False) for door in workspace.doors),
        attempts=(),
        displaced=(),
        load_note="",
    )
