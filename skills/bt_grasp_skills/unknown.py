"""Finding, modelling and learning objects that the library lacks."""

from dataclasses import replace
from itertools import chain

from bt_grasp import Condition, Input, InputError, Output, SkillFailure, perception, planning
from bt_grasp.files import plain_name
from bt_grasp.perception.workspace import Detection, Spot, Viewpoint, Workspace
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace

_NEAR = "x,y in metres. Empty means the tallest thing there is"


class CheckSpot(RobotSkill):
    """End the run, before anything moves, if a rough position is not in the place."""

    near = Input(Spot, _NEAR, default=None)
    place = Input(str, "one of the cell's places")

    def run(self) -> None:
        place = self.cell.place(self.place)
        if self.near and not place.box.contains(self.near.position(place), self.cell.settings.shape.search_m):
            low, high = place.box.corners[[0, -1]]
            spans = f"x {low[0]:g} to {high[0]:g}, y {low[1]:g} to {high[1]:g}"
            raise InputError(f"near={self.near} is not at the {place.name}, which spans {spans} in metres")


class LocateObject(RobotSkill):
    """Find where the unrecognised thing stands that is nearest to a rough position."""

    workspace = ReadsWorkspace()
    near = Input(Spot, _NEAR, default=None)
    place = Input(str, "one of the cell's places")
    within = Input(float, "metres from the position; by default the setting shape.search_m", default=None)
    spot = Output(Spot)
    codes = ("not_found",)

    def run(self) -> None:
        place, settings = self.cell.place(self.place), self.cell.settings
        segments = perception.segments_at(self.workspace, place, settings)
        if not (
            found := perception.nearest_segment(
                segments, self.near.position(place) if self.near else None, self.within or settings.shape.search_m
            )
        ):
            raise _nothing(self.near, place.name, self.workspace)
        # Things that touch may still be taken for one, and the tallest is then where its top is.
        self.spot = Spot(*(found.centre if self.near else found.under_top).tolist())


class UseRoughPosition(RobotSkill):
    """Take a rough position as the spot to look at. Fail if none was given."""

    near = Input(Spot, "x,y in metres", default=None)
    spot = Output(Spot)
    codes = ("not_found",)

    def run(self) -> None:
        if self.near is None:
            raise SkillFailure("not_found", "nothing stands there, and no position was given to look at")
        self.spot = self.near


class IsNamed(Condition):
    """Succeed if an object's name has been given."""

    object = Input(str, "a library name, or nothing")

    def check(self) -> bool:
        return bool(self.object.strip())


class ForgetObjects(RobotSkill):
    """Take the objects that were recognised or modelled in a place as unknown again, so that any can be modelled."""

    workspace = UpdatesWorkspace()
    place = Input(str, "one of the cell's places", default="")

    def run(self) -> None:
        box, objects = self.cell.place(self.place).box, self.workspace.objects
        # No view shows one that has only been placed, so it would vanish.
        self.workspace = replace(
            self.workspace, objects=tuple(o for o in objects if o.placed or not box.contains(o.box.centre))
        )


class ChooseViewsAround(RobotSkill):
    """For each side of a spot that has not been seen yet, viewpoints from the best to the easiest.

    Those that are out of the arm's reach come last.
    """

    workspace = ReadsWorkspace()
    spot = Input(Spot)
    place = Input(str, "the cell's place that holds it", default="")
    sides = Output(list[list[Viewpoint]])

    def run(self) -> None:
        place = self.cell.place(self.place)
        scan = self.cell.settings.scan
        sides = perception.views_around(self.spot.position(place), place, scan)
        sides = [side for side in sides if all(perception.is_new(one, self.workspace, scan) for one in side)]
        reached = planning.within_reach(self.cell.robot, self.workspace, chain(*sides), self.cell.settings)
        names = {viewpoint.name for viewpoint in reached}
        self.sides = [sorted(side, key=lambda viewpoint: viewpoint.name not in names) for side in sides]


class ModelObject(RobotSkill):
    """Model the unrecognised thing nearest to a spot: oriented points, a filled volume, and its mesh."""

    workspace = UpdatesWorkspace()
    spot = Input(Spot)
    near = Input(Spot, "the position that was asked for, if any, which then counts instead", default=None)
    place = Input(str, "the cell's place that holds it", default="")
    target = Output(Detection)
    codes = ("not_found",)

    def run(self) -> None:
        place, workspace, settings = self.cell.place(self.place), self.workspace, self.cell.settings
        segments = perception.segments_at(workspace, place, settings)
        if not (
            found := perception.nearest_segment(
                segments, (self.near or self.spot).position(place), settings.shape.search_m
            )
        ):
            raise _nothing(self.spot, place.name, workspace)
        self.target = perception.model_segment(found, workspace, settings)
        self.workspace = replace(workspace, objects=(*workspace.objects, self.target))


class ModelUnknownObjects(RobotSkill):
    """Model every unrecognised thing in a place, so that it can be picked. Finding none is no failure."""

    workspace = UpdatesWorkspace()
    place = Input(str, "one of the cell's places", default="")
    around = Input(Detection, "model what stands near this instead, or in the same cupboard", default=None)

    def run(self) -> None:
        workspace, settings = self.workspace, self.cell.settings
        place = self.cell.place_of(self.around) if self.around else self.cell.place(self.place)
        if self.around and place.view_from is None:
            place = replace(place, box=self.around.box.grown(settings.scan.locality_radius_m[0]))
        segments = perception.segments_at(workspace, place, settings)
        # What adjoins an earlier model is more of that thing, seen from a new side.
        partial = [
            old
            for old in workspace.objects
            if old.model.oriented and not old.placed and not (self.around and old.serial == self.around.serial)
            if any(
                old.box.contains(segment.cloud.points, 2 * settings.octree.explained_m).any() for segment in segments
            )
        ]
        if partial:
            workspace = replace(workspace, objects=tuple(old for old in workspace.objects if old not in partial))
            segments = perception.segments_at(workspace, place, settings)
        self.progress(f"modelling {len(segments)} things")
        models = [perception.model_segment(segment, workspace, settings) for segment in segments]
        self.workspace = replace(workspace, objects=(*workspace.objects, *models))


class CheckNewName(RobotSkill):
    """End the run, before anything moves, if the name cannot be given to a new library object."""

    object = Input(str, "the name")
    replace = Input(bool, "allow a name that the library has", default=False)

    def run(self) -> None:
        if plain_name(self.object, "an object") in self.cell.library.names and not self.replace:
            raise InputError(f"the object library already has '{self.object}'; choose another, or set replace=true")


class SaveObject(RobotSkill):
    """Add a modelled object to the library, painted from the views, so that later tasks recognise it."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    object = Input(str, "the name to give it")
    replace = Input(bool, "overwrite an entry of that name", default=False)

    def run(self) -> None:
        self.progress(f"saving {self.object}")
        mesh = perception.textured_mesh(self.target, self.workspace)
        self.cell.library.add(self.object, mesh, self.cell.robot.gripper, replace=self.replace)


def _nothing(near: Spot | None, place: str, workspace: Workspace) -> SkillFailure:
    where = f"near {near}" if near else f"at the {place}"
    return SkillFailure("not_found", f"nothing unrecognised stands {where}", {"views": len(workspace.views)})
