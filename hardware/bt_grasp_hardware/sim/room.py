"""The `room` layout: the map's furniture, things on the floor that the map lacks, and a person."""

from dataclasses import replace
from typing import Any

import mujoco
import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import UP, Array, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.navigation.floor import FloorMap
from bt_grasp_hardware.sim.layouts import FLOOR_Z, Layout
from bt_grasp_hardware.sim.model import TIMESTEP_S

START_ERROR = np.array([0.25, 0.25, 0.3])
"""The most by which the base starts off the map's start pose."""
OFF_THE_SPOT_M = 0.5
"""The most by which the person stands off the map's spot."""
ARM_LENGTH_M, REACTION_S = 0.7, (0.8, 1.8)
PULL_M, PULL_S, STIFFNESS_N_M = 0.12, 0.8, 150.0
_STILL_M_S = 0.02
_TRUNK_SIZE, _LEG_SIZE, _LEGS_APART_M = np.array([0.24, 0.42, 0.85]), np.array([0.12, 0.12, 0.85]), (0.16, 0.28)
_CRATE_SIZE = np.array([0.4, 0.3, 0.45])
_CRATE_ROOM_M = 1.05


def furnish(layout: Layout, cell: CellFile, rng: np.random.Generator) -> Layout:
    """A crate stands across each of the two straight ways, from the start to the table and on to the person."""
    floor = cell.floor
    if floor is None or not {"table", "person"} <= floor.spots.keys():
        raise InputError("the layout 'room' needs a cell whose [map] has the spots table and person", cell.path)
    stops = [floor.start[:2], floor.spots["table"][:2], floor.spots["person"][:2]]
    things = _person(floor, rng)
    for start, end in (stops[:2], stops[1:]):
        spots = start + rng.uniform(0.3, 0.7, (200, 1)) * (end - start) + rng.normal(0, 0.15, (200, 2))
        apart = np.linalg.norm(spots[:, None] - np.array(stops), axis=2).min(axis=1) > _CRATE_ROOM_M
        things += [_standing(spot, rng.uniform(0, np.pi), _CRATE_SIZE) for spot in spots[apart][:1]]
    return replace(layout, things=tuple(things))


def true_start(floor: FloorMap, rng: np.random.Generator) -> Array:
    return floor.start + rng.uniform(-START_ERROR, START_ERROR)


def _person(floor: FloorMap, rng: np.random.Generator) -> list[Box]:
    """The trunk, and two legs, which are all that the laser sees. They stand clear of the furniture, facing any way."""
    spot, angles = floor.spots["person"][:2], rng.uniform(0, 2 * np.pi, 100)
    distances = OFF_THE_SPOT_M * np.sqrt(rng.random((100, 1)))
    options = spot + distances * np.column_stack([np.cos(angles), np.sin(angles)])
    position = next(iter(options[floor.nearest(options)[0] > _TRUNK_SIZE[1] * 0.75]), spot)
    yaw = rng.uniform(0, np.pi)
    aside = rng.uniform(*_LEGS_APART_M) / 2 * np.array([-np.sin(yaw), np.cos(yaw)])
    trunk = _standing(position, yaw, _TRUNK_SIZE, "person").moved(pose(_LEG_SIZE[2] * UP))
    return [trunk, *(_standing(position + side * aside, yaw, _LEG_SIZE) for side in (-1, 1))]


def _standing(position: Array, yaw: float, size: Array, name: str = "") -> Box:
    return Box(pose((*position, FLOOR_Z + size[2] / 2), rotation(yaw * UP)), size, name)


class Taker:
    """A person who takes hold of what is held still within their reach, and draws it towards them.

    Their hand is a spring that also bears the object's weight. It has no shape.
    """

    def __init__(self, model: Any, data: Any, count: int, person: Box, rng: np.random.Generator) -> None:
        self._model, self._data, self._person = model, data, person.centre
        self._bodies = [model.body(f"item {index}").id for index in range(count)]
        self._patience_s, self._still_s, self._pulled_s = float(rng.uniform(*REACTION_S)), 0.0, 0.0
        self._grabbed = np.zeros(3)
        self.holds: int | None = None

    def control(self) -> None:
        if self.holds is None:
            near = np.linalg.norm((self._data.xipos[self._bodies] - self._person)[:, :2], axis=1) < ARM_LENGTH_M
            offered = [n for n in np.flatnonzero(near) if self._data.xipos[self._bodies[n], 2] > FLOOR_Z + 0.5]
            still = offered and np.linalg.norm(self._velocity(self._bodies[offered[0]])[3:]) < _STILL_M_S
            self._still_s = self._still_s + TIMESTEP_S if still else 0.0
            if self._still_s > self._patience_s:
                self.holds, self._grabbed = int(offered[0]), self._data.xipos[self._bodies[offered[0]]].copy()
            return
        body, self._pulled_s = self._bodies[self.holds], min(self._pulled_s + TIMESTEP_S, PULL_S)
        mass, velocity = self._model.body_mass[body], self._velocity(body)
        hand = self._grabbed + unit((self._person - self._grabbed) * (1, 1, 0)) * PULL_M * self._pulled_s / PULL_S
        force = STIFFNESS_N_M * (hand - self._data.xipos[body]) - 2 * np.sqrt(STIFFNESS_N_M * mass) * velocity[3:]
        torque = -60 * self._model.body_inertia[body].min() * velocity[:3]
        self._data.xfrc_applied[body] = np.r_[force - mass * self._model.opt.gravity, torque]

    def _velocity(self, body: int) -> Array:
        mujoco.mj_objectVelocity(self._model, self._data, mujoco.mjtObj.mjOBJ_BODY, body, velocity := np.zeros(6), 0)
        return velocity
