"""Letting objects come to rest before a run: on its side or on a tilted table, a round one may rock for long."""

import threading
from typing import Any

import mujoco
import numpy as np

from bt_grasp.planning.robot import Robot
from bt_grasp_hardware.sim.actuators import SimArm

_MOST_S, _LOOK_EVERY, _STILL = 20.0, 150, 1e-4
"""Objects are still once no coordinate of their poses changes by more than this in so many steps."""


def start_at_rest(model: Any, robot: Robot, indices: range) -> None:
    """Make the poses in which these objects come to lie still the model's first ones."""
    starts = [model.jnt_qposadr[model.body(f"item {index}").jntadr[0]] for index in indices]
    if not starts:
        return
    data, addresses, flags = mujoco.MjData(model), np.add.outer(starts, range(7)).ravel(), model.opt.enableflags
    SimArm(model, data, robot, threading.RLock())  # It holds the arm at home, out of their way.
    # What starts to roll slowly would fall asleep, and roll on when something woke it.
    model.opt.enableflags &= ~int(mujoco.mjtEnableBit.mjENBL_SLEEP)
    while data.time < _MOST_S and not data.warning.number.any():
        before = data.qpos[addresses]
        mujoco.mj_step(model, data, _LOOK_EVERY)
        if np.abs(data.qpos[addresses] - before).max() < _STILL:
            break
    model.qpos0[addresses], model.opt.enableflags = data.qpos[addresses], flags
