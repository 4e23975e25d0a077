"""Commands that arrive late, and frames that show the past."""

from collections import deque
from collections.abc import Callable
from typing import Any

import mujoco

from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.sim.model import TIMESTEP_S


class Link:
    """The way from the robot's computer to a device's controller. Commands keep their order."""

    def __init__(self) -> None:
        self.delay_s, self._step = 0.0, 0
        self._queue: deque[tuple[int, str, Callable[[], None]]] = deque()

    def send(self, name: str, command: Callable[[], None]) -> None:
        if steps := round(self.delay_s / TIMESTEP_S):
            self._queue.append((self._step + steps, name, command))
        else:
            command()

    def carries(self, *names: str) -> bool:
        """Whether a command of one of these names is still on its way."""
        return any(name in names for _, name, _ in self._queue)

    def deliver(self) -> None:
        """Call once before each physics step."""
        while self._queue and self._queue[0][0] <= self._step:
            self._queue.popleft()[2]()
        self._step += 1


class History:
    """The world as it was `delay_s` ago. Until so long has passed, it is the world at the start."""

    def __init__(self, model: Any, data: Any, delay_s: float) -> None:
        self._model, self._data, self._past = model, data, mujoco.MjData(model)
        self._states: deque[tuple[Array, Array, Array]] = deque(maxlen=max(round(delay_s / TIMESTEP_S), 1))
        self.record()

    def record(self) -> None:
        """Call once before each physics step."""
        self._states.append((self._data.qpos.copy(), self._data.mocap_pos.copy(), self._data.mocap_quat.copy()))

    def past(self) -> Any:
        """An MjData that holds all that drawing needs."""
        self._past.qpos[:], self._past.mocap_pos[:], self._past.mocap_quat[:] = self._states[0]
        for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_camlight):
            stage(self._model, self._past)
        return self._past
