"""The running simulation. It is the cell's clock: physics advances only when the executive lets time pass."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import mujoco
import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.executive.goals import TaskGoal
from bt_grasp.perception.workspace import Spot
from bt_grasp_hardware.sim.actuators import SimArm, SimGripper
from bt_grasp_hardware.sim.doors import SimDoor
from bt_grasp_hardware.sim.goals import has_spilled, is_met
from bt_grasp_hardware.sim.handover import HoldingHand
from bt_grasp_hardware.sim.heap import above, drop
from bt_grasp_hardware.sim.jaws import Jaws, UrdfJaws
from bt_grasp_hardware.sim.judge import Judge
from bt_grasp_hardware.sim.layouts import Layout
from bt_grasp_hardware.sim.meant import nearest_or_tallest
from bt_grasp_hardware.sim.model import TIMESTEP_S
from bt_grasp_hardware.sim.robot_model import Options
from bt_grasp_hardware.sim.room import Taker, true_start
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.wheels import SimBase, SimLaser

JUDGED_EVERY = 2
"""Steps. A sharp knock lasts only three."""
SETTLE_S = (0.2, 3.0)
"""The least and the most that objects get to come to rest, before a run and before the verdict."""
_MOST_CATCH_UP_S = 0.2


class Simulation:
    def __init__(
        self,
        model: Any,
        cell: CellFile,
        options: Options,
        items: list[Item],
        layout: Layout,
        rng: np.random.Generator,
        realtime: bool,
        goals: Sequence[TaskGoal] = (),
    ) -> None:
        self.model, self.data, self.lock = model, mujoco.MjData(model), threading.RLock()
        self.lockstep, self.paced = not realtime, realtime
        self.before_step: Callable[[], None] = lambda: None
        self.on_advance: Callable[[], None] = lambda: None
        self.arm = SimArm(model, self.data, cell.robot, self.lock)
        stroke, opening = options.stroke, cell.gripper.max_opening
        jaws = UrdfJaws(model, self.data, cell.robot, stroke) if stroke else Jaws(model, self.data, options, opening)
        self.gripper = SimGripper(jaws, opening, self.lock)
        self.devices: dict[str, Any] = {"arm": self.arm, "gripper": self.gripper}
        self.doors, self._goals = [SimDoor(model, self.data, leaf) for leaf in layout.doors], goals
        self._driven: list[Any] = [self.arm, self.gripper, *self.doors]
        self._taker: Taker | None = None
        self._giver: HoldingHand | None = None
        self._names, self._floor = [item.name for item in items], cell.floor
        self._places = {name: place.box() for name, place in cell.table.places_with(layout.name).items()}
        if cell.floor:
            self.devices["base"] = SimBase(model, self.data, true_start(cell.floor, rng), rng, self.lock)
            self.devices["laser"] = SimLaser(model, self.data, rng.spawn(1)[0], self.lock)
            self._taker = Taker(model, self.data, len(items), layout.things[0], rng)
            self._driven += [self.devices["base"], self._taker]
        if layout.name == "handover":
            self._giver = HoldingHand(
                model, self.data, items[0], cell.table.places["handover"].box(), self.gripper, rng
            )
            self._driven.append(self._giver)
            mujoco.mj_forward(model, self.data)
        self._steps, self._wall = 0, time.monotonic()
        self.judge: Judge | None = None
        if heap := layout.name in ("bin", "pile"):
            self._advance(0)
            within = cell.table.places["bin"].box() if layout.name == "bin" else above(layout)
            drop(model, self.data, items, within, rng, self._advance)
        self._settle()
        self.judge = Judge(
            model, self.data, items, self.gripper, heap, self._in_hand, lambda: self.arm.pushes, self.doors, goals
        )
        if self._giver:
            self._giver.started, self._giver.held = True, partial(self.judge.is_held, 0)

    def now(self) -> float:
        return self._steps * TIMESTEP_S

    def wait(self, seconds: float) -> None:
        if self.paced:
            time.sleep(max(self._wall + seconds - time.monotonic(), 0))
            passed, self._wall = time.monotonic() - self._wall, time.monotonic()
            seconds = seconds if self.lockstep else min(passed, _MOST_CATCH_UP_S)
        self._advance(seconds)
        self.on_advance()

    @property
    def names(self) -> list[str]:
        """Of the objects."""
        return list(self._names)

    def begin(self, goals: Sequence[TaskGoal]) -> None:
        """Another run starts in the world as the last one left it."""
        with self.lock:
            self._goals, self._wall = goals, time.monotonic()
            if self.judge:
                self.judge.start_afresh(goals, self._taker.holds if self._taker else None)
            self.model.opt.enableflags |= int(mujoco.mjtEnableBit.mjENBL_SLEEP)

    def truth(self, asked: Mapping[str, Any] | None = None) -> dict[str, Any] | None:
        """`asked` are the inputs of a tree that delivers *: its `object`, `near` and `source` say which is meant."""
        self.model.opt.enableflags &= ~int(mujoco.mjtEnableBit.mjENBL_SLEEP)  # What sleeps has no contacts to judge.
        self._settle()
        if self.judge is None:
            return None
        meant = [] if asked is None else self._meant(self.judge, asked)
        verdict = self.judge.verdict(self._taker.holds if self._taker else None, meant)
        # A mobile cell's places move with its base.
        elsewhere = {} if self._taker else self.judge.set_down(self._places)
        things = self.judge.things()
        if_any = {
            "set_down": elsewhere,
            "spilled": verdict.get("spilled", []) + [thing.name for thing in things if has_spilled(thing, things)],
            "goals": {str(goal): is_met(goal, things, self._places, self.doors) for goal in self._goals},
        }
        return verdict | {key: value for key, value in if_any.items() if value}

    def _meant(self, judge: Judge, asked: Mapping[str, Any]) -> list[int]:
        if named := [index for index, name in enumerate(self._names) if name == asked.get("object")]:
            return named
        near, position = str(asked.get("near") or ""), None
        if self._floor and near in self._floor.spots:
            position = self._floor.spots[near]
        with suppress(ValueError):  # A spot's name, or input that the tree has refused.
            if spot := Spot.from_text(near):
                position = np.array([spot.x, spot.y])
        shapes = dict(enumerate(judge.stood))
        if position is None and not self._floor:
            source = self._places.get(asked.get("source") or next(iter(self._places), ""))
            shapes = {n: points for n, points in shapes.items() if source is None or source.contains(points).any()}
        return nearest_or_tallest(shapes, position)

    def _in_hand(self) -> int | None:
        if self._giver and not self._giver.let_go:
            return 0
        return self._taker.holds if self._taker else None

    def _advance(self, seconds: float) -> None:
        with self.lock:
            for _ in range(max(round(seconds / TIMESTEP_S), 1)):
                self.before_step()
                for part in self._driven:
                    part.control()
                mujoco.mj_step(self.model, self.data)
                self._steps += 1
                if self.judge and self._steps % JUDGED_EVERY == 0:
                    self.judge.observe()

    def _settle(self) -> None:
        least, most = SETTLE_S
        for _ in range(round(most / least)):
            self._advance(least)
            if np.abs(self.data.qvel).max() < 0.02:
                return
