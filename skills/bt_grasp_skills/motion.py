"""Following planned paths."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from bt_grasp import Input, Output, SkillFailure, perception, planning
from bt_grasp.executive.ports import Port
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import View, Workspace
from bt_grasp.planning.robot import NoPath, Trajectory, restarted
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace, standing_still
from bt_grasp_skills.gripping import is_held

_SHORT_RAD = 0.002
"""About a millimetre of the gripper. An arm that has stopped nearer to its goal has done what was asked."""
_DELAY_STEP_S = 0.01
"""Between the delays that are tried for a glance: a centimetre at the speed of a carry."""
MOST_JOLTS = 3
"""A force that comes back more often than this is a touch after all."""


def met_something(force: float) -> SkillFailure:
    return SkillFailure("contact", f"the gripper met something, with {force:.0f} N", {"force_n": force})


class MoveArm(RobotSkill):
    """Follow a planned path, and wait until the arm is at rest. If it has followed that path already, it stays.

    A force that the motion itself does not account for stops it.
    """

    path = Input(Trajectory)
    workspace: Port[Workspace] = ReadsWorkspace(waits=False)
    moves: ClassVar[tuple[str, ...]] = ("arm",)
    codes: ClassVar[tuple[str, ...]] = ("contact", "stale_plan", "arm_blocked")

    def run(self) -> None:
        if self.has_arrived():
            return
        if force := self.follow_guarded(before=self.cell.arm.force(), limit=self.free_force()):
            raise met_something(force)

    def has_arrived(self) -> bool:
        joints, within = self.cell.arm.joints(), self.cell.settings.motion.arrived_within_rad
        return bool(np.abs(joints - self.path.end).max() <= within < np.abs(joints - self.path.start).max())

    def was_stopped(self, path: Trajectory) -> bool:
        """By the driver's own reflex."""
        arm = self.cell.arm
        return bool(arm.elapsed < path.duration and np.abs(arm.joints() - path.end).max() > _SHORT_RAD)

    def free_force(self) -> float:
        """An arm that starts pressed against something may feel that force go."""
        pressed = float(np.linalg.norm(self.cell.arm.force()))
        return pressed + planning.free_force(self.cell.robot, self.path, self.workspace.load, self.cell.settings)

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

    def confirm_arrival(self, path: Trajectory | None = None) -> None:
        gap = np.abs(self.cell.arm.joints() - (path or self.path).end).max()
        if gap > self.cell.settings.motion.arrived_within_rad:
            raise SkillFailure("arm_blocked", f"the arm came to rest {gap:.2f} rad short of its goal")

    def follow_guarded(
        self, path: Trajectory | None = None, before: Array | None = None, limit: float | None = None
    ) -> float | None:
        """The force at which the motion was stopped, or None if the path was followed to its end.

        The driver stops the arm itself, within a few of its cycles. For one that does not, each tick checks too.
        """
        arm, motion, path = self.cell.arm, self.cell.settings.motion, path or self.path
        drift = motion.force_drift_n * min(float(np.abs(path.end - path.start).max()), 1.0)
        path = replace(path, most_force_n=(limit := limit or motion.contact_force_n + drift))
        before, felt = self.force_at_rest() if before is None else before, list[float]()

        def ended() -> bool:
            if not felt and (force := float(np.linalg.norm(arm.force() - before))) > limit:
                felt.append(force)
                arm.stop()
            return self.at_rest()

        self.start(path)
        self.wait_until(ended)
        if not felt and self.was_stopped(path):
            felt.append(max(float(np.linalg.norm(arm.force() - before)), limit))
        if not felt:
            self.confirm_arrival(path)
        return felt[0] if felt else None


class LiftOut(MoveArm):
    """Follow a load's way out, unless the arm is at its end already."""

    def run(self) -> None:
        if np.abs(self.cell.arm.joints() - self.path.end).max() > self.cell.settings.motion.arrived_within_rad:
            super().run()


class MoveGuarded(MoveArm):
    """Follow a planned path, but stop and fail if the gripper touches anything."""

    def run(self) -> None:
        if force := self.follow_guarded():
            raise met_something(force)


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


class _Watching(MoveArm):
    """Watching takes depth from the wrist: with a single or a fixed camera, there is none."""

    obstacles = Output(list[Box], "what was new", always=True)
    followed = Output(Trajectory, "the part of the path that the arm has covered", always=True)
    codes: ClassVar[tuple[str, ...]] = ("path_blocked", *MoveArm.codes)

    def follow_watching(self) -> bool:
        """False if the arm stopped short, for an obstacle or for want of a frame."""
        cell, self._running, self._known, arrived, self.obstacles = self.cell, self.path, self.workspace, True, []
        self.followed, self._suspected = standing_still(cell.arm.joints()), list[Box]()
        self._times, self._postures = [cell.clock.now()], [cell.arm.joints()]
        watches = "camera" in cell.devices and cell.camera_kind != "mono" and cell.T_world_camera is None
        self._force, self._limit, self._felt = cell.arm.force(), self.free_force(), 0.0
        self.start(replace(self.path, most_force_n=self._limit))
        while cell.arm.moving:
            if arrived and (self._has_lost_its_load() or (watches and not self._way_is_free())):
                cell.arm.stop()
                arrived = False
            self.wait_until(partial(self._rested_or_past, cell.clock.now() + self._period()))
        self.followed = self._running.until(cell.arm.elapsed)
        if self._felt or (arrived and self.was_stopped(self._running)):
            raise met_something(max(self._felt, self._limit))
        if arrived:
            self.confirm_arrival()
        return arrived

    def _period(self) -> float:
        return self.cell.settings.motion.watch_period_s

    def _has_lost_its_load(self) -> bool:
        load = self._known.load
        return load is not None and not is_held(load, self.cell.gripper.width(), self.cell.settings.motion)

    def _rested_or_past(self, time: float) -> bool:
        arm = self.cell.arm
        if (now := self.cell.clock.now()) > self._times[-1]:
            self._times.append(now)
            self._postures.append(arm.joints())
        if not self._felt and (force := float(np.linalg.norm(arm.force() - self._force))) > self._limit:
            self._felt = force
            arm.stop()
        return self.at_rest() or now >= time

    def _way_is_free(self) -> bool:
        try:
            self._look_and_bend()
        except (NoPath, SkillFailure):
            return False
        return True

    def _look_and_bend(self) -> None:
        cell, limits, (view, joints) = self.cell, self.cell.settings.obstacles, self._glance()
        new, self._suspected = perception.watch(view, self._known, self._suspected, self._ignored(joints), limits)
        if new:
            self._noticed(new, view)
            self.sleep(limits.latency_s if cell.clock.lockstep else 0.0)
            bent = planning.bend(cell.robot, self._known, self._running, cell.arm.elapsed, new[0].centre, cell.settings)
            self._running = replace(bent, most_force_n=self._limit)
            cell.arm.redirect(self._running)

    def _ignored(self, joints: Array) -> Callable[[Array], Array]:
        return planning.body_filter(self.cell.robot, joints, self._known.load, self.cell.settings.motion)

    def _noticed(self, new: list[Box], view: View) -> None:
        self.obstacles, self._known = [*self.obstacles, *new], perception.with_glimpsed(self._known, new)

    def _glance(self) -> tuple[View, Array]:
        """A view, and the joints as it was exposed. It is as old as makes the glances so far fit the workspace best."""
        cell, estimate, now = self.cell, self._known.estimate, self.cell.clock.now()
        view, past = self.take_view(True, self._known.load), Trajectory(np.array(self._times), np.array(self._postures))
        delays = np.arange(0, cell.settings.depth.most_delay_s + 1e-6, _DELAY_STEP_S)
        postures = np.asarray(view.frame.joints) + past.at(now - delays) - past.at(np.array(now))
        poses = [planning.gripper_pose(cell.robot, q) @ cell.robot.T_gripper_camera @ estimate.mount for q in postures]
        view = perception.corrected(view, estimate)
        fits = estimate.delay_fits + perception.fits_of_poses(view, poses, self._known)
        best = int(np.argmax(fits))
        self._known = replace(self._known, estimate=replace(estimate, delay_s=float(delays[best]), delay_fits=fits))
        return replace(view, T_world_camera=poses[best]), postures[best]


class Carry(_Watching):
    """Follow a path with the camera running, and bend it around anything new. If it will not bend, stop and fail.

    So too if the load slips out. Watching takes depth from the wrist: with a single or a fixed camera, there is none.
    """

    workspace = UpdatesWorkspace(always=True)
    obstacles = Output(list[Box], "what was new; the workspace now holds it too", always=True)
    appeared = Output(bool, "whether an earlier view had seen through any of that", always=True)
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
        self.appeared = False
        try:
            return super().follow_watching()
        finally:
            self.workspace = self._known

    def _noticed(self, new: list[Box], view: View) -> None:
        self.appeared |= any(perception.has_appeared(b, view, self._known, self.cell.settings.obstacles) for b in new)
        super()._noticed(new, view)


class MoveFreely(_Watching):
    """Follow a free path, and bend it around anything new that the camera sees near it, or else stop and fail.

    Unlike Carry it leaves the workspace alone, so it can run while a view is modelled, and it goes on without frames.
    """

    def run(self) -> None:
        self.obstacles, self.followed = [], standing_still(self.cell.arm.joints())
        if not self.has_arrived() and not self.follow_watching():
            raise SkillFailure("path_blocked", "something new is in the way, so the arm stopped")

    def _period(self) -> float:
        return self.cell.settings.motion.free_watch_period_s

    def _has_lost_its_load(self) -> bool:
        return False

    def _look_and_bend(self) -> None:
        if self._running.duration - self.cell.arm.elapsed > self.cell.settings.motion.reaction_s + self._period():
            with suppress(SkillFailure):
                super()._look_and_bend()

    def _ignored(self, joints: Array) -> Callable[[Array], Array]:
        """Also all that is far from the way: the model may not have caught up with the latest view."""
        cell, own = self.cell, super()._ignored(joints)
        near = planning.near_the_way(cell.robot, self._running, cell.arm.elapsed, cell.settings.obstacles.near_way_m)
        return lambda points: own(points) | ~near(points)
