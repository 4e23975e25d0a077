"""Working the gripper."""

from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp import Condition, InOut, Input, Output, SkillFailure, access
from bt_grasp.access.grasp import Grasp
from bt_grasp.access.holding import FROM_THE_SIDE, GRAVITY_M_S2
from bt_grasp.cell.settings import MotionSettings
from bt_grasp.devices import Cell
from bt_grasp.errors import DeviceError
from bt_grasp.geometry.poses import Array, apply, shifted, unit
from bt_grasp.perception.workspace import Detection, Load
from bt_grasp.planning.robot import Trajectory
from bt_grasp.rearranging.moves import Move
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace

_AFTER_A_SLIP = 1.3
"""Small steps, since a load may also slip for a bad grasp, and too hard a grip crushes it."""
WEIGHT_READINGS = 7
"""Weighing needs a steadier median than a guard does."""
_NOISE_SHOWS = 3.0
"""Times one reading's deviation: over four times that of the difference of two weighings."""
_TWISTS_AT = 0.17
"""Of the grip's force. A harder pull may turn the load between the pads, until it meets the palm."""
_DRAWN_OUT_S = 0.6
"""Fingers take about this long to show that what they held has gone."""
PULL_LASTS_S = 0.12
"""Longer than a knock, and too short for the person to notice."""


def is_held(load: Load, width: float, settings: MotionSettings) -> bool:
    """Whether fingers that are `width` metres apart can be holding the load."""
    least, most = load.width - settings.grip_tolerance_m, load.width + settings.grip_tolerance_m
    if load.model.oriented:
        least = min(least, settings.unknown_grip_share * load.width)
        most += settings.grip_tolerance_m / 2
    return max(least, settings.empty_below_m) <= width <= most


def _tell_of_load(cell: Cell, weight: float, centre: Array) -> None:
    """An arm whose reflexes go by its own model must know what it carries."""
    if set_load := getattr(cell.devices.get("arm"), "set_load", None):
        set_load(weight / GRAVITY_M_S2, centre)


class OpenGripper(RobotSkill):
    """Open the gripper: fully, or as far as a grasp asks for."""

    grasp = Input(Grasp, "open only to this grasp's approach width", default=None)
    moves = ("gripper",)

    def run(self) -> None:
        gripper, width, shape = self.cell.gripper, self._width(), self.cell.robot.gripper
        width = shape.max_opening if shape.fixed_finger and width else max(width, shape.min_opening)
        tolerance = self._tolerance(width - gripper.width())
        _tell_of_load(self.cell, 0.0, np.zeros(3))
        gripper.open(width)
        self.wait_until(lambda: not gripper.moving)
        if abs(gripper.width() - width) > tolerance:
            message = f"the gripper stopped at {1000 * gripper.width():.0f} mm on its way to {1000 * width:.0f} mm"
            raise DeviceError("gripper_fault", message)

    def _width(self) -> float:
        return self.grasp.opening if self.grasp else self.cell.robot.gripper.max_opening

    def _tolerance(self, travel: float) -> float:
        return self.cell.settings.motion.opened_within_m


class SetFingers(OpenGripper):
    """Set the fingers apart, or together, as a push needs them."""

    move = Input(Move)

    def _width(self) -> float:
        return self.move.opening


class GraspObject(RobotSkill):
    """Close the gripper on the target, which in the workspace turns from an obstacle into the load.

    The force suits its likely weight, and how far from its middle it is held.
    """

    workspace = UpdatesWorkspace()
    target = Input(Detection)
    grasp = Input(Grasp)
    removal = Input(Trajectory, "its way out, by which it can be put back at any later time", default=None)
    moves = ("gripper",)
    needs = ("arm",)
    codes = ("gripper_fault",)

    def run(self) -> None:
        gripper, motion = self.cell.gripper, self.cell.settings.motion
        before, empty = gripper.width(), float(-self.force_at_rest()[2])
        force = _force_for(self, self.target, access.expected_weight(self.target.model, motion))
        gripper.grip(force)
        self.wait_until(lambda: not gripper.moving)
        if before - gripper.width() < self.cell.settings.motion.opened_within_m / 3:
            raise SkillFailure(
                "gripper_fault", f"the fingers did not move from {1000 * before:.0f} mm when told to close"
            )
        workspace = self.workspace.picked(self.target, self.gripper_pose(), self.grasp.width)
        how: dict[str, Any] = {"force_n": force, "empty_n": empty, "grasp": self.grasp, "removal": self.removal}
        self.workspace = replace(workspace, load=workspace.load and replace(workspace.load, **how))


class TightenGrip(RobotSkill):
    """Weigh the load that has been lifted, and grip it harder if it needs that."""

    workspace = UpdatesWorkspace()
    moves = ("gripper",)
    needs = ("arm",)

    def run(self) -> None:
        if (load := self.workspace.load) is None or load.empty_n is None:
            return
        weight = float(-self.force_at_rest(WEIGHT_READINGS)[2]) - load.empty_n
        force = _force_for(self, Detection(load.model, self.gripper_pose() @ load.T_gripper_object, 1.0), weight)
        if force > load.force_n:
            self.cell.gripper.grip(force)
            self.wait_until(lambda: not self.cell.gripper.moving)
        _tell_of_load(self.cell, max(weight, 0.0), apply(load.T_gripper_object, load.model.box.centre))
        self.workspace = replace(self.workspace, load=replace(load, force_n=max(force, load.force_n), empty_n=None))


class GripAgain(RobotSkill):
    """Close the fingers on any load as hard as before, since a stop may have come as they began to let go."""

    workspace = ReadsWorkspace()
    moves = ("gripper",)

    def run(self) -> None:
        if load := self.workspace.load:
            self.cell.gripper.grip(load.force_n or self.cell.settings.motion.grip_force_n)
            self.wait_until(lambda: not self.cell.gripper.moving)


def _force_for(skill: GraspObject | TightenGrip, thing: Detection, weight: float) -> float:
    """Each time that it has slipped out, it counts as heavier."""
    slips = [old for old in skill.workspace.attempts if old.code == "grasp_lost" and old.subject == thing.name]
    T, cell = shifted(thing.T_world_object, -skill.gripper_pose()[:3, 3]), skill.cell
    motion, sideways = cell.settings.motion, skill.gripper_pose()[2, 2] > FROM_THE_SIDE
    force = access.grip_force(thing.model, T, weight * _AFTER_A_SLIP ** len(slips), cell.robot.gripper, motion)
    return max(force, min(motion.side_grip_n, motion.grip_force_n) * sideways)


class CheckGrasp(Condition):
    """Succeed while the fingers stand as far apart as the load is wide."""

    cell: Cell
    workspace = ReadsWorkspace()
    needs = ("gripper",)
    codes = ("grasp_lost",)

    def check(self) -> bool:
        load, width = self.workspace.load if self.workspace else None, self.cell.gripper.width()
        if load is None:
            raise SkillFailure("grasp_lost", "nothing has been grasped")
        if not is_held(load, width, self.cell.settings.motion):
            expected = f"the {load.model.name} is {1000 * load.width:.0f} mm wide"
            message = f"the fingers are {1000 * width:.0f} mm apart, but {expected}"
            raise SkillFailure("grasp_lost", message, {"width_m": width, "expected_m": load.width})
        return True


class HasNoLoad(Condition):
    """Succeed if, as far as the workspace knows, the gripper holds nothing."""

    workspace = ReadsWorkspace()

    def check(self) -> bool:
        return not (self.workspace and self.workspace.load)


class WaitForPull(RobotSkill):
    """Hold still until something pulls at the load, and keeps pulling. A knock or a push does not count.

    With a light grip a lighter pull counts, and so does any that draws the load out of the fingers.
    """

    workspace = ReadsWorkspace()
    seconds = Input(float, "how long to wait", default=20.0)
    needs = ("arm", "gripper")
    codes = ("not_taken", "grasp_lost")

    def run(self) -> None:
        cell, outwards = self.cell, unit(self.gripper_pose()[:3, 3] * (1, 1, 0))
        before, end = self.force_at_rest(), cell.clock.now() + self.seconds
        since, tugged, motion, width = cell.clock.now(), -np.inf, cell.settings.motion, cell.gripper.width()
        grip = self.workspace.load.force_n if self.workspace.load else 0.0
        enough = min(motion.pull_force_n, _TWISTS_AT * grip or np.inf)
        while cell.clock.now() - since < PULL_LASTS_S:
            if cell.clock.now() > end:
                raise SkillFailure("not_taken", f"nobody pulled at the load for {self.seconds:g} s")
            self.sleep(0.04)
            change = cell.arm.force() - before
            # Away from the robot, or upwards: either way, someone has the weight.
            pull, now = max(change @ outwards, change[2]), cell.clock.now()
            since = now if pull < enough else since
            tugged = now if change @ outwards > motion.pull_force_n / 3 else tugged
            if cell.gripper.width() < width - motion.grip_tolerance_m:
                if now - tugged < _DRAWN_OUT_S:
                    return
                raise SkillFailure("grasp_lost", "the load has left the fingers, and nobody pulled at it")


class ReleaseObject(OpenGripper):
    """Open the gripper. In the workspace, the load turns into an obstacle where it now is."""

    workspace = UpdatesWorkspace()
    needs = ("arm",)

    def run(self) -> None:
        T = self.gripper_pose()
        super().run()
        self.workspace = self.workspace.released(T)

    def _tolerance(self, travel: float) -> float:
        """Half way is enough to let go. After a rim grasp, a finger may meet the cup's far wall or its handle."""
        return max(self.cell.settings.motion.opened_within_m, travel / 2)


class LetGo(ReleaseObject):
    """Part the fingers a little from where they stand, which frees whatever they may be closed on."""

    def _width(self) -> float:
        cell = self.cell
        return min(cell.gripper.width() + cell.settings.motion.grip_tolerance_m, cell.robot.gripper.max_opening)


class ReadWeight(RobotSkill):
    """Read the downward force on the gripper, with the arm at rest."""

    newtons = Output(float)
    needs = ("arm",)

    def run(self) -> None:
        self.newtons = float(-self.force_at_rest(WEIGHT_READINGS)[2])


class CheckSinglePart(RobotSkill):
    """Fail if the load weighs as much as two parts: by the library's mass, or else by the lightest load so far.

    Both readings should be from about the same posture. A part that is lighter than their noise goes unnoticed.
    """

    workspace = ReadsWorkspace()
    empty = Input(float, "the weight that was read before the grasp")
    loaded = Input(float, "and after the lift")
    lightest = InOut(float, "in newtons; 0 before the first", default=0.0)
    codes = ("double_pick",)
    needs = ("arm",)

    def run(self) -> None:
        load, weight = self.workspace.load, self.loaded - self.empty
        one = GRAVITY_M_S2 * load.model.mass_kg if load and load.model.mass_kg else self.lightest
        error = self.cell.settings.motion.weighing_error_n
        if one and weight > max(1.6 * one, one + error) and weight > one + _NOISE_SHOWS * self._noise():
            raise SkillFailure("double_pick", f"the load weighs {weight:.2f} N, and one part {one:.2f} N")
        if weight > self.cell.settings.motion.weighing_error_n:
            self.lightest = min(weight, self.lightest or weight)

    def _noise(self) -> float:
        return float(np.std([self.force_at_rest(1)[2] for _ in range(2 * WEIGHT_READINGS)]))
