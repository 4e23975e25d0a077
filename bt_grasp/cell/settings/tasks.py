"""Settings of what the robot remembers, and of where it sets things down."""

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
    firm_lever_m: NonNegativeFloat = 0.035
    sag_per_lever: NonNegativeFloat = 1.3
    """A load whose middle is further from the pads than the first may swing down, by the second times the excess."""
