"""How far a load turns about the line between the pads, which resist that only weakly."""

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.rearranging.sketch import Sketch

_FULLER = 1.5
"""Times its expected mass. A swing shows only once the thing has been lifted, which is too late."""
_UNSURE_LEVER_M = 0.006
"""A thing that has been seen from its front only may be longer than its model."""
_JOLT = 0.25
"""A carry's acceleration, as a share of gravity. It tips over what is held below its middle."""
_HARMFUL_M = 0.02
"""By this much a foot may swing before it meets a lip, or the top rocks into the palm when it is let go."""
_STRAIN = 0.4
"""What it counts for that the pads only just hold."""


def swings(sketch: Sketch, index: int, poses: Array, centre: Array) -> Array:
    """For each grasp of a thing whose middle is at `centre`: 0 if it is balanced, and about 1 if its turn does harm.

    It turns until the pads bear what is left of its lever, which is soon if it hangs well below them.
    """
    thing, offsets, closing = sketch.things[index], centre - poses[:, :3, 3], poses[:, :3, 1]
    lever = np.abs(offsets[:, 0] * closing[:, 1] - offsets[:, 1] * closing[:, 0])
    lever += _UNSURE_LEVER_M * bool(thing.model.oriented) + _JOLT * np.maximum(offsets[:, 2], 0)
    borne = sketch.settings.rearranging.most_moment_kg_m / (_FULLER * sketch.masses[index])
    at_rest = np.arcsin(borne / np.maximum(np.hypot(lever, offsets[:, 2]), borne))
    turn = (np.arctan2(lever, -offsets[:, 2]) - at_rest) * (lever > borne)
    extent = np.ptp(sketch.hulls[index], axis=0)
    to_the_foot = np.hypot(extent[2] / 2 - offsets[:, 2], lever + extent[:2].max() / 2)
    return np.asarray(turn * to_the_foot / _HARMFUL_M + _STRAIN * np.minimum(lever / borne, 1))
