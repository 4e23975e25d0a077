"""Working out just where the load is to go, from words such as on, in and beside."""

from dataclasses import replace

from bt_grasp import Input, Output, SkillFailure, access
from bt_grasp.access.grasp import Attitude, Grasp
from bt_grasp.access.site import Site
from bt_grasp.devices import Cell
from bt_grasp.executive.skill import Condition
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.perception.workspace import Detection, Load, Workspace
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, last_place_of, trusted
from bt_grasp_skills.poses import ResolvesPose

_PLACE = "in which the site is, or else the cell's default place"
_SAME_TILT = 0.99
"""The cosine within which a load is tilted as it will stand. It then need not tilt on the way."""


def held(workspace: Workspace) -> Load:
    if workspace.load is None or workspace.load.grasp is None:
        raise SkillFailure("grasp_lost", "the gripper holds nothing; `pick-up` comes first")
    return workspace.load


def _place_at(cell: Cell, workspace: Workspace, foot: Array) -> str:
    margin, shut = cell.settings.placing.rim_m, [door.name for door in workspace.doors if not door.is_open]
    holding = (name for name, place in cell.places.items() if name not in shut and place.box.contains(foot, margin))
    return next(holding, "")


class RequireNoLoad(RobotSkill):
    """Fail if the gripper holds something."""

    workspace = ReadsWorkspace(waits=False)
    codes = ("holding",)

    def run(self) -> None:
        if load := self.workspace.load:
            raise SkillFailure("holding", f"the gripper still holds the {load.model.name}")


class RecallLoad(RobotSkill):
    """Give the grasp with which the load was picked, and whether it can stay level on its way to a site."""

    workspace = ReadsWorkspace()
    site = Input(Site, default=None)
    attitude = Input(Attitude, "in which it is to be set down", default="unchanged")
    grasp = Output(Grasp)
    removal = Output(Trajectory, "its way out, if that has been remembered")
    stood = Output(Detection, "the load, as it stood")
    upright = Output(bool)
    codes = ("grasp_lost",)
    needs = ("arm",)

    def run(self) -> None:
        self.grasp = grasp = (load := held(self.workspace)).grasp
        if load.removal:
            self.removal = load.removal
        self.stood = Detection(load.model, grasp.T_world_gripper @ load.T_gripper_object, 1.0)
        up = (self.site.oriented(load, grasp) if self.site else grasp).T_world_gripper[2, :3]
        up = load.T_gripper_object[:3, 2] if self.attitude is Attitude.standing else up
        self.upright = self.attitude is not Attitude.lying and bool(self.gripper_pose()[2, :3] @ up > _SAME_TILT)


class RecallObject(RobotSkill):
    """Give a library object that is known, in whichever place. Of several, the one that was last seen or set down."""

    workspace = ReadsWorkspace()
    object = Input(str, "its library name")
    target = Output(Detection)
    place = Output(str, "where to look for it, if it is not known", always=True)
    codes = ("not_found",)

    def run(self) -> None:
        self.cell.library.require(self.object)
        self.place = last_place_of(self.cell, self.workspace, self.object)
        if not (known := trusted(self.cell, self.workspace, self.object)):
            raise SkillFailure("not_found", f"no view has shown the {self.object}")
        self.target = max(known, key=lambda thing: thing.serial)


class IsAPlace(Condition):
    """Succeed if a name is that of one of the cell's places, rather than of an object."""

    cell: Cell
    named = Input(str)

    def check(self) -> bool:
        return self.named in self.cell.places or self.named not in self.cell.library.names


class _SiteByObject(RobotSkill):
    workspace = ReadsWorkspace()
    other = Input(Detection)
    site = Output(Site)
    place = Output(str, _PLACE)

    def give(self, site: Site | None, otherwise: str = "") -> None:
        if site is None:
            raise SkillFailure("no_support", f"the {self.other.name} {otherwise}")
        self.site, self.place = site, _place_at(self.cell, self.workspace, site.foot)


class SiteOnObject(_SiteByObject):
    """The middle of an object's top, if the load would stand steadily there."""

    codes = ("no_support", "grasp_lost")

    def run(self) -> None:
        load = held(self.workspace)
        _, radius = access.sites.sole(apply(load.grasp.T_world_gripper @ load.T_gripper_object, load.model.hull))
        self.give(access.sites.on_top(self.other, radius), f"has no level top that would bear the {load.model.name}")


class SiteInObject(_SiteByObject):
    """The middle of a vessel's floor."""

    codes = ("no_support",)

    def run(self) -> None:
        self.give(access.sites.inside(self.other), "is not open from above")


class SiteBesideObject(_SiteByObject):
    """The spots round an object, within its place."""

    def run(self) -> None:
        name = _place_at(self.cell, self.workspace, self.other.box.centre)
        self.give(access.sites.beside(self.other, self.cell.places[name].box if name else None))


class SiteAtPose(ResolvesPose):
    """The surface at a pose's position. If the pose has a turn, that is the load's own."""

    site = Output(Site)
    place = Output(str, _PLACE)
    codes = ("not_found", "no_support")

    def run(self) -> None:
        T = self.resolved()
        if (foot := access.sites.support_near(self.workspace, T[:3, 3])) is None:
            raise SkillFailure("no_support", f"no level surface is known at {self.pose}; the load would fall")
        site = Site(f"at {self.pose}", foot)
        self.site = replace(site, rotation=T[:3, :3]) if self.pose.rpy_deg else site
        self.place = _place_at(self.cell, self.workspace, foot)
