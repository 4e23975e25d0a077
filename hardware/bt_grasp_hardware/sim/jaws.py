"""How a simulated gripper's one actuator moves its fingers: by two sliders, or through a linkage."""

from typing import Any

import numpy as np

from bt_grasp.planning.robot import Robot
from bt_grasp_hardware.sim.from_urdf import described
from bt_grasp_hardware.sim.model import FINGER_STIFFNESS_N_M
from bt_grasp_hardware.sim.robot_model import Linkage, Options, finger_bodies
from bt_grasp_hardware.stroke import Stroke

_BOW = 0.11


class Jaws:
    """`travel` is how far a finger moves for one unit of the actuator's length. Forces are on both together."""

    def __init__(self, model: Any, data: Any, options: Options, max_opening: float) -> None:
        self._model, self._data, self._actuator = model, data, model.actuator("gripper").id
        self._linkage: Linkage | None = options.linkage
        self._half = max_opening / 2
        if linkage := options.linkage:
            self._pads = [model.geom(name).id for name in linkage.pads]
            self.travel = -self._half / linkage.closed_at
            self.bodies = [
                [n for n in range(model.nbody) if model.body(n).name.startswith(side)] for side in linkage.fingers
            ]
        else:
            joints = [model.joint(name) for name in options.finger_joints or ()]
            self._positions, self.travel = [joint.qposadr[0] for joint in joints], 1.0
            self.bodies = [[joint.bodyid[0]] for joint in joints]
            data.qpos[self._positions] = self._half
        self._set_gains(0.04 if linkage else 0.005)

    def _set_gains(self, damping_s: float) -> None:
        stiffness = FINGER_STIFFNESS_N_M * self.travel**2
        self._model.actuator_gainprm[self._actuator, 0] = stiffness
        self._model.actuator_biasprm[self._actuator, :3] = 0, -stiffness, -damping_s * stiffness

    def width(self) -> float:
        if self._linkage:
            apart = np.linalg.norm(np.subtract(*self._data.geom_xpos[self._pads]))
            return max(float(apart - self._model.geom_size[self._pads].min(axis=1).sum()), 0.0)
        return max(float(self._data.qpos[self._positions].sum()), 0.0)

    def stroke(self) -> float:
        """Half the width, by the actuator. A linkage is not quite even, and bends under load."""
        return (
            self._half + self.travel * self._data.actuator_length[self._actuator] if self._linkage else self.width() / 2
        )

    def stroke_for(self, width: float) -> float:
        """A linkage's fingers swing on arcs, and so close slowly at first."""
        share = width / (2 * self._half)
        return width / 2 - (_BOW * self._half * share * (1 - share) if self._linkage else 0.0)

    def speed(self) -> float:
        return abs(float(self.travel * self._data.actuator_velocity[self._actuator]))

    def force(self) -> float:
        return float(self._data.actuator_force[self._actuator] / self.travel)

    def drive(self, stroke: float, most_force: float) -> None:
        self._data.ctrl[self._actuator] = self._command(stroke)
        self._model.actuator_forcerange[self._actuator] = np.array([-1, 1]) * abs(most_force * self.travel)

    def _command(self, stroke: float) -> float:
        return (stroke - self._half) / self.travel if self._linkage else stroke


class UrdfJaws(Jaws):
    """Driven by one joint of a URDF, which the others mimic."""

    def __init__(self, model: Any, data: Any, robot: Robot, stroke: Stroke) -> None:
        self._model, self._data, self._actuator = model, data, model.actuator("gripper").id
        self._keys, self._most = stroke, robot.gripper.max_opening
        self._position = model.joint(stroke.gripper_joint).qposadr[0]
        self.travel = self._most / 2 / (stroke.gripper_open - stroke.gripper_closed)
        steps = np.diff(stroke.gripper_widths or [0, self._most])
        self._gearings: list[float] = (steps * len(steps) / self._most).tolist()
        self.bodies = [[model.body(name).id for name in side] for side in finger_bodies(robot, stroke)]
        data.qpos[self._position] = stroke.gripper_open
        for joint in described(robot).joints:
            if joint.moves and joint.mimic and joint.mimic.joint == stroke.gripper_joint:
                data.joint(joint.name).qpos = joint.mimic.multiplier * stroke.gripper_open + joint.mimic.offset
        self._set_gains(0.005)

    def width(self) -> float:
        return self._keys.width_at(float(self._data.qpos[self._position]), self._most)

    def stroke(self) -> float:
        return self.travel * float(self._data.qpos[self._position] - self._keys.gripper_closed)

    def stroke_for(self, width: float) -> float:
        return self.travel * (self._keys.position_for(width, self._most) - self._keys.gripper_closed)

    def force(self) -> float:
        return super().force() / self._gearing()

    def drive(self, stroke: float, most_force: float) -> None:
        """A gripper's controller makes up for its linkage, so that the force is that at the pads."""
        super().drive(stroke, most_force * self._gearing())

    def _gearing(self) -> float:
        """How far the pads move for a step of the joint here, over how far they do on average."""
        step = int(self.stroke() / (self._most / 2) * len(self._gearings))
        return self._gearings[min(max(step, 0), len(self._gearings) - 1)]

    def _command(self, stroke: float) -> float:
        return self._keys.gripper_closed + stroke / self.travel
