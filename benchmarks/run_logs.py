"""How the reading of a log scales: python benchmarks/run_logs.py"""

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
from summaries import row, show

SEED = 3


def explained(folder: Path) -> list[tuple[float, float, int]]:
    """For a log and one ten times as long: its MB, and the seconds and MB of memory that `explain` takes."""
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
    costs = []
    for path in (short, long.path):
        began_s, command = time.perf_counter(), [sys.executable, "-m", "bt_grasp", "explain", os.fspath(path)]
        peak_kb = int(subprocess.run([sys.executable, "-c", measure, *command], capture_output=True, check=True).stdout)
        costs.append((path.stat().st_size / 1e6, time.perf_counter() - began_s, peak_kb // 1024))
    return costs


def figures() -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        short, long = (
            "{1:.1f} s and {2} MB of memory, for {0:.0f} MB".format(*cost) for cost in explained(Path(folder))
        )
    return [row("`explain` on a log ten times as long as a fetch's, once", long, short)]


if __name__ == "__main__":
    show(figures())
