"""Cell files: one TOML file describes a robot, its calibration and its workplace, and names its driver."""

import os
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, PositiveFloat, model_validator

from bt_grasp.cells import bundled_cells, cell_tables, overlaid
from bt_grasp.devices import Cell, Connection, Request
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.poses import Array, pose, rotation_rpy
from bt_grasp.geometry.solids import Box
from bt_grasp.navigation.floor import FloorMap
from bt_grasp.perception.workspace import Place, Workspace
from bt_grasp.planning.robot import Robot
from bt_grasp.safety import guarded
from bt_grasp.schema import Table, Vector2, Vector3, validate
from bt_grasp.settings import Settings

if TYPE_CHECKING:
    from bt_grasp.calibration.rig import Rig
    from bt_grasp.objects.library import Library

MAX_PLACE_VOLUME_M3 = 5.0
MAX_MAP_M = 30.0
SIMULATOR = "mujoco"
SLOW = {
    "motion": {"speed_scale": 0.15, "straight_speed_m_s": 0.06, "creep_speed_m_s": 0.01},
    "tracking": {"far_speed_m_s": 0.1, "near_speed_m_s": 0.04, "reaction_s": 0.1},
    "base": {"speed_m_s": 0.15, "turn_rad_s": 0.3},
}
"""The settings of any cell but a simulated one, unless its file says otherwise."""


class _Bounds(Table):
    low: Vector3
    high: Vector3

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if any(low >= high for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("each of low must be below high")
        return self

    def box(self, name: str = "") -> Box:
        return Box.between(self.low, self.high, name)


class _Place(_Bounds):
    view_from: Vector3 | None = None

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        if np.prod(self.box().size) > MAX_PLACE_VOLUME_M3:
            raise ValueError(f"is larger than the limit of {MAX_PLACE_VOLUME_M3:g} cubic metres; is it in metres?")
        return self


class _Mounted(Table):
    position: Vector3
    rpy_deg: Vector3 = (0, 0, 0)

    @property
    def T(self) -> Array:
        return pose(self.position, rotation_rpy(*np.radians(self.rpy_deg)))


class _Arm(Table):
    urdf: str
    flange: str
    joints: list[str] = Field(min_length=1)
    lower: list[float]
    upper: list[float]
    velocity: list[PositiveFloat]
    acceleration: list[PositiveFloat]
    home: list[float]
    ignore_collisions: list[tuple[str, str]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_value_per_joint(self) -> Self:
        for name in ("lower", "upper", "velocity", "acceleration", "home"):
            if len(getattr(self, name)) != len(self.joints):
                raise ValueError(f"{name} has {len(getattr(self, name))} values for {len(self.joints)} joints")
        if not all(low < home < high for low, home, high in zip(self.lower, self.home, self.upper, strict=True)):
            raise ValueError("home must lie between lower and upper")
        return self


class _Gripper(_Mounted):
    max_opening: float = Field(gt=0, lt=0.5)
    pad_size: PositiveFloat
    finger: list[_Bounds] = Field(min_length=1)
    body: list[_Bounds] = Field(min_length=1)

    @model_validator(mode="after")
    def _has_a_palm(self) -> Self:
        if not any(box.low[0] < 0 < box.high[0] and box.low[1] < 0 < box.high[1] for box in self.body):
            raise ValueError("one of the body's boxes must be the palm, behind the gap between the fingers")
        return self


class _Driver(Table):
    """The other keys are the driver's own, and it checks them."""

    model_config = ConfigDict(extra="allow")
    name: str


class _Camera(_Mounted):
    kind: Literal["stereo", "depth", "mono"] = "stereo"
    mount: Literal["gripper", "world"] = "gripper"
    width: Annotated[int, Field(ge=64, le=4096)] | None = None
    height: Annotated[int, Field(ge=64, le=4096)] | None = None
    focal_px: PositiveFloat | None = None
    baseline_m: float | None = Field(default=None, gt=0, lt=1)
    """These four describe a simulated camera. A real one has its `calibration` files, or its driver knows."""
    calibration: list[str] = Field(default_factory=list)
    baseline_unit: Literal["m", "cm", "mm", "in"] | None = None
    calibrated: _Mounted | None = None
    """The mount as measured, which the robot goes by. A simulator still builds the camera at `position`."""
    driver: _Driver | None = None
    housing: _Bounds | None = None

    @property
    def T_believed(self) -> Array:
        return (self.calibrated or self).T

    @property
    def intrinsics(self) -> Intrinsics:
        if not (self.width and self.height and self.focal_px and (self.baseline_m or self.kind != "stereo")):
            raise ValueError("[camera] needs width, height and focal_px, and for a stereo pair baseline_m")
        return Intrinsics.centred(self.width, self.height, self.focal_px)


class _Lights(Table):
    count: int = Field(ge=3, le=6)
    sphere: Vector3
    sphere_radius: float = Field(gt=0.005, lt=0.5)


class _Base(Table):
    radius: float = Field(gt=0.05, lt=2)


class _Laser(Table):
    offset: float = Field(default=0.0, gt=-2, lt=2)


class _Map(Table):
    start: Vector3
    spots: dict[str, Vector2 | Vector3] = Field(default_factory=dict)
    furniture: dict[str, _Bounds] = Field(min_length=1, max_length=500)

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        if np.ptp([(box.low[:2], box.high[:2]) for box in self.furniture.values()], axis=(0, 1)).max() > MAX_MAP_M:
            raise ValueError(f"is wider than the limit of {MAX_MAP_M:g} m; is it in metres?")
        return self


class CellTable(Table):
    format: int = 1
    driver: _Driver
    arm: _Arm
    gripper: _Gripper
    camera: _Camera | None = None
    lights: _Lights | None = None
    base: _Base | None = None
    laser: _Laser | None = None
    map: _Map | None = None
    bounds: _Bounds
    places: dict[str, _Place] = Field(default_factory=dict)
    layouts: dict[str, dict[str, _Place]] = Field(default_factory=dict)
    fixtures: dict[str, _Bounds] = Field(default_factory=dict)
    settings: Settings = Field(default_factory=Settings)

    @model_validator(mode="before")
    @classmethod
    def _rgbd_as_kind(cls, tables: Any) -> Any:
        """The simulator's `rgbd = true` says the same as the camera's `kind = "depth"`."""
        driver = tables.get("driver") if isinstance(tables, dict) else None
        if isinstance(driver, dict) and driver.get("name") == SIMULATOR and isinstance(driver.get("rgbd"), bool):
            tables = overlaid(tables, {"camera": {"kind": "depth"}} if driver["rgbd"] else {})
            return tables | {"driver": {key: value for key, value in driver.items() if key != "rgbd"}}
        return tables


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
        finger, body = (tuple(bounds.box() for bounds in part) for part in (given.finger, given.body + housing))
        return GripperShape(given.max_opening, finger, body, given.pad_size)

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

    def resolve(self, name: str) -> Path:
        """A path relative to the cell file, or `package://NAME/...` inside an installed Python or ROS package."""
        options = [file.parent / name for file in (self.path, *self.bases)]
        path = next(filter(Path.exists, options), options[0])
        if name.startswith("package://"):
            package, _, within = name.removeprefix("package://").partition("/")
            if (folder := _package_folder(package)) is None:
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
        if not self.simulated and (request.faults or request.viewer):
            raise InputError("faults and the viewer need a simulated cell", self.path)
        robot, connection = self.robot, drivers[table.driver.name].load()(self, request)
        return guarded(connection, robot, table.bounds.box(), table.settings)

    def assemble(self, connection: Connection, library: "Library") -> Cell:
        """The cell as skills see it."""
        table = self.table
        given = dict(table.places)
        if layout := table.layouts.get(connection.layout or ""):
            given = layout | dict(list(given.items())[1:])
        places = {name: Place(p.box(name), np.array(p.view_from) if p.view_from else None) for name, p in given.items()}
        empty = replace(self.fixtures, regions=tuple(place.box for place in places.values()))
        camera, lights = table.camera, table.lights
        return Cell(
            self.name, connection.clock, connection.devices, self.robot, empty, places, library, table.settings,
            camera.kind if camera else "stereo", self.floor,
            camera.T_believed if camera and camera.mount == "world" else None,
            (np.array(lights.sphere), lights.sphere_radius) if lights else None,
            self.name if self.path == bundled_cells().get(self.name) else str(self.path.absolute()),
        )  # fmt: skip


def _package_folder(name: str) -> Path | None:
    if name.isidentifier() and (spec := find_spec(name)) and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    # Wheels that are built from ROS packages keep their files under cmeel.prefix.
    prefixes = [
        *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep),
        *(f"{path}/cmeel.prefix" for path in sys.path),
    ]
    return next(filter(Path.is_dir, (Path(prefix, "share", name) for prefix in prefixes if prefix and name)), None)


def read_cell(name: str | Path) -> CellFile:
    files = cell_tables(name)
    for path, tables in files:  # A mistake in a base is reported against that file.
        if isinstance(driver := tables.get("driver"), dict) and driver.get("name") != SIMULATOR:
            tables = overlaid({"settings": SLOW}, tables)
        table = validate(tables, CellTable, path, read_text(path))
    return CellFile(path, table, tuple(base for base, _ in files[-2::-1]))
