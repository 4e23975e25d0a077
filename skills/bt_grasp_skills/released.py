"""Skills that only the trees of earlier releases use. They work as they did, and are left out of the listings."""

from dataclasses import replace
from itertools import islice
from typing import ClassVar

import numpy as np

from bt_grasp import InOut, Input, Output, SkillFailure, access, perception, planning
from bt_grasp.access.grasp import Approach, Grasp, Packing
from bt_grasp.geometry.camera import ImageSequence
from bt_grasp.navigation.floor import Location
from bt_grasp.perception.depth.needle_map import Region
from bt_grasp.perception.workspace import Detection, Octree, Track, View, Workspace
from bt_grasp.planning.robot import NoPath, Trajectory
from bt_grasp_skills.base import BASE, ReadsWorkspace, RobotSkill, failing_without_path, standing_still
from bt_grasp_skills.driving import FollowRoute, _BaseSkill
from bt_grasp_skills.handover import _Watching
from bt_grasp_skills.motion import Carry, MoveArm
from bt_grasp_skills.single_camera import MoveRecording, ReconstructSequence

MOST_WAYS = 10
"""Sets of blockers that are tried. Each takes a whole plan."""
MOST_BEHIND = 2
"""Blockers of blockers. Each that is tried takes views and a plan."""


class _OldPlan(RobotSkill):
    workspace = Input(Workspace)
    codes: ClassVar[tuple[str, ...]] = ("no_path",)
    needs = ("arm",)


class KeepFrame(RobotSkill):
    """Take a frame, and keep it in the workspace until CatchUp has time for it."""

    workspace = InOut(Workspace)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.workspace = replace(self.workspace, pending=(*self.workspace.pending, self.take_frame()))


class CatchUp(RobotSkill):
    """Make views of the frames that KeepFrame took, with depth but no features. With none, it does nothing."""

    workspace = InOut(Workspace)

    def run(self) -> None:
        workspace, settings = self.workspace, self.cell.settings
        for frame in workspace.pending:
            view = perception.register(self.measure(frame, features=False), workspace, settings).view
            workspace = replace(workspace, views=(*workspace.views, view), pending=workspace.pending[1:])
        self.workspace = workspace


class RecognizeByPrint(RobotSkill):
    """Find library objects by their print, and put their solids into the workspace. Finding none is no failure."""

    workspace = InOut(Workspace)
    objects = Input(list[str], "library names, separated by ;. Empty means all", default="")

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        names = self.objects or library.names
        self.progress(f"looking for {', '.join(names)}")
        found = perception.recognize_by_texture(workspace, [library.get(name) for name in names], self.cell.settings)
        others = tuple(detection for detection in workspace.objects if detection.name not in names)
        self.workspace = replace(workspace, objects=found + others)


class UpdateTarget(RobotSkill):
    """Replace the target by the workspace's latest sighting of it."""

    workspace = Input(Workspace)
    target = InOut(Detection)
    codes = ("not_found",)

    def run(self) -> None:
        name, centre = self.target.name, self.target.box.centre
        if not (same := [other for other in self.workspace.objects if other.name == name]):
            raise SkillFailure("not_found", f"closer views do not bear out the {name} that was first seen")
        self.target = min(same, key=lambda other: float(np.linalg.norm(other.box.centre - centre)))


class PlanRetreat(_OldPlan):
    """Plan the straight way back from a grasp or a placement. A load is lifted off its support first."""

    grasp = Input(Grasp, "the grasp whose removal to follow", default=None)
    path = Output(Trajectory)

    def run(self) -> None:
        cell, removal = self.cell, self.grasp.removal if self.grasp else None
        try:
            self.path = planning.plan_retreat(cell.robot, self.workspace, cell.arm.joints(), cell.settings, removal)
        except NoPath:
            # The trees that use this skill have no other way back, and rely on this second try.
            motion = cell.settings.motion.model_copy(update={"clearance_m": 0.0})
            tight = cell.settings.model_copy(update={"motion": motion})
            seen = replace(self.workspace, octree=Octree(self.workspace.octree.occupied))
            with failing_without_path("back"):
                self.path = planning.plan_retreat(cell.robot, seen, cell.arm.joints(), tight, removal)


class PlanDelivery(_OldPlan):
    """Find a free spot in a place, and plan the way to set the load down there as it stood before."""

    place = Input(str, "one of the cell's places")
    grasp = Input(Grasp, "how the load was picked")
    upright = Input(bool, "keep the load from tilting on the way", default=False)
    packing = Input(Packing, "middle; apart, for tall things; or rows, for many", default="middle")
    lay_down = Input(bool, "turn it to lie still, rather than as it was picked", default=False)
    after = Input(Trajectory, "plan from the end of this path, which the arm may still be following", default=None)
    placement = Output(Grasp, "where the gripper lets go, and how wide it opens")
    transit = Output(Trajectory, "the free path to above the spot")
    lowering = Output(Trajectory, "the straight line down")
    codes = ("no_path", "grasp_lost")

    def run(self) -> None:
        cell, workspace = self.cell, self.workspace
        if workspace.load is None:
            raise SkillFailure("grasp_lost", "the gripper holds nothing to deliver")
        place, level = cell.place(self.place).box, self.grasp.T_world_gripper if self.upright else None
        load, gripper = workspace.load, cell.robot.gripper
        spots = (
            spot
            for grasp in (
                access.laid_down(load, self.grasp, gripper, settings=self.cell.settings.heap)
                if self.lay_down
                else [self.grasp]
            )
            for spot in access.free_placements(workspace, load, grasp, place, gripper, cell.settings, self.packing)
        )
        start = self.after.end if self.after else cell.arm.joints()
        with failing_without_path(f"to the {self.place}"):
            reach = planning.plan_delivery(cell.robot, workspace, start, spots, cell.settings, level)
        self.placement, self.transit, self.lowering = reach.grasp, reach.transit, reach.insertion


class PlanPutBack(_OldPlan):
    """Plan the way back along a path that has been followed to its end."""

    followed = Input(Trajectory)
    path = Output(Trajectory)

    def run(self) -> None:
        times, positions = self.followed.times, self.followed.positions
        self.path = Trajectory(2 * (times[-1] - times[::-1]), positions[::-1])


class MatchViews(RobotSkill):
    """Give a view its depth, by motion stereo with another that was taken beside it."""

    view = InOut(View)
    beside = Input(View)

    def run(self) -> None:
        self.view = perception.view_from_pair(self.view, self.beside, self.cell.settings)


class NoteRegion(RobotSkill):
    """Add a region to a list."""

    region = Input(Region)
    regions = InOut(list[Region])

    def run(self) -> None:
        self.regions = [*self.regions, self.region]


class ChooseOfferedGrasp(_Watching):
    """Match the object's grasp rules against the reachability map, keeping clear of the hand that holds it."""

    workspace = Input(Workspace)
    track = Input(Track)
    grasp = Output(Grasp)
    target = Output(Detection, "where the object was when the grasp was chosen")
    codes = ("no_path",)

    def run(self) -> None:
        cell, self.target = self.cell, self.track.target
        reach, rules = (
            planning.reach_map(cell.robot, self.progress),
            cell.library.directions(self.target.name, cell.robot.gripper),
        )
        with failing_without_path(f"to the {self.target.name}"):
            self.grasp = planning.choose_handover_grasp(
                cell.robot, self.workspace, reach, cell.arm.joints(), self.target, rules, cell.settings
            )
        self.charge(cell.settings.tracking.choice_latency_s)


class StandUpright(RobotSkill):
    """Tilt a grasp so that its load would stand on its base, for setting down what was held at a slant."""

    workspace = Input(Workspace)
    grasp = InOut(Grasp)

    def run(self) -> None:
        if load := self.workspace.load:
            self.grasp = access.stood_up(load, self.grasp)


class PlaceOnMap(_BaseSkill):
    """Start a workspace where the base now stands: the map's furniture is known, and a load stays in the gripper."""

    location = Input(Location)
    before = Input(Workspace, "the workspace whose load the gripper holds", default=None)
    unseen = Input(bool, "count the place ahead as blocked until it has been seen", default=True)
    workspace = Output(Workspace)

    def run(self) -> None:
        empty, furniture = (
            self.cell.empty_workspace,
            (box.moved(self.location.T_base_map) for box in self.floor.furniture),
        )
        workspace = replace(
            empty, fixtures=(*empty.fixtures, *furniture), load=self.before.load if self.before else None
        )
        workspace = workspace if self.unseen else replace(workspace, regions=())
        self.workspace = replace(workspace, octree=perception.build_octree(workspace, self.cell.settings))


class RefineModel(RobotSkill):
    """Model the target again from all the views so far. A library object is left as it is."""

    workspace = InOut(Workspace)
    target = InOut(Detection)

    def run(self) -> None:
        if (old := self.target).model.oriented:
            self.target = perception.remodel(old, self.workspace, self.cell.settings)
            self.workspace = replace(self.workspace, objects=(*self.workspace.without(old).objects, self.target))


class MoveWatching(Carry):
    """As Carry, but it succeeds even if the arm stopped short."""

    arrived = Output(bool, "false if the arm stopped short, for an obstacle or for want of a frame")
    codes = MoveArm.codes

    def run(self) -> None:
        self.arrived = self.follow_watching()

    def _has_lost_its_load(self) -> bool:
        return False  # Its trees check for themselves, at rest.


class Drive(FollowRoute):
    """As FollowRoute, but it succeeds even if the base stopped short."""

    arrived = Output(bool, "false if the base stopped short")
    codes = ("lost",)

    def run(self) -> None:
        self.arrived = self.drive()


class MoveFilming(MoveRecording):
    """Now MoveRecording."""

    film = Output(ImageSequence)

    def run(self) -> None:
        super().run()
        self.film = self.sequence


class ReconstructFilm(ReconstructSequence):
    """Now ReconstructSequence."""

    film = Input(ImageSequence)

    @property
    def sequence(self) -> ImageSequence:  # type: ignore[override]
        return self.film


class PlanNoMotion(RobotSkill):
    """A path that stays where the arm is: the way out, after a user's own `pick` that has drawn its load out."""

    path = Output(Trajectory)
    needs = ("arm",)

    def run(self) -> None:
        self.path = standing_still(self.cell.arm.joints())


class FindBlockers(RobotSkill):
    """Find the fewest modelled objects without which the arm could pick the target."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    directions = Input(list[Approach])
    blockers = Output(list[Detection], "the handiest first; then another set that would do, and what stands by those")
    codes = ("no_access", "no_path")
    needs = ("arm",)

    def run(self) -> None:
        cell, target, visible = self.cell, self.target, False
        directions = access.every_way_out(self.directions, target, self.workspace, BASE, cell.settings.access)
        ways = access.ways_to_clear(self.workspace, target, directions, cell.robot.gripper, cell.settings.access)
        self.blockers = []
        for moved, workspace, grasps in islice(ways, MOST_WAYS):
            if any(other in self.blockers for other in moved):
                continue
            self.progress(f"without {', '.join(other.name for other in moved) or 'moving anything'}")
            try:
                planning.plan_pick(cell.robot, workspace, cell.arm.joints(), target, grasps[:12], cell.settings)
            except NoPath:
                visible |= not moved
                continue
            # A second set is kept in reserve, since the first may hold nothing that can be picked.
            enough = bool(self.blockers)
            self.blockers += sorted(moved, key=_handiness)
            if enough and moved:
                break
        if self.blockers:
            # Last come the things that may be in the way of those.
            reach, others = cell.settings.scan.hand_radius_m / 2, self.workspace.without(target).objects
            near = (o for o in others if any(first.box.contains(o.hull, reach).any() for first in self.blockers))
            self.blockers += sorted((o for o in near if o not in self.blockers), key=_handiness)[:MOST_BEHIND]
            return
        if visible:
            raise SkillFailure("no_path", f"the arm cannot follow any free way to the {target.name}, whatever is moved")
        raise SkillFailure(
            "no_access", f"every way to the {target.name} is blocked or unseen, and not by anything that could be moved"
        )


def _handiness(blocker: Detection) -> float:
    """What is tall, or on top, or near to the robot, is in the way of the rest."""
    return float(np.linalg.norm(blocker.box.centre[:2]) - 2 * blocker.hull[:, 2].max())
