"""What MoveIt's files beside a description add to it: an SRDF, and joint_limits.yaml."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from glob import escape
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from bt_grasp.description.model import Description
from bt_grasp.description.text import read_xml
from bt_grasp.errors import InputError
from bt_grasp.files import read_text, warn_once
from bt_grasp.parsing import line_of, yaml_error

_LIMITS = {
    "lower": ("min_position", "has_position_limits"),
    "upper": ("max_position", "has_position_limits"),
    "velocity": ("max_velocity", "has_velocity_limits"),
    "acceleration": ("max_acceleration", "has_acceleration_limits"),
}


@dataclass(frozen=True)
class Semantics:
    """From an SRDF: the links at which chains end, named postures, and pairs of links that are not to be checked."""

    tips: tuple[str, ...] = ()
    postures: tuple[Mapping[str, float], ...] = ()
    unchecked: frozenset[frozenset[str]] = field(default_factory=frozenset)


def find_srdf(urdf: Path, description: Description) -> Path | None:
    """The one nearby that speaks of this description's links."""
    for path in _nearby(urdf, ["*.srdf", "*.srdf.xacro"]):
        try:
            semantics = read_srdf(path)
            if (named := {*semantics.tips}.union(*semantics.unchecked)) and named <= set(description.links):
                return path
        except InputError as error:
            if path.suffix == ".srdf":  # A xacro file may only lack its arguments.
                warn_once(f"warning: {error}; it is not used")
    return None


def find_limits(urdf: Path, joints: Iterable[str]) -> Path | None:
    """The one nearby that speaks of these joints."""
    for path in _nearby(urdf, ["joint_limits.yaml", f"{escape(_stem(urdf))}_*.yaml"]):
        try:
            if set(read_limits(path)) >= set(joints):
                return path
        except InputError as error:
            if path.name.endswith("joint_limits.yaml"):
                warn_once(f"warning: {error}; it is not used")
    return None


def read_srdf(path: Path) -> Semantics:
    root = read_xml(path)
    try:
        states = [
            {joint.attrib["name"]: float(joint.attrib["value"].split()[0]) for joint in state.findall("joint")}
            for state in root.findall("group_state")
        ]
        pairs = (frozenset((pair.attrib["link1"], pair.attrib["link2"])) for pair in root.findall("disable_collisions"))
        tips = tuple(chain.attrib["tip_link"] for chain in root.findall("group/chain"))
        return Semantics(tips, tuple(states), frozenset(pairs))
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"is no sound SRDF: an attribute is missing or wrong ({error})", path) from error


def read_limits(path: Path) -> dict[str, dict[str, float]]:
    """For each joint, those of lower, upper, velocity and acceleration that the file gives and does not switch off."""

    class Loader(yaml.SafeLoader):
        pass

    Loader.add_constructor("!degrees", lambda _, node: float(np.radians(float(node.value))))
    Loader.add_constructor("!radians", lambda _, node: float(node.value))
    text = read_text(path)
    try:
        tables = yaml.load(text, Loader)
    except (yaml.YAMLError, ValueError, TypeError, RecursionError) as error:
        raise yaml_error(error, path, text) from error
    if not isinstance(tables, dict) or not isinstance(tables.get("joint_limits"), dict):
        raise InputError("holds no table joint_limits, with numbers for each joint", path)
    return {str(name): _limits_of(str(name), given or {}, path, text) for name, given in tables["joint_limits"].items()}


def _limits_of(joint: str, given: Any, path: Path, text: str) -> dict[str, float]:
    if not isinstance(given, dict):
        raise InputError(f"{joint}: needs keys such as max_velocity", path, line_of((joint,), text))
    found = {}
    for ours, (theirs, switch) in _LIMITS.items():
        if theirs in given and given.get(switch, True) and str(given.get(switch)).lower() != "false":
            try:
                found[ours] = float(np.asarray_chkfinite(given[theirs], float).ravel()[0])
            except (TypeError, ValueError, IndexError, OverflowError) as error:
                raise InputError(f"{joint}.{theirs}: needs a number", path, line_of((joint, theirs), text)) from error
    return {key: value for key, value in found.items() if value > 0 or key in ("lower", "upper")}


def _stem(path: Path) -> str:
    return path.name.partition(".")[0]


def _nearby(urdf: Path, patterns: list[str]) -> list[Path]:
    """Beside it, or in its package's config or srdf folder. Those that are named after it come first."""
    here = urdf.resolve().parent
    folders = (here, here / "config", here.parent / "config", here.parent / "srdf")
    found = [path for folder in folders for pattern in patterns for path in sorted(folder.glob(pattern))]
    return sorted(dict.fromkeys(found), key=lambda path: not path.name.startswith(_stem(urdf)))
