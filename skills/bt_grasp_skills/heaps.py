"""Finding a part in a heap, by photometric stereo or by depth alone."""

from dataclasses import replace

import numpy as np

from bt_grasp import Condition, Input, InputError, Output, SkillFailure, perception
from bt_grasp.geometry.poses import apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.depth.needle_map import NeedleMap, Region, Shading
from bt_grasp.perception.depth.photometric.lookup import LEAST_SAMPLES, LookupTable
from bt_grasp.perception.workspace import Detection, Workspace
from bt_grasp_skills.base import REMEMBERED, ReadsWorkspace, RobotSkill, UpdatesWorkspace


class HasLights(Condition):
    """Succeed if the cell has lights for photometric stereo."""

    confirms = ("lights",)

    def check(self) -> bool:
        return "lights" in self.cell.devices


class CaptureShading(RobotSkill):
    """Take an image under each of the cell's lights in turn."""

    shading = Output(Shading)
    needs = ("arm", "camera", "lights")
    codes = ("camera_lost",)

    def run(self) -> None:
        images = []
        for light in range(self.cell.lights.count):
            self.cell.lights.switch(light)
            images.append(self.take_frame().color @ np.full(3, 1 / 3, np.float32))
        self.shading = Shading(np.dstack(images))

    def cleanup(self) -> None:
        self.cell.lights.switch(None)


class CalibrateLights(RobotSkill):
    """Make the lookup table, from the cell's sphere. That must be of the parts' material."""

    shading = Input(Shading)
    workspace = ReadsWorkspace()
    table = Output(LookupTable)
    codes = ("not_calibrated",)

    def run(self) -> None:
        if (sphere := self.cell.sphere) is None:
            raise InputError(f"the cell '{self.cell.name}' names no sphere under [lights]")
        view = self.workspace.views[-1]
        centre = apply(invert(view.T_world_camera), sphere[0])
        self.table = perception.calibrate_on_sphere(self.shading, view.frame.intrinsics, centre, sphere[1])
        if (
            len(self.table.normals) < LEAST_SAMPLES
            or self.table.brightness.max(axis=0).min() < self.cell.settings.heap.least_brightness
        ):
            raise SkillFailure("not_calibrated", "the sphere is out of sight, or one of the lights does not reach it")


class ForgetPlace(RobotSkill):
    """Drop the workspace's views, and the objects in a place. What stands elsewhere, as on the tray, is kept."""

    workspace = UpdatesWorkspace()
    place = Input(str, "one of the cell's places", default="")

    def run(self) -> None:
        place, empty = self.cell.place(self.place).box, self.cell.empty_workspace
        kept = tuple(other for other in self.workspace.objects if not place.contains(other.box.centre))
        inner = Box(
            place.T,
            np.maximum(place.size - 2 * self.cell.settings.heap.wall_shadow_m * np.array([1, 1, 0]), 0.01),
            place.name,
        )
        remembered = {name: getattr(self.workspace, name) for name in ("attempts", "picks", "load_note", "estimate")}
        self.workspace = replace(empty, regions=(inner,), objects=kept, **remembered)


class CheckNotEmpty(RobotSkill):
    """Fail if the views show nothing in a place but its furniture."""

    workspace = ReadsWorkspace()
    place = Input(str, "one of the cell's places", default="")
    codes = ("empty",)

    def run(self) -> None:
        place, cloud = self.cell.place(self.place), perception.obstacle_points(self.workspace, self.cell.settings)
        # How far a bin stands aside is not measured, so what is this near to a wall may be its rim.
        aside = 2 * self.cell.settings.calibration.furniture_sigma[0]
        inner = replace(place.box, size=place.box.size - 2 * np.array([aside, aside, 0]))
        if cloud.area[inner.contains(cloud.points)].sum() < self.cell.settings.heap.least_heap_m2:
            floor = apply(
                place.box.T, np.array([(x, y, -0.45) for x in (-0.3, 0, 0.3) for y in (-0.3, 0, 0.3)]) * place.box.size
            )
            if not any(view.sees_through(floor, 0.0).mean() > 0.5 for view in self.workspace.views):
                raise SkillFailure("no_view", f"the camera does not see the floor of the {place.name}")
            raise SkillFailure("empty", f"the {place.name} is empty")


class SegmentHeap(RobotSkill):
    """Make the needle map, cut it into smooth regions, and rank those by their area and Euler number.

    Those where a pick has just failed come last.
    """

    workspace = ReadsWorkspace()
    shading = Input(Shading)
    table = Input(LookupTable)
    object = Input(str, "the parts' library name")
    place = Input(str, "one of the cell's places", default="")
    tried = Input(list[Region], "where picks have failed; regions there come last", default="", released=True)
    needles = Output(NeedleMap)
    regions = Output(list[Region])

    def run(self) -> None:
        self.progress("drawing the part's views")
        euler, place = perception.prototypes(self.cell.library.get(self.object)).euler, self.cell.place(self.place).box
        failed = (old for old in self.workspace.attempts if old.kind == "grasp" and old.picks == self.workspace.picks)
        tried = [*(old.T[:3, 3] for old in failed), *(region.centre for region in self.tried)]
        self.needles = perception.needle_map(self.shading, self.table)
        self.regions = perception.find_regions(
            self.needles, self.workspace.views[-1], place, euler, tried, settings=self.cell.settings.heap
        )


class FindAttitude(RobotSkill):
    """Find the pose of the part that a region belongs to: a finer pass, its extended Gaussian image, then depth."""

    workspace = ReadsWorkspace()
    shading = Input(Shading)
    table = Input(LookupTable)
    needles = Input(NeedleMap)
    region = Input(Region)
    object = Input(str, "the parts' library name")
    place = Input(str, "one of the cell's places", default="")
    target = Output(Detection)
    with_target = Output(Workspace, "the workspace with that part, and no other, in the place", default=REMEMBERED)
    codes = ("not_found",)

    def run(self) -> None:
        workspace, region = self.workspace, perception.refine_region(self.region, self.shading, self.table)
        found = perception.find_attitude(
            self.cell.library.get(self.object),
            region,
            self.needles,
            workspace.views[-1],
            settings=self.cell.settings.heap,
        )
        floor = self.cell.place(self.place).box.corners[0, 2] - self.cell.settings.heap.most_sunk_m
        if (
            found is None
            or found.hull[:, 2].min() < floor
            or found.score < self.cell.settings.recognition.least_attitude_score
        ):
            raise SkillFailure(
                "not_found", f"no pose of the {self.object} fits {region.name}", {"score": found and found.score}
            )
        self.target, self.with_target = found, _alone(found, workspace, self.cell.place(self.place).box)


def _alone(part: Detection, workspace: Workspace, place: Box) -> Workspace:
    """The other parts of the heap are obstacles by their points, which a finger may brush."""
    return replace(workspace, objects=(*(o for o in workspace.objects if not place.contains(o.box.centre)), part))


class RecognizeParts(RobotSkill):
    """Find every part that the depth shows in a place. The highest that nothing lies on comes first.

    Those where a pick has just failed come last.
    """

    workspace = ReadsWorkspace()
    object = Input(str, "the parts' library name")
    place = Input(str, "one of the cell's places", default="")
    parts = Output(list[Detection])
    codes = ("not_found",)

    def run(self) -> None:
        cell, place, refused = self.cell, self.cell.place(self.place), list[perception.NearMiss]()
        workspace, models = replace(self.workspace, planes=()), [cell.library.get(self.object)]
        limits = cell.settings.recognition
        in_heap = limits.model_copy(update={"least_score": limits.least_attitude_score})
        settings = cell.settings.model_copy(update={"recognition": in_heap})
        found = perception.recognize(workspace, models, settings, refused, cell.detectors)
        if not (parts := [part for part in found if place.box.contains(part.box.centre)]):
            best = max(refused, key=lambda miss: miss.guess.score, default=None)
            why = f"; of the best guess, {best.why}" if best else ""
            raise SkillFailure("not_found", f"no pose of the {self.object} fits what is in the {place.name}{why}")
        failed = [old.centre for old in workspace.attempts if old.kind == "grasp" and old.picks == workspace.picks]
        covered, near = perception.covered(parts), cell.settings.heap.tried_within_m

        def order(part: Detection) -> tuple[int, bool, float]:
            failures = sum(np.linalg.norm(part.box.centre - centre) < near for centre in failed)
            return int(failures), part in covered, -part.box.centre[2]

        self.parts = sorted(parts, key=order)


class SingleOutPart(RobotSkill):
    """Make one part of a heap the target, and the only object in its place."""

    workspace = UpdatesWorkspace()
    part = Input(Detection)
    place = Input(str, "one of the cell's places", default="")
    target = Output(Detection)

    def run(self) -> None:
        self.target, self.workspace = self.part, _alone(self.part, self.workspace, self.cell.place(self.place).box)
