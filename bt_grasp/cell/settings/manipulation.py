"""Settings of scanning, access and motion."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from bt_grasp.cell.settings.perception import Reaches
from bt_grasp.schema import Table

_PLANNED_SHARE = 0.6
"""Of the most speed that is allowed. The rest is kept for bending a path on the way."""


class ScanSettings(Table):
    distance_m: PositiveFloat = 0.42
    """From the camera to what it inspects: near enough for labels, with the gripper still above the clutter."""
    locality_radius_m: tuple[PositiveFloat, PositiveFloat] = (0.18, 0.40)
    """The least and the most. The least lets the gripper slide in; the most is about what an arm can do straight."""
    overview_height_m: PositiveFloat = 0.70
    """Of the camera for a survey. Higher shows more of a place at once, and less detail."""
    hand_radius_m: PositiveFloat = 0.15
    """The hand's half width with room to spare. What is further from the target or a way to it does not matter."""
    wrist_length_m: PositiveFloat = 0.2
    """How far the hand and wrist reach back from the fingertips, through space that must be seen too."""
    depth_range_m: tuple[PositiveFloat, PositiveFloat] = (0.2, 1.2)
    """Where the camera measures well, for predicting what a view would show."""
    leeway: NonNegativeFloat = 0.0
    """For a short arm, or one with five joints: a view may be from this share of its distance off its viewpoint."""


class AccessSettings(Table):
    pixel_m: PositiveFloat = 0.0005
    """Of the visibility tests. Shapes grow by most of a pixel, so a coarser one is quicker and refuses more."""
    clearance_m: NonNegativeFloat = 0.005
    """Kept between the sweep and its surroundings; it covers the errors of calibration and pose."""
    cell_clearance_m: float | None = Field(default=None, ge=-0.002)
    """The same from the octree's cells, if it is to differ. They reach up to 5 mm beyond what was seen."""
    lift_off_m: PositiveFloat = 0.015
    """An object touches its support, so it is first lifted by more than the clearance and the plane's error."""
    detour_lifts_m: tuple[PositiveFloat, ...] = (0.04, 0.07)
    """How far an object is lifted before it is drawn out: over a shelf's lip, or a low neighbour."""
    detour_reach_m: PositiveFloat = 0.09
    """The straight way in before such a lift: about a finger's length, so that the hand can come round a corner."""
    snug_m: NonNegativeFloat = 0.006
    """How far two models of things that touch may overlap."""
    parting_m: NonNegativeFloat = 0.007
    """How far an object is moved away from what it touches as it is lifted off. If it slips, it is dragged this far."""
    most_lever_m: PositiveFloat = 0.032
    """A load that is to stay upright is held within this of its middle. Further out takes a crushing grip."""
    neighbours_m: PositiveFloat = 0.35
    """Objects this near to the target may be in the gripper's way, and so are considered for moving."""
    support_gap_m: NonNegativeFloat = 0.0068
    """Between the hand and the support, in grasps of an unknown object: a little more than the clearance."""
    low_m: NonNegativeFloat = 0.03
    """Stereo blends the sides of a thing lower than this into the table, so it may be taken by its outline."""


class HeapSettings(Table):
    least_region_m2: PositiveFloat = 1.2e-4
    """A smaller smooth region has too few normals to tell a part's attitude. Lower it for small parts."""
    least_hole_m2: PositiveFloat = 3e-5
    """A smaller gap in a region is a speck of shadow, and no hole in the part."""
    tried_within_m: PositiveFloat = 0.02
    """A region this near to one where a pick failed is taken for the same part."""
    depth_tolerance_m: PositiveFloat = 0.004
    """How far a well placed part may be from the depth. The fit's other tolerances are multiples of it."""
    reaches_m: Reaches = (0.0225, 0.018, 0.015, 0.012, 0.009, 0.0075, 0.006, 0.006, 0.0045, 0.0045)
    """Of the ICP's steps, from the pose that a region's normals give."""
    voxel_m: float = Field(default=0.003, ge=0.001)
    """Between the contacts that are tried on a part. The time grows with the inverse fourth power."""
    highest_within_m: PositiveFloat = 0.006
    """The strategy `highest` takes the grasps this near to the topmost: less than a pad's width."""
    side_gap_m: NonNegativeFloat = 0.002
    """Added round a finger's footprint, for the error of the part's pose."""
    roomy_m: PositiveFloat = 0.01
    """More clearance than this under the fingertips makes a grasp no better."""
    lift_m: PositiveFloat = 0.05
    """Straight up, to come free of the parts that lie around."""
    leaning_m: PositiveFloat = 0.006
    """A part this near to a wall is taken to lean on it, since its pose is known no better."""
    topples_m: NonNegativeFloat = 0.015
    """A part is not set down with its centre of mass this much higher than it could be: it would be knocked over."""
    least_heap_m2: PositiveFloat = 3e-4
    """A bin that shows less than this, besides itself, is empty."""
    wall_shadow_m: NonNegativeFloat = 0.035
    """A bin's wall hides this much from one of the cameras. Only a part could lie there, and reaching is guarded."""
    most_sunk_m: NonNegativeFloat = 0.005
    """A pose that reaches further through the bin's floor is wrong."""
    least_brightness: PositiveFloat = 25.0
    """In grey levels. A light that leaves the sphere darker than this gives normals that are mostly noise."""
    harmless_fall_m: NonNegativeFloat = 0.005
    """A part may be let go this far above where it will lie. Lower it for brittle parts."""


class MotionSettings(Table):
    clearance_m: NonNegativeFloat = 0.008
    """Kept from obstacles on free paths."""
    speed_scale: float = Field(default=0.6, gt=0, le=1)
    """The share of the joints' velocity and acceleration limits that is used."""
    straight_speed_m_s: PositiveFloat = 0.25
    """Of the gripper on straight lines, which run nearer to things than free paths do."""
    gap_speed_m_s: PositiveFloat = 0.2
    """The same on the legs of a winding way, among things on all sides."""
    most_tilt_rad: PositiveFloat = 0.26
    """For a load that is to stay upright: 15 degrees spills nothing from a cup filled to a centimetre below its rim."""
    watch_period_s: PositiveFloat = 0.12
    free_watch_period_s: PositiveFloat = 0.25
    """Between the frames that are taken during a carry; and during any other free motion, where no load hides half."""
    least_standoff_m: PositiveFloat = 0.08
    """The shortest straight approach."""
    placing_error_m: PositiveFloat = 0.008
    """A load creeps from this far above where its support should be to this far below, or until it touches."""
    creep_speed_m_s: PositiveFloat = 0.03
    """Where a contact is expected. The arm goes on at this speed for as long as it takes to notice one."""
    touch_speed_m_s: PositiveFloat = 0.04
    """Where a contact is possible. The force of one grows in proportion."""
    touch_within_m: NonNegativeFloat = 0.012
    """A contact is possible this near to anything, and twice the measured error of the calibration further."""
    head_on_speed_m_s: PositiveFloat = 0.01
    head_on_within_m: NonNegativeFloat = 0.004
    """The same two where a finger could meet something squarely. A stiff arm then strikes with under 30 N."""
    contact_force_n: PositiveFloat = 8.0
    """A guarded motion stops at this change in force; accelerating the hand and its load takes about half of it."""
    free_force_n: PositiveFloat = 15.0
    """Any other motion stops at this, beyond what its own acceleration and its load's weight account for."""
    gripper_mass_kg: PositiveFloat = 1.2
    """Of all that the force is measured on, which is felt when the arm accelerates."""
    force_drift_n: NonNegativeFloat = 4.0
    """By which the force's offset may change with the posture, over a radian or more. A guard allows for it."""
    pull_force_n: PositiveFloat = 7.0
    """A person takes the load with at least this change in force; a touch or a sway stays well below it."""
    weighing_error_n: PositiveFloat = 0.1
    """How well the wrist's force can be read at rest. A second part that weighs less goes unnoticed."""
    grip_force_n: PositiveFloat = 60.0
    """The most. A load is gripped as hard as its weight needs, since more crushes a soft one."""
    least_grip_n: PositiveFloat = 20.0
    """The least that common grippers can be set to. Set it to grip_force_n to grip everything with that."""
    side_grip_n: PositiveFloat = 28.0
    """The least for a grasp from the side. A load that turns in that one rocks against the palm when it is let go."""
    pad_friction: PositiveFloat = 0.45
    grip_safety: PositiveFloat = 2.0
    """The least friction that is expected of the pads; and how many times a load's weight they are to bear."""
    density_kg_m3: PositiveFloat = 600.0
    """Of a thing that the library has no mass for, until it has been weighed: groceries in their packs."""
    grip_tolerance_m: PositiveFloat = 0.012
    """If the fingers stop further than this from the expected width, they hold something else or nothing."""
    unknown_grip_share: float = Field(default=0.6, gt=0, le=1)
    """An unknown object may be this much narrower than its model, which is off where no view saw it."""
    on_path_rad: PositiveFloat = 0.03
    """An arm whose joints are all this near to a path can retrace it. It covers the tracking error and a stop."""
    empty_below_m: PositiveFloat = 0.0015
    """Fingers that close further hold nothing. It is below the wall of a thin cup."""
    opened_within_m: PositiveFloat = 0.003
    """Fingers that stop further from the width that they were sent to are jammed."""
    arrived_within_rad: PositiveFloat = 0.015
    """A joint that comes to rest further from its goal was held back. It is above a stiff arm's steady error."""
    arm_reach_m: PositiveFloat = 0.8
    """From the first joint to the gripper at full stretch. It turns a clearance into a step of the joints."""
    check_step_rad: float = Field(default=0.01, ge=1e-4)
    """Between collision checks. At full reach, no point between two is further from both than the clearance."""
    limit_margin_rad: NonNegativeFloat = 0.03
    """Goals and free paths stay this far inside the joints' range, where an arm's controller may slow down or stop."""
    line_step_rad: PositiveFloat = 0.2
    arc_step_rad: PositiveFloat = 0.45
    map_step_rad: PositiveFloat = 0.7
    """A joint that moves more between waypoints flips or nears a singularity: on a line, an arc, and a map's path."""
    plain_rad: PositiveFloat = 1.4
    """A posture with its middle joints this near to the usual ones is plain, and is tried first."""
    flip_rad: PositiveFloat = 2.1
    upright_flip_rad: PositiveFloat = 1.5
    """One with a joint further off than this has flipped, and is tried last: from home, or with an upright load."""
    rise_m: PositiveFloat = 0.3
    """How high the gripper is raised to go over clutter before a search is tried: as tall as what stands in a place."""
    position_error_m: PositiveFloat = 0.003
    """An arm with fewer than six joints has reached a position within this, since the orientation pulls it aside."""
    reaction_s: PositiveFloat = 0.06
    """When a path is bent, this much just ahead stays as it is. It must cover the way to the arm."""
    body_padding_m: NonNegativeFloat = 0.015
    """Points this near to the robot or its load are its own. It covers cables, depth noise and calibration."""
    bounds_slack_m: NonNegativeFloat = 0.02
    """The guard lets the gripper this far beyond the cell's bounds, which the planner checks only at intervals."""

    @property
    def most_speed_scale(self) -> float:
        """A path that is bent round an obstacle keeps its times, and so may be this fast. Nothing may be faster."""
        return min(self.speed_scale / _PLANNED_SHARE, 1.0)
