"""Settings of a wheeled base."""

from pydantic import PositiveFloat

from bt_grasp.schema import Table


class BaseSettings(Table):
    speed_m_s: PositiveFloat = 0.45
    turn_rad_s: PositiveFloat = 0.9
    clearance_m: PositiveFloat = 0.15
    """Between the base and what it drives past. It also covers the gripper, which reaches a little beyond the rim."""
    reach_m: PositiveFloat = 0.5
    """From the base to its work, where the furniture allows: the middle of the arm's range."""
    parking_m: PositiveFloat = 0.05
    """Between the base and what it stands at: the error of localising and of stopping, with some to spare."""
