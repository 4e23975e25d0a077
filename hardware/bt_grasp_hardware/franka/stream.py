"""Following a trajectory with franky, by schedules of joint velocities.

Its position waypoints will not do. It comes to each with no acceleration, which makes the motion pulse; and when a
missed cycle has put one out of reach, it turns back for it. A velocity is never turned back for.

Each schedule ends by braking along the path, and is replaced long before that. So an arm whose computer hangs stops.
"""

from typing import Any

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.pacing import STEP_S, Pace

_RENEWED_S, _GOING_S = 0.1, 0.5
"""How often a schedule is replaced, and for how long it goes on if it is not. Both on the robot's clock."""
_AIMED = 2
"""Steps. A waypoint aims this far ahead and gives way before it is reached, so the acceleration is never zeroed."""
_CORRECTED, _MOST_CORRECTION_RAD = 0.7, 0.01
"""The share of the error off the path that a schedule takes out before it is replaced, and the most of it."""
_MOST_SHIFT_S, _SLOW_RAD_S = 0.1, 0.05
"""An error along the path only moves the schedule's start, by up to this. Slower, the path has no direction."""
_ARRIVED_RAD, _MOST_SETTLING = 2e-4, 4
"""At the end, an error above this is corrected, so many times."""


class Stream:
    """Only the driver's own thread uses it."""

    def __init__(self, franky: Any, franka: Any) -> None:
        self._franky, self._franka = franky, franka
        self._most = np.array(franka.joint_velocity_limit.get())
        self._pace: Pace | None = None
        self._began, self._along, self._rates, self._settled = 0.0, np.zeros(1), np.zeros(1), 0
        self.going = False
        """Whether more schedules will follow."""

    def start(self, pace: Pace, since: float | None) -> None:
        """From rest; or in place of what runs, as from the time `since` on the robot's clock."""
        state = self._franka.state
        now = state.time.to_sec()
        rate = 1.0 if since is None else self._scheduled(now)[1]
        self._pace, self.going, self._settled = pace, True, 0
        self._send(pace, state, 0.0 if since is None else rate * (now - since), rate)

    def brake(self) -> None:
        if self._pace and self.going:
            self.going, state = False, self._franka.state
            self._send(self._pace, state, *self._scheduled(state.time.to_sec()))

    def renew(self, state: Any) -> None:
        if not (self._pace and self.going) or (now := state.time.to_sec()) < self._began + _RENEWED_S:
            return
        (at, rate), path = self._scheduled(now), self._pace.trajectory
        self._settled += at >= path.duration
        if self._settled > _MOST_SETTLING or (self._settled and np.abs(path.end - state.q_d).max() < _ARRIVED_RAD):
            self.going = False
        else:
            self._send(self._pace, state, at, rate)

    def _scheduled(self, now: float) -> tuple[float, float]:
        times = self._began + STEP_S * np.arange(len(self._along))
        return float(np.interp(now, times, self._along)), float(np.interp(now, times, self._rates))

    def _send(self, pace: Pace, state: Any, at: float, rate: float) -> None:
        commanded, path = np.array(state.q_d), pace.trajectory
        heading = pace.velocities(np.array(at), np.ones(()))
        ahead = (commanded - path.at(np.array(at))) @ heading / (heading @ heading + _SLOW_RAD_S**2)
        at = float(np.clip(at + np.clip(ahead, -_MOST_SHIFT_S, _MOST_SHIFT_S), 0, path.duration))
        self._began, (self._along, self._rates) = state.time.to_sec(), pace.schedule(at, rate, _GOING_S * self.going)
        steps = round(_RENEWED_S / STEP_S)
        velocities = np.vstack([pace.velocities(self._along, self._rates), np.zeros((steps * self.going + 1, 7))])
        if self.going:
            error = np.clip(path.at(np.array(at)) - commanded, -_MOST_CORRECTION_RAD, _MOST_CORRECTION_RAD)
            velocities[1:steps] += _CORRECTED * error / (STEP_S * (steps - 1))
        franky, targets = self._franky, self._aimed(velocities)
        step, aim = (franky.Duration(round(1000 * STEP_S * count)) for count in (1, _AIMED))
        points = [franky.JointVelocityWaypoint(v, minimum_time=aim, max_total_duration=step) for v in targets]
        # All this has taken time, and on a busy computer perhaps several steps.
        passed = round((self._franka.state.time.to_sec() - self._began) / STEP_S) * self._franka.is_in_control
        motion = franky.JointVelocityWaypointMotion([*points[passed:], franky.JointVelocityWaypoint(np.zeros(7))])
        self._franka.move(motion, asynchronous=True)

    def _aimed(self, velocities: Array) -> Array:
        """Targets that pass through each next velocity on the way, but lie no further than rest or the limit."""
        targets = velocities[:-1] + _AIMED * np.diff(velocities, axis=0)
        return np.clip(np.where(targets * velocities[1:] > 0, targets, 0.0), -self._most, self._most)
