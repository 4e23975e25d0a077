"""Settings of a wheeled base."""

import math

from pydantic import Field, NonNegativeFloat, PositiveFloat

from bt_grasp.schema import Table


class BaseSettings(Table):
    speed_m_s: PositiveFloat = 0.45
    turn_rad_s: PositiveFloat = 0.9
    """The most of each. The base must be able to stop from them within `watched_m`."""
    clearance_m: PositiveFloat = 0.15
    """Between the base and what it drives past. It also covers the gripper, which reaches a little beyond the rim."""
    reach_m: PositiveFloat = 0.5
    """From the base to its work, where the furniture allows: the middle of the arm's range."""
    parking_m: PositiveFloat = 0.05
    """Between the base and what it stands at: the error of localising and of stopping, with some to spare."""
    further_m: float = Field(default=0.3, ge=0, le=3)
    """How much further off than `reach_m` the base may stand: the rest of the arm's range."""
    cell_m: float = Field(default=0.05, ge=0.01)
    """Of the grid that routes are planned on. Finer finds narrower gaps, and takes longer."""
    escape_m: PositiveFloat = 0.2
    """This near to its ends, a route may come within the clearance, so that the base can park and leave."""
    arrived_m: PositiveFloat = 0.025
    arrived_rad: PositiveFloat = 0.02
    """The base stops within these of its goal. Less than the error of localising would keep it shuffling."""
    look_ahead_m: PositiveFloat = 0.2
    """It steers for the route this far on. Further is smoother, and cuts corners."""
    watched_m: PositiveFloat = 0.9
    """An obstacle on this much of the route ahead stops the base."""
    turn_gain_per_s: PositiveFloat = 2.5
    speed_gain_per_s: PositiveFloat = 1.2
    """Rate of turn per radian off course, and speed per metre left. A base that responds slowly needs less."""
    least_speed_m_s: NonNegativeFloat = 0.03
    """Added to that speed, so that the last centimetres do not take for ever."""
    on_map_m: PositiveFloat = 0.05
    """The error of laser and map: a point this near to the furniture fits, and one twice as far is an obstacle."""
    start_error_m: NonNegativeFloat = 0.4
    start_error_rad: NonNegativeFloat = math.radians(30)
    """How far from the map's start the first match is tried. The match itself reaches somewhat further."""
    person_within_m: PositiveFloat = 0.7
    """A person is looked for this near to their spot: half a metre, and the error of finding them by one leg."""
    person_m: PositiveFloat = 0.55
    """The width of someone who stands. What the laser shows to be wider is no person, and the arm keeps out of this."""
