"""The `handover` layout: a hand that holds out the scene's first object, drifts, shakes, and sometimes withdraws it."""

from typing import Any

import mujoco
import numpy as np

from bt_grasp.geometry.poses import UP, Array, apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.actuators import SimGripper
from bt_grasp_hardware.sim.holds import Held
from bt_grasp_hardware.sim.model import HAND, TIMESTEP_S
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.shapes import VISIBLE

HANDLE_WITHIN, TILT = np.radians(40), np.radians(8)
"""Of pointing at the robot, and of upright."""
DRIFT_M, DRIFT_HZ = 0.02, (0.05, 0.14)
SHAKE_M, SHAKE_HZ = 0.001, (4.0, 8.0)
WITHDRAWN_SHARE, WITHDRAWN_M, WITHDRAWING_S = 0.3, 0.45, 0.9
LETS_GO_AFTER_S = 0.25
_STIFFNESS_N_M, _TURNING_N_M = 600.0, 0.6


def add_hand(spec: Any, item: Item) -> None:
    """Fingers, thumb, palm and forearm, as the item's `hold` has them. They touch only the robot."""
    body = spec.worldbody.add_body(name=HAND, mocap=True, pos=(2, 0, 0))
    for other in spec.worldbody.bodies:
        if other.name.startswith("item "):
            spec.add_exclude(bodyname1=HAND, bodyname2=other.name)
    kind, skin = mujoco.mjtGeom.mjGEOM_CAPSULE, (*item.hold.skin, 1)
    for start, end, radius in Held(item.mesh).bones(item.hold):
        body.add_geom(type=kind, fromto=(*start, *end), size=(radius, 0, 0), rgba=skin, group=VISIBLE)


class HoldingHand:
    """The object follows the hand on a stiff spring, until the robot's fingers have held it for a moment."""

    def __init__(
        self, model: Any, data: Any, item: Item, place: Box, gripper: SimGripper, rng: np.random.Generator
    ) -> None:
        self._model, self._data, self._gripper = model, data, gripper
        self._body, self._T_hand_mesh = model.body("item 0"), invert(Held(item.mesh).T_mesh_hand)
        self._spot = place.centre + rng.uniform(-0.25, 0.25, 3) * place.size
        if item.position:
            self._spot[:2] = item.position
        heading = np.arctan2(-self._spot[1], -self._spot[0]) + rng.uniform(-HANDLE_WITHIN, HANDLE_WITHIN)
        heading = heading if item.yaw is None else item.yaw
        self._R = rotation((*rng.uniform(-TILT, TILT, 2), 0)) @ rotation(heading * UP)
        self._hertz = np.vstack([rng.uniform(*DRIFT_HZ, 3), rng.uniform(*SHAKE_HZ, 3)])
        self._phases, self._sizes = rng.uniform(0, 2 * np.pi, (2, 3)), np.array([[DRIFT_M], [SHAKE_M]])
        begins = rng.uniform(1.0, 3.5) if rng.random() < WITHDRAWN_SHARE else np.inf
        self._withdrawal = begins, begins + rng.uniform(2.0, 3.5)
        self._time = self._away = self._held_s = 0.0
        self.started = self.let_go = False
        self.held: Any = lambda: False
        T = self._move_hand() @ self._T_hand_mesh
        mujoco.mju_mat2Quat(quaternion := np.empty(4), T[:3, :3].ravel())
        data.joint(self._body.jntadr[0]).qpos[:] = (*T[:3, 3], *quaternion)

    def control(self) -> None:
        self._time += TIMESTEP_S * self.started
        self._held_s = self._held_s + TIMESTEP_S if self.held() else 0.0
        self.let_go |= self._held_s > LETS_GO_AFTER_S
        if self._gripper.gripping and self._away == 0:  # Nobody snatches back what is being taken.
            self._withdrawal = np.inf, np.inf
        leaving = self.let_go or self._withdrawal[0] < self._time < self._withdrawal[1]
        self._away = min(max(self._away + (1 if leaving else -1) * TIMESTEP_S / WITHDRAWING_S, 0.0), 1.0)
        self._data.xfrc_applied[self._body.id] = (
            0 if self.let_go else self._spring(self._move_hand() @ self._T_hand_mesh)
        )
        if self.let_go:
            self._move_hand()

    def _move_hand(self) -> Array:
        sway = (self._sizes * np.sin(2 * np.pi * self._hertz * self._time + self._phases)).sum(axis=0)
        T = pose(self._spot + sway - self._R[:, 0] * WITHDRAWN_M * np.sin(self._away * np.pi / 2) ** 2, self._R)
        self._data.mocap_pos[0] = T[:3, 3]
        mujoco.mju_mat2Quat(self._data.mocap_quat[0], self._R.ravel())
        return T

    def _spring(self, T: Array) -> Array:
        body, mass, inertia = self._data.body(self._body.id), self._body.mass[0], self._body.inertia.min()
        mujoco.mj_objectVelocity(
            self._model, self._data, mujoco.mjtObj.mjOBJ_BODY, self._body.id, velocity := np.zeros(6), 0
        )
        turn = T[:3, :3] @ body.xmat.reshape(3, 3).T
        force = (
            _STIFFNESS_N_M * (apply(T, self._body.ipos) - body.xipos)
            - 1.4 * np.sqrt(_STIFFNESS_N_M * mass) * velocity[3:]
        )
        torque = (
            _TURNING_N_M * (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2
            - 1.4 * np.sqrt(_TURNING_N_M * inertia) * velocity[:3]
        )
        return np.r_[force - mass * self._model.opt.gravity, torque]
