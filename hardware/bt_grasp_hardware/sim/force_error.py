"""What a wrist force reading has in it besides the force."""

import numpy as np

from bt_grasp.geometry.poses import Array, unit
from bt_grasp_hardware.sim.errors import Errors, stream

_TURN_PER_RAD = 2.0
"""How fast the offset's direction turns with the joints: across the workspace, it changes by about its own size."""


class ForceError:
    """White noise on each axis, and an offset of a fixed size whose direction follows the posture."""

    def __init__(self, errors: Errors, seed: int, joints: int) -> None:
        self._noise_n, self._offset_n = errors.force_noise_n, errors.force_offset_n
        self._rng, offset = stream(seed, "force noise"), stream(seed, "force offset")
        self._slopes = _TURN_PER_RAD * unit(offset.normal(size=(2, joints)))
        self._phases = offset.uniform(0, 2 * np.pi, 2)
        self.step()

    def step(self) -> None:
        """Readings within one physics step agree, so that asking twice does not average the noise away."""
        self._noise = self._rng.normal(0, self._noise_n, 3)

    def at(self, joints: Array) -> Array:
        angles = self._slopes @ joints + self._phases
        (cos_a, cos_b), (sin_a, sin_b) = np.cos(angles), np.sin(angles)
        return self._noise + self._offset_n * np.array([cos_a * cos_b, sin_a * cos_b, sin_b])
