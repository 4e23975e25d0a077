"""Switchable lights that cast shadows."""

import threading
from typing import Any

import numpy as np

OFF_AXIS = np.radians(30)
STRENGTH, STRAY_LIGHT = 0.95, 0.02


def light_directions(count: int) -> list[tuple[float, float, float]]:
    """The ways that they shine: from evenly round the vertical."""
    angles = 2 * np.pi * np.arange(count) / count + 0.3
    return [(np.sin(OFF_AXIS) * np.cos(a), np.sin(OFF_AXIS) * np.sin(a), -np.cos(OFF_AXIS)) for a in angles]


class SimLights:
    """While one is on, the room's lights and the projector are off."""

    def __init__(self, model: Any, count: int, lock: threading.RLock) -> None:
        self._model, self._lock, self.count = model, lock, count
        self._own = [model.light(f"light {index}").id for index in range(count)]
        self.lit: int | None = None

    def switch(self, light: int | None) -> None:
        with self._lock:
            self.lit, active = light, self._model.light_active
            active[:] = self._model.vis.headlight.active = light is None
            active[self._own] = [index == light for index in range(self.count)]
