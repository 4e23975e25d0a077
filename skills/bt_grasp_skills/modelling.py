"""Building the workspace model from views."""

from dataclasses import replace

import numpy as np

from bt_grasp import InOut, Input, Output, SkillFailure, perception, planning
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, View, Workspace
from bt_grasp_skills.base import RobotSkill

_OBJECTS = "library names, separated by ;. Empty means all"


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
    workspace = Output(Workspace)

    def run(self) -> None:
        empty = self.cell.empty_workspace if self.unseen else replace(self.cell.empty_workspace, regions=())
        self.workspace = replace(empty, octree=perception.build_octree(empty, self.cell.settings))


class RegisterView(RobotSkill):
    """Add a view to the workspace, aligned with the earlier ones by features and depth, or else by the arm's pose."""

    workspace = InOut(Workspace)
    view = Input(View)
    matches = Output(int, "how many features agreed")

    def run(self) -> None:
        result = perception.register(self.view, self.workspace, self.cell.settings)
        self.workspace, self.matches = (
            replace(self.workspace, views=(*self.workspace.views, result.view)),
            result.matches,
        )


class ExtractPlanes(RobotSkill):
    """Find the large planes in the workspace's views."""

    workspace = InOut(Workspace)

    def run(self) -> None:
        self.workspace = replace(
            self.workspace, planes=perception.extract_planes(self.workspace, self.cell.settings.planes)
        )


class PrepareRecognition(RobotSkill):
    """Load the library, and match the views so far against it. It changes no result: run it while the arm moves."""

    workspace = Input(Workspace)

    def run(self) -> None:
        cell = self.cell
        perception.prepare_recognition(self.workspace, map(cell.library.get, cell.library.names), cell.settings)
        planning.reach_map(cell.robot, self.progress)


class RecognizeByPrint(RobotSkill):
    """Find library objects by their print, and put their solids into the workspace. Finding none is no failure."""

    workspace = InOut(Workspace)
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        names = self.objects or library.names
        self.progress(f"looking for {', '.join(names)}")
        found = perception.recognize_by_texture(workspace, [library.get(name) for name in names], self.cell.settings)
        others = tuple(detection for detection in workspace.objects if detection.name not in names)
        self.workspace = replace(workspace, objects=found + others)


class RecognizeByShape(RobotSkill):
    """Find library objects by their shape and colour, among what is not yet recognised. Finding none is no failure."""

    workspace = InOut(Workspace)
    objects = Input(list[str], _OBJECTS, default="")
    like = Input(Detection, "look only for this one's kind", default=None)

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        names = [self.like.name] if self.like else self.objects or library.names
        self.progress(f"looking for {', '.join(names)}")
        found = perception.recognize_by_shape(workspace, [library.get(name) for name in names], self.cell.settings)
        self.workspace = replace(workspace, objects=workspace.objects + found)


class RecognizeByContour(RobotSkill):
    """Find upright library objects by their outline in the latest view, which needs no depth on them."""

    workspace = InOut(Workspace)
    objects = Input(list[str], _OBJECTS, default="")

    def run(self) -> None:
        library, workspace = self.cell.library, self.workspace
        models = [library.get(name) for name in self.objects or library.names]
        self.progress(f"looking for {', '.join(model.name for model in models)}")
        found = perception.recognize_by_contour(workspace, models, self.cell.settings)
        self.workspace = replace(workspace, objects=workspace.objects + found)


class BuildOctree(RobotSkill):
    """Model what is neither a plane nor a recognised object, and what no view has cleared, as an octree."""

    workspace = InOut(Workspace)
    focus = Input(Detection, "the object around which cells are finest, and the locality sphere lies", default=None)
    route = Input(str, "a place; cells are then finest along the way from the gripper to it", default=None)

    def run(self) -> None:
        focus, settings = self.focus, self.cell.settings
        fine = focus.box.centre if focus else None
        if self.route is not None:
            fine = np.linspace(self.gripper_pose()[:3, 3], self.cell.place(self.route).box.centre, 12)
        octree = perception.build_octree(self.workspace, settings, fine)
        self.workspace = replace(self.workspace, octree=octree)
        if focus:
            self.workspace = replace(
                self.workspace, locality_m=perception.locality_radius(self.workspace, focus, settings.scan)
            )


class SelectTarget(RobotSkill):
    """Choose one of the recognised objects in a place: the tallest kind first, as it is in the others' way."""

    workspace = Input(Workspace)
    objects = Input(list[str], _OBJECTS, default="")
    place = Input(str, "one of the cell's places")
    target = Output(Detection)
    codes = ("not_found",)

    def run(self) -> None:
        self.target = _objects_in(self.workspace, self.objects, self.cell.place(self.place).box)[0]


class ListTargets(RobotSkill):
    """List the recognised and modelled objects in a place, the tallest first, as it is in the others' way."""

    workspace = Input(Workspace)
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
