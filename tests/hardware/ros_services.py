"""Peers for a tree's ROS leaves. It runs under the ROS Python, and notes what it hears in the given file.

The action's goal says how it ends: by its position, 0 succeeds, 1 aborts, 2 is rejected, 3 runs until it is cancelled,
and 4 refuses to be.
"""

import sys
from pathlib import Path

import rclpy
from control_msgs.action import GripperCommand
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from sensor_msgs.msg import BatteryState, JointState
from sensor_msgs.srv import SetCameraInfo

heard, running = Path(sys.argv[1]).open("w", buffering=1), []  # noqa: SIM115


async def act(handle):
    print("goal", how := handle.request.command.position, file=heard)
    if how >= 3:
        running.append((handle, done := Future(executor=node.executor)))
        await done
    (handle.canceled if how >= 3 else handle.abort if how else handle.succeed)()
    return GripperCommand.Result(effort=2 * handle.request.command.max_effort)


def end_cancelled():
    for entry in [entry for entry in running if entry[0].is_cancel_requested]:
        print("cancelled", file=heard)
        running.remove(entry)
        entry[1].set_result(None)


def serve(request, response):
    response.success, response.status_message = request.camera_info.width > 0, f"{request.camera_info.k[4]}"
    return response


rclpy.init()
node = rclpy.create_node("services")
ActionServer(
    node, GripperCommand, "/act", act,
    goal_callback=lambda goal: GoalResponse.REJECT if goal.command.position == 2 else GoalResponse.ACCEPT,
    cancel_callback=lambda goal: (CancelResponse.ACCEPT, CancelResponse.REJECT)[goal.request.command.position == 4],
)  # fmt: skip
node.create_service(SetCameraInfo, "/set", serve)
node.create_subscription(JointState, "/in", lambda message: print(*message.name, *message.position, file=heard), 10)
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_publisher(BatteryState, "/battery", latched).publish(BatteryState(percentage=0.5))
node.create_publisher(BatteryState, "/silent", 1)
node.create_timer(0.02, end_cancelled)
print("serving", file=sys.stderr, flush=True)
rclpy.spin(node)
