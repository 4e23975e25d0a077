"""Cell files: one TOML file describes a robot, its calibration and its workplace, and names its driver."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bt_grasp.cell.format import SIMULATOR, CellTable, DoorTable
from bt_grasp.cell.guards import guarded
from bt_grasp.cell.lookup import bundled_cells, cell_tables, overlaid
from bt_grasp.description.packages import package_folders
from bt_grasp.devices import Cell, Connection, Request
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import UP, pose, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.navigation.floor import FloorMap
from bt_grasp.parsing import line_of, parse_toml
from bt_grasp.perception.doors import Door
from bt_grasp.perception.workspace import SLAB_THICKNESS_M, Place, Workspace
from bt_grasp.planning.robot import Robot
from bt_grasp.schema import M, validate

if TYPE_CHECKING:
    from bt_grasp.calibration.rig import Rig
    from bt_grasp.objects.library import Library
    from bt_grasp.perception.detectors.sightings import Detector

SLOW = {
    "motion": {"speed_scale": 0.15, "straight_speed_m_s": 0.06, "creep_speed_m_s": 0.01, "touch_speed_m_s": 0.015},
    "tracking": {"far_speed_m_s": 0.1, "near_speed_m_s": 0.04, "reaction_s": 0.1},
    "base": {"speed_m_s": 0.15, "turn_rad_s": 0.3},
}
"""The settings of any cell but a simulated one, unless its file says otherwise."""


@dataclass(frozen=True)
class CellFile:
    path: Path
    table: CellTable
    bases: tuple[Path, ...] = ()
    """The files that it extends."""

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def driver_options(self) -> dict[str, Any]:
        return dict(self.table.driver.model_extra or {})

    @property
    def camera_options(self) -> dict[str, Any]:
        camera = self.table.camera
        return dict(camera.driver.model_extra or {}) if camera and camera.driver else {}

    def checked(self, options: dict[str, Any], model: type[M], *within: str) -> M:
        """A driver's own keys, from the table `within`. A mistake is reported against the file that has it."""
        try:
            return validate(options, model, self.path, within=within)
        except InputError as error:
            raise self._located(error, within) from error

    def _located(self, error: InputError, within: tuple[str, ...]) -> InputError:
        key = re.split(r"[.\[:]", error.cause.removeprefix(".".join(within)).lstrip("."))[0]
        for path in filter(Path.is_file, (self.path, *self.bases)):
            table = parse_toml(text := read_text(path), path)
            if key in reduce(lambda outer, name: outer.get(name, {}), within, table):
                return InputError(error.cause, path, line_of((*within, key), text))
        return error

    @property
    def simulated(self) -> bool:
        return self.table.driver.name == SIMULATOR

    @cached_property
    def rig(self) -> "Rig | None":
        """From the camera's calibration files, if it names any."""
        from bt_grasp.calibration.files import read_rig

        if (camera := self.table.camera) is None or not camera.calibration:
            return None
        size = (camera.width, camera.height) if camera.width and camera.height else None
        return read_rig([self.resolve(name) for name in camera.calibration], camera.kind, size, camera.baseline_unit)

    @cached_property
    def gripper(self) -> GripperShape:
        given, camera = self.table.gripper, self.table.camera
        housing = [camera.housing] if camera and camera.housing and camera.mount == "gripper" else []
        parts = given.finger, given.body + housing, given.fixed_finger
        finger, body, fixed = (tuple(bounds.box() for bounds in part) for part in parts)
        return GripperShape(given.max_opening, finger, body, given.pad_size, given.grip, given.min_opening, fixed)

    @cached_property
    def robot(self) -> Robot:
        arm, camera = self.table.arm, self.table.camera
        lower, upper, velocity, acceleration, home = np.array(
            [arm.lower, arm.upper, arm.velocity, arm.acceleration, arm.home]
        )
        return Robot(
            self.resolve(arm.urdf), arm.flange, tuple(arm.joints), lower, upper, velocity, acceleration, home,
            self.table.gripper.T, camera.T_believed if camera else np.eye(4), self.gripper,
            tuple(arm.ignore_collisions),
        )  # fmt: skip

    @cached_property
    def floor(self) -> FloorMap | None:
        given, base, laser = self.table.map, self.table.base, self.table.laser
        if given is None or base is None:
            return None
        furniture = tuple(bounds.box(f"the {name}") for name, bounds in given.furniture.items())
        spots = {name: np.array(spot) for name, spot in given.spots.items()}
        return FloorMap(furniture, spots, np.array(given.start), base.radius, laser.offset if laser else 0.0)

    @cached_property
    def fixtures(self) -> Workspace:
        """The workspace with nothing in it but the fixtures."""
        boxes = [bounds.box(f"the {name}") for name, bounds in self.table.fixtures.items()]
        if lights := self.table.lights:
            boxes.append(Box(pose(lights.sphere), np.full(3, 2 * lights.sphere_radius), "the sphere"))
        return Workspace(self.table.bounds.box(), fixtures=tuple(boxes))

    @cached_property
    def detectors(self) -> tuple["Detector", ...]:
        """Only installed ones can be named, since a cell's table also comes from logs."""
        installed, made = entry_points(group="bt_grasp.detectors"), []
        for name, options in self.table.detectors.items():
            if name not in installed.names:
                raise InputError(f"unknown detector '{name}'{suggest(name, installed.names)}", self.path)
            try:
                made.append(installed[name].load()(options))
            except InputError as error:
                raise InputError(str(error), self.path) from error
        return tuple(made)

    def resolve(self, name: str) -> Path:
        """A path relative to the cell file, or `package://NAME/...` inside an installed Python or ROS package."""
        options = [file.parent / name for file in (self.path, *self.bases)]
        path = next(filter(Path.exists, options), options[0])
        if name.startswith("package://"):
            package, _, within = name.removeprefix("package://").partition("/")
            if (folder := next(package_folders(package), None)) is None:
                raise InputError(
                    f"'{name}' needs the Python or ROS package '{package}', which is not installed", self.path
                )
            path = folder / within
        if not path.exists():
            raise InputError(f"names the file '{name}', which does not exist", self.path)
        return path

    def connect(self, request: Request) -> Connection:
        drivers, table = entry_points(group="bt_grasp.drivers"), self.table
        if table.driver.name == "none":
            raise InputError("describes an arm with no driver, so no tree can run on it", self.path)
        if table.driver.name not in drivers.names:
            raise InputError(
                f"unknown driver '{table.driver.name}'{suggest(table.driver.name, drivers.names)}", self.path
            )
        if not self.simulated and (request.faults or request.viewer or request.errors != "none"):
            raise InputError("faults, errors and the viewer need a simulated cell", self.path)
        robot, connection = self.robot, drivers[table.driver.name].load()(self, request)
        return guarded(connection, robot, table.bounds.box(), table.settings)

    def assemble(self, connection: Connection, library: "Library") -> Cell:
        """The cell as skills see it."""
        table = self.table
        given = table.places_with(connection.layout)
        places = {name: Place(p.box(name), np.array(p.view_from) if p.view_from else None) for name, p in given.items()}
        doors = tuple(_door(place.door, places[name].box) for name, place in given.items() if place.door)
        drawers = [door.name for door in doors if door.hinge is None]
        regions = tuple(place.box for place in places.values() if place.name not in drawers)
        empty = replace(self.fixtures, regions=regions, doors=doors)
        camera, lights = table.camera, table.lights
        return Cell(
            self.name, connection.clock, connection.devices, self.robot, empty, places, library, table.settings,
            camera.kind if camera else "stereo", self.floor,
            camera.T_believed if camera and camera.mount == "world" else None,
            (np.array(lights.sphere), lights.sphere_radius) if lights else None,
            self.name if self.path == bundled_cells().get(self.name) else str(self.path.absolute()), self.detectors,
            {name: waypoint.T for name, waypoint in table.waypoints.items()},
        )  # fmt: skip


def _door(given: DoorTable, place: Box) -> Door:
    parts = [given.panel.box(f"the {place.name}'s {'door' if given.hinge else 'front'}")]
    if given.slide:
        low, high = place.corners[[0, -1]] - given.slide
        parts.append(Box.between(low - SLAB_THICKNESS_M / 2 * UP, (*high[:2], low[2]), f"the {place.name}'s floor"))
    return Door(
        place,
        tuple(parts),
        np.array(given.handle),
        given.handle_m,
        unit(given.slide or given.axis),
        float(np.linalg.norm(given.slide) if given.slide else np.radians(given.opens_deg)),
        np.array(given.hinge) if given.hinge else None,
        given.cabinet.box(f"the {place.name}'s cabinet") if given.cabinet else None,
    )


def read_cell(name: str | Path) -> CellFile:
    files = cell_tables(name)
    for path, tables in files:  # A mistake in a base is reported against that file.
        if isinstance(driver := tables.get("driver"), dict) and driver.get("name") != SIMULATOR:
            tables = overlaid({"settings": SLOW}, tables)
        table = validate(tables, CellTable, path, read_text(path))
    return CellFile(path, table, tuple(base for base, _ in files[-2::-1]))
