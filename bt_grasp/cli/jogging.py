"""The leaf that `bt-grasp teach` runs, so that its steps are guarded and logged as any motion is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from bt_grasp import Skill, planning
from bt_grasp.cli.output import say
from bt_grasp.devices import Cell
from bt_grasp.geometry.poses import Array, pose, rotation

_AXES = {key: (n // 2, 1 - 2 * (n % 2)) for n, key in enumerate("wsadrfikjluo")}
"""For each key: which of the six freedoms, and which way."""
_STEPS_M, _RAD_PER_M = (0.001, 0.003, 0.01, 0.03), 8.7
"""A step of a centimetre goes with a turn of 5 degrees."""


def jogging(
    keys: SimpleQueue[str], names: Sequence[str], guided: bool, save: Callable[[str, Array], str]
) -> type[Skill]:
    class Teach(Skill):
        moves, needs, outside, deadline_s = ("arm",) * (not guided), ("arm",), True, math.inf
        cell: Cell
        size = 2

        def run(self) -> None:
            for name in names:
                self.report(f"Go to {name}")
                while (key := self.next_key()) not in "\r\n":
                    self.size = min(max(self.size + (key in "+=") - (key == "-"), 0), len(_STEPS_M) - 1)
                    if key in _AXES and not guided:
                        self.report(self.jog(*_AXES[key]))
                    elif key in "+=-":
                        self.report(f"Steps of {1000 * _STEPS_M[self.size]:g} mm")
                say(save(name, self.here()))

        def next_key(self) -> str:
            """Keys that came during a step are dropped, so that the arm stops when a held key is let go."""
            while not keys.empty():
                keys.get()
            self.wait_until(lambda: not keys.empty())
            return keys.get()

        def here(self) -> Array:
            return planning.gripper_pose(self.cell.robot, self.cell.arm.joints())

        def report(self, text: str) -> None:
            say(f"{text}: the gripper is at {', '.join(f'{value:.3f}' for value in self.here()[:3, 3])}")

        def jog(self, axis: int, sign: int) -> str:
            cell, T, step = self.cell, self.here(), sign * _STEPS_M[self.size] * np.eye(6)[axis]
            goal, motion = pose(T[:3, 3] + step[:3], rotation(_RAD_PER_M * step[3:]) @ T[:3, :3]), cell.settings.motion
            try:
                path = planning.plan_line(
                    cell.robot, cell.empty_workspace, cell.arm.joints(), goal, motion.touch_speed_m_s, cell.settings
                )
            except planning.NoPath as error:
                return f"Not moved, since {error}"
            cell.arm.follow(replace(path, most_force_n=motion.contact_force_n))
            self.wait_until(lambda: not cell.arm.moving)
            return "Moved" if cell.arm.elapsed >= path.duration - 1e-6 else "Stopped by a touch"

    return Teach
