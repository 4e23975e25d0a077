"""Every threshold of perception, access and planning. A cell file overrides them under [settings.*]."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from bt_grasp.schema import Table


class StereoSettings(Table):
    method: Literal["sgbm", "prism"] = "sgbm"
    """PRISM is quicker and coarser, and is at its best with a projector."""
    least_confidence: float = Field(default=0.45, ge=0, le=1)
    """PRISM's correlation of signs. The best of many unrelated patches reaches about 0.3."""
    nearest_m: PositiveFloat = 0.18
    """Sets the disparity range; nearer surfaces get no depth."""
    block_px: PositiveInt = 3
    least_correlation: NonNegativeFloat = 0.27
    """Where the two images' detail correlates less than this, a match follows noise rather than texture."""
    bridged_px: NonNegativeInt = 0
    """Space over a gap in the depth up to this wide counts as seen, as far as the gap's nearer edge."""
    speckle_px: PositiveInt = 60
    """Smaller islands of disparity are mismatches."""


class RegistrationSettings(Table):
    least_matches: PositiveInt = 8
    """Fewer features could agree by chance."""
    least_agreement: PositiveFloat = 0.5
    """With less of the shared surface at the same depth, the match is a bad one."""
    least_firmness: PositiveFloat = 0.015
    """With no features and no prior, the surface must face enough ways to hold all six degrees of freedom."""
    tolerance_m: PositiveFloat = 0.006
    """About three standard deviations of a feature's position at half a metre."""
    most_correction_m: PositiveFloat = 0.03
    """A calibrated arm is never this wrong, so a larger correction means a bad match."""


class PlaneSettings(Table):
    tolerance_m: PositiveFloat = 0.005
    """Points this near belong to the plane. It is also the height of the lowest obstacle that can be seen."""
    least_area_m2: PositiveFloat = 0.06
    """Larger than the face of a big cereal box, so that planes are furniture rather than objects."""


class RecognitionSettings(Table):
    ratio: float = Field(default=0.9, gt=0, le=1)
    """Lowe's ratio. Looser than his 0.8, as the triangle constraint removes what gets through."""
    tolerance_m: PositiveFloat = 0.008
    """How far the sides of two triangles may differ and still count as congruent."""
    least_matches: int = Field(default=4, ge=3)
    """Three always fit a pose; the fourth is the first evidence."""
    least_score: float = Field(default=0.55, ge=0, le=1)
    """The agreement with depth and colour below which a hypothesis is dropped."""
    least_attitude_score: float = Field(default=0.4, ge=0, le=1)
    """The same for a part in a heap, of which some is always in shadow or under others."""


class OctreeSettings(Table):
    fine_within_m: PositiveFloat = 0.12
    """Cells are finest this near to the target, and double in size at each doubling of the distance."""
    explained_m: PositiveFloat = 0.007
    """Points this near to a recognised object are that object."""
    least_area_m2: PositiveFloat = 6e-5
    """An island of points smaller than a pencil's end is noise."""


class ScanSettings(Table):
    distance_m: PositiveFloat = 0.42
    """From the camera to what it inspects: near enough for labels, with the gripper still above the clutter."""
    locality_radius_m: tuple[PositiveFloat, PositiveFloat] = (0.18, 0.40)
    """The least and the most. The least lets the gripper slide in; the most is about what an arm can do straight."""
    overview_height_m: PositiveFloat = 0.70


class ShapeSettings(Table):
    voxel_m: float = Field(default=0.003, ge=0.002, le=0.005)
    """For objects that the library lacks. Finer voxels only follow the noise; coarser ones lose thin walls."""
    search_m: PositiveFloat = 0.10
    """How far from its rough position an object may stand."""
    largest_m: PositiveFloat = 0.35
    """Anything wider or taller is furniture."""
    tracks: int = Field(default=1200, ge=100, le=10_000)
    """How many features one camera follows at a time."""
    frame_step_m: PositiveFloat = 0.03
    """Between the frames on an arc: 4 degrees at the usual distance, which tracking follows easily."""
    correlate: bool = True
    """Match each pair of frames densely too. Triangle patches alone leave gaps along every outline."""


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


class TrackingSettings(Table):
    found_above: float = Field(default=0.65, gt=0, le=1)
    lost_below: float = Field(default=0.57, gt=0, le=1)
    lost_after: PositiveInt = 15
    """The hysteresis: two contour responses, and a count of frames. The best fit to clutter gives about 0.53."""
    withdrawn_m_s: PositiveFloat = 0.09
    """An object that moves faster than this is not being offered."""
    weights: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (1, 0.5, 1, 0.5)
    """For A*: of position and direction in the cost, and then in the heuristic."""
    far_speed_m_s: PositiveFloat = 0.4
    near_speed_m_s: PositiveFloat = 0.08
    slowing_m: tuple[PositiveFloat, PositiveFloat] = (0.06, 0.25)
    """Between these distances from the hand, the gripper slows from the one speed to the other."""
    reaction_s: PositiveFloat = 0.02
    """A new trajectory leaves the running one this far ahead. It must cover the planning, and the way to the arm."""
    latency_s: PositiveFloat = 0.04
    search_latency_s: PositiveFloat = 0.1
    choice_latency_s: PositiveFloat = 0.2
    """In a simulation in lockstep: the time charged for a frame of tracking, one of searching, and choosing a grasp."""


class BaseSettings(Table):
    speed_m_s: PositiveFloat = 0.45
    turn_rad_s: PositiveFloat = 0.9
    clearance_m: PositiveFloat = 0.15
    """Between the base and what it drives past. It also covers the gripper, which reaches a little beyond the rim."""
    reach_m: PositiveFloat = 0.5
    """From the base to its work, where the furniture allows: the middle of the arm's range."""
    parking_m: PositiveFloat = 0.05
    """Between the base and what it stands at: the error of localising and of stopping, with some to spare."""


class Settings(Table):
    stereo: StereoSettings = Field(default_factory=StereoSettings)
    registration: RegistrationSettings = Field(default_factory=RegistrationSettings)
    planes: PlaneSettings = Field(default_factory=PlaneSettings)
    recognition: RecognitionSettings = Field(default_factory=RecognitionSettings)
    octree: OctreeSettings = Field(default_factory=OctreeSettings)
    scan: ScanSettings = Field(default_factory=ScanSettings)
    shape: ShapeSettings = Field(default_factory=ShapeSettings)
    access: AccessSettings = Field(default_factory=AccessSettings)
    tracking: TrackingSettings = Field(default_factory=TrackingSettings)
    base: BaseSettings = Field(default_factory=BaseSettings)
    motion: MotionSettings = Field(default_factory=MotionSettings)
