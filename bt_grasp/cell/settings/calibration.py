"""Settings of what calibration accepts, and of what the doctor passes."""

import math

from pydantic import Field, PositiveFloat

from bt_grasp.schema import Table


class CalibrationSettings(Table):
    worst_residual_m: PositiveFloat = 0.03
    worst_residual_rad: PositiveFloat = math.radians(4)
    """A board that seems to move more between sightings means wrong units or conventions, rather than noise."""
    rows_off_px: PositiveFloat = 0.8
    """A stereo matcher searches along one row, so a pair's rows must agree to within a pixel."""
    table_off_m: PositiveFloat = 0.005
    table_off_rad: PositiveFloat = math.radians(0.8)
    """A table that is seen further from where the cell file has it uses up access.clearance_m."""
    least_depth_share: float = Field(default=0.3, ge=0, le=1)
    """With depth in fewer of the pixels, the doctor warns: too little space would be cleared to move in."""
