"""Settings of what the robot remembers, of where it sets things down, and of how it moves them out of its way."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from bt_grasp.schema import Table


class MemorySettings(Table):
    trusted_s: NonNegativeFloat = 300.0
    """A place that was surveyed longer ago is surveyed again. Lower it where people reach into the cell."""
    fresh_s: NonNegativeFloat = 10.0
    """An object that a survey this recent did not show is searched for from near; else the survey is repeated first."""
    most_views: int = Field(default=12, ge=4)
    """Beyond this, an old view gives way to a newer one from nearby. Each takes about 20 MB, and slows modelling."""
    close_views: tuple[PositiveInt, PositiveInt] = (2, 5)
    """Of one target while nothing is moved: so many are worth taking in any case, and so many are the most."""
    most_seen_through: float = Field(default=0.3, gt=0, le=1)
    """An object has left its place if a view sees past more than this share of it. Outlines account for some."""
    rolls_m: PositiveFloat = 0.12
    """How far an object that was knocked or dropped may have gone."""
    same_within_m: PositiveFloat = 0.02
    same_within_rad: PositiveFloat = 0.5
    """A grasp, view or placement within both of these of one that failed is the same try: about a pad's width."""
    most_tries: PositiveInt = 3
    """Of picks of one object among many, after which it is passed over."""


class PlacingSettings(Table):
    edge_m: NonNegativeFloat = 0.015
    """A load stands at least this far inside its place."""
    rim_m: NonNegativeFloat = 0.03
    """A place may have a rim this high that no camera has seen, so fingers that come lower must stay inside it."""
    roomy_m: NonNegativeFloat = 0.015
    tight_m: NonNegativeFloat = 0.002
    """The gap round a load beyond access.clearance_m: if there is a choice, and at the least."""
    beside_m: tuple[PositiveFloat, ...] = Field(default=(0.03, 0.045), min_length=1)
    """The gaps that are tried between a load and what it is to stand beside."""
    firm_lever_m: NonNegativeFloat = 0.035
    sag_per_lever: NonNegativeFloat = 1.3
    """A load whose middle is further from the pads than the first may swing down, by the second times the excess."""


class RearrangingSettings(Table):
    standoffs_m: tuple[PositiveFloat, ...] = Field(default=(0.09, 0.055), min_length=1)
    """The last, straight leg of a winding way in. The least is about a finger's length."""
    lifts_m: tuple[PositiveFloat, ...] = Field(default=(0.025, 0.055, 0.09), min_length=1)
    """How far a load rises before a winding way out: off its support, over a lip, or over a low neighbour."""
    sag_m: NonNegativeFloat = 0.008
    """A load may hang this much lower than it was gripped, beyond the clearance."""
    wrist_m: tuple[PositiveFloat, PositiveFloat] = (0.046, 0.25)
    """The wrist's radius, and how far it reaches back from the pads. The search knows no more of the arm's shape."""
    palm_gap_m: NonNegativeFloat = 0.007
    """For a grasp from the side. Short fingers reach the middle of a can only with less than the gripper's own."""
    ease_back_m: PositiveFloat = 0.008
    """By which the hand may draw such a load's middle back to stand it up. Further, a sound load would be scraped."""
    give_way_m: PositiveFloat = 0.025
    """And by which it then backs off as the fingers open: about how far the top of a tall box rocks."""
    most_moment_kg_m: PositiveFloat = 0.011
    """The mass times the lever that the pads bear, at the force of a grasp from the side."""
    push_force_n: PositiveFloat = 17.0
    """A push stops at this change in force. The fingers' friction bears down on the thing, so this slides 0.8 kg."""
    push_speed_m_s: PositiveFloat = 0.016
    """For a thing of 350 g; a heavier one goes slower. It sticks and slips, and each knock grows with the speed."""
    least_push_speed_m_s: PositiveFloat = 0.009
    """Of a heavy thing, and of any once it has resisted."""
    meeting_speed_m_s: PositiveFloat = 0.005
    """At which the fingers meet a thing. No reflex is as quick as that knock, which at 9 mm/s can be 30 N."""
    ramp_slope: NonNegativeFloat = 0.3
    """At which the finger then rises, for as far as the thing will not tip."""
    run_up_m: PositiveFloat = 0.016
    """A push starts this far from the modelled surface."""
    longest_push_m: PositiveFloat = 0.18
    """A prediction is worth little beyond about a box's length."""
    tipping_share: PositiveFloat = 0.7
    """A thing is pushed no higher than this share of its thickness. Higher, it wedges under the fingers or falls."""
    most_pushes: PositiveInt = 8
    """With no pick between them. By then things are packed at the back, and a push risks more than it gains."""
    most_trials: PositiveInt = 550
    """Moves that are tried in thought before the best so far is taken. Each takes milliseconds."""


class DoorSettings(Table):
    grip_n: PositiveFloat = 25.0
    """Enough to pull against a latch. Should a door be blocked at speed, the handle slips out of so light a grip."""
    finger_gap_m: PositiveFloat = 0.016
    """Between each open finger and the handle: more than a view leaves it wrong by, and room enough behind it."""
    speed_m_s: PositiveFloat = 0.04
    creep_m_s: PositiveFloat = 0.008
    """Of the handle, anywhere and where its frame or stop is expected. A stop knocks with 1 to 2 N for each mm/s."""
    acceleration_m_s2: PositiveFloat = 0.12
    """A stiff servo passes each step in its speed on to the handle as a knock: about 4 N at this."""
    most_stride_m: PositiveFloat = 0.12
    """However well the last strides went, since the arm's own errors change along the way."""
    stiff_within_m: PositiveFloat = 0.48
    """Nearer to its base an arm is stiffer, by the square of the distance. The strides shrink to match."""
    yield_force_n: PositiveFloat = 8.0
    """The force across the handle's way that may build up in one stride. The strides grow and shrink to suit."""
    most_force_n: PositiveFloat = 22.0
    """The change in force at which the arm stops at once. A door whose latch or friction needs more is stuck."""
    relaxed_n: PositiveFloat = 4.0
    """A lesser force across the handle's way is not yielded to: the sensor's offset drifts by about as much."""
    give_m_n: PositiveFloat = 3e-5
    """How far the arm first gives way for each newton. It must be less than its own compliance, or it overshoots."""


class PouringSettings(Table):
    tilt_deg: float = Field(default=105.0, gt=0, le=150)
    """A straight-sided vessel empties once its wall slopes down by more than its contents' angle of repose."""
    speed_rad_s: tuple[PositiveFloat, PositiveFloat] = (0.8, 0.35)
    """Of the tilt: at first, and beyond half of it. What leaves slowly does not overshoot."""
    gap_m: PositiveFloat = 0.012
    """Kept from the other vessel's rim. From higher, what is poured splashes."""
    most_lever_m: NonNegativeFloat = 0.012
    """Of its weight, about the line between the pads. A vessel that turns in the grip is not tilted far enough."""
    outflow_m_s: NonNegativeFloat = 0.35
    """How fast the contents leave the lip, which stays as far short of the other's middle as they then fly."""
