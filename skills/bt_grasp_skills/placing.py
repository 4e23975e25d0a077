"""Finding room for a load, and setting it down."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product
from typing import Any

from bt_grasp import Input, Output, SkillFailure, access, perception, planning, rearranging
from bt_grasp.access.grasp import Attitude, Blocker, Grasp, Packing
from bt_grasp.access.site import Site
from bt_grasp.geometry.poses import Array, unit
from bt_grasp.perception.places import Place
from bt_grasp.perception.workspace import Detection, Load, Workspace
from bt_grasp.planning.robot import NoPath, Trajectory
from bt_grasp_skills.base import (
    ReadsWorkspace,
    RobotSkill,
    UpdatesWorkspace,
    failing_without_path,
    picks_at,
    places_among,
    require_open,
)
from bt_grasp_skills.motion import MoveArm, MoveUntilContact

_BRISKLY_M_S = 0.6
"""More than so short a step reaches, which is then as quick as the joints allow."""
_NARROW = 0.6
"""Of the gripper's width: an opening for a wall or a handle, rather than for a whole body."""
_PARTED_M, _OPENS_WITHIN_S = 0.0005, 2.0
"""By which fingers have opened once they grip no more; and how long the slowest gripper takes to start."""


class ListPlaces(RobotSkill):
    """List places where a load may go, in order of preference. Those that the cell lacks are left out."""

    first = Input(list[str], "names, separated by ;")
    then = Input(list[str], default="")
    last_under = Input(Detection, "and last, the place where this stands", default=None)
    places = Output(list[str])

    def run(self) -> None:
        under = [
            name
            for name, place in self.cell.places.items()
            if self.last_under and place.box.contains(self.last_under.box.centre)
        ]
        self.places = [place.name for place in places_among(self.cell, [*self.first, *self.then, *under])]


class _Placing(RobotSkill):
    workspace = ReadsWorkspace()
    to = Input(list[str], "places in order of preference, separated by ;")

    def destinations(self) -> list[Place]:
        places = [self.cell.place(name) for name in self.to or [""]]
        require_open(self.workspace, places)
        return [replace(place, box=perception.measured_place(self.workspace, place.box)) for place in places]

    def full(self, name: str) -> SkillFailure:
        where = " or the ".join(place.name for place in self.destinations())
        return SkillFailure("place_full", f"no room has been seen for the {name} at the {where}")


class CheckRoom(_Placing):
    """Fail if the target would fit on none of the places, as far as they have been seen. A cupboard always passes."""

    target = Input(Detection)
    codes = ("place_full", "door_shut")

    def run(self) -> None:
        if not any(
            p.view_from is not None or access.has_room(self.workspace, self.target, p.box, self.cell.settings)
            for p in self.destinations()
        ):
            raise self.full(self.target.name)


class PlanPlacement(_Placing):
    """Find a free spot, and plan the way to set a load down there: the one that is held, or one yet to be picked."""

    grasp = Input(Grasp, "how it is picked")
    target = Input(Detection, "what is yet to be picked", default=None)
    removal = Input(Trajectory, "its way out, from the end of which to plan; by default from here", default=None)
    upright = Input(bool, "never tilt the load; an open vessel is kept level anyway, if it can be", default=False)
    packing = Input(Packing, "middle, apart, rows or corner", default="middle")
    attitude = Input(Attitude, "unchanged, standing or lying", default="unchanged")
    spot = Input(Detection, "in a cupboard, how it should stand if it can", default=None)
    site = Input(Site, "just where it goes, instead of to a free spot", default=None)
    turn = Input(float, "degrees from the world's x axis to the load's own; by default any", default=None)
    place = Output(str, "the one that was chosen")
    placement = Output(Grasp, "where the gripper lets go, and how wide it opens")
    carry = Output(Trajectory, "the free path to above the spot")
    lowering = Output(Trajectory, "the straight line down")
    codes = ("place_full", "no_path", "grasp_lost", "door_shut")
    needs = ("arm",)

    def run(self) -> None:
        cell, workspace, grasp = self.cell, self.workspace, self.grasp
        if workspace.load is None and self.target:
            workspace = workspace.picked(self.target, grasp.T_world_gripper, grasp.width)
        if (load := workspace.load) is None:
            raise SkillFailure("grasp_lost", "the gripper holds nothing to set down")
        grasp = access.stood_up(load, grasp) if self.attitude is Attitude.standing else grasp
        grasp = access.on_edge(load, grasp) if self.attitude is Attitude.unchanged and not self.upright else grasp
        grasp = self.site.oriented(load, grasp) if self.site else grasp
        start = self.removal.end if self.removal else cell.arm.joints()
        failure, self._blockers = None, list[Blocker]()
        for place, level in product(self.destinations(), self._levels(load, grasp, start)):
            self.progress(f"at the {place.name}")
            spots = self._spots(workspace, load, grasp, place)
            if (first := next(spots, None)) is None:
                continue
            try:
                reach = planning.plan_delivery(
                    cell.robot, workspace, start, chain([first], spots), cell.settings, level
                )
            except NoPath as error:
                failure = SkillFailure("no_path", f"no path to the {place.name}: {error}", {"rejected": error.rejected})
            else:
                self.placement, self.carry, self.lowering = reach.grasp, reach.transit, reach.insertion
                self.place = place.name
                return
        raise failure or self.full(load.model.name)

    def _levels(self, load: Load, grasp: Grasp, start: Array) -> list[Array | None]:
        """The gripper's pose whose tilt a carry is to keep, or None for any tilt; in the order to try them."""
        level, now = grasp.T_world_gripper, planning.gripper_pose(self.cell.robot, start)
        if self.upright:
            return [level]
        ends = (Detection(load.model, T @ load.T_gripper_object, 1.0) for T in (level, now))
        may_spill = self.attitude is not Attitude.lying and all(map(access.sites.may_spill, ends))
        return [level, None] if may_spill else [None]

    def full(self, name: str) -> SkillFailure:
        if not self.site:
            return super().full(name)
        blocked = f": it or the hand would meet {self._blockers[0]}" if self._blockers else ", within its place"
        return SkillFailure("place_full", f"there is no room for the {name} {self.site.name}{blocked}")

    def _spots(self, workspace: Workspace, load: Load, grasp: Grasp, place: Place) -> Iterator[Grasp]:
        gripper, settings = self.cell.robot.gripper, self.cell.settings
        site, yaw = self.site, None if self.turn is None else math.radians(self.turn)
        if place.view_from is not None and site is None:
            sketch = picks_at(self.cell, workspace, self.cell.place(place.name)).sketch
            yield from rearranging.placements_within(sketch, load, grasp, self.spot)
            return
        for held in (
            access.laid_down(load, grasp, gripper, settings=self.cell.settings.heap)
            if self.attitude is Attitude.lying
            else [grasp]
        ):
            if site:
                yield from access.placements_at(
                    workspace, load, held, site, gripper, settings, site.yaw_or(yaw), self._blockers
                )
            else:
                yield from access.free_placements(
                    workspace, load, held, place.box, gripper, settings, self.packing, yaw
                )


class GroupGrasps(RobotSkill):
    """Group grasps by how wide the fingers open, the best group first. Where one does not fit, a narrower may."""

    grasps = Input(list[Grasp])
    groups = Output(list[list[Grasp]])

    def run(self) -> None:
        groups: dict[bool, list[Grasp]] = {}
        for grasp in self.grasps:
            groups.setdefault(grasp.opening > self.cell.robot.gripper.max_opening * _NARROW, []).append(grasp)
        self.groups = list(groups.values())


class CheckPlacement(PlanPlacement):
    """The same, only to learn whether a grasp suits the places. With none named, any does."""

    def run(self) -> None:
        if self.to:
            super().run()


class PlanReturn(RobotSkill):
    """Plan to put the load back where it was picked, by its way out backwards."""

    workspace = ReadsWorkspace()
    grasp = Input(Grasp, "how it was picked", default=None)
    removal = Input(Trajectory, "its way out", default=None)
    carried = Input(Trajectory, "the way since then, to retrace even past what was only glimpsed", default=None)
    placement = Output(Grasp)
    carry = Output(Trajectory, "the free path to the end of the way out")
    lowering = Output(Trajectory, "from there back to where it stood")
    codes = ("no_path",)
    needs = ("arm",)

    def run(self) -> None:
        cell = self.cell
        kept = self.workspace.load is not None and self.workspace.load.removal is self.removal
        if self.grasp is None or self.removal is None or not (kept or self.workspace.removed):
            raise SkillFailure("no_path", "no path back: the load stood nowhere that the arm can reach")
        workspace, start = self.workspace, cell.arm.joints()
        with failing_without_path("back"):
            back = planning.retrace(self.carried, start, cell.settings) if self.carried else None
            if back:
                # What Carry has glimpsed is both a fixture and a doubt.
                seen = tuple(box for box in workspace.fixtures if box not in workspace.doubts)
                workspace, start = replace(workspace, fixtures=seen), back.end
            carry, self.lowering = planning.plan_return(
                cell.robot, workspace, start, self.removal, cell.settings, upright=True
            )
        most = cell.settings.motion.most_speed_scale
        self.carry = planning.within_limits(back, cell.robot, most).then(carry) if back else carry
        self.placement = self.grasp


class Lower(MoveUntilContact):
    """Lower the load until it touches. Fail, still holding it, if that is well above where its support should be.

    The next lowering is then slow from that height, and takes a touch there for the support.
    """

    workspace = UpdatesWorkspace(always=True)
    placement = Input(Grasp)

    def run(self) -> None:
        super().run()
        settings = self.cell.settings
        x, y, early = (self.gripper_pose() - self.placement.T_world_gripper)[:3, 3].tolist()
        if (short := math.hypot(x, y)) > settings.motion.touch_within_m:
            raise SkillFailure("contact", f"the load met something {1000 * short:.0f} mm before its spot")
        if early > 2 * settings.motion.placing_error_m + planning.sag_allowance(
            self.workspace.load, self.placement, settings
        ):
            if load := self.workspace.load:
                self.workspace = replace(self.workspace, load=replace(load, early_m=early))
            raise SkillFailure(
                "contact", f"the load met something {1000 * early:.0f} mm above its spot", {"above_m": early}
            )


class EaseBack(MoveArm):
    """Before a load that is held from the side is let go, draw its top back and down, which stands it up.

    One that stands already resists that at once.
    """

    path: Any = None
    grasp = Input(Grasp, "how it was picked")

    def run(self) -> None:
        settings, load = self.cell.settings, self.workspace.load
        if load and (
            path := self._plan(
                access.righting_step(load, self.gripper_pose(), settings.rearranging.ease_back_m),
                settings.motion.touch_speed_m_s,
            )
        ):
            self.path = path
            self.follow_guarded()

    def _plan(self, step: Array, speed: float) -> Trajectory | None:
        cell = self.cell
        if not self.grasp.passage:
            return None
        return planning.step_back(cell.robot, self.workspace, cell.arm.joints(), step, speed, cell.settings)


class GiveWay(EaseBack):
    """The moment that the fingers part from such a load, start on the way out, so that it has room to rock upright."""

    placement = Input(Grasp)
    needs = ("gripper",)

    def run(self) -> None:
        cell, held = self.cell, self.cell.gripper.width()

        def has_let_go() -> bool:
            return cell.gripper.width() > held + _PARTED_M

        out = unit(self.placement.passage.empty[1, :3]) if self.placement.passage else -self.placement.approach
        if path := self._plan(cell.settings.rearranging.give_way_m * out, _BRISKLY_M_S):
            end = cell.clock.now() + _OPENS_WITHIN_S
            self.wait_until(lambda: has_let_go() or cell.clock.now() > end)
            if has_let_go():
                self.path = path
                self.follow_guarded(before=cell.arm.force(), limit=self.free_force())
