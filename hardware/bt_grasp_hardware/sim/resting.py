"""Letting objects come to rest before a run: on its side or on a tilted table, a round one may rock for long."""

import threading
from typing import Any

import mujoco

from bt_grasp.planning.robot import Robot
from bt_grasp_hardware.sim.actuators import SimArm

_MOST_S, _LOOK_EVERY = 20.0, 50


def start_at_rest(model: Any, robot: Robot, indices: range) -> None:
    """Make the poses in which these objects come to lie still the model's first ones."""
    data, bodies = mujoco.MjData(model), [model.body(f"item {index}") for index in indices]
    SimArm(model, data, robot, threading.RLock())  # It holds the arm at home, out of their way.
    trees = [model.body_treeid[body.id] for body in bodies]
    while data.time < _MOST_S and (data.tree_asleep[trees] < 0).any() and not data.warning.number.any():
        mujoco.mj_step(model, data, _LOOK_EVERY)
    for body in bodies:
        start = model.jnt_qposadr[body.jntadr[0]]
        model.qpos0[start : start + 7] = data.qpos[start : start + 7]
