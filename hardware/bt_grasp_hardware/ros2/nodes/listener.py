"""The node that listens to a ROS 2 robot, and says what it offers. It publishes nothing, and sends no goal."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from offers import suited_qos
from wire import Wire

WIRE = Wire.of_this_process() if __name__ == "__main__" else None
HEARD = (
    "sensor_msgs/msg/JointState",
    "sensor_msgs/msg/Image",
    "geometry_msgs/msg/WrenchStamped",
    "control_msgs/msg/JointTrajectoryControllerState",
)


class Listener:
    def __init__(self, node: Any, wire: Wire, options: dict[str, Any]) -> None:
        self.node, self.wire, self.options, self.subscriptions = node, wire, options, dict[str, Any]()
        self.once: set[str] = set()
        node.create_timer(0.2, self.look_round)

    def look_round(self) -> None:
        from rclpy.action import get_action_names_and_types

        for topic in self.once:  # One message tells all, and images are costly to send.
            if (subscription := self.subscriptions[topic]) is not None:
                self.node.destroy_subscription(subscription)
                self.subscriptions[topic] = None
        topics = {name: kinds[0] for name, kinds in self.node.get_topic_names_and_types()}
        topics = {name: kind for name, kind in topics.items() if self.node.count_publishers(name)}
        for name, kind in topics.items():
            described = name.endswith("robot_description") or name == self.options["description"]
            if name not in self.subscriptions and (kind in HEARD or name.endswith("/tf_static") or described):
                with suppress(ImportError, AttributeError):
                    self.subscribe(name, kind)
        actions = {name: kinds[0] for name, kinds in get_action_names_and_types(self.node)}
        served = {name: kind for name, kind in actions.items() if self.node.count_publishers(f"{name}/_action/status")}
        self.wire.send("graph", topics=topics, actions=served)

    def subscribe(self, topic: str, kind: str) -> None:
        (package, _, name), qos = kind.split("/"), suited_qos(self.node, topic, 100)
        message = getattr(import_module(f"{package}.msg"), name)
        self.subscriptions[topic] = self.node.create_subscription(message, topic, partial(self.hear, topic, name), qos)

    def hear(self, topic: str, kind: str, message: Any) -> None:
        if kind == "TFMessage":
            for one in message.transforms:
                shift, turn = one.transform.translation, one.transform.rotation
                numbers = {"shift": [shift.x, shift.y, shift.z], "turn": [turn.x, turn.y, turn.z, turn.w]}
                self.wire.send("frame", parent=one.header.frame_id, child=one.child_frame_id, **numbers)
        elif kind == "JointState":  # Several nodes may share the topic, each with its own joints.
            self.wire.send("heard", topic=topic, fields={"joints": dict(zip(message.name, message.position))})  # noqa: B905
        elif kind == "String":
            self.wire.send("heard", topic=topic, fields={"text": message.data})
        else:
            fields = {"frame": message.header.frame_id, "encoding": getattr(message, "encoding", "")}
            self.wire.send(
                "heard", topic=topic, fields={"controls": list(getattr(message, "joint_names", ())), **fields}
            )
            self.once.add(topic)

    def on_end(self, order: dict[str, Any]) -> None:
        pass


if WIRE:
    from spinning import spin

    spin(Listener, f"bt_grasp_listener_{os.getpid()}", WIRE)
