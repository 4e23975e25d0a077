"""Moving a wheeled base about its room. The arm's skills go on working in the frame of the arm's base."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, navigation, perception, planning
from bt_grasp.cell.settings import Settings
from bt_grasp.errors import suggest
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.navigation.floor import FloorMap, Location, Route
from bt_grasp.perception.workspace import Spot, Workspace
from bt_grasp_skills.base import (
    ReadsWorkspace,
    RobotSkill,
    UpdatesWorkspace,
    failing_without_path,
)
from bt_grasp_skills.memory import Remembering

LEAST_FIT = 0.5
"""The share of a scan that must lie on the map for a pose to be believed."""
CONTROL_PERIOD_S = 0.1
"""About a planar scanner's rate, and well within the half second after which a base stops by itself."""
LEAST_REACH = 0.5
"""Of the reachability map's quality: below it, the arm gets there in too few postures to look round a thing."""
MOST_STANCES, OTHER_SIDE = 6, np.cos(np.radians(70))
"""Each stance takes a route to plan. Headings nearer together than this see the same neighbours in the way."""
_STANDS_STILL = 0.002
"""Metres and radians. A base that has moved less leaves all that it has seen true."""


class _BaseSkill(RobotSkill):
    needs = ("base", "laser")

    @property
    def floor(self) -> FloorMap:
        if self.cell.floor is None:
            raise InputError(f"the cell '{self.cell.name}' has no [map]")
        return self.cell.floor

    def locate(self, before: Location | None, search: bool = False) -> Location:
        odometry, scan = self.cell.base.odometry(), self.cell.laser.scan()
        at, fit = navigation.localise(
            self.floor,
            scan,
            before.at(odometry) if before else self.floor.start,
            search,
            settings=self.cell.settings.base,
        )
        if fit < LEAST_FIT:
            raise SkillFailure("lost", f"only {fit:.0%} of the laser scan fits the map", {"pose": at.tolist()})
        return navigation.with_scan(
            self.floor,
            scan,
            at,
            odometry,
            before.obstacles if before else np.empty((0, 2)),
            settings=self.cell.settings.base,
        )


class _Latest(InOut[Location]):
    optional = True

    def __init__(self) -> None:
        super().__init__(Location, "which an open cell keeps from run to run", default="{@_location}")


class Localise(_BaseSkill):
    """Find the base's pose on the map from a laser scan, within half a metre and 30 degrees of where it should be."""

    before = Input(Location, "an earlier location; by default the latest, or else the map's start", default=None)
    latest = _Latest()
    location = Output(Location)
    codes = ("lost",)

    def run(self) -> None:
        self.location = self.latest = self.locate(self.before or self.latest, search=True)


class LookUpSpot(_BaseSkill):
    """Turn the name of one of the map's spots, or a position written x,y, into a spot on the map."""

    at = Input(str)
    spot = Output(Spot)

    def run(self) -> None:
        spots = self.floor.spots
        try:
            spot = Spot(*spots[self.at].tolist()) if self.at in spots else Spot.from_text(self.at)
        except ValueError:
            spot = None
        if spot is None:
            raise InputError(f"'{self.at}' is neither a position x,y nor a spot on the map{suggest(self.at, spots)}")
        corners = np.vstack([box.corners[:, :2] for box in self.floor.furniture])
        if ((corners.min(axis=0) > (spot.x, spot.y)) | (corners.max(axis=0) < (spot.x, spot.y))).any():
            raise InputError(f"{spot} is off the map; positions are in metres")
        self.spot = spot


class SpotFromBase(RobotSkill):
    """Give a spot on the map in the frame of the arm's base."""

    location = Input(Location)
    on_map = Input(Spot)
    spot = Output(Spot)

    def run(self) -> None:
        self.spot = _moved(self.on_map, self.location.T_base_map)


class SpotOnMap(RobotSkill):
    """Give a spot in the frame of the arm's base on the map."""

    location = Input(Location)
    spot = Input(Spot)
    on_map = Output(Spot)

    def run(self) -> None:
        self.on_map = _moved(self.spot, invert(self.location.T_base_map))


def _moved(spot: Spot, T: Array) -> Spot:
    x, y, _ = apply(T, np.array([spot.x, spot.y, 0])).tolist()
    return replace(spot, x=x, y=y)


def _can_work_at(skill: RobotSkill, position: Array) -> bool:
    """Whether the reachability map lets the gripper come there from above, or leaning outwards."""
    reach, outwards = planning.reach_map(skill.cell.robot, skill.progress), unit(position * (1, 1, 0))
    return max(reach.quality(position, unit(lean * outwards - UP)) for lean in (0, 1)) > LEAST_REACH


def _has_failed_from(workspace: Workspace, heading: Array, point: Array, settings: Settings) -> bool:
    """Whether the arm has found no way to a point on the map, with the base facing about like this."""
    failed = (old for old in workspace.attempts if old.kind == "stance")
    near = (old for old in failed if np.linalg.norm((old.centre - point)[:2]) < settings.base.reach_m)
    return any(old.T[:2, 0] @ heading > OTHER_SIDE for old in near)


class CheckReach(RobotSkill):
    """Succeed if the arm can look round a spot and take something there, from where the base stands."""

    workspace = ReadsWorkspace()
    spot = Input(Spot, "in the frame of the arm's base")
    codes = ("out_of_reach",)

    def run(self) -> None:
        place = self.cell.place("")
        position = self.spot.position(place)
        if not place.box.contains(np.r_[position[:2], place.box.centre[2]], -0.04) or not _can_work_at(self, position):
            raise SkillFailure("out_of_reach", f"the arm cannot work at {self.spot} from where the base stands")
        here = self.workspace.T_map_base
        if here is not None and _has_failed_from(
            self.workspace, here[:2, 0], apply(here, position), self.cell.settings
        ):
            raise SkillFailure("out_of_reach", f"every way to {self.spot} from this side has been tried")


class ChooseBasePose(_BaseSkill):
    """List free poses for the base from which the arm can work at a spot on the map, best first.

    Sides from which the arm has found no way to it are left out.
    """

    workspace = ReadsWorkspace()
    location = Input(Location)
    spot = Input(Spot)
    short_by = Input(float, "the arm is to work this many metres in front of the spot", default=0.0)
    elsewhere = Input(bool, "only from another side than the base now faces it from", default=False, released=True)
    poses = Output(list[np.ndarray])
    codes = ("no_access",)

    def run(self) -> None:
        cell, poses, tried = self.cell, list[Array](), False
        point = self.spot.position(cell.place(""))
        for stance in navigation.stances(
            self.floor, self.location, point, cell.settings.base.reach_m + self.short_by, cell.settings.base
        ):
            ahead = np.array([np.linalg.norm(point[:2] - stance[:2]) - self.short_by, 0, point[2]])
            if self.elsewhere and np.cos(stance[2] - self.location.pose[2]) > OTHER_SIDE:
                continue
            if _has_failed_from(self.workspace, np.array([np.cos(stance[2]), np.sin(stance[2])]), point, cell.settings):
                tried = True
            elif len(poses) < MOST_STANCES and _can_work_at(self, ahead):
                poses.append(stance)
        if tried and not poses:
            raise SkillFailure(
                "no_access", f"no way to what is at {self.spot} is free, from any side that the base can reach"
            )
        self.poses = poses


class PlanRoute(_BaseSkill):
    """Plan the base's way to a pose, round the furniture and whatever else the laser has seen."""

    location = Input(Location)
    goal = Input(np.ndarray, "x, y and heading on the map")
    route = Output(Route)
    codes = ("no_path",)

    def run(self) -> None:
        with failing_without_path("across the room"):
            self.route = navigation.plan_route(self.floor, self.location, self.goal, self.cell.settings.base)


class FollowRoute(_BaseSkill):
    """Drive along a route, localising all the way. Stop short of anything on it that the map lacks, and fail."""

    location = InOut(Location, always=True)
    route = Input(Route)
    moves = ("base",)
    codes: ClassVar[tuple[str, ...]] = ("path_blocked", "lost")

    def run(self) -> None:
        if not self.drive():
            raise SkillFailure("path_blocked", "something that the map lacks is in the way")

    def drive(self) -> bool:
        """False if the base stopped short."""
        base, settings, there = self.cell.base, self.cell.settings.base, False
        while True:
            self.location = location = self.locate(self.location)
            speed, turn, there = navigation.steer(self.route, location.pose, there, settings)
            arrived = there or not navigation.is_blocked(self.floor, self.route, location, settings)
            if not arrived or speed == turn == 0:
                break
            self.progress(f"{np.linalg.norm(self.route.points[-1] - location.pose[:2]):.1f} m to go")
            base.drive(speed, turn)
            self.sleep(CONTROL_PERIOD_S)
        base.stop()
        self.wait_until(lambda: not base.moving)
        self.location = self.locate(self.location)
        return arrived

    def cleanup(self) -> None:
        self.cell.base.stop()


class MoveWorkspace(_BaseSkill):
    """Bring the workspace to where the base stands. After a drive, only the map, the load and the attempts remain.

    With a load, which hides half of any view, so does the space that was seen to be free where it was picked.
    """

    workspace = UpdatesWorkspace()
    location = Input(Location)

    def run(self) -> None:
        old, empty, T_base_map = self.workspace, self.cell.empty_workspace, self.location.T_base_map
        T = np.eye(4) if old.T_map_base is None else T_base_map @ old.T_map_base
        if old.T_map_base is not None and np.abs(T - np.eye(4)).max() < _STANDS_STILL:
            return
        attempts = (a if a.kind == "stance" else replace(a, T=T @ a.T, centre=apply(T, a.centre)) for a in old.attempts)
        settings, free = self.cell.settings, old.cleared if old.load else empty.cleared
        if old.load and old.views:
            free = perception.known_free(old, settings.base.arrived_m, settings)
        workspace = replace(
            empty,
            cleared=replace(free, centres=apply(T, free.centres)),
            fixtures=(*empty.fixtures, *(box.moved(T_base_map) for box in self.floor.furniture)),
            load=old.load and replace(old.load, removal=None),
            load_note=old.load_note,
            picks=old.picks,
            estimate=replace(old.estimate, furniture={}),
            attempts=tuple(attempt for attempt in attempts if attempt.kind != "view"),
            T_map_base=invert(T_base_map),
        )
        self.workspace = replace(workspace, octree=perception.build_octree(workspace, self.cell.settings))


class RememberStance(Remembering):
    """If the arm found no way to a spot on the map: note from which side, so that the base tries another."""

    spot = Input(Spot)

    def run(self) -> None:
        if self.failed_with("no_access", "no_path") and (T := self.workspace.T_map_base) is not None:
            self.note("stance", str(self.spot), T, self.spot.position(self.cell.place("")))
