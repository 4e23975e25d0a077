"""What skills may know of devices, and the cell that holds them. Drivers implement these protocols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from bt_grasp.errors import BtGraspError, InputError, suggest
from bt_grasp.executive.cell import Actuator, Clock
from bt_grasp.executive.goals import TaskGoal
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import FloorMap, Scan
from bt_grasp.perception.workspace import Detection, Place, Workspace
from bt_grasp.planning.robot import Robot, Trajectory

if TYPE_CHECKING:
    from bt_grasp.cell.settings import Settings
    from bt_grasp.objects.library import Library
    from bt_grasp.perception.detectors.sightings import Detector

__all__ = ["Arm", "Base", "Camera", "Cell", "Clock", "Connection", "Gripper", "Laser", "Lights", "NoFrame", "Request"]


class Arm(Actuator, Protocol):
    """It may also have `set_load(mass_kg, centre)`, with the centre in the gripper's frame; and `recover()`."""

    def joints(self) -> Array:
        """The measured positions, now."""

    def force(self) -> Array:
        """The force on the gripper in the world frame, in newtons. It may have an offset; only changes are used."""

    def redirect(self, trajectory: Trajectory) -> None:
        """Swap the running trajectory for one on the same clock, which differs only in what is still to come."""

    @property
    def elapsed(self) -> float:
        """How far the running trajectory has come, in its own seconds."""

    def follow(self, trajectory: Trajectory) -> None:
        """Start a trajectory that begins where the arm is. Returns at once; `moving` tells when it has ended."""


class Gripper(Actuator, Protocol):
    def width(self) -> float:
        """The measured distance between the pads."""

    def open(self, width: float) -> None:
        """Start moving the fingers to a width."""

    def grip(self, force: float) -> None:
        """Start closing, and keep squeezing with `force` newtons until the next `open`."""


class Camera(Protocol):
    def capture(self, binned: bool = False) -> Frame:
        """A rectified frame; `binned` at half size. Raises NoFrame if none comes.

        It was exposed after the call began, or at most the setting depth.most_delay_s before.
        """


class Lights(Protocol):
    @property
    def count(self) -> int: ...

    def switch(self, light: int | None) -> None:
        """Turn on one light alone, or with None go back to the usual lighting. Returns once it has settled."""


class Base(Actuator, Protocol):
    def odometry(self) -> Array:
        """x, y and heading by the wheels, from any origin. It drifts."""

    def drive(self, speed: float, turn: float) -> None:
        """Go at this speed and rate of turn. The base stops by itself unless told again within half a second."""


class Laser(Protocol):
    def scan(self) -> Scan:
        """The latest planar scan."""


class NoFrame(BtGraspError):
    """The camera gave no frame. It may come back, so the tree decides how long to wait."""


@dataclass(frozen=True)
class Request:
    """What the user asked of a cell for one run. A real cell has no use for the scene, seed or viewer."""

    library: "Library"
    scene: str | Path | None = None
    seed: int = 0
    wanted: tuple[str, ...] = ()
    """The library objects that the tree's inputs name."""
    realtime: bool = False
    viewer: bool = False
    faults: tuple[str, ...] = ()
    errors: str = "none"
    """none, typical or harsh: how far a simulated cell differs from what the robot is told."""
    goals: tuple[TaskGoal, ...] = ()
    """What the tree says that it achieves, for a judge."""


@dataclass(frozen=True)
class Connection:
    """What a driver returns. `truth` is a simulator's verdict on the run; no skill can reach it."""

    clock: Clock
    devices: Mapping[str, Any]
    close: Callable[[], None]
    truth: Callable[[], dict[str, Any] | None] = field(default=lambda: None)
    layout: str | None = None
    """Which of the cell file's [layouts] is set up."""
    begin: Callable[[tuple[TaskGoal, ...]], None] = field(default=lambda goals: None)
    """An open cell calls it before each run, with that run's goals, so that a judge can start afresh."""


@dataclass(frozen=True)
class Cell:
    """A robot at its workplace. `empty_workspace` is what is known before anything has been seen."""

    name: str
    clock: Clock
    devices: Mapping[str, Any]
    robot: Robot
    empty_workspace: Workspace
    places: Mapping[str, Place]
    library: "Library"
    settings: "Settings"
    camera_kind: str = "stereo"
    """stereo, depth or mono."""
    floor: FloorMap | None = None
    T_world_camera: Array | None = None
    """Of a camera that is fixed, rather than on the wrist."""
    sphere: tuple[Array, float] | None = None
    """The centre and radius of the sphere on which the lights are calibrated."""
    source: str = ""
    """A bundled cell's name, or else the path of its file."""
    detectors: tuple["Detector", ...] = ()
    waypoints: Mapping[str, Array] = field(default_factory=dict)
    """Each one's `T_world_gripper`."""

    @property
    def arm(self) -> Arm:
        return self.devices["arm"]

    @property
    def gripper(self) -> Gripper:
        return self.devices["gripper"]

    @property
    def camera(self) -> Camera:
        return self.devices["camera"]

    @property
    def lights(self) -> Lights:
        return self.devices["lights"]

    @property
    def base(self) -> Base:
        return self.devices["base"]

    @property
    def laser(self) -> Laser:
        return self.devices["laser"]

    def place(self, name: str) -> Place:
        """The space above a named surface, such as the table or the tray. No name means the first of them."""
        if (name := name or next(iter(self.places), "")) not in self.places:
            raise InputError(f"the cell '{self.name}' has no place '{name}'{suggest(name, self.places)}")
        return self.places[name]

    def place_of(self, thing: Detection) -> Place:
        """The place that holds an object, or else the space around it."""
        holding = (place for place in self.places.values() if place.box.contains(thing.box.centre))
        return next(holding, None) or Place(replace(thing.box.grown(self.settings.scan.hand_radius_m), name="spot"))
