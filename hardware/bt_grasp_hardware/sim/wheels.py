"""The simulated base and its laser scanner. The wheels are not simulated: servos move the base as they would."""

import threading
from typing import Any

import mujoco
import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.navigation.floor import Scan, compose
from bt_grasp_hardware.sim.model import TIMESTEP_S
from bt_grasp_hardware.sim.robot_model import BASE_JOINTS

ACCELERATION = np.array([0.8, 2.0])
"""In m/s² and rad/s²."""
COMMAND_LASTS_S = 0.5
_SCALE_ERROR, _VEER_RAD_M, _SLIP = 0.03, 0.04, 0.3
LASER_ANGLES = np.radians(np.arange(-120, 120.1, 1.0))
LASER_RANGE_M, LASER_NOISE_M = 5.6, 0.01


class SimBase:
    """Its odometry has errors of scale and a veer, both drawn from the seed, and noise."""

    commands = ("drive",)

    def __init__(self, model: Any, data: Any, start: Array, rng: np.random.Generator, lock: threading.RLock) -> None:
        self._data, self._rng, self._lock = data, rng, lock
        self._speeds = [model.joint(name).dofadr[0] for name in BASE_JOINTS]
        self._actuators = [model.actuator(name).id for name in BASE_JOINTS]
        self._target = start.copy()
        data.qpos[[model.joint(name).qposadr[0] for name in BASE_JOINTS]] = data.ctrl[self._actuators] = start
        self._scale, self._veer = 1 + rng.normal(0, _SCALE_ERROR, 2), rng.normal(0, _VEER_RAD_M)
        self._odometry, self._velocity, self._wanted = np.zeros(3), np.zeros(2), np.zeros(2)
        self._left_s, self._paused = 0.0, False

    def odometry(self) -> Array:
        return self._odometry.copy()

    def drive(self, speed: float, turn: float) -> None:
        with self._lock:
            self._wanted, self._left_s, self._paused = np.array([speed, turn]), COMMAND_LASTS_S, False

    @property
    def moving(self) -> bool:
        with self._lock:
            driven = self._velocity.any() or (self._left_s > 0 and not self._paused)
            return bool(driven or np.abs(self._data.qvel[self._speeds]).max() > 0.003)

    def stop(self) -> None:
        self._left_s = 0.0

    def pause(self) -> None:
        self._paused = True

    def resume(self) -> None:
        self._paused = False

    def check(self) -> None:
        pass

    def control(self) -> None:
        self._left_s -= TIMESTEP_S
        wanted = self._wanted * (self._left_s > 0 and not self._paused)
        self._velocity = np.clip(
            wanted, self._velocity - ACCELERATION * TIMESTEP_S, self._velocity + ACCELERATION * TIMESTEP_S
        )
        if self._velocity.any():
            forward, turn = self._velocity * TIMESTEP_S
            self._odometry = compose(self._odometry, np.array([forward, 0, turn]))
            forward, turn = (forward, turn) * (self._scale + self._rng.normal(0, _SLIP, 2))
            heading = self._target[2]
            self._target += (forward * np.cos(heading), forward * np.sin(heading), turn + self._veer * forward)
            self._data.ctrl[self._actuators] = self._target


class SimLaser:
    def __init__(self, model: Any, data: Any, rng: np.random.Generator, lock: threading.RLock) -> None:
        self._model, self._data, self._rng, self._lock = model, data, rng, lock

    def scan(self) -> Scan:
        flat = np.column_stack([np.cos(LASER_ANGLES), np.sin(LASER_ANGLES), np.zeros(len(LASER_ANGLES))])
        with self._lock:
            site, own = self._data.site("laser"), self._model.body("base").id
            rays = flat @ site.xmat.reshape(3, 3).T
            ranges = np.array(
                [mujoco.mj_ray(self._model, self._data, site.xpos, ray, None, 1, own, None) for ray in rays]
            )
        returned = (ranges > 0) & (ranges < LASER_RANGE_M)
        return Scan(LASER_ANGLES, np.where(returned, ranges + self._rng.normal(0, LASER_NOISE_M, len(ranges)), np.nan))
