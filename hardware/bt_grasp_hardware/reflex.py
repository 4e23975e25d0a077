"""Stopping at a touch within a driver's own loop, which is many times quicker than a tick and a command."""

import numpy as np

from bt_grasp.geometry.poses import Array

_QUICK_S, _STEADY_S = 0.004, 0.04
"""Time constants: one that evens out single readings, and one for the force at rest."""
_STARTING_S = 0.03
"""A servo jolts as it takes up a trajectory. In this time the arm has moved by less than a millimetre."""


class ForceReflex:
    """A driver feeds it every reading, also at rest, and arms it with each trajectory's `most_force_n`."""

    def __init__(self) -> None:
        self._quick: Array | None = None
        self._steady, self._limit, self._armed_s = np.zeros(3), np.inf, 0.0

    def arm(self, limit: float | None) -> None:
        self._limit, self._armed_s = np.inf if limit is None else limit, 0.0

    def trips(self, force: Array, seconds: float) -> bool:
        """True, once, when the force has changed by more than the limit since it was armed, or cannot be read."""
        if not np.isfinite(force).all():
            tripped = self._limit < np.inf
        else:
            if self._quick is None:
                self._quick = self._steady = force
            self._quick = self._quick + (force - self._quick) * (seconds / (seconds + _QUICK_S))
            if self._limit == np.inf:
                self._steady = self._steady + (force - self._steady) * (seconds / (seconds + _STEADY_S))
            change, self._armed_s = self._quick - self._steady, self._armed_s + seconds
            tripped = self._armed_s > _STARTING_S and bool(change @ change > self._limit**2)
        self._limit = np.inf if tripped else self._limit
        return tripped
