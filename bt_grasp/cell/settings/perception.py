"""Settings of depth, registration, recognition, modelling and tracking."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from bt_grasp.schema import Span, Table

Reaches = Annotated[tuple[PositiveFloat, ...], Field(min_length=1, max_length=100)]
"""For each step of an ICP, how far apart a pair may be: from the first guess's error down to the depth's."""
Gain = Annotated[float, Field(gt=0, le=1)]


class DepthSettings(Table):
    camera_noise_per_m: PositiveFloat = 0.003
    """A depth camera's deviation over the square of the depth: 3 mm at a metre, as with structured light."""
    most_delay_s: float = Field(default=0.18, ge=0, le=5)
    """A frame with no time stamp may be this old, so the arm rests as long before a view. 0 with stamps."""
    steepest_slope: PositiveFloat = 6.0
    """The tangent of the steepest slant that is measured, 80 degrees. Beyond it, points are a smear off an outline."""
    range_m: PositiveFloat = 2.5
    """Recorded frames have no cell's bounds, so they are modelled this far from the first camera."""


class StereoSettings(Table):
    method: Literal["sgbm", "prism"] = "sgbm"
    """PRISM is quicker and coarser, and is at its best with a projector."""
    least_confidence: float = Field(default=0.45, ge=0, le=1)
    """PRISM's correlation of signs. The best of many unrelated patches reaches about 0.3."""
    nearest_m: PositiveFloat = 0.18
    """Sets the disparity range; nearer surfaces get no depth."""
    block_px: PositiveInt = 3
    """The matcher's window. A larger one copes with more noise, and widens near things along their outlines."""
    least_correlation: NonNegativeFloat = 0.27
    """Where the two images' detail correlates less than this, a match follows noise rather than texture."""
    bridged_px: NonNegativeInt = 0
    """Space over a gap in the depth up to this wide counts as seen, as far as the gap's nearer edge."""
    speckle_px: PositiveInt = 60
    """Smaller islands of disparity are mismatches."""
    disparity_sigma_px: PositiveFloat = 0.15
    """The deviation of a match. With the baseline and the focal length, it gives the depth's noise."""
    noise_grey: PositiveFloat = 2.5
    """In grey levels of 255: detail or a difference this faint may be the camera's noise."""
    furthest_m: PositiveFloat = 5.0
    """Where one camera moves to make a pair, depth is searched up to this."""


class RegistrationSettings(Table):
    least_matches: PositiveInt = 8
    """Fewer features could agree by chance."""
    least_agreement: PositiveFloat = 0.5
    """With less of the shared surface at the same depth, the match is a bad one."""
    least_firmness: PositiveFloat = 0.015
    """With no features and no prior, the surface must face enough ways to hold all six degrees of freedom."""
    tolerance_m: PositiveFloat = 0.006
    """About three standard deviations of a feature's position at half a metre."""
    most_correction_m: PositiveFloat = 0.05
    """A calibrated arm is never this wrong, so a larger correction means a bad match."""
    depth_tolerance_m: PositiveFloat = 0.006
    """Beyond their noise, two views' depths may differ by this and agree. It covers a camera's slow warps."""
    reaches_m: Reaches = (0.02, 0.012, 0.008, 0.006)
    """Of the ICP's steps, from a pose that the arm or the features give."""
    search_reaches_m: Reaches = (0.08, 0.06, 0.05, 0.04, 0.03, 0.03, 0.02, 0.02, 0.015)
    """Before those, where there is neither: the first is about how far the camera may move between frames."""
    prior_weight: PositiveFloat = 0.015
    """Of the arm's pose, against the depth's 1. It holds what a flat overlap leaves free."""


class PlaneSettings(Table):
    tolerance_m: PositiveFloat = 0.005
    """Points this near belong to the plane. It is also the height of the lowest obstacle that can be seen."""
    least_area_m2: PositiveFloat = 0.06
    """Larger than the face of a big cereal box, so that planes are furniture rather than objects."""
    grid_m: float = Field(default=0.02, ge=0.002)
    """Points of a plane this near to each other are one patch. Raise it where the depth is sparse."""
    hollow_m: PositiveFloat = 0.02
    """A view that reaches this far behind a plane has seen through it. It is well above the errors between views."""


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
    depth_tolerance_m: PositiveFloat = 0.004
    """Beyond the noise, how far a well placed model may be from the depth. Rougher poses get multiples of it."""
    reaches_m: Reaches = (0.015, 0.012, 0.009, 0.006, 0.005, 0.004, 0.004)
    """Of the ICP's steps that refine a pose."""
    rough_reaches_m: Reaches = (0.02, 0.015, 0.01, 0.008)
    """The same for the many poses that voting by shape gives."""
    sunk_m: Span = (0.018, 0.03)
    """A pose that reaches through a plane by the first loses score, and has none at the second: the errors of both."""
    white_balance: PositiveFloat = 0.06
    """How far from grey a grey may look, as a chroma, in which a pure colour is about 0.6."""
    contour_range_m: Span = (0.2, 1.5)
    """The distances at which an object on a plane is looked for by its contour. A wider range takes longer."""


class OctreeSettings(Table):
    fine_within_m: PositiveFloat = 0.12
    """Cells are finest this near to the target, and double in size at each doubling of the distance."""
    explained_m: PositiveFloat = 0.007
    """Points this near to a recognised object are that object."""
    least_area_m2: PositiveFloat = 6e-5
    """An island of points smaller than a pencil's end is noise."""
    seen_through_m: PositiveFloat = 0.012
    """A point is overruled by a view that sees this far past it: more than two views of one surface differ by."""
    fringe_m: PositiveFloat = 0.017
    """Stereo leaves points up to this far off an object's outline."""
    smear_m: PositiveFloat = 0.04
    smear_area_m2: PositiveFloat = 8e-4
    """A patch this near to an object and this small is a smear, if an earlier view saw through it."""
    least_hidden_m: PositiveFloat = 0.04
    """Under a roof, unseen space that is narrower than this is taken to be empty."""
    skin_m: PositiveFloat = 0.012
    """No ray clears a cell that touches a surface, so this layer around known surfaces does not count as unseen."""


class SegmentationSettings(Table):
    patch_m: PositiveFloat = 0.014
    """Surfaces are compared in patches of this size. Smaller ones follow thin things, and the noise too."""
    touching_m: PositiveFloat = 0.01
    """Points this near are neighbours on a surface."""
    crease: float = Field(default=0.24, gt=0, lt=1)
    """The sine by which a patch stands up from its neighbour where two things meet. A mug's inside has less."""
    colour_weight: NonNegativeFloat = 0.2
    """By how much that differs between patches of one colour and of quite unlike ones."""
    hidden_m: NonNegativeFloat = 0.12
    """How wide a part of a thing may be hidden, with the rest still taken as one."""
    part_m2: tuple[PositiveFloat, PositiveFloat] = (1e-3, 2.5e-3)
    """A smaller piece is part of what it touches: one that reaches the support, and one that does not, as a cap."""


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
    least_area_m2: PositiveFloat = 2e-4
    least_height_m: PositiveFloat = 0.012
    """A thing with less surface than a fingertip, or lower than this, cannot be told from the support's noise."""
    floating_m: PositiveFloat = 0.045
    """A surface this far above its support, with nothing but air seen under it, is a mismatch or part of a roof."""
    overhang_m: NonNegativeFloat = 0.05
    """A thing whose middle is in a place is modelled this far beyond it."""


class ObstacleSettings(Table):
    new_beyond_m: PositiveFloat = 0.025
    """A point this far from all that is modelled is new. A glance from a moving arm errs more than a view does."""
    least_area_m2: PositiveFloat = 6e-4
    """A smaller patch does not stop the arm. Lower it for thin things, at the price of stops for mismatches."""
    hidden_m: NonNegativeFloat = 0.03
    """One glimpse shows one side of a thing; this much more is assumed all round and above."""
    past_edge_m: NonNegativeFloat = 0.08
    """Stereo carries a table top on past its edge by up to this."""
    near_way_m: PositiveFloat = 0.14
    """On a motion other than a carry, only what is this near to the hand's way counts: the hand's radius and a bit."""
    latency_s: NonNegativeFloat = 0.08
    """In a simulation in lockstep: the time charged for matching a glance and bending the path."""
    blind_share: float = Field(default=0.2, ge=0, lt=1)
    """Of the image's width, on the left, where a near thing is outside the right camera's field."""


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
    search_range_m: Span = (0.25, 1.52)
    """The distances from the camera at which an object in the air is looked for."""
    filter_gains: tuple[Gain, Gain, Gain] = (0.6, 0.3, 0.08)
    """Of position, turn and velocity. Turns are measured less well, and a tremor must not pass for a velocity."""
    standoff_m: PositiveFloat = 0.07
    """The gripper waits this far back until it is in line with the grasp, so that its fingers touch nothing."""
    arrived_m: PositiveFloat = 0.004
    arrived_rad: PositiveFloat = 0.07
    """Within both of a moving grasp, the fingers close. Less than the tracker's jitter would never be reached."""
    lead_s: NonNegativeFloat = 0.3
    """The goal is put where the object will be by the time that the arm, and then the fingers, have caught up."""
    hand_m: PositiveFloat = 0.025
    forearm_m: PositiveFloat = 0.35
    """How much thicker than the object a hand round it is, and how far the arm reaches back."""
    hand_gap_m: PositiveFloat = 0.04
    """A grasp that brings the gripper nearer than this to the person's hand is worth less in proportion."""
    tremor_m: PositiveFloat = 0.008
    """How far a held object sways. Each open finger needs this gap, and the palm somewhat more."""
