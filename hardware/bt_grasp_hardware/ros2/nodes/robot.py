"""The node that shows bt-grasp's simulated cell to ROS 2 as a robot."""

from __future__ import annotations

import array
import time
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from wire import Wire, seconds

WIRE = Wire.of_this_process() if __name__ == "__main__" else None


class Robot:
    def __init__(self, node: Any, wire: Wire, options: dict[str, Any]) -> None:
        from control_msgs.action import FollowJointTrajectory, GripperCommand
        from geometry_msgs.msg import WrenchStamped
        from rclpy.action import ActionServer, CancelResponse, GoalResponse
        from rclpy.qos import qos_profile_sensor_data
        from sensor_msgs.msg import CameraInfo, Image, JointState

        self.node, self.wire, self.options, self.numbers = node, wire, options, count(1)
        self.waiting: dict[int, Any] = {}
        self.states = node.create_publisher(JointState, options["joint_states"], qos_profile_sensor_data)
        self.wrenches = node.create_publisher(WrenchStamped, options["wrench"], qos_profile_sensor_data)
        self.images = {name: node.create_publisher(Image, topic, 2) for name, topic in options["images"].items()}
        self.infos = {name: node.create_publisher(CameraInfo, topic, 2) for name, topic in options["infos"].items()}
        self.watched = False
        self.describe()

        def vet(goal: Any) -> Any:
            """As joint_trajectory_controller does, before the goal replaces the one that runs."""
            points, start = goal.trajectory.points, seconds(goal.trajectory.header.stamp)
            if sorted(goal.trajectory.joint_names) != sorted(options["joints"]) or not points:
                return GoalResponse.REJECT
            times = [seconds(point.time_from_start) for point in points]
            wrong = times != sorted(set(times)) or any(points[-1].velocities) or 0 < start < time.time() - times[-1]
            return GoalResponse.REJECT if wrong else GoalResponse.ACCEPT

        def cancel(device: str, handle: Any) -> Any:
            wire.send("stop", device=device)
            return CancelResponse.ACCEPT

        self.servers = [
            ActionServer(
                node,
                FollowJointTrajectory,
                options["trajectory_action"],
                self.follow,
                goal_callback=vet,
                cancel_callback=partial(cancel, "arm"),
            ),
            ActionServer(
                node,
                GripperCommand,
                options["gripper_action"],
                self.fingers,
                cancel_callback=partial(cancel, "gripper"),
            ),
        ]
        node.create_timer(0.02, self.look_round)
        wire.send("ready")

    def describe(self) -> None:
        from geometry_msgs.msg import TransformStamped
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import String

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.node.create_publisher(String, "/robot_description", latched).publish(
            String(data=self.options["description"])
        )
        frames = []
        for given in self.options["frames"]:
            frames.append(one := TransformStamped(child_frame_id=given["child"]))
            shift, turn, one.header.frame_id = one.transform.translation, one.transform.rotation, given["parent"]
            (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w) = given["shift"], given["turn"]
        with suppress(ImportError):  # Where the type is not installed, nothing listens for it.
            from tf2_msgs.msg import TFMessage

            self.node.create_publisher(TFMessage, "/tf_static", latched).publish(TFMessage(transforms=frames))

    def look_round(self) -> None:
        """Drawing is slow, so it is done only while someone looks."""
        if self.watched != (watched := any(publisher.get_subscription_count() for publisher in self.images.values())):
            self.watched = watched
            self.wire.send("watched", watched=watched)

    async def carry_out(self, handle: Any, kind: str, **fields: Any) -> dict[str, Any]:
        from rclpy.task import Future

        self.waiting[number := next(self.numbers)] = future = Future(executor=self.node.executor)
        self.wire.send(kind, id=number, **fields)
        outcome = await future
        (handle.canceled if handle.is_cancel_requested else handle.abort if outcome["error"] else handle.succeed)()
        return dict(outcome)

    async def follow(self, handle: Any) -> Any:
        from control_msgs.action import FollowJointTrajectory

        trajectory = handle.request.trajectory
        order = [list(trajectory.joint_names).index(name) for name in self.options["joints"]]
        times = [seconds(point.time_from_start) for point in trajectory.points]
        positions = [[point.positions[index] for index in order] for point in trajectory.points]
        stamp = seconds(trajectory.header.stamp)
        outcome = await self.carry_out(handle, "follow", stamp=stamp, times=times, positions=positions)
        return FollowJointTrajectory.Result(error_code=-bool(outcome["error"]), error_string=outcome["error"])

    async def fingers(self, handle: Any) -> Any:
        from control_msgs.action import GripperCommand

        command = handle.request.command
        outcome = await self.carry_out(handle, "fingers", position=command.position, effort=command.max_effort)
        reached = abs(outcome["position"] - command.position) < 0.001
        return GripperCommand.Result(position=outcome["position"], reached_goal=reached, stalled=not reached)

    def on_done(self, order: dict[str, Any]) -> None:
        self.waiting.pop(order["id"]).set_result(order)

    def stamped(self, publisher: Any, when: float, frame: str, **fields: Any) -> Any:
        message = publisher.msg_type(**fields)
        message.header.frame_id = frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(when * 1e9), 10**9)
        return message

    def on_state(self, order: dict[str, Any]) -> None:
        self.states.publish(
            self.stamped(self.states, order["time"], "", name=order["names"], position=order["positions"])
        )
        message = self.stamped(self.wrenches, order["time"], self.options["base"])
        message.wrench.force.x, message.wrench.force.y, message.wrench.force.z = order["force"]
        self.wrenches.publish(message)

    def on_image(self, order: dict[str, Any]) -> None:
        name, size = order["name"], {key: order[key] for key in ("width", "height")}
        if name in self.infos:
            matrices = {key: order[key] for key in "kdrp"}
            self.infos[name].publish(
                self.stamped(
                    self.infos[name], order["time"], "camera", distortion_model="plumb_bob", **size, **matrices
                )
            )
        pixels = {"encoding": order["encoding"], "step": order["step"], "data": array.array("B", order["data"])}
        self.images[name].publish(self.stamped(self.images[name], order["time"], "camera", **size, **pixels))

    def on_end(self, order: dict[str, Any]) -> None:
        pass


if WIRE:
    from spinning import spin

    spin(Robot, "bt_grasp_sim", WIRE)
