"""Following planned paths."""

from typing import ClassVar

import numpy as np

from bt_grasp import Input, SkillFailure
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import RobotSkill

ARRIVED_WITHIN_RAD = 0.015


class MoveArm(RobotSkill):
    """Follow a planned path, and wait until the arm is at rest."""

    path = Input(Trajectory)
    moves = ("arm",)
    codes: ClassVar[tuple[str, ...]] = ("stale_plan", "arm_blocked")

    def run(self) -> None:
        self.follow(guarded=False)

    def follow(self, guarded: bool) -> float | None:
        """The force at which a guarded motion was stopped, or None if the path was followed to its end."""
        arm, clock, path = self.cell.arm, self.cell.clock, self.path
        if (gap := np.abs(arm.joints() - path.start).max()) > ARRIVED_WITHIN_RAD:
            raise SkillFailure("stale_plan", f"the arm is {gap:.2f} rad from where this path starts; plan again")
        at_rest, began, limit = arm.force() if guarded else None, clock.now(), self.cell.settings.motion.contact_force_n
        felt: list[float] = []

        def ended() -> bool:
            self.progress(f"{min(clock.now() - began, path.duration):.1f} of {path.duration:.1f} s")
            if guarded and not felt and (force := float(np.linalg.norm(arm.force() - at_rest))) > limit:
                felt.append(force)
                arm.stop()
            return not arm.moving

        arm.follow(path)
        self.wait_until(ended)
        if not felt and (gap := np.abs(arm.joints() - path.end).max()) > ARRIVED_WITHIN_RAD:
            raise SkillFailure("arm_blocked", f"the arm came to rest {gap:.2f} rad short of its goal")
        return felt[0] if felt else None


class MoveGuarded(MoveArm):
    """Follow a planned path, but stop and fail if the gripper touches anything."""

    codes = ("contact", *MoveArm.codes)

    def run(self) -> None:
        if force := self.follow(guarded=True):
            raise SkillFailure("contact", f"the gripper met something, with {force:.0f} N", {"force_n": force})


class MoveUntilContact(MoveArm):
    """Follow a planned path until the gripper or its load touches something, or else to its end."""

    def run(self) -> None:
        self.follow(guarded=True)
