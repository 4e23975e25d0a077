"""Things that go wrong on purpose. Each happens once, and reaches the robot only through its devices."""

from collections.abc import Collection, Iterable

import cv2
import mujoco
import numpy as np

from bt_grasp.devices import NoFrame
from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.objects.shapes import Package
from bt_grasp_hardware.sim.furniture import Displacements
from bt_grasp_hardware.sim.layouts import Layout
from bt_grasp_hardware.sim.model import Furniture
from bt_grasp_hardware.sim.placement import GAP_M, too_near
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.simulation import Simulation

FAULTS = ("slip", "target-moved", "camera-dropout", "camera-dead", "gripper-jam", "estop", "obstacle-appears")
OFFSTAGE = pose((-1.5, 0, -0.75))
OBSTACLE_SIZE_M = (0.07, 0.07, 0.25)
DROPOUT_S, SLIP_S, ESTOP_AFTER_S = 1.2, 0.7, 0.4
MOVED_M = (0.05, 0.12)


def obstacle() -> Item:
    package = Package(0.75, 77)
    package.block(OBSTACLE_SIZE_M, "JUICE")
    mesh = package.mesh()
    return Item("obstacle", mesh, (np.unique(mesh.vertices, axis=0),), 0.8)


class Faults:
    """The scene's first object is the target."""

    def __init__(
        self,
        names: Collection[str],
        simulation: Simulation,
        items: list[Item],
        layout: Layout,
        furniture: Furniture,
        displaced: Displacements,
        seed: int,
    ) -> None:
        self.layout, self._waiting, self._sim, self._items = layout, set(names), simulation, items
        self._furniture, self._rng = furniture, np.random.default_rng([seed, 1])
        self._rise = displaced.rise
        self._frames_left, self._dark_until = int(self._rng.integers(1, 4)), 0.0
        self._motions_at_grip: int | None = None

    def before_capture(self) -> None:
        """The camera fails after one to three good frames."""
        self._frames_left -= 1
        if self._frames_left < 0:
            for name, seconds in (("camera-dropout", DROPOUT_S), ("camera-dead", np.inf)):
                if self._strikes(name):
                    self._dark_until = self._sim.now() + seconds
        if self._sim.now() < self._dark_until:
            raise NoFrame("the camera gave no frame")

    def before_step(self) -> None:
        if not self._waiting:
            return
        arm, gripper = self._sim.arm, self._sim.gripper
        if gripper.opened and self._items and self._strikes("target-moved"):  # As the approach begins.
            angles, distances = self._rng.uniform(0, 2 * np.pi, 200), np.linspace(*MOVED_M, 200)
            spots = self._middle(0) + distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
            self._move(0, spots[((spots > self.layout.area[0]) & (spots < self.layout.area[1])).all(axis=1)], None)
        if gripper.gripping and self._motions_at_grip is None:
            self._motions_at_grip = arm.motions
            gripper.jammed = self._strikes("gripper-jam")
        if self._motions_at_grip is None:
            return
        since_grip = arm.motions - self._motions_at_grip
        if "slip" in self._waiting and since_grip:  # The grip goes limp as the lift begins.
            gripper.limp = since_grip == 1 and arm.elapsed < SLIP_S and arm.moving
            if not gripper.limp:
                self._strikes("slip")
        if since_grip == 2 and self._furniture.tray and self._strikes("obstacle-appears"):  # As the carry begins.
            start, end = self._middle(0), self._furniture.tray.centre[:2]
            shares, offsets = self._rng.uniform(0.4, 0.85, (300, 1)), self._rng.normal(size=(300, 2))
            spots = start + shares * (end - start) + offsets * np.linspace(0, 0.12, 300)[:, None]
            beside_tray = ~self._furniture.tray.contains(np.column_stack([spots, np.zeros(300)]), 0.05)
            self._move(len(self._items) - 1, spots[beside_tray & (np.linalg.norm(spots - start, axis=1) > 0.2)], 0.0005)
        if since_grip >= 2 and arm.elapsed > ESTOP_AFTER_S and self._strikes("estop"):  # In the middle of the carry.
            arm.emergency = True
            arm.brake()

    def _strikes(self, name: str) -> bool:
        due = name in self._waiting
        self._waiting.discard(name)
        return due

    def _footprint(self, index: int) -> Array:
        body = self._sim.data.body(f"item {index}")
        points = apply(pose(body.xpos, body.xmat.reshape(3, 3)), np.concatenate(self._items[index].parts))
        return cv2.convexHull(points[:, :2].astype(np.float32))[:, 0]

    def _middle(self, index: int) -> Array:
        return self._footprint(index).mean(axis=0)

    def _move(self, index: int, spots: Iterable[Array], height: float | None) -> None:
        """To the first of the spots where there is room."""
        model, data, footprint = self._sim.model, self._sim.data, self._footprint(index)
        others = [self._footprint(other) for other in range(len(self._items)) if other != index]
        for spot in spots:
            shift = spot - footprint.mean(axis=0)
            if not any(too_near(footprint + shift, other, GAP_M) for other in others):
                address = model.jnt_qposadr[model.body(f"item {index}").jntadr[0]]
                data.qpos[address : address + 2] += shift
                if height is None:
                    data.qpos[address + 2] += self._rise(spot) - self._rise(spot - shift)
                else:
                    data.qpos[address + 2] = height + max(map(self._rise, footprint + shift))
                mujoco.mj_kinematics(model, data)
                if self._sim.judge:
                    self._sim.judge.excuse(index)
                return
