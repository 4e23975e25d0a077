"""Building the workspace model from views."""

from dataclasses import replace

import numpy as np

from bt_grasp import InOut, Input, Output, SkillFailure, perception, planning
from bt_grasp.geometry.poses import apply
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, View, Viewpoint, Workspace
from bt_grasp_skills.base import REMEMBERED, ReadsWorkspace, RobotSkill, UpdatesWorkspace, places_among

_OBJECTS = "library names, separated by ;. Empty means all"
_SPREAD = np.mgrid[-0.4:0.41:0.4, -0.4:0.41:0.16, -0.4:0.41:0.2].reshape(3, -1).T
"""Points all over a box, as shares of its sides."""
_POOLED_VIEWS = 5
"""A survey and a look from all sides. What older views showed is remembered."""


class CheckRequest(RobotSkill):
    """End the run, before anything moves, if the library lacks one of the objects or the cell one of the places."""

    objects = Input(list[str], "library names, separated by ;", default="")
    places = Input(list[str], "names of places, separated by ;", default="")

    def run(self) -> None:
        for name in self.objects:
            self.cell.library.require(name)
        for name in self.places:
            self.cell.place(name)


class StartWorkspace(RobotSkill):
    """A workspace model in which nothing has been seen yet, so that every place counts as blocked."""

    unseen = Input(bool, "false takes the places to be free, for a camera that cannot look into them", default=True)
    workspace = Output(Workspace, "by default the one that the run remembers, which forgets all", default=REMEMBERED)

    def run(self) -> None:
        empty = self.cell.empty_workspace if self.unseen else replace(self.cell.empty_workspace, regions=())
        self.workspace = replace(empty, octree=perception.build_octree(empty, self.cell.settings))


class RegisterView(RobotSkill):
    """Add a view to the workspace, aligned with the earlier ones by features and depth, or else by the arm's pose."""

    workspace = UpdatesWorkspace()
    view = Input(View)
    viewpoint = Input(Viewpoint, "where it was taken; a survey overrules what is doubted of its place", default=None)
    matches = Output(int, "how many features agreed")

    def run(self) -> None:
        workspace, settings = perception.after_moves(self.workspace), self.cell.settings
        result = perception.register(perception.corrected(self.view, workspace.estimate), workspace, settings)
        self.workspace = perception.with_view(workspace, result.view, settings, self.viewpoint)
        self.matches = result.matches


class AdjustCalibration(RobotSkill):
    """Estimate the camera's mount and depth scale, and the furniture's heights, from how the views fit together.

    The workspace is moved to suit. A single camera's depth comes from the arm's own motion, and says nothing of these.
    """

    workspace = UpdatesWorkspace()

    def run(self) -> None:
        if self.cell.camera_kind != "mono":
            self.workspace = perception.self_calibrated(self.workspace, self.cell.settings)


class NoteObstacles(RobotSkill):
    """Add what MoveFreely has glimpsed to the workspace, until a view shows that it has gone."""

    workspace = UpdatesWorkspace()
    obstacles = Input(list[Box])

    def run(self) -> None:
        self.workspace = perception.with_glimpsed(self.workspace, self.obstacles)


class CheckKnownObjects(RobotSkill):
    """Forget the objects that the latest view sees through, and correct the poses of those that were placed."""

    workspace = UpdatesWorkspace()

    def run(self) -> None:
        self.workspace = perception.check_objects(self.workspace, self.cell.settings)


class ExtractPlanes(RobotSkill):
    """Find the large planes in the workspace's views."""

    workspace = UpdatesWorkspace()

    def run(self) -> None:
        limits = self.cell.settings.planes
        planes = perception.extract_planes(self.workspace, limits)
        self.workspace = perception.with_planes(self.workspace, planes, self.cell.places.values(), limits)


class PrepareRecognition(RobotSkill):
    """Load the library and the reachability map. It changes no result: run it while the arm moves."""

    workspace = Input(Workspace, "not used", default=None, released=True)
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        cell, names = self.cell, self.objects or self.cell.library.names
        perception.prepare_recognition(cell.empty_workspace, map(cell.library.get, names), cell.settings)
        for name in self.objects:
            cell.library.directions(name, cell.robot.gripper)
        planning.reach_map(cell.robot, self.progress)


class MatchLibrary(RobotSkill):
    """Match the library's features to the views so far, which RecognizeByTexture would. Run it while the arm moves."""

    workspace = ReadsWorkspace()

    def run(self) -> None:
        cell, recent = self.cell, replace(self.workspace, views=self.workspace.current_views[-_POOLED_VIEWS:])
        perception.prepare_recognition(recent, map(cell.library.get, cell.library.names), cell.settings)


class RecognizeByDetectors(RobotSkill):
    """Ask the cell's detectors about the latest view, and keep what the depth bears out. Finding none is no failure."""

    workspace = UpdatesWorkspace()
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        cell, workspace = self.cell, self.workspace
        models = [cell.library.get(name) for name in self.objects or cell.library.names] if cell.detectors else []
        found = perception.detect(
            cell.detectors, replace(workspace, views=workspace.current_views), models, cell.settings
        )
        self.workspace = perception.with_objects(workspace, found) if found else workspace


class RecognizeByTexture(RobotSkill):
    """Find library objects by their texture, and put their solids into the workspace. Finding none is no failure."""

    workspace = UpdatesWorkspace()
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        names = self.objects or library.names
        self.progress(f"looking for {', '.join(names)}")
        recent = replace(workspace, views=workspace.current_views[-_POOLED_VIEWS:])
        found = perception.recognize_by_texture(recent, [library.get(name) for name in names], self.cell.settings)
        self.workspace = perception.with_objects(workspace, found)


class RecognizeByShape(RobotSkill):
    """Find library objects by their shape and colour, among what is not yet recognised. Finding none is no failure."""

    workspace = UpdatesWorkspace()
    objects = Input(list[str], _OBJECTS, default="")
    like = Input(Detection, "look only for this one's kind", default=None)

    def run(self) -> None:
        library, workspace = self.cell.library, perception.after_moves(self.workspace)
        names = [self.like.name] if self.like else self.objects or library.names
        self.progress(f"looking for {', '.join(names)}")
        found = perception.recognize_by_shape(workspace, [library.get(name) for name in names], self.cell.settings)
        self.workspace = replace(workspace, objects=workspace.objects + found)


class RecognizeByContour(RobotSkill):
    """Find upright library objects by their outline in the latest view, which needs no depth on them."""

    workspace = UpdatesWorkspace()
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        models = [library.get(name) for name in self.objects or library.names]
        self.progress(f"looking for {', '.join(model.name for model in models)}")
        found = (
            perception.recognize_by_contour(workspace, models, self.cell.settings) if workspace.current_views else ()
        )
        self.workspace = replace(workspace, objects=workspace.objects + found)


class BuildOctree(RobotSkill):
    """Model what is neither a plane nor a recognised object, and what no view has cleared, as an octree."""

    workspace = UpdatesWorkspace()
    focus = Input(Detection, "the object around which cells are finest, and the locality sphere lies", default=None)
    route = Input(str, "a place; cells are then finest along the way from the gripper to it", default=None)
    places = Input(list[str], "where things are to be set down; cells are finest there too", default="")

    def run(self) -> None:
        focus, settings = self.focus, self.cell.settings
        fine = focus.box.centre if focus else None
        goal = self.cell.place(self.route).box.centre if self.route is not None else None
        if goal is not None or (focus and self.workspace.load):  # Coarse cells beside a load would leave it no way out.
            fine = np.linspace(self.gripper_pose()[:3, 3], fine if goal is None else goal, 12)
        if fine is not None and self.places:
            floors = (place.box.corners[::2] for place in places_among(self.cell, self.places))
            fine = np.vstack([fine, *((3 * floor + floor.mean(axis=0)) / 4 for floor in floors)])
        if roofed := [place.box for place in self.cell.places.values() if place.view_from is not None]:
            # In a cupboard, the hand comes close to everything.
            fine = np.vstack(
                [np.empty((0, 3)) if fine is None else fine, *(apply(b.T, _SPREAD * b.size) for b in roofed)]
            )
        octree = perception.build_octree(self.workspace, settings, fine)
        self.workspace = replace(self.workspace, octree=octree)
        if focus:
            self.workspace = replace(
                self.workspace, locality_m=perception.locality_radius(self.workspace, focus, settings.scan)
            )


class SelectTarget(RobotSkill):
    """Choose one of the recognised objects in a place: the tallest kind first, as it is in the others' way."""

    workspace = ReadsWorkspace()
    objects = Input(list[str], _OBJECTS, default="")
    place = Input(str, "one of the cell's places")
    target = Output(Detection)
    codes = ("not_found",)

    def run(self) -> None:
        self.target = _objects_in(self.workspace, self.objects, self.cell.place(self.place).box)[0]


class ListTargets(RobotSkill):
    """List the recognised and modelled objects in a place, the tallest first, as it is in the others' way."""

    workspace = ReadsWorkspace()
    objects = Input(list[str], _OBJECTS, default="")
    place = Input(str, "one of the cell's places")
    targets = Output(list[Detection])
    codes = ("not_found",)

    def run(self) -> None:
        self.targets = _objects_in(self.workspace, self.objects, self.cell.place(self.place).box)


def _objects_in(workspace: Workspace, names: list[str], place: Box) -> list[Detection]:
    found = [o for o in workspace.objects if o.name in (names or [o.name]) and place.contains(o.box.centre, 0.02)]
    if not found:
        evidence = {"views": len(workspace.views), "recognised": [o.name for o in workspace.objects]}
        wanted = " or ".join(names) or "object"
        raise SkillFailure("not_found", f"no {wanted} at the {place.name} in {len(workspace.views)} views", evidence)
    return sorted(found, key=lambda o: -o.hull[:, 2].max())


class RefineTarget(RobotSkill):
    """Fit the target afresh to the views so far. A library object that they do not bear out is forgotten."""

    workspace = UpdatesWorkspace()
    target = Input(Detection)

    def run(self) -> None:
        workspace, settings = self.workspace, self.cell.settings
        known = perception.sighting_of(self.target, workspace, settings)
        if self.target.model.oriented:
            # A closer view may well have seen through a rough first model, which has then been forgotten.
            old = known or self.target
            if (better := perception.remodel(old, workspace, settings)) is not old:
                self.workspace = replace(workspace, objects=(*workspace.without(old).objects, better))
        elif known is None or known.serial == self.target.serial:  # Else it has just been found afresh.
            self.workspace = perception.recognize_again(self.target, workspace, settings)


class FollowTarget(RobotSkill):
    """Replace the target by the workspace's latest sighting of it."""

    workspace = ReadsWorkspace()
    target = InOut(Detection)
    codes = ("target_moved",)

    def run(self) -> None:
        if (known := perception.sighting_of(self.target, self.workspace, self.cell.settings)) is None:
            raise SkillFailure("target_moved", f"closer views do not show the {self.target.name} where it was seen")
        self.target = known
