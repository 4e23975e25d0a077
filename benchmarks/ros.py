"""fetch-cup over DDS, against the simulator served as a ROS 2 robot: python benchmarks/ros.py SEED

It needs BT_GRASP_ROS_PYTHON, and runs in a network namespace that has loopback alone, with multicast off.
"""

import json
import os
import subprocess
import sys
from dataclasses import replace
from typing import Any

from bt_grasp import run_tree
from shared import logs, recorded

ISOLATE = 'PATH=$PATH:/usr/sbin; ip link set lo multicast off up && exec "$@" inside'


def fetch(seed: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "bt_grasp", "serve-ros", "--seed", str(seed), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            next(line for line in server.stderr or () if "serving" in line)
            result = run_tree("fetch-cup", cell="ros2-sim-fr3", log_dir=logs(), confirm=lambda question: True)
        finally:
            server.terminate()
        return recorded(replace(result, truth=json.loads(server.communicate(timeout=30)[0])["truth"]), seed)


def run(seed: int) -> dict[str, Any]:
    if not os.environ.get("BT_GRASP_ROS_PYTHON"):
        sys.exit("this benchmark needs ROS 2; set BT_GRASP_ROS_PYTHON as tests/hardware/install_ros.sh says")
    command = ["unshare", "-rn", "sh", "-c", ISOLATE, "sh", sys.executable, __file__, str(seed)]
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(json.dumps((fetch if sys.argv[-1] == "inside" else run)(int(sys.argv[1]))))
