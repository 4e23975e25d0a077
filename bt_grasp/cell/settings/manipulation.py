"""Settings of scanning, access and motion."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from bt_grasp.schema import Table


class ScanSettings(Table):
    distance_m: PositiveFloat = 0.42
    """From the camera to what it inspects: near enough for labels, with the gripper still above the clutter."""
    locality_radius_m: tuple[PositiveFloat, PositiveFloat] = (0.18, 0.40)
    """The least and the most. The least lets the gripper slide in; the most is about what an arm can do straight."""
    overview_height_m: PositiveFloat = 0.70


class AccessSettings(Table):
    pixel_m: PositiveFloat = 0.0005
    clearance_m: NonNegativeFloat = 0.005
    """Kept between the sweep and its surroundings; it covers the errors of calibration and pose."""
    cell_clearance_m: float | None = Field(default=None, ge=-0.002)
    """The same from the octree's cells, if it is to differ. They reach up to 5 mm beyond what was seen."""
    lift_off_m: PositiveFloat = 0.015
    """An object touches its support, so it is first lifted by more than the clearance and the plane's error."""


class MotionSettings(Table):
    clearance_m: NonNegativeFloat = 0.008
    """Kept from obstacles on free paths."""
    speed_scale: float = Field(default=0.6, gt=0, le=1)
    """The share of the joints' velocity and acceleration limits that is used."""
    straight_speed_m_s: PositiveFloat = 0.25
    most_tilt_rad: PositiveFloat = 0.26
    """For a load that is to stay upright: 15 degrees spills nothing from a cup filled to a centimetre below its rim."""
    watch_period_s: PositiveFloat = 0.12
    """Between the frames that are taken during a watched motion."""
    least_standoff_m: PositiveFloat = 0.08
    """The shortest straight approach."""
    placing_error_m: PositiveFloat = 0.008
    """A load creeps from this far above where its support should be to this far below, or until it touches."""
    creep_speed_m_s: PositiveFloat = 0.03
    contact_force_n: PositiveFloat = 8.0
    """A guarded motion stops at this change in force; accelerating the hand and its load takes about half of it."""
    pull_force_n: PositiveFloat = 7.0
    """A person takes the load with at least this change in force; a touch or a sway stays well below it."""
    weighing_error_n: PositiveFloat = 0.1
    """How well the wrist's force can be read at rest. A second part that weighs less goes unnoticed."""
    grip_force_n: PositiveFloat = 60.0
    grip_tolerance_m: PositiveFloat = 0.012
    """If the fingers stop further than this from the expected width, they hold something else or nothing."""

    @property
    def most_speed_scale(self) -> float:
        """A path that is bent round an obstacle keeps its times, and so may be this fast. Nothing may be faster."""
        return min(self.speed_scale / 0.6, 1.0)
