"""Taking an object from a hand that moves, and finding the person to give one to."""

from dataclasses import replace
from typing import Any

import numpy as np

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, navigation, perception, planning
from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import invert
from bt_grasp.navigation.floor import Location
from bt_grasp.perception.workspace import Detection, Hand, Spot, Track, Workspace
from bt_grasp.planning.robot import NoPath, Trajectory
from bt_grasp_skills.base import (
    ReadsWorkspace,
    RobotSkill,
    UpdatesWorkspace,
    failing_without_path,
)

SEARCH_FRAMES = 4
"""As in the paper, so that no frame takes long enough to lose the object."""
UPRIGHT = np.cos(np.radians(35))
"""Nobody holds out a cup more aslant; a better fit that is, has matched clutter."""
MOST_STUCK_S = 1.0
"""The hand drifts, so a way that is blocked may open. A person waits about this long before doing something else."""


class LevelCamera(RobotSkill):
    """Estimate a fixed camera's tilt and height from the table. The view is not kept, since people are in it."""

    workspace = UpdatesWorkspace()
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        if self.cell.camera_kind != "mono":
            seen = replace(self.workspace, views=(self.take_view(features=False),))
            seen = perception.self_calibrated(seen, self.cell.settings)
            self.workspace = replace(self.workspace, estimate=seen.estimate, fixtures=seen.fixtures)


class _Watching(RobotSkill):
    workspace: Any = ReadsWorkspace()
    place = Input(str, "the cell's place where things are offered", default="")
    needs = ("arm", "gripper", "camera")

    def take_frame(self, binned: bool = False) -> Frame:
        """Posed with the mount as the run has measured it."""
        frame = super().take_frame(binned)
        return replace(frame, T_world_camera=frame.T_world_camera @ self.workspace.estimate.mount)

    def charge(self, seconds: float) -> None:
        """In lockstep, time stands still while a skill computes. Here the world must not, so it is made to pass."""
        if self.cell.clock.lockstep:
            self.sleep(seconds - 1e-6)
        else:
            self.wait_until(lambda: True)

    def follow(self, track: Track, frame: Frame | None = None) -> Track:
        """One frame further. Fails once the object has been lost, or has left the place."""
        cell, name = self.cell, track.target.name
        T = self.gripper_pose()
        gripper = [box.moved(T) for box in cell.robot.gripper.boxes(cell.gripper.width())]
        frame = frame or self.take_frame()
        track = perception.follow_contour(track, frame, cell.clock.now(), cell.settings.tracking, gripper)
        if track.misses >= cell.settings.tracking.lost_after:
            raise SkillFailure("target_lost", f"the {name} has been out of sight for {track.misses} frames")
        if np.linalg.norm(track.velocity) > cell.settings.tracking.withdrawn_m_s:
            raise SkillFailure("target_lost", f"the {name} is being moved too quickly to take")
        if not cell.place(self.place).box.contains(track.target.box.centre):
            raise SkillFailure("target_lost", f"the {name} has left the {cell.place(self.place).name}")
        return track


class SearchContour(_Watching):
    """Search a place once for an upright object, by its contour. The search is spread over several frames."""

    object = Input(str, "a library name")
    track = Output(Track)
    codes = ("not_found", "camera_lost")

    def run(self) -> None:
        cell, best = self.cell, 0.0
        model, region, limits = cell.library.get(self.object), cell.place(self.place).box, cell.settings.tracking
        for part in range(SEARCH_FRAMES):
            self.progress(f"part {part + 1} of {SEARCH_FRAMES}")
            now, found = (
                cell.clock.now(),
                perception.search_part(
                    model, self.take_frame(), region, part, SEARCH_FRAMES, settings=self.cell.settings.tracking
                ),
            )
            self.charge(limits.search_latency_s)
            if region.contains(found.box.centre) and found.T_world_object[2, 2] > UPRIGHT:
                if found.score > limits.found_above:
                    self.track = Track(found, now)
                    return
                best = max(best, found.score)
        raise SkillFailure("not_found", f"no {self.object} is held out at the {region.name}", {"best_response": best})


class TrackContour(_Watching):
    """Follow an object for some frames, with the arm at rest."""

    track = InOut(Track)
    frames = Input(int, default=6)
    codes = ("target_lost", "camera_lost")

    def run(self) -> None:
        for _ in range(self.frames):
            self.track = self.follow(self.track)
            self.charge(self.cell.settings.tracking.latency_s)
        if self.track.misses:
            raise SkillFailure("target_lost", f"the {self.track.target.name} is no longer where it was found")


class SeeHand(_Watching):
    """See the hand and forearm that hold a tracked object. Where the camera is blind, they are guessed."""

    track = Input(Track)
    hand = Output(Hand)
    codes = ("target_lost", "camera_lost")

    def run(self) -> None:
        frame, limits = self.take_frame(), self.cell.settings.tracking
        target, view = self.follow(self.track, frame).target, self.measure(frame, features=False)
        guess = planning.holding_hand(target.model, limits)
        self.hand = perception.see_hand(view, target, guess, self.cell.place(self.place).box, limits)
        self.charge(limits.choice_latency_s)


class RankHandoverGrasps(_Watching):
    """Match the object's grasp rules against the reachability map, keeping clear of the hand that holds it."""

    track = Input(Track)
    hand = Input(Hand, "as it was seen; by default it is guessed", default=None)
    target = Output(Detection, "where the object is now")
    directions = Output(list[Approach], "each with one grasp, best first")
    surroundings = Output(Workspace, "the workspace with the person's arm where it is now")
    codes = ("no_path",)

    def run(self) -> None:
        cell, workspace, target = self.cell, self.workspace, self.track.target
        reach, rules = (
            planning.reach_map(cell.robot, self.progress),
            cell.library.directions(target.name, cell.robot.gripper),
        )
        with failing_without_path(f"to the {target.name}"):
            found = planning.handover_grasps(
                cell.robot, workspace, reach, cell.arm.joints(), target, rules, cell.settings, self.hand
            )
        standoff = cell.settings.motion.least_standoff_m
        self.directions = [
            Approach(f"grasp {number}", grasp.approach, grasp.quality, (grasp,), grasp.removal, standoff)
            for number, grasp in enumerate(found, 1)
        ]
        self.target = target
        self.surroundings = replace(
            workspace,
            fixtures=(*workspace.fixtures, *planning.hand_boxes(target, cell.settings.tracking, self.hand)),
        )
        self.charge(cell.settings.tracking.choice_latency_s)


class PlanHandover(_Watching):
    """Take the first of the grasps, and plan the way out with the object as if it were held where it is now."""

    target = Input(Detection)
    grasps = Input(list[Grasp])
    grasp = Output(Grasp)
    removal = Output(Trajectory)
    codes = ("no_path",)

    def run(self) -> None:
        cell, self.grasp = self.cell, self.grasps[0]
        with failing_without_path(f"away with the {self.target.name}"):
            self.removal = planning.plan_handover(
                cell.robot, self.workspace, cell.arm.joints(), self.target, self.grasp, cell.settings
            )
        self.charge(cell.settings.tracking.choice_latency_s)


class ReachTracking(_Watching):
    """Bring the gripper to a grasp on a moving object: track and plan every frame, and slow near the hand.

    It stops and fails at a touch.
    """

    workspace = UpdatesWorkspace()
    track = Input(Track)
    hand = Input(Hand, "as it was seen; by default it is guessed", default=None)
    target = InOut(Detection)
    grasp = InOut(Grasp)
    moves = ("arm",)
    codes = ("target_lost", "no_path", "contact", "camera_lost")
    deadline_s = 20.0

    def run(self) -> None:
        cell, track, limits = self.cell, self.track, self.cell.settings.tracking
        chase = planning.Chase(
            cell.robot,
            self.workspace,
            planning.reach_map(cell.robot),
            self.target,
            self.grasp,
            cell.settings,
            self.hand,
        )
        running, planned, arrived = None, cell.clock.now(), False
        # The chase accelerates harder than a straight line does, and the posture changes more.
        before, most = (
            self.force_at_rest(),
            cell.settings.motion.contact_force_n + 2 * cell.settings.motion.force_drift_n,
        )
        while not arrived:
            track = self.follow(track)
            self.charge(limits.latency_s)
            stopped = running and not cell.arm.moving and cell.arm.elapsed < running.duration - limits.reaction_s
            if (force := float(np.linalg.norm(cell.arm.force() - before))) > most or stopped:
                raise SkillFailure("contact", f"the gripper met something, with {max(force, most):.0f} N")
            if track.misses:  # Nothing is known of where the hand is going.
                self._rest()
                running, planned = None, cell.clock.now()
                continue
            if running is None or cell.arm.elapsed >= running.duration - limits.reaction_s:
                self._rest(running)
                running = None
            try:
                if running is None:
                    step = chase.step(track, Trajectory(np.array([0.0, 0.02]), np.array([cell.arm.joints()] * 2)), 0.0)
                    cell.arm.follow(replace(step.trajectory, most_force_n=most))
                else:
                    step = chase.step(track, running, cell.arm.elapsed + limits.reaction_s)
                    cell.arm.redirect(replace(step.trajectory, most_force_n=most))
                running, planned, arrived = step.trajectory, cell.clock.now(), step.arrived
            except NoPath as error:
                self._rest()
                running = None
                if cell.clock.now() - planned > MOST_STUCK_S:
                    raise SkillFailure("no_path", f"no path to the {track.target.name}: {error}") from error
            self.progress(f"response {track.target.score:.2f}")
        self.wait_until(lambda: not cell.arm.moving)
        T_gripper_object = invert(self.grasp.T_world_gripper) @ self.target.T_world_object
        self.grasp = replace(self.grasp, T_world_gripper=self.gripper_pose())
        self.target = replace(track.target, T_world_object=self.grasp.T_world_gripper @ T_gripper_object)
        arm = planning.hand_boxes(self.target, limits, self.hand)
        self.workspace = replace(self.workspace, fixtures=(*self.workspace.fixtures, *arm))

    def _rest(self, finishing: Trajectory | None = None) -> None:
        if finishing is None:
            self.cell.arm.stop()
        self.wait_until(lambda: not self.cell.arm.moving)

    def cleanup(self) -> None:
        self._rest()


class FindPerson(RobotSkill):
    """Find a person near a spot on the map, among what the laser has seen, and keep the arm clear of them."""

    workspace = UpdatesWorkspace()
    location = Input(Location)
    near = Input(Spot, "on the map")
    spot = Output(Spot, "where they stand, at the height of `near`")
    needs = ("base", "laser")
    codes = ("not_found",)

    def run(self) -> None:
        floor, settings, near = self.cell.floor, self.cell.settings.base, self.near
        if floor is None:
            raise InputError(f"the cell '{self.cell.name}' has no [map]")
        if (found := navigation.find_person(self.location, np.array([near.x, near.y]), settings)) is None:
            raise SkillFailure("not_found", f"the laser shows nobody within {settings.person_within_m:g} m of {near}")
        self.spot = replace(near, x=float(found[0]), y=float(found[1]))
        person = navigation.person_box(floor, self.location, found, settings)
        others = (box for box in self.workspace.fixtures if box.name != person.name)
        self.workspace = replace(self.workspace, fixtures=(*others, person))
