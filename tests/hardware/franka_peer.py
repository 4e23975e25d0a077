"""franky-sim's server on a loopback address, which misbehaves when a file in the given folder tells it to."""

import select
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from franky_sim import SimulationServer
from franky_sim.franka_gripper_server import FrankaGripperServer
from franky_sim.franka_robot_protocol import AutomaticErrorRecoveryCommand, MoveStatus, RobotCommand, RobotMode
from franky_sim.franka_robot_server import FrankaRobotServer
from franky_sim.franka_server import BaseCommand
from franky_sim.mujoco_simulator import MujocoSimulator

HOST, FOLDER = sys.argv[1], Path(sys.argv[2])
QUIRKS, HEARD = set(), (FOLDER / "heard").open("w", buffering=1)
true_state, true_stop = FrankaRobotServer.robot_state.fget, FrankaGripperServer.stop
true_send, true_recovery = FrankaRobotServer.send_state, AutomaticErrorRecoveryCommand.handle


def state(server):
    found = true_state(server)
    if "nan" in QUIRKS:
        found = found.replace(O_F_ext_hat_K=(np.nan,) * 6)
    if "rejecting" in QUIRKS:
        found = found.replace(robot_mode=RobotMode.kReflex)
    return found


def stop(server, *arguments):
    if "deaf-hand" not in QUIRKS:
        true_stop(server, *arguments)


def send(server):
    """A state that is lost on the way takes its number with it."""
    if lost(steps):
        server._FrankaServer__message_id += 1
    else:
        true_send(server)


def await_the_command(server):
    """A real robot has a real-time computer, or else stops. A busy test machine is given the time that it needs."""
    if server.current_motion_id and not lost(steps - 1):
        select.select([server._FrankaServer__udp_socket], [], [], 0.05)


def lost(step):
    return "late" in QUIRKS and step % 97 < 1 + step // 97 % 4


def recover(command, server):
    (FOLDER / "quirks").write_text("")
    QUIRKS.clear()
    true_recovery(command, server)


FrankaRobotServer.robot_state, FrankaRobotServer.send_state = property(state), send
FrankaGripperServer.stop, AutomaticErrorRecoveryCommand.handle = stop, recover
with MujocoSimulator(enable_visualization=False) as simulator:
    robot, steps = simulator.add_robot(), 0
    with SimulationServer(simulator, [HOST]) as server:
        print("serving", file=sys.stderr, flush=True)
        while steps := steps + 1:
            await_the_command(robot.server)
            server.run_once()
            if steps % 10 == 0:
                with suppress(FileNotFoundError):
                    QUIRKS = set((FOLDER / "quirks").read_text().split())
            if "rejecting" in QUIRKS and (motion := robot.server.current_motion_id):
                robot.server.stop_motion(send_preemption_signal=False)
                robot.server.reset_current_motion_id()
                BaseCommand.send_response(
                    robot.server._tcp_socket, RobotCommand.kMove, motion, MoveStatus.kReflexAborted
                )
            if "narrow-hand" in QUIRKS and not robot.server.gripper_server.tcp_connected:
                robot.data.qpos[robot._finger_qpos_addrs] = 0
            if "stalled" in QUIRKS:
                time.sleep(60)
            told = robot._tracked_state_components["dq_d"]._TrackedStateComponent__explicit_value
            led = np.zeros(7) if told is None or not robot.server.current_motion_id else told
            print(steps / 1000, robot.m_load, *robot.inner_state.q, *led, file=HEARD)
