"""Working out a cell's driver and camera from a ROS 2 robot that is running."""

import shlex
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bt_grasp.commissioning.anatomy import Anatomy
from bt_grasp.commissioning.cell_text import Said, mounted
from bt_grasp.commissioning.sources import Devices
from bt_grasp.errors import DeviceError, InputError, suggest
from bt_grasp.geometry.poses import Array
from bt_grasp_hardware.ros2.bridge import Bridge, RosPython
from bt_grasp_hardware.ros2.frames import StaticFrames

KEYS = ("description", "trajectory_action", "gripper_action", "wrench", "color", "depth", "left", "right")
"""Of what can be chosen with --ros. The value none leaves out a wrench or an image."""
_QUIET_S, _SILENT_S, _LONGEST_S = 2.0, 8.0, 20.0
"""Listening ends when nothing new has turned up for the first; or for the second, if some topic has said nothing."""
_LATE_STATE_S = 2.0
"""For `serve-ros`, which shares the processor with the skills."""
_IMAGE, _WRENCH = "sensor_msgs/msg/Image", "geometry_msgs/msg/WrenchStamped"
_SIDES = {"left": ("left", "infra1"), "right": ("right", "infra2")}


class RosRobot:
    def __init__(self, python: str | None, chosen: Mapping[str, str], described: bool) -> None:
        for key in set(chosen) - set(KEYS):
            raise InputError(f"--ros knows no key '{key}'{suggest(key, KEYS)}")
        self._python, self._chosen, self._lock = shlex.split(python) if python else None, chosen, threading.Lock()
        self._topics, self._actions, self._frames = dict[str, str](), dict[str, str](), StaticFrames()
        self._heard: dict[str, dict[str, Any]] = defaultdict(dict)
        self._news, self._gone = time.monotonic(), ""
        self._listen()
        self.positions = {name: q for heard in self._heard.values() for name, q in heard.get("joints", {}).items()}
        if not self.positions:
            cause = "no joint states were heard; is the robot's driver running, in this ROS_DOMAIN_ID?"
            raise DeviceError("no_connection", cause)
        texts = [topic for topic, heard in self._heard.items() if "text" in heard]
        topic = self._one("description", texts, "robot_description; give the file with --urdf") if described else ""
        self.description: str = self._heard[topic].get("text", "")

    def devices(self, anatomy: Anatomy) -> Devices:
        joints, finger, notes = [joint.name for joint in anatomy.joints], anatomy.fingers.joint, list[str]()
        if silent := [name for name in (*joints, finger) if name not in self.positions]:
            raise InputError(f"the running robot gives no position for {', '.join(silent)}; is this its description?")
        arms = [name for name in self._served("FollowJointTrajectory") if self._may_control(name, joints)]
        driver = {
            "name": "ros2",
            "python": self._python,
            "trajectory_action": self._one(
                "trajectory_action", _preferring(arms, "", "gripper"), "FollowJointTrajectory"
            ),
            "gripper_action": self._one("gripper_action", self._served("GripperCommand"), "GripperCommand"),
            "joint_states": self._state_topics([*joints, finger]),
            "wrench": self._one("wrench", _preferring(self._speaking(_WRENCH), "in_base_frame", "desired")),
            "stale_s": _LATE_STATE_S if self._is_served else None,
        }
        if driver["wrench"] is None:
            notes.append("No wrench is published, so no motion can stop at a touch.")
        return Devices(driver, *self._camera(anatomy, notes), tuple(notes))

    @property
    def _is_served(self) -> bool:
        return '<robot name="bt_grasp_sim"' in "".join(heard.get("text", "") for heard in self._heard.values())

    def _listen(self) -> None:
        options, began = {"description": self._chosen.get("description")}, time.monotonic()
        bridge = Bridge(RosPython(python=self._python).command, "listener", options, self._hear)
        try:
            while not self._gone and time.monotonic() < began + _LONGEST_S:
                time.sleep(0.1)
                with self._lock:
                    awaited = [t for t, kind in self._topics.items() if kind in (_IMAGE, _WRENCH) or "robot_desc" in t]
                    whole = bool(self._heard and self._actions) and all(topic in self._heard for topic in awaited)
                    if time.monotonic() > self._news + (_QUIET_S if whole else _SILENT_S):
                        break
            if self._gone:
                raise DeviceError("no_connection", self._gone.replace("the key `python`", "--python"))
        finally:
            bridge.close()

    def _hear(self, message: dict[str, Any]) -> None:
        with self._lock:
            before = len(self._heard), self._topics, self._actions
            if message["kind"] == "graph":
                self._topics, self._actions = message["topics"], message["actions"]
            elif message["kind"] == "frame":
                self._frames.hear(message)
            elif message["kind"] == "heard":
                heard, fields = self._heard[message["topic"]], message["fields"]
                heard |= fields | ({"joints": heard.get("joints", {}) | fields["joints"]} if "joints" in fields else {})
            elif message["kind"] == "gone":
                self._gone = message["why"]
            if before != (len(self._heard), self._topics, self._actions):
                self._news = time.monotonic()

    def _one(self, key: str, options: list[str], needed: str = "") -> Any:
        """The one that was chosen, or else the only one. If it is not `needed`, there may be none."""
        if (name := self._chosen.get(key)) == "none" and not needed:
            return None
        if name and name not in (known := {*self._topics, *self._actions}):
            raise InputError(f"--ros {key}: the robot offers no '{name}'{suggest(name, options or known)}")
        if not name and len(options) > 1:
            raise InputError(
                f"the robot offers several; choose with {' or '.join(f'--ros {key}={o}' for o in options)}"
            )
        if not (name or options) and needed:
            raise InputError(f"the running robot offers no {needed}")
        return name or next(iter(options), None)

    def _served(self, kind: str) -> list[str]:
        return sorted(name for name, full in self._actions.items() if full.endswith(kind))

    def _speaking(self, kind: str) -> list[str]:
        return sorted(name for name, full in self._topics.items() if full == kind and name in self._heard)

    def _may_control(self, action: str, joints: list[str]) -> bool:
        """An active controller says which joints it has. One that is only loaded serves its action too, in silence."""
        states = [
            topic for topic in self._topics if topic.removesuffix("controller_state") == action.rpartition("/")[0] + "/"
        ]
        return not states or set(self._heard.get(states[0], {}).get("controls", ())) == set(joints)

    def _state_topics(self, joints: list[str]) -> str | list[str]:
        """The fewest that hold all of the joints."""
        left, topics = set(joints), []
        while left:
            has = {topic: left & set(heard.get("joints", ())) for topic, heard in sorted(self._heard.items())}
            topics.append(max(has, key=lambda topic: (len(has[topic]), -len(topic))))
            left -= has[topics[-1]]
        return topics[0] if len(topics) == 1 else topics

    def _camera(self, anatomy: Anatomy, notes: list[str]) -> tuple[dict[str, Any], tuple[str, Array] | None]:
        if not (images := self._images()):
            notes.append("No camera is publishing, so the cell has none.")
            return {}, None
        kind = "depth" if "depth" in images else "stereo" if "right" in images else "mono"
        rectified = "rect" in (first := images.get("left") or images["color"]).rpartition("/")[2]
        driver = {
            "name": "ros2",
            **images,
            "rectified": rectified or None,
            "timeout_s": 3.0 if self._is_served else None,
        }
        camera: dict[str, Any] = {"kind": kind, "driver": driver}
        frame, description = self._heard[first]["frame"].lstrip("/"), anatomy.description
        for link in description.links:
            if (T := self._frames.between(link, frame) if frame not in description.links else np.eye(4)) is None:
                continue
            link = frame if frame in description.links else link
            if description.body_of(link) == description.body_of(anatomy.flange):
                return camera, (link, T)
            if description.body_of(link) == description.root:
                return camera | {"mount": "world", "housing": None, **mounted(description.poses()[link] @ T)}, None
        notes.append(f"Nothing joins the camera's frame '{frame}' to the hand or the base, so its pose is a guess.")
        return camera | {"mount": Said("Correct its pose roughly, and then run calibrate-hand-eye.", "gripper")}, None

    def _images(self) -> dict[str, str]:
        """A colour image with depth if there is one, else a pair, else a colour image alone."""
        topics = [
            t
            for t in self._speaking(_IMAGE)
            if t.rpartition("/")[0] + "/camera_info" in self._topics or self._is_depth(t)
        ]
        sides = {side: [t for t in topics if any(word in t for word in words)] for side, words in _SIDES.items()}
        colours = [t for t in topics if not (self._is_depth(t) or "infra" in t or t in sides["right"])]
        color = self._one("color", _preferring([t for t in colours if t not in sides["left"]], "", "rect"))
        depths = _preferring([t for t in topics if self._is_depth(t)], "aligned", "")
        if (depth := None if "left" in self._chosen else self._one("depth", depths)) and (color or colours):
            return {"color": color or self._one("color", _preferring(colours, "rect_color", "")), "depth": depth}
        left, right = (self._one(side, _preferring(options, "", "rect")) for side, options in sides.items())
        if left and right:  # A colour image goes with a pair only if it is seen through the left lens.
            shared = color and self._heard[color]["frame"] == self._heard[left]["frame"]
            return ({"color": color} if shared else {}) | {"left": left, "right": right}
        return {"color": color} if color else {}

    def _is_depth(self, topic: str) -> bool:
        return self._heard[topic]["encoding"] in ("16UC1", "32FC1")


def _preferring(names: Iterable[str], wanted: str, unwanted: str) -> list[str]:
    """Those with the one word and without the other, as far as that leaves any."""
    names = list(names)
    names = [name for name in names if wanted in name] or names
    return [name for name in names if not unwanted or unwanted not in name] or names
