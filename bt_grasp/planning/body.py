"""The robot's own body: where its gripper is, and which points lie on it."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from roboplan import core

from bt_grasp.cell.settings import MotionSettings
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Load
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK, planning_urdf

GROUP = "arm"
_NEAR_M, _FAR_PADDING = 0.3, 2.5
"""Beyond the first from the gripper, the padding is the second times as thick: a camera's errors grow with range."""
_lock = threading.Lock()


def robot_scene(robot: Robot, boxes: Sequence[Box], T_gripper_level: Array | None = None) -> Any:
    """A roboplan scene of the robot alone, with `boxes` as its gripper."""
    scene = core.Scene("cell", core.loadUrdfSceneDescriptionFromXml(planning_urdf(robot, boxes, T_gripper_level)))
    scene.addGroup(GROUP, list(robot.joints))
    scene.allowAdjacentLinkCollisions()
    pairs = [tuple(GRIPPER_LINK if link == robot.flange else link for link in pair) for pair in robot.ignore_collisions]
    scene.setCollisions(pairs, False)
    return scene


@lru_cache(maxsize=4)
def _bare_scene(robot: Robot) -> Any:
    return robot_scene(robot, robot.gripper.boxes(robot.gripper.max_opening))


def gripper_pose(robot: Robot, joints: Array) -> Array:
    """`T_world_gripper`."""
    with _lock:
        return np.array(_bare_scene(robot).forwardKinematics(np.asarray(joints, float), GRIPPER_LINK))


def link_pose(robot: Robot, joints: Array, link: str) -> Array | None:
    """`T_world_link`, or None if the arm has no such link."""
    with _lock, suppress(RuntimeError):
        return np.array(_bare_scene(robot).forwardKinematics(np.asarray(joints, float), link))
    return None


def body_filter(
    robot: Robot, joints: Array, load: Load | None = None, settings: MotionSettings | None = None
) -> Callable[[Array], Array]:
    """A function that tells which world points lie on the robot or its load."""
    padding = (settings or MotionSettings()).body_padding_m
    # A load can turn in the fingers, so it may be anywhere within its reach from them.
    grip = gripper_pose(robot, joints)[:3, 3]
    reach = np.linalg.norm(apply(load.T_gripper_object, load.model.hull), axis=1).max() + padding if load else 0.0

    def on_robot(points: Array) -> Array:
        distances, mask = np.linalg.norm(points - grip, axis=1), np.zeros(len(points), bool)
        for part, room in ((distances < _NEAR_M, padding), (distances >= _NEAR_M, _FAR_PADDING * padding)):
            with _lock:
                options = core.RobotBodyFilterOptions(room, core.RobotBodyFilterMethod.Narrowphase, 1)
                own = core.RobotBodyFilter(_bare_scene(robot), options)
                mask[part] = own.computeMask(joints, points[part].astype(float)) if part.any() else False
        return mask | (distances < reach)

    return on_robot
