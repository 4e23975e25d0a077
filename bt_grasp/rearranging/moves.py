"""What the robot can do to an object that is in its way. All in the world frame."""

from dataclasses import dataclass, field
from functools import cached_property

from bt_grasp.geometry.poses import Array
from bt_grasp.perception.workspace import Detection


@dataclass(frozen=True, eq=False)
class Stroke:
    """The gripper comes to `T_world_gripper` by the stations `way_in`, and then travels by `offset`."""

    T_world_gripper: Array
    way_in: Array
    offset: Array
    rise_m: float
    """How much higher it could touch without tipping the thing."""


@dataclass(frozen=True, eq=False)
class Move:
    """A push, if it has `strokes`: any of them will do, and each meets the object at `contact`.

    Otherwise the object is picked, and set down as `outcome` has it, or with none taken out of its place.
    """

    name: str
    thing: Detection
    outcome: tuple[Detection, ...] = field(default=(), repr=False)
    """Where it should end up, and then each neighbour that it should push along."""
    contact: Array | None = None
    strokes: tuple[Stroke, ...] = field(default=(), repr=False)
    then: tuple[str, ...] = ()
    """The moves that are expected to follow."""
    opening: float = 0.0
    """Of the gripper, for a push."""
    mass_kg: float = 0.0
    """What a push is expected to feel like: all that it moves, and less for a thing that it only turns."""

    @property
    def site(self) -> Array:
        return self.thing.box.centre if self.contact is None else self.contact

    @cached_property
    def declared(self) -> Array:
        """A point that is well inside the object, and so cannot be taken for one of a neighbour."""
        return (self.site + 2 * self.thing.box.centre) / 3
