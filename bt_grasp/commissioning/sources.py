"""From the files that a user has, or a robot that is running, to the text of a cell file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Protocol

from bt_grasp.commissioning.anatomy import Anatomy, NoGripper, find_anatomy
from bt_grasp.commissioning.cell_text import toml_text
from bt_grasp.commissioning.new_cell import Given, NewCell, work_out_cell
from bt_grasp.commissioning.tables import real_tables, simulated_tables
from bt_grasp.description import extras
from bt_grasp.description.reading import description_of, read_description
from bt_grasp.description.text import parse_xml, read_xml
from bt_grasp.description.writing import URDF_NAME
from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import Array

_UNITS = "Metres and radians unless a key says otherwise. The arm's base is the origin, and x points forward."


@dataclass(frozen=True)
class Sources:
    urdf: Path | None
    gripper_urdf: Path | None = None
    flange: str | None = None
    search: tuple[Path, ...] = ()
    arguments: Mapping[str, str] = field(default_factory=dict)
    srdf: Path | None = None
    limits: Path | None = None


@dataclass(frozen=True, eq=False)
class Devices:
    """A running robot's keys for [driver] and [camera]; and its wrist camera's link, with the lens's pose in that."""

    driver: Mapping[str, Any]
    camera: Mapping[str, Any]
    lens: tuple[str, Array] | None
    notes: tuple[str, ...]


class RunningRobot(Protocol):
    """What an entry point in the group bt_grasp.robots gives, having listened to a robot."""

    description: str
    positions: Mapping[str, float]

    def devices(self, anatomy: Anatomy) -> Devices: ...


def running_robot(
    python: str | None, chosen: Mapping[str, str], described: bool, progress: Callable[[str], None]
) -> RunningRobot:
    """`chosen` settles which of several topics or actions is meant. `described` asks for the description too."""
    progress("listening to the robot")
    robot: RunningRobot = entry_points(group="bt_grasp.robots")["ros2"].load()(python, chosen, described)
    return robot


def write_cell(
    sources: Sources, running: RunningRobot | None, folder: Path, folder_name: str, progress: Callable[[str], None]
) -> tuple[NewCell, str, list[str]]:
    """Fills `folder`, which is to be `folder_name` beside the cell file. Gives the cell, its file's text, and notes."""
    progress("reading the description")
    urdf = sources.urdf
    try:
        anatomy, semantics, srdf = _anatomy(sources, running, False, progress)
    except NoGripper as first:  # Some makers' collision shapes are capsules that swallow the fingers.
        try:
            anatomy, semantics, srdf = _anatomy(sources, running, True, lambda text: None)
        except InputError:
            raise first from None
        note = f"The links are taken as they are drawn, since with its collision shapes the description {first.cause}"
        anatomy = replace(anatomy, notes=(*anatomy.notes, note))
    limits = sources.limits or (urdf and extras.find_limits(urdf, [joint.name for joint in anatomy.joints]))
    given, notes = Given(semantics, extras.read_limits(limits) if limits else {}), list(anatomy.notes)
    if not all("acceleration" in given.limits.get(joint.name, {}) for joint in anatomy.joints):
        notes.append("No file gave the joints' accelerations, so they are guessed from their speeds.")
    devices = running.devices(anatomy) if running else None
    if running and devices:
        given, notes = replace(given, camera=devices.lens, positions=running.positions), [*notes, *devices.notes]
    cell, path = work_out_cell(anatomy, given, folder, progress), f"{folder_name}/{URDF_NAME}"
    tables = real_tables(cell, path, devices.driver, devices.camera) if devices else simulated_tables(cell, path)
    used = ["the running robot"] * bool(running) + [f.name for f in (urdf, sources.gripper_urdf, srdf, limits) if f]
    heading = f"Worked out by `bt-grasp cell new` from {', '.join(used)}."
    return cell, toml_text("\n".join([heading, _UNITS, *notes]), tables), notes


def _anatomy(
    sources: Sources, running: RunningRobot | None, as_drawn: bool, progress: Callable[[str], None]
) -> tuple[Anatomy, extras.Semantics, Path | None]:
    urdf, own, search, topic = sources.urdf, sources.gripper_urdf, sources.search, Path("robot_description")
    root = (
        read_xml(urdf, sources.arguments, search) if urdf else parse_xml(running.description if running else "", topic)
    )
    arm = description_of(root, urdf or topic, search, as_drawn)
    gripper = read_description(own, sources.arguments, search, as_drawn) if own else None
    srdf = sources.srdf or (urdf and extras.find_srdf(urdf, arm))
    semantics = extras.read_srdf(srdf) if srdf else extras.Semantics()
    progress("finding the arm and its fingers")
    anatomy = find_anatomy(arm, gripper, sources.flange, semantics.tips)
    return anatomy, semantics, srdf
