"""The judge: reads the simulator's true state, from outside the tree."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import mujoco
import numpy as np

from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.actuators import SimGripper
from bt_grasp_hardware.sim.scene import Item

COLLISION_N = 1.0
DROP_M = 0.02
"""An object whose centre sinks this far after leaving the fingers has been dropped."""
LIFT_OFF_M = 0.03
"""Within this of where it was picked, the load may still touch what it rested on."""
UPRIGHT = np.radians(15)
AT_REST_M_S = 0.01
SETTING_DOWN_M_S = 0.06
"""A load that meets the table more slowly than this is being set down on it."""
_MEASURED_EVERY = 10
_ARM, _LEFT, _RIGHT, _TRAY, _TABLE, _OTHER, _HAND = range(-1, -8, -1)
_NAMES = ("the arm", "a finger", "a finger", "the tray", "the table", "the furniture", "the hand")


@dataclass
class _Record:
    body: int
    hull: Array
    start: Array
    moved_m: float = 0.0
    picked_at: Array | None = None
    supports: set[int] = field(default_factory=set)
    let_go_height: float | None = None
    dropped: bool = False


class Judge:
    """A finger's contact is meant only if the gripper is closing on, holding or letting go of that very object."""

    def __init__(
        self,
        model: Any,
        data: Any,
        items: list[Item],
        gripper: SimGripper,
        heap: bool = False,
    ) -> None:
        """In a `heap`, parts may be pushed and touched; only contacts with the furniture count."""
        self._heap = heap
        self._model, self._data, self._items, self._gripper = model, data, items, gripper
        bodies = [model.body(f"item {index}").id for index in range(len(items))]
        # Objects own their geoms by their index; the robot and the furniture by the negative numbers above.
        of_body = np.full(model.nbody, _ARM)
        of_body[0], of_body[bodies] = _OTHER, range(len(items))
        of_body[gripper.jaws.bodies[0]], of_body[gripper.jaws.bodies[1]] = _LEFT, _RIGHT
        of_body[model.body_mocapid >= 0] = _HAND
        self._owner = of_body[model.geom_bodyid]
        for name, owner in (("tray", _TRAY), ("table", _TABLE), ("support", _TABLE), ("bin floor", _TABLE)):
            if (geom := mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_GEOM, f"fixture {name}")) >= 0:
                self._owner[geom] = owner
        hulls = [np.concatenate(item.parts) for item in items]
        hulls = [hull[np.r_[hull.argmin(axis=0), hull.argmax(axis=0)]] for hull in hulls]
        self._records = [_Record(body, hull, self._pose(body)) for body, hull in zip(bodies, hulls, strict=True)]
        self._held: set[int] = set()
        self._touching: set[tuple[int, int]] = set()
        self._closing_on: set[int] = set()
        self._letting_go: set[int] = set()
        self._observed = 0
        self._hits: list[tuple[int, int]] = []

    def observe(self) -> None:
        forces, self._observed = self._forces(), self._observed + 1
        if not self._gripper.gripping and not self._gripper.moving:
            self._hits += [(index, _LEFT) for index in self._closing_on]
            self._closing_on.clear()
            self._letting_go.clear()
        for index, record in enumerate(self._records):
            self._follow(index, record, forces)
        touching = {
            pair for pair, force in forces.items() if force > COLLISION_N * (_HAND not in pair) and self._unmeant(*pair)
        }
        self._hits += sorted(touching - self._touching)
        self._touching = touching

    def is_held(self, index: int) -> bool:
        return index in self._held

    def excuse(self, index: int) -> None:
        """A fault has moved this object, so measure its disturbance from where it is now."""
        self._records[index].start = self._pose(self._records[index].body)

    def verdict(self, taken: int | None = None) -> dict[str, Any]:
        """`taken` is the object that a person has hold of."""
        forces, names = self._forces(), [item.name for item in self._items]
        unpicked = [record.moved_m for record in self._records if record.picked_at is None and not self._heap]
        hits = [*self._hits, *((index, _LEFT) for index in self._closing_on)]
        parts = [[names[owner] if owner >= 0 else _NAMES[-1 - owner] for owner in pair] for pair in hits]
        return {
            "delivered": [name for index, name in enumerate(names) if self._delivered(index, forces, index == taken)],
            "dropped": [name for name, record in zip(names, self._records, strict=True) if record.dropped],
            "collisions": len(hits),
            "disturbed_mm": round(1000 * max(unpicked, default=0.0), 1),
            **({"hit": sorted({" and ".join(pair) for pair in parts})} if hits else {}),
        }

    def set_down(self, places: Mapping[str, Box]) -> dict[str, list[str]]:
        """For each place but the tray, the objects in it that the robot has picked and let go, if there are any."""
        found: dict[str, list[str]] = {}
        for index, (item, record) in enumerate(zip(self._items, self._records, strict=True)):
            for name, box in places.items() if record.picked_at is not None and index not in self._held else ():
                if name != "tray" and box.contains(self._data.xipos[record.body]):
                    found.setdefault(name, []).append(item.name)
        return found

    def _pose(self, body: int) -> Array:
        return pose(self._data.xpos[body], self._data.xmat[body].reshape(3, 3))

    def _velocity(self, record: _Record) -> Array:
        velocity = np.zeros(6)
        mujoco.mj_objectVelocity(self._model, self._data, mujoco.mjtObj.mjOBJ_BODY, record.body, velocity, 0)
        return velocity[3:]

    def _forces(self) -> dict[tuple[int, int], float]:
        """The normal force between each two owners that touch, the greater number first."""
        forces: dict[tuple[int, int], float] = defaultdict(float)
        contacts = self._data.contact
        active = contacts.efc_address >= 0
        # With an elliptic cone, a contact's first constraint row is its normal force.
        normal = self._data.efc_force[contacts.efc_address[active]]
        for (a, b), force in zip(self._owner[contacts.geom[active]].tolist(), normal.tolist(), strict=True):
            forces[max(a, b), min(a, b)] += force
        return dict(forces)

    def _follow(self, index: int, record: _Record, forces: dict[tuple[int, int], float]) -> None:
        centre, fingers = self._data.xipos[record.body], [(index, finger) in forces for finger in (_LEFT, _RIGHT)]
        if self._gripper.gripping and all(fingers) and index not in self._held:
            self._held.add(index)
            self._closing_on.discard(index)
            if index not in self._letting_go:
                record.picked_at = centre.copy()
                record.supports = {sum(pair) - index for pair in forces if index in pair and _ARM not in pair} | {
                    _TABLE
                }
            record.let_go_height = None
        elif index in self._held and not any(fingers):
            self._held.remove(index)
            self._letting_go.add(index)
            record.let_go_height = float(centre[2])
        if record.let_go_height is not None and record.let_go_height - centre[2] > DROP_M:
            record.dropped = True
        if record.picked_at is None and self._observed % _MEASURED_EVERY == 0:
            travel = np.linalg.norm(apply(self._pose(record.body) - record.start, record.hull), axis=1).max()
            record.moved_m = max(record.moved_m, float(travel))

    def _unmeant(self, first: int, second: int) -> bool:
        if first < 0:
            return first >= _RIGHT and not {first, second} <= {_LEFT, _RIGHT}
        if self._heap and (second >= _RIGHT or first not in self._held):
            return False
        if second in (_LEFT, _RIGHT):
            if first in self._held or first in self._letting_go:
                return False
            if self._gripper.gripping:
                self._closing_on.add(first)  # Judged later, by whether the gripper comes to hold it.
            return not self._gripper.gripping
        if second == _ARM:
            return True
        for load, other in ((first, second), (second, first)):
            if load in self._held and other != _TRAY:
                record = self._records[load]
                near = np.linalg.norm(self._data.xipos[record.body] - record.picked_at) < LIFT_OFF_M
                if other == _TABLE and np.linalg.norm(self._velocity(record)) < SETTING_DOWN_M_S:
                    return False
                return not (near and other in record.supports)
        return False

    def _delivered(self, index: int, forces: dict[tuple[int, int], float], taken: bool) -> bool:
        record, name = self._records[index], self._items[index].name.lower()
        others = {sum(pair) - index for pair in forces if index in pair}
        upright = self._pose(record.body)[2, 2] > np.cos(UPRIGHT) or not ("cup" in name or "mug" in name)
        if self._heap:  # It may lie on another that has been delivered.
            others |= {sum(pair) - other for other in others if other >= 0 for pair in forces if other in pair}
        resting = (taken or _TRAY in others) and others.isdisjoint((_ARM, _LEFT, _RIGHT, _TABLE))
        return resting and upright and bool(np.linalg.norm(self._velocity(record)) < AT_REST_M_S)
