"""Dropping parts into a bin or onto a table, one after another."""

from collections.abc import Callable
from typing import Any

import mujoco
import numpy as np

from bt_grasp.geometry.poses import Array, pose
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.layouts import FLOOR_Z, Layout
from bt_grasp_hardware.sim.scene import Item

SCATTER_M = 0.025
FALL_S = 0.3
_TRIES = 4


def waiting_poses(items: list[Item]) -> list[Array]:
    """In rows on the floor, out of the way."""
    lows = [np.concatenate(item.parts)[:, 2].min() for item in items]
    return [pose((-1.0 - 0.3 * (n // 10), 0.3 * (n % 10) - 1.5, FLOOR_Z + 0.0005 - low)) for n, low in enumerate(lows)]


def above(layout: Layout) -> Box:
    """The space in which a pile on the open table must come to rest."""
    return Box.between((*layout.area[0], layout.height), (*layout.area[1], layout.height + 0.3))


def drop(
    model: Any, data: Any, items: list[Item], bin: Box, rng: np.random.Generator, run: Callable[[float], None]
) -> None:
    """Each in any orientation, from just above what lies there. One that bounces out is dropped again."""
    bodies = [model.body(f"item {index}") for index in range(len(items))]
    hulls = [np.concatenate(item.parts) for item in items]
    for _ in range(_TRIES):
        for index, (body, hull) in enumerate(zip(bodies, hulls, strict=True)):
            inside = bin.contains(data.xipos[[other.id for other in bodies]])
            if inside[index]:
                continue
            tops = [
                (hulls[n] @ data.xmat[bodies[n].id, 6:]).max() + data.xpos[bodies[n].id, 2]
                for n in np.flatnonzero(inside)
            ]
            quaternion, R = rng.normal(size=4), np.zeros(9)
            mujoco.mju_quat2Mat(R, quaternion := quaternion / np.linalg.norm(quaternion))
            turned, spot = hull @ R.reshape(3, 3).T, bin.centre[:2] + rng.normal(0, SCATTER_M, 2)
            height = max([bin.corners[0, 2], *tops]) + 0.002 - turned[:, 2].min()
            joint = data.joint(body.jntadr[0])
            joint.qpos[:], joint.qvel[:] = (*(spot - turned[:, :2].mean(axis=0)), height, *quaternion), 0
            run(FALL_S)
        run(2 * FALL_S)
        if bin.contains(data.xipos[[body.id for body in bodies]]).all():
            return
