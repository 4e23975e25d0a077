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
    mount_sigma: tuple[PositiveFloat, PositiveFloat] = (0.003, math.radians(0.6))
    """In metres and radians, per axis: how far the camera may be from its calibrated mount, before any view."""
    scale_sigma: PositiveFloat = 0.012
    """The same for the depth's scale and the focal length, as a share."""
    arm_sigma: tuple[PositiveFloat, PositiveFloat] = (0.0007, math.radians(0.08))
    """How far the arm's error differs between two postures. Raise it for a light or a worn arm."""
    furniture_sigma: tuple[PositiveFloat, PositiveFloat] = (0.006, math.radians(0.35))
    """How far a fixture may be from where the cell file has it, and how far tilted."""
    good_mount: tuple[PositiveFloat, PositiveFloat] = (0.005, math.radians(0.8))
    good_scale: PositiveFloat = 0.015
    good_arm_m: PositiveFloat = 0.003
    good_furniture_m: PositiveFloat = 0.007
    good_grey: PositiveFloat = 7.0
    least_grey: PositiveFloat = 35.0
    good_depth_noise_per_m: PositiveFloat = 0.012
    good_delay_s: tuple[PositiveFloat, PositiveFloat] = (0.12, 0.06)
    good_force_share: PositiveFloat = 0.125
    """What `doctor` and `explain` take for good enough. The delays are of frames and commands."""
    least_depth_share: float = Field(default=0.3, ge=0, le=1)
    """With depth in fewer of the pixels, the doctor warns: too little space would be cleared to move in."""
