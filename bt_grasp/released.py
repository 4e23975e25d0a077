"""Import paths and names that earlier releases had. They go on working, and nothing else in the code knows of them."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "bt_grasp.campaign": "bt_grasp.cli.campaign",
    "bt_grasp.cell_file": "bt_grasp.cell.file",
    "bt_grasp.cell_format": "bt_grasp.cell.format",
    "bt_grasp.cells": "bt_grasp.cell.lookup",
    "bt_grasp.doctor": "bt_grasp.cell.doctor",
    "bt_grasp.perception.attitude": "bt_grasp.perception.recognition.attitude",
    "bt_grasp.perception.colour": "bt_grasp.perception.recognition.colour",
    "bt_grasp.perception.contours": "bt_grasp.perception.recognition.contours",
    "bt_grasp.perception.egi": "bt_grasp.perception.recognition.egi",
    "bt_grasp.perception.frame_files": "bt_grasp.perception.scene.frame_files",
    "bt_grasp.perception.gaps": "bt_grasp.perception.depth.gaps",
    "bt_grasp.perception.heap": "bt_grasp.perception.depth.needle_map",
    "bt_grasp.perception.intruders": "bt_grasp.perception.scene.new_obstacles",
    "bt_grasp.perception.locality": "bt_grasp.perception.scene.locality",
    "bt_grasp.perception.needle_fit": "bt_grasp.perception.recognition.needle_fit",
    "bt_grasp.perception.octree": "bt_grasp.perception.scene.octree",
    "bt_grasp.perception.oriented": "bt_grasp.perception.reconstruction.oriented",
    "bt_grasp.perception.pairs": "bt_grasp.perception.recognition.point_pairs",
    "bt_grasp.perception.photometric": "bt_grasp.perception.depth.photometric",
    "bt_grasp.perception.planes": "bt_grasp.perception.scene.planes",
    "bt_grasp.perception.prism": "bt_grasp.perception.depth.prism",
    "bt_grasp.perception.recognition": "bt_grasp.perception.recognition.texture",
    "bt_grasp.perception.recorded": "bt_grasp.perception.scene.recorded",
    "bt_grasp.perception.refinement": "bt_grasp.perception.recognition.refinement",
    "bt_grasp.perception.regions": "bt_grasp.perception.recognition.regions",
    "bt_grasp.perception.registration": "bt_grasp.perception.scene.registration",
    "bt_grasp.perception.segments": "bt_grasp.perception.reconstruction.segments",
    "bt_grasp.perception.sfm": "bt_grasp.perception.reconstruction.sfm",
    "bt_grasp.perception.shape": "bt_grasp.perception.recognition.shape",
    "bt_grasp.perception.shape_model": "bt_grasp.perception.recognition.shape_model",
    "bt_grasp.perception.stereo": "bt_grasp.perception.depth.stereo",
    "bt_grasp.perception.triangles": "bt_grasp.perception.scene.triangles",
    "bt_grasp.perception.unknown": "bt_grasp.perception.reconstruction.unknown",
    "bt_grasp.perception.verification": "bt_grasp.perception.recognition.verification",
    "bt_grasp.perception.viewpoints": "bt_grasp.perception.scene.viewpoints",
    "bt_grasp.perception.views": "bt_grasp.perception.scene.views",
    "bt_grasp.perception.volume": "bt_grasp.perception.reconstruction.volume",
    "bt_grasp.planning.manoeuvres": "bt_grasp.planning.pick_and_place",
    "bt_grasp.planning.offers": "bt_grasp.planning.handover",
    "bt_grasp.safety": "bt_grasp.cell.guards",
    "bt_grasp.settings": "bt_grasp.cell.settings",
    "bt_grasp_skills.filming": "bt_grasp_skills.single_camera",
    "bt_grasp_skills.taking": "bt_grasp_skills.handover",
}
"""Where each module is now."""
_PACKAGES = tuple(f"bt_grasp.perception.{name}" for name in ("contours", "photometric", "sfm"))
"""Of those, the packages, whose modules have moved with them."""

_RETIRED_SKILLS = {
    "access": "FindBlockers MOST_WAYS MOST_BEHIND",
    "driving": "PlaceOnMap Drive",
    "filming": "MatchViews MoveFilming ReconstructFilm",
    "heaps": "NoteRegion",
    "looking": "KeepFrame CatchUp",
    "modelling": "RecognizeByPrint UpdateTarget",
    "motion": "MoveWatching",
    "paths": "PlanRetreat PlanDelivery PlanPutBack",
    "taking": "ChooseOfferedGrasp StandUpright",
    "unknown": "RefineModel",
}

RENAMED = {
    "bt_grasp.executive.leaves": {"BehaviourNode": "bt_grasp.executive.plain:BehaviourNode"},
    "bt_grasp.geometry.camera": {"Film": "ImageSequence"},
    "bt_grasp.perception": {
        "find_intruders": "find_new_obstacles",
        "recognize_by_print": "recognize_by_texture",
        "views_from_film": "views_from_sequence",
    },
    "bt_grasp.perception.intruders": {"find_intruders": "find_new_obstacles"},
    "bt_grasp.perception.recognition": {"recognize_by_print": "recognize_by_texture"},
    "bt_grasp.perception.sfm.views": {"views_from_film": "views_from_sequence"},
    "bt_grasp.planning": {"choose_offered_grasp": "choose_handover_grasp"},
    "bt_grasp.planning.offers": {"choose_offered_grasp": "choose_handover_grasp"},
    "bt_grasp.planning.manoeuvres": {"plan_retreat": "bt_grasp.planning.retreats:plan_retreat"},
} | {
    f"bt_grasp_skills.{module}": {name: f"bt_grasp_skills.released:{name}" for name in names.split()}
    for module, names in _RETIRED_SKILLS.items()
}
"""By the module that had it: each old name's new one, written `module:name` if it is in another module now."""


def _present_path(module: str) -> str:
    package, _, last = module.rpartition(".")
    if module in MOVED:
        return MOVED[module]
    return f"{MOVED[package]}.{last}" if package in _PACKAGES else module


def _forwarding(module: str, own: Callable[[str], Any] | None) -> Callable[[str], Any]:
    """A module's `__getattr__`. `own` is the one that it has already."""

    def look_up(name: str) -> Any:
        home, _, new_name = RENAMED.get(module, {}).get(name, name).rpartition(":")
        home = home or _present_path(module)
        if (home, new_name) != (module, name) and not name.startswith("__"):
            return getattr(import_module(home), new_name)
        if own:
            return own(name)
        raise AttributeError(f"module '{module}' has no attribute '{name}'")

    return look_up


class _Loader:
    """Runs the module's file, if there still is one, and then lets it answer for its old names."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        members = vars(module)
        if self._inner:
            self._inner.exec_module(module)
        else:
            present = vars(import_module(_present_path(module.__name__)))
            members.update({name: value for name, value in present.items() if not name.startswith("__")})
        members["__getattr__"] = _forwarding(module.__name__, members.get("__getattr__"))


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in RENAMED and _present_path(name) == name:
            return None
        spec = PathFinder.find_spec(name, path) if path else None
        if spec is None or spec.loader is None:
            spec = ModuleSpec(name, None, is_package=name in _PACKAGES)
        loader: Any = _Loader(spec.loader)
        spec.loader = loader
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder)
