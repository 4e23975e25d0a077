"""Following planned paths."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from bt_grasp import Input, Output, SkillFailure, perception, planning
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import View
from bt_grasp.planning.robot import NoPath, Trajectory, restarted
from bt_grasp_skills.base import RobotSkill, UpdatesWorkspace, standing_still
from bt_grasp_skills.gripping import is_held

_SHORT_RAD = 0.002
"""About a millimetre of the gripper. An arm that has stopped nearer to its goal has done what was asked."""
_DELAY_STEP_S = 0.01
"""Between the delays that are tried for a glance: a centimetre at the speed of a carry."""
MOST_JOLTS = 3
"""A force that comes back more often than this is a touch after all."""


class MoveArm(RobotSkill):
    """Follow a planned path, and wait until the arm is at rest. If it has followed that path already, it stays."""

    path = Input(Trajectory)
    moves = ("arm",)
    codes: ClassVar[tuple[str, ...]] = ("stale_plan", "arm_blocked")

    def run(self) -> None:
        joints, within = self.cell.arm.joints(), self.cell.settings.motion.arrived_within_rad
        if np.abs(joints - self.path.end).max() <= within < np.abs(joints - self.path.start).max():
            return
        self.start()
        self.wait_until(self.at_rest)
        self.confirm_arrival()

    def start(self, path: Trajectory | None = None) -> None:
        arm, path = self.cell.arm, path or self.path
        if arm.moving:  # It still rings from the last motion.
            self.wait_until(lambda: not arm.moving)
        if (gap := np.abs(arm.joints() - path.start).max()) > self.cell.settings.motion.arrived_within_rad:
            raise SkillFailure("stale_plan", f"the arm is {gap:.2f} rad from where this path starts; plan again")
        arm.follow(path)

    def at_rest(self) -> bool:
        self.progress(f"{self.cell.arm.elapsed:.1f} of {self.path.duration:.1f} s")
        return not self.cell.arm.moving

    def confirm_arrival(self) -> None:
        if (gap := np.abs(self.cell.arm.joints() - self.path.end).max()) > self.cell.settings.motion.arrived_within_rad:
            raise SkillFailure("arm_blocked", f"the arm came to rest {gap:.2f} rad short of its goal")

    def follow_guarded(self, path: Trajectory | None = None, before: Array | None = None) -> float | None:
        """The force at which the motion was stopped, or None if the path was followed to its end.

        The driver stops the arm itself, within a few of its cycles. For one that does not, each tick checks too.
        """
        arm, motion, path = self.cell.arm, self.cell.settings.motion, path or self.path
        drift = motion.force_drift_n * min(float(np.abs(path.end - path.start).max()), 1.0)
        path = replace(path, most_force_n=(limit := motion.contact_force_n + drift))
        before, felt = self.force_at_rest() if before is None else before, list[float]()

        def ended() -> bool:
            if not felt and (force := float(np.linalg.norm(arm.force() - before))) > limit:
                felt.append(force)
                arm.stop()
            return self.at_rest()

        self.start(path)
        self.wait_until(ended)
        if not felt and arm.elapsed < path.duration and np.abs(arm.joints() - path.end).max() > _SHORT_RAD:
            felt.append(max(float(np.linalg.norm(arm.force() - before)), limit))
        if not felt:
            self.confirm_arrival()
        return felt[0] if felt else None


class LiftOut(MoveArm):
    """Follow a load's way out, unless the arm is at its end already."""

    def run(self) -> None:
        if np.abs(self.cell.arm.joints() - self.path.end).max() > self.cell.settings.motion.arrived_within_rad:
            super().run()


class MoveGuarded(MoveArm):
    """Follow a planned path, but stop and fail if the gripper touches anything."""

    codes = ("contact", *MoveArm.codes)

    def run(self) -> None:
        if force := self.follow_guarded():
            raise SkillFailure("contact", f"the gripper met something, with {force:.0f} N", {"force_n": force})


class MoveUntilContact(MoveArm):
    """Follow a planned path until the gripper or its load touches something, or else to its end.

    Far from the end, a force that is gone once the arm has stopped was a jolt, and the motion goes on.
    """

    def run(self) -> None:
        cell, path, before = self.cell, self.path, self.force_at_rest()
        limits = cell.settings.motion
        for _ in range(MOST_JOLTS + 1):
            if self.follow_guarded(path, before) is None or self.way_left() < 3 * limits.placing_error_m:
                return
            if np.linalg.norm(self.force_at_rest() - before) > limits.contact_force_n / 4:
                return
            path = restarted(path, cell.arm.elapsed, cell.arm.joints())
            path = planning.within_limits(path, cell.robot, limits.most_speed_scale)

    def way_left(self) -> float:
        return float(
            np.linalg.norm((planning.gripper_pose(self.cell.robot, self.path.end) - self.gripper_pose())[:3, 3])
        )


class Carry(MoveArm):
    """Follow a path with the camera running, and bend it around anything new. If it will not bend, stop and fail.

    So too if the load slips out. Watching takes depth from the wrist: with a single or a fixed camera, there is none.
    """

    workspace = UpdatesWorkspace(always=True)
    obstacles = Output(list[Box], "what was new; the workspace now holds it too", always=True)
    appeared = Output(bool, "whether an earlier view had seen through any of that", always=True)
    followed = Output(Trajectory, "the part of the path that the arm has covered", always=True)
    codes = ("path_blocked", "grasp_lost", *MoveArm.codes)
    needs = ("camera",)

    def run(self) -> None:
        arrived = self.follow_watching()
        if not arrived and self.cell.gripper.moving:
            self.wait_until(lambda: not self.cell.gripper.moving)
        if self._has_lost_its_load():
            self.obstacles = []  # What was seen may have been the load itself, left behind.
            raise SkillFailure(
                "grasp_lost",
                f"the fingers moved to {1000 * self.cell.gripper.width():.0f} mm on the way: the load has slipped",
            )
        if not arrived:
            raise SkillFailure("path_blocked", "the way was not seen to be free, so the arm stopped")

    def follow_watching(self) -> bool:
        """False if the arm stopped short, for an obstacle or for want of a frame."""
        cell, self._running, arrived, self.obstacles = self.cell, self.path, True, []
        self.followed, self.appeared, self._suspected = standing_still(cell.arm.joints()), False, list[Box]()
        self._times, self._postures = [cell.clock.now()], [cell.arm.joints()]
        self.start()
        while cell.arm.moving:
            watches = cell.camera_kind != "mono" and cell.T_world_camera is None
            if arrived and (self._has_lost_its_load() or (watches and not self._way_is_free())):
                cell.arm.stop()
                arrived = False
            self.wait_until(partial(self._rested_or_past, cell.clock.now() + cell.settings.motion.watch_period_s))
        self.followed = self._running.until(cell.arm.elapsed)
        if arrived:
            self.confirm_arrival()
        return arrived

    def _has_lost_its_load(self) -> bool:
        load = self.workspace.load
        return load is not None and not is_held(load, self.cell.gripper.width(), self.cell.settings.motion)

    def _rested_or_past(self, time: float) -> bool:
        if (now := self.cell.clock.now()) > self._times[-1]:
            self._times.append(now)
            self._postures.append(self.cell.arm.joints())
        return self.at_rest() or now >= time

    def _way_is_free(self) -> bool:
        cell, limits = self.cell, self.cell.settings.obstacles
        try:
            view, joints = self._glance()
            own = planning.body_filter(cell.robot, joints, self.workspace.load, cell.settings.motion)
            new, self._suspected = perception.watch(view, self.workspace, self._suspected, own, limits)
            if new:
                self.appeared |= any(perception.has_appeared(box, view, self.workspace, limits) for box in new)
                self.obstacles = [*self.obstacles, *new]
                # A glimpse is enough to keep away. In a place, the next survey will show what is really there.
                fixtures, doubts = (*self.workspace.fixtures, *new), (*self.workspace.doubts, *new)
                self.workspace = workspace = replace(self.workspace, fixtures=fixtures, doubts=doubts)
                self.sleep(limits.latency_s if cell.clock.lockstep else 0.0)
                self._running = planning.bend(
                    cell.robot, workspace, self._running, cell.arm.elapsed, new[0].centre, cell.settings
                )
                cell.arm.redirect(self._running)
        except (NoPath, SkillFailure):
            return False
        return True

    def _glance(self) -> tuple[View, Array]:
        """A view, and the joints as it was exposed. It is as old as makes the glances so far fit the workspace best."""
        cell, estimate, now = self.cell, self.workspace.estimate, self.cell.clock.now()
        view, past = (
            self.take_view(True, self.workspace.load),
            Trajectory(np.array(self._times), np.array(self._postures)),
        )
        delays = np.arange(0, cell.settings.depth.most_delay_s + 1e-6, _DELAY_STEP_S)
        postures = np.asarray(view.frame.joints) + past.at(now - delays) - past.at(np.array(now))
        poses = [planning.gripper_pose(cell.robot, q) @ cell.robot.T_gripper_camera @ estimate.mount for q in postures]
        view = perception.corrected(view, estimate)
        fits = estimate.delay_fits + perception.fits_of_poses(view, poses, self.workspace)
        best = int(np.argmax(fits))
        self.workspace = replace(
            self.workspace, estimate=replace(estimate, delay_s=float(delays[best]), delay_fits=fits)
        )
        return replace(view, T_world_camera=poses[best]), postures[best]
