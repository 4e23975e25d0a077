"""How the arm follows a door. It is a port's type, so this module loads no planner."""

from dataclasses import dataclass

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Trajectory


@dataclass(frozen=True, eq=False)
class DoorWay:
    """The arm's `postures` at these rising `openings`, with the handle held."""

    openings: Array
    postures: Array
    opens: bool

    @property
    def goal(self) -> float:
        return float(self.openings[-1 if self.opens else 0])

    def posture(self, opening: Array) -> Array:
        return Trajectory(self.openings, self.postures).at(opening)
