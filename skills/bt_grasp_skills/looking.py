"""Choosing viewpoints, and taking pictures."""

from dataclasses import replace
from itertools import islice

import numpy as np

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, access, perception, planning, rearranging
from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import apply, shifted
from bt_grasp.perception.workspace import Detection, Place, View, Viewpoint
from bt_grasp.planning.robot import NoPath, Trajectory
from bt_grasp_skills.base import (
    BASE,
    ReadsWorkspace,
    RobotSkill,
    UpdatesWorkspace,
    picks_at,
    places_among,
    require_open,
)

MOST_VIEWPOINTS = 6
"""The arm nearly always has a way to one of the first few."""
LONGEST_DELAY_S = 1.5
"""Frames that change for longer show a scene that moves."""


class ChooseOverview(RobotSkill):
    """The viewpoint from which the whole of a place is in sight."""

    place = Input(str, "one of the cell's places")
    far = Input(bool, "from over its far side instead, to see behind what stands there", default=False)
    viewpoint = Output(Viewpoint)

    def run(self) -> None:
        self.viewpoint = perception.overview(self.cell.place(self.place), self.cell.settings.scan, self.far)


class ChooseSurveys(RobotSkill):
    """Viewpoints over those places that have not been seen, or where something may have changed since."""

    workspace = ReadsWorkspace(waits=False)
    places = Input(list[str], "names, separated by ;. Those that the cell lacks are left out", default="")
    side = Input(str, "near; or far, for a further view of each from behind what stands there", default="near")
    viewpoints = Output(list[Viewpoint])
    codes = ("door_shut",)

    def run(self) -> None:
        cell, workspace, scan = self.cell, self.workspace, self.cell.settings.scan
        places, now, trusted_s = (
            places_among(cell, self.places or [""]),
            cell.clock.now(),
            cell.settings.memory.trusted_s,
        )
        require_open(workspace, places)
        if self.side == "near":
            due = (perception.due_survey(workspace, place, now, trusted_s, scan) for place in places)
            self.viewpoints = [survey for survey in due if survey]
        elif self.side == "far":
            behind = (perception.overview(place, scan, far=True) for place in places)
            self.viewpoints = [viewpoint for viewpoint in behind if perception.is_new(viewpoint, workspace, scan)]
        else:
            raise InputError(f"a place is surveyed from the side 'near' or 'far', not '{self.side}'")


class ChooseSearchViews(RobotSkill):
    """Close viewpoints of the parts of a place where something unrecognised stands or may hide.

    If the place was surveyed some time ago, another survey comes first.
    """

    workspace = ReadsWorkspace()
    place = Input(str, "one of the cell's places")
    objects = Input(list[str], "what is sought. In a cupboard, the views are then of where it would fit", default="")
    viewpoints = Output(list[Viewpoint])

    def run(self) -> None:
        cell, workspace, place = self.cell, self.workspace, self.cell.place(self.place)
        again = perception.due_survey(
            workspace, place, cell.clock.now(), cell.settings.memory.fresh_s, cell.settings.scan
        )
        first = [again] if again and place.name in workspace.surveyed else []
        self.viewpoints = [*first, *self._closer(place)]

    def _closer(self, place: Place) -> list[Viewpoint]:
        cell, workspace, scan = self.cell, self.workspace, self.cell.settings.scan
        if place.view_from is None or not self.objects:
            return perception.search_viewpoints(workspace, place, scan)
        sketch, model = (
            picks_at(cell, workspace, place).sketch,
            min(map(cell.library.get, self.objects), key=lambda m: m.radius),
        )
        if not len((hiding := rearranging.hiding_spots(sketch, model)).spots):
            return []
        middle, eye = np.median(hiding.spots, axis=0), workspace.views[-1].T_world_camera[:3, 3]
        sides = perception.views_into(workspace, place, middle, scan, eye, unseen_sides=True)
        return rearranging.revealing_views(sketch, hiding, scan) or sides


class ScanLocalitySphere(RobotSkill):
    """Viewpoints on the sphere around the target, by what each would reveal of it and of the ways to it.

    After the first close views, there are more only while unseen space is all that blocks some grasp.
    """

    workspace = ReadsWorkspace()
    target = Input(Detection)
    directions = Input(list[Approach])
    needed = Input(bool, "give none if every grasp is blocked by something seen", default=None, released=True)
    viewpoints = Output(list[Viewpoint], "best first; empty if no view would add anything")

    def run(self) -> None:
        workspace, target, settings = self.workspace, self.target, self.cell.settings
        directions = access.every_way_out(self.directions, target, workspace, BASE, settings.access)
        if not self._worth_a_look(directions):
            self.viewpoints = []
            return
        corridors = access.corridors(workspace, target, directions, settings.access)
        eye = (self.gripper_pose() @ self.cell.robot.T_gripper_camera)[:3, 3]
        ranked = perception.rank_viewpoints(workspace, target, corridors, settings.scan, eye)
        self.viewpoints = list(
            islice(planning.within_reach(self.cell.robot, workspace, ranked, settings), MOST_VIEWPOINTS)
        )

    def _worth_a_look(self, directions: list[Approach]) -> bool:
        workspace, target, settings = self.workspace, self.target, self.cell.settings
        least, most = settings.memory.close_views
        views = perception.close_views(workspace, target, settings.scan)
        if self.needed is None and views >= most:
            return False
        choosy = views >= least if self.needed is None else self.needed
        return not choosy or access.any_hope(workspace, target, directions, self.cell.robot.gripper, settings.access)


class CaptureView(RobotSkill):
    """Take a frame, and work out its depth and features. The robot's own body is left out."""

    glance = Input(bool, "quickly, at half size and with no features", default=False)
    features = Input(bool, "find those that registration and recognition by texture need", default=True)
    view = Output(View)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.let_frames_catch_up()
        self.progress("matching the stereo pair")
        self.view = self.take_view(self.glance, features=self.features)


class TakeFrame(RobotSkill):
    """Take a frame and no more, so that the arm can move on while MeasureFrame works on it."""

    frame = Output(Frame)
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        self.let_frames_catch_up()
        self.frame = self.take_frame()


class MeasureFrameDelay(RobotSkill):
    """Just after a motion: see for how long the frames still show it. If that is too long, `explain` says so."""

    workspace = UpdatesWorkspace()
    needs = ("arm", "camera")
    codes = ("camera_lost",)

    def run(self) -> None:
        clock, delay = self.cell.clock, 0.0
        rested = clock.now()
        self.let_frames_catch_up()
        taken, frame = clock.now(), self.take_frame(binned=True)
        while taken < rested + LONGEST_DELAY_S:
            self.let_frames_catch_up()
            if not perception.has_moved(frame, later := self.take_frame(binned=True)):
                break
            delay, taken, frame = taken - rested, clock.now(), later
        if delay:
            self.workspace = replace(self.workspace, estimate=replace(self.workspace.estimate, late_s=delay))


class MeasureFrame(RobotSkill):
    """Work out the depth and features of a frame that was taken earlier. The robot and its load are left out."""

    workspace = ReadsWorkspace(waits=False)
    frame = Input(Frame)
    beside = Input(Frame, "of a single camera: another from close by, which gives the depth", default=None)
    features = Input(bool, "find those that registration and recognition by texture need", default=True)
    view = Output(View)

    def run(self) -> None:
        load = self.workspace.load
        self.view = self.measure(self.frame, load=load, features=self.features or self.beside is not None)
        if self.beside:
            self.view = perception.view_from_pair(self.view, self.measure(self.beside, load=load), self.cell.settings)


class ConfirmTarget(RobotSkill):
    """Fail if a view sees through the place where the target should be."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    view = Input(View)
    codes = ("target_moved",)

    def run(self) -> None:
        target, workspace, settings = self.target, self.workspace, self.cell.settings
        view = perception.corrected(self.view, workspace.estimate)
        # A shift of a few millimetres is for CorrectGrasp to follow.
        T = shifted(target.T_world_object, perception.shift_seen(target, view, workspace, settings))
        agreement = perception.verify(target.model, T, replace(workspace, views=(view,)), settings=settings.recognition)
        through = agreement.seen_through
        if (
            oriented := target.model.oriented
        ):  # Its hidden sides were guessed, and a new view may well see through those.
            measured = apply(T, oriented.points[oriented.measured])
            through = min(through, float(view.sees_through(measured, settings.octree.seen_through_m).mean()))
        if through > settings.memory.most_seen_through:
            message = f"the {target.name} is no longer where it was seen"
            raise SkillFailure("target_moved", message, {"seen_through": agreement.seen_through})


class CorrectGrasp(RobotSkill):
    """Fit the target to a view from the pre-grasp. If it stands a little aside, move the grasp and its paths too."""

    workspace = UpdatesWorkspace()
    view = Input(View)
    target = InOut(Detection)
    grasp = InOut(Grasp)
    insertion = InOut(Trajectory)
    removal = InOut(Trajectory, default=None)
    codes = ("target_moved",)

    def run(self) -> None:
        cell, workspace, target = self.cell, self.workspace, self.target
        shift = perception.shift_seen(
            target, perception.corrected(self.view, workspace.estimate), workspace, cell.settings
        )
        if self.removal is None or not shift.any():
            return
        target = replace(target, T_world_object=shifted(target.T_world_object, shift))
        grasp = replace(self.grasp, T_world_gripper=shifted(self.grasp.T_world_gripper, shift))
        workspace = replace(workspace, objects=(*workspace.without(target).objects, target))
        try:
            self.insertion, self.removal = planning.shifted_pick(
                cell.robot, workspace, target, grasp, (self.insertion, self.removal), shift, cell.settings
            )
        except NoPath as error:
            message = (
                f"the {target.name} stands {1000 * np.linalg.norm(shift):.0f} mm from where it was seen, and {error}"
            )
            raise SkillFailure("target_moved", message) from error
        self.workspace, self.target, self.grasp = workspace, target, grasp
