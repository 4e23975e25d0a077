"""The base of skills that run on a robot cell."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bt_grasp import InOut, Input, Skill, SkillFailure, access, perception, planning, rearranging
from bt_grasp.cell.settings import Settings
from bt_grasp.devices import Cell, NoFrame
from bt_grasp.executive.ports import Port
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.places import Place
from bt_grasp.perception.workspace import Detection, Load, View, Workspace
from bt_grasp.planning.robot import NoPath, Trajectory

BASE = np.zeros(3)
"""The arm's base is the world's origin."""


REMEMBERED = "{@_workspace}"
"""The key under which a run keeps its one workspace."""
_WORKSPACE_DOC = "by default the one that the run remembers"


class ReadsWorkspace(Input[Workspace]):
    """A port for the run's workspace, which a tree need not connect. The skill starts once all views are modelled.

    With `waits=False` it starts at once, and gets the workspace as it was before the view that is being modelled.
    """

    optional = True

    def __init__(self, waits: bool = True, released: bool = False) -> None:
        super().__init__(Workspace, _WORKSPACE_DOC, default=REMEMBERED, waits=waits, released=released)


class UpdatesWorkspace(InOut[Workspace]):
    """The same, for a skill that replaces the workspace by a changed one."""

    optional = True

    def __init__(self, always: bool = False) -> None:
        super().__init__(Workspace, _WORKSPACE_DOC, default=REMEMBERED, always=always)


class RobotSkill(Skill):
    """A skill that runs on a robot cell."""

    cell: Cell

    def read_port(self, port: Port[Any]) -> Any:
        if (value := super().read_port(port)) is None and port.type is Workspace and port.optional:
            return _unseen(self.cell.empty_workspace, self.cell.settings)
        return value

    def gripper_pose(self) -> Array:
        """`T_world_gripper`, from the joints as measured now."""
        return planning.gripper_pose(self.cell.robot, self.cell.arm.joints())

    def force_at_rest(self, readings: int = 3) -> Array:
        """The median of a few. Just after a motion, one reading can be some newtons off."""
        forces = []
        for _ in range(readings):
            self.sleep(0.02)
            forces.append(self.cell.arm.force())
        return np.median(forces, axis=0)

    def let_frames_catch_up(self) -> None:
        """After a motion: wait until what the camera gives was exposed at rest."""
        self.sleep(self.cell.settings.depth.most_delay_s)

    def take_frame(self, binned: bool = False) -> Frame:
        """A frame with the arm's joints as it was exposed, and its pose."""
        cell, joints = self.cell, self.cell.arm.joints()
        try:
            frame = cell.camera.capture(binned)
        except NoFrame as error:
            raise SkillFailure("camera_lost", str(error)) from error
        joints, T = joints if frame.joints is None else frame.joints, cell.T_world_camera
        T = planning.gripper_pose(cell.robot, joints) @ cell.robot.T_gripper_camera if T is None else T
        return replace(frame, T_world_camera=T, joints=joints)

    def take_view(self, glance: bool = False, load: Load | None = None, features: bool = True) -> View:
        """A frame with its depth. The robot and its load are left out of it."""
        return self.measure(self.take_frame(glance), glance, load, features)

    def measure(self, frame: Frame, glance: bool = False, load: Load | None = None, features: bool = True) -> View:
        on_robot = planning.body_filter(
            self.cell.robot, np.asarray(frame.joints), load, settings=self.cell.settings.motion
        )
        hull = None
        if load and self.cell.T_world_camera is None:
            hull = apply(invert(self.cell.robot.T_gripper_camera) @ load.T_gripper_object, load.model.hull)
        return perception.make_view(frame, self.cell.settings, on_robot, glance, features, hull)


def places_among(cell: Cell, names: Iterable[str]) -> list[Place]:
    """Those of the named places that the cell has. An empty name is its first."""
    found = (cell.place(name) for name in names if not name or name in cell.places)
    return list(dict.fromkeys(found))


def trusted(cell: Cell, workspace: Workspace, name: str) -> list[Detection]:
    """The known objects of this name, but for those in a place where someone may have reached in since."""
    stale = [place.box for place in cell.places.values() if workspace.surveyed.get(place.name) == -np.inf]
    return [o for o in workspace.objects if o.name == name and not any(box.contains(o.box.centre) for box in stale)]


def last_place_of(cell: Cell, workspace: Workspace, name: str) -> str:
    """Where to look for an object: in the open place where it was last known to be, or else the default one."""
    shut = [door.name for door in workspace.doors if not door.is_open]
    known = (thing for thing in (*workspace.objects, *workspace.remembered) if thing.name == name)
    places = (cell.place_of(thing).name for thing in known)
    return next((place for place in places if place in cell.places and place not in shut), "")


def require_open(workspace: Workspace, places: Iterable[Place]) -> None:
    for name in {place.name for place in places} & {door.name for door in workspace.doors if not door.is_open}:
        raise SkillFailure("door_shut", f"the {name} is shut; `open-door` opens it")


def stored_directions(cell: Cell, thing: Detection) -> Sequence[AccessDirection]:
    """A library object has them stored. For one modelled on the spot, they are searched for on its oriented points."""
    if thing.model.oriented:
        return access.directions_on_points(thing.model, cell.robot.gripper, settings=cell.settings.access)
    return cell.library.directions(thing.name, cell.robot.gripper)


def picks_at(cell: Cell, workspace: Workspace, place: Place) -> "rearranging.Picks":
    """The place's sketch, with what has been worked out in it. It is kept for as long as nothing there changes."""
    memo = workspace.views[-1].memo if workspace.views else {}
    key = place, workspace.objects, workspace.planes, workspace.fixtures, workspace.attempts, workspace.octree
    if memo.get("picks", (None,))[0] != key:
        for view in workspace.views:
            view.memo.pop("picks", None)
        sketch = rearranging.Sketch(workspace, place, cell.robot, cell.settings)
        memo["picks"] = key, rearranging.Picks(sketch, partial(stored_directions, cell))
    return memo["picks"][1]


def standing_still(joints: Array) -> Trajectory:
    return Trajectory(np.array([0.0, 0.02]), np.array([joints, joints]))


@lru_cache(maxsize=2)
def _unseen(empty: Workspace, settings: Settings) -> Workspace:
    return replace(empty, octree=perception.build_octree(empty, settings))


@contextmanager
def failing_without_path(where: str, code: str = "no_path") -> Iterator[None]:
    try:
        yield
    except NoPath as error:
        raise SkillFailure(code, f"no path {where}: {error}", {"rejected": error.rejected}) from error
