"""An arm with no physics under ROS 2, whose controllers act as their sources say. It runs under the ROS Python.

joint_trajectory_controller checks a goal before it replaces the running one, comes to the first point from the measured
joints, and on a cancel holds where those are. The gripper is one of ros2_controllers' two, or franka_ros2's.
The camera is realsense-ros with its defaults. A file in the given folder tells it how to misbehave.
"""

import array
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import rclpy
from control_msgs import action
from geometry_msgs.msg import TransformStamped, WrenchStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from sensor_msgs.msg import CameraInfo, Image, JointState
from tf2_msgs.msg import TFMessage

FOLDER, GRIPPER = Path(sys.argv[1]), sys.argv[2]
NAMES, LAG_S, LATE_S = [f"fr3_joint{n}" for n in range(1, 8)], 0.04, 0.15
THING_M, FINGERS_M_S, FRANKA_EPSILON_M = 0.03, 0.2, 0.005
WRENCHES = {  # Each is of a gripper that is pulled along the world's x with 5 N, with the arm at home.
    "/force_torque_sensor_broadcaster/wrench": ("sensor", (0.0, -5.0, 0.0)),
    "/franka_robot_state_broadcaster/external_wrench_in_base_frame": ("fr3_link0", (-5.0, 0.0, 0.0)),
}
STREAMS = {"color/image_raw": (320, 240, 300.0, 0), "depth/image_rect_raw": (424, 240, 210.0, 2)}


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Robot:
    def __init__(self, node):
        self.node, self.quirks, self.heard = node, set(), (FOLDER / "heard").open("w", buffering=1)
        self.joints = self.command = np.array([0.0, -0.55, 0.0, -1.95, 0.0, 1.45, 0.785])
        self.finger, self.squeeze, self.goals, self.last, self.steps = 0.04, 0.0, {}, time.time(), 0
        self.states = node.create_publisher(JointState, "/joint_states", 10)
        self.wrenches = {topic: node.create_publisher(WrenchStamped, topic, 10) for topic in WRENCHES}
        self.cameras = {
            name: [
                node.create_publisher(kind, f"/camera/camera/{topic}", 2)
                for kind, topic in ((Image, name), (CameraInfo, name.split("/")[0] + "/camera_info"))
            ]
            for name in STREAMS
        }
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.frames = node.create_publisher(TFMessage, "/tf_static", latched)
        fixed = ("fr3_link0", "sensor", 0.0, 0.5**0.5), ("camera", "color", 0.015, 0.0), ("camera", "depth", 0.0, 0.0)
        self.frames.publish(TFMessage(transforms=[self.transform(*row) for row in fixed]))
        kind = getattr(action, GRIPPER, action.GripperCommand)
        cancel = {"cancel_callback": lambda handle: CancelResponse.ACCEPT}
        arm = action.FollowJointTrajectory, "/arm_controller/follow_joint_trajectory"
        ActionServer(node, *arm, self.follow, goal_callback=self.vet, **cancel)
        ActionServer(node, kind, "/gripper_controller/gripper_cmd", self.grip, **cancel)
        node.create_timer(0.005, self.step)

    def transform(self, parent, child, x, z):
        one = TransformStamped(child_frame_id=child)
        one.header.frame_id, one.transform.translation.x = parent, x
        one.transform.rotation.z, one.transform.rotation.w = z, (1 - z * z) ** 0.5
        return one

    def stamped(self, message, frame=""):
        message.header.frame_id = frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(self.last * 1e9), 10**9)
        return message

    def vet(self, goal):
        start, points = seconds(goal.trajectory.header.stamp), goal.trajectory.points
        rising = (np.diff([seconds(point.time_from_start) for point in points]) > 0).all()
        ended = start and start + seconds(points[-1].time_from_start) < time.time()
        wrong = "rejecting" in self.quirks or ended or not rising or any(points[-1].velocities)
        return GoalResponse.REJECT if wrong else GoalResponse.ACCEPT

    async def carry_out(self, device, handle, **goal):
        self.finish(device, "canceled")
        self.goals[device] = goal | {"handle": handle, "done": (done := Future(executor=self.node.executor))}
        how = await done
        getattr(handle, "abort" if how == "canceled" and not handle.is_cancel_requested else how)()
        return how

    def finish(self, device, how):
        if device in self.goals:
            self.goals.pop(device)["done"].set_result(how)

    async def follow(self, handle):
        trajectory = handle.request.trajectory
        start = seconds(trajectory.header.stamp) or time.time()
        times = [start + seconds(point.time_from_start) for point in trajectory.points]
        positions = [list(point.positions) for point in trajectory.points]
        if times[0] > (now := time.time()):
            times, positions = [now, *times], [self.joints, *positions]
        await self.carry_out("arm", handle, times=times, positions=np.array(positions))
        return action.FollowJointTrajectory.Result()

    async def grip(self, handle):
        command, parallel = handle.request.command, GRIPPER == "ParallelGripperCommand"
        to, effort = (command.position[0], command.effort[0]) if parallel else (command.position, command.max_effort)
        reached = await self.carry_out("gripper", handle, to=to, effort=effort) == "succeed"
        kind = action.ParallelGripperCommand if parallel else action.GripperCommand
        return kind.Result(reached_goal=reached, stalled=not reached and GRIPPER != "franka")

    def step(self):
        with suppress(FileNotFoundError):
            self.quirks = set((FOLDER / "quirks").read_text().split())
        if "stalled" in self.quirks:
            time.sleep(60)
        passed, self.last, before = time.time() - self.last, time.time(), self.command
        self.steps += 1
        self.move_arm()
        self.move_fingers(passed)
        self.joints = self.joints + (self.command - self.joints) * min(passed / LAG_S, 1)
        print(self.last, self.squeeze, *self.joints, *(self.command - before) / passed, file=self.heard)
        if "late" not in self.quirks or self.last % (2 * LATE_S) < LATE_S:
            self.publish()

    def move_arm(self):
        if not (goal := self.goals.get("arm")):
            return
        if goal["handle"].is_cancel_requested:
            self.command = self.joints
            return self.finish("arm", "canceled")
        self.command = np.array([np.interp(self.last, goal["times"], joint) for joint in goal["positions"].T])
        if self.last > goal["times"][-1]:
            self.finish("arm", "succeed")
        elif self.steps % 10 == 0:
            feedback = self.stamped(action.FollowJointTrajectory.Feedback(joint_names=NAMES))
            feedback.desired.positions = self.command.tolist()
            goal["handle"].publish_feedback(feedback)

    def move_fingers(self, passed):
        if not (goal := self.goals.get("gripper")):
            return
        if goal["handle"].is_cancel_requested:
            return self.finish("gripper", "canceled")
        end = max(goal["to"], THING_M / 2 * ("thing" in self.quirks))
        step = FINGERS_M_S * passed / 2
        self.finger = np.clip(end, self.finger - step, self.finger + step)
        if self.finger == end:
            short = 2 * (end - goal["to"])
            reached = short <= (FRANKA_EPSILON_M if GRIPPER == "franka" else 0)
            self.squeeze = goal["effort"] if short and (reached or GRIPPER != "franka") else 0.0
            self.finish("gripper", "succeed" if reached else "abort")

    def publish(self):
        positions = [np.nan, float(self.finger), *self.joints]
        self.states.publish(self.stamped(JointState(name=["wheel", "finger", *NAMES], position=positions)))
        for topic, (frame, force) in WRENCHES.items():
            message = self.stamped(WrenchStamped(), frame)
            message.wrench.force.x, message.wrench.force.y, message.wrench.force.z = force
            message.wrench.force.y = np.nan if "nan" in self.quirks else message.wrench.force.y
            self.wrenches[topic].publish(message)
        for name, (images, infos) in self.cameras.items():
            if self.steps % 20 == 0 and images.get_subscription_count():
                self.show(name.split("/")[0], *STREAMS[name], images, infos)

    def show(self, name, width, height, focal, binning, images, infos):
        """A wall at 1 m, and at 0.5 m a white board that covers all from 0.1 m right of the colour camera."""
        x = 0.5 * (np.arange(width) - (width - 1) / 2) / focal - 0.015 * (name == "depth")
        board = np.tile(x > 0.1, (height, 1))
        if name == "depth":
            pixels, encoding = np.where(board, 500, 1000).astype("<u2"), "16UC1"
        else:
            pixels, encoding = (200 * board + np.random.default_rng().integers(0, 9, board.shape)).astype("u1"), "mono8"
        frame = "lost" if name == "depth" and "lost" in self.quirks else name
        size = {"width": width, "height": height, "step": pixels[0].nbytes}
        images.publish(self.stamped(Image(encoding=encoding, data=array.array("B", pixels.tobytes()), **size), frame))
        width, height, focal = (value * (binning or 1) for value in (width, height, focal))
        k = [focal, 0.0, (width - 1) / 2, 0.0, focal, (height - 1) / 2, 0.0, 0.0, 1.0]
        infos.publish(CameraInfo(width=width, height=height, k=k, binning_x=binning, binning_y=binning))


rclpy.init()
robot = Robot(rclpy.create_node("controllers"))
print("serving", file=sys.stderr, flush=True)
rclpy.spin(robot.node)
