"""fetch-cup over DDS, against the simulator served as a ROS 2 robot: python benchmarks/ros.py FIRST_SEED LAST_SEED

It needs BT_GRASP_ROS_PYTHON, and runs in a network namespace that has loopback alone, with multicast off.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from bt_grasp import run_tree

ISOLATE = 'PATH=$PATH:/usr/sbin; ip link set lo multicast off up && exec "$@" inside'


def main(seeds: range) -> None:
    clean, logs = 0, Path(tempfile.gettempdir(), "bt-grasp-benchmarks")
    for seed in seeds:
        command = [sys.executable, "-m", "bt_grasp", "serve-ros", "--seed", str(seed), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
            try:
                next(line for line in server.stderr or () if "serving" in line)
                result = run_tree("fetch-cup", cell="ros2-sim-fr3", log_dir=logs, confirm=lambda question: True)
            finally:
                server.terminate()
            result = replace(result, truth=json.loads(server.communicate(timeout=30)[0])["truth"])
        clean += result.is_clean("cup")
        print(seed, f"{result.wall_s:.0f} s", "clean" if result.is_clean("cup") else result.to_json(), flush=True)
    print(f"clean on {clean} of {len(seeds)}")


if __name__ == "__main__":
    if len(sys.argv) < 3 or not os.environ.get("BT_GRASP_ROS_PYTHON"):
        sys.exit(__doc__)
    if sys.argv[-1] != "inside":
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.execvp("unshare", ["unshare", "-rn", "sh", "-c", ISOLATE, "sh", sys.executable, *sys.argv])
    main(range(int(sys.argv[1]), int(sys.argv[2]) + 1))
