"""What a log shows of the errors of its cell."""

import statistics
from typing import Any

import numpy as np

from bt_grasp.calibration.hand_eye import mount_table
from bt_grasp.cell.errors import Measurement, assess
from bt_grasp.cell.format import CellTable
from bt_grasp.runlog.reader import Log

_WORTH_OFFERING = 0.5
"""Of the most that is good enough. A smaller error of the mount is about that of its estimate."""


def measured_errors(log: Log, estimate: dict[str, Any]) -> tuple[list[Measurement], str]:
    """The worst first; and the camera's mount for the cell file, if it is off. `estimate` is the last one logged."""
    table = CellTable.model_validate(log.about["cell_file"])
    found = assess(estimate | _of_the_arm(log), table.settings)
    off = any(one.code == "camera_mount" and one.excess > _WORTH_OFFERING for one in found)
    return found, mount_table(table.camera.T_believed @ np.array(estimate["mount"])) if off and table.camera else ""


def _of_the_arm(log: Log) -> dict[str, float]:
    """The force's noise between samples at rest, and how long the arm takes to act on a trajectory."""
    steps: list[float] = []
    waits: list[float] = []
    sent, before = None, None
    for topic, time, message in log.messages("/devices/state", "/devices/events"):
        if topic == "/devices/events":
            sent = time if message["event"] == "follow" else sent
            continue
        if sent is not None and message["elapsed"] > 0:
            waits.append(max(time - sent - message["elapsed"], 0.0))
            sent = None
        if before and not any(before["moving"] + message["moving"]):
            steps += np.abs(np.subtract(message["force"], before["force"])).tolist()
        before = message
    # The median difference of two readings is 0.95 of their deviation.
    found = {"force_noise_n": statistics.median(steps) / 0.95} if steps else {}
    return found | ({"command_s": statistics.median(waits)} if waits else {})
