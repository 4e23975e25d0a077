"""Settings of depth, registration, recognition, modelling and tracking."""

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
