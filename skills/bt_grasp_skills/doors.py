"""Opening and shutting doors and drawers by the handle."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from bt_grasp import Condition, Input, Output, SkillFailure, perception, planning
from bt_grasp.access.grasp import Grasp
from bt_grasp.devices import Cell
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.perception.doors import Door
from bt_grasp.perception.workspace import Viewpoint, Workspace
from bt_grasp.planning.door_way import DoorWay
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace, failing_without_path
from bt_grasp_skills.motion import MoveArm

_PLACE = "one of the cell's places; by default its first"
_CLOSING_STEP_M, _MOST_YIELDS = 0.002, 8
"""Between looks at the force as the fingers close, so that each comes 1 mm nearer; and the steps of one yielding."""
_LATCH_M, _END_M, _BEYOND_M = 0.012, 0.02, 0.012
"""Of the handle's way: within which a latch holds; which is crept at either end; and past shut, to be sure of it."""
_SAME_RAD = 0.002
"""An arm under load is this near to where it was sent. If not, its driver cannot say where it has stopped."""
_GROWTH = 1.5
"""Of each step of a yielding, until one overshoots: the arm's compliance differs tenfold with the direction."""
_FIRST_M, _MOST_GROWTH, _MOST_STRIDES = 0.012, 2.5, 60
"""The first stride, in which a hinge that is 15 mm wrong presses with under 10 N. A door takes about 25."""


class Wanted(Enum):
    open = auto()
    shut = auto()


def _door_of(cell: Cell, workspace: Workspace | None, place: str) -> Door | None:
    name = cell.place(place).name
    return next((door for door in (workspace or cell.empty_workspace).doors if door.name == name), None)


class IsDoorKnown(Condition):
    """Succeed if a place has no door, or if it is known how that stands."""

    cell: Cell
    workspace = ReadsWorkspace(waits=False)
    place = Input(str, _PLACE, default="")

    def check(self) -> bool:
        return (door := _door_of(self.cell, self.workspace, self.place)) is None or door.seen


class IsDoorAt(IsDoorKnown):
    """Succeed if a place has no door, or if that stands as is wanted."""

    wanted = Input(Wanted, "open or shut")

    def check(self) -> bool:
        door = _door_of(self.cell, self.workspace, self.place)
        return door is None or (door.is_open if self.wanted is Wanted.open else door.is_shut)


class _AtDoor(RobotSkill):
    workspace: Any = ReadsWorkspace()
    place = Input(str, _PLACE, default="")

    @property
    def door(self) -> Door:
        if (door := _door_of(self.cell, self.workspace, self.place)) is None:
            raise SkillFailure("not_found", f"the {self.cell.place(self.place).name} has no door")
        return door


class ChooseViewsOfDoor(_AtDoor):
    """Viewpoints that show a door's handle, and the open places over which it moves."""

    viewpoints = Output(list[Viewpoint], "best first")
    places = Output(list[str])
    codes = ("not_found",)

    def run(self) -> None:
        door, shut = self.door, [door.name for door in self.workspace.doors]
        corners = np.vstack([door.parts_at(opening)[0].corners for opening in np.linspace(0, door.travel, 12)])
        self.viewpoints = perception.handle_views(door, self.cell.settings.scan)
        self.places = [
            name
            for name, place in self.cell.places.items()
            if name not in shut
            and place.box.contains(np.c_[corners[:, :2], np.full(len(corners), place.box.centre[2])]).any()
        ]


class FindDoorHandle(_AtDoor):
    """Find a door's handle in the latest view, and so how far it stands open."""

    workspace = UpdatesWorkspace()
    codes = ("not_found",)

    def run(self) -> None:
        workspace, old = self.workspace, self.door
        if not workspace.views or (door := perception.find_handle(old, workspace.views[-1].cloud)) is None:
            raise SkillFailure("not_found", f"the {old.name}'s handle is not to be seen where the cell file has it")
        if door.is_shut and old.is_shut:
            self.workspace = replace(workspace, doors=tuple(door if one is old else one for one in workspace.doors))
        else:
            self.workspace = perception.with_door(workspace, door, self.cell.settings)


class PlanDoorMotion(_AtDoor):
    """Find a hold of the handle in which the arm can follow the door, and plan the way to it."""

    wanted = Input(Wanted, "open or shut")
    grasp = Output(Grasp)
    transit = Output(Trajectory, "the free path to before the handle")
    insertion = Output(Trajectory, "from there until it is between the fingers")
    way = Output(DoorWay)
    codes = ("no_path", "not_found")
    needs = ("arm",)

    def run(self) -> None:
        cell, door = self.cell, self.door
        with failing_without_path(f"to {self.wanted.name} the {door.name}"):
            self.grasp, self.transit, self.insertion, self.way = planning.plan_door(
                cell.robot, self.workspace, cell.arm.joints(), door, self.wanted is Wanted.open, cell.settings
            )


@dataclass(eq=False)
class Hold:
    """The force that the wrist read before it touched the handle, and the joints to which the arm was last sent.

    The next motion starts from those. Starting from the measured ones, a little aside, would jolt the handle.
    """

    unloaded: Array
    joints: Array


class _Yielding(_AtDoor, MoveArm):
    _hold: Hold

    def follow(self, path: Trajectory, limit: float) -> float | None:
        self.path = path
        force, arm = self.follow_guarded(before=self.force_at_rest(), limit=limit), self.cell.arm
        # The reflex may have cut short a step so small that it counts as having arrived.
        sent = path.at(np.array(arm.elapsed))
        self._hold.joints = sent if np.abs(sent - arm.joints()).max() < _SAME_RAD else arm.joints()
        return force

    def force(self) -> Array:
        return self.force_at_rest() - self._hold.unloaded

    def relax(self, moving: Door | None = None) -> float:
        """Give way in growing steps, but not along a `moving` door's own way. Returns how hard it pressed at first."""
        cell, limits = self.cell, self.cell.settings.doors
        along = unit(moving.velocity(self.gripper_pose()[:3, 3])) if moving else np.zeros(3)
        pressed: list[Array] = []
        gain = limits.give_m_n / _GROWTH
        for _ in range(_MOST_YIELDS):
            force = self.force()
            across = force - along * (force @ along)
            gain *= 1 / _GROWTH**2 if pressed and across @ pressed[-1] < 0 else _GROWTH
            pressed.append(across)
            if np.linalg.norm(across) < limits.relaxed_n:
                break
            step = planning.small_step(cell.robot, self._hold.joints, gain * across, limits.creep_m_s, cell.settings)
            self.follow(replace(step, pushes=self.gripper_pose()[:3, 3]), limits.most_force_n)
        return float(np.linalg.norm(pressed[0]))


class CloseOnHandle(_Yielding):
    """Close the fingers on a handle little by little, giving way to the one that meets it first."""

    path: Any = None
    insertion = Input(Trajectory, "by which the arm has come to the handle")
    hold = Output(Hold)
    moves = ("arm", "gripper")
    codes = ("grasp_lost", "no_path", "not_found")

    def run(self) -> None:
        gripper, door, settings = self.cell.gripper, self.door, self.cell.settings
        self.hold = self._hold = Hold(self.force_at_rest(), self.insertion.end)
        least = max(door.handle_m - _CLOSING_STEP_M, self.cell.robot.gripper.min_opening)
        with failing_without_path(f"with the {door.name}'s handle"):
            for width in np.arange(gripper.width(), least, -_CLOSING_STEP_M)[1:]:
                gripper.open(float(width))
                self.wait_until(lambda: not gripper.moving)
                self.relax()
            gripper.grip(min(settings.doors.grip_n, settings.motion.grip_force_n))
            self.wait_until(lambda: not gripper.moving)
            _require_held(self.cell, door)
            self.relax()


def _require_held(cell: Cell, door: Door) -> None:
    if not door.handle_m / 2 < (width := cell.gripper.width()) < door.handle_m + cell.settings.motion.grip_tolerance_m:
        expected = f"the {door.name}'s handle is {1000 * door.handle_m:.0f} mm thick"
        message = f"the fingers are {1000 * width:.0f} mm apart, but {expected}"
        raise SkillFailure("grasp_lost", message)


class YieldAlongDoor(_Yielding):
    """Move a door by its handle. After each stride, give way sideways, and fit the hinge or slide afresh."""

    workspace = UpdatesWorkspace(always=True)
    way = Input(DoorWay)
    hold = Input(Hold)
    path: Any = None
    needs = ("gripper",)
    codes = ("door_stuck", "new_hold", "grasp_lost", "no_path", "not_found")

    def run(self) -> None:
        self._track, self._now, self._stride_m = [self.gripper_pose()[:3, 3]], self.door, _FIRST_M
        self._hold = replace(self.hold)
        limits, goal, metre = self.cell.settings.doors, self.way.goal, 1 / self.door.lever_m
        try:
            with failing_without_path(f"with the {self.door.name}'s handle"):
                if self.way.opens:
                    self._go(min(self.door.opening + _LATCH_M * metre, goal), 2 * limits.creep_m_s)
                    self._go(goal - _END_M * metre, limits.speed_m_s)
                    self._go(goal, 2 * limits.creep_m_s, to_a_stop=True)
                elif goal:
                    self._go(goal, limits.speed_m_s)
                    raise SkillFailure("new_hold", f"the {self.door.name} needs another hold for the rest of its way")
                else:
                    self._go(min(_END_M * metre, self.door.opening), limits.speed_m_s)
                    self._go(-_BEYOND_M * metre, limits.creep_m_s, to_a_stop=True)
            if not (self._now.is_open if self.way.opens else self._now.is_shut):
                raise self._stuck()
        except SkillFailure as failure:
            self._now = replace(self._now, seen=failure.code != "grasp_lost")
            raise
        finally:
            self.workspace = perception.with_door(self.workspace, self._now, self.cell.settings)

    def _go(self, opening: float, speed: float, to_a_stop: bool = False) -> None:
        """In strides that end gently. The reflex is only a last resort, since its sudden stop knocks the handle."""
        cell, limits = self.cell, self.cell.settings.doors
        while len(self._track) < _MOST_STRIDES:
            door, softness = self._now, min(np.hypot(*self._track[-1][:2]) / limits.stiff_within_m, 1) ** 2
            stride = min(self._stride_m, softness * limits.most_stride_m) / door.lever_m
            to = float(np.clip(opening, door.opening - stride, door.opening + stride))
            path = planning.door_stretch(cell.robot, door, self.way, self._hold.joints, to, speed, cell.settings)
            most = cell.settings.motion.contact_force_n if to_a_stop else limits.most_force_n
            stopped, force = self.follow(path, most), self.force()
            along = abs(force @ unit(door.velocity(self.gripper_pose()[:3, 3])))
            _require_held(cell, door)
            pressed = self.relax(door)
            self._track.append(self.gripper_pose()[:3, 3])
            self._now = self.door.fitted(np.array(self._track))
            gone = abs(self._now.opening - door.opening) * door.lever_m
            self._stride_m = max(gone * min(limits.yield_force_n / max(pressed, 1e-3), _MOST_GROWTH), _FIRST_M / 2)
            if stopped and along > min(pressed, most / 2):  # It resists along its way.
                if self._now.is_open if self.way.opens else self._now.is_shut:
                    return
                if not to_a_stop and along > cell.settings.motion.contact_force_n / 2:  # Less is left of a jolt.
                    break
                to_a_stop = False
            elif not stopped and to == opening:
                return
        raise self._stuck()

    def _stuck(self) -> SkillFailure:
        door = self._now
        message = (
            f"the {door.name} will not move on, with its handle {1000 * door.opening * door.lever_m:.0f} mm from shut"
        )
        return SkillFailure("door_stuck", message)
