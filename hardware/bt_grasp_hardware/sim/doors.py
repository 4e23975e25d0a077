"""Doors and drawers in the physics. They move only as they are pulled or pushed."""

from typing import Any

import mujoco
import numpy as np

from bt_grasp.geometry.poses import Array, apply, invert, pose, unit
from bt_grasp_hardware.sim.kitchen import Leaf
from bt_grasp_hardware.sim.shapes import VISIBLE, add_box, placed

_BAR_M, _STEEL = 0.008, (0.45, 0.47, 0.5, 1)
_LATCH_FADES_M = 0.003


def add_leaf(spec: Any, leaf: Leaf, T: Array, colour: tuple[float, ...]) -> None:
    """`T` is how far the furniture stands from where it is drawn."""
    body, kinds = spec.worldbody.add_body(name=f"door {leaf.name}", **placed(T)), mujoco.mjtJoint
    joint = body.add_joint(name=body.name, axis=leaf.axis, pos=leaf.hinge or (0, 0, 0), limited=True)
    joint.type = kinds.mjJNT_HINGE if leaf.hinge else kinds.mjJNT_SLIDE
    joint.range = 0, np.degrees(leaf.most) if leaf.hinge and spec.compiler.degree else leaf.most
    joint.frictionloss, joint.solref_limit = leaf.friction_n * leaf.lever_m, (0.008, 1)
    for panel in leaf.panels:
        add_box(body, panel, colour, panel.name).density = leaf.mass_kg / sum(p.size.prod() for p in leaf.panels)
    posts = ((*end, leaf.front_x, *end[1:]) for end in leaf.handle)
    for number, ends in enumerate((np.ravel(leaf.handle), *posts)):
        rod = body.add_geom(name=f"handle {number} of {leaf.name}", type=mujoco.mjtGeom.mjGEOM_CAPSULE, fromto=ends)
        rod.size, rod.rgba, rod.group, rod.density = (_BAR_M, 0, 0), _STEEL, VISIBLE, 0


class SimDoor:
    def __init__(self, model: Any, data: Any, leaf: Leaf) -> None:
        self.leaf, self._data, self.body = leaf, data, model.body(f"door {leaf.name}").id
        joint, self._lever_m = model.joint(f"door {leaf.name}"), leaf.lever_m
        self._position, self._freedom = joint.qposadr[0], joint.dofadr[0]

    @property
    def gap_m(self) -> float:
        """How far its handle has come from shut."""
        return float(self._data.qpos[self._position] * self._lever_m)

    @property
    def T(self) -> Array:
        return pose(self._data.xpos[self.body], self._data.xmat[self.body].reshape(3, 3))

    def holds(self, point: Array) -> bool:
        return self.leaf.inside is not None and bool(self.leaf.inside.moved(self.T).contains(point))

    def from_handle(self, point: Array) -> float:
        start, end = np.array(self.leaf.handle)
        offset, along = apply(invert(self.T), point) - start, unit(end - start)
        return float(np.linalg.norm(offset - along * np.clip(offset @ along, 0, (end - start) @ along)))

    def control(self) -> None:
        if self.leaf.latch_n:
            pull = self.leaf.latch_n * np.exp(-max(self.gap_m, 0) / _LATCH_FADES_M)
            self._data.qfrc_applied[self._freedom] = -pull * self._lever_m
