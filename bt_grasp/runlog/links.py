"""The robot as a viewer needs it: a tree of frames, and a coarse shape for each."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml.ElementTree import fromstring

from bt_grasp.geometry.gripper import HALF_TURN
from bt_grasp.geometry.poses import Array, apply, pose, rotation_rpy, unit
from bt_grasp.geometry.solids import CORNERS
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK, LEVEL_LINK, planning_urdf
from bt_grasp.runlog.foxglove import CAMERA, RIGHT_CAMERA, VIEW, WORLD
from bt_grasp.runlog.shapes import DIRECTIONS, coarse_hull

FINGERS = "bt_grasp_left_finger", "bt_grasp_right_finger"
_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_STL_HEAD_BYTES = 84
"""The layout of a binary STL file, which is how the planner keeps the links' hulls."""


@dataclass(frozen=True, eq=False)
class _Joint:
    parent: str
    child: str
    kind: str
    origin: Array
    axis: Array

    @property
    def terms(self) -> Array:
        """At a position q, the child's pose in the parent is the sum of these times 1, sin q, 1 - cos q and q."""
        turn, slide = np.zeros((2, 4, 4))
        if self.kind == "prismatic":
            slide[:3, 3] = self.axis
        elif self.kind != "fixed":
            turn[:3, :3] = np.cross(np.eye(3), self.axis)
        return self.origin @ np.array([np.eye(4), turn, turn @ turn, slide])


class Links:
    """The chain that the planner uses. It has kinematics of its own, so that a log never waits for the planner."""

    def __init__(self, robot: Robot) -> None:
        urdf, self._robot = fromstring(planning_urdf(robot, ())), robot
        self._joints = [joint for joint in map(_joint, urdf.findall("joint")) if joint.child != LEVEL_LINK]
        self._terms = np.array([joint.terms for joint in self._joints])
        self._moving = np.array([joint.kind != "fixed" for joint in self._joints])
        self.hulls = [
            (_frame(link), *coarse_hull(points))
            for link in urdf.findall("link")
            for points in map(_points, link.findall("collision"))
            if len(points)
        ]
        """A frame, with vertices in it and triangles of their indices."""
        self.boxes = {GRIPPER_LINK: robot.gripper.body} | dict.fromkeys(FINGERS, robot.gripper.finger)

    def transforms(self, joints: Array, width: float) -> list[tuple[str, str, Array]]:
        """Each frame's parent, its name, and its pose in the parent. `width` is between the pads, in metres."""
        finger = pose((0, width / 2, 0))
        fingers = [(GRIPPER_LINK, FINGERS[0], finger), (GRIPPER_LINK, FINGERS[1], HALF_TURN @ finger)]
        chain = [(joint.parent, joint.child, T) for joint, T in zip(self._joints, self._chain(joints), strict=True)]
        return [(WORLD, self._joints[0].parent, np.eye(4)), *chain, *fingers]

    def gripper(self, joints: Array) -> Array:
        """`T_world_gripper`; or one for each row, if `joints` has several."""
        return reduce(np.matmul, self._chain(joints))

    def wrist_camera(self, joints: Array) -> Array:
        """`T_world_camera`."""
        return self.gripper(joints) @ self._robot.T_gripper_camera

    def _chain(self, joints: Array) -> Array:
        """Each child's pose in its parent, along the first axis."""
        q = np.zeros((*np.shape(joints)[:-1], len(self._joints)))
        q[..., self._moving] = joints
        return np.einsum("t...j,jtab->j...ab", np.array([np.ones_like(q), np.sin(q), 1 - np.cos(q), q]), self._terms)


def _frame(element: Element, key: str = "name") -> str:
    """A link's name, unless the log has a frame of that name already. Many URDFs begin with a link called world."""
    name = element.get(key, "")
    return f"{name}_link_of_arm" if name in (WORLD, CAMERA, RIGHT_CAMERA, VIEW) else name


def _vector(parent: Element, tag: str, key: str, default: str = "0 0 0") -> Array:
    element = parent.find(tag)
    return np.array((default if element is None else element.get(key, default)).split(), float)


def _origin(parent: Element) -> Array:
    return pose(_vector(parent, "origin", "xyz"), rotation_rpy(*_vector(parent, "origin", "rpy")))


def _joint(joint: Element) -> _Joint:
    parent, child = (_frame(joint.findall(end)[0], "link") for end in ("parent", "child"))
    return _Joint(parent, child, joint.get("type", ""), _origin(joint), unit(_vector(joint, "axis", "xyz", "1 0 0")))


def _points(collision: Element) -> Array:
    """On a collision shape's surface, in the link's frame. There are none for a kind that URDF does not define."""
    geometry = collision.findall("geometry")[0]
    shape, points = geometry[0], np.empty((0, 3))
    if shape.tag == "mesh":
        faces = np.frombuffer(Path(shape.attrib["filename"]).read_bytes(), _STL_FACE, offset=_STL_HEAD_BYTES)
        points = faces["corners"].reshape(-1, 3) * _vector(geometry, "mesh", "scale", "1 1 1")
    elif shape.tag == "box":
        points = CORNERS * _vector(geometry, "box", "size") / 2
    elif shape.tag == "sphere":
        points = DIRECTIONS * float(shape.attrib["radius"])
    elif shape.tag == "cylinder":
        rim = unit(DIRECTIONS[:, :2]) * float(shape.attrib["radius"])
        points = np.column_stack([rim, np.sign(DIRECTIONS[:, 2]) * float(shape.attrib["length"]) / 2])
    return apply(_origin(collision), points)
