"""The node through which bt-grasp commands a ROS 2 robot, and hears its joints and cameras."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from functools import partial
from typing import Any

from wire import Wire, seconds

WIRE = Wire.of_this_process() if __name__ == "__main__" else None
ACTIONS = {"arm": "trajectory_action", "gripper": "gripper_action"}
LINGER_S = 1.0
"""Images are subscribed to only while they are being asked for, and for this long after."""


class Client:
    def __init__(self, node: Any, wire: Wire, options: dict[str, Any]) -> None:
        self.node, self.wire, self.options = node, wire, options
        self.actions: dict[str, Any] = {}
        self.goals: dict[str, list[dict[str, Any]]] = {"arm": [], "gripper": []}
        """All that may still run. A controller that rejects a goal goes on with the one before."""
        self.subscriptions: dict[str, Any] = {}
        self.types: dict[str, Any] = {}
        self.wanted_until, self.ready = 0.0, False
        if "trajectory_action" in options:
            from geometry_msgs.msg import WrenchStamped
            from sensor_msgs.msg import JointState

            self.speak("arm", "FollowJointTrajectory")
            topics = options["joint_states"]
            for topic in [topics] if isinstance(topics, str) else topics:
                self.subscribe(JointState, topic, self.joints, 20)
            if options["wrench"]:
                self.subscribe(WrenchStamped, options["wrench"], self.wrench, 5)
        self.hear_frames()
        node.create_timer(0.1, self.look_round)

    def speak(self, device: str, kind: str) -> None:
        from control_msgs import action
        from rclpy.action import ActionClient

        self.types[device] = getattr(action, kind)
        self.actions[device] = ActionClient(self.node, self.types[device], self.options[ACTIONS[device]])

    def find_gripper(self) -> None:
        """Which of the two kinds of action serves the gripper."""
        from rclpy.action import get_action_names_and_types

        name = self.node.resolve_topic_name(self.options["gripper_action"])
        served = dict(get_action_names_and_types(self.node)).get(name, [])
        for kind in ("ParallelGripperCommand", "GripperCommand"):
            if f"control_msgs/action/{kind}" in served and "gripper" not in self.actions:
                self.speak("gripper", kind)

    def hear_frames(self) -> None:
        from rclpy.qos import DurabilityPolicy, QoSProfile

        with suppress(ImportError):  # Where the type is not installed, nothing publishes it.
            from tf2_msgs.msg import TFMessage

            latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self.node.create_subscription(TFMessage, "/tf_static", self.frames, latched)

    def frames(self, message: Any) -> None:
        for one in message.transforms:
            shift, turn = one.transform.translation, one.transform.rotation
            numbers = {"shift": [shift.x, shift.y, shift.z], "turn": [turn.x, turn.y, turn.z, turn.w]}
            self.wire.send("frame", parent=one.header.frame_id, child=one.child_frame_id, **numbers)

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
            optional = self.options.get("optional", [])
            missing = [topic for topic in topics if not (self.node.count_publishers(topic) or topic in optional)]
            if self.actions:
                self.find_gripper()
                ready = [name for name, client in self.actions.items() if client.server_is_ready()]
                missing += [self.options[key] for name, key in ACTIONS.items() if name not in ready]
            self.ready = not missing
            self.wire.send("graph", missing=missing)
        if any(time.monotonic() > goal["answer_by"] and not goal["handle"] for goal in self.goals["arm"]):
            self.on_cancel({"device": "arm"})
        if time.monotonic() > self.wanted_until:
            for topic in set(topics) & set(self.subscriptions):
                self.node.destroy_subscription(self.subscriptions.pop(topic))

    def joints(self, message: Any) -> None:
        when = {"stamp": seconds(message.header.stamp), "age": self.age(message.header)}
        self.wire.send("joints", names=list(message.name), positions=list(message.position), **when)

    def wrench(self, message: Any) -> None:
        force = [getattr(message.wrench.force, axis) for axis in "xyz"]
        self.wire.send("force", force=force, frame=message.header.frame_id)

    def on_images(self, order: dict[str, Any]) -> None:
        from sensor_msgs.msg import CameraInfo, Image

        self.wanted_until = time.monotonic() + order["timeout_s"] + LINGER_S
        for key, kind, callback in (("infos", CameraInfo, self.info), ("images", Image, self.image)):
            for name, topic in self.options[key].items():
                if topic not in self.subscriptions:
                    self.subscribe(kind, topic, partial(callback, name), 1, large=True)

    def image(self, name: str, message: Any) -> None:
        fields = {key: getattr(message, key) for key in ("width", "height", "step", "encoding", "is_bigendian")}
        stamp, fields["frame"] = seconds(message.header.stamp), message.header.frame_id
        self.wire.send("image", message.data, name=name, stamp=stamp, age=self.age(message.header), **fields)

    def info(self, name: str, message: Any) -> None:
        matrices = {key: [float(value) for value in getattr(message, key)] for key in "kdrp"}
        sizes = {key: getattr(message, key) for key in ("width", "height", "binning_x", "binning_y")}
        roi = [getattr(message.roi, key) for key in ("x_offset", "y_offset", "width", "height")]
        self.wire.send("info", name=name, model=message.distortion_model, roi=roi, **sizes, **matrices)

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
        self.send_goal("arm", goal, order["id"], order["answer_s"])

    def on_fingers(self, order: dict[str, Any]) -> None:
        goal, position, effort = self.types["gripper"].Goal(), float(order["position"]), float(order["effort"])
        if hasattr(goal.command, "max_effort"):
            goal.command.position, goal.command.max_effort = position, effort
        else:
            goal.command.name = [self.options["gripper_joint"]]
            goal.command.position, goal.command.effort = [position], [effort]
        self.send_goal("gripper", goal, order["id"])

    def send_goal(self, device: str, goal: Any, number: int, answer_s: float | None = None) -> None:
        """If it is rejected, or with `answer_s` not accepted in that time, the arm's goals are all cancelled."""
        sent = time.monotonic()
        record = {"handle": None, "cancelled": False, "answer_by": sent + (answer_s or float("inf"))}
        self.goals[device].append(record)

        def done(status: int, result: Any = None) -> None:
            self.goals[device] = [other for other in self.goals[device] if other is not record]
            said = {key: getattr(result, key, False) for key in ("stalled", "reached_goal")}
            error, text = getattr(result, "error_code", 0), getattr(result, "error_string", "")
            self.wire.send("done", device=device, id=number, status=status, error=error, text=text, **said)

        def answered(future: Any) -> None:
            if not (handle := future.result()).accepted:
                done(0)
                self.on_cancel({"device": "arm"})
                return
            record["handle"] = handle
            handle.get_result_async().add_done_callback(lambda end: done(end.result().status, end.result().result))
            self.wire.send("accepted", device=device, after_s=time.monotonic() - sent)
            if record["cancelled"]:  # The stop overtook the answer.
                handle.cancel_goal_async()

        def led(message: Any) -> None:
            feedback = message.feedback
            if desired := getattr(feedback, "desired", None):
                where = {"names": list(feedback.joint_names), "positions": list(desired.positions)}
                self.wire.send("led", stamp=seconds(feedback.header.stamp), **where)

        self.actions[device].send_goal_async(goal, led).add_done_callback(answered)

    def on_cancel(self, order: dict[str, Any]) -> None:
        for record in self.goals[order["device"]]:
            if record["handle"] and not record["cancelled"]:
                record["handle"].cancel_goal_async()
            record["cancelled"] = True

    def on_end(self, order: dict[str, Any]) -> None:
        """bt-grasp has closed, or died. The arm must not go on without it."""
        self.on_cancel({"device": "arm"})


if WIRE:
    from spinning import spin

    spin(Client, f"bt_grasp_{os.getpid()}", WIRE)
