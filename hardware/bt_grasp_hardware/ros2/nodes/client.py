"""The node through which bt-grasp commands a ROS 2 robot, and hears its joints and cameras."""

from __future__ import annotations

import os
import time
from functools import partial
from typing import Any

from wire import Wire, seconds

WIRE = Wire.of_this_process() if __name__ == "__main__" else None
LINGER_S = 1.0
"""Images are subscribed to only while they are being asked for, and for this long after."""


class Client:
    def __init__(self, node: Any, wire: Wire, options: dict[str, Any]) -> None:
        self.node, self.wire, self.options = node, wire, options
        self.actions: dict[str, Any] = {}
        self.goals: dict[str, dict[str, Any]] = {}
        self.subscriptions: dict[str, Any] = {}
        self.wanted_until, self.ready = 0.0, False
        if "trajectory_action" in options:
            from control_msgs.action import FollowJointTrajectory, GripperCommand
            from geometry_msgs.msg import WrenchStamped
            from rclpy.action import ActionClient
            from sensor_msgs.msg import JointState

            self.types = {"arm": FollowJointTrajectory, "gripper": GripperCommand}
            for name, key in (("arm", "trajectory_action"), ("gripper", "gripper_action")):
                self.actions[name] = ActionClient(node, self.types[name], options[key])
            self.subscribe(JointState, options["joint_states"], self.joints, 20)
            if options["wrench"]:
                self.subscribe(WrenchStamped, options["wrench"], self.wrench, 5)
        node.create_timer(0.1, self.look_round)

    def subscribe(self, kind: Any, topic: str, callback: Any, depth: int, large: bool = False) -> None:
        """Best effort suits any publisher, but loses most large messages; so those are reliable where they can be."""
        from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

        offers, qos = (
            [info.qos_profile for info in self.node.get_publishers_info_by_topic(topic)],
            QoSProfile(depth=depth),
        )
        if not (large and offers and all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        elif all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self.subscriptions[topic] = self.node.create_subscription(kind, topic, callback, qos)

    def age(self, header: Any) -> float:
        return float(self.node.get_clock().now().nanoseconds * 1e-9 - seconds(header.stamp))

    def look_round(self) -> None:
        topics = [*self.options.get("images", {}).values(), *self.options.get("infos", {}).values()]
        if not self.ready:
            missing = [topic for topic in topics if not self.node.count_publishers(topic)]
            missing += [
                self.options[key]
                for name, key in (("arm", "trajectory_action"), ("gripper", "gripper_action"))
                if name in self.actions and not self.actions[name].server_is_ready()
            ]
            self.ready = not missing
            self.wire.send("graph", missing=missing)
        if time.monotonic() > self.wanted_until:
            for topic in set(topics) & set(self.subscriptions):
                self.node.destroy_subscription(self.subscriptions.pop(topic))

    def joints(self, message: Any) -> None:
        when = {"stamp": seconds(message.header.stamp), "age": self.age(message.header)}
        self.wire.send("joints", names=list(message.name), positions=list(message.position), **when)

    def wrench(self, message: Any) -> None:
        self.wire.send("force", force=[getattr(message.wrench.force, axis) for axis in "xyz"])

    def on_images(self, order: dict[str, Any]) -> None:
        from sensor_msgs.msg import CameraInfo, Image

        self.wanted_until = time.monotonic() + order["timeout_s"] + LINGER_S
        for key, kind, callback in (("infos", CameraInfo, self.info), ("images", Image, self.image)):
            for name, topic in self.options[key].items():
                if topic not in self.subscriptions:
                    self.subscribe(kind, topic, partial(callback, name), 1, large=True)

    def image(self, name: str, message: Any) -> None:
        fields = {key: getattr(message, key) for key in ("width", "height", "step", "encoding", "is_bigendian")}
        stamp = seconds(message.header.stamp)
        self.wire.send("image", message.data, name=name, stamp=stamp, age=self.age(message.header), **fields)

    def info(self, name: str, message: Any) -> None:
        matrices = {key: [float(value) for value in getattr(message, key)] for key in "kdrp"}
        self.wire.send(
            "info", name=name, width=message.width, height=message.height, model=message.distortion_model, **matrices
        )

    def on_follow(self, order: dict[str, Any]) -> None:
        from rclpy.duration import Duration
        from trajectory_msgs.msg import JointTrajectoryPoint

        goal = self.types["arm"].Goal()
        goal.trajectory.joint_names = order["names"]
        stamp = goal.trajectory.header.stamp
        stamp.sec, stamp.nanosec = divmod(int(order["stamp"] * 1e9), 10**9)
        goal.trajectory.points = [
            JointTrajectoryPoint(positions=q, velocities=v, time_from_start=Duration(seconds=t).to_msg())
            for t, q, v in zip(order["times"], order["positions"], order["velocities"])  # noqa: B905
        ]
        self.send_goal("arm", goal, order["id"])

    def on_fingers(self, order: dict[str, Any]) -> None:
        goal = self.types["gripper"].Goal()
        goal.command.position, goal.command.max_effort = float(order["position"]), float(order["effort"])
        self.send_goal("gripper", goal, order["id"])

    def send_goal(self, device: str, goal: Any, number: int) -> None:
        self.goals[device] = record = {"id": number, "handle": None, "cancelled": False}

        def ended(future: Any) -> None:
            record["handle"], outcome = None, future.result()
            error, text = getattr(outcome.result, "error_code", 0), getattr(outcome.result, "error_string", "")
            self.wire.send("done", device=device, id=number, status=outcome.status, error=error, text=text)

        def answered(future: Any) -> None:
            if not (handle := future.result()).accepted:
                self.wire.send("done", device=device, id=number, status=0, error=0, text="")
                return
            record["handle"] = handle
            handle.get_result_async().add_done_callback(ended)
            if record["cancelled"]:  # The stop overtook the answer.
                handle.cancel_goal_async()

        self.actions[device].send_goal_async(goal).add_done_callback(answered)

    def on_cancel(self, order: dict[str, Any]) -> None:
        if record := self.goals.get(order["device"]):
            record["cancelled"] = True
            if record["handle"]:
                record["handle"].cancel_goal_async()

    def on_end(self, order: dict[str, Any]) -> None:
        """bt-grasp has closed, or died. The arm must not go on without it."""
        self.on_cancel({"device": "arm"})


if WIRE:
    from spinning import spin

    spin(Client, f"bt_grasp_{os.getpid()}", WIRE)
