"""What logging costs, how reading scales, and whether reruns decide the same.

python benchmarks/run_logs.py cost            fetch-cup with a log and without, in turn
python benchmarks/run_logs.py scale           explain on a log, and on one ten times as long
python benchmarks/run_logs.py rerun LOG...    rerun each, unchanged
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mcap.reader import make_reader

from bt_grasp import run_tree
from bt_grasp.runlog.mcap_file import LogFile
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.rerun import rerun

SEED = 3


def cost(folder: Path) -> None:
    run_tree("fetch-cup", seed=SEED, log_dir=None)
    pairs = [[run_tree("fetch-cup", seed=SEED, log_dir=to).wall_s for to in (folder, None)] for _ in range(3)]
    logged, bare = map(min, zip(*pairs, strict=True))
    size_mb = next(folder.iterdir()).stat().st_size / 1e6
    print(f"{logged:.2f} s with a log of {size_mb:.1f} MB, {bare:.2f} s without: {logged / bare:.3f} x")


def scale(folder: Path) -> None:
    short, long = Path(str(run_tree("fetch-cup", seed=SEED, log_dir=folder).log)), LogFile(folder, "long")
    with short.open("rb") as file:
        messages = [
            (channel.topic, message) for _, channel, message in make_reader(file).iter_messages(log_time_order=False)
        ]
    began, length = messages[0][1].log_time, messages[-1][1].log_time - messages[0][1].log_time
    for lap in range(10):
        for topic, message in messages:
            long.write(topic, (message.log_time - began + lap * length) / 1e9, json.loads(message.data))
    long.close()
    # A child's peak memory starts at its parent's size, so a small process in between does the measuring.
    measure = (
        "import os, subprocess, sys; print(os.wait4(subprocess.Popen(sys.argv[1:], stdout=-3).pid, 0)[2].ru_maxrss)"
    )
    for path in (short, long.path):
        began_s, command = time.perf_counter(), [sys.executable, "-m", "bt_grasp", "explain", os.fspath(path)]
        peak_kb = int(subprocess.run([sys.executable, "-c", measure, *command], capture_output=True, check=True).stdout)
        print(
            f"{path.stat().st_size / 1e6:.0f} MB: {time.perf_counter() - began_s:.2f} s, {peak_kb // 1024} MB of memory"
        )


def main(what: str, *paths: str) -> None:
    if what == "rerun":
        differences = [rerun(Log(Path(path)), {}).difference for path in paths]
        print(f"the same on {differences.count(None)} of {len(paths)}", *filter(None, differences))
    else:
        with tempfile.TemporaryDirectory() as folder:
            {"cost": cost, "scale": scale}[what](Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
