"""Moving a wheeled base about its room. The arm's skills go on working in the frame of the arm's base."""

from dataclasses import replace

import numpy as np

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, navigation, perception, planning
from bt_grasp.errors import suggest
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.navigation.floor import FloorMap, Location, Route
from bt_grasp.perception.workspace import Spot, Workspace
from bt_grasp_skills.base import RobotSkill, failing_without_path

LEAST_FIT = 0.5
"""The share of a scan that must lie on the map for a pose to be believed."""
CONTROL_PERIOD_S = 0.1
LEAST_REACH = 0.5
MOST_STANCES, OTHER_SIDE = 6, np.cos(np.radians(70))


class _BaseSkill(RobotSkill):
    needs = ("base", "laser")

    @property
    def floor(self) -> FloorMap:
        if self.cell.floor is None:
            raise InputError(f"the cell '{self.cell.name}' has no [map]")
        return self.cell.floor

    def locate(self, before: Location | None, search: bool = False) -> Location:
        odometry, scan = self.cell.base.odometry(), self.cell.laser.scan()
        at, fit = navigation.localise(self.floor, scan, before.at(odometry) if before else self.floor.start, search)
        if fit < LEAST_FIT:
            raise SkillFailure("lost", f"only {fit:.0%} of the laser scan fits the map", {"pose": at.tolist()})
        return navigation.with_scan(self.floor, scan, at, odometry, before.obstacles if before else np.empty((0, 2)))


class Localise(_BaseSkill):
    """Find the base's pose on the map from a laser scan, within half a metre and 30 degrees of where it should be."""

    before = Input(Location, "an earlier location; by default the map's start", default=None)
    location = Output(Location)
    codes = ("lost",)

    def run(self) -> None:
        self.location = self.locate(self.before, search=True)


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


class CheckReach(RobotSkill):
    """Succeed if the arm can look round a spot and take something there, from where the base stands."""

    spot = Input(Spot, "in the frame of the arm's base")
    codes = ("out_of_reach",)

    def run(self) -> None:
        place = self.cell.place("")
        position = self.spot.position(place)
        if not place.box.contains(np.r_[position[:2], place.box.centre[2]], -0.04) or not _can_work_at(self, position):
            raise SkillFailure("out_of_reach", f"the arm cannot work at {self.spot} from where the base stands")


class ChooseBasePose(_BaseSkill):
    """List free poses for the base from which the arm can work at a spot on the map, best first."""

    location = Input(Location)
    spot = Input(Spot)
    short_by = Input(float, "the arm is to work this many metres in front of the spot", default=0.0)
    elsewhere = Input(bool, "only from another side than the base now faces it from", default=False)
    poses = Output(list[np.ndarray])

    def run(self) -> None:
        cell, poses = self.cell, list[Array]()
        point = self.spot.position(cell.place(""))
        for stance in navigation.stances(
            self.floor, self.location, point, cell.settings.base.reach_m + self.short_by, cell.settings.base
        ):
            ahead = np.array([np.linalg.norm(point[:2] - stance[:2]) - self.short_by, 0, point[2]])
            if self.elsewhere and np.cos(stance[2] - self.location.pose[2]) > OTHER_SIDE:
                continue
            if len(poses) < MOST_STANCES and _can_work_at(self, ahead):
                poses.append(stance)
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


class Drive(_BaseSkill):
    """Follow a route, localising all the way. Stop short of anything on it that the map lacks."""

    location = InOut(Location)
    route = Input(Route)
    arrived = Output(bool, "false if the base stopped short")
    moves = ("base",)
    codes = ("lost",)

    def run(self) -> None:
        base, settings, there = self.cell.base, self.cell.settings.base, False
        while True:
            self.location = location = self.locate(self.location)
            speed, turn, there = navigation.steer(self.route, location.pose, there, settings)
            self.arrived = there or not navigation.is_blocked(self.floor, self.route, location, settings)
            if not self.arrived or speed == turn == 0:
                break
            self.progress(f"{np.linalg.norm(self.route.points[-1] - location.pose[:2]):.1f} m to go")
            base.drive(speed, turn)
            self.sleep(CONTROL_PERIOD_S)
        base.stop()
        self.wait_until(lambda: not base.moving)
        self.location = self.locate(self.location)

    def cleanup(self) -> None:
        self.cell.base.stop()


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
