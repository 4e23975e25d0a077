"""Whether the arm can bring the gripper where the sketch has room for it. Only the furniture is in the arm's way."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from bt_grasp.access.grasp import stations
from bt_grasp.geometry.poses import Array
from bt_grasp.planning import kinematics
from bt_grasp.planning.planner import LINE_STEP_M, Planner

_SAME_M, _SAME_AXIS = 0.03, 0.2
"""Gripper poses within these have the same postures, near enough."""
_OTHER_POSTURES = 3
"""Seeds beyond the usual ones. The arm's own planner tries more."""
_STEP_M = 0.04
"""Between the postures that are checked along a way: less than a link is thick."""


class Arm:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._postures = planner, dict[bytes, list[Array]]()

    def reaches(self, T_world_gripper: Array) -> bool:
        return bool(self._near(T_world_gripper))

    def follows(self, T_world_gripper: Array, *choices: Sequence[Array]) -> tuple[int, ...] | None:
        """For each list of ways from a pose, the index of the first that one and the same posture can follow."""
        for joints in self._at(T_world_gripper):
            chosen: list[int] = []
            for ways in choices:
                able = (n for n, way in enumerate(ways) if self._follows(joints, T_world_gripper, way))
                if (first := next(able, None)) is None:
                    break
                chosen.append(first)
            else:
                return tuple(chosen)
        return None

    def _near(self, T: Array) -> list[Array]:
        key = (np.r_[T[:3, 3] / _SAME_M, T[:3, 1:3].ravel() / _SAME_AXIS].round() + 0.0).tobytes()
        if key not in self._postures:
            postures = self._planner.solutions(T, self._planner.robot.home, _OTHER_POSTURES)
            self._postures[key] = [joints for joints in postures if self._planner.arm_is_free(joints)]
        return self._postures[key]

    def _at(self, T: Array) -> Iterator[Array]:
        postures = (self._planner.solve(T, seed) for seed in self._near(T))
        return (joints for joints in postures if joints is not None and self._planner.arm_is_free(joints))

    def _follows(self, joints: Array, T: Array, way: Array) -> bool:
        planner, limits = self._planner, self._planner.settings
        for start, end in pairwise(way):
            length = max(float(np.linalg.norm(end - start)), LINE_STEP_M)
            count = int(np.ceil(length / _STEP_M))
            for goal in stations(T, start + np.outer(np.arange(1, count + 1) / count, end - start)):
                after = kinematics.solve(planner.robot, goal, joints, limits.limit_margin_rad, whole_steps=True)
                most = 0.7 * limits.line_step_rad * length / count / LINE_STEP_M
                if after is None or np.abs(after - joints).max() > most or not planner.arm_is_free(after):
                    return False
                joints = after
        return True
