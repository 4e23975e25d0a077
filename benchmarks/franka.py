"""fetch-cup through the Franka driver, against franky-sim on loopback: python benchmarks/franka.py SEED

franky-sim has the protocol, the controllers and the arm, but no objects, camera or force. So the arm of a simulated
cell follows its joints, and that cell supplies the images, the fingers' width, the external force and the verdict.
"""

import os
import sys
import threading
import time
from dataclasses import replace
from multiprocessing import get_context
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

from bt_grasp import run_tree
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.objects.library import Library
from bt_grasp.planning.robot import Trajectory
from bt_grasp_hardware import franka
from bt_grasp_hardware.cameras.opening import PosedCamera
from bt_grasp_hardware.sim.model import TIMESTEP_S
from shared import logs, recorded

CELL = 'extends = "sim-fr3"\n[driver]\nname = "franka"\nhost = "{}"\nrealtime_kernel = false\nstale_s = 2.0\n'


def join_hand(hand: Any, robot: Any, gripper: Any) -> None:
    """The hand's server keeps its own answers, but its fingers are those of the cell."""

    def also(name: str, act: Any) -> None:
        own = getattr(hand, name)
        setattr(hand, name, lambda *arguments: (act(*arguments), own(*arguments)))

    also("start_move", lambda width, *rest: gripper.open(width))
    also("start_grasp", lambda width, speed, force, *rest: gripper.grip(force))
    also("stop", lambda *rest: gripper.stop())
    robot._get_hand_width = gripper.width


def serve(host: str, seed: int, pipe: Any) -> None:
    """Answers each true message with a frame and its time, and the first false one with the verdict."""
    from franky_sim import SimulationServer
    from franky_sim.franka_robot_server import FrankaRobotServer
    from franky_sim.mujoco_simulator import MujocoSimulator

    world = read_cell("sim-fr3").connect(Request(Library(), seed=seed))
    arm, own_state = world.devices["arm"], FrankaRobotServer.robot_state.fget
    hand_weight = arm.force()

    def state(server: Any) -> Any:
        """libfranka gives the force that the robot exerts, beyond carrying its hand and the load it was told of."""
        exerted = hand_weight - arm.force() - (0, 0, 9.81 * robot.m_load)
        return own_state(server).replace(O_F_ext_hat_K=(*exerted, 0.0, 0.0, 0.0))

    def film() -> None:
        while pipe.recv():
            exposed = time.monotonic()
            pipe.send((world.devices["camera"].capture(), exposed))

    FrankaRobotServer.robot_state = property(state)
    with MujocoSimulator() as simulator:
        robot = simulator.add_robot(initial_q=arm.joints(), initial_hand_width=world.devices["gripper"].width())
        with SimulationServer(simulator, [host]) as server:
            join_hand(robot.server.gripper_server, robot, world.devices["gripper"])
            (filming := threading.Thread(target=film, daemon=True)).start()
            pipe.send("serving")
            while filming.is_alive():
                for _ in range(round(TIMESTEP_S / 0.001)):
                    server.run_once()
                arm.take_over(Trajectory(np.array([TIMESTEP_S]), np.array([robot.inner_state.q])))
                world.clock.wait(TIMESTEP_S)
    pipe.send(world.truth())
    world.close()


def run(seed: int) -> dict[str, Any]:
    host, processes = f"127.{os.getpid() % 250 + 1}.1.{seed % 250 + 1}", get_context("spawn")
    (cell := logs() / "franka.toml").write_text(CELL.format(host))
    pipe, far_end = processes.Pipe()
    (peer := processes.Process(target=serve, args=(host, seed, far_end), daemon=True)).start()
    far_end.close()
    pipe.recv()
    source = SimpleNamespace(grab=lambda: pipe.send(True) or pipe.recv())
    with patch.object(franka, "open_camera", lambda cell, arm, stack: {"camera": PosedCamera(source, arm)}):
        result = run_tree("fetch-cup", cell=cell, log_dir=logs(), confirm=lambda question: True)
    pipe.send(False)
    result = replace(result, truth=pipe.recv())
    peer.join()
    return recorded(result, seed)


if __name__ == "__main__":
    print(run(int(sys.argv[1]))) if len(sys.argv) == 2 else sys.exit(__doc__)
