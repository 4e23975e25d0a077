"""The judge: reads the simulator's true state, from outside the tree."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mujoco
import numpy as np

from bt_grasp.executive.goals import TaskGoal
from bt_grasp.geometry.poses import Array, apply, invert, pose
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.actuators import SimGripper
from bt_grasp_hardware.sim.doors import SimDoor
from bt_grasp_hardware.sim.goals import Thing
from bt_grasp_hardware.sim.handles import Handles
from bt_grasp_hardware.sim.pushes import Pushes
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.strikes import Pair, Strikes

COLLISION_N = 1.0
BLOW_N = 30.0
"""Fingers may push the parts of a heap aside, but no harder than this."""
DROP_M = 0.02
"""An object whose centre sinks this far after leaving the fingers has been dropped."""
LIFTED_M = 0.005
"""An object that has risen this far in the fingers, and touches nothing else, has been picked rather than pinched."""
LIFT_OFF_M = 0.03
"""Until it is this far from where it was picked, the load may still touch what it rested on."""
UPRIGHT = np.radians(15)
SPILLING = np.radians(20)
"""A cup 62 mm wide inside then spills what stood 11 mm below its rim, which is how full cups are carried."""
FALLEN = np.radians(35)
"""More than a thing rocks back from, or than it settles by when it is let go a little aslant."""
ROLLING = 0.1
"""What turns while its centre's height changes by less than this share has rolled, and not fallen over."""
AT_REST_M_S, AT_REST_RAD_S = 0.01, 0.1
SETTING_DOWN_M_S = 0.06
"""A load that meets the table or the tray more slowly than this is being set down on it."""
SCRAPE_M = 0.01
"""One that then slides this far in the fingers is being scraped along."""
SETTLING_S = 0.5
"""The most that an object gets to come to rest when it is let go, before its movement counts as a disturbance."""
CRUSHING_S = 0.02
"""The fingers' first knock is over sooner, and its force is that of the simulator's rigid bodies."""
PUSHED_M = 0.001
"""An object that a declared push moves less has only been touched."""
_MEASURED_EVERY = 10
_ARM, _LEFT, _RIGHT, _TRAY, _TABLE, _OTHER, _HAND, _HANDLE, _BEAD = range(-1, -10, -1)
_NAMES = ("the arm", "a finger", "a finger", "the tray", "the table", "the furniture", "the hand", "a handle")
_FINGERS, _GRIPPER = (_LEFT, _RIGHT), (_LEFT, _RIGHT, _ARM)

Forces = dict[Pair, float]


@dataclass
class _Hold:
    """One stay of an object in the fingers."""

    picked_at: Array
    R_wrist_object: Array
    supports: set[int]
    lifted: bool = False
    speed: float = 0.0
    """At the last observation: a contact has taken the speed away by the time that it is seen."""
    landed_at: dict[int, Array] = field(default_factory=dict)
    landed_hard: bool = False


@dataclass
class _Record:
    body: int
    points: Array
    extremes: Array
    start: Array
    up: Array
    """In the object's frame: what pointed up at the start, or as the robot meant to leave it."""
    filled: bool
    moved_m: float = 0.0
    unless_picked_m: float = 0.0
    pushed_m: float = 0.0
    hold: _Hold | None = None
    """The latest."""
    let_go_height: float | None = None
    settles_until: float = 0.0
    squeezed_since: float = np.inf
    tipped: bool = False
    dropped: bool = False
    toppled: bool = False
    spilled: bool = False
    crushed: bool = False

    def height(self, up: Array, centre: Array) -> float:
        """Of a point in the object's frame, above the object's lowest."""
        return float(centre @ up - (self.points @ up).min())


class Judge:
    """A finger's contact is meant only if the gripper is closing on, holding or letting go of that very object."""

    def __init__(
        self,
        model: Any,
        data: Any,
        items: list[Item],
        gripper: SimGripper,
        heap: bool = False,
        in_hand: Callable[[], int | None] = lambda: None,
        declared: Callable[[], Array | None] = lambda: None,
        doors: Sequence[SimDoor] = (),
        goals: Sequence[TaskGoal] = (),
    ) -> None:
        """In a `heap`, the fingers may touch and push parts. `in_hand` gives the object that a person has hold of.

        `declared` gives the point that the arm's running motion means to push, if any. A load may be set down on or
        in another object if one of the `goals` has it there.
        """
        self._heap, self._in_hand = heap, in_hand
        self._model, self._data, self._items, self._gripper = model, data, items, gripper
        bodies = [model.body(f"item {index}").id for index in range(len(items))]
        # Objects own their geoms by their index; the robot and the furniture by the negative numbers above.
        of_body = np.full(model.nbody, _ARM)
        of_body[0], of_body[bodies] = _OTHER, range(len(items))
        of_body[gripper.jaws.bodies[0]], of_body[gripper.jaws.bodies[1]] = _LEFT, _RIGHT
        of_body[model.body_mocapid >= 0] = _HAND
        self._beads = [[model.body(f"bead {n} of {i}").id for n in range(item.beads)] for i, item in enumerate(items)]
        of_body[[door.body for door in doors]], of_body[[bead for own in self._beads for bead in own]] = _OTHER, _BEAD
        self._owner = of_body[model.geom_bodyid]
        self._owner[[geom for geom in range(model.ngeom) if model.geom(geom).name.startswith("handle ")]] = _HANDLE
        self._drawers = {door: door.T for door in doors if door.leaf.inside}
        self._handles = Handles(doors, declared) if doors else None
        for name, owner in (
            ("tray", _TRAY),
            ("table", _TABLE),
            ("support", _TABLE),
            ("shelf", _TABLE),
            ("bin floor", _TABLE),
            ("drawer floor", _TABLE),
        ):
            if (geom := mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_GEOM, f"fixture {name}")) >= 0:
                self._owner[geom] = owner
        self._records = [self._record(body, item) for body, item in zip(bodies, items, strict=True)]
        self._held: set[int] = set()
        self._letting_go: set[int] = set()
        self._delivered_before: set[int] = set()
        self._observed = 0
        self._start(goals)
        self._pushes = Pushes(declared, lambda: [apply(self._pose(r.body), r.points) for r in self._records])

    def _start(self, goals: Sequence[TaskGoal]) -> None:
        onto, items = {(goal.subject, goal.other) for goal in goals if goal.relation in ("in", "on")}, self._items
        self._bases = [[n for n, base in enumerate(items) if (item.name, base.name) in onto] for item in items]
        self.stood = [apply(self._pose(record.body), record.points) for record in self._records]
        """Each object's points in the world, as the run began."""
        self._began_s, self._strikes = float(self._data.time), Strikes()

    def start_afresh(self, goals: Sequence[TaskGoal], taken: int | None = None) -> None:
        """What earlier runs did, good or bad, does not count for this one. A load is still known to be held."""
        forces = self._forces()
        self._delivered_before = {n for n in range(len(self._items)) if self._delivered(n, forces, n == taken)}
        for index, (old, item) in enumerate(zip(self._records, self._items, strict=True)):
            self._records[index] = record = self._record(old.body, item)
            if index in self._held | self._letting_go:
                record.hold, record.up, record.filled = old.hold, old.up, old.filled
        if self._handles:
            self._handles.peak_n = 0.0
        self._start(goals)

    def observe(self) -> None:
        forces, self._observed = self._forces(), self._observed + 1
        if not self._gripper.gripping and not self._gripper.moving:
            self._strikes.confirm()
            self._letting_go.clear()
        self._pushes.observe(self._data.time, forces, _GRIPPER, lambda index: self._is_still(self._records[index]))
        if self._handles:
            held = any((finger, _HANDLE) in forces for finger in _FINGERS)
            self._handles.observe(self._net_on_fingers() if held else 0.0)
        if self._observed % _MEASURED_EVERY == 0:
            self._follow_drawers()
        for index, record in enumerate(self._records):
            self._follow_grip(index, record, forces)
            if self._observed % _MEASURED_EVERY == 0:
                self._follow_pose(index, record, forces)
        for (first, second), force in forces.items():
            if force > COLLISION_N * (second != _HAND) and self._unmeant(first, second, forces):
                closing = self._gripper.gripping and first >= 0 and second in _FINGERS and not self._heap
                # Both fingers on one thing are one strike.
                pair = (_LEFT if first == _RIGHT else first, _LEFT if second == _RIGHT else second)
                self._strikes.note(pair, self._data.time - self._began_s, force, closing)

    def is_held(self, index: int) -> bool:
        return index in self._held

    def excuse(self, index: int) -> None:
        """A fault has moved this object, so measure its disturbance from where it is now."""
        self._records[index].start = self._pose(self._records[index].body)

    def verdict(self, taken: int | None = None, meant: Collection[int] = ()) -> dict[str, Any]:
        """`taken` is the object that a person has been handed. `meant` are those of which one was asked for."""
        forces, names = self._forces(), [item.name for item in self._items]
        self._follow_drawers()
        for index, record in enumerate(self._records):
            self._follow_pose(index, record, forces, last=True)
        delivered = [index for index in range(len(names)) if self._delivered(index, forces, index == taken)]
        delivered = [index for index in delivered if index not in self._delivered_before or self._records[index].hold]
        moved = [max(record.moved_m, record.unless_picked_m) for record in self._records if not self._heap]
        strikes = [
            {
                "time_s": round(strike.began_s, 2),
                "pair": " and ".join(names[owner] if owner >= 0 else _NAMES[-1 - owner] for owner in strike.pair),
                "peak_force_n": round(strike.peak_n, 1),
            }
            for strike in self._strikes.all
        ]

        def those(harm: str) -> list[str]:
            return [name for name, record in zip(names, self._records, strict=True) if getattr(record, harm)]

        if_any = {
            "hit": sorted({str(strike["pair"]) for strike in strikes}),
            "strikes": strikes,
            "spilled": those("spilled"),
            "crushed": those("crushed"),
            "handle_force_n": self._handles and round(self._handles.peak_n, 1),
            "meant": [names[index] for index in meant],
            "wrong": [names[index] for index in delivered if meant and set(meant).isdisjoint(delivered)],
        }
        return {
            "delivered": [names[index] for index in delivered],
            "dropped": those("dropped"),
            "toppled": those("toppled"),
            "pushed": [name for name, record in zip(names, self._records, strict=True) if record.pushed_m > PUSHED_M],
            "collisions": len(strikes),
            "peak_force_n": round(max((strike.peak_n for strike in self._strikes.all), default=0.0), 1),
            "disturbed_mm": round(1000 * max(moved, default=0.0), 1),
            **{key: value for key, value in if_any.items() if value},
        }

    def set_down(self, places: Mapping[str, Box]) -> dict[str, list[str]]:
        """For each place but the tray, the objects in it that the robot has picked and let go, if there are any."""
        found: dict[str, list[str]] = {}
        for index, (item, record) in enumerate(zip(self._items, self._records, strict=True)):
            for name, box in places.items() if record.hold and index not in self._held else ():
                if name != "tray" and box.contains(self._data.xipos[record.body]):
                    found.setdefault(name, []).append(item.name)
        return found

    def things(self) -> list[Thing]:
        forces, found = self._forces(), []
        for index, (item, record) in enumerate(zip(self._items, self._records, strict=True)):
            points, touches = apply(self._pose(record.body), record.points), _touching(index, forces)
            settled = touches.isdisjoint(_GRIPPER) and self._has_settled(index)
            centre, beads = self._data.xipos[record.body].copy(), self._data.xpos[self._beads[index]]
            found.append(Thing(item.name, points, centre, settled, touches, beads))
        return found

    def _record(self, body: int, item: Item) -> _Record:
        points, T = np.concatenate(item.parts), self._pose(body)
        extremes = points[np.r_[points.argmin(axis=0), points.argmax(axis=0)]]
        filled = _is_cup(item) and not self._heap and T[2, 2] > np.cos(SPILLING)  # One that lies has nothing to spill.
        return _Record(body, points, extremes, T, T[2, :3], bool(filled and not item.beads))

    def _pose(self, body: int) -> Array:
        return pose(self._data.xpos[body], self._data.xmat[body].reshape(3, 3))

    def _wrist(self) -> Array:
        return self._data.site("wrist").xmat.reshape(3, 3)

    def _speeds(self, record: _Record) -> tuple[float, float]:
        """In m/s and rad/s."""
        velocity = np.zeros(6)
        mujoco.mj_objectVelocity(self._model, self._data, mujoco.mjtObj.mjOBJ_BODY, record.body, velocity, 0)
        return float(np.linalg.norm(velocity[3:])), float(np.linalg.norm(velocity[:3]))

    def _is_still(self, record: _Record) -> bool:
        speed, turning = self._speeds(record)
        return speed < AT_REST_M_S and turning < AT_REST_RAD_S

    def _forces(self) -> Forces:
        """The normal force between each two owners that touch, the greater number first."""
        forces: Forces = defaultdict(float)
        contacts = self._data.contact
        active = (contacts.efc_address >= 0) & (self._owner[contacts.geom] != _BEAD).all(axis=1)
        # With an elliptic cone, a contact's first constraint row is its normal force.
        normal = self._data.efc_force[contacts.efc_address[active]]
        for (a, b), force in zip(self._owner[contacts.geom[active]].tolist(), normal.tolist(), strict=True):
            forces[max(a, b), min(a, b)] += force
        return dict(forces)

    def _net_on_fingers(self) -> float:
        """The size of the force on both fingers together, in which their squeeze cancels."""
        contacts, net, wrench = self._data.contact, np.zeros(3), np.zeros(6)
        signs = np.isin(self._owner[contacts.geom], _FINGERS) @ np.array([-1, 1])
        for number in np.flatnonzero(signs):
            mujoco.mj_contactForce(self._model, self._data, number, wrench)
            net += signs[number] * wrench[:3] @ contacts.frame[number].reshape(3, 3)
        return float(np.linalg.norm(net))

    def _follow_drawers(self) -> None:
        """What rides in one is disturbed only by as much as it moves within it."""
        for drawer, before in self._drawers.items():
            self._drawers[drawer] = now = drawer.T
            for record in self._records:
                if drawer.holds(self._data.xipos[record.body]):
                    record.start = now @ invert(before) @ record.start

    def _follow_grip(self, index: int, record: _Record, forces: Forces) -> None:
        centre, fingers = self._data.xipos[record.body], [(index, finger) in forces for finger in _FINGERS]
        now = self._data.time
        if self._gripper.gripping and all(fingers) and index not in self._held:
            self._held.add(index)
            self._strikes.forgive((index, _LEFT))
            if index not in self._letting_go:
                self._check_standing(index, record, forces)
                R_wrist_object = self._wrist().T @ self._pose(record.body)[:3, :3]
                record.hold = _Hold(centre.copy(), R_wrist_object, _touching(index, forces) - {_ARM} | {_TABLE})
            record.let_go_height = None
        elif record.hold and index in self._held and not any(fingers):
            self._held.remove(index)
            self._letting_go.add(index)
            record.let_go_height = float(centre[2])
            if record.hold.lifted:
                record.start, record.settles_until = self._pose(record.body), now + SETTLING_S
            # Turning with the wrist is meant, and swinging in the fingers is not; but a heap's parts lie anyhow.
            R = self._pose(record.body)[:3, :3] if self._heap else self._wrist() @ record.hold.R_wrist_object
            record.up, record.tipped = R[2].copy(), False
        if record.let_go_height is not None:
            if index == self._in_hand():
                record.let_go_height = None
            elif record.let_go_height - centre[2] > DROP_M:
                record.dropped = True
        if record.hold and index in self._held:
            self._follow_load(index, record, record.hold, forces)
        if all(fingers) and min(forces[index, finger] for finger in _FINGERS) > self._items[index].crush_n:
            record.squeezed_since = min(record.squeezed_since, now)
            record.crushed |= now - record.squeezed_since >= CRUSHING_S
        else:
            record.squeezed_since = np.inf

    def _follow_load(self, index: int, record: _Record, hold: _Hold, forces: Forces) -> None:
        centre = self._data.xipos[record.body]
        travel = np.linalg.norm(centre - hold.picked_at)
        before, hold.speed = hold.speed, self._speeds(record)[0]
        clear = centre[2] - hold.picked_at[2] > LIFTED_M or travel > LIFT_OFF_M
        if not hold.lifted and clear and _touching(index, forces) <= set(_FINGERS):
            hold.lifted, record.unless_picked_m = True, 0.0
        if travel > LIFT_OFF_M:
            hold.supports.clear()
        for surface in (_TABLE, _TRAY, *self._bases[index]):
            if (max(index, surface), min(index, surface)) in forces and surface not in hold.landed_at:
                hold.landed_at[surface] = centre.copy()
                hold.landed_hard = max(before, hold.speed) > SETTING_DOWN_M_S
            elif surface in hold.landed_at and centre[2] - hold.landed_at[surface][2] > LIFTED_M:
                del hold.landed_at[surface]

    def _follow_pose(self, index: int, record: _Record, forces: Forces, last: bool = False) -> None:
        T = self._pose(record.body)
        record.spilled |= record.filled and bool(T[2, 2] < np.cos(SPILLING))
        if index == self._in_hand():
            record.start, record.up = T, T[2, :3]
            return
        if record.hold and record.hold.lifted and index in self._held:
            return
        if self._data.time < record.settles_until:
            record.start = T
            if self._is_still(record):
                record.settles_until = 0.0
        travel = np.linalg.norm(apply(T - record.start, record.extremes), axis=1).max()
        if self._pushes.moves(index):
            record.start, record.pushed_m, travel = T, record.pushed_m + float(travel), 0 * travel
        record.unless_picked_m = max(record.unless_picked_m, float(travel))
        if record.hold and not self._gripper.gripping:  # Picking it once more will not make up for this.
            record.moved_m = max(record.moved_m, record.unless_picked_m)
        if index not in self._held and T[2, :3] @ record.up < np.cos(UPRIGHT):
            centre = self._model.body_ipos[record.body]
            record.tipped |= abs(record.height(T[2, :3], centre) / record.height(record.up, centre) - 1) > ROLLING
            if last or self._is_still(record):
                self._check_standing(index, record, forces)

    def _check_standing(self, index: int, record: _Record, forces: Forces) -> None:
        if not self._heap or _touching(index, forces) == {_TRAY}:
            record.toppled |= record.tipped and bool(self._pose(record.body)[2, :3] @ record.up < np.cos(FALLEN))

    def _unmeant(self, first: int, second: int, forces: Forces) -> bool:
        force = forces[first, second]
        if first in _FINGERS and second == _HANDLE and self._handles:
            return not self._handles.may_be_touched
        if first < 0:
            return first >= _RIGHT and not {first, second} <= set(_FINGERS)
        if second in _GRIPPER and self._is_a_push(first, forces):
            return False
        if second == _ARM:
            return True
        if second in _FINGERS and first in self._held:
            return False
        if self._heap and (second in _FINGERS or (second >= 0 and self._held & {first, second})):
            # Fingers that close on two parts at once squeeze them, which is no blow.
            return force > BLOW_N and self._net_on_fingers() > BLOW_N
        if second in _FINGERS:
            return first not in self._letting_go
        for load, other in ((first, second), (second, first)):
            if load in self._held and (hold := self._records[load].hold):
                if other in hold.supports:
                    return False
                if other not in hold.landed_at:
                    return True
                slid = np.linalg.norm((self._data.xipos[self._records[load].body] - hold.landed_at[other])[:2])
                return bool(hold.landed_hard or slid > SCRAPE_M)
        return False

    def _is_a_push(self, index: int, forces: Forces) -> bool:
        """It may be made with the fingers and the hand, but with no other link."""
        if not self._pushes.allows(index, sum(forces.get((index, part), 0.0) for part in _GRIPPER)):
            return False
        geoms = self._data.contact.geom
        touching = geoms[(self._owner[geoms] == index).any(axis=1)].ravel()
        links = self._model.geom_bodyid[touching[self._owner[touching] == _ARM]]
        return bool((links == self._model.site("wrist").bodyid[0]).all())

    def _delivered(self, index: int, forces: Forces, taken: bool) -> bool:
        others = _touching(index, forces)
        if self._heap:  # It may lie on another that has been delivered.
            others = others.union(*(_touching(other, forces) for other in others if other >= 0))
        resting = (taken or _TRAY in others) and others.isdisjoint((_ARM, _LEFT, _RIGHT, _TABLE))
        return resting and self._has_settled(index)

    def _has_settled(self, index: int) -> bool:
        record = self._records[index]
        upright = self._pose(record.body)[2, 2] > np.cos(UPRIGHT) or not _is_cup(self._items[index])
        return bool(upright and self._speeds(record)[0] < AT_REST_M_S)


def _touching(owner: int, forces: Forces) -> set[int]:
    return {sum(pair) - owner for pair in forces if owner in pair}


def _is_cup(item: Item) -> bool:
    return "cup" in item.name.lower() or "mug" in item.name.lower()
