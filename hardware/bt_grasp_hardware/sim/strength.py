"""The squeeze that crushes an object, where its scene file gives none. The robot is not told."""

import re

import numpy as np

RIGID_N, CARD_N, THIN_CUP_N = 300.0, 40.0, 35.0
_BY_WORD = (
    ({"mug", "can", "tin", "jar", "ring", "glass", "porcelain", "ceramic"}, RIGID_N),
    ({"cup"}, THIN_CUP_N),
    ({"box", "carton"}, CARD_N),
)
UNKNOWN_N = (30.0, 300.0)
"""From a paper cup to a tin, evenly in the logarithm."""
LEAST_N_KG = 3 * 2 * 9.81 / (2 * 0.5)
"""Three times the squeeze with which two pads of friction 0.5 hold twice the mass, so that some grip always suits."""


def crushing_force(kind: str, mass_kg: float, rng: np.random.Generator) -> float:
    """Newtons on each finger. `kind` is the object's name, or any other words for it."""
    words, drawn = set(re.findall("[a-z]+", kind.lower())), float(np.exp(rng.uniform(*np.log(UNKNOWN_N))))
    return max(next((force for known, force in _BY_WORD if words & known), drawn), LEAST_N_KG * mass_kg)
