"""Robots to drive: the simulator, franky-sim's server on loopback, and the simulator served over ROS 2."""

import json
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

# On a busy test machine, a peer can be silent for longer than a robot ever is.
PATIENT = "stale_s = 10.0\nconnect_s = 60\n"
HERE = Path(__file__).parent


class Peer:
    """A stand-in that takes its quirks from a file beside the cell's, and notes there what it was led to do."""

    def __init__(self, cell, process):
        self.cell, self.kill, self.freeze = cell, process.kill, lambda: process.send_signal(signal.SIGSTOP)

    def behave(self, *quirks):
        (self.cell.parent / "next").write_text(" ".join(quirks))
        (self.cell.parent / "next").replace(self.cell.parent / "quirks")

    def heard(self):
        """Its times, the load's mass or the fingers' squeeze, its joints, and their commanded velocities."""
        rows = np.array([line.split() for line in (self.cell.parent / "heard").read_text().split("\n")[:-1]], float)
        return SimpleNamespace(times=rows[:, 0], load=rows[:, 1], joints=rows[:, 2:9], velocities=rows[:, 9:])


@contextmanager
def running(command, ready, log):
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file, start_new_session=True) as peer,
    ):
        try:
            deadline = time.monotonic() + 120
            while ready not in log.read_text():
                assert peer.poll() is None, log.read_text()
                assert time.monotonic() < deadline
                time.sleep(0.05)
            yield peer
        finally:
            peer.kill()


@pytest.fixture
def franka(tmp_path):
    pytest.importorskip("franky")
    host = f"127.{random.SystemRandom().randrange(1, 250)}.0.{os.getpid() % 250 + 2}"
    driver = f'[driver]\nname = "franka"\nhost = "{host}"\nrealtime_kernel = false\n{PATIENT}'
    (cell := tmp_path / "franka.toml").write_text(f'extends = "sim-fr3"\nwithout = ["camera"]\n{driver}')
    with running([sys.executable, HERE / "franka_peer.py", host, tmp_path], "serving", tmp_path / "log") as server:
        yield Peer(cell, server)


@pytest.fixture(scope="session")
def ros_python(tmp_path_factory):
    """A command that starts the ROS Python in a network namespace, which has loopback alone and no multicast."""
    if not (python := os.environ.get("BT_GRASP_ROS_PYTHON")):
        pytest.skip("needs ROS 2; run tests/hardware/install_ros.sh, and set BT_GRASP_ROS_PYTHON")
    assert shutil.which("unshare")
    setup = "PATH=$PATH:/usr/sbin; ip link set lo multicast off up && echo up >&2 && exec sleep 3600"
    with running(["unshare", "-rn", "sh", "-c", setup], "up", tmp_path_factory.mktemp("net") / "log") as holder:
        settings = ["ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST", f"ROS_DOMAIN_ID={os.getpid() % 100 + 1}"]
        settings.append(f"ROS_HOME={tmp_path_factory.mktemp('ros')}")
        yield ["nsenter", "-t", str(holder.pid), "-U", "-n", "--preserve-credentials", "env", *settings, python]


@pytest.fixture
def serve_ros(tmp_path, ros_python):
    @contextmanager
    def serve(*options, camera=True):
        python = f"python = {json.dumps(ros_python)}\n"
        text = 'extends = "ros2-sim-fr3"\n' + 'without = ["camera"]\n' * (not camera) + f"[driver]\n{python}{PATIENT}"
        (cell := tmp_path / "ros.toml").write_text(text + "[camera.driver]\ntimeout_s = 30\n" * camera)
        command = [
            sys.executable,
            "-m",
            "bt_grasp",
            "serve-ros",
            "--json",
            "--python",
            shlex.join(ros_python),
            *options,
        ]
        with running(command, "serving", tmp_path / "server.log") as server:

            def truth():
                server.terminate()
                return json.loads(server.communicate(timeout=30)[0])["truth"]

            yield SimpleNamespace(
                cell=cell, kill=server.kill, freeze=lambda: server.send_signal(signal.SIGSTOP), truth=truth
            )

    return serve


@pytest.fixture
def ros2(serve_ros, tmp_path):
    (scene := tmp_path / "empty.toml").write_text("")
    with serve_ros("--scene", str(scene), camera=False) as robot:
        yield robot


@pytest.fixture
def controllers(tmp_path, ros_python):
    @contextmanager
    def start(gripper="ParallelGripperCommand", keys="", camera=""):
        text = f'extends = "ros2-sim-fr3"\nwithout = ["camera", "driver"]\n[driver]\nname = "ros2"\n{PATIENT}{keys}\n'
        text += (
            f'python = {json.dumps(ros_python)}\ngripper_joint = "finger"\ngripper_closed = 0\ngripper_open = 0.04\n'
        )
        (cell := tmp_path / "ros.toml").write_text(text + camera)
        with running([*ros_python, HERE / "ros_peer.py", tmp_path, gripper], "serving", tmp_path / "log") as server:
            yield Peer(cell, server)

    return start


@pytest.fixture
def ros2_control(controllers):
    with controllers(keys='wrench = "/force_torque_sensor_broadcaster/wrench"') as peer:
        yield peer


@pytest.fixture
def simulator():
    return SimpleNamespace(cell="sim-fr3")


@pytest.fixture
def ros_services(tmp_path, ros_python, monkeypatch):
    (script := tmp_path / "python").write_text(f'#!/bin/sh\nexec {shlex.join(ros_python)} "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("BT_GRASP_ROS_PYTHON", str(script))
    with running(
        [script, HERE / "ros_services.py", heard := tmp_path / "heard"], "serving", tmp_path / "log"
    ) as server:
        yield SimpleNamespace(kill=server.kill, heard=lambda: heard.read_text().splitlines())
        server.send_signal(signal.SIGINT)  # So that the next test does not find it still in the graph.
        server.wait(30)
