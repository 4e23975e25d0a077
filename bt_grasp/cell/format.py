"""The tables and keys of a cell file."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, PositiveFloat, model_validator

from bt_grasp.cell.lookup import overlaid
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.gripper import Grip
from bt_grasp.geometry.poses import Array, pose, rotation_rpy, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.schema import Table, Vector2, Vector3

MAX_PLACE_VOLUME_M3 = 5.0
"""More than an arm can reach, so it catches a place that is given in millimetres."""
MAX_MAP_M = 30.0
"""A route is solved on a grid over the whole map, which beyond this would take too long."""
LEAST_TRAVEL_M, MAX_DOOR_M = 0.02, 3.0
"""Of a door's handle, and of its way. They catch a zero, and millimetres."""
_OFF_THE_PANEL_M = 0.2
"""No handle or hinge stands further off its door, so this catches a wrong sign or unit."""
_MOST_VIEW_M = 5.0
"""From a place. Beyond any arm's reach, so it catches millimetres."""
_MOSTLY = 0.5
"""The cosine within which two directions are taken for the same, so that only a wrong sign is refused."""
SIMULATOR = "mujoco"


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


class DoorTable(Table):
    """As it stands when shut. It has either a hinge, about whose axis it opens by the right-hand rule, or a slide."""

    panel: _Bounds
    handle: tuple[Vector3, Vector3]
    """The two ends of the bar's middle line."""
    handle_m: float = Field(default=0.016, gt=0.002, lt=0.1)
    hinge: Vector3 | None = None
    axis: Vector3 = (0, 0, 1)
    opens_deg: float = Field(default=90, ge=5, le=180)
    slide: Vector3 | None = None
    cabinet: _Bounds | None = None

    @model_validator(mode="after")
    def _can_move(self) -> Self:
        if (self.hinge is None) == (self.slide is None):
            raise ValueError("needs either a hinge or a slide")
        if not any(self.axis):
            raise ValueError("its axis needs a direction")
        start, end = np.array(self.handle)
        if not LEAST_TRAVEL_M < np.linalg.norm(end - start) < MAX_DOOR_M:
            raise ValueError(f"the handle must be {LEAST_TRAVEL_M:g} to {MAX_DOOR_M:g} m long")
        if self.panel.box().contains((start + end) / 2, self.handle_m):
            raise ValueError("the handle must stand off the panel, so that fingers can go round it")
        if not self.panel.box().contains((start + end) / 2, _OFF_THE_PANEL_M):
            raise ValueError(f"the handle is over {_OFF_THE_PANEL_M:g} m from the panel; are both in metres?")
        way = self.slide or np.cross(unit(self.axis), start - np.array(self.hinge)) * np.radians(self.opens_deg)
        if not LEAST_TRAVEL_M < np.linalg.norm(way) < MAX_DOOR_M:
            raise ValueError(f"would move its handle by {np.linalg.norm(way):.3g} m; is it in metres?")
        if self.hinge:
            along = unit(self.axis) @ (self.panel.box().centre - self.hinge)
            if not self.panel.box().contains(self.hinge + along * unit(self.axis), _OFF_THE_PANEL_M):
                raise ValueError(f"the hinge is over {_OFF_THE_PANEL_M:g} m from the panel")
        return self


class _Place(_Bounds):
    view_from: Vector3 | None = None
    door: DoorTable | None = None

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        if np.prod(self.box().size) > MAX_PLACE_VOLUME_M3:
            raise ValueError(f"is larger than the limit of {MAX_PLACE_VOLUME_M3:g} cubic metres; is it in metres?")
        if self.view_from and not self.box().contains(np.array(self.view_from), _MOST_VIEW_M):
            raise ValueError(f"view_from is over {_MOST_VIEW_M:g} m away; is it in metres?")
        return self

    @model_validator(mode="after")
    def _opens_outwards(self) -> Self:
        if door := self.door:
            panel = door.panel.box().centre
            inwards = unit(self.box().centre - panel)
            if door.hinge and unit(np.cross(door.axis, panel - door.hinge)) @ inwards > _MOSTLY:
                raise ValueError("its door would swing into it; by the right-hand rule, the axis must be turned round")
            if door.slide and unit(door.slide) @ inwards < -_MOSTLY:
                raise ValueError("its door slides away from it; a drawer's box is the part that comes out, when open")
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
    min_opening: float = Field(default=0.0, ge=0)
    fixed_finger: list[_Bounds] = Field(default_factory=list)
    friction_cone_deg: float = Field(default=Grip.friction_cone_deg, gt=0, le=60)
    pad_give_m: PositiveFloat = Grip.pad_give_m
    lever_m: PositiveFloat = Grip.lever_m
    least_gap_m: PositiveFloat = Grip.least_gap_m
    roomy_gap_m: PositiveFloat = Grip.roomy_gap_m
    palm_gap_m: PositiveFloat = Grip.palm_gap_m
    overhang_m: PositiveFloat = Grip.overhang_m

    @property
    def grip(self) -> Grip:
        return Grip(**{field.name: getattr(self, field.name) for field in fields(Grip)})

    @model_validator(mode="after")
    def _has_a_palm(self) -> Self:
        if not any(box.low[0] < 0 < box.high[0] and box.low[1] < 0 < box.high[1] for box in self.body):
            raise ValueError("one of the body's boxes must be the palm, behind the gap between the fingers")
        if len(self.fixed_finger) not in (0, len(self.finger)):
            raise ValueError("fixed_finger needs as many boxes as finger")
        if self.min_opening >= self.max_opening:
            raise ValueError("min_opening must be below max_opening")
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
    waypoints: dict[str, _Mounted] = Field(default_factory=dict)
    detectors: dict[str, dict[str, Any]] = Field(default_factory=dict)
    settings: Settings = Field(default_factory=Settings)

    def places_with(self, layout: str | None) -> dict[str, _Place]:
        """A layout's places stand for the first, and for any others of their names."""
        own = self.layouts.get(layout or "")
        return own | dict(list(self.places.items())[1:]) | own if own else dict(self.places)

    @model_validator(mode="before")
    @classmethod
    def _rgbd_as_kind(cls, tables: Any) -> Any:
        """The simulator's `rgbd = true` says the same as the camera's `kind = "depth"`."""
        driver = tables.get("driver") if isinstance(tables, dict) else None
        if isinstance(driver, dict) and driver.get("name") == SIMULATOR and isinstance(driver.get("rgbd"), bool):
            tables = overlaid(tables, {"camera": {"kind": "depth"}} if driver["rgbd"] else {})
            return tables | {"driver": {key: value for key, value in driver.items() if key != "rgbd"}}
        return tables
