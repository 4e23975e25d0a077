"""Going along a trajectory more slowly than planned, or braking on it, without leaving its path or turning back."""

from collections.abc import Callable

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.robot import Trajectory

STEP_S = 0.02
"""Between the samples of a schedule."""
_REGAINED_S = 0.4
"""From rest to the planned speed."""
_LEAST_SPARE = 0.2
"""Of a joint's acceleration: what braking may use even where the path needs all of it."""


class Pace:
    """A rate is the share of the planned speed. `most_speed` gives the joints' limits at positions and velocities."""

    def __init__(
        self, trajectory: Trajectory, acceleration: Array, most_speed: Callable[[Array, Array], Array] | None = None
    ) -> None:
        self.trajectory, times = trajectory, trajectory.times
        velocities = np.gradient(trajectory.positions, times, axis=0)
        velocities[-1] = 0
        self._velocities, speeds = Trajectory(times, velocities), np.abs(velocities) + 1e-9
        slowing = np.maximum(-np.sign(velocities) * np.gradient(velocities, times, axis=0), 0)
        spare = np.maximum(acceleration - slowing, _LEAST_SPARE * acceleration)
        self._braking = np.minimum((spare / speeds).min(axis=1), 1 / STEP_S)
        limits = most_speed(trajectory.positions, velocities) if most_speed else speeds
        squares = np.minimum((limits / speeds).min(axis=1), 1) ** 2
        for n in range(len(times) - 2, -1, -1) if squares.min() < 1 else ():
            squares[n] = min(squares[n], squares[n + 1] + self._braking[n] * (times[n + 1] - times[n]))
        self._most = np.sqrt(squares)

    def schedule(self, at: float, rate: float, going_s: float) -> tuple[Array, Array]:
        """The trajectory's time and the rate at each step, from these two: on for `going_s`, and then to rest."""
        along, rates, times = [at], [rate], self.trajectory.times
        while at < times[-1] and ((going := STEP_S * (len(along) - 1) < going_s) or rate > 0):
            wanted = float(np.interp(at + rate * STEP_S, times, self._most)) if going else 0.0
            least = rate - STEP_S * float(np.interp(at, times, self._braking))
            rate = min(max(wanted, least), rate + STEP_S / _REGAINED_S)
            along.append(at := min(at + STEP_S * (rates[-1] + rate) / 2, times[-1]))
            rates.append(rate)
        return np.array(along), np.array(rates)

    def velocities(self, along: Array, rates: Array) -> Array:
        return self._velocities.at(along) * rates[..., None]

    def braking(self, at: float, going_s: float) -> Trajectory:
        """From the time `at`: as planned for `going_s`, and then to rest on the path."""
        along = self.schedule(at, 1.0, going_s)[0]
        along = np.r_[along, along[-1]]
        return Trajectory(STEP_S * np.arange(len(along)), self.trajectory.at(along))
