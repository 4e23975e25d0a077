"""Turning a WrenchStamped into the force on the gripper, in the world."""

import time
from typing import Any, Literal

import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.body import link_pose
from bt_grasp.planning.robot import Robot
from bt_grasp.schema import Table
from bt_grasp_hardware.ros2.frames import StaticFrames

_EXERTED = "/external_wrench_in_"
"""In the names of franka_ros2's topics, which give the force that the robot exerts."""


class WrenchOptions(Table):
    wrench: str | None = None
    """A WrenchStamped topic with the force on the gripper. With none, no motion can stop at a touch."""
    wrench_frame: Literal["base", "flange"] | None = None
    """By default the message's frame_id, if that is a link of the URDF or fixed to one; else the flange."""
    wrench_sign: Literal[1, -1] | None = None
    """-1 for a topic with the force that the robot exerts. By default that is so for franka_ros2's alone."""


class Wrench:
    def __init__(self, robot: Robot, options: WrenchOptions, frames: StaticFrames) -> None:
        self._robot, self._options, self._frames = robot, options, frames
        self._sign = options.wrench_sign or (-1 if _EXERTED in (options.wrench or "") else 1)
        self._force, self._frame = np.zeros(3), ""
        self.heard: float | None = None

    def hear(self, message: dict[str, Any]) -> None:
        self._force, self._frame = self._sign * np.array(message["force"]), message["frame"]
        self.heard = time.monotonic()

    def at(self, joints: Array) -> Array:
        if self._options.wrench_frame == "base" or not self._force.any():
            return self._force
        named = [] if self._options.wrench_frame else self._frames.upwards(self._frame)
        for link, T_link_sensor in (*named, (self._robot.flange, np.eye(4))):
            if (T := link_pose(self._robot, joints, link)) is not None:
                return (T @ T_link_sensor)[:3, :3] @ self._force
        return self._force
